"""The ISDA standard model over arrays: many curves and many trades in one call, with no global date."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cdsrisk.arrays import Bools, Dates, Floats, Labels
from cdsrisk.errors import ModelError
from cdsrisk.pricing import checks
from cdsrisk.pricing.dates import (
    COUPON_YEAR,
    Day,
    as_dates,
    as_day,
    cash_settlement_date,
    days_accrued,
    days_between,
    live_maturities,
    standard_maturities,
    years_between,
)
from cdsrisk.pricing.discount import DiscountCurve
from cdsrisk.pricing.kernels import Trades, fit_hazards, value_trades
from cdsrisk.pricing.lanes import FITTED
from cdsrisk.pricing.segments import build_timeline

NegativeHazard: TypeAlias = Literal["zero", "reject"]

STATUSES = {
    "zero": np.array(["ok", "negative_hazard_zeroed", "unreachable_quote_capped"], dtype=object),
    "reject": np.array(["ok", "negative_hazard", "unreachable_quote"], dtype=object),
}
"""For each policy, the name of each outcome of a fit."""


@dataclass(frozen=True, eq=False)
class HazardCurves:
    """Piecewise constant hazard rates on shared nodes, as `bootstrap` returns them."""

    trade_date: np.datetime64
    maturities: Dates
    """The nodes."""
    hazards: Floats
    """Shaped (curve, node): the rate a year up to each node. The last runs on. NaN if there is no curve."""
    recovery: Floats
    """For each curve."""
    discount: DiscountCurve
    negative_hazard: NegativeHazard
    _outcomes: NDArray[np.int8]

    @property
    def adjusted(self) -> Bools:
        """Shaped as `hazards`: no hazard rate reprices the quote."""
        adjusted: Bools = self._outcomes != FITTED
        return adjusted

    @property
    def status(self) -> Labels:
        """For each curve: `ok`, `no_quotes`, or the policy's name for the first quote that did not fit."""
        first = first_misfit(self._outcomes)
        empty = (first == FITTED) & np.isnan(self.hazards[:, 0])
        return np.where(empty, "no_quotes", STATUSES[self.negative_hazard][first])

    def survival(self, dates: ArrayLike) -> Floats:
        """The probability of no default by the end of each date, shaped (curve, date)."""
        ends = years_between(self.trade_date, as_dates(dates, "dates").ravel())
        return survival_to(years_between(self.trade_date, self.maturities), self.hazards, ends)


@dataclass(frozen=True, eq=False)
class Prices:
    """For the buyer of protection on a notional of 1. Arrays are shaped (curve, trade)."""

    protection: Floats
    """The protection leg, discounted to the trade date."""
    annuity: Floats
    """The clean risky annuity in years, discounted to the trade date."""
    coupon: Floats
    accrued: Floats
    """The premium accrued by the step-in date."""
    settlement_discount: float
    """The discount factor to cash settlement."""

    @property
    def value(self) -> Floats:
        """The clean value on the trade date."""
        return self.protection - self.coupon * self.annuity

    @property
    def par_spread(self) -> Floats:
        return self.protection / self.annuity

    @property
    def upfront(self) -> Floats:
        """The clean value at cash settlement. The clean price is 100 (1 - upfront)."""
        return self.value / self.settlement_discount

    @property
    def cash_settlement(self) -> Floats:
        """What the buyer pays three weekdays after the trade: the upfront less the accrued premium."""
        return self.upfront - self.accrued


def bootstrap(
    trade_date: Day,
    tenors: Sequence[str],
    spreads: ArrayLike,
    recovery: ArrayLike,
    discount: DiscountCurve,
    *,
    negative_hazard: NegativeHazard = "zero",
) -> HazardCurves:
    """Fit a hazard curve to each row of par `spreads[curve, tenor]`, given as fractions a year.

    NaN means that a tenor is not quoted. `recovery` is one number, or one for each curve. A quote may be too
    low for any hazard rate, given the shorter ones, or too high. Under `zero` its segment takes the nearest
    rate; under `reject` the curve is NaN. Either way `status` says so, and the other curves are unaffected.
    """
    day, maturities = as_day(trade_date, "trade_date"), standard_maturities(trade_date, tenors)
    quotes = np.atleast_2d(checks.as_floats(spreads, "spreads"))
    recoveries = checks.recoveries(recovery)
    if quotes.ndim != 2 or quotes.shape[1] != len(tenors) or not len(tenors):
        raise ModelError(
            f"spreads are shaped {quotes.shape}. Give a column for each of {len(tenors)} tenors."
        )
    if recoveries.shape not in ((), (1,), (len(quotes),)):
        raise ModelError(f"Give one recovery, or one for each of the {len(quotes)} curves.")
    if negative_hazard not in STATUSES:
        raise ModelError(f"negative_hazard must be 'zero' or 'reject', not {negative_hazard!r}.")
    checks.require(~((quotes < 0) | (quotes == np.inf)), quotes, "spreads must be finite and at least 0")
    lengths = np.diff(maturities, prepend=day).astype(np.int64)
    if (lengths <= 0).any():
        node = int(np.argmax(lengths <= 0))
        raise ModelError(
            f"The tenor {tenors[node]} ends on {maturities[node]}, which is not after the trade date and the "
            "tenors before it. List tenors shortest first, and leave out any that repeat or have expired."
        )
    recoveries = np.broadcast_to(recoveries, len(quotes))
    fit = fit_ragged if np.isnan(quotes).any() else _fit_complete
    hazards, outcomes = fit(day, maturities, quotes, recoveries, discount)
    if negative_hazard == "reject":
        hazards[outcomes.any(axis=1)] = np.nan
    return HazardCurves(day, maturities, hazards, recoveries, discount, negative_hazard, outcomes)


