"""Kill whole runs, and check that nothing is lost.

    python -m tests.faults [--moments 50]

It kills a run at every step of its publication, and then at seeded random moments. After each kill every
table must open in pandas and DuckDB, and the next run must give exactly the files of a run that was left
alone. It takes about twenty minutes.
"""

import argparse
import importlib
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
from functools import partial
from pathlib import Path

import duckdb
import pandas as pd

from tests.processes import free_port, serving
from tests.workspaces import LAST, make_workspace, result_files, small_quotes, table, write_input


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


def _trial(start, scratch, clean, fault):
    """Returns whether the fault struck."""
    shutil.rmtree(scratch, ignore_errors=True)
    shutil.copytree(start, scratch)
    killed = not survives(fault, lambda: _run(scratch))
    assert_readable(scratch)
    runs = table(scratch, "runs")
    if (runs["as_of"].astype(str) == LAST).any():
        assert all(result_files(scratch).get(name) == clean[name] for name in clean if LAST in name)
    assert survives(lambda: _run(scratch))
    assert result_files(scratch) == clean
    return killed


def _kill_runs(folder, moments):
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

    for step in itertools.count():
        if not _trial(start, scratch, clean, partial(die_at_step, scratch, step)):
            break
    print(f"Recovered from a kill at each of {step} steps.", flush=True)
    draws, struck = random.Random(0), 0
    while struck < moments:
        struck += _trial(start, scratch, clean, partial(_die_after, draws.uniform(0, seconds)))
    print(f"Recovered from a kill at each of {struck} random moments.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--moments", type=int, default=50)
    moments = parser.parse_args().moments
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
            _kill_runs(folder, moments)


if __name__ == "__main__":
    main()
