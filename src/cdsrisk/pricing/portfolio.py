"""Many contracts, each on one of many curves, valued in many scenarios of those curves' quotes.

Whatever depends on the contracts alone is worked out once, so that each revaluation goes straight to work.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from cdsrisk.arrays import Bools, Floats, Ints
from cdsrisk.pricing.calendars import WEEKENDS, Calendar
from cdsrisk.pricing.compiled import kernel
from cdsrisk.pricing.dates import CURVE_YEAR
from cdsrisk.pricing.discount import DiscountCurve
from cdsrisk.pricing.flat import flat_value
from cdsrisk.pricing.kernels import Trades, fit_hazards, value_trades
from cdsrisk.pricing.lanes import FITTED
from cdsrisk.pricing.near import value_near
from cdsrisk.pricing.segments import Timeline, build_timeline, starting_on


@dataclass(frozen=True, eq=False)
class Contracts:
    """Contracts in one currency. Times are years from the trade date."""

    trade_date: np.datetime64
    discount: DiscountCurve
    nodes: Floats
    """The maturity of each tenor."""
    quoted: Bools
    """Shaped (curve, tenor)."""
    row: Ints
    """Where in the result each contract's value goes."""
    curve: Ints
    years: Floats
    notional: Floats
    """Positive for bought protection."""
    coupon: Floats
    calendar: Calendar = WEEKENDS
    start: Floats | None = None
    """The first day of protection, where it is after the step-in date. An earlier default cancels."""

    @property
    def start_days(self) -> Floats:
        """1 for a contract that is running. One that would start too late keeps its last two days."""
        if self.start is None:
            return np.ones(len(self.years))
        days: Floats = np.minimum(np.rint(self.start * CURVE_YEAR), np.rint(self.years * CURVE_YEAR) - 1)
        return np.fmax(days, 1)


class Pricer(Protocol):
    def value(
        self, spreads: Floats, recovery: Floats, rate_shift: float, values: Floats, adjusted: Bools
    ) -> None:
        """Fill the contracts' rows of `values` and `adjusted` from `spreads[curve, tenor, scenario]`."""


def surrounding_tenors(nodes: Floats, quoted: Bools, years: Floats) -> tuple[Ints, Ints]:
    """The nearest of `quoted[contract, tenor]` on each side of each maturity. One row may serve them all.

    They are the same tenor where the maturity is on a node, before the first or after the last.
    """
    each = np.broadcast_to(quoted, (len(years), len(nodes))).copy()
    return _surrounding(nodes.astype(float), each, years.astype(float))


@kernel()
def _surrounding(nodes: Floats, quoted: Bools, years: Floats) -> tuple[Ints, Ints]:
    count = len(nodes)
    lowers, uppers = np.empty(len(years), np.int64), np.empty(len(years), np.int64)
    for contract, term in enumerate(years):
        lower, upper = -1, count
        for tenor in range(count):
            lower = tenor if quoted[contract, tenor] & (nodes[tenor] <= term) else lower
            upper = min(upper, tenor) if quoted[contract, tenor] & (nodes[tenor] >= term) else upper
        lowers[contract], uppers[contract] = upper if lower < 0 else lower, lower if upper == count else upper
    return lowers, uppers


class FlatPricer:
    """The flat formula, at the spread interpolated to each maturity and the zero rate to it.

    A contract that starts forward is one to its maturity less one to its start.
    """

    def __init__(self, contracts: Contracts) -> None:
        self._contracts = contracts
        nodes, years = contracts.nodes, contracts.years
        self._lower, self._upper = surrounding_tenors(nodes, contracts.quoted[contracts.curve], years)
        gap = nodes[self._upper] - nodes[self._lower]
        self._weight = np.divide(years - nodes[self._lower], gap, out=np.zeros_like(gap), where=gap > 0)
        self._rate = contracts.discount.zero_rate(years)
        self._before_start = None
        if (forward := contracts.start_days > 1).any():
            terms = {
                name: getattr(contracts, name)[forward] for name in ("row", "curve", "notional", "coupon")
            }
            waits = (contracts.start_days[forward] - 1) / CURVE_YEAR
            self._before_start = FlatPricer(replace(contracts, years=waits, start=None, **terms))

    def value(
        self, spreads: Floats, recovery: Floats, rate_shift: float, values: Floats, adjusted: Bools
    ) -> None:
        values[self._contracts.row] = self._values(spreads, recovery, rate_shift)
        if (before := self._before_start) is not None:
            values[before._contracts.row] -= before._values(spreads, recovery, rate_shift)

    def _values(self, spreads: Floats, recovery: Floats, rate_shift: float) -> Floats:
        held = self._contracts
        lower, upper = spreads[held.curve, self._lower], spreads[held.curve, self._upper]
        return held.notional[:, None] * flat_value(
            lower + self._weight[:, None] * (upper - lower),
            held.coupon[:, None],
            recovery[held.curve, None],
            self._rate[:, None] + rate_shift,
            held.years[:, None],
        )


