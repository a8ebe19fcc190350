"""A book's quotes' own changes over a window, each tenor filled from its neighbours. Compiled."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdsrisk.arrays import Bools, Floats, Ints
from cdsrisk.book.holdings import Book
from cdsrisk.market import changes as market_changes
from cdsrisk.market.changes import BRIDGED, MOVED, QUOTED, SHRUNK, UNROLLED, in_spans
from cdsrisk.market.history import History
from cdsrisk.pricing.compiled import inner, kernel

DAY_QUOTED, DAY_OWN, DAY_WHOLE, DAY_REPAYS = 1, 2, 4, 8
"""Bits that mark a curve's day: it has a quote; it has a change too; that change spans no gap at its start;
it spans a gap in full, so what was borrowed meanwhile comes off it."""
_PLAIN_DAY = DAY_QUOTED | DAY_OWN | DAY_WHOLE
COUNT, MOVES, LARGEST, SQUARES, FILLED, ROLLED, ALL = range(7)
"""What is added up for each quote: its own changes, those that moved it, their largest square and their
squares; then the squares of those taken from another tenor, of those with a roll in them, and of all."""


class OwnChanges(NamedTuple):
    changes: Floats
    """Shaped (cell, day), for the quotes that the book needs."""
    days: NDArray[np.uint8]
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
        np.full((np.count_nonzero(book.needed), length), np.nan),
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


@kernel(market_changes)
def _gather(
    daily: tuple[Floats, NDArray[np.uint8], int],
    period: tuple[Floats, NDArray[np.uint8], int],
    span: int,
    reach: tuple[int, int, int],
    curves: Ints,
    columns: Ints,
    needed: Bools,
    lenders: Ints,
    found: OwnChanges,
) -> None:
    """`reach` has the days of the window on which the changes open, and those to add start and stop."""
    offset, length, cell = reach[0], reach[2] - reach[0], 0
    start, skip = reach[1] - offset, max(reach[1], span - 1) - offset
    owed = np.zeros(length + 1)
    for curve in range(len(curves)):
        changes, marks = period[0][curves[curve], period[2] :], period[1][curves[curve], period[2] :]
        steps, step_marks = daily[0][curves[curve], daily[2] :], daily[1][curves[curve], daily[2] :]
        days = found.days[curve, offset:]
        if _is_plain(changes, marks, columns, length):
            days[start:skip], days[skip:length] = DAY_QUOTED, _PLAIN_DAY
            for tenor in range(len(columns)):
                column, sums = columns[tenor], found.sums[curve, tenor]
                moves = largest = squares = 0.0
                for day in range(skip, length):
                    square = changes[day, column] ** 2
                    moves += marks[day, column] & MOVED > 0
                    largest, squares = max(largest, square), squares + square
                _add(sums, length - skip, moves, largest, squares, 0.0, 0.0, squares)
                if needed[curve, tenor]:
                    for day in range(skip, length):
                        found.changes[cell, offset + day] = changes[day, column]
                    cell += 1
            continue
        for day in range(start, length):
            state, whole, shrunk = 0, False, False
            for column in columns:
                if marks[day, column] & QUOTED:
                    state |= DAY_QUOTED
                    if day >= skip and not math.isnan(changes[day, column]):
                        state |= DAY_OWN
                        whole |= not marks[day, column] & BRIDGED
                        shrunk |= marks[day, column] & SHRUNK > 0
            if state & DAY_OWN:
                state |= DAY_WHOLE if whole else 0 if shrunk else DAY_REPAYS
            days[day] = state
        for tenor in range(len(columns)):
            column, sums, wanted = columns[tenor], found.sums[curve, tenor], needed[curve, tenor]
            count = moves = largest = squares = filled = rolled = total = 0.0
            for day in range(length):
                change, mark = changes[day, column], marks[day, column]
                # What the tenor has taken from others since its own last quote.
                owed[day + 1] = 0.0
                if wanted and math.isnan(steps[day, column]) and not step_marks[day, column] & QUOTED:
                    owed[day + 1] = owed[day]
                    for lender in lenders[tenor]:
                        if not math.isnan(steps[day, lender]):
                            owed[day + 1] += steps[day, lender]
                            break
                if day < skip:
                    continue
                if not math.isnan(change):
                    if mark & QUOTED:
                        count, moves = count + 1, moves + (mark & MOVED > 0)
                        largest, squares = max(largest, change * change), squares + change * change
                    if mark & BRIDGED and not mark & SHRUNK:
                        change -= owed[day + 1 - span]
                elif wanted:
                    for lender in lenders[tenor]:
                        if not math.isnan(changes[day, lender]):
                            change, mark = changes[day, lender], marks[day, lender]
                            filled += (change * change + 1e-300) * (days[day] & DAY_OWN > 0)
                            break
                if wanted and not math.isnan(change):
                    found.changes[cell, offset + day] = change
                    total += change * change + 1e-300
                    rolled += (change * change + 1e-300) * (mark & UNROLLED > 0)
            _add(sums, count, moves, largest, squares, filled, rolled, total)
            cell += wanted


@inner
def _add(
    sums: Floats,
    count: float,
    moves: float,
    largest: float,
    squares: float,
    filled: float,
    rolled: float,
    total: float,
) -> None:
    sums[COUNT] += count
    sums[MOVES] += moves
    sums[LARGEST] = max(sums[LARGEST], largest)
    sums[SQUARES] += squares
    sums[FILLED] += filled
    sums[ROLLED] += rolled
    sums[ALL] += total


@inner
def _is_plain(changes: Floats, marks: NDArray[np.uint8], columns: Ints, length: int) -> bool:
    """Whether every tenor has its own change on every day, so that nothing needs mending."""
    for day in range(length):
        for column in columns:
            if marks[day, column] & ~MOVED != QUOTED or math.isnan(changes[day, column]):
                return False
    return True
