"""Quoted spread to upfront and back. By convention each trade has a flat hazard curve of its own."""

import numpy as np
from numpy.typing import ArrayLike

from cdsrisk.arrays import Floats
from cdsrisk.pricing import checks
from cdsrisk.pricing.curve_arrays import unit_legs
from cdsrisk.pricing.dates import Day, as_day, days_between, live_maturities
from cdsrisk.pricing.discount import DiscountCurve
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
    spreads, coupons = checks.as_floats(spread, "spread"), checks.not_negative(coupon, "coupon")
    checks.common_shape(
        maturity=np.asarray(maturity), coupon=coupons, spread=spreads, recovery=np.asarray(recovery)
    )
    protection, annuity = _flat_legs(trade_date, maturity, spreads, np.zeros(()), recovery, discount)
    return protection - coupons * annuity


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
    upfronts, coupons = checks.as_floats(upfront, "upfront"), checks.not_negative(coupon, "coupon")
    checks.common_shape(
        maturity=np.asarray(maturity), coupon=coupons, upfront=upfronts, recovery=np.asarray(recovery)
    )
    protection, annuity = _flat_legs(trade_date, maturity, coupons, upfronts, recovery, discount)
    return protection / np.where(annuity > 0, annuity, np.nan)


def _flat_legs(
    trade_date: Day,
    maturity: ArrayLike,
    coupons: Floats,
    upfronts: Floats,
    recovery: ArrayLike,
    discount: DiscountCurve,
) -> tuple[Floats, Floats]:
    """Both legs at cash settlement, at the one hazard rate that gives each contract its upfront."""
    day = as_day(trade_date, "trade_date")
    days, losses = days_between(day, live_maturities(day, maturity)), 1 - checks.recoveries(recovery)
    days, coupons, upfronts, losses = np.broadcast_arrays(days, coupons, upfronts, losses)
    timeline, used = build_timeline(day, days.max(initial=0), discount), np.ones((1, 1), dtype=bool)
    protection, annuity = np.empty(days.shape), np.empty(days.shape)
    for node in np.unique(days)[:, None]:
        rows = np.asarray(days == node[0])
        values = upfronts[rows] * timeline.settlement_discount
        hazards, outcomes = fit_hazards(
            timeline, node.astype(np.float64), used, coupons[rows][None, None], losses[rows][None], values
        )
        hazards[outcomes != FITTED] = np.nan
        on_default, premium = unit_legs(timeline, node, hazards[0].T, node)
        protection[rows], annuity[rows] = losses[rows] * on_default[:, 0], premium[:, 0]
    return protection / timeline.settlement_discount, annuity / timeline.settlement_discount
