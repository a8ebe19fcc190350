"""A swap whose counterparty may default. Amounts are for a notional of 1."""

import math
from dataclasses import dataclass

import numpy as np

from cdsrisk.arrays import Floats
from cdsrisk.credit_risk.structural.barriers import expected_ahead
from cdsrisk.credit_risk.structural.estimates import Estimate, SimulatedLegs, moments
from cdsrisk.credit_risk.structural.pairs import DefaultCorrelation, Pair, Term, correlation_over, term_of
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
    means, covariance = moments(_losses(pair, term, on_default, cash.annuity - cash.paid, coupon))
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


def _losses(pair: Pair, term: Term, on_default: Floats, unpaid: Floats, coupon: float) -> Floats:
    """(4, path): the protection and the annuity that are lost, and what the buyer and the seller are owed.

    `unpaid` is the annuity still to come in each step, if the reference entity survives.
    """
    steps, ended, (shares, other_shares) = term.steps, term.other_steps, term.shares
    expected, left = on_default * shares, unpaid.take(ended)
    protection, annuity = np.append(expected, [[0], [0]], axis=1).take(steps, axis=1)
    ahead = expected_ahead(pair.barrier, expected[0] - coupon * expected[1], ended, pair.index[: len(ended)])
    losses = _stacked(protection, annuity + left, ahead - coupon * left)
    losses *= steps > ended

    # In a tie the reference entity defaults first, or second, or in a last step after the maturity.
    protection, annuity = on_default[0], on_default[1] + unpaid
    second = _stacked(protection, annuity, protection - coupon * annuity)
    too_late = _stacked(np.zeros(len(unpaid)), unpaid, -coupon * unpaid)
    tied = np.flatnonzero(steps == ended)
    losses[:, tied] = (shares / 2 * second + (1 - shares) * too_late)[:, ended[tied]]
    losses *= other_shares.take(ended)
    return losses


def _stacked(protection: Floats, annuity: Floats, value: Floats) -> Floats:
    return np.array([protection, annuity, np.maximum(value, 0), np.maximum(-value, 0)])
