"""CDS legs under one hazard rate and one interest rate, paid continuously or period by period.

Spreads, coupons and rates are fractions a year, and arguments broadcast. A NaN spread gives NaN.
"""

import numpy as np
from numpy.typing import ArrayLike

from cdsrisk.arrays import Floats
from cdsrisk.errors import ModelError
from cdsrisk.pricing.checks import as_floats, finite, not_negative, recoveries


def flat_hazard(spread: ArrayLike, recovery: ArrayLike) -> Floats:
    """The credit triangle: h = S / (1 - R)."""
    return as_floats(spread, "spread") / (1 - recoveries(recovery))


def flat_annuity(spread: ArrayLike, recovery: ArrayLike, rate: ArrayLike, years: ArrayLike) -> Floats:
    """The risky annuity (1 - exp(-(r + h) T)) / (r + h), which is T where r + h is 0."""
    term = not_negative(years, "years")
    decay = (finite(rate, "rate") + flat_hazard(spread, recovery)) * term
    annuity: Floats = term * np.divide(-np.expm1(-decay), decay, out=np.ones_like(decay), where=decay != 0)
    return annuity


def flat_value(
    spread: ArrayLike, coupon: ArrayLike, recovery: ArrayLike, rate: ArrayLike, years: ArrayLike
) -> Floats:
    """The value to the buyer of protection on a notional of 1: (S - coupon) times the risky annuity."""
    margin = as_floats(spread, "spread") - as_floats(coupon, "coupon")
    return margin * flat_annuity(spread, recovery, rate, years)


def discrete_legs(
    times: ArrayLike, hazards: ArrayLike, recovery: ArrayLike, rate: ArrayLike
) -> tuple[Floats, Floats]:
    """The protection leg and the risky annuity when both pay at the ends of periods, with no accrual.

    `times` are the ends of the periods in years. `hazards` and the continuous zero `rate` are one number, or
    one for each period along their last axis. The par spread is the first result over the second.
    """
    ends = finite(times, "times")
    if ends.ndim != 1 or (np.diff(ends, prepend=0) <= 0).any():
        raise ModelError("times must be a list of years that rises from above 0.")
    lengths = np.diff(ends, prepend=0)
    increments = not_negative(hazards, "hazards") * lengths
    cumulative = np.cumsum(increments, axis=-1)
    defaults = np.exp(increments - cumulative) * -np.expm1(-increments)
    discounts = np.exp(-finite(rate, "rate") * ends)
    protection = (1 - recoveries(recovery)) * (discounts * defaults).sum(axis=-1)
    return protection, (lengths * discounts * np.exp(-cumulative)).sum(axis=-1)
