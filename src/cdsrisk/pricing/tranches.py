"""Index tranches by base correlation. A tranche is the difference of two that both start at 0.

Boundaries, and the notional that values are for, are those of the pool before any default.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from cdsrisk.arrays import Bools, Floats, Ints
from cdsrisk.errors import ModelError
from cdsrisk.pricing import checks
from cdsrisk.pricing.calendars import WEEKENDS, Calendar
from cdsrisk.pricing.dates import (
    COUPON_YEAR,
    CURVE_YEAR,
    Day,
    as_day,
    days_accrued,
    premium_schedule,
    settlement_days,
    years_between,
)
from cdsrisk.pricing.discount import DiscountCurve
from cdsrisk.pricing.isda import HazardCurves, Prices
from cdsrisk.pricing.pool_kernel import HIGHEST_CORRELATION
from cdsrisk.pricing.pools import Pool

_ARBITRAGE = 1e-6
"""Of a tranche's notional. A fall in expected loss that is smaller than this is no arbitrage."""
_BRACKETS = (1e-3, 0.9, HIGHEST_CORRELATION)
_FIRST_GUESS, _SECANT_STEPS = 0.35, 10


@dataclass(frozen=True, eq=False)
class Periods:
    """The coupon periods that are left."""

    ends: Floats
    """In years."""
    loss_discounts: Floats
    """To the middle of each."""
    premiums: Floats
    """What a coupon of 1 pays for each, discounted."""
    accrued: float = 0.0
    """In years of premium."""
    settlement_discount: float = 1.0

    @classmethod
    def standard(
        cls,
        day: np.datetime64,
        maturity: np.datetime64,
        discount: DiscountCurve,
        calendar: Calendar = WEEKENDS,
    ) -> Self:
        payments, days = premium_schedule(day, maturity, calendar)
        accrued = int(days_accrued(day, maturity, calendar))
        ends = (days.cumsum() - accrued) / CURVE_YEAR
        return cls(
            ends,
            discount.discount(ends - np.diff(ends, prepend=0) / 2),
            days / COUPON_YEAR * discount.discount(years_between(day, payments)),
            accrued / COUPON_YEAR,
            float(discount.discount(settlement_days(day, calendar) / CURVE_YEAR)),
        )


@dataclass(frozen=True, eq=False)
class Layers:
    """Slices of a pool's losses, in fractions of the pool's notional. Tables are shaped (slice, scenario)."""

    protection: Floats
    annuity: Floats
    """Clean, and discounted to the date."""
    outstanding: Floats
    """By slice: its notional today."""
    losses: Floats
    """Shaped (slice, scenario, period): the expected further loss by each period's end."""

    def between(self, lower: Ints, upper: Ints) -> "Layers":
        """Tranches, from the base tranches up to their two boundaries."""
        return Layers(*(table[upper] - table[lower] for table in vars(self).values()))

    @property
    def arbitrage(self) -> Bools:
        """The expected loss is negative, or falls with time."""
        falls = np.diff(self.losses, prepend=0).min(axis=-1)
        arbitrage: Bools = falls < -_ARBITRAGE * self.outstanding[:, None]
        return arbitrage


def remaining(boundaries: Floats, lost: float | Floats, factor: float | Floats) -> Floats:
    """Losses eat the capital structure from below, and recoveries write it down from above."""
    return np.clip(boundaries - lost, 0, factor)


def base_tranches(pool: Pool, periods: Periods, boundaries: Floats, correlations: Floats) -> Layers:
    """From 0 to each boundary, at `correlations[boundary, scenario]`. Either axis of those may be 1."""
    return _base_tranches(pool, periods, boundaries)(correlations)


def _base_tranches(pool: Pool, periods: Periods, boundaries: Floats) -> Callable[[Floats], Layers]:
    """With all that does not depend on the correlations worked out once."""
    factor, count = float(pool.weights.sum()), len(boundaries)
    caps, recovered = remaining(boundaries, pool.lost, factor), pool.weights * pool.recovery
    # A base tranche is written down by the recoveries that exceed what lies above it.
    reached = np.flatnonzero(factor - caps < recovered.sum())
    rows = np.concatenate([np.arange(count), reached, reached])
    capped = pool.capped(
        np.where(np.arange(len(rows))[:, None] < count, pool.losses, recovered),
        np.concatenate([caps, factor - caps[reached], np.ones(len(reached))]),
        periods.ends,
    )
    # What a loss by each period's end adds to the protection, and takes from the premium, which is paid on
    # the mean of a period's two ends.
    payments = periods.loss_discounts - np.append(periods.loss_discounts[1:], 0)
    premiums = (periods.premiums + np.append(periods.premiums[1:], 0)) / 2
    riskless = caps[:, None] * (periods.premiums.sum() - periods.accrued * periods.settlement_discount)

    def at(correlations: Floats) -> Layers:
        means = capped(correlations[rows] if len(correlations) > 1 else correlations)
        # Plain sums, since a matrix product may round each scenario differently.
        losses, forgone = means[:count], (means * premiums).sum(axis=-1)
        annuity = riskless - forgone[:count]
        annuity[reached] -= forgone[count + len(reached) :] - forgone[count : count + len(reached)]
        return Layers((losses * payments).sum(axis=-1), annuity, caps, losses)

    return at


