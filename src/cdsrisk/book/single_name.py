"""The credit default swap on one name."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Floats
from cdsrisk.book.instrument import Instrument, Scenarios
from cdsrisk.market.history import BASIS_POINT, History
from cdsrisk.pricing.dates import COUPON_YEAR, days_accrued
from cdsrisk.pricing.portfolio import Contracts, FlatPricer, IsdaPricer, Pricer, surrounding_tenors


class SingleName(Instrument):
    is_swap = True

    @classmethod
    def claims(cls, history: History, positions: pd.DataFrame) -> Bools:
        return np.ones(len(positions), dtype=bool)

    def depends(self) -> Bools:
        depends = super().depends()
        if self.book.market.pricer == "flat":
            lower, _ = surrounding_tenors(self.book.nodes, depends, self.held.years)
            depends &= np.arange(depends.shape[1]) >= lower[:, None]
        return depends

    def value(self, scenarios: Scenarios, values: Floats, adjusted: Bools) -> None:
        for pricer in self._pricers:
            pricer.value(scenarios.spreads, scenarios.recovery, scenarios.rate_shift, values, adjusted)

    def on_default(self, recovery: Floats) -> Floats:
        return self.held.notional * (1 - recovery)

    def figures(self) -> dict[str, Floats]:
        book, held = self.book, self.held
        protection = self._unit_value(coupon=0.0)
        annuity = protection - self._unit_value(coupon=1.0)
        days = days_accrued(book.as_of, held.maturity) if book.market.pricer == "isda" else 0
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
                pricers.append(pricer(Contracts(book.as_of, discount, book.nodes, quoted, *terms)))
        return pricers
