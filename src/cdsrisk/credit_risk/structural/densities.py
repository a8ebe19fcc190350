"""CDS spreads from a default density that is constant between given times."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from cdsrisk.arrays import Floats
from cdsrisk.credit_risk.structural.swaps import (
    REFERENCE_PERIOD,
    Discount,
    Outcomes,
    Swap,
    check_recovery,
    outcomes,
    quadrature,
)
from cdsrisk.errors import ModelError

Claim: TypeAlias = Literal["face_plus_accrued", "no_default_value"]
"""What bondholders claim in a default."""


@dataclass(frozen=True, eq=False)
class Density:
    """The probability of default for each year, as seen today: not a hazard rate.

    The last value carries on beyond the last time, until default is certain.
    """

    times: Floats
    """Where each interval ends."""
    values: Floats

    def __post_init__(self) -> None:
        widths = np.diff(self.times, prepend=0)
        valid = len(widths) == len(self.values) > 0 and np.all(widths > 0) and np.all(self.values >= 0)
        if not (valid and widths @ self.values <= 1 + 1e-9):
            raise ModelError(
                "A density needs rising times, a value of 0 or more for each, and a total of at most 1."
            )

    def survival(self, times: Floats) -> Floats:
        knots = np.append(0, self.times)
        within = np.interp(times, knots, np.append(0, np.cumsum(np.diff(knots) * self.values)))
        left: Floats = np.maximum(1 - within - self.values[-1] * np.maximum(times - knots[-1], 0), 0)
        return left


def vanilla_spread(density: Density, swap: Swap, discount: Discount, recovery: float) -> float:
    """The par spread of a swap that pays 1 - R - R A(t): equation 3.10."""
    check_recovery(recovery)
    probability, cash = _defaults(density, swap, discount)
    annuity = probability @ (cash.paid + cash.accrued) + (1 - probability.sum()) * cash.annuity
    return float(probability @ cash.payout(recovery) / annuity)


def binary_spread(density: Density, swap: Swap, discount: Discount) -> float:
    """The par spread of a swap that pays its whole notional."""
    return vanilla_spread(density, swap, discount, 0.0)


def par_yield(
    density: Density, swap: Swap, discount: Discount, recovery: float, claim: Claim = "face_plus_accrued"
) -> float:
    """The coupon at which the issuer's bond with the swap's dates is worth its face."""
    check_recovery(recovery)
    probability, cash = _defaults(density, swap, discount)
    paid, accrued, annuity = (part / swap.day_count for part in (cash.paid, cash.accrued, cash.annuity))
    redemption = discount(np.array([swap.years]))[0]
    face, coupons = (redemption, annuity - paid) if claim == "no_default_value" else (cash.discount, accrued)
    survival = 1 - probability.sum()
    face_value = survival * redemption + recovery * np.sum(probability * face)
    coupon_value = survival * annuity + np.sum(probability * (paid + recovery * coupons))
    return float((1 - face_value) / coupon_value)


def approximate_spread(issuer_yield: float, risk_free_yield: float, swap: Swap, recovery: float) -> float:
    """The par spread from two par yields, compounded at the swap's frequency: equation 3.13."""
    check_recovery(recovery)
    payout = 1 - recovery - recovery * swap.reference_coupon * REFERENCE_PERIOD / 2
    idealised_payout = (1 - recovery) * (1 + issuer_yield / swap.frequency / 2)
    return (issuer_yield - risk_free_yield) * payout / idealised_payout / swap.day_count


def _defaults(density: Density, swap: Swap, discount: Discount) -> tuple[Floats, Outcomes]:
    """For some times of default, the probability that each stands for and the cash that follows."""
    last = density.values[-1]
    certain = density.times[-1:] + (density.survival(density.times[-1:]) / last if last else np.inf)
    coupons = np.arange(0, swap.years, REFERENCE_PERIOD)
    times, weights = quadrature(swap.years, swap.dates, coupons, density.times, certain)
    values = density.values[np.searchsorted(density.times[:-1], times)]
    return np.where(times < certain, values * weights, 0), outcomes(swap, discount, times)
