import errno
import itertools
import resource
import shutil
import signal
from functools import partial

import pytest

from cdsrisk.schemas.inputs import QUOTES, RATINGS
from cdsrisk.store.parts import Replacement
from tests.faults import assert_readable, die_at_step, fail_each_call, recovered, storage_calls, survives
from tests.markets import random_quotes, tidy
from tests.workspaces import put, result_files, table

QUOTED = tidy("quotes", random_quotes(days=70))
# It removes March, corrects April and May, adds June, and starts a table.
CHANGES = (
    Replacement(RATINGS, tidy("ratings", [{"date": "2024-01-02", "entity": "Acme", "rating": "A"}])),
    Replacement(QUOTES, QUOTED[QUOTED["date"] >= "2024-04-01"].assign(recovery=0.3)),
)


def make_start(folder):
    folder.mkdir()
    put(folder, Replacement(QUOTES, QUOTED[QUOTED["date"] < "2024-06-01"]))
    return folder


@pytest.fixture
def start(tmp_path):
    return make_start(tmp_path / "start")


def test_a_kill_at_any_step_leaves_all_of_a_publication_or_none(tmp_path, start):
    clean = shutil.copytree(start, tmp_path / "clean")
    put(clean, *CHANGES)
    before, after = recovered(start), recovered(clean)
    assert after[1:] == (2, ["2024-03.parquet", "2024-04.parquet", "2024-05.parquet"])
    outcomes = []
    for step in itertools.count():
        folder = shutil.copytree(start, tmp_path / str(step))
        if survives(partial(die_at_step, folder, step), partial(put, folder, *CHANGES)):
            break
        assert_readable(folder)
        if len(table(folder, "runs")) == 2:
            assert after[0].items() <= result_files(folder).items()
        # The recovery is killed too, early or late.
        survives(partial(die_at_step, folder, 1 + step % 4), partial(recovered, folder))
        outcomes.append([before, after].index(recovered(folder)))
        put(folder, *CHANGES)
        assert result_files(folder) == after[0]
    assert outcomes == sorted(outcomes)
    assert outcomes.count(0) > 10 and outcomes.count(1) > 5


def test_a_disk_that_takes_no_more_leaves_the_store_as_it_was(start):
    before = recovered(start)

    def publish_without_room():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))
        with pytest.raises(OSError) as fault:
            put(start, *CHANGES)
        assert fault.value.errno == errno.EFBIG

    assert survives(publish_without_room)
    assert result_files(start) == before[0]
    assert recovered(start) == before


@pytest.mark.parametrize("error", [None, KeyboardInterrupt()], ids=["I/O error", "signal"])
def test_no_failed_look_at_a_file_passes_for_its_absence(tmp_path, error):
    """On one file. `make faults` fails every call of a larger publication, and calls of whole runs."""
    start = tmp_path / "start"
    start.mkdir()
    clean = shutil.copytree(start, tmp_path / "clean")
    put(clean, CHANGES[0])
    outcomes = [recovered(start), recovered(clean)]
    assert fail_each_call(start, tmp_path / "struck", lambda at: put(at, CHANGES[0]), outcomes, error) > 30


def test_folders_are_synced_so_that_a_power_cut_keeps_the_order_of_the_steps(start):
    calls = []
    with storage_calls(start, lambda name, path: calls.append((name, path.removeprefix(f"{start}/outputs")))):
        put(start, *CHANGES)
    renames = [
        (n, path) for n, (name, path) in enumerate(calls) if name == "replace" and "superseded" not in path
    ]
    _, (commit, _), (first, _), *_, (last, _), (run, path) = renames
    assert path.startswith("/runs/")
    tables = {("fsync", "/quotes"), ("fsync", "/ratings")}
    assert tables <= set(calls[:commit]) & set(calls[last:run])
    assert ("fsync", "") in calls[commit:first]
    assert ("fsync", "/runs") in calls[run : calls.index(("remove", "/.publication.json"))]