def price(curves: HazardCurves, maturities: ArrayLike, coupons: ArrayLike) -> Prices:
    """Every trade on every curve. `coupons` are fractions a year, and broadcast against (curve, trade)."""
    day, ends = curves.trade_date, np.atleast_1d(live_maturities(curves.trade_date, maturities))
    rates = checks.not_negative(coupons, "coupons")
    if ends.ndim != 1:
        raise ModelError("maturities must be one date, or a list with one for each trade.")
    protection, annuity = unit_legs(day, curves.maturities, curves.hazards, ends, curves.discount)
    shape = checks.common_shape(curves_by_maturities=annuity, coupons=rates)
    return Prices(
        protection=np.broadcast_to((1 - curves.recovery)[:, None] * protection, shape),
        annuity=np.broadcast_to(annuity, shape),
        coupon=np.broadcast_to(rates, shape),
        accrued=np.broadcast_to(rates * days_accrued(day, ends) / COUPON_YEAR, shape),
        settlement_discount=settlement_discount(day, curves.discount),
    )


def settlement_discount(trade_date: np.datetime64, discount: DiscountCurve) -> float:
    return float(discount.discount(years_between(trade_date, cash_settlement_date(trade_date))))


def fit_ragged(
    trade_date: np.datetime64, maturities: Dates, spreads: Floats, recovery: Floats, discount: DiscountCurve
) -> tuple[Floats, NDArray[np.int8]]:
    """Hazard rates and outcomes, shaped as `spreads[curve, node]`, in which NaN means no quote."""
    quoted = ~np.isnan(spreads)
    hazards, outcomes = fit_hazards(
        build_timeline(trade_date, maturities, discount),
        days_between(trade_date, maturities).astype(np.float64),
        np.ascontiguousarray(quoted),
        np.array(spreads[:, :, None], order="C"),
        1 - recovery[:, None],
        np.zeros(1),
    )
    return fill_segments(hazards[:, :, 0], quoted), outcomes[:, :, 0]


def _fit_complete(
    trade_date: np.datetime64, maturities: Dates, spreads: Floats, recovery: Floats, discount: DiscountCurve
) -> tuple[Floats, NDArray[np.int8]]:
    """As `fit_ragged` where every node is quoted, so that the curves can be lanes of one another."""
    hazards, outcomes = fit_hazards(
        build_timeline(trade_date, maturities, discount),
        days_between(trade_date, maturities).astype(np.float64),
        np.ones((1, len(maturities)), dtype=bool),
        np.array(spreads.T[None], order="C"),
        1 - recovery[None],
        np.zeros(len(spreads)),
    )
    return hazards[0].T, outcomes[0].T


def fill_segments(hazards: Floats, quoted: Bools) -> Floats:
    """Give a node without a quote the rate of the segment that it lies in, so that curves share nodes."""
    filled = np.where(quoted, hazards, np.nan)
    for ordered in (filled[:, ::-1], filled):
        for node in range(1, ordered.shape[1]):
            np.copyto(ordered[:, node], ordered[:, node - 1], where=np.isnan(ordered[:, node]))
    return filled


def unit_legs(
    trade_date: np.datetime64, nodes: Dates, hazards: Floats, maturities: Dates, discount: DiscountCurve
) -> tuple[Floats, Floats]:
    """The values of 1 paid on default and of a clean premium of 1, shaped (curve, maturity)."""
    days, which = np.unique(days_between(trade_date, maturities), return_inverse=True)
    # Each maturity is valued twice: once with the default payment alone, and once with the premium alone.
    both = np.arange(2 * len(days))
    is_annuity = (both % 2).astype(np.float64)
    trades = Trades(
        np.zeros_like(both), both // 2, days.astype(np.float64), 1 - is_annuity, -is_annuity, both
    )
    values = np.empty((len(both), len(hazards)))
    value_trades(
        build_timeline(trade_date, maturities, discount),
        days_between(trade_date, nodes).astype(np.float64),
        np.ones((1, len(nodes)), dtype=bool),
        np.require(hazards.T[None], np.float64, ["C", "W"]),
        trades,
        values,
    )
    return values[2 * which].T, values[2 * which + 1].T


def first_misfit(outcomes: NDArray[np.int8]) -> NDArray[np.int8]:
    """For each row of `outcomes[curve, node]`, the first that is not `FITTED`, if there is one."""
    first = np.full(len(outcomes), FITTED, dtype=np.int8)
    for outcome in outcomes.T[::-1]:
        np.copyto(first, outcome, where=outcome != FITTED)
    return first


def survival_to(nodes: Floats, hazards: Floats, years: Floats) -> Floats:
    """Survival to each time, shaped (curve, time), given `hazards[curve, node]` up to nodes in years."""
    cumulative, start = np.zeros((len(hazards), len(years))), np.zeros((len(hazards), 1))
    # A segment is added whole, so that nodes which only other curves need cannot change the rounding.
    for node in range(len(nodes)):
        rate = hazards[:, node, None]
        last = node == len(nodes) - 1
        end = np.inf if last else np.where(rate == hazards[:, node + 1, None], start, nodes[node])
        cumulative += rate * np.clip(years - start, 0, end - start)
        start = start if last else np.asarray(end)
    return np.exp(-cumulative)
