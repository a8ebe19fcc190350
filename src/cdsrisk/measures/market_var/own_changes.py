"""A book's quotes' own changes over a window, each tenor filled from its neighbours. Compiled."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cdsrisk.arrays import Bools, Floats, Ints
from cdsrisk.book.holdings import Book
from cdsrisk.market import changes as market_changes
from cdsrisk.market.changes import BRIDGED, MOVED, QUOTED, SHRUNK, UNROLLED, in_spans
from cdsrisk.market.history import History
from cdsrisk.pricing import packs
from cdsrisk.pricing.compiled import inlined, inner, kernel, summing
from cdsrisk.pricing.packs import from_bits, to_bits

Marks: TypeAlias = NDArray[np.uint8]

DAY_QUOTED, DAY_OWN, DAY_WHOLE, DAY_REPAYS = 1, 2, 4, 8
"""Bits that mark a curve's day: it has a quote; it has a change too; that change spans no gap at its start;
it spans a gap in full, so what was borrowed meanwhile comes off it."""
_SHRUNK_DAY, _CHANGED_DAY = 16, 32
COUNT, MOVES, LARGEST, SQUARES, FILLED, ROLLED, ALL = range(7)
"""What is added up for each quote: its own changes, those that moved it, their largest square and their
squares; then the squares of those taken from another tenor, of those with a roll in them, and of all."""


class OwnChanges(NamedTuple):
    changes: Floats
    """Shaped (cell, day), for the quotes that the book needs."""
    days: Marks
    """Shaped (curve, day)."""
    sums: Floats
    """Shaped (curve, tenor, statistic). The last three count 1e-300 for a change of 0."""


def own_changes(history: History, book: Book, length: int, days: int, relative: bool) -> OwnChanges:
    """Those over `days` weekdays that lie within the `length` weekdays up to the book's date."""
    last = history.row(book.as_of)
    first = last - length + 1
    # What a tenor owes goes back no further than this.
    overlap = history.settings.market.max_quote_age_days + days + 1
    years = book.tenor_years
    # Of two tenors equally near, the longer lends, since short tenors are the noisier.
    lenders = np.argsort(np.abs(years[:, None] - years) - 1e-9 * years, axis=1)
    found = OwnChanges(
        np.empty((np.count_nonzero(book.needed), length)),
        np.zeros((len(book.curves), length), dtype=np.uint8),
        np.zeros((*book.needed.shape, ALL + 1)),
    )
    spans = {span: in_spans(history, first, last, span, relative, overlap) for span in (1, days)}
    for start, end, period in spans[days]:
        daily = period if days == 1 else next(spans[1])[2]
        opening = max(start - overlap, first)
        _gather(
            (daily.changes, daily.marks, opening - daily.first),
            (period.changes, period.marks, opening - period.first),
            days,
            (opening - first, start - first, end + 1 - first),
            book.curves,
            book.tenor_columns,
            book.needed,
            book.tenor_columns[lenders],
            found,
        )
    return found


@kernel(market_changes, packs)
def _gather(
    daily: tuple[Floats, Marks, int],
    period: tuple[Floats, Marks, int],
    span: int,
    reach: tuple[int, int, int],
    curves: Ints,
    columns: Ints,
    needed: Bools,
    lenders: Ints,
    found: OwnChanges,
) -> None:
    """`reach` has the days of the window on which the changes open, and those to add start and stop."""
    opening, start, stop = reach
    first, cell = min(max(start, span - 1), stop), 0
    days, states = (
        slice(period[2] + first - opening, period[2] + stop - opening),
        np.empty(stop - start, np.uint8),
    )
    for curve in range(len(curves)):
        changes, marks = period[0][curves[curve]], period[1][curves[curve]]
        states[:] = 0
        for column in columns:
            _mark_days(changes[column, days], marks[column, days], states[first - start :])
            for day in range(start, first):
                states[day - start] |= DAY_QUOTED * (marks[column, period[2] + day - opening] & QUOTED)
        _settle_days(states, found.days[curve, start:stop])
        for tenor, column in enumerate(columns):
            sums = found.sums[curve, tenor]
            _add_own(changes[column, days], marks[column, days], sums)
            if not needed[curve, tenor]:
                continue
            found.changes[cell, start:first] = np.nan
            taken, known = found.changes[cell, first:stop], states[first - start :]
            if _copy(changes[column, days], marks[column, days], known, taken):
                steps = daily[0][curves[curve]], daily[1][curves[curve], column], daily[2]
                since = daily[2] + first - opening - span
                _mend(changes, marks, days.start, steps, since, lenders[tenor], known, taken, sums)
            sums[ALL] += _squares(taken)
            cell += 1


