"""The market scenarios of CreditMetrics: ratios of premiums in consecutive weeks."""

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from cdsrisk.arrays import Bools, Dates, Floats, Ints
from cdsrisk.book.holdings import Book, Shocks
from cdsrisk.market import changes as market_changes
from cdsrisk.market.changes import QUOTED, SHRUNK, UNROLLED, QuoteChanges, quote_changes
from cdsrisk.market.history import History
from cdsrisk.pricing import elementary, packs
from cdsrisk.pricing.compiled import kernel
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
    """Shaped (curve, tenor, week)."""

    first: int
    """The row of the first Monday."""
    quoted: Bools
    ratios: Floats
    unrolled: Bools


# A backtest reads each week a hundred times.
_WEEKS: WeakKeyDictionary[QuoteChanges, dict[bool, _Weeks]] = WeakKeyDictionary()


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
    known, closes = _WEEKS.setdefault(daily, {}), settings.creditmetrics.premiums == "close"
    weeks = known.get(closes) or known.setdefault(closes, _by_week(daily, first, closes, settings))
    start = (first - weeks.first) // _WEEKDAYS
    cells = book.curves[:, None], book.tenor_columns, slice(start + 1, start + count)
    ratios = weeks.ratios[cells]
    # The first week with a quote has no ratio, so that none depends on what came before the window.
    curve, tenor = np.nonzero(~weeks.quoted[cells[0], cells[1], start])
    ratios[
        curve, tenor, weeks.quoted[book.curves[curve], book.tenor_columns[tenor], cells[2]].argmax(axis=1)
    ] = np.nan
    fridays = friday - np.arange(count - 1)[::-1] * np.timedelta64(7, "D")
    return fridays, ratios, weeks.unrolled[cells]


def _by_week(daily: QuoteChanges, monday: int, closes: bool, settings: Settings) -> _Weeks:
    skipped = (monday - daily.first) % _WEEKDAYS
    # A move across a long gap comes scaled down to a day's, and here it stands for a week's.
    restored = np.sqrt(min(_WEEKDAYS, settings.market.max_quote_age_days + 1))
    ratios, bits = _premium_ratios(daily.changes, daily.marks, skipped, restored, closes)
    # A roll within a week is partly in that week's average, and partly in the next.
    unrolled = bits & UNROLLED > 0
    unrolled[..., 1:] |= unrolled[..., :-1].copy()
    return _Weeks(daily.first + skipped, bits & QUOTED > 0, ratios, unrolled)


@kernel(market_changes, elementary, packs)
def _premium_ratios(
    changes: Floats, marks: NDArray[np.uint8], monday: int, restored: float, closes: bool
) -> tuple[Floats, NDArray[np.uint8]]:
    """Each whole week's premium over the one before, and the marks of all its days."""
    curves, tenors, days = changes.shape
    shape, growth = (curves, tenors, (days - monday) // _WEEKDAYS), np.empty(days)
    ratios, bits = np.empty(shape), np.zeros(shape, np.uint8)
    for curve, tenor in np.ndindex(curves, tenors):
        own, marked, before = changes[curve, tenor], marks[curve, tenor], np.nan
        for day in range(days):
            change = own[day] * (restored if marked[day] & SHRUNK else 1.0)
            growth[day] = elementary.exp(0.0 if math.isnan(change) else change)
        for week in range(shape[2]):
            # Premiums and levels are multiples of the last quote before the week.
            level, total, quotes = 1.0, 0.0, 0
            for day in range(monday + week * _WEEKDAYS, monday + (week + 1) * _WEEKDAYS):
                level *= growth[day]
                total, quotes = total + (marked[day] & QUOTED) * level, quotes + (marked[day] & QUOTED)
                bits[curve, tenor, week] |= marked[day]
            premium = (level if closes else total / quotes) if quotes else np.nan
            ratios[curve, tenor, week], before = premium / before, premium / level if quotes else before
    return ratios, bits


def factor_moves(book: Book, fridays: Dates, settings: Settings) -> tuple[Shocks, Bools]:
    """The weekly changes of the instruments' own factors, and the positions with one that has too few."""
    weeks = np.append(fridays[0] - np.timedelta64(7, "D"), fridays)
    averaged = 1 if settings.creditmetrics.premiums == "close" else _WEEKDAYS
    days = np.busday_offset(weeks[:, None], -np.arange(averaged))
    shocks, held_still = {}, np.zeros(len(book.positions), dtype=bool)
    for factor, positions in book.factors.items():
        if np.count_nonzero(np.diff(np.searchsorted(factor.dates, weeks, side="right"))) < FEWEST_WEEKS:
            held_still |= positions
        else:
            shocks[factor] = np.nan_to_num(np.diff(factor.on(days).mean(axis=1)))
    return shocks, held_still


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
        shares = (squares * unrolled).sum(axis=2) / np.maximum(squares.sum(axis=2), np.finfo(float).tiny)
        rolled[held.priced] = shares[nearest]
    weeks[held.priced] = np.asarray(seen.any(axis=1))[curve]
    # Other tenors make up a position's history only where its own is too short.
    weeks = np.where(has.sum(axis=1, keepdims=True) >= FEWEST_WEEKS, has, weeks)
    return WeeklyMoves(fridays, _filled(own, book), weeks, ~has, rolled)


def _filled(own: Floats, book: Book) -> Floats:
    missing = np.isnan(own)
    # A week in which nothing was quoted is nobody's scenario, so any ratio will do.
    quoted = ~missing.all(axis=(0, 1))
    ratios, gaps = own.copy(order="C"), missing & book.needed[:, :, None] & quoted
    ratios[:, :, ~quoted] = 1
    for tenor in np.flatnonzero(gaps.any(axis=(0, 2))):
        curve, week = np.nonzero(gaps[:, tenor])
        for other in np.argsort(np.abs(book.nodes - book.nodes[tenor]), kind="stable")[1:]:
            ratios[curve, tenor, week] = own[curve, other, week]
            still = missing[curve, other, week]
            curve, week = curve[still], week[still]
    gaps &= np.isnan(ratios)
    if (wanted := gaps.any(axis=(0, 1))).any():
        typical = np.ones(own.shape[2])
        typical[wanted] = np.nanmedian(own[:, :, wanted], axis=(0, 1))
        np.copyto(ratios, typical, where=gaps)
    return ratios
