"""What a default swap pays, given the time of default. Amounts are for a notional of 1."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from cdsrisk.arrays import Floats
from cdsrisk.errors import ModelError

Discount: TypeAlias = Callable[[Floats], Floats]
"""Years from today to risk-free discount factors."""

REFERENCE_PERIOD = 0.5
"""Years between the reference obligation's coupons."""

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


@dataclass(frozen=True)
class Swap:
    """Premiums fall at regular intervals from today, and the last period may be short."""

    years: float
    frequency: int = 4
    """Premiums a year."""
    reference_coupon: float = 0.0
    """The reference obligation's coupon. Its accrual adds to the claim, and so lowers the payout."""
    day_count: float = 1.0
    """Years of premium that accrue in one year of time: 365/360 under Act/360."""

    def __post_init__(self) -> None:
        if not (0 < self.years < math.inf and self.frequency >= 1):
            raise ModelError(f"A swap needs a positive life and at least one premium a year, unlike {self}.")

    @property
    def dates(self) -> Floats:
        """Today, then each premium date."""
        return np.minimum(
            np.arange(whole_steps(self.years * self.frequency) + 1) / self.frequency, self.years
        )


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Present values for a default at each of some times, with a premium of 1 a year."""

    discount: Floats
    claim: Floats
    """1 + A(t): the reference obligation's face and accrued interest."""
    paid: Floats
    """u(t): the premiums paid before the default."""
    accrued: Floats
    """e(t): the premium accrued since."""
    annuity: float
    """u(T): all premiums, if there is no default."""

    def payout(self, recovery: float | Floats) -> Floats:
        return (1 - recovery * self.claim) * self.discount


def outcomes(swap: Swap, discount: Discount, times: Floats) -> Outcomes:
    dates = swap.dates
    factors = discount(np.concatenate([times, dates[1:]]))
    at_default, at_dates = factors[: len(times)], factors[len(times) :]
    paid = np.concatenate([[0], np.cumsum((dates[1:] - dates[:-1]) * at_dates)]) * swap.day_count
    last = np.searchsorted(dates, times) - 1
    return Outcomes(
        discount=at_default,
        claim=1 + swap.reference_coupon * (times % REFERENCE_PERIOD),
        paid=paid[last],
        accrued=(times - dates[last]) * swap.day_count * at_default,
        annuity=float(paid[-1]),
    )


def whole_steps(steps: float) -> int:
    """Rounded up, but not for a rounding error."""
    return max(math.ceil(steps - 1e-9), 1)


def quadrature(end: float, *breaks: Floats) -> tuple[Floats, Floats]:
    """Times and weights that integrate, from 0 to `end`, a function that is smooth between the breaks."""
    edges = np.unique(np.clip(np.concatenate([[0, end], *breaks]), 0, end))
    edges = edges[np.append(True, np.diff(edges) > 1e-12)]
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + _NODES)).ravel(), (halves * _WEIGHTS).ravel()


def check_recovery(recovery: float | Floats) -> None:
    rates = np.asarray(recovery)
    if not np.all((rates >= 0) & (rates < 1)):
        raise ModelError(f"A recovery rate is a fraction from 0 to below 1, not {recovery}.")
