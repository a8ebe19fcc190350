"""Many contracts, each on one of many curves, valued in many scenarios of those curves' quotes.

Whatever depends on the contracts alone is worked out once, so that each revaluation goes straight to work.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cdsrisk.arrays import Bools, Floats, Ints
from cdsrisk.pricing.dates import CURVE_YEAR
from cdsrisk.pricing.discount import DiscountCurve
from cdsrisk.pricing.flat import flat_value
from cdsrisk.pricing.kernels import Trades, fit_hazards, value_trades
from cdsrisk.pricing.lanes import FITTED
from cdsrisk.pricing.segments import build_timeline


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


class Pricer(Protocol):
    def value(
        self, spreads: Floats, recovery: Floats, rate_shift: float, values: Floats, adjusted: Bools
    ) -> None:
        """Fill the contracts' rows of `values` and `adjusted` from `spreads[curve, tenor, scenario]`."""


def surrounding_tenors(nodes: Floats, quoted: Bools, years: Floats) -> tuple[Ints, Ints]:
    """The nearest of `quoted[contract, tenor]` on each side of each maturity.

    They are the same tenor where the maturity is on a node, before the first or after the last.
    """
    count = len(nodes)
    lower = np.where(quoted & (nodes <= years[:, None]), np.arange(count), -1).max(axis=1, initial=-1)
    upper = np.where(quoted & (nodes >= years[:, None]), np.arange(count), count).min(axis=1, initial=count)
    return np.where(lower < 0, upper, lower), np.where(upper == count, lower, upper)


class FlatPricer:
    """The flat formula, at the spread interpolated to each maturity and the zero rate to it."""

    def __init__(self, contracts: Contracts) -> None:
        self._contracts = contracts
        nodes, years = contracts.nodes, contracts.years
        self._lower, self._upper = surrounding_tenors(nodes, contracts.quoted[contracts.curve], years)
        gap = nodes[self._upper] - nodes[self._lower]
        self._weight = np.divide(years - nodes[self._lower], gap, out=np.zeros_like(gap), where=gap > 0)
        self._rate = contracts.discount.zero_rate(years)

    def value(
        self, spreads: Floats, recovery: Floats, rate_shift: float, values: Floats, adjusted: Bools
    ) -> None:
        held = self._contracts
        lower, upper = spreads[held.curve, self._lower], spreads[held.curve, self._upper]
        values[held.row] = held.notional[:, None] * flat_value(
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
        days, maturity = np.unique(np.rint(contracts.years * CURVE_YEAR), return_inverse=True)
        order = np.lexsort((maturity, curve))
        notional = contracts.notional[order]
        self._trades = Trades(
            curve[order],
            maturity[order],
            days,
            notional,
            notional * contracts.coupon[order],
            contracts.row[order],
        )
        self._last_day = max(days[-1], self._node_days[-1])
        self._timeline = build_timeline(contracts.trade_date, self._last_day, contracts.discount)

    def value(
        self, spreads: Floats, recovery: Floats, rate_shift: float, values: Floats, adjusted: Bools
    ) -> None:
        held, timeline, scenarios = self._contracts, self._timeline, spreads.shape[2]
        if rate_shift:
            timeline = build_timeline(held.trade_date, self._last_day, held.discount.shifted(rate_shift))
        loss = 1 - recovery
        losses = np.repeat(loss[:, None], scenarios, axis=1)
        hazards, outcomes = fit_hazards(
            timeline, self._node_days, self._used, spreads, losses, np.zeros(scenarios)
        )
        trades = self._trades._replace(on_default=self._trades.on_default * loss[self._trades.curve])
        value_trades(timeline, self._node_days, self._used, hazards, trades, values)
        if outcomes.any():
            so_far = outcomes != FITTED
            for node in range(1, so_far.shape[1]):
                so_far[:, node] |= so_far[:, node - 1]
            adjusted[held.row] = so_far[held.curve, self._covering]
