"""Default probabilities from the prices of one issuer's bonds. Prices are clean, for 100 of face."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias, get_args

import numpy as np

from cdsrisk.arrays import Bools, Floats, Labels
from cdsrisk.credit_risk.structural.densities import Claim, Density
from cdsrisk.credit_risk.structural.swaps import Discount, check_recovery, quadrature, whole_steps
from cdsrisk.errors import ModelError

Timing: TypeAlias = Literal["density", "discrete"]

FACE = 100.0
_PRICE_ROUNDING = 1e-9
_HIGHEST_GROWTH = 10.0
"""A yield that grows money by more than e to this power in one period is no yield."""


@dataclass(frozen=True, eq=False)
class Bond:
    dates: Floats
    """In years from today: the last coupon date that is not in the future, then each one to come."""
    coupon: float
    """A year's coupons, as a fraction of face."""
    frequency: int = 2

    def __post_init__(self) -> None:
        dates = self.dates
        if not (len(dates) > 1 and dates[0] <= 0 < dates[1] and np.all(np.diff(dates) > 0)):
            raise ModelError(
                f"A bond's dates must rise, and only the first may be 0 or less, unlike {dates}."
            )

    @classmethod
    def regular(cls, years: float, coupon: float, frequency: int = 2) -> "Bond":
        """A bond whose coupons fall at equal intervals back from its maturity."""
        dates = years - np.arange(whole_steps(years * frequency), -1, -1) / frequency
        dates[0] = min(dates[0], 0)
        return cls(dates, coupon, frequency)

    @property
    def years(self) -> float:
        return float(self.dates[-1])

    @cached_property
    def payments(self) -> Floats:
        payments = np.full(len(self.dates) - 1, FACE * self.coupon / self.frequency)
        payments[-1] += FACE
        return payments

    @cached_property
    def accrued(self) -> float:
        """The interest accrued today."""
        return float(FACE * self.coupon / self.frequency * (1 - self._periods[0]))

    @cached_property
    def _periods(self) -> Floats:
        periods: Floats = self.dates[1] / (self.dates[1] - self.dates[0]) + np.arange(len(self.dates) - 1)
        return periods

    def price(self, rate: float) -> float:
        """The price at a yield that is compounded at the coupon frequency."""
        return float(self.payments @ (1 + rate / self.frequency) ** -self._periods) - self.accrued

    def yields(self, prices: Floats) -> Floats:
        """The yield at each price; NaN where the price is too low to have one."""
        dirty = prices + self.accrued
        lowest = float(self.payments @ np.exp(-_HIGHEST_GROWTH * self._periods))
        target = np.log(np.where(dirty > max(lowest, _PRICE_ROUNDING), dirty, np.nan))
        # Log price is convex in log growth. From a start below the root, Newton's steps rise to it.
        growth = (np.log(self.payments[-1]) - target) / self._periods[-1]
        for _ in range(100):
            values = self.payments * np.exp(-growth[..., None] * self._periods)
            total = values.sum(axis=-1)
            gap = np.log(total) - target
            growth = growth + gap * total / (values @ self._periods)
            if not np.any(np.abs(gap) > 1e-12):
                break
        rates: Floats = self.frequency * np.expm1(np.where(growth > -_HIGHEST_GROWTH, growth, np.nan))
        return rates


@dataclass(frozen=True, eq=False)
class ImpliedDefaults:
    """An entry for each bond, in the order given."""

    years: Floats
    status: Labels
    """`ok`; or `yield_below_bound`, `yield_above_bound`, `same_maturity` or `recovery_exceeds_value`."""
    probability: Floats
    """Of default since the last shorter bond that was used; NaN for a bond that was not."""
    lowest_price: Floats
    """At which default by the maturity is certain: equation 3.9."""
    highest_price: Floats
    """At which the bond adds no default probability to that of the shorter ones: equation 3.8."""

    @property
    def used(self) -> Bools:
        used: Bools = self.status == "ok"
        return used

    @property
    def density(self) -> Density:
        """Each probability spread evenly over its interval."""
        if not self.used.any():
            raise ModelError("No bond is within its bounds, so there is no density. See `status`.")
        order = np.argsort(self.years[self.used])
        times = self.years[self.used][order]
        return Density(times, self.probability[self.used][order] / np.diff(times, prepend=0))


def implied_defaults(
    bonds: Sequence[Bond],
    prices: Sequence[float] | Floats,
    discount: Discount,
    recovery: float,
    claim: Claim = "face_plus_accrued",
    timing: Timing = "density",
) -> ImpliedDefaults:
    """Bootstrap from the shortest bond to the longest: equation 3.7, or 3.4 for `discrete` timing.

    A bond outside its bounds is passed over. Of bonds with one maturity, the first within bounds is used.
    """
    check_recovery(recovery)
    if claim not in get_args(Claim) or timing not in get_args(Timing):
        raise ModelError(f"The claim is one of {get_args(Claim)}, and the timing one of {get_args(Timing)}.")
    if len(prices) != len(bonds) or not np.all(np.isfinite(prices)):
        raise ModelError(f"Each of the {len(bonds)} bonds needs one finite price, unlike {prices}.")
    years = np.array([bond.years for bond in bonds])
    status = np.full(len(bonds), "same_maturity", dtype=object)
    probability, lowest, highest = np.full((3, len(bonds)), np.nan)
    used: list[int] = []
    for j in np.argsort(years, kind="stable").tolist():
        if used and years[j] == years[used[-1]]:
            continue
        risk_free, losses = _losses(bonds[j], years[[*used, j]], discount, recovery, claim, timing)
        if losses[-1] <= _PRICE_ROUNDING:
            status[j] = "recovery_exceeds_value"
            continue
        survival = max(1 - probability[used].sum(), 0)
        highest[j] = risk_free - probability[used] @ losses[:-1]
        lowest[j] = highest[j] - survival * losses[-1]
        status[j] = _verdict(prices[j], lowest[j], highest[j])
        if status[j] == "ok":
            probability[j] = np.clip((highest[j] - prices[j]) / losses[-1], 0, survival)
            used.append(j)
    return ImpliedDefaults(years, status, probability, lowest, highest)


def _verdict(price: float, lowest: float, highest: float) -> str:
    if price > highest + _PRICE_ROUNDING:
        return "yield_below_bound"
    return "yield_above_bound" if price < lowest - _PRICE_ROUNDING else "ok"


def _losses(
    bond: Bond, ends: Floats, discount: Discount, recovery: float, claim: Claim, timing: Timing
) -> tuple[float, Floats]:
    """The bond's price without default risk, and the present value lost to a default in each interval."""
    if timing == "discrete":
        times, weights = ends, np.ones(len(ends))
    else:
        times, weights = quadrature(bond.years, bond.dates, ends)
    # A default on a coupon date comes just before the payment.
    period = np.searchsorted(bond.dates[1:-1], times - 1e-12)
    promised = np.cumsum((bond.payments * discount(bond.dates[1:]))[::-1])[::-1]
    if claim == "no_default_value":
        claimed = promised[period]
    else:
        elapsed = (times - bond.dates[period]) / np.diff(bond.dates)[period]
        claimed = FACE * (1 + bond.coupon / bond.frequency * elapsed) * discount(times)
    interval = np.searchsorted(ends, times)
    lost = np.bincount(interval, weights * (promised[period] - recovery * claimed))
    return promised[0] - bond.accrued, lost / np.bincount(interval, weights)
