import errno
import itertools
import resource
import shutil
import signal
from functools import partial

import pytest

from cdsrisk.schemas.inputs import QUOTES, RATINGS
from cdsrisk.store.parts import Replacement
from cdsrisk.store.publication import recover
from cdsrisk.store.workspace import open_workspace
from tests.faults import assert_readable, die_at_step, survives
from tests.markets import random_quotes, tidy
from tests.workspaces import put, result_files, table

QUOTED = tidy("quotes", random_quotes(days=70))
# It removes March, corrects April and May, adds June, and starts a table.
CHANGES = (
    Replacement(RATINGS, tidy("ratings", [{"date": "2024-01-02", "entity": "Acme", "rating": "A"}])),
    Replacement(QUOTES, QUOTED[QUOTED["date"] >= "2024-04-01"].assign(recovery=0.3)),
)


@pytest.fixture
def start(tmp_path):
    folder = tmp_path / "start"
    folder.mkdir()
    put(folder, Replacement(QUOTES, QUOTED[QUOTED["date"] < "2024-06-01"]))
    return folder


def recovered(folder):
    workspace = open_workspace(folder)
    recover(workspace.tables, workspace.superseded)
    superseded = sorted(path.name for path in folder.glob("superseded/*/*/*"))
    return result_files(folder), len(table(folder, "runs")), superseded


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
        # The recovery is killed too, at each of its steps in turn.
        for again in itertools.count():
            if survives(partial(die_at_step, folder, again), partial(recovered, folder)):
                break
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
