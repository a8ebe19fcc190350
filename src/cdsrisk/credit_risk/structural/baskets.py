"""Swaps that pay on the nth default among several names. Amounts are for a notional of 1."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cdsrisk.arrays import Floats
from cdsrisk.credit_risk.structural.barriers import Barrier
from cdsrisk.credit_risk.structural.estimates import SimulatedLegs, moments
from cdsrisk.credit_risk.structural.paths import Steps, check_same_step
from cdsrisk.credit_risk.structural.swaps import Discount, Outcomes, Swap, check_recovery, outcomes
from cdsrisk.errors import ModelError


@dataclass(frozen=True, eq=False)
class Basket:
    """The swap must mature at the end of one of the barriers' steps."""

    swap: Swap
    barriers: Sequence[Barrier]
    recoveries: Floats
    nth: int = 1

    def __post_init__(self) -> None:
        check_same_step(self.barriers)
        check_recovery(self.recoveries)
        members = len(self.barriers)
        if len(self.recoveries) != members or not 1 <= self.nth <= members:
            raise ModelError(
                f"A basket of {members} needs as many recoveries, and an nth from 1 to {members}."
            )
        if not all(
            math.isclose(b.steps_to(self.swap.years) * b.step, self.swap.years) for b in self.barriers
        ):
            raise ModelError(f"Calibrate the barriers with a step that divides {self.swap.years:g} years.")

    @property
    def survival(self) -> Floats:
        """(member, node): today, and at the end of each step up to the maturity."""
        steps = self.barriers[0].steps_to(self.swap.years)
        return np.array([barrier.survival[: steps + 1] for barrier in self.barriers])


def basket_legs(
    basket: Basket, discount: Discount, defaults: Steps, counterparty: Steps | None = None
) -> SimulatedLegs:
    """The legs over simulated `defaults` (member, path) and, on the same paths, the counterparty's.

    Defaults come in the middle of their step, and those in one step come in random order. The sums of the
    members' own legs, which are known exactly, serve as control variates. `events` counts the nth defaults.
    """
    if len(defaults) != len(basket.barriers):
        raise ModelError(
            f"The basket has {len(basket.barriers)} members, but {len(defaults)} were simulated."
        )
    cash = _mid_steps(basket, discount)
    count = len(cash.paid)
    steps = np.minimum(defaults, count)
    trigger = steps.min(axis=0) if basket.nth == 1 else np.sort(steps, axis=0)[basket.nth - 1]
    tied = steps == trigger
    ties = np.count_nonzero(tied, axis=0)
    recovery = np.einsum("m,mp->p", basket.recoveries, tied) / ties
    annuities = np.append(cash.paid + cash.accrued, cash.annuity)

    samples = np.zeros((6, steps.shape[1]))
    samples[0] = np.append(cash.discount, 0)[trigger] * (1 - recovery * np.append(cash.claim, 0)[trigger])
    samples[1] = annuities[trigger]
    if counterparty is not None:
        ended = np.minimum(counterparty, count)
        needed = basket.nth - np.count_nonzero(steps < trigger, axis=0)
        first = np.where(ended == trigger, needed / (ties + 1), ended < trigger) * (ended < count)
        samples[2] = first * samples[0]
        samples[3] = first * (samples[1] - np.append(cash.paid, 0)[ended])
    for member, survival, rate in zip(steps, basket.survival, basket.recoveries, strict=True):
        own = np.array([np.append(cash.payout(rate), 0), annuities])
        samples[4:] += (own - (own @ -np.diff(survival, append=0))[:, None]).take(member, axis=1)

    means, covariance = moments(samples)
    slopes = covariance[:4, 4:] @ np.linalg.pinv(covariance[4:, 4:])
    events = int(np.count_nonzero(trigger < count))
    return SimulatedLegs(
        means[:4] - slopes @ means[4:], covariance[:4, :4] - slopes @ covariance[4:, :4], events
    )


def independent_spread(basket: Basket, discount: Discount) -> float:
    """The par spread if the members default independently and the counterparty cannot, in closed form."""
    survival = basket.survival
    probability = np.maximum(-np.diff(_fewer_than(1 - survival, basket.nth).sum(axis=0)), 0)
    cash = _mid_steps(basket, discount)
    annuity = probability @ (cash.paid + cash.accrued) + (1 - probability.sum()) * cash.annuity
    return float(probability @ cash.payout(_recovery_of_nth(basket, survival)) / annuity)


def _mid_steps(basket: Basket, discount: Discount) -> Outcomes:
    return outcomes(basket.swap, discount, basket.barriers[0].middles(basket.swap.years))


def _fewer_than(defaulted: Floats, nth: int) -> Floats:
    """(count, time): the probability of each count of defaults below nth, from (member, time)."""
    counts = np.zeros((nth, defaulted.shape[1]))
    counts[0] = 1
    for probability in defaulted:
        counts[1:] += probability * (counts[:-1] - counts[1:])
        counts[0] *= 1 - probability
    return counts


def _recovery_of_nth(basket: Basket, survival: Floats) -> Floats:
    """By step: a member weighs as its chance to default then, after just nth - 1 of the others."""
    defaulted = 1 - (survival[:, :-1] + survival[:, 1:]) / 2
    others = [_fewer_than(np.delete(defaulted, m, axis=0), basket.nth)[-1] for m in range(len(survival))]
    weights = np.maximum(-np.diff(survival) * others, np.finfo(float).tiny)
    recovery: Floats = basket.recoveries @ (weights / weights.sum(axis=0))
    return recovery
