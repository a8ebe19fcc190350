"""Rows of one kind on their way through the checks."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa

from cdsrisk.arrays import Bools, Ints
from cdsrisk.ingest.deliveries import ALWAYS, Delivery, Span, is_blank
from cdsrisk.ingest.frames import SOURCE_COLUMN, UNDATED, day_numbers, from_arrow, select
from cdsrisk.quality.checks import Check, Trial, declared
from cdsrisk.schemas.common import SOURCE_FILE, SOURCE_ROW
from cdsrisk.schemas.table import Column, Table

UNREADABLE = declared("readable")
NO_VALUE = declared("no_value", severity="info")

VENDOR = Column("vendor", "text", "As [[sources]] names it.")
_MARKS = (
    SOURCE_COLUMN,
    VENDOR,
    Column("unmet", "text", "The expectations of the user's suite that the row fails."),
    Column("open_end", "number", "The row ends its file, in a whole number and without a line break."),
)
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
    file: Ints
    """Each row's index in `deliveries`; -1 for a row that was accepted before."""
    days: Ints
    """The day from which each row counts."""
    is_new: Bools
    own: Bools
    """The rows that this audit answers for. The others are there to be compared with."""
    kept: Bools
    failing: dict[Check, Ints] = field(default_factory=dict)
    """The failing rows of each check that has run. A row that is set aside fails no later check."""

    def record(self, check: Check, rows: Ints) -> None:
        rows = np.sort(rows[self.kept[rows]])
        self.failing[check] = rows[self.own[rows]]
        if check.sets_aside:
            self.kept[rows] = False

    def hear(self, trials: Iterable[Trial], rows: Ints | None = None) -> None:
        """`rows` are those behind the trials' values; by default all in order."""
        for trial in trials:
            self.record(trial.check, trial.failing if rows is None else rows[trial.failing])

    def accepted(self) -> pd.DataFrame:
        rows, chosen = self.rows[self.table.names], self.kept & self.own
        return rows if chosen.all() else select(rows, chosen)


def open_audit(
    table: Table, deliveries: Sequence[Delivery], span: Span = ALWAYS, earlier: pa.Table | None = None
) -> Audit:
    """Of the files' rows in the span. Rows accepted `earlier` go before them, and meet no check."""
    earlier = earlier or pa.table({})
    pieces = [(earlier, np.zeros(len(earlier), dtype=bool)), *(each.rows(span) for each in deliveries)]
    rows = from_arrow([piece for piece, _ in pieces], (*table.columns, *_MARKS))
    file: Ints = np.repeat(
        np.arange(-1, len(deliveries), dtype=np.int32), [len(piece) for piece, _ in pieces]
    )
    dated = next((name for name in ("date", "event_date", "trade_date") if name in rows), None)
    days: Ints = day_numbers(rows[dated]) if dated else np.full(len(rows), UNDATED, dtype=np.int32)
    is_new = np.concatenate([new for _, new in pieces])
    return Audit(table, deliveries, rows, file, days, is_new, file >= 0, file >= 0)


def rejected_rows(deliveries: Iterable[Delivery]) -> dict[Check, pd.DataFrame]:
    """What the reader could not read, and apart from that what was left blank."""
    rows = from_arrow([found for each in deliveries if (found := each.table("rejected"))], _REJECTED)
    blank = is_blank(rows)
    return {UNREADABLE: rows[~blank], NO_VALUE: rows[blank]}
