"""What a run leaves on the terminal: the headline, the limits and what needs action, on one screen."""

import datetime as dt
import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd

from cdsrisk.cli.terminal import say, table_lines
from cdsrisk.reports.headlines import backtest_headline, limits_headline, var_headline
from cdsrisk.reports.notices import BREACHED, backtest_notices, day_notices
from cdsrisk.reports.published import Published
from cdsrisk.reports.sections.summary import tiles
from cdsrisk.schemas.notice import Notice
from cdsrisk.store.snapshot import backtest_reader, day_reader
from cdsrisk.store.workspace import Workspace

_WIDTH = 100
_HEIGHT = 22
"""A screen's lines, less the two that point to the tables and the report."""
_SHORTEST_NAME = 22
_MOST_LIMITS = 3
_MOST_FIGURES = 6


def print_day(workspace: Workspace, as_of: dt.date, logged: Sequence[str]) -> None:
    """`logged` are the warnings of the run itself, which no table keeps."""
    data = Published(day_reader(workspace.tables, np.datetime64(as_of)), as_of, workspace.settings)
    _print(day_screen(data, logged), workspace, f"{as_of}.html")


def print_backtest(workspace: Workspace, as_of: dt.date, logged: Sequence[str]) -> None:
    data = Published(backtest_reader(workspace.tables, np.datetime64(as_of)), as_of, workspace.settings)
    _print(backtest_screen(data, logged), workspace, f"backtest-{as_of}.html")


def day_screen(data: Published, logged: Sequence[str] = ()) -> list[str]:
    """The total's VaR always shows. Books and names take the lines that the rest leaves."""
    var, limits = _leading_var(data), limits_headline(data.read)
    cells = [(tile.label, f"{tile.value} {tile.unit}".strip(), tile.detail) for tile in tiles(data)]
    headline = table_lines(pd.DataFrame(cells, columns=["label", "value", "detail"]))[1:]
    below = [*headline, *_table(limits, _MOST_LIMITS)]
    in_table = len(limits) <= _MOST_LIMITS or not limits[""].iat[_MOST_LIMITS]
    notices = [n for n in day_notices(data) if not (in_table and n.cause == BREACHED)]
    below += _actions(logged, notices, _HEIGHT - len(below) - len(_table(var, 1)) - 1)
    above = _table(var, max(1, _HEIGHT - len(below) - 3))[1:]
    return [f"CDS risk on {data.as_of}", *above, *[""] * bool(above and headline), *below]


def backtest_screen(data: Published, logged: Sequence[str] = ()) -> list[str]:
    tests = backtest_headline(data.read)
    actions = _actions(logged, backtest_notices(data), _HEIGHT // 3)
    return [f"Backtest to {data.as_of}", *_table(tests, _HEIGHT - len(actions) - 2)[1:], *actions]


def _leading_var(data: Published) -> pd.DataFrame:
    rows = var_headline(data.read)
    if rows.empty:
        return rows
    method = rows["Method"].iat[0]
    columns = ["Name", "Ccy", *rows.columns[3:-1][:_MOST_FIGURES], "Flags"]
    return rows.loc[rows["Method"] == method, columns].rename(columns={"Name": f"VaR, {method}"})


def _table(rows: pd.DataFrame, most: int) -> list[str]:
    """An empty line, the headings and the first rows. A long name gives way to its figures and flags."""
    if rows.empty:
        return []
    rows, first = rows.head(most), rows.columns[0]
    room = max(_SHORTEST_NAME, _WIDTH - 2 - max(map(len, table_lines(rows.drop(columns=first)))))
    lines = table_lines(rows.assign(**{first: [_cut(name, room) for name in rows[first]]}))
    return ["", *(_cut(line, _WIDTH) for line in lines)]


def _cut(text: str, width: int) -> str:
    return text if len(text) <= width else f"{text[: width - 3].rstrip()}..."


def _actions(logged: Sequence[str], notices: Sequence[Notice], room: int) -> list[str]:
    """Whole warnings for as long as there is room, and a count of the rest."""
    warnings = [notice.message for notice in notices if notice.severity == "warning"]
    if not logged and not warnings:
        return ["", "Nothing needs action."]
    lines = ["", "Needs action", *(line for message in logged for line in _bullet(message))]
    for shown, message in enumerate(warnings):
        if shown and len(lines) + len(_bullet(message)) > room:
            lines[1] += f" ({len(warnings) - shown:,} more in the report)"
            break
        lines += _bullet(message)
    return lines


def _bullet(message: str) -> list[str]:
    return textwrap.wrap(
        f"- {message}", _WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )


def _print(lines: Sequence[str], workspace: Workspace, report: str) -> None:
    folder = workspace.tables.folder
    tables = folder.root if folder.is_local else workspace.settings.storage.outputs
    say("\n".join([*lines, f"Tables: {tables}", f"Report: {workspace.reports.path(report)}"]))
