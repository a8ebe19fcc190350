"""What some positions are worth at a close, also where they have no quotes for it."""

from collections.abc import Container
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Floats, Labels
from cdsrisk.book.cash import Earned
from cdsrisk.book.holdings import Book, price_listing
from cdsrisk.book.kinds import INSTRUMENTS
from cdsrisk.book.listing import Listing
from cdsrisk.book.positions import list_positions
from cdsrisk.market.discounting import fx_rate
from cdsrisk.market.history import History
from cdsrisk.market.quotes import quoted_days_before
from cdsrisk.settings import Settings


@dataclass(frozen=True, eq=False)
class Marks:
    """Some positions at a close. A name whose quotes have stopped is marked on its last ones."""

    held: Listing
    book: Book
    """Of those that have not ended."""

    @classmethod
    def of(cls, history: History, date: np.datetime64, held: Listing, settings: Settings) -> "Marks":
        return cls(held, price_listing(history, date, held.still_open(), settings, last_marks=True))

    @property
    def date(self) -> np.datetime64:
        return self.book.as_of

    @property
    def value(self) -> Floats:
        """0 for a position that has ended, and NaN for one that has no mark."""
        return self.spread_out(self.book.positions.value, ended=0.0)

    def spread_out(self, by_live: Floats, ended: float = np.nan) -> Floats:
        """Figures of the book's positions, as figures of all."""
        figures = np.full(len(self.held), ended)
        figures[~self.held.ended] = by_live
        return figures

    def still_open(self) -> "Marks":
        return Marks(self.held.still_open(), self.book)


def open_positions(history: History, date: np.datetime64, settings: Settings) -> Marks:
    listing = list_positions(history, date, settings)
    return Marks.of(history, date, listing.still_open(), settings)


def carried_to(history: History, opening: Marks, date: np.datetime64, settings: Settings) -> Marks:
    """The same positions at a later close, as if none had been traded."""
    listing = list_positions(history, date, settings, opening.date)
    if len(listing) > len(opening.held):
        listing = listing.take(among(listing.id, set(opening.held.id)))
    return Marks.of(history, date, listing, settings)


def among(names: Labels, wanted: Container[str]) -> Bools:
    return np.array([name in wanted for name in names.tolist()], dtype=bool)


def earned(history: History, held: Listing, date: np.datetime64, settings: Settings) -> dict[str, Floats]:
    """Each field of `Earned`, for positions of all kinds."""
    amounts = {field.name: np.zeros(len(held)) for field in fields(Earned)}
    for kind in np.unique(held.kind):
        own = held.kind == kind
        found = INSTRUMENTS[kind].earned(history, held if own.all() else held.take(own), date, settings)
        for name, values in amounts.items():
            values[own] = getattr(found, name)
    return amounts


def exchange_rates(history: History, date: np.datetime64, currencies: Labels) -> Floats:
    codes, distinct = pd.factorize(currencies)
    rates: Floats = np.array([fx_rate(history, date, code) for code in distinct], dtype=np.float64)[codes]
    return rates


def last_marks(
    history: History, held: Listing, date: np.datetime64, settings: Settings
) -> tuple[Floats, Floats]:
    """The value and the exchange rate at each position's last mark before the date; else NaN.

    It serves those that even old quotes cannot price, such as one whose curve is rejected.
    """
    values, rates = np.full((2, len(held)), np.nan)
    wanted = {name: row for row, name in enumerate(held.id.tolist())}
    for day in quoted_days_before(history, date):
        listing = list_positions(history, day, settings)
        listing = listing.take(among(listing.id, wanted) & ~listing.ended & (listing.status != "no_quotes"))
        if not len(listing):
            break
        then = Marks.of(history, day, listing, settings).book.positions
        rows = np.array([wanted[name] for name in then.id])
        values[rows], rates[rows] = then.value * held.notional[rows] / then.notional, then.fx
        wanted = {name: wanted[name] for name in then.id[np.isnan(then.value)]}
        if not wanted:
            break
    return values, rates