class IsdaPricer:
    """The standard model. Each curve is bootstrapped only as far as its longest contract."""

    def __init__(self, contracts: Contracts) -> None:
        self._contracts = contracts
        nodes, quoted, curve = contracts.nodes, contracts.quoted, contracts.curve
        _, self._covering = surrounding_tenors(nodes, quoted[curve], contracts.years)
        furthest = np.full(len(quoted), -1)
        np.maximum.at(furthest, curve, self._covering)
        self._used = quoted & (np.arange(len(nodes)) <= furthest[:, None])
        self._node_days = np.rint(nodes * CURVE_YEAR)
        days, starts = np.rint(contracts.years * CURVE_YEAR), contracts.start_days
        self._trades = {start: _trades(contracts, days, starts == start) for start in np.unique(starts)}
        self._starts_forward = np.bincount(curve[starts > 1], minlength=len(quoted)) > 0
        self._last_day = max(days.max(), self._node_days[-1])

    def value(
        self, spreads: Floats, recovery: Floats, rate_shift: float, values: Floats, adjusted: Bools
    ) -> None:
        held = self._contracts
        discount = held.discount.shifted(rate_shift) if rate_shift else held.discount
        timeline = build_timeline(held.trade_date, self._last_day, discount, held.calendar)
        loss, far = 1 - recovery, self._starts_forward
        if (running := self._trades.get(1)) is not None:
            far = far | value_near(timeline, self._node_days, self._used, spreads, loss, running, values)
        if far.any():
            self._value_far(far, timeline, spreads[far], loss[far], values, adjusted)

    def _value_far(
        self, far: Bools, timeline: Timeline, spreads: Floats, loss: Floats, values: Floats, adjusted: Bools
    ) -> None:
        """Fill in what `value_near` has left, from the spreads and losses of the curves concerned."""
        held, used, place, width = self._contracts, self._used[far], np.cumsum(far) - 1, spreads.shape[2]
        losses = np.repeat(loss[:, None], width, axis=1)
        hazards, outcomes = fit_hazards(
            timeline, self._node_days, used, spreads, losses, np.zeros((1, 1, width))
        )
        for start, trades in self._trades.items():
            own = np.flatnonzero(far[trades.curve])
            curve, rows, found = place[trades.curve[own]], trades.row[own], np.empty((len(own), width))
            terms = trades.on_default[own] * loss[curve], trades.premium[own], np.arange(len(own))
            some = Trades(curve, trades.maturity[own], trades.maturity_days, *terms)
            value_trades(starting_on(timeline, start), self._node_days, used, hazards, some, found)
            values[rows] = found if start > 1 else np.where(np.isnan(values[rows]), found, values[rows])
        if outcomes.any():
            so_far, own = (
                np.logical_or.accumulate(outcomes != FITTED, axis=1),
                np.flatnonzero(far[held.curve]),
            )
            adjusted[held.row[own]] = so_far[place[held.curve[own]], self._covering[own]]


def _trades(contracts: Contracts, days: Floats, chosen: Bools) -> Trades:
    order = np.lexsort((days, contracts.curve))
    order = order[chosen[order]]
    distinct, maturity = np.unique(days[order], return_inverse=True)
    notional = contracts.notional[order]
    premium = notional * contracts.coupon[order]
    return Trades(contracts.curve[order], maturity, distinct, notional, premium, contracts.row[order])
