"""Quoted spread to upfront and back. By convention each trade has a flat hazard curve of its own."""

import numpy as np
from numpy.typing import ArrayLike

from cdsrisk.arrays import Dates, Floats
from cdsrisk.pricing import checks
from cdsrisk.pricing.dates import Day, as_day, days_between, live_maturities
from cdsrisk.pricing.discount import DiscountCurve
from cdsrisk.pricing.isda import settlement_discount, unit_legs
from cdsrisk.pricing.kernels import fit_hazards
from cdsrisk.pricing.lanes import FITTED
from cdsrisk.pricing.segments import build_timeline


def upfront_from_spread(
    trade_date: Day,
    maturity: ArrayLike,
    coupon: ArrayLike,
    spread: ArrayLike,
    recovery: ArrayLike,
    discount: DiscountCurve,
) -> Floats:
    """The clean upfront that the buyer pays at cash settlement, as a fraction of notional.

    Arguments broadcast. The result is NaN where the spread is NaN, or no hazard rate gives it.
    """
    day, spreads = as_day(trade_date, "trade_date"), checks.as_floats(spread, "spread")
    coupons = checks.not_negative(coupon, "coupon")
    ends, recoveries = live_maturities(day, maturity), checks.recoveries(recovery)
    checks.common_shape(maturity=ends, coupon=coupons, spread=spreads, recovery=recoveries)
    protection, annuity = _flat_legs(day, ends, spreads, np.zeros(()), recoveries, discount)
    return (protection - coupons * annuity) / settlement_discount(day, discount)


def spread_from_upfront(
    trade_date: Day,
    maturity: ArrayLike,
    coupon: ArrayLike,
    upfront: ArrayLike,
    recovery: ArrayLike,
    discount: DiscountCurve,
) -> Floats:
    """The quoted spread, as a fraction a year: the inverse of `upfront_from_spread`.

    The result is NaN where no hazard rate gives the upfront: it is above the loss on default, or the seller
    pays more than all the coupons are worth.
    """
    day, upfronts = as_day(trade_date, "trade_date"), checks.as_floats(upfront, "upfront")
    coupons = checks.not_negative(coupon, "coupon")
    ends, recoveries = live_maturities(day, maturity), checks.recoveries(recovery)
    checks.common_shape(maturity=ends, coupon=coupons, upfront=upfronts, recovery=recoveries)
    values = upfronts * settlement_discount(day, discount)
    protection, annuity = _flat_legs(day, ends, coupons, values, recoveries, discount)
    return protection / annuity


def _flat_legs(
    day: np.datetime64,
    ends: Dates,
    coupons: Floats,
    values: Floats,
    recovery: Floats,
    discount: DiscountCurve,
) -> tuple[Floats, Floats]:
    """Both legs at the one hazard rate that gives each contract its value."""
    ends, coupons, values, losses = np.broadcast_arrays(ends, coupons, values, 1 - recovery)
    protection, annuity = np.empty(ends.shape), np.empty(ends.shape)
    timeline = build_timeline(day, ends, discount)
    for end in np.unique(ends)[:, None]:
        rows = np.asarray(ends == end[0])
        hazards, outcomes = fit_hazards(
            timeline,
            days_between(day, end).astype(np.float64),
            np.ones((1, 1), dtype=bool),
            coupons[rows][None, None],
            losses[rows][None],
            values[rows],
        )
        hazards[outcomes != FITTED] = np.nan
        on_default, premium = unit_legs(day, end, hazards[0].T, end, discount)
        protection[rows], annuity[rows] = losses[rows] * on_default[:, 0], premium[:, 0]
    return protection, annuity
