"""A risk-neutral tree of ratings, and the values and exposures of a CDS on it.

A tree has nodes at times 0 to n, and a step between each two. Its states are the ratings without default.
Every array may have further axes in front, which hold a batch of trees. A step of no length changes no value,
so trees with different maturities can share a batch by repeating their last time.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cdsrisk.arrays import Floats, Ints
from cdsrisk.errors import ModelError

__all__ = [
    "ExposureProfile",
    "RatingTree",
    "TreeLegs",
    "calibrate_tree",
    "exposure_profile",
    "survival_from_bond_spreads",
    "tree_legs",
]

_SMALLEST = 1e-300
_NEWTON_STEPS = 100
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class RatingTree:
    """In each step a name defaults with the probability of the state that it is in, or else migrates."""

    migration: Floats
    """(from, to): one step's moves, given survival."""
    default: Floats
    """(..., step, state): the probability of default in the step."""
    probability: Floats
    """(..., node, state): the probability map. A node's states add up to the probability of survival."""

    @property
    def matrices(self) -> Floats:
        """(..., step, from, to): each step's risk-neutral transition matrix, with default last."""
        states = len(self.migration)
        matrices = np.zeros((*self.default.shape[:-1], states + 1, states + 1))
        matrices[..., :-1, :-1] = (1 - self.default)[..., None] * self.migration
        matrices[..., :-1, -1] = self.default
        matrices[..., -1, -1] = 1
        return matrices


@dataclass(frozen=True, eq=False)
class TreeLegs:
    """(..., node, state): what is left of each leg just after a premium date, for a notional of 1."""

    protection: Floats
    annuity: Floats
    """The value of a premium of 1 a year."""


@dataclass(frozen=True, eq=False)
class ExposureProfile:
    expected: Floats
    """(..., node)"""
    pfe: Floats
    """(..., node, confidence)"""


def survival_from_bond_spreads(spreads: Floats, times: Floats, recovery: float) -> Floats:
    """1 - (1 - exp(-S t)) / (1 - R), for zero-coupon bond spreads S to the times t."""
    default = -np.expm1(-spreads * times) / (1 - recovery)
    if not np.all((default >= 0) & (default <= 1)):
        raise ModelError(
            f"With a recovery of {recovery:g} the spreads imply default probabilities from "
            f"{default.min():.4g} to {default.max():.4g}. Lower the recovery or the term."
        )
    return 1 - default


def calibrate_tree(matrix: Floats, start: int | Ints, hazards: Floats, survival: Floats) -> RatingTree:
    """The tree that starts in a state and meets a survival curve at every node.

    `matrix` is a one-step transition matrix with default last; only its moves between ratings are used.
    `hazards` (..., step, state) are positive and say how risky the states are relative to each other: a
    step's default probabilities are 1 - exp(-x * hazards), for the one x that meets `survival` (..., node).
    """
    migration = _given_survival(matrix)
    if not np.all(hazards > 0):
        raise ModelError("Every state needs a positive hazard in every step. Check the spreads by rating.")
    if not (np.all(survival[..., 0] == 1) and np.all(np.diff(survival) <= _ROUNDING) and survival.min() >= 0):
        raise ModelError("A survival curve must start at 1, never rise, and never fall below 0.")
    targets = np.minimum(np.diff(np.log(np.maximum(survival, _SMALLEST))), 0)
    states = len(migration)
    default = np.empty((*targets.shape, states))
    probability = np.empty((*survival.shape, states))
    probability[..., 0, :] = weights = np.eye(states)[start]
    for step in range(targets.shape[-1]):
        hazard = hazards[..., step, :]
        exponent = -_scale(weights, hazard, targets[..., step]) * hazard
        default[..., step, :] = -np.expm1(exponent)
        surviving = np.exp(exponent)
        probability[..., step + 1, :] = (probability[..., step, :] * surviving) @ migration
        # Conditional on survival, so that a distressed name's late steps do not underflow.
        weights = (weights * surviving) @ migration
        weights /= weights.sum(axis=-1, keepdims=True)
    return RatingTree(migration, default, probability)


def tree_legs(
    tree: RatingTree,
    times: Floats,
    discount: Floats,
    recovery: float | Floats,
    *,
    accrual: bool = False,
    covered: float | Floats = 1.0,
) -> TreeLegs:
    """Both legs by backward induction, in the money of each node. `times` and `discount` are (..., node).

    Premiums fall on the nodes. A default pays at the end of its step with no accrued premium or, with
    `accrual`, at its mean time within the step, with the premium up to then. `covered` (..., step) is the
    share of each step that lies after a forward start.
    """
    periods = np.diff(times)[..., None]
    forward = (discount[..., 1:] / discount[..., :-1])[..., None]
    elapsed = _mean_time_of_default(tree.default) if accrual else 1.0
    on_default = tree.default * forward**elapsed
    on_survival = (1 - tree.default) * forward
    payouts = on_default * (1 - np.asarray(recovery))[..., None, None]
    premiums = periods * (on_survival + on_default * elapsed if accrual else on_survival)
    share = np.asarray(covered)[..., None]
    return TreeLegs(*(_induct(tree, share * cash, on_survival) for cash in (payouts, premiums)))


