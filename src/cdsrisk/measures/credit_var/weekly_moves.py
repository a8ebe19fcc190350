"""The market scenarios of CreditMetrics: ratios of premiums in consecutive weeks."""

from dataclasses import dataclass

import numpy as np

from cdsrisk.arrays import Bools, Dates, Floats, Ints
from cdsrisk.book.holdings import Book
from cdsrisk.market.history import History
from cdsrisk.measures.premiums import weekly_averages
from cdsrisk.settings import Settings

FEWEST_WEEKS = 26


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


def weekly_ratios(history: History, book: Book, settings: Settings) -> tuple[Dates, Floats]:
    """The Fridays, and the ratios as (curve, tenor, week); NaN where either week has no quote."""
    closes = settings.creditmetrics.premiums == "close"
    fridays, premiums = weekly_averages(history, book.as_of, settings.var.window_weeks, book.curves, closes)
    premiums = premiums[:, :, book.tenor_columns]
    return fridays[1:], np.moveaxis(premiums[1:] / premiums[:-1], 0, -1)


def nearest_tenor(book: Book, curves: Ints, years: Floats) -> Ints:
    """For each curve, the quoted tenor nearest to a term."""
    distance = np.where(np.isnan(book.spreads[curves]), np.inf, np.abs(book.nodes - years[:, None]))
    return distance.argmin(axis=1) if len(curves) else curves


def weekly_moves(history: History, book: Book, settings: Settings) -> WeeklyMoves:
    fridays, own = weekly_ratios(history, book, settings)
    held, seen = book.positions, ~np.isnan(own)
    curve = held.curve[held.priced]
    has, weeks = np.zeros((2, len(held), len(fridays)), dtype=bool)
    has[held.priced] = seen[curve, nearest_tenor(book, curve, held.years[held.priced])]
    weeks[held.priced] = seen[curve].any(axis=1)
    # Other tenors make up a position's history only where its own is too short.
    weeks = np.where(has.sum(axis=1, keepdims=True) >= FEWEST_WEEKS, has, weeks)
    return WeeklyMoves(fridays, _filled(own, book), weeks, ~has)


def _filled(own: Floats, book: Book) -> Floats:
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
