"""The ISDA standard model's two legs between two days over which the hazard rate is constant.

Days count from the trade date and stand for their ends. The legs are for a name that is alive at the start
of the segment, on a notional of 1, discounted to the trade date. `protection` pays 1 on default, and
`annuity` is a clean premium of 1 a year.

A segment is cut into pieces with one forward rate and one coupon period each, where the legs have a closed
form. As functions of the hazard rate they are also power series, whose coefficients depend on the dates and
the discount curve alone. Every curve and scenario of a day shares them, and then needs no exponential.
High hazard rates lie in further bands, each with a series about its own centre.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cdsrisk.arrays import Floats
from cdsrisk.pricing.calendars import WEEKENDS, Calendar
from cdsrisk.pricing.compiled import inner
from cdsrisk.pricing.dates import (
    COUPON_YEAR,
    CURVE_YEAR,
    coupon_days,
    days_between,
    settlement_days,
    years_to_cover,
)
from cdsrisk.pricing.discount import DiscountCurve

PROTECTION, ANNUITY, SURVIVAL = range(3)
TERMS = 24
REACH = 2.5
"""A series leaves out less than 1e-14 while hazard rate times years is this near to its centre."""

# Eight points integrate a piece to rounding error within reach of 0, and up to `_HIGHEST_HAZARD`.
_HIGHEST_HAZARD, _MOST_BANDS = 10.0, 5
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_SIGNED_FACTORIALS = np.array([(-1) ** k * float(math.factorial(k)) for k in range(TERMS)])
_ACCRUAL_RATE = CURVE_YEAR / COUPON_YEAR
_OFFSET, _LENGTH, _DISCOUNT, _FORWARD, _ACCRUED, _PAID = range(6)


class Timeline(NamedTuple):
    """What all contracts on one trade date and one discount curve share."""

    coupon_days: Floats
    rate_days: Floats
    """The day on which each forward rate starts, and infinity after the last."""
    log_discounts: Floats
    forwards: Floats
    settlement_discount: float
    weekday: int
    """Of the trade date; Monday is 0."""
    holidays: Floats
    unprotected: float
    """The days before a forward start, on which nothing is earned or paid."""


def build_timeline(
    trade_date: np.datetime64, last_day: float, discount: DiscountCurve, calendar: Calendar = WEEKENDS
) -> Timeline:
    """For contracts and nodes up to `last_day`."""
    return _timeline(trade_date, years_to_cover(last_day), discount, calendar)


def starting_on(timeline: Timeline, first_day: float) -> Timeline:
    """For contracts whose protection and premium start on a day, and which an earlier default cancels.

    It serves to value them, not to fit a curve. A start by the step-in date is that of any contract.
    """
    if first_day <= 1:
        return timeline
    coupons = np.union1d(timeline.coupon_days, [first_day])
    return timeline._replace(coupon_days=coupons, unprotected=float(first_day - 1))


@lru_cache(maxsize=64)
def _timeline(trade_date: np.datetime64, years: int, discount: DiscountCurve, calendar: Calendar) -> Timeline:
    holidays = days_between(trade_date, calendar.known_on(trade_date).holidays)
    return Timeline(
        coupon_days=coupon_days(trade_date, years, calendar).astype(np.float64),
        rate_days=np.append(discount.times[:-1] * CURVE_YEAR, np.inf),
        log_discounts=np.array(discount.log_discounts, dtype=np.float64),
        forwards=discount.forwards,
        settlement_discount=float(discount.discount(settlement_days(trade_date, calendar) / CURVE_YEAR)),
        weekday=int(trade_date.astype(np.int64) + 3) % 7,
        holidays=holidays[holidays > 0].astype(np.float64),
        unprotected=0.0,
    )


@inner
def _last_at_most(rising: Floats, limit: float) -> int:
    index = 0
    while rising[index + 1] <= limit:
        index += 1
    return index


@inner
def _discount(timeline: Timeline, day: float) -> float:
    node = _last_at_most(timeline.rate_days, day)
    years = (day - timeline.rate_days[node]) / CURVE_YEAR
    return math.exp(timeline.log_discounts[node] - timeline.forwards[node] * years)


@inner
def _following_weekday(timeline: Timeline, day: float) -> float:
    weekday = (timeline.weekday + int(day)) % 7
    return day + (7 - weekday if weekday > 4 else 0)


@inner
def _payment_day(timeline: Timeline, day: float) -> float:
    day = _following_weekday(timeline, day)
    for holiday in timeline.holidays:
        if holiday == day:
            day = _following_weekday(timeline, day + 1)
    return day


@inner
def count_bands(years: float) -> int:
    """Band b has its centre at a hazard rate of 2 b `REACH` / years. Beyond the last, no series serves."""
    return min(max(int((_HIGHEST_HAZARD * years / REACH + 1) / 2), 1), _MOST_BANDS)


@inner
def cut_pieces(timeline: Timeline, start: float, end: float, maturity: float) -> Floats:
    """A row for each piece of the segment, for a contract whose `maturity` is its end or else infinite.

    A row holds the piece's offset and length in years; the discount factor, forward rate and accrued premium
    at its start; and the discounted premium that survival to its start earns. The last row is the end itself.
    """
    coupons = timeline.coupon_days
    if start == 0:
        # The buyer steps in on day 1, and is paid the premium accrued until then at cash settlement.
        period = _last_at_most(coupons, min(1.0, maturity - 1))
        paid = (coupons[period] - 1) / COUPON_YEAR * timeline.settlement_discount
    else:
        period, paid = _last_at_most(coupons, start), 0.0
    pieces = np.empty((len(coupons) + len(timeline.rate_days), 6))
    day, count = start, 0
    while True:
        node = _last_at_most(timeline.rate_days, day)
        # A period runs from the start of one coupon date to the start of the next.
        period_end = coupons[period + 1] - 1 if coupons[period + 1] < maturity else np.inf
        stop = min(end, period_end, timeline.rate_days[node + 1])
        pieces[count, _OFFSET] = (day - start) / CURVE_YEAR
        pieces[count, _LENGTH] = (stop - day) / CURVE_YEAR
        pieces[count, _DISCOUNT] = _discount(timeline, day) if day >= timeline.unprotected else 0.0
        pieces[count, _FORWARD] = timeline.forwards[node]
        # The standard model adds half a day to the premium that is owed on default.
        pieces[count, _ACCRUED] = (day - (coupons[period] - 1) + 0.5) / COUPON_YEAR
        pieces[count, _PAID] = paid if day > timeline.unprotected or timeline.unprotected == 0 else 0.0
        count += 1
        if day == end:
            return pieces[:count]
        day, paid = stop, 0.0
        if day == maturity:
            paid = (
                (end + 1 - coupons[period]) / COUPON_YEAR * _discount(timeline, _payment_day(timeline, end))
            )
        elif day == period_end and day < end:
            period += 1
            paid = (coupons[period] - coupons[period - 1]) / COUPON_YEAR * _discount(timeline, day + 1)


@inner
def closed_form_legs(pieces: Floats, hazard: float) -> tuple[float, float]:
    """Protection and annuity, at any hazard rate."""
    protection = annuity = 0.0
    for piece in range(len(pieces)):
        length = pieces[piece, _LENGTH]
        survival = math.exp(-hazard * pieces[piece, _OFFSET])
        # The means of exp(-z u) and of u exp(-z u) for u from 0 to 1.
        z = (hazard + pieces[piece, _FORWARD]) * length
        if abs(z) < 1e-3:
            level = 1 - z / 2 * (1 - z / 3 * (1 - z / 4 * (1 - z / 5)))
            slope = 1 / 2 - z * (1 / 3 - z * (1 / 8 - z / 30))
        else:
            lost = -math.expm1(-z)
            level = lost / z
            slope = (level - 1 + lost) / z
        density = hazard * length * survival * pieces[piece, _DISCOUNT]
        protection += density * level
        annuity += density * (pieces[piece, _ACCRUED] * level + _ACCRUAL_RATE * length * slope)
        annuity += survival * pieces[piece, _PAID]
    return protection, annuity


@inner
def expand_legs(pieces: Floats, centre: float, series: Floats) -> None:
    """Fill `series[leg, power]` with the Taylor coefficients of each leg in x, the hazard rate less c.

    Survival is exp(-c t) times the sum of (-x t)^k / k!, so the coefficients are moments of the payments
    in t. The density of default has one more factor, c + x.
    """
    power = math.exp(-centre * pieces[-1, _OFFSET])
    for k in range(TERMS):
        series[PROTECTION, k], series[ANNUITY, k], series[SURVIVAL, k] = 0.0, 0.0, power
        power *= pieces[-1, _OFFSET]
    for piece in range(len(pieces)):
        offset, length = pieces[piece, _OFFSET], pieces[piece, _LENGTH]
        paid = pieces[piece, _PAID] * math.exp(-centre * offset)
        for k in range(TERMS):
            series[ANNUITY, k] += paid
            paid *= offset
        for point in range(len(_POINTS) if length > 0 else 0):
            elapsed = length * (1 + _POINTS[point]) / 2
            discount = pieces[piece, _DISCOUNT] * math.exp(
                -pieces[piece, _FORWARD] * elapsed - centre * (offset + elapsed)
            )
            accrued = pieces[piece, _ACCRUED] + _ACCRUAL_RATE * elapsed
            moment = discount * length * _WEIGHTS[point] / 2
            lower = 0.0
            for k in range(TERMS):
                density = centre * moment - k * lower
                series[PROTECTION, k] += density
                series[ANNUITY, k] += density * accrued
                lower, moment = moment, moment * (offset + elapsed)
    for leg in range(3):
        for k in range(TERMS):
            series[leg, k] /= _SIGNED_FACTORIALS[k]
