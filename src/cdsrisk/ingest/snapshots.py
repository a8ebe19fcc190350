"""The dates on which the book was given whole, and what there is to tell of each."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cdsrisk.ingest.frames import UNDATED, weekday_numbers
from cdsrisk.schemas.inputs import POSITIONS
from cdsrisk.schemas.notice import Notice, listed


class Snapshot(NamedTuple):
    day: int
    since: int
    """The day of the oldest file that counts."""
    current: Sequence[str]
    """The files of this day."""
    carried: Sequence[str]
    """The last files of the desks that sent none."""
    dropped: Sequence[str]
    """Those that gave way on this day to a new series of files, with which they share no position."""
    is_short: bool
    """A faulty row was set aside."""


@dataclass(frozen=True, eq=False)
class Snapshots:
    dates: Sequence[Snapshot] = ()
    dated_ledgers: Mapping[str, int] = field(default_factory=dict)
    """The files that have a date, and yet are read as a ledger."""
    file_days: Mapping[str, int] = field(default_factory=dict)
    """The last day of each snapshot file."""

    def short_dates(self) -> tuple[str, ...]:
        return tuple(_date(snapshot.day) for snapshot in self.dates if snapshot.is_short)

    def standing_since(self, day: int) -> int:
        known = self._known(day)
        return known[-1].since if known else UNDATED

    def notices(self, day: int) -> Iterator[Notice]:
        if ledgers := [label for label, first in self.dated_ledgers.items() if first <= day]:
            yield _notice(
                f"Read as a ledger, whose files add up: {listed(ledgers)}. If each file is the whole book "
                'from its date, set `positions = "snapshots"` in [[sources]].'
            )
        if known := self._known(day):
            yield from _notices_of(known[-1])
            *before, last, now = weekday_numbers(np.array([*(each.day for each in known[-2:]), day]))
            if before == [last - 1] and now > last:
                yield _warning(f"Snapshots have come daily, but there is none for {_date(day)} yet.")
        elif self.dates:
            yield _warning(f"The first snapshot of positions is that of {_date(self.dates[0].day)}.")

    def _known(self, day: int) -> Sequence[Snapshot]:
        return self.dates[: bisect_right(self.dates, day, key=lambda snapshot: snapshot.day)]


def _notices_of(snapshot: Snapshot) -> Iterator[Notice]:
    date = _date(snapshot.day)
    yield _notice(
        f"Positions are read as snapshots. The book is that of {date}: {listed(snapshot.current)}. "
        'If each file only adds trades, set `positions = "ledger"` in [[sources]].'
    )
    if snapshot.carried:
        yield _warning(
            f"Still counted, since no file of the same name has come for {date}: {listed(snapshot.carried)}. "
            "If that desk holds nothing now, deliver its file with headings only."
        )
    if snapshot.dropped:
        yield _warning(
            f"No longer counted, since a snapshot of another name followed it: {listed(snapshot.dropped)}. "
            "If the two are desks that both count, give their positions a `book`, or send both for one date."
        )


def _notice(message: str) -> Notice:
    return Notice(POSITIONS.name, message)


def _warning(message: str) -> Notice:
    return Notice(POSITIONS.name, message, "warning")


def _date(day: int) -> str:
    return str(np.datetime64(day, "D"))
