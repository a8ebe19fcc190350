"""The HTML reports, and the headline tables as Prefect artifacts."""

import datetime as dt
import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd
from prefect.artifacts import create_markdown_artifact

from cdsrisk.market.calendar import as_date
from cdsrisk.reports import render_backtest_report, render_report
from cdsrisk.reports.headlines import backtest_headline, credit_headline, quality_headline, var_headline
from cdsrisk.schemas.catalog import DATED_TABLES
from cdsrisk.schemas.operations import INPUT_FILES
from cdsrisk.store.folder import Folder, open_folder
from cdsrisk.store.retention import expire
from cdsrisk.store.runs import published
from cdsrisk.store.snapshot import backtest_reader, day_reader
from cdsrisk.store.workspace import Workspace
from cdsrisk.tasks.step import logger, storage_step

INDEX = "index.html"
_SHOWN = {table.name for table in DATED_TABLES if table is not INPUT_FILES}


@contextmanager
def changing_reports(workspace: Workspace, flow: str, as_of: np.datetime64) -> Iterator[set[str]]:
    """Mark the reports that show the date as owed, unless the block changes no table that they show.

    The mark comes first, so that a run that is killed leaves it for the next.
    """
    days = [as_of] if flow != "backtest" else []
    if flow == "weekly":
        # A day's report shows the last weekly figures.
        until = min((day for day in published(workspace.tables, flow) if day > as_of), default=as_of + 7)
        days = list(np.arange(as_of, until))
    owed = _owed(workspace)
    marks = [
        str(day) for day in days if workspace.reports.exists(f"{day}.html") and not owed.exists(str(day))
    ]
    for mark in marks:
        owed.write(mark, b"")
    changed: set[str] = set()
    yield changed
    if not changed & _SHOWN:
        for mark in marks:
            owed.remove(mark)


def remove_reports(workspace: Workspace, as_of: np.datetime64) -> None:
    """The day's report is owed again if the date comes back."""
    if workspace.reports.exists(f"{as_of}.html"):
        _owed(workspace).write(str(as_of), b"")
    for name in (f"{as_of}.html", f"backtest-{as_of}.html"):
        workspace.reports.remove(name)


@storage_step
def write_reports(workspace: Workspace, as_of: np.datetime64) -> None:
    """The date's report, any that is owed, and the index."""
    dates, owed = (
        {*published(workspace.tables, "daily"), *published(workspace.tables, "weekly")},
        _owed(workspace),
    )
    newest, marks = max(dates), set(owed.names())
    for day in sorted({as_of, newest, *(day for day in dates if str(day) in marks)}):
        read = day_reader(workspace.tables, day)
        page = render_report(read, as_date(day), workspace.settings).encode()
        workspace.reports.write(f"{day}.html", page)
        if day == newest:
            workspace.reports.write(INDEX, page)
        owed.remove(str(day))
        if day == as_of:
            _artifact("var", f"VaR on {day}", var_headline(read))
            _artifact("credit-var", f"Credit VaR on {day}", credit_headline(read))
            _artifact("data-quality", f"Data quality on {day}", quality_headline(read))
            _artifact("backtest", f"Backtest on {day}", backtest_headline(read))
    logger().info("Report: %s", workspace.reports.path(f"{as_of}.html"))
    if count := expire(workspace, newest, as_of, dt.datetime.now(dt.UTC).date()):
        logger().info("Deleted %d reports and superseded runs that were past keeping.", count)


@storage_step
def write_backtest_report(workspace: Workspace, as_of: np.datetime64) -> None:
    read = backtest_reader(workspace.tables, as_of)
    page = render_backtest_report(read, as_date(as_of), workspace.settings).encode()
    workspace.reports.write(f"backtest-{as_of}.html", page)
    if not published(workspace.tables, "daily") and not published(workspace.tables, "weekly"):
        workspace.reports.write(INDEX, page)
    _artifact("backtest", f"Backtest to {as_of}", backtest_headline(read))


def _owed(workspace: Workspace) -> Folder:
    return open_folder("owed-reports", workspace.state)


def markdown_table(rows: pd.DataFrame) -> str:
    header, *body = (
        "| " + " | ".join(_as_text(str(cell)) for cell in line) + " |"
        for line in (rows.columns, *rows.itertuples(index=False))
    )
    return "\n".join([header, "|" + " --- |" * len(rows.columns), *body])


def _as_text(cell: str) -> str:
    """Character references keep a name from becoming a link, a tag or another cell."""
    return re.sub(r"[\\`*_\[\]<>|&!~#@\r\n]|:(?=//)|(?<=www)\.", lambda match: f"&#{ord(match[0])};", cell)


def _artifact(key: str, title: str, rows: pd.DataFrame) -> None:
    if len(rows):
        create_markdown_artifact(
            f"## {title}\n\n{markdown_table(rows)}\n", key=f"cdsrisk-{key}", description=title
        )
