"""Quoted spread to upfront and back. By convention each trade has a flat hazard curve of its own."""

import numpy as np
from numpy.typing import ArrayLike

from cdsrisk.arrays import Dates, Floats, Ints
from cdsrisk.pricing import checks
from cdsrisk.pricing.calendars import WEEKENDS, Calendar
from cdsrisk.pricing.curve_arrays import fit_curves, unit_legs
from cdsrisk.pricing.dates import Day, as_day, days_between, live_maturities, start_days
from cdsrisk.pricing.discount import DiscountCurve
from cdsrisk.pricing.kernels import fit_hazards
from cdsrisk.pricing.lanes import FITTED
from cdsrisk.pricing.segments import Timeline, build_timeline, starting_on

_TRIAL_HAZARDS = np.append(0, np.geomspace(1e-3, 10, 400))
_BISECTIONS = 52


def upfront_from_spread(
    trade_date: Day,
    maturity: ArrayLike,
    coupon: ArrayLike,
    spread: ArrayLike,
    recovery: ArrayLike,
    discount: DiscountCurve,
    *,
    calendar: Calendar = WEEKENDS,
    effective_date: ArrayLike | None = None,
) -> Floats:
    """The clean upfront that the buyer pays at cash settlement, as a fraction of notional.

    Arguments broadcast. The result is NaN where the spread is NaN, or no hazard rate gives it. For a forward
    start, the spread is that of a contract to the same maturity which starts now.
    """
    day, spreads = as_day(trade_date, "trade_date"), checks.as_floats(spread, "spread")
    starts, ends, coupons, losses, spreads = _terms(
        day, effective_date, maturity, coupon, recovery, spread=spreads
    )
    timeline, upfronts = build_timeline(day, ends.max(initial=0), discount, calendar), np.empty(ends.shape)
    for start, end in _distinct(starts, ends):
        rows = (starts == start) & (ends == end)
        hazards = flat_hazards(timeline, end, spreads[rows], losses[rows], np.zeros(rows.sum()))
        protection, annuity = flat_legs(starting_on(timeline, start), end, hazards)
        upfronts[rows] = losses[rows] * protection - coupons[rows] * annuity
    return upfronts[()]


def spread_from_upfront(
    trade_date: Day,
    maturity: ArrayLike,
    coupon: ArrayLike,
    upfront: ArrayLike,
    recovery: ArrayLike,
    discount: DiscountCurve,
    *,
    calendar: Calendar = WEEKENDS,
    effective_date: ArrayLike | None = None,
) -> Floats:
    """The quoted spread, as a fraction a year: the inverse of `upfront_from_spread`.

    The result is NaN where no hazard rate gives the upfront: it is above the loss on default, or the seller
    pays more than all the coupons are worth. Of two spreads that fit a forward start, it is the lower.
    """
    day, paid = as_day(trade_date, "trade_date"), checks.as_floats(upfront, "upfront")
    starts, ends, coupons, losses, paid = _terms(
        day, effective_date, maturity, coupon, recovery, upfront=paid
    )
    timeline, spreads = build_timeline(day, ends.max(initial=0), discount, calendar), np.empty(ends.shape)
    for start, end in _distinct(starts, ends):
        rows = (starts == start) & (ends == end)
        solve = flat_hazards if start == 1 else _forward_hazards
        hazards = solve(starting_on(timeline, start), end, coupons[rows], losses[rows], paid[rows])
        protection, annuity = flat_legs(timeline, end, hazards)
        spreads[rows] = losses[rows] * protection / np.where(annuity > 0, annuity, np.nan)
    return spreads[()]


