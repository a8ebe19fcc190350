"""The ISDA standard model over arrays: many curves and many trades in one call, with no global date."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cdsrisk.arrays import Bools, Dates, Floats, Labels
from cdsrisk.errors import ModelError
from cdsrisk.pricing import checks
from cdsrisk.pricing.calendars import WEEKENDS, Calendar
from cdsrisk.pricing.curve_arrays import first_misfit, fit_curves, forward_legs, survival_to, unit_legs
from cdsrisk.pricing.dates import (
    COUPON_YEAR,
    Day,
    accrual_days,
    as_dates,
    as_day,
    days_between,
    live_maturities,
    standard_maturities,
    start_days,
    years_between,
)
from cdsrisk.pricing.discount import DiscountCurve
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
    calendar: Calendar = WEEKENDS

    def __post_init__(self) -> None:
        if self.hazards.shape != (len(self.recovery), len(self.maturities)):
            raise ModelError("hazards must have a row for each recovery and a column for each maturity.")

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
        """What the buyer pays three business days after the trade: the upfront less the accrued premium."""
        return self.upfront - self.accrued


def bootstrap(
    trade_date: Day,
    tenors: Sequence[Day] | Dates,
    spreads: ArrayLike,
    recovery: ArrayLike,
    discount: DiscountCurve,
    *,
    negative_hazard: NegativeHazard = "zero",
    upfronts: ArrayLike | None = None,
    calendar: Calendar = WEEKENDS,
) -> HazardCurves:
    """Fit a hazard curve to each row of par `spreads[curve, tenor]`, given as fractions a year.

    A tenor is a term such as `5Y`, or a maturity. With `upfronts`, each contract pays its spread as a running
    coupon and its clean upfront at cash settlement.

    NaN means that a tenor is not quoted. `recovery` is one number, or one for each curve. A quote may be too
    low for any hazard rate, given the shorter ones, or too high. Under `zero` its segment takes the nearest
    rate; under `reject` the curve is NaN. Either way `status` says so, and the other curves are unaffected.
    """
    day = as_day(trade_date, "trade_date")
    maturities = _maturities(day, tenors)
    quotes, paid = np.atleast_2d(checks.as_floats(spreads, "spreads")), None
    if upfronts is not None:
        paid = np.atleast_2d(checks.as_floats(upfronts, "upfronts"))
        checks.require(~(abs(paid) > 5), paid, "upfronts must be fractions of notional")
        paid = np.broadcast_to(paid, checks.common_shape(spreads=quotes, upfronts=paid))
        quotes = np.where(np.isnan(paid), np.nan, quotes)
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
    _check_order(day, tenors, maturities)
    recoveries = np.full(len(quotes), recoveries)
    hazards, outcomes = fit_curves(day, maturities, quotes, recoveries, discount, calendar, paid)
    if negative_hazard == "reject":
        hazards[outcomes.any(axis=1)] = np.nan
    return HazardCurves(day, maturities, hazards, recoveries, discount, negative_hazard, outcomes, calendar)


def price(
    curves: HazardCurves,
    maturities: ArrayLike,
    coupons: ArrayLike,
    *,
    effective_dates: ArrayLike | None = None,
) -> Prices:
    """Every trade on every curve. `coupons` are fractions a year, and broadcast against (curve, trade).

    A trade whose effective date is after the step-in date starts forward, and an earlier default cancels it.
    """
    day, ends = curves.trade_date, np.atleast_1d(live_maturities(curves.trade_date, maturities))
    rates = checks.not_negative(coupons, "coupons")
    if ends.ndim != 1:
        raise ModelError("maturities must be one date, or a list with one for each trade.")
    node_days, days = days_between(day, curves.maturities), days_between(day, ends)
    timeline = build_timeline(day, days.max(initial=node_days[-1]), curves.discount, curves.calendar)
    accrued = accrual_days(day, days, curves.calendar) / COUPON_YEAR
    if effective_dates is None:
        protection, annuity = unit_legs(timeline, node_days, curves.hazards, days)
    else:
        starts, days = np.broadcast_arrays(start_days(day, effective_dates, ends), days)
        protection, annuity = forward_legs(timeline, node_days, curves.hazards, starts, days)
        accrued = np.where(starts > 1, 0.0, accrued)
    protection *= (1 - curves.recovery)[:, None]
    checks.common_shape(curves_by_maturities=annuity, coupons=rates)
    protection, annuity, rates, accrued = np.broadcast_arrays(protection, annuity, rates, rates * accrued)
    return Prices(protection, annuity, rates, accrued, timeline.settlement_discount)


def _maturities(day: np.datetime64, tenors: Sequence[Day] | Dates) -> Dates:
    if isinstance(tenors, str):
        raise ModelError(f"tenors must be a list, such as [{tenors!r}].")
    terms = {
        place: str(term) for place, term in enumerate(tenors) if isinstance(term, str) and "-" not in term
    }
    standard = standard_maturities(day, list(terms.values()))
    if len(terms) == len(tenors):
        return standard
    known = dict(zip(terms, standard, strict=True))
    return np.array([as_day(known.get(place, term), "tenors") for place, term in enumerate(tenors)])


def _check_order(day: np.datetime64, tenors: Sequence[Day] | Dates, maturities: Dates) -> None:
    before = day
    for tenor, maturity in zip(tenors, maturities, strict=True):
        if maturity <= before:
            raise ModelError(
                f"The tenor {tenor} ends on {maturity}, which is not after the trade date and the tenors "
                "before it. List tenors shortest first, and leave out any that repeat or have expired."
            )
        before = maturity
