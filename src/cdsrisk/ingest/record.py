"""What the checks found, kept by date so that any date's account of it is a look-up."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdsrisk.arrays import Ints
from cdsrisk.ingest.audit import Audit
from cdsrisk.ingest.frames import UNDATED, weekday_numbers
from cdsrisk.quality.checks import Check, Judge
from cdsrisk.quality.deliveries import LATE, Deliveries, deliveries
from cdsrisk.schemas.notice import Notice, listed
from cdsrisk.settings.quality import Quality

OUTCOME_COLUMNS = [
    "table",
    "check",
    "severity",
    "description",
    "failing_rows",
    "failing_on_date",
    "checked_rows",
]
Outcome = tuple[str, str, str, str, int, int, int]


@dataclass(frozen=True, eq=False)
class Tally:
    """One kind of input. Each series counts rows by day."""

    kind: str
    rows: pd.Series
    failures: dict[Check, pd.Series]

    def outcomes(self, day: int) -> Iterator[Outcome]:
        if checked := _total(self.rows, UNDATED, day):
            for check, failed in self.failures.items():
                counts = _total(failed, UNDATED, day), _total(failed, day, day), checked
                yield self.kind, check.name, check.severity, check.fault, *counts


def tally(audit: Audit) -> Tally:
    rejected = {
        check: np.full(len(rows), UNDATED, audit.days.dtype) for check, rows in audit.rejected.items()
    }
    failed = {**rejected, **{check: audit.days[rows] for check, rows in audit.failing.items()}}
    rows = _by_day(np.concatenate([audit.days, *rejected.values()]))
    return Tally(audit.table.name, rows, {check: _by_day(days) for check, days in failed.items()})


def _by_day(days: Ints) -> pd.Series:
    return pd.Series(days).value_counts().sort_index()


def _total(counts: pd.Series, first: int, last: int) -> int:
    start, stop = counts.index.to_numpy().searchsorted([first, last + 1])
    return int(counts.to_numpy()[start:stop].sum())


@dataclass(frozen=True, eq=False)
class DeliveryRecord:
    deliveries: Deliveries
    failing_days: dict[Check, Ints]

    def outcomes(self, day: int) -> Iterator[Outcome]:
        row = self._row(day)
        quotes = int(self.deliveries.quotes[row])
        for check, rows in self.failing_days.items():
            short = (
                self.deliveries.absent[row].sum() if check == LATE else self.deliveries.usual[row] - quotes
            )
            missing = int(short) if row in rows else 0
            yield "quotes", check.name, check.severity, check.fault, missing, missing, quotes

    def notices(self, day: int) -> Iterator[Notice]:
        """Both checks have one cause, so they share a notice."""
        row, record = self._row(day), self.deliveries
        absent = frozenset(record.entities[record.absent[row]])
        late = f"Quoted in the delivery before, but not on this date: {listed(absent)}."
        short = f"This date has {record.quotes[row]:,} quotes, where {record.usual[row]:,} are usual."
        if faults := [
            late if check == LATE else short for check, rows in self.failing_days.items() if row in rows
        ]:
            message = f"{' '.join(faults)} A file may be late or cut short; run again once it has come."
            yield Notice("quotes", message, "warning", LATE.name, absent)

    def _row(self, day: int) -> int:
        # On a weekend, the Friday before.
        return self.deliveries.row(int(weekday_numbers(np.array(day + 1))) - 1)


def delivery_record(quotes: Audit, options: Quality, judge: Judge) -> DeliveryRecord:
    record = deliveries(weekday_numbers(quotes.days[quotes.kept]), quotes.rows["entity"].array[quotes.kept])
    trials = list(record.trials(options))
    return DeliveryRecord(record, dict(zip((trial.check for trial in trials), judge(trials), strict=True)))
