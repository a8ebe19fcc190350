"""The credit default swap on one name."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Floats
from cdsrisk.book.instrument import Instrument, Scenarios
from cdsrisk.book.listing import Listing
from cdsrisk.market.history import BASIS_POINT, History
from cdsrisk.pricing.calendars import Calendar
from cdsrisk.pricing.dates import COUPON_YEAR, days_accrued, years_between
from cdsrisk.pricing.portfolio import Contracts, FlatPricer, IsdaPricer, Pricer, surrounding_tenors

_SAME_TERM = 0.01
"""In years. The flat pricer counts a tenor in whole years, and a position in days."""


class SingleName(Instrument):
    name = "single_name"
    is_swap = True

    @classmethod
    def claims(cls, history: History, positions: pd.DataFrame) -> Bools:
        return np.ones(len(positions), dtype=bool)

    def depends(self) -> Bools:
        depends = super().depends()
        if self.book.market.pricer == "flat":
            lower, _ = surrounding_tenors(self.book.nodes, depends, self.held.years)
            depends &= (
                np.arange(depends.shape[1]) >= np.where(np.isnat(self.held.effective), lower, 0)[:, None]
            )
        return depends

    def value(self, scenarios: Scenarios, values: Floats, adjusted: Bools) -> None:
        for pricer in self._pricers:
            pricer.value(scenarios.spreads, scenarios.recovery, scenarios.rate_shift, values, adjusted)

    @classmethod
    def on_default(cls, held: Listing, recovery: Floats, date: np.datetime64) -> Floats:
        """A default before its protection starts cancels a forward contract."""
        return np.where(held.effective > date + 1, 0.0, held.notional * (1 - recovery))

    def flagged(self) -> dict[str, Floats]:
        """How far its life lies from the nearest end of its curve, where it is outside the quoted ones."""
        years, quoted = self.held.years, ~np.isnan(self.book.spreads[self.held.curve])
        shortest = np.where(quoted, self.book.nodes, np.inf).min(axis=1)
        nearest = np.clip(years, shortest, np.where(quoted, self.book.nodes, 0).max(axis=1))
        outside = 1 - np.minimum(years, nearest) / np.maximum(years, nearest)
        return {"extrapolated": np.where(abs(years - nearest) > _SAME_TERM, outside, 0.0)}

    def figures(self) -> dict[str, Floats]:
        book, held = self.book, self.held
        protection = self._unit_value(coupon=0.0)
        annuity = protection - self._unit_value(coupon=1.0)
        days = np.zeros(len(held), dtype=np.int64)
        for currency in book.discounts if book.market.pricer == "isda" else ():
            running = (held.currency == currency) & ~(held.effective > book.as_of + 1)
            days[running] = days_accrued(book.as_of, held.maturity[running], Calendar.of(currency))
        par_spread = np.divide(protection, annuity, out=np.full(len(held), np.nan), where=annuity > 0)
        return {
            "par_spread_bp": par_spread / BASIS_POINT,
            "accrued": 0.0 - held.notional * held.coupon * days / COUPON_YEAR,
            "rpv01": annuity,
        }

    def _unit_value(self, coupon: float) -> Floats:
        """The value of each position if it bought a notional of 1 at this coupon."""
        book, ones = self.book, np.ones(len(self.book.positions))
        unit = replace(book, positions=replace(book.positions, notional=ones, coupon=coupon * ones))
        values, adjusted = np.zeros((len(ones), 1)), np.zeros((len(ones), 1), dtype=bool)
        today = Scenarios(np.array(book.spreads[:, :, None], order="C"), book.recovery, 0.0)
        SingleName(unit, self.rows).value(today, values, adjusted)
        own: Floats = values[self.rows, 0]
        return own

    @cached_property
    def _pricers(self) -> list[Pricer]:
        book, held, quoted = self.book, self.held, ~np.isnan(self.book.spreads)
        pricer = FlatPricer if book.market.pricer == "flat" else IsdaPricer
        pricers: list[Pricer] = []
        for currency, discount in book.discounts.items():
            if len(own := np.flatnonzero(held.currency == currency)):
                terms = (
                    self.rows[own],
                    held.curve[own],
                    held.years[own],
                    held.notional[own],
                    held.coupon[own],
                )
                start = years_between(book.as_of, held.effective[own])
                contracts = Contracts(
                    book.as_of, discount, book.nodes, quoted, *terms, Calendar.of(currency), start
                )
                pricers.append(pricer(contracts))
        return pricers
