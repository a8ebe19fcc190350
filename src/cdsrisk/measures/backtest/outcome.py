"""What a book made over a period: its positions at the closing spreads, with time held still."""

from dataclasses import dataclass

import numpy as np

from cdsrisk.arrays import Bools, Floats, Labels
from cdsrisk.book.holdings import Book
from cdsrisk.book.scopes import Scopes
from cdsrisk.market.closes import read_closes
from cdsrisk.market.history import History
from cdsrisk.market_risk.changes import fill_tenors
from cdsrisk.measures.market_var.coverage import by_position
from cdsrisk.settings import Settings


@dataclass(frozen=True, eq=False)
class Outcome:
    """By position."""

    pnl: Floats
    """0 for one that is not priced, or whose curve has no change over the period."""
    closed: Bools
    """The quote nearest its maturity has a close at both ends of the period, or the name defaulted."""
    shut: Bools
    """The period is one day, which was a holiday on which that quote was not made."""
    defaulted: Bools
    notional: Floats
    """Gross."""

    def of_rows(self, scopes: Scopes, included: Bools) -> tuple[Floats, Labels, Bools]:
        """Each row's P/L, its status, and whether it lacks a close for some of its positions.

        A sum counts if at least half of its notional has a close. Otherwise one late quote would void a
        large book's test, or a few early ones would pass it.
        """
        gross = self.notional * included
        columns = (self.pnl * included, gross, gross * self.closed, gross * self.shut, gross * ~self.closed)
        pnl, notional, closed, shut, unclosed = scopes.add(np.column_stack(columns)).T
        counts = (closed > 0) & (2 * closed >= notional)
        status = np.where(counts, "ok", np.where(2 * shut > notional, "holiday", "no_close")).astype(object)
        return np.where(counts, pnl, np.nan), status, counts & (unclosed > 0)


def outcome_of(
    history: History, book: Book, end: np.datetime64, one_day: bool, settings: Settings
) -> Outcome:
    held, rows = book.positions, (history.row(book.as_of), history.row(end))
    closes, quoted = read_closes(history, *rows, book.curves[:, None], book.tenor_columns, settings)
    growth = closes[..., -1] / closes[..., 0]
    known = ~np.isnan(growth)
    shut = known & ~quoted[..., -1] & one_day
    filled = np.nan_to_num(fill_tenors(growth[..., None], book.tenor_years)[..., 0], nan=1.0)
    spreads = np.where(known, closes[..., -1], book.spreads * filled)
    defaulted = held.priced & (history.ratings.last_default(end, held.entity) > book.as_of)
    pnl = np.where(defaulted, held.jump_to_default, book.pnl(spreads[..., None]).pnl[:, 0])
    distance = np.where(book.depends, np.abs(book.nodes - held.years[:, None]), np.inf)
    nearest = book.depends & (distance == distance.min(axis=1, keepdims=True, initial=np.inf))
    closed, on_holiday = ((by_position(book, mask) & nearest).any(axis=1) for mask in (known & ~shut, shut))
    return Outcome(pnl, closed | defaulted, on_holiday & ~defaulted, defaulted, np.abs(held.notional))
