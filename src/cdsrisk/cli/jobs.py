"""`run`, `backfill` and `backtest`: call the flows, then print what they published."""

import datetime as dt
import importlib
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from cdsrisk.cli.memory import reuse_freed_memory
from cdsrisk.cli.outcome import print_backtest, print_day
from cdsrisk.cli.server_process import importing, server_process
from cdsrisk.cli.terminal import Progress
from cdsrisk.errors import InputError
from cdsrisk.store.workspace import Workspace, open_workspace


def run(
    path: Path,
    date: dt.date | None,
    only: str | None,
    debug: bool,
    scheduled: bool = False,
    accept_loss: bool = False,
) -> None:
    slot = dt.datetime.now(dt.UTC) if scheduled else None
    with _flows(path, debug) as (workspace, progress):
        if only != "weekly":
            from cdsrisk.flows.daily import daily

            as_of = daily(str(workspace.root), date, slot, accept_loss)
        if only != "daily":
            from cdsrisk.flows.weekly import weekly

            as_of = weekly(str(workspace.root), date, slot, accept_loss)
        print_day(workspace, as_of, progress.stop())


def backfill(path: Path, start: dt.date, end: dt.date, debug: bool, accept_loss: bool) -> None:
    with _flows(path, debug) as (workspace, progress):
        from cdsrisk.flows.backfill import backfill

        as_of = backfill(start, end, str(workspace.root), accept_loss)
        print_day(workspace, as_of, progress.stop())


def backtest(path: Path, start: dt.date | None, end: dt.date | None, debug: bool, accept_loss: bool) -> None:
    with _flows(path, debug) as (workspace, progress):
        from cdsrisk.flows.backtest import backtest

        as_of = backtest(str(workspace.root), start, end, accept_loss)
        print_backtest(workspace, as_of, progress.stop())


@contextmanager
def _flows(path: Path, debug: bool) -> Iterator[tuple[Workspace, Progress]]:
    workspace = open_workspace(path)
    if workspace.inputs.is_local and not workspace.inputs.exists(""):
        raise InputError(
            f"{workspace.inputs.root} does not exist, so this is no workspace. "
            "Name one with --workspace, or make one with `cdsrisk init DIR`."
        )
    if not debug:
        # Prefect's log still goes to its server; the terminal gets the outcome alone.
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    reuse_freed_memory()
    with ExitStack() as stack:
        embedded = None if os.environ.get("PREFECT_API_URL") else stack.enter_context(server_process())
        with importing():
            from cdsrisk.cli.server import configured_api, prefect_api

            # The server takes some seconds to start, in which a new day's imports are free.
            for module in () if configured_api() else ("cdsrisk.flows.daily", "cdsrisk.quality.expectations"):
                importlib.import_module(module)
        # The outcome is printed while the server records the run.
        with prefect_api(embedded), Progress() as progress:
            yield workspace, progress