def exposure_profile(
    tree: RatingTree,
    values: Floats,
    confidence: Sequence[float],
    *,
    payout: float | Floats = 0.0,
    interpolate: bool = False,
    covered: float | Floats = 1.0,
) -> ExposureProfile:
    """The mean and the quantiles of max(0, value), for one side's `values` (..., node, state).

    A name in default has no exposure, but for `payout` at the node that ends the step of a `covered` default.
    The quantile is the value at a state or, with `interpolate`, linear between two states.
    """
    if not all(0 < level < 1 for level in confidence):
        raise ModelError(f"Confidence levels must lie between 0 and 1, not {list(confidence)}.")
    newly = np.zeros(tree.probability.shape[:-1])
    newly[..., 1:] = np.einsum("...k,...k->...", tree.probability[..., :-1, :], tree.default)
    defaulted = np.cumsum(newly, axis=-1)
    newly[..., 1:] *= covered
    earlier = defaulted - newly
    weights = np.concatenate([earlier[..., None], newly[..., None], tree.probability], axis=-1)
    amounts = np.zeros(weights.shape)
    amounts[..., 1] = np.asarray(payout)[..., None]
    amounts[..., 2:] = values
    # A state that cannot be reached is put at 0, where it moves no quantile.
    amounts = np.where(weights > 0, np.maximum(amounts, 0), 0.0)
    expected = np.einsum("...k,...k->...", amounts, weights)
    return ExposureProfile(expected, _quantiles(amounts, weights, confidence, interpolate))


def _given_survival(matrix: Floats) -> Floats:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not np.all(matrix >= 0):
        raise ModelError("A transition matrix must be square, with default last and no negative entry.")
    moves = matrix[:-1, :-1]
    totals = moves.sum(axis=1, keepdims=True)
    # A rating that always defaults in the matrix says nothing of where its survivors go.
    shares: Floats = np.divide(moves, totals, out=np.eye(len(moves)), where=totals > 0)
    return shares


def _scale(weights: Floats, hazard: Floats, target: Floats) -> Floats:
    """The x with ln sum(weights * exp(-x * hazard)) = target.

    The left side is convex and falls, so Newton's steps from 0 rise to the root and never pass it.
    """
    scale = np.zeros(np.shape(target))
    for _ in range(_NEWTON_STEPS):
        surviving = weights * np.exp(-scale[..., None] * hazard)
        total = np.einsum("...k->...", surviving)
        gap = np.log(total) - target
        unmet = gap > 1e-14 * (1 - target)
        if not unmet.any():
            return scale[..., None]
        scale += unmet * gap * total / np.einsum("...k,...k->...", surviving, hazard)
    raise ModelError("The tree cannot meet the survival curve. Check that the hazards are finite.")


def _mean_time_of_default(default: Floats) -> Floats:
    """As a share of the step, under a constant hazard: a half, but less for a distressed name."""
    probability = np.clip(default, 1e-6, 1 - 1e-15)
    elapsed: Floats = 1 - 1 / probability - 1 / np.log1p(-probability)
    return elapsed


def _induct(tree: RatingTree, cash: Floats, carry: Floats) -> Floats:
    values = np.zeros(tree.probability.shape)
    for step in reversed(range(cash.shape[-2])):
        ahead = values[..., step + 1, :] @ tree.migration.T
        values[..., step, :] = cash[..., step, :] + carry[..., step, :] * ahead
    return values


def _quantiles(amounts: Floats, weights: Floats, levels: Sequence[float], interpolate: bool) -> Floats:
    order = np.argsort(amounts, axis=-1)
    cumulative = np.cumsum(np.take_along_axis(weights, order, axis=-1), axis=-1)
    reached = np.stack([np.argmax(cumulative >= level - _ROUNDING, axis=-1) for level in levels], axis=-1)

    def amount(rank: Ints) -> Floats:
        return np.take_along_axis(amounts, np.take_along_axis(order, rank, axis=-1), axis=-1)

    if not interpolate:
        return amount(reached)
    before = np.maximum(reached - 1, 0)
    low, high = (np.take_along_axis(cumulative, rank, axis=-1) for rank in (before, reached))
    share = np.divide(np.asarray(levels) - low, high - low, out=np.ones(low.shape), where=high > low)
    # Today's node has one state, and nothing to interpolate from.
    share = np.where(high - low > 1 - _ROUNDING, 1.0, np.clip(share, 0, 1))
    between: Floats = amount(before) + share * (amount(reached) - amount(before))
    return between
