"""An index as the sum of its members. Figures are for the buyer, on a surviving notional of 1."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from cdsrisk.arrays import Floats
from cdsrisk.errors import ModelError
from cdsrisk.pricing import checks
from cdsrisk.pricing.calendars import WEEKENDS, Calendar
from cdsrisk.pricing.dates import COUPON_YEAR, Day, as_day, coupon_days, days_between, live_maturities
from cdsrisk.pricing.isda import HazardCurves, Prices, price
from cdsrisk.pricing.segments import build_timeline
from cdsrisk.pricing.skew import scale_hazards


def intrinsic_value(
    members: HazardCurves, maturities: ArrayLike, coupon: float, weights: ArrayLike | None = None
) -> Prices:
    """What the surviving members are worth at the index's coupon, as `Prices` by maturity.

    Weights count in proportion, and are equal by default. `par_spread` is then the intrinsic spread.
    """
    shares, each = _shares(members, weights), price(members, maturities, coupon)
    legs = shares @ each.protection, shares @ each.annuity
    return Prices(*legs, each.coupon[0], each.accrued[0], each.settlement_discount)


def adjust_for_skew(
    members: HazardCurves,
    maturities: ArrayLike,
    coupon: float,
    upfronts: ArrayLike,
    weights: ArrayLike | None = None,
) -> tuple[HazardCurves, Floats]:
    """The members' curves, scaled so that their intrinsic upfronts are the index's; and the scales.

    All forward hazard rates up to each maturity, from the one before, take one scale. The last runs on.
    """
    day, shares = members.trade_date, _shares(members, weights)
    days = days_between(day, np.atleast_1d(live_maturities(day, maturities)))
    targets = np.atleast_1d(checks.finite(upfronts, "upfronts"))
    if days.ndim != 1 or targets.shape != days.shape or (np.diff(days) <= 0).any():
        raise ModelError("List the index's maturities shortest first, and give one upfront for each.")
    nodes = days_between(day, members.maturities)
    timeline = build_timeline(day, max(days[-1], nodes[-1]), members.discount, members.calendar)
    terms = (1 - members.recovery, shares, days, float(checks.not_negative(coupon, "coupon")))
    scaled = scale_hazards(timeline, nodes, members.hazards[:, :, None], *terms, targets[:, None])
    checks.require(
        scaled.fitted[:, 0], targets, "Each upfront must be one that scaling the members can reach"
    )
    outcomes = members._outcomes[:, np.minimum(nodes.searchsorted(scaled.node_days), len(nodes) - 1)]
    curves = replace(
        members, maturities=day + scaled.node_days, hazards=scaled.hazards[:, :, 0], _outcomes=outcomes
    )
    return curves, scaled.scales[:, 0]


def credit_event_cash(
    event_date: Day, auction_date: Day, final_price: float, coupon: float, calendar: Calendar = WEEKENDS
) -> tuple[float, float]:
    """What the buyer receives when an auction settles, three business days after it: payout, and premium.

    Both are fractions of the affected notional, and `final_price` is a fraction of par. Premium is owed
    through the event date. The excess of a later coupon is rebated, and without one the accrued is due.
    """
    event, auction = as_day(event_date, "event_date"), as_day(auction_date, "auction_date")
    if auction < event:
        raise ModelError(f"The auction on {auction} is before the event on {event}.")
    recovery = checks.not_negative(final_price, "final_price")
    checks.require(recovery <= 1, recovery, "final_price must be a fraction of par")
    settlement = calendar.after(auction, 3)
    paid_until = settlement + (past := coupon_days(settlement, 1, calendar))[past < 0][-1]
    rebate = checks.not_negative(coupon, "coupon") * days_between(event + 1, paid_until) / COUPON_YEAR
    return float(1 - recovery), float(rebate)


def _shares(members: HazardCurves, weights: ArrayLike | None) -> Floats:
    count = len(members.recovery)
    given = np.ones(count) if weights is None else checks.not_negative(weights, "weights")
    if given.shape != (count,) or not given.sum() > 0:
        raise ModelError(f"Give a weight for each of the {count} members, and some above 0.")
    if np.isnan(members.hazards).any():
        row = np.isnan(members.hazards).any(axis=1).argmax()
        raise ModelError(f"The member in row {row} has no curve ({members.status[row]}). Leave it out.")
    shares: Floats = given / given.sum()
    return shares
