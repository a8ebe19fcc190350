"""How each quote moved, between like maturities and across its gaps. Every scenario starts from these."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdsrisk.arrays import Bools, Floats, Ints
from cdsrisk.market.closes import LONGEST_CLOSURE, is_holiday, weekdays
from cdsrisk.market.history import History
from cdsrisk.market.per_history import per_history
from cdsrisk.market.rolls import last_roll, roll_ratios, roll_rows
from cdsrisk.parallel import Threads
from cdsrisk.pricing.compiled import kernel

QUOTED, BRIDGED, SHRUNK, UNROLLED, MOVED = 1, 2, 4, 8, 16
"""Bits that mark a day: it has a quote; its change starts in a gap; its change spans a gap so long that the
move was scaled down; its change spans a roll whose step is unknown; the quote itself has changed."""

_BEHIND, _AHEAD = 8, 130
"""Further rows that are worked out at once, since the day before or the next dates are often asked for."""
_LONGEST_KEPT, _SPAN = 800, 128
_BLOCK = 16
"""Days that are worked out before they are filed, since a quote's days lie together in memory."""


@dataclass(frozen=True, eq=False)
class QuoteChanges:
    """Shaped (curve, tenor, day), for all of a history's curves and tenors."""

    first: int
    """The row of the first day."""
    changes: Floats
    """Those that ended on each day. NaN without a close on that day or before; 0 over a holiday."""
    marks: NDArray[np.uint8]

    @property
    def last(self) -> int:
        return self.first + int(self.changes.shape[2]) - 1

    def days(self, first: int, last: int) -> slice:
        return slice(first - self.first, last + 1 - self.first)


def quote_changes(history: History, first: int, last: int, days: int, relative: bool) -> QuoteChanges:
    """Changes over `days` weekdays that end on at least the rows `first` to `last`.

    A change runs from the last quote at its start, however old, so a move across a gap counts whole when the
    quote returns. After a gap longer than a quote may stand, the move is divided by the square root of the
    weekdays missed. No change depends on a later quote, nor on the range that was asked for.
    """
    known = _worked_out(history)
    found = known.get((days, relative))
    if found is None or first < found.first or last > found.last:
        known.pop((days, relative), None)
        ahead = max(last, min(last + _AHEAD, len(history.dates) - 1))
        found = known[days, relative] = _walk(history, first - _BEHIND, ahead, days, relative)
    return found


def in_spans(
    history: History, first: int, last: int, days: int, relative: bool, overlap: int = 0
) -> Iterator[tuple[int, int, QuoteChanges]]:
    """The changes of consecutive spans of rows, each with its first and last row, and with `overlap` before.

    A usual window is one span. Years of history come a piece at a time and are not kept, to spare memory.
    """
    if last - first < _LONGEST_KEPT:
        yield first, last, quote_changes(history, first, last, days, relative)
        return

    def piece(start: int) -> tuple[int, int, QuoteChanges]:
        end = min(start + _SPAN - 1, last)
        return start, end, _walk(history, start - overlap, end, days, relative)

    yield from Threads(history.settings.compute.workers)(piece, range(first, last + 1, _SPAN))


def like_for_like(history: History, row: int, earlier: int, curves: Ints) -> tuple[Floats, Bools]:
    """Shaped (curve, tenor): what to multiply a row's spreads by before comparing them with an earlier row's.

    It takes out the rolls, and any change of clause or vendor, between the two. The mask shows where a roll's
    step is unknown, and stays in.
    """
    ratios = roll_ratios(history, row, history.date(earlier), curves)
    shifts = history.basis_shifts(earlier, row)[curves]
    return np.nan_to_num(ratios, nan=1.0) * np.exp(-shifts), np.isnan(ratios)


class _Marks(NamedTuple):
    """Shaped (curve, tenor): each quote as it stands on one day."""

    level: Floats
    row: Ints
    """Of the last quote."""
    closed: Bools
    """It was quoted on the day, or only holidays have passed since."""


def _walk(history: History, first: int, last: int, days: int, relative: bool) -> QuoteChanges:
    shape = history.spreads.shape[1:]
    changes, marks = (np.empty((*shape, last + 1 - first), kind) for kind in (np.float64, np.uint8))
    begin, stop = min(max(first, 0), last + 1), max(min(last + 1, len(history.dates)), first)
    for outside in (slice(begin - first), slice(stop - first, None)):
        changes[..., outside], marks[..., outside] = np.nan, 0
    blocks = [np.empty((_BLOCK, *shape), kind) for kind in (np.float64, np.uint8)]
    for day, found in enumerate(_each_day(history, begin, stop - 1, days, relative)):
        for block, table, values in zip(blocks, (changes, marks), found, strict=True):
            block[day % _BLOCK] = values
            if day % _BLOCK == _BLOCK - 1 or begin + day == stop - 1:
                _file(block[: day % _BLOCK + 1], begin - first + day - day % _BLOCK, table)
    return QuoteChanges(first, changes, marks)


@kernel()
def _file(block: NDArray[Any], first: int, table: NDArray[Any]) -> None:
    """Copy `block[day, curve, tenor]` to `table[curve, tenor, first + day]`."""
    for curve in range(block.shape[1]):
        for tenor in range(block.shape[2]):
            for day in range(len(block)):
                table[curve, tenor, first + day] = block[day, curve, tenor]


