"""How a table's rows are split into files, so that a run rewrites few of them."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from cdsrisk.schemas.table import Table
from cdsrisk.store.hashing import digest, row_hashes

# Every flow checks the same inputs, so a date's input checks are a part of their own.
INPUT_CHECKS = "inputs"
PLACEHOLDER = "empty"


@dataclass(frozen=True, eq=False)
class Replacement:
    """New rows for one part of a table, or for the whole of it. No rows means that the old ones go."""

    table: Table
    rows: pd.DataFrame
    part: str | None = None
    """The file to replace; by default the whole table."""


class Part(Protocol):
    """A part whose digest is known beforehand. Its rows are loaded only if the stored file has another."""

    @property
    def table(self) -> Table: ...
    @property
    def name(self) -> str: ...
    @property
    def digest(self) -> str: ...
    @property
    def load(self) -> Callable[[], pd.DataFrame]: ...


class LazyPart(NamedTuple):
    table: Table
    name: str
    digest: str
    load: Callable[[], pd.DataFrame]


Change = Replacement | Part


def dated_part(as_of: np.datetime64 | dt.date, flow: str) -> str:
    return f"{as_of}.{flow}"


def whole_table(table: Table, parts: Iterable[Part]) -> list[Change]:
    """These parts, and no others."""
    return [Replacement(table, table.empty()), *(part for part in parts if part.table is table)]


def left_as_it_is(table: Table) -> Replacement:
    """No change, except that a table without a file gets an empty one, on which a query still runs."""
    return Replacement(table, table.empty(), "none")


def split(change: Change) -> Iterator[Part]:
    """Quotes and snapshots of positions go by month, other series by year, and the rest in one file."""
    if not isinstance(change, Replacement):
        yield change
        return
    table, rows = change.table, change.rows
    if rows.empty:
        return
    column = "as_of" if table.name == "positions" else series_date(table)
    if change.part is not None or column is None:
        yield _loaded(table, change.part or "all", rows)
        return
    day, days = pd.factorize(rows[column], use_na_sentinel=False)
    unit = "datetime64[M]" if table.name in ("quotes", "positions") else "datetime64[Y]"
    periods, period_of_day = np.unique(days.to_numpy().astype(unit), return_inverse=True)
    period = period_of_day.astype(np.int16)[day]
    order = np.argsort(period, kind="stable")
    for name, members in zip(periods, np.split(order, np.cumsum(np.bincount(period))[:-1]), strict=True):
        yield _loaded(table, "undated" if np.isnat(name) else str(name), rows.take(members))


def series_date(table: Table) -> str | None:
    """The column that dates the rows of a table that grows over time and has no `as_of`."""
    if "as_of" in table.names or table.name == "quarantine":
        return None
    return next((name for name in ("date", "week_ending", "end_date") if name in table.names), None)


def _loaded(table: Table, name: str, rows: pd.DataFrame) -> Part:
    return LazyPart(table, name, digest(row_hashes(rows, table.names)), lambda: rows)
