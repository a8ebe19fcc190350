"""One kind of input on its way through the checks."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Ints
from cdsrisk.ingest.cache import Delivery
from cdsrisk.ingest.frames import SOURCE_COLUMN, UNDATED, day_numbers, from_arrow, select
from cdsrisk.quality.checks import Check, Judge, Trial, declared
from cdsrisk.schemas.common import SOURCE_FILE, SOURCE_ROW
from cdsrisk.schemas.table import Column, Table

UNREADABLE = declared("readable")
_NO_VALUE = declared("no_value", severity="info")

_REJECTED = (
    SOURCE_FILE,
    SOURCE_ROW,
    SOURCE_COLUMN,
    Column("reason", "text", ""),
    Column("row_text", "text", ""),
)


@dataclass(eq=False)
class Audit:
    """Rows are never removed or reordered here, so a position always means the same row."""

    table: Table
    deliveries: Sequence[Delivery]
    rows: pd.DataFrame
    """The rows of all files, earliest file first, with categorical text."""
    rejected: Mapping[Check, pd.DataFrame]
    """What the reader could not read, and apart from that what was left blank."""
    kept: Bools
    failing: dict[Check, Ints] = field(default_factory=dict)
    """The failing rows of each check that has run. A row that is set aside fails no later check."""

    @cached_property
    def days(self) -> Ints:
        """The day from which each row counts."""
        name = next((name for name in ("date", "event_date", "trade_date") if name in self.rows), None)
        return day_numbers(self.rows[name]) if name else np.full(len(self.rows), UNDATED, dtype=np.int32)

    @cached_property
    def file(self) -> Ints:
        """Each row's index in `deliveries`."""
        lengths = [delivery.rows.num_rows for delivery in self.deliveries]
        return np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)

    def record(self, check: Check, rows: Ints) -> None:
        rows = np.sort(rows[self.kept[rows]])
        self.failing[check] = rows
        if sets_aside(check):
            self.kept[rows] = False

    def accepted(self) -> pd.DataFrame:
        rows = self.rows[self.table.names]
        return rows if self.kept.all() else select(rows, self.kept)


class Hearing(NamedTuple):
    audit: Audit
    trial: Trial
    rows: Ints | None = None
    """The row behind each of the trial's values; by default all rows in order."""


def sets_aside(check: Check) -> bool:
    return check.severity != "warning"


def open_audit(table: Table, deliveries: Sequence[Delivery]) -> Audit:
    own = [delivery for delivery in deliveries if delivery.file.kind == table.name]
    rows = from_arrow([delivery.rows for delivery in own], (*table.columns, SOURCE_COLUMN))
    rejected = from_arrow([delivery.rejected for delivery in own], _REJECTED)
    blank = rejected["reason"].str.startswith("no value", na=False)
    by_check = {UNREADABLE: rejected[~blank], _NO_VALUE: rejected[blank]}
    return Audit(table, own, rows, by_check, np.ones(len(rows), dtype=bool))


def hear(hearings: Iterable[Hearing], judge: Judge) -> None:
    """Judge the trials together, and record the verdicts in order."""
    heard = list(hearings)
    for (audit, trial, rows), failing in zip(heard, judge([each.trial for each in heard]), strict=True):
        audit.record(trial.check, failing if rows is None else rows[failing])