def fit_correlations(
    pool: Pool, periods: Periods, detachments: Floats, coupons: Floats, upfronts: Floats
) -> tuple[Floats, Bools]:
    """The base correlations of adjoining tranches from the equity up, and whether each fits its quote.

    Upfronts are on the notional that is left. Where no correlation fits, the nearest stands. A boundary that
    no loss can reach, or that losses have passed, has none: NaN.
    """

    def worth(base: Layers, k: int) -> float:
        paid = upfronts[k] * periods.settlement_discount * base.outstanding[0]
        return float(base.protection[0, 0] - coupons[k] * base.annuity[0, 0] - paid)

    def excess(base: Callable[[Floats], Layers], k: int, target: float, correlation: float) -> float:
        return worth(base(np.array([[correlation]])), k) - target

    correlations, fits = np.full(len(detachments), np.nan), np.ones(len(detachments), dtype=bool)
    below, guess = None, _FIRST_GUESS
    for k, boundary in enumerate(detachments):
        if 0 < boundary - pool.lost < pool.losses.sum():
            base = _base_tranches(pool, periods, detachments[k : k + 1])
            guess, fits[k] = _root(partial(excess, base, k, worth(below, k) if below else 0.0), guess)
            correlations[k], below = guess, base(np.array([[guess]]))
    return correlations, fits


def _root(excess: Callable[[float], float], guess: float) -> tuple[float, bool]:
    """Of a falling function of the correlation. It is nearly straight, so a few secant steps mostly do."""
    before = min(guess, _BRACKETS[1] - 0.2)
    now, was = before + 0.15, excess(before)
    for _ in range(_SECANT_STEPS):
        gap = excess(now)
        step = gap * (now - before) / (gap - was) if gap != was else np.inf
        before, was, now = now, gap, now - step
        if not _BRACKETS[0] < now < _BRACKETS[1]:
            break
        # The error that is left is of the order of this step times the one before.
        if abs(step) < 1e-8:
            return now, True

    from scipy.optimize import brentq  # Slow to load, and seldom needed.

    # High correlations take the longest, so they are tried last.
    for low, high in pairwise(_BRACKETS):
        if excess(high) <= 0:
            return (brentq(excess, low, high, xtol=1e-11), True) if excess(low) >= 0 else (low, False)
    return HIGHEST_CORRELATION, False


def price_tranches(
    curves: HazardCurves,
    maturity: Day,
    coupons: ArrayLike,
    boundaries: ArrayLike,
    correlations: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    lost: float = 0.0,
) -> Prices:
    """The tranches between rising `boundaries`, given the base correlation at each. Arrays run over them.

    The pool is the `curves`, with equal weights by default. After defaults, give the survivors' weights and
    the share of the pool that was `lost`. Values are on each tranche's original notional.
    """
    pool, periods = _pool_and_periods(curves, maturity, weights, lost)
    points, at_points = _boundaries(boundaries), checks.finite(correlations, "correlations")
    checks.require((at_points >= 0) & (at_points <= 1), at_points, "correlations must be from 0 to 1")
    if len(points) < 2 or at_points.shape not in ((), points.shape):
        raise ModelError("Give at least two boundaries, and one correlation or one for each boundary.")
    places, widths, rates = np.arange(len(points)), np.diff(points), checks.not_negative(coupons, "coupons")
    checks.common_shape(tranches=widths, coupons=rates)
    found = base_tranches(pool, periods, points, at_points.reshape(-1, 1)).between(places[:-1], places[1:])
    accrued = rates * periods.accrued * found.outstanding / widths
    legs = found.protection[:, 0] / widths, found.annuity[:, 0] / widths
    return Prices(*legs, rates + 0 * widths, accrued, periods.settlement_discount)


def implied_base_correlations(
    curves: HazardCurves,
    maturity: Day,
    coupons: ArrayLike,
    detachments: ArrayLike,
    upfronts: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    lost: float = 0.0,
) -> Floats:
    """From the quotes of adjoining tranches, equity first. NaN from the first quote that nothing fits."""
    pool, periods = _pool_and_periods(curves, maturity, weights, lost)
    points, rates = _boundaries(detachments), checks.not_negative(coupons, "coupons")
    paid = checks.finite(upfronts, "upfronts")
    checks.common_shape(detachments=points, coupons=rates, upfronts=paid)
    correlations, fits = fit_correlations(pool, periods, *np.broadcast_arrays(points, rates, paid))
    return np.where(np.logical_and.accumulate(fits), correlations, np.nan)


def _boundaries(given: ArrayLike) -> Floats:
    points = np.atleast_1d(checks.finite(given, "boundaries"))
    if points.ndim != 1 or (np.diff(points) <= 0).any() or (points < 0).any() or (points > 1).any():
        raise ModelError(f"A tranche's boundaries must be rising fractions from 0 to 1, not {points}.")
    return points


def _pool_and_periods(
    curves: HazardCurves, maturity: Day, weights: ArrayLike | None, lost: float
) -> tuple[Pool, Periods]:
    day, count = curves.trade_date, len(curves.recovery)
    shares = np.full(count, 1 / count) if weights is None else checks.not_negative(weights, "weights")
    if shares.shape != (count,) or not 0 <= lost <= 1 + 1e-9 - shares.sum():
        raise ModelError("Give a weight for each curve. With the share lost, they must add up to at most 1.")
    pool = Pool(shares, curves.recovery, years_between(day, curves.maturities), curves.hazards.T[None], lost)
    return pool, Periods.standard(day, as_day(maturity, "maturity"), curves.discount, curves.calendar)