def _each_day(
    history: History, first: int, last: int, days: int, relative: bool
) -> Iterator[tuple[Floats, NDArray[np.uint8]]]:
    """The changes and marks of some rows of the history, each shaped (curve, tenor)."""
    start, curves = max(first - days - LONGEST_CLOSURE, 0), len(history.entity)
    oldest = history.settings.market.max_quote_age_days
    dates = weekdays(history, start, last)
    holiday, rolled = is_holiday(dates, history.settings), roll_rows(history, dates)
    spreads, rows = history.last_quotes(start - 1, np.arange(curves))
    before = _Marks(np.log(spreads) if relative else spreads, rows, rows == start - 1)
    recent = deque([before] * days, maxlen=days)
    scaled_off: deque[Floats | None] = deque(maxlen=days)
    relabelled: deque[Floats | None] = deque(maxlen=days)
    shifted = set(history.shift_cells[:, 0].tolist())
    for row in range(start, last + 1):
        level = np.log(history.spreads[row]) if relative else history.spreads[row].copy()
        before, opening = recent[-1], recent[0]
        now = _Marks(np.empty(level.shape), np.empty(level.shape, np.int64), np.empty(level.shape, bool))
        change, mark = np.empty(level.shape), np.empty(level.shape, np.uint8)
        today = row, holiday[row - start], row - 1 - oldest, rolled[row - start]
        has_returned, has_rolled = _step(level, *today, before, opening, now, change, mark)
        recent.append(now)
        relabelled.append(_relabelling(history, row, level, relative) if row in shifted else None)
        scaled_off.append(None)
        if has_returned:
            returned = ~np.isnan(level + before.level) & (before.row < row - 1 - oldest)
            move, _ = _move(history, before, now, returned, rolled[row - start], relative)
            move -= 0 if relabelled[-1] is None else relabelled[-1]
            missed = np.where(returned, row - 1 - before.row, 1)
            scaled_off[-1] = np.where(returned, move * (1 - 1 / np.sqrt(missed)), 0)
        if row < first:
            continue
        if has_rolled:
            change[:], unrolled = _move(history, opening, now, now.closed, rolled[row - start], relative)
            mark[unrolled] |= UNROLLED
        for shift in relabelled:
            if shift is not None:
                change -= shift
        for excess in scaled_off:
            if excess is not None:
                change -= excess
                mark[excess != 0] |= SHRUNK
        yield change, mark


@kernel()
def _step(
    level: Floats,
    row: int,
    holiday: bool,
    lapsed: int,
    rolled: int,
    before: _Marks,
    opening: _Marks,
    now: _Marks,
    changes: Floats,
    marks: NDArray[np.uint8],
) -> tuple[bool, bool]:
    """Fill in `now`, and a day's plain changes and marks.

    Says whether a quote returns from before the row `lapsed`, and whether a change starts before `rolled`.
    """
    levels, opened, was = level.ravel(), opening.level.ravel(), before.level.ravel()
    rows, opened_on, was_on = now.row.ravel(), opening.row.ravel(), before.row.ravel()
    closed, opened_closed, was_closed = now.closed.ravel(), opening.closed.ravel(), before.closed.ravel()
    latest, change, mark, returned, across = now.level.ravel(), changes.ravel(), marks.ravel(), 0, 0
    # Short loops without branches, so that they become SIMD instructions.
    for cell in range(len(levels)):
        quoted, last, since = not math.isnan(levels[cell]), was[cell], was_on[cell]
        latest[cell], rows[cell] = levels[cell] if quoted else last, row if quoted else since
        returned += quoted & (since < lapsed) & (not math.isnan(last))
    for cell in range(len(levels)):
        closed[cell] = (not math.isnan(levels[cell])) | (holiday & was_closed[cell])
    for cell in range(len(levels)):
        move = latest[cell] - opened[cell]
        change[cell] = move if closed[cell] else math.nan
        across += (opened_on[cell] < rolled) & closed[cell] & (not math.isnan(move))
    for cell in range(len(levels)):
        quoted = not math.isnan(levels[cell])
        mark[cell] = QUOTED * quoted + BRIDGED * (not opened_closed[cell]) + MOVED * (change[cell] != 0)
    return returned > 0, across > 0


def _move(
    history: History, opening: _Marks, closing: _Marks, wanted: Bools, rolled: int, relative: bool
) -> tuple[Floats, Bools]:
    """The wanted changes, read at the opening maturities, and where that could not be done.

    `rolled` is the row of the latest roll.
    """
    change = np.where(wanted, closing.level - opening.level, np.nan)
    unrolled = np.zeros(change.shape, dtype=bool)
    across = (opening.row < rolled) & ~np.isnan(change)
    if not across.any():
        return change, unrolled
    curve, tenor = np.nonzero(across)
    since = last_roll(history, np.busday_offset(history.dates[0], opening.row[across]))
    rows = closing.row[across]
    for date in np.unique(since):
        for row in np.unique(rows[since == date]).tolist():
            chosen = (since == date) & (rows == row)
            cells = curve[chosen], tenor[chosen]
            some, place = np.unique(cells[0], return_inverse=True)
            ratio = roll_ratios(history, row, date, some)[place, cells[1]]
            unrolled[cells] = np.isnan(ratio)
            change[cells] += np.nan_to_num(np.log(ratio) if relative else closing.level[cells] * (ratio - 1))
    return change, unrolled


def _relabelling(history: History, row: int, level: Floats, relative: bool) -> Floats:
    shifts = history.basis_shifts(row - 1, row)
    return shifts if relative else np.where(shifts != 0, -level * np.expm1(-shifts), 0)


@per_history
def _worked_out(history: History) -> dict[tuple[int, bool], QuoteChanges]:
    return {}
