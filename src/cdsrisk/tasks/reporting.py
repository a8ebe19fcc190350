"""The HTML reports, and the headline tables as Prefect artifacts."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from prefect.artifacts import create_markdown_artifact

from cdsrisk.market.calendar import as_date
from cdsrisk.reports import render_backtest_report, render_report
from cdsrisk.reports.headlines import backtest_headline, credit_headline, quality_headline, var_headline
from cdsrisk.store.runs import published
from cdsrisk.store.snapshot import backtest_reader, day_reader
from cdsrisk.store.workspace import Workspace
from cdsrisk.tasks.step import logger, storage_step

INDEX = "index.html"


@storage_step
def write_reports(workspace: Workspace, as_of: np.datetime64, changed: Sequence[np.datetime64]) -> None:
    """The date's report, any older report that the changed dates outdate, and the index."""
    newest = max([*published(workspace.tables, "daily"), *published(workspace.tables, "weekly")])
    outdated = [day for day in changed if workspace.reports.exists(f"{day}.html")]
    for day in sorted({as_of, newest, *outdated}):
        read = day_reader(workspace.tables, day)
        page = render_report(read, as_date(day), workspace.settings).encode()
        workspace.reports.write(f"{day}.html", page)
        if day == newest:
            workspace.reports.write(INDEX, page)
        if day == as_of:
            _artifact("var", f"VaR on {day}", var_headline(read))
            _artifact("credit-var", f"Credit VaR on {day}", credit_headline(read))
            _artifact("data-quality", f"Data quality on {day}", quality_headline(read))
            _artifact("backtest", f"Backtest on {day}", backtest_headline(read))
    logger().info("Report: %s", workspace.reports.path(f"{as_of}.html"))


@storage_step
def write_backtest_report(workspace: Workspace, as_of: np.datetime64) -> None:
    read = backtest_reader(workspace.tables, as_of)
    page = render_backtest_report(read, as_date(as_of), workspace.settings).encode()
    workspace.reports.write(f"backtest-{as_of}.html", page)
    if not published(workspace.tables, "daily") and not published(workspace.tables, "weekly"):
        workspace.reports.write(INDEX, page)
    _artifact("backtest", f"Backtest to {as_of}", backtest_headline(read))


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
