"""Risk factors other than spreads: their changes over a window, and what they do to a book."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cdsrisk.arrays import Bools, Dates, Floats, Ints
from cdsrisk.book.holdings import Book, Shocks
from cdsrisk.book.rate_risk import ir01_by_tenor
from cdsrisk.market.closes import LONGEST_CLOSURE, weekdays
from cdsrisk.market.discounting import fx_factor, rate_factors
from cdsrisk.market.factors import Factor
from cdsrisk.market.history import BASIS_POINT, History
from cdsrisk.market_risk import Changes, Method
from cdsrisk.measures.market_var.peers import FEWEST_CHANGES
from cdsrisk.settings import Settings

_BUMP = 1e-4
_ALL = slice(None)


@dataclass(frozen=True, eq=False)
class BookFactors:
    """The factors that move in a book's scenarios. Those with too short a history are left out."""

    book: Book
    own: list[Factor]
    """Those that the instruments bring."""
    rates: Mapping[str, list[Factor]]
    """By currency, as is the next."""
    fx: Mapping[str, Factor]
    held_still: Bools
    """By position: one of its factors is left out."""

    @cached_property
    def every(self) -> list[Factor]:
        return [*self.own, *(factor for curve in self.rates.values() for factor in curve), *self.fx.values()]

    def shocks(self, method: Method, dates: Dates, daily: Bools, period: Bools, days: int) -> Shocks:
        """The method's scenarios of each factor, from the days of the window that the masks keep."""
        shocks: dict[Factor, Floats] = {}
        for relative in {factor.relative for factor in self.every}:
            alike = [factor for factor in self.every if factor.relative == relative]
            steps, spans = (_changes(alike, dates, *use) for use in ((daily, 1), (period, days)))
            found = np.nan_to_num(method.shocks(Changes(steps, spans, days, relative)))
            shocks.update(zip(alike, found, strict=True))
        return shocks

    def rates_pnl(self, shocks: Shocks, rows: Ints | slice = _ALL) -> Floats:
        """Shaped (position, scenario). A CDS is all but linear in interest rates."""
        currency, ir01 = self.book.positions.currency[rows], self._ir01[rows]
        pnl = np.zeros((len(currency), len(next(iter(shocks.values())))))
        for code, curve in self.rates.items():
            pnl[currency == code] = ir01[currency == code] @ [shocks[f] / BASIS_POINT for f in curve]
        return pnl

    def with_fx(self, shocks: Shocks, pnl: Floats, linear: bool, rows: Ints | slice = _ALL) -> Floats:
        """Some positions' P/L with what exchange rates add to it in a sum, stated at today's rate."""
        if not self.fx or not shocks:
            return pnl
        held, whole = self.book.positions, pnl.copy()
        for code, factor in self.fx.items():
            own = (held.curve[rows] >= 0) & (held.currency[rows] == code)
            value = held.value[rows][own, None]
            whole[own] += value * shocks[factor] if linear else (value + pnl[own]) * np.expm1(shocks[factor])
        return whole

    @cached_property
    def _ir01(self) -> Floats:
        return ir01_by_tenor(self.book)


def find_factors(history: History, book: Book, length: int, settings: Settings) -> BookFactors:
    last, held, wanted = history.row(book.as_of), book.positions, settings.var.factors
    dates, still = weekdays(history, last - length, last), np.zeros(len(held), dtype=bool)

    def known(factors: list[Factor], positions: Bools) -> bool:
        levels = factors[0].dates if factors else dates[:0]
        enough = np.count_nonzero((levels >= dates[0]) & (levels <= dates[-1])) > FEWEST_CHANGES
        still[positions & held.priced] |= not enough
        return bool(enough)

    own = [factor for factor, positions in book.factors.items() if known([factor], positions)]
    rates: dict[str, list[Factor]] = {}
    fx: dict[str, Factor] = {}
    for code in book.discounts:
        if "rates" in wanted:
            curve = rate_factors(history, code, dates[0], dates[-1])
            rates |= {code: curve} if known(curve, held.currency == code) else {}
        if "fx" in wanted and (factor := fx_factor(history, code)):
            fx |= {code: factor} if known([factor], (held.currency == code) & ~np.isnan(held.fx)) else {}
    return BookFactors(book, own, rates, fx, still)


def linear_pnl(book: Book, shocks: Shocks) -> Floats:
    """The instruments' own factors' shocks times the sensitivities to them, shaped (position, scenario)."""
    factors = [factor for factor in book.factors if factor in shocks]
    bumps = _BUMP * np.hstack([np.eye(len(factors)), -np.eye(len(factors))])
    today = np.repeat(book.spreads[:, :, None], 2 * len(factors), axis=2)
    up, down = np.split(book.values(today, shocks=dict(zip(factors, bumps, strict=True)))[0], 2, axis=1)
    pnl: Floats = (up - down) / (2 * _BUMP) @ np.array([shocks[factor] for factor in factors])
    return pnl


def _changes(factors: list[Factor], dates: Dates, used: Bools, days: int) -> Floats:
    """0 before a factor's history starts. A move on a day that is not used counts on the next that is."""
    ends = dates[used]
    starts = np.busday_offset(ends, -days)
    if days == 1:
        near = np.busday_count(ends[:-1], ends[1:]) <= LONGEST_CLOSURE
        starts[1:][near] = ends[:-1][near]
    changes = np.full((len(factors), len(dates)), np.nan)
    changes[:, used] = np.nan_to_num([factor.change(starts, ends) for factor in factors])
    return changes
