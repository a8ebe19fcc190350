"""`run`, `backfill` and `backtest`: call the flows, then print what they published."""

import datetime as dt
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from cdsrisk.cli.terminal import print_table, progress, say
from cdsrisk.errors import InputError
from cdsrisk.reports.headlines import backtest_headline, credit_headline, var_headline
from cdsrisk.store.snapshot import Reader, backtest_reader, day_reader
from cdsrisk.store.workspace import Workspace, open_workspace

_MOST_WARNINGS = 12


def run(path: Path, date: dt.date | None, only: str | None, debug: bool) -> None:
    with _flows(path, debug) as workspace:
        from cdsrisk.flows.daily import daily
        from cdsrisk.flows.weekly import weekly

        if only == "weekly":
            as_of = weekly(str(workspace.root), date)
        else:
            as_of = daily(str(workspace.root), date)
            if only is None:
                weekly(str(workspace.root), as_of)
    _print_day(workspace, as_of)


def backfill(path: Path, start: dt.date, end: dt.date, debug: bool) -> None:
    with _flows(path, debug) as workspace:
        from cdsrisk.flows.backfill import backfill

        as_of = backfill(start, end, str(workspace.root))
    _print_day(workspace, as_of)


def backtest(path: Path, start: dt.date | None, end: dt.date | None, debug: bool) -> None:
    with _flows(path, debug) as workspace:
        from cdsrisk.flows.backtest import backtest

        as_of = backtest(str(workspace.root), start, end)
    read = backtest_reader(workspace.tables, np.datetime64(as_of))
    print_table(f"Backtest to {as_of}", backtest_headline(read))
    _print_outcome(workspace, read, f"backtest-{as_of}.html")


@contextmanager
def _flows(path: Path, debug: bool) -> Iterator[Workspace]:
    workspace = open_workspace(path)
    if workspace.inputs.is_local and not workspace.inputs.exists(""):
        raise InputError(
            f"{workspace.inputs.root} does not exist, so this is no workspace. "
            "Name one with --workspace, or make one with `cdsrisk init DIR`."
        )
    if not debug:
        # Prefect's log still goes to its server; the terminal gets the outcome alone.
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    from cdsrisk.cli.server import prefect_api

    with prefect_api(), progress() as warnings:
        yield workspace
    for warning in warnings:
        say(f"Note: {warning}")


def _print_day(workspace: Workspace, as_of: dt.date) -> None:
    read = day_reader(workspace.tables, np.datetime64(as_of))
    print_table(f"VaR on {as_of}", var_headline(read))
    print_table("Credit VaR", credit_headline(read))
    _print_outcome(workspace, read, f"{as_of}.html")


def _print_outcome(workspace: Workspace, read: Reader, report: str) -> None:
    notices = read("notices")
    warnings = list(dict.fromkeys(notices.loc[notices["severity"] == "warning", "message"]))
    for warning in warnings[:_MOST_WARNINGS]:
        say(f"Note: {warning}")
    if len(warnings) > _MOST_WARNINGS:
        say(f"The report has {len(warnings) - _MOST_WARNINGS} more notes.")
    folder = workspace.tables.folder
    say(f"Tables: {folder.root if folder.is_local else workspace.settings.storage.outputs}")
    say(f"Report: {workspace.reports.path(report)}")
