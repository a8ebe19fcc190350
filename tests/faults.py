"""Kill whole runs and break their storage, and check that nothing is lost.

    python -m tests.faults [--all]

- A run is killed at every step of its publication, and then at seeded random moments.
- Every storage call of a publication and of a migration fails in turn with an I/O error. In a whole run,
  so does one call from each place in the code that makes any.
- The migration of each released workspace is killed at every step.
- Files are delivered, corrected, cut, removed and restored in a long random order.

After each fault every table must open in pandas and DuckDB, and the next run must give exactly the files of a
run that was left alone.

By default every storage call of a publication is tried, and an even sample of the other faults, which takes
some minutes. `--all` takes over an hour.
"""

import argparse
import builtins
import errno
import importlib
import io
import itertools
import os
import random
import shutil
import signal
import sys
import tempfile
import threading
import time
import traceback
import zipfile
from collections import Counter
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from unittest.mock import patch

import duckdb
import pandas as pd

from cdsrisk.errors import StoreError
from cdsrisk.store.publication import recover
from cdsrisk.store.workspace import open_workspace
from tests.processes import free_port, serving
from tests.workspaces import LAST, make_workspace, put, result_files, small_quotes, table, write_input


def die_at_step(workspace, step):
    """Have this process killed just before its nth change to a stored file, counted from zero."""
    steps = itertools.count()
    watched = tuple(str(workspace / name) for name in ("outputs", "superseded", "reports"))

    def watch(event, arguments):
        writes = event == "open" and "w" in str(arguments[1])
        changes = writes or event in ("os.rename", "os.remove")
        if changes and str(arguments[0]).startswith(watched) and next(steps) == step:
            if writes:
                # Leave the torn file that a kill in the middle of the write would.
                os.write(os.open(arguments[0], os.O_WRONLY | os.O_CREAT), b"PAR1 torn")
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(watch)


@contextmanager
def storage_calls(workspace, hook):
    """Call `hook(name, path)` before each call to the operating system about a stored file or folder."""
    watched = tuple(str(workspace / name) for name in ("outputs", "superseded", "reports"))

    def intercept(real, target, *arguments, **options):
        path = os.readlink(f"/proc/self/fd/{target}") if real.__name__ == "fsync" else str(target)  # noqa: PTH115
        if path.startswith(watched):
            hook(real.__name__, path)
        return real(target, *arguments, **options)

    names = ("stat", "listdir", "mkdir", "replace", "remove", "rmdir", "fsync")
    with ExitStack() as stack:
        for module, name in [(io, "open"), (builtins, "open"), *((os, name) for name in names)]:
            stack.enter_context(patch.object(module, name, partial(intercept, getattr(module, name))))
        yield


def failing_call(number, struck, error=None):
    """A hook under which the nth call fails, counted from zero. It is then entered in `struck`."""
    calls = itertools.count()

    def hook(name, path):
        if next(calls) == number:
            struck.append((name, path))
            raise error or OSError(errno.EIO, os.strerror(errno.EIO), path)

    return hook


def fail_each_call(start, folder, action, outcomes, error=None, stride=1):
    """The action either succeeds, with the last of the outcomes, or fails and leaves one of them."""
    for number in itertools.count(0, stride):
        shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree(start, folder)
        struck, done = [], False
        with suppress(OSError, KeyboardInterrupt), storage_calls(folder, failing_call(number, struck, error)):
            action(folder)
            done = True
        assert recovered(folder) in (outcomes[-1:] if done else outcomes), struck
        if not struck:
            break
    return number // stride


def recovered(folder):
    workspace = open_workspace(folder)
    recover(workspace.tables, workspace.superseded)
    superseded = sorted(path.name for path in folder.glob("superseded/*/*/*.parquet"))
    return result_files(folder), len(list(folder.glob("outputs/runs/*.parquet"))), superseded


def survives(*actions):
    """Do the actions in a child process. False if it was killed."""
    child = os.fork()
    if child == 0:
        try:
            for action in actions:
                action()
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert code in (0, -signal.SIGKILL), f"the child failed with code {code}"
    return code == 0


def assert_readable(workspace):
    with duckdb.connect() as connection:
        for folder in (workspace / "outputs").iterdir():
            if list(folder.glob("*.parquet")):
                rows = connection.sql(f"select count(*) from '{folder}/*.parquet'").fetchall()
                assert rows == [(len(pd.read_parquet(folder)),)]


def _die_after(seconds):
    threading.Timer(seconds, os.kill, (os.getpid(), signal.SIGKILL)).start()


def _run(workspace):
    from cdsrisk.flows.daily import daily

    daily(str(workspace))