@inner
def _mark_days(changes: Floats, marks: Marks, states: Marks) -> None:
    """Add what one tenor says of each day."""
    for day in range(len(states)):
        mark, changed = marks[day], not math.isnan(changes[day])
        own = DAY_OWN | (0 if mark & BRIDGED else DAY_WHOLE) | (_SHRUNK_DAY if mark & SHRUNK else 0)
        states[day] |= (_CHANGED_DAY if changed else 0) | (
            DAY_QUOTED | (own if changed else 0) if mark & QUOTED else 0
        )


@inner
def _settle_days(states: Marks, days: Marks) -> None:
    for day in range(len(states)):
        repays = states[day] & (DAY_OWN | DAY_WHOLE | _SHRUNK_DAY) == DAY_OWN
        days[day] = states[day] & (DAY_QUOTED | DAY_OWN | DAY_WHOLE) | (DAY_REPAYS if repays else 0)


@summing
def _add_own(changes: Floats, marks: Marks, sums: Floats) -> None:
    count, moves, largest, squares = 0, 0, 0, 0.0
    for day in range(len(changes)):
        own = (marks[day] & QUOTED > 0) & (not math.isnan(changes[day]))
        square = changes[day] * changes[day] if own else 0.0
        count, moves = count + own, moves + (own & (marks[day] & MOVED > 0))
        # Positive numbers rank as their bits do, and the largest of whole numbers is found in SIMD lanes.
        largest, squares = max(largest, to_bits(square)), squares + square
    sums[COUNT] += count
    sums[MOVES] += moves
    sums[LARGEST] = max(sums[LARGEST], from_bits(largest))
    sums[SQUARES] += squares


@inner
def _copy(changes: Floats, marks: Marks, states: Marks, taken: Floats) -> int:
    """Says how many of the changes need mending."""
    count = 0
    for day in range(len(changes)):
        taken[day], changed = changes[day], states[day] & _CHANGED_DAY > 0
        count += changed & (math.isnan(changes[day]) | (marks[day] & (BRIDGED | UNROLLED) > 0))
    return count


@summing
def _squares(changes: Floats) -> float:
    total = 0.0
    for day in range(len(changes)):
        total += 0.0 if math.isnan(changes[day]) else changes[day] * changes[day] + 1e-300
    return total


@inner
def _mend(
    changes: Floats,
    marks: Marks,
    first: int,
    steps: tuple[Floats, Marks, int],
    since: int,
    lenders: Ints,
    states: Marks,
    taken: Floats,
    sums: Floats,
) -> None:
    """Fill a tenor's gaps from the others, and take what it so borrowed off its next own change.

    The first of the `lenders` is the tenor itself. Day 0 is at `first` in `changes[tenor, day]`,
    and its change starts at `since` among the daily `steps`.
    """
    for day in range(len(taken)):
        mark, missing = marks[lenders[0], first + day], math.isnan(taken[day])
        if not states[day] & _CHANGED_DAY or not (missing or mark & (BRIDGED | UNROLLED)):
            continue
        if missing:
            lender = _lender(changes, lenders, first + day)
            taken[day], mark = changes[lender, first + day], marks[lender, first + day]
            sums[FILLED] += (taken[day] ** 2 + 1e-300) * (states[day] & DAY_OWN > 0)
        elif mark & BRIDGED and not mark & SHRUNK:
            taken[day] -= _owed(*steps, since + day, lenders)
        sums[ROLLED] += (taken[day] ** 2 + 1e-300) * (mark & UNROLLED > 0)


@inner
def _owed(steps: Floats, marks: Marks, earliest: int, last: int, lenders: Ints) -> float:
    """What a tenor has taken from others, from its own last quote to a day."""
    first, owed = last + 1, 0.0
    while first > earliest and math.isnan(steps[lenders[0], first - 1]) and not marks[first - 1] & QUOTED:
        first -= 1
    for day in range(first, last + 1):
        step = steps[_lender(steps, lenders, day), day]
        owed += 0.0 if math.isnan(step) else step
    return owed


@inlined
def _lender(changes: Floats, lenders: Ints, day: int) -> int:
    """The first that has a change on the day; else the last."""
    place = 0
    while place < len(lenders) - 1 and math.isnan(changes[lenders[place], day]):
        place += 1
    return int(lenders[place])