def par_spreads(
    trade_date: np.datetime64,
    maturities: Dates,
    spreads: Floats,
    coupons: Floats,
    recovery: Floats,
    discount: DiscountCurve,
    calendar: Calendar = WEEKENDS,
    quoting_recovery: Floats | None = None,
) -> Floats:
    """The par spreads of the hazard curves that mark each of `spreads[curve, tenor]` at its own quote.

    A spread is a quoted one where `coupons[curve, tenor]` has its coupon, and else a par spread. It stands
    for its upfront at `quoting_recovery[curve]`, by default the curve's own. NaN is no quote. A quote that no
    hazard rate fits gives a par spread that none fits. One that has expired, or that shares its maturity with
    a longer tenor's, comes back as it is.
    """
    days, result = days_between(trade_date, maturities), spreads.copy()
    usable = ~np.isnan(spreads) & (days > 0)
    for tenor in np.flatnonzero(days[:-1] == days[1:]):
        usable[:, tenor] &= ~usable[:, tenor + 1 :][:, days[tenor + 1 :] == days[tenor]].any(axis=1)
    quoted = usable & ~np.isnan(coupons)
    quoting_recovery = recovery if quoting_recovery is None else quoting_recovery
    # On a curve of one quote, which is flat, the two conventions agree.
    curves = quoted.any(axis=1) & ((usable.sum(axis=1) > 1) | (quoting_recovery != recovery))
    if not curves.any():
        return result
    tenors = usable[curves].any(axis=0)
    cells = np.ix_(curves, tenors)
    given, quoted, days = np.where(usable, spreads, np.nan)[cells], quoted[cells], days[tenors]
    running, upfronts = np.where(quoted, coupons[cells], given), np.zeros(given.shape)
    timeline = build_timeline(trade_date, days[-1], discount, calendar)
    for tenor in np.flatnonzero(quoted.any(axis=0)):
        rows = quoted[:, tenor]
        losses = 1 - quoting_recovery[curves][rows]
        hazards = flat_hazards(timeline, days[tenor], given[rows, tenor], losses, np.zeros(len(losses)))
        protection, annuity = flat_legs(timeline, days[tenor], hazards)
        upfronts[rows, tenor] = losses * protection - running[rows, tenor] * annuity
    running[np.isnan(upfronts)] = np.nan
    hazards, _ = fit_curves(
        trade_date, maturities[tenors], running, recovery[curves], discount, calendar, upfronts
    )
    _, annuity = unit_legs(timeline, days, hazards, days)
    par = running + upfronts * timeline.settlement_discount / np.where(annuity > 0, annuity, np.nan)
    result[cells] = np.where(quoted & (par > 0), par, spreads[cells])
    return result


def flat_hazards(timeline: Timeline, end: int, coupons: Floats, losses: Floats, upfronts: Floats) -> Floats:
    """The one hazard rate at which each contract to the day `end` is worth its upfront; NaN if none."""
    hazards, outcomes = fit_hazards(
        timeline,
        np.array([end], dtype=np.float64),
        np.ones((1, 1), dtype=bool),
        np.array(coupons, ndmin=3),
        np.array(losses, ndmin=2),
        np.array(upfronts * timeline.settlement_discount, ndmin=3),
    )
    return np.where(outcomes[0, 0] == FITTED, hazards[0, 0], np.nan)


def flat_legs(timeline: Timeline, end: int, hazards: Floats) -> tuple[Floats, Floats]:
    """At each hazard rate, 1 paid on default and a clean premium of 1, both at cash settlement."""
    node = np.array([end])
    protection, annuity = unit_legs(timeline, node, hazards[:, None], node)
    return protection[:, 0] / timeline.settlement_discount, annuity[:, 0] / timeline.settlement_discount


def _forward_hazards(
    timeline: Timeline, end: int, coupons: Floats, losses: Floats, upfronts: Floats
) -> Floats:
    """The lowest rate that gives each upfront. At high rates, early default lowers the value again."""
    protection, annuity = flat_legs(timeline, end, _TRIAL_HAZARDS)
    reached = (np.outer(losses, protection) - np.outer(coupons, annuity) > upfronts[:, None]).argmax(axis=1)
    low, high = _TRIAL_HAZARDS[np.maximum(reached - 1, 0)], _TRIAL_HAZARDS[reached]
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        protection, annuity = flat_legs(timeline, end, middle)
        above = losses * protection - coupons * annuity > upfronts
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.where(reached > 0, low, np.nan)


def _terms(
    day: np.datetime64,
    effective_date: ArrayLike | None,
    maturity: ArrayLike,
    coupon: ArrayLike,
    recovery: ArrayLike,
    **quote: Floats,
) -> tuple[Ints, Ints, Floats, Floats, Floats]:
    """Days to the start and to the maturity, coupons, losses on default and quotes, all of one shape."""
    ends, coupons = live_maturities(day, maturity), checks.not_negative(coupon, "coupon")
    starts = start_days(day, day if effective_date is None else effective_date, ends)
    losses = 1 - checks.recoveries(recovery)
    dates = {"maturity": ends} if effective_date is None else {"maturity": ends, "effective_date": starts}
    checks.common_shape(**dates, coupon=coupons, **quote, recovery=losses)
    starts, days, coupons, losses, quotes = np.broadcast_arrays(
        starts, days_between(day, ends), coupons, losses, *quote.values()
    )
    return starts, days, coupons, losses, quotes


def _distinct(starts: Ints, ends: Ints) -> list[tuple[int, int]]:
    return [(start, end) for start in np.unique(starts) for end in np.unique(ends[starts == start])]
