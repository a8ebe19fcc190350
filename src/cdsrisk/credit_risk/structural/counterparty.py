"""A swap whose counterparty may default. Amounts are for a notional of 1."""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit

from cdsrisk.arrays import Floats, Ints
from cdsrisk.credit_risk.structural.barriers import expected_ahead
from cdsrisk.credit_risk.structural.estimates import Estimate, SimulatedLegs, moments
from cdsrisk.credit_risk.structural.pairs import DefaultCorrelation, Pair, correlation_over, term_of
from cdsrisk.credit_risk.structural.swaps import Discount, Swap, check_recovery, outcomes
from cdsrisk.errors import ModelError


@dataclass(frozen=True, eq=False)
class CounterpartyRisk:
    """Simulated figures are NaN if the counterparty defaults on fewer than two paths."""

    legs: SimulatedLegs
    defaults: DefaultCorrelation
    buyer_exposure: Estimate
    """The expected present value of what a buyer is owed when its counterparty defaults first.

    Times the counterparty's loss given default, it is the credit valuation adjustment.
    """
    seller_exposure: Estimate


def counterparty_risk(
    pair: Pair, swap: Swap, discount: Discount, recovery: float, coupon: float
) -> CounterpartyRisk:
    """A swap on the pair's reference entity, with the other name as the counterparty.

    Defaults come in the middle of their step, and two in one step come in either order with equal chance.
    """
    check_recovery(recovery)
    term = term_of(pair, swap.years)
    cash = outcomes(swap, discount, pair.barrier.middles(swap.years))
    # Protection and annuity by the step of default, less what they are without one.
    on_default = np.array([cash.payout(recovery), cash.paid + cash.accrued - cash.annuity])
    exact = on_default @ term.defaults[0] + [0, cash.annuity]
    net = (on_default[0] - coupon * on_default[1]) * term.shares[0]
    ahead = expected_ahead(pair.barrier, net, term.other_steps, pair.index[: len(term.steps)])
    unpaid = cash.annuity - cash.paid
    losses = _losses(term.steps, term.other_steps, term.shares, on_default, unpaid, ahead, float(coupon))
    means, covariance = moments(losses)
    means, covariance = means * term.weight, covariance * term.weight**2

    defaults = correlation_over(term)
    errors = np.zeros((4, 4))
    errors[2:, 2:] = covariance[:2, :2]
    buyer, seller = (Estimate(float(means[side]), math.sqrt(covariance[side, side])) for side in (2, 3))
    legs = SimulatedLegs(np.append(exact, means[:2]), errors, defaults.events)
    return CounterpartyRisk(legs, defaults, buyer, seller)


def approximate_reductions(reference: float, counterparty: float, joint: float) -> tuple[float, float]:
    """The shares g of the protection and h of the premiums that are lost: equations 4.9 and 4.10.

    The arguments are probabilities of default within the swap's life. By equation 4.11 the adjusted spread is
    the spread times (1 - g) / (1 - h).
    """
    if not 0 <= joint <= min(reference, counterparty):
        raise ModelError(
            f"A joint default probability of {joint:g} cannot go with {reference:g} and {counterparty:g}."
        )
    return joint / reference / 2 if joint else 0.0, counterparty / 2 - joint / 3


@njit(cache=True, nogil=True)
def _losses(
    steps: Ints, ended: Ints, shares: Floats, on_default: Floats, unpaid: Floats, ahead: Floats, coupon: float
) -> Floats:
    """(4, path): the protection and the annuity that are lost, and what the buyer and the seller are owed.

    `unpaid` is the annuity still to come in each step if the reference entity survives, and `ahead` what its
    risk of default adds to the buyer's value on each path.
    """
    losses = np.zeros((4, len(steps)))
    for path in range(len(steps)):
        step, end = steps[path], ended[path]
        if step < end:
            continue
        weight, premiums = shares[1, end], coupon * unpaid[end]
        # The chances that the swap would have paid out, and that it would have run to its maturity.
        inside = shares[0, step] if step < len(unpaid) else 0.0
        pays, runs = (inside if step > end else inside / 2), 1 - inside
        protection, annuity = (on_default[0, step], on_default[1, step]) if inside else (0.0, 0.0)
        losses[0, path] = weight * pays * protection
        losses[1, path] = weight * (pays * annuity + (pays + runs) * unpaid[end])
        if step > end:
            value = ahead[path] - premiums
            buyer, seller = max(value, 0.0), max(-value, 0.0)
        else:
            value = protection - coupon * annuity - premiums
            buyer, seller = pays * max(value, 0.0), pays * max(-value, 0.0) + runs * premiums
        losses[2, path], losses[3, path] = weight * buyer, weight * seller
    return losses
