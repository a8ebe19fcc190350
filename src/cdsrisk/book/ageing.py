"""A book on a later date, in a market that has not moved."""

from dataclasses import replace

import numpy as np

from cdsrisk.arrays import Floats
from cdsrisk.book.holdings import Book
from cdsrisk.market.curves import market_curves
from cdsrisk.market.discounting import discount_curve
from cdsrisk.market.history import History
from cdsrisk.pricing.calendars import Calendar
from cdsrisk.pricing.curve_arrays import unit_legs
from cdsrisk.pricing.dates import CURVE_YEAR, years_between
from cdsrisk.pricing.segments import build_timeline
from cdsrisk.settings import Settings


def aged_values(history: History, book: Book, date: np.datetime64, settings: Settings) -> Floats:
    """Each position's value on the date, with hazard and zero rates held as functions of the time left.

    It is 0 for a position that has matured by then, and NaN for one that is not priced.
    """
    held = book.positions
    running = held.priced & (held.maturity > date)
    positions = replace(
        held, years=years_between(date, held.maturity), curve=np.where(running, held.curve, -1)
    )
    spreads = book.spreads
    if settings.market.pricer == "isda" and running.any():
        spreads = _par_spreads(history, book, date, settings)
    values, _ = replace(book, as_of=date, positions=positions, spreads=spreads).values(spreads[:, :, None])
    return np.where(held.priced, values[:, 0], np.nan)


def _par_spreads(history: History, book: Book, date: np.datetime64, settings: Settings) -> Floats:
    """The quotes that would give the book's hazard rates on the date, with each node as far off."""
    hazards = market_curves(history, book.as_of, book.curves, settings, last_marks=True).hazards
    days = np.rint(book.nodes * CURVE_YEAR).astype(np.int64)
    # Tenors that share a maturity share a node, whose rate is that of the first.
    nodes, first, node = np.unique(
        np.maximum(days, days[days > 0].min()), return_index=True, return_inverse=True
    )
    first = np.maximum(first, np.argmax(days > 0))
    spreads, currencies = book.spreads.copy(), history.currency[book.curves]
    # An index's quotes are for its own maturities, and each already stands for a flat hazard rate.
    rolling = history.rolling[book.curves]
    for currency in set(currencies[rolling]):
        own = rolling & (currencies == currency)
        discount = discount_curve(history, book.as_of, currency, settings)
        timeline = build_timeline(date, nodes[-1], discount, Calendar.of(currency))
        protection, annuity = unit_legs(timeline, nodes, hazards[own][:, first], nodes)
        spreads[own] = (1 - book.recovery[own, None]) * (protection / annuity)[:, node]
    return np.where(np.isnan(book.spreads), np.nan, spreads)
