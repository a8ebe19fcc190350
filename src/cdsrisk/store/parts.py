"""How a table's rows are split into files, so that a run rewrites few of them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdsrisk.schemas.table import Table

# Every flow checks the same inputs, so a date's input checks are a part of their own.
INPUT_CHECKS = "inputs"


@dataclass(frozen=True, eq=False)
class Replacement:
    """New rows for one part of a table, or for the whole of it. No rows means that the old ones go."""

    table: Table
    rows: pd.DataFrame
    part: str | None = None
    """The file to replace; by default the whole table."""


def dated_part(as_of: np.datetime64, flow: str) -> str:
    return f"{as_of}.{flow}"


def split(replacement: Replacement) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each part's name and rows: quotes by month, other series by year, and the rest in one file."""
    table, rows = replacement.table, replacement.rows
    if rows.empty:
        return
    column = series_date(table)
    if replacement.part is not None or column is None:
        yield replacement.part or "all", rows
        return
    day, days = pd.factorize(rows[column])
    unit = "datetime64[M]" if table.name == "quotes" else "datetime64[Y]"
    periods, period_of_day = np.unique(days.to_numpy().astype(unit), return_inverse=True)
    period = period_of_day.astype(np.int16)[day]
    order = np.argsort(period, kind="stable")
    for name, members in zip(periods, np.split(order, np.cumsum(np.bincount(period))[:-1]), strict=True):
        # Rows mostly come in the order of time, and then a slice saves copying them.
        together = members[-1] - members[0] + 1 == len(members)
        yield str(name), rows.iloc[members[0] : members[-1] + 1] if together else rows.take(members)


def series_date(table: Table) -> str | None:
    """The column that dates the rows of a table that grows over time and has no `as_of`."""
    if "as_of" in table.names or table.name == "quarantine":
        return None
    return next((name for name in ("date", "week_ending", "end_date") if name in table.names), None)
