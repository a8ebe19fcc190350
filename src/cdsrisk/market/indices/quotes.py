"""An index's own curve, from its quotes in one or many scenarios."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cdsrisk.arrays import Floats, Ints
from cdsrisk.market.indices.catalog import Index
from cdsrisk.pricing import Calendar, DiscountCurve, spread_from_upfront, upfront_from_spread
from cdsrisk.pricing.conversion import par_spreads
from cdsrisk.pricing.curve_arrays import fit_curves, unit_legs
from cdsrisk.pricing.segments import Timeline, build_timeline

_HIGHEST_SPREAD = 10.0
_BUMP = 1e-6


def usual_coupon(index: Index, spread: float) -> float:
    """The index's own, else the standard one that is nearer to a spread."""
    return index.coupon if not np.isnan(index.coupon) else 0.01 if spread < 0.03 else 0.05


@dataclass(frozen=True, eq=False)
class IndexQuotes:
    """Tables are shaped (node, scenario)."""

    date: np.datetime64
    node_days: Ints
    """To each quoted maturity, rising."""
    spreads: Floats
    conventional: bool
    """They are quoted spreads, each of which stands for an upfront. Otherwise they are par spreads."""
    coupon: float
    recovery: float
    discount: DiscountCurve
    calendar: Calendar

    @cached_property
    def par(self) -> Floats:
        """The par spreads of the one curve that marks each contract at its own quote."""
        if not self.conventional or len(self.node_days) == 1:
            return self.spreads
        coupons, recovery = np.full(self.spreads.T.shape, self.coupon), self._recoveries
        maturities = self.date + self.node_days
        return par_spreads(
            self.date, maturities, self.spreads.T, coupons, recovery, self.discount, self.calendar
        ).T

    @cached_property
    def hazards(self) -> Floats:
        """The rate up to each node. The last runs on."""
        maturities = self.date + self.node_days
        return fit_curves(self.date, maturities, self.par.T, self._recoveries, self.discount, self.calendar)[
            0
        ].T

    @cached_property
    def upfronts(self) -> Floats:
        """Clean, at cash settlement, and on the surviving notional."""
        timeline = self.timeline(0)
        on_default, annuity = unit_legs(timeline, self.node_days, self.hazards.T, self.node_days)
        return ((1 - self.recovery) * on_default - self.coupon * annuity).T / timeline.settlement_discount

    def quoted_spreads(self, upfronts: Floats) -> Floats:
        """Those that stand for an upfront to each node; the lowest or highest spread where none does."""
        terms = (self.date, self.date + self.node_days, self.coupon, upfronts, self.recovery, self.discount)
        spreads = spread_from_upfront(*terms, calendar=self.calendar)
        return np.where(np.isnan(spreads), np.where(upfronts > 0, _HIGHEST_SPREAD, 0.0), spreads)

    def survivors_shares(self, weight: float, payout: float) -> Floats:
        """By node: the effect of a relative move in the survivors' spread, over that of one in the quote.

        The quote is theirs at a `weight`, and a `payout` besides. A quote too low for that gives 1.
        """
        if weight < _BUMP:
            return np.zeros(len(self.node_days))
        upfronts = self.upfronts[:, 0]
        spreads = np.array([self.quoted_spreads(u) for u in ((upfronts - payout) / weight, upfronts)])
        terms = (
            self.date,
            self.date + self.node_days,
            self.coupon,
            np.array([spreads * (1 + _BUMP), spreads]),
        )
        higher, now = upfront_from_spread(*terms, self.recovery, self.discount, calendar=self.calendar)
        theirs, whole = higher - now
        shares: Floats = np.divide(weight * theirs, whole, out=np.ones(len(whole)), where=theirs * whole > 0)
        return shares

    def timeline(self, last_day: float) -> Timeline:
        return build_timeline(self.date, max(last_day, self.node_days[-1]), self.discount, self.calendar)

    @property
    def _recoveries(self) -> Floats:
        return np.full(self.spreads.shape[1], self.recovery)
