"""The credit default swap on one name."""

from functools import cached_property

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Floats
from cdsrisk.book.instrument import Instrument, Scenarios
from cdsrisk.book.listing import Listing
from cdsrisk.book.swap import extrapolated_share, swap_figures
from cdsrisk.market.history import History
from cdsrisk.pricing.calendars import Calendar
from cdsrisk.pricing.dates import years_between
from cdsrisk.pricing.portfolio import Contracts, FlatPricer, IsdaPricer, Pricer, surrounding_tenors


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
        nodes = np.where(np.isnan(self.book.spreads[self.held.curve]), np.nan, self.book.nodes)
        ends = np.nanmin(nodes, axis=1), np.nanmax(nodes, axis=1)
        return {"extrapolated": extrapolated_share(self.held.years, *ends)}

    def figures(self) -> dict[str, Floats]:
        return swap_figures(self)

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
