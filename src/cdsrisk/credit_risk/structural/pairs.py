"""Joint defaults of two names.

Each name's own default probabilities are known exactly, so only paths on which the second name defaults say
anything new. They are drawn once for that name, and serve every first name that it is paired with.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cdsrisk.arrays import Floats, Ints
from cdsrisk.credit_risk.structural.barriers import Barrier
from cdsrisk.credit_risk.structural.estimates import Estimate, moments
from cdsrisk.credit_risk.structural.paths import (
    NEVER,
    Paths,
    Simulation,
    Steps,
    check_correlation,
    check_same_step,
    first_passage,
    wiener_paths,
)


@dataclass(frozen=True, eq=False)
class DefaultedPaths:
    """The paths on which one name defaults, earliest first: a shorter term's paths are the first of them."""

    barrier: Barrier
    steps: Steps
    index: Paths
    noise: Paths
    """Independent of `index`, for the part of another name's index that is its own."""
    at_default: Floats
    """(2, path): `index` and `noise` at the end of the step of default, in the barrier's units."""


@dataclass(frozen=True, eq=False)
class Pair:
    """A reference entity on the paths on which another name defaults within the span of its barrier."""

    barrier: Barrier
    steps: Steps
    index: Floats
    """At the end of the step in which the other name defaults."""
    other: DefaultedPaths


@dataclass(frozen=True, eq=False)
class Term:
    """A pair up to some time, on the paths on which the other name defaults in the steps that reach it."""

    steps: Ints
    """Of the reference entity's default; the number of steps where it survives them."""
    other_steps: Ints
    defaults: Floats
    """(name, step): the exact probability of default in the step and before the time."""
    shares: Floats
    """(name, step): the chance that a default in the step comes before the time."""
    weight: float
    """The exact probability of all these paths."""


@dataclass(frozen=True)
class DefaultCorrelation:
    """Probabilities are of default by the end of the period. Estimates are NaN if too few paths default."""

    probability: float
    other_probability: float
    joint_probability: float
    correlation: Estimate
    events: int
    """How many paths have both defaults."""


def defaulted_paths(barriers: Sequence[Barrier], simulation: Simulation) -> Iterator[DefaultedPaths]:
    """For each barrier in turn. All see the same draws, so none depends on which others are given."""
    walk = wiener_paths(
        simulation.seed, 0, max(len(barrier.levels) for barrier in barriers), simulation.paths
    )
    for barrier in barriers:
        steps = first_passage(barrier, walk, walk, 1.0)
        chosen = np.argsort(steps, kind="stable")[: np.count_nonzero(steps != NEVER)]
        index = walk[: len(barrier.levels)].take(chosen, axis=1)
        noise = wiener_paths(simulation.seed, 1, *index.shape)
        cell = steps[chosen], np.arange(len(chosen))
        at_default = np.array([index[cell], noise[cell]], dtype=float) * math.sqrt(barrier.step)
        yield DefaultedPaths(barrier, steps[chosen], index, noise, at_default)


def simulate_pair(barrier: Barrier, other: DefaultedPaths, correlation: float) -> Pair:
    """A name whose credit index has the given correlation with the other name's."""
    check_correlation(correlation, lowest=-1)
    check_same_step([barrier, other.barrier])
    count = int(np.searchsorted(other.steps, np.int16(len(barrier.levels))))
    common, own = other.at_default[:, :count]
    steps = first_passage(barrier, other.index, other.noise, correlation, count)
    return Pair(barrier, steps, correlation * common + math.sqrt(1 - correlation**2) * own, other)


def default_correlation(pair: Pair, years: float) -> DefaultCorrelation:
    """The correlation of the two names' default indicators from today to the time: equation 4.5."""
    return correlation_over(term_of(pair, years))


def term_of(pair: Pair, years: float) -> Term:
    defaults, shares = map(
        np.array, zip(pair.barrier.defaults(years), pair.other.barrier.defaults(years), strict=True)
    )
    last = defaults.shape[1]
    count = np.searchsorted(pair.other.steps, np.int16(last))
    steps, other_steps = np.minimum(pair.steps[:count], last), pair.other.steps[:count]
    weight = float(1 - pair.other.barrier.survival[last])
    return Term(steps.astype(np.int64), other_steps.astype(np.int64), defaults, shares, weight)


def correlation_over(term: Term) -> DefaultCorrelation:
    both = np.append(term.shares[0], 0).take(term.steps) * term.shares[1].take(term.other_steps)
    (mean,), ((variance,),) = moments(both[None])
    first, second = np.minimum(term.defaults.sum(axis=1), 1).tolist()
    joint = min(max(float(term.weight * mean), first + second - 1), first, second)
    scale = math.sqrt(first * (1 - first) * second * (1 - second)) or math.nan
    correlation = min(max((joint - first * second) / scale, -1.0), 1.0)
    estimate = Estimate(correlation, term.weight * math.sqrt(variance) / scale)
    return DefaultCorrelation(first, second, joint, estimate, int(np.count_nonzero(both)))
