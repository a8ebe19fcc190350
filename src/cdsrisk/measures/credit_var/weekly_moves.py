"""The market scenarios of CreditMetrics: ratios of premiums in consecutive weeks."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from cdsrisk.arrays import Bools, Dates, Floats, Ints
from cdsrisk.book.holdings import Book
from cdsrisk.market.changes import QUOTED, SHRUNK, UNROLLED, QuoteChanges, quote_changes
from cdsrisk.market.history import History
from cdsrisk.settings import Settings

FEWEST_WEEKS = 26

_WEEKDAYS = 5


@dataclass(frozen=True, eq=False)
class WeeklyMoves:
    fridays: Dates
    """The end of each move's second week."""
    ratios: Floats
    """Shaped (curve, tenor, week). A missing move is the nearest tenor's, else the median of the curves'."""
    weeks: Bools
    """Shaped (position, week): the position's scenarios."""
    borrowed: Bools
    """Shaped (position, week): the tenor nearest its maturity had no move of its own."""
    rolled: Floats
    """By position: the share of that tenor's variance that is in weeks with a roll whose step is unknown."""


@dataclass(frozen=True, eq=False)
class _Weeks:
    """Shaped (curve, tenor, week). Levels are multiples of the last quote before the week."""

    first: int
    """The row of the first Monday."""
    mean: Floats
    """NaN without a quote."""
    close: Floats
    unrolled: Bools


# A backtest reads each week a hundred times.
_WEEKS: WeakKeyDictionary[QuoteChanges, _Weeks] = WeakKeyDictionary()


def weekly_ratios(history: History, book: Book, settings: Settings) -> tuple[Dates, Floats, Bools]:
    """The Fridays; the ratios as (curve, tenor, week); and which of them may hold the step of a roll.

    A week's premium is taken over that of the last earlier week with a quote, between like maturities.
    """
    count, friday = (
        settings.var.window_weeks,
        np.busday_offset(book.as_of, 0, roll="backward", weekmask="Fri"),
    )
    last = history.row(friday)
    first = last + 1 - _WEEKDAYS * count
    daily = quote_changes(history, first, last, 1, relative=True)
    weeks = _WEEKS.get(daily) or _WEEKS.setdefault(daily, _by_week(daily, first, settings))
    start = (first - weeks.first) // _WEEKDAYS
    cells = book.curves[:, None], book.tenor_columns, slice(start, start + count)
    premium, close, unrolled = weeks.mean[cells], weeks.close[cells], weeks.unrolled[cells]
    if settings.creditmetrics.premiums == "close":
        premium = close + 0 * premium
    behind = premium / close
    gaps = np.isnan(behind).any(axis=2)
    latest = np.maximum.accumulate(np.where(np.isnan(behind[gaps]), 0, np.arange(count)), axis=1)
    behind[gaps] = np.take_along_axis(behind[gaps], latest, axis=1)
    fridays = friday - np.arange(count - 1)[::-1] * np.timedelta64(7, "D")
    return fridays, premium[..., 1:] / behind[..., :-1], unrolled[..., 1:] | unrolled[..., :-1]


def _by_week(daily: QuoteChanges, monday: int, settings: Settings) -> _Weeks:
    skipped = (monday - daily.first) % _WEEKDAYS
    count = (daily.changes.shape[1] - skipped) // _WEEKDAYS
    # A move across a long gap comes scaled down to a day's, and here it stands for a week's.
    restored = np.sqrt(min(_WEEKDAYS, settings.market.max_quote_age_days + 1))
    shape = (len(daily.changes), count, daily.changes.shape[2])
    logs, total, quotes, bits = np.zeros(shape), np.zeros(shape), np.zeros(shape), np.zeros(shape, np.uint8)
    for day in range(skipped, skipped + _WEEKDAYS):
        changes, marks = (table[:, day::_WEEKDAYS][:, :count] for table in (daily.changes, daily.marks))
        logs += np.where(np.isnan(changes), 0, np.where(marks & SHRUNK, restored * changes, changes))
        total += (marks & QUOTED) * np.exp(logs)
        quotes += marks & QUOTED
        bits |= marks
    tables = total / np.where(quotes > 0, quotes, np.nan), np.exp(logs), (bits & UNROLLED) > 0
    mean, close, unrolled = (table.swapaxes(1, 2).copy() for table in tables)
    return _Weeks(daily.first + skipped, mean, close, unrolled)


def nearest_tenor(book: Book, curves: Ints, years: Floats) -> Ints:
    """For each curve, the quoted tenor nearest to a term."""
    distance = np.where(np.isnan(book.spreads[curves]), np.inf, np.abs(book.nodes - years[:, None]))
    return distance.argmin(axis=1) if len(curves) else curves


def weekly_moves(history: History, book: Book, settings: Settings) -> WeeklyMoves:
    fridays, own, unrolled = weekly_ratios(history, book, settings)
    held, seen = book.positions, ~np.isnan(own)
    curve = held.curve[held.priced]
    has, weeks = np.zeros((2, len(held), len(fridays)), dtype=bool)
    nearest = curve, nearest_tenor(book, curve, held.years[held.priced])
    has[held.priced], rolled = seen[nearest], np.zeros(len(held))
    if unrolled.any():
        squares = np.where(seen, np.square(own - 1), 0)
        rolled[held.priced] = ((squares * unrolled).sum(axis=2) / np.maximum(squares.sum(axis=2), 1e-300))[
            nearest
        ]
    weeks[held.priced] = seen.any(axis=1)[curve]
    # Other tenors make up a position's history only where its own is too short.
    weeks = np.where(has.sum(axis=1, keepdims=True) >= FEWEST_WEEKS, has, weeks)
    return WeeklyMoves(fridays, _filled(own, book), weeks, ~has, rolled)


def _filled(own: Floats, book: Book) -> Floats:
    if not (np.isnan(own).any(axis=2) & book.needed).any():
        return own
    ratios = own.copy(order="C")
    for tenor, node in enumerate(book.nodes):
        curve, week = np.nonzero(np.isnan(own[:, tenor]) & book.needed[:, tenor, None])
        for other in np.argsort(np.abs(book.nodes - node), kind="stable")[1:]:
            ratios[curve, tenor, week] = own[curve, other, week]
            missing = np.isnan(ratios[curve, tenor, week])
            curve, week = curve[missing], week[missing]
    gaps = np.isnan(ratios) & book.needed[:, :, None]
    # A week in which nothing was quoted is nobody's scenario, so any ratio will do.
    typical, wanted = np.ones(own.shape[2]), gaps.any(axis=(0, 1)) & ~np.isnan(own).all(axis=(0, 1))
    if wanted.any():
        typical[wanted] = np.nanmedian(own[:, :, wanted], axis=(0, 1))
    return np.where(gaps, typical, ratios)