def _trial(start, scratch, clean, fault, then_run=True):
    """Returns whether the fault struck."""
    shutil.rmtree(scratch, ignore_errors=True)
    shutil.copytree(start, scratch)
    killed = not survives(fault, *[partial(_run, scratch)] * then_run)
    assert_readable(scratch)
    runs = table(scratch, "runs")
    if ((runs["as_of"].astype(str) == LAST) & (runs["status"] == "ok")).any():
        assert all(result_files(scratch).get(name) == clean[name] for name in clean if LAST in name)
    assert survives(lambda: _run(scratch))
    assert result_files(scratch) == clean
    return killed


def _break_runs(start, scratch, clean, stride):
    """Whether the run tries again and succeeds, or is refused, it never records `ok` without its figures."""

    def place():
        frames = traceback.extract_stack()
        return tuple((each.filename, each.lineno) for each in frames if "/cdsrisk/" in each.filename)[-4:]

    def run_until_a_new_place(tried):
        struck, seen = [], set()

        def hook(name, path):
            key = repr((name, place()))
            if struck or key in seen:
                return
            seen.add(key)
            if len(seen) % stride == 0 and key not in tried.read_text().splitlines():
                struck.append(key)
                tried.write_text(f"{tried.read_text()}{key}\n")
                raise OSError(errno.EIO, os.strerror(errno.EIO), path)

        with suppress(StoreError):
            with storage_calls(scratch, hook):
                _run(scratch)
            assert result_files(scratch) == clean

    tried = start.parent / "tried"
    tried.touch()
    for count in itertools.count():
        _trial(start, scratch, clean, partial(run_until_a_new_place, tried), then_run=False)
        if len(tried.read_text().splitlines()) == count:
            break
    print(f"Recovered from an I/O error at each of {count} places in a run.", flush=True)


def _break_stores(folder, stride):
    from tests.promises.conftest import RELEASES
    from tests.promises.test_stores import kill_migrations, migrate
    from tests.store.test_crashes import CHANGES, make_start

    actions = {"a publication": (make_start(folder / "store"), lambda place: put(place, *CHANGES), 1)}
    for release in RELEASES:
        with zipfile.ZipFile(release / "workspace.zip") as archive:
            archive.extractall(folder / release.name)
        steps = kill_migrations(folder / release.name, folder / "scratch", stride)
        print(
            f"Recovered from a kill at each of {steps} steps of the migration from {release.name}.",
            flush=True,
        )
        actions[f"the migration from {release.name}"] = (
            folder / release.name,
            migrate,
            1 if stride == 1 else 7 * stride,
        )
    for name, (start, action, every) in actions.items():
        clean = shutil.copytree(start, folder / name)
        action(clean)
        calls = fail_each_call(
            start, folder / "scratch", action, [recovered(start), recovered(clean)], stride=every
        )
        print(f"Recovered from an I/O error at each of {calls} storage calls of {name}.", flush=True)


def _kill_runs(folder, moments, stride):
    quotes = small_quotes()
    start = make_workspace(folder / "start", quotes[quotes["date"] < LAST])
    assert survives(lambda: _run(start))
    # The run under test adds a day, and restates the day before.
    write_input(
        start,
        "quotes",
        quotes.assign(spread_bp=quotes["spread_bp"].mask(quotes["date"] == "2024-06-26", 77.0)),
    )
    reference, scratch = shutil.copytree(start, folder / "reference"), folder / "scratch"
    began = time.monotonic()
    assert survives(lambda: _run(reference))
    seconds, clean = time.monotonic() - began, result_files(reference)

    for step in itertools.count(0, stride):
        if not _trial(start, scratch, clean, partial(die_at_step, scratch, step)):
            break
    print(f"Recovered from a kill at each of {step // stride} steps.", flush=True)
    draws, struck = random.Random(0), 0
    while struck < moments:
        struck += _trial(start, scratch, clean, partial(_die_after, draws.uniform(0, seconds)))
    print(f"Recovered from a kill at each of {struck} random moments.", flush=True)
    _break_runs(start, scratch, clean, stride)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", action="store_true", help="try every fault")
    stride, moments, accidents = (1, 50, 40) if parser.parse_args().all else (23, 4, 10)
    port = free_port()
    api = f"http://127.0.0.1:{port}/api"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        os.environ.update(
            PREFECT_HOME=str(folder / "prefect"), PREFECT_API_URL=api, PREFECT_LOGGING_LEVEL="ERROR"
        )
        # Imported once here, so that each forked run starts at once.
        for module in ("cdsrisk.flows.daily", "great_expectations"):
            importlib.import_module(module)
        server = ["prefect", "server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui"]
        with serving(server, f"{api}/health", folder / "server.log"):
            _kill_runs(folder, moments, stride)
            _break_stores(folder, stride)
            from tests.flows.test_random_accidents import suffer_accidents

            outcomes = suffer_accidents(folder / "accidents", seed=1, steps=accidents)
            print(f"Each run equalled a clean one or was refused: {dict(Counter(outcomes))}.")


if __name__ == "__main__":
    main()
