"""The ISDA standard model as it is specified, one contract at a time: what the kernels must compute."""

import datetime as dt
from itertools import pairwise

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq

DAY = dt.timedelta(days=1)


def following(date, holidays=()):
    while date.weekday() > 4 or date in holidays:
        date += DAY
    return date


def periods(today, maturity, holidays=()):
    """The start, end and payment date of each coupon that is still to be paid."""
    years = range(today.year - 1, maturity.year + 1)
    dates = [following(dt.date(year, month, 20), holidays) for year in years for month in (3, 6, 9, 12)]
    dates = [date for date in dates if date < maturity]
    regular = [(start, end, end) for start, end in pairwise(dates) if end > today + DAY]
    return [*regular, (dates[-1], maturity + DAY, following(maturity, holidays))]


def legs(today, maturity, nodes, hazards, discount, holidays=(), effective=None):
    """The values today of 1 paid on default, and of a clean premium of 1."""

    def years(date):
        return (date - today).days / 365

    ends = [*map(years, nodes[:-1]), np.inf]

    def survival(t):
        spans = zip(hazards, [0, *ends[:-1]], ends, strict=True)
        return np.exp(-sum(hazard * max(min(t, end) - start, 0) for hazard, start, end in spans))

    def density(t):
        return hazards[np.searchsorted(ends, t)] * survival(t) * discount.discount(t)

    def integral(function, start, end):
        kinks = [t for t in (*ends, *discount.times) if start < t < end]
        return quad(function, start, end, points=kinks or None, epsabs=1e-13, epsrel=1e-12, limit=200)[0]

    coupons, settlement = periods(today, maturity, holidays), today
    for _ in range(3):
        settlement = following(settlement + DAY, holidays)
    protection, annuity = (
        0.0,
        -(today + DAY - coupons[0][0]).days / 360 * discount.discount(years(settlement)),
    )
    if effective:
        annuity, coupons = (
            0.0,
            [(max(start, effective), end, paid) for start, end, paid in coupons if end > effective],
        )
    for start, end, payment in coupons:
        first, last = years(start - DAY), years(end - DAY)
        protection += integral(density, max(first, 0), last)
        annuity += (end - start).days / 360 * discount.discount(years(payment)) * survival(last)
        annuity += integral(lambda t, a=first: ((t - a) * 365 + 0.5) / 360 * density(t), max(first, 0), last)
    return protection, annuity


def bootstrap(today, nodes, spreads, recovery, discount, holidays=()):
    """Each rate in turn makes its contract worth nothing, or is 0 where it would have to be negative."""
    hazards = []
    for count, spread in enumerate(spreads, start=1):

        def value(hazard, count=count, spread=spread):
            protection, annuity = legs(
                today, nodes[count - 1], nodes[:count], [*hazards, hazard], discount, holidays
            )
            return (1 - recovery) * protection - spread * annuity

        hazards.append(0.0 if value(0) > 0 else brentq(value, 0, 20, xtol=1e-14))
    return hazards
