"""Simulated credit indices, and the steps in which they first fall below their barriers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numba import njit
from numpy.typing import NDArray

from cdsrisk.credit_risk.structural.barriers import Barrier
from cdsrisk.errors import ModelError

Paths: TypeAlias = NDArray[np.float32]
"""(step, path): a Wiener process at the end of each step, in standard deviations of one step."""
Steps: TypeAlias = NDArray[np.int16]
"""The step of default on each path, counted from 0; `NEVER` where there is none."""

NEVER = 2**15 - 1


@dataclass(frozen=True)
class Simulation:
    paths: int = 100_000
    seed: int = 0

    def __post_init__(self) -> None:
        if self.paths < 2 or self.seed < 0:
            raise ModelError(f"A simulation needs at least 2 paths and a seed of 0 or more, unlike {self}.")


def wiener_paths(seed: int, stream: int, steps: int, paths: int) -> Paths:
    """Each step has a generator of its own, so more steps or more paths leave the first ones as they are."""
    walk = np.empty((steps, paths), dtype=np.float32)
    for step, row in enumerate(walk):
        np.random.default_rng([seed, stream, step]).standard_normal(dtype=np.float32, out=row)
        if step:
            row += walk[step - 1]
    return walk


def first_passage(
    barrier: Barrier, common: Paths, own: Paths, loading: float, paths: int | None = None
) -> Steps:
    """Defaults of the index `loading * common + sqrt(1 - loading^2) * own`, as far as all three reach.

    With `paths`, only on so many of the first.
    """
    steps = min(len(barrier.levels), len(common), len(own))
    levels = (barrier.levels[:steps] / math.sqrt(barrier.step)).astype(np.float32)
    found = np.full(common[0, :paths].shape, NEVER, dtype=np.int16)
    _first_passage(levels, common, own, np.float32(loading), np.float32(math.sqrt(1 - loading**2)), found)
    return found


def simulate_defaults(barriers: Sequence[Barrier], correlation: float, simulation: Simulation) -> Steps:
    """(name, path): the steps of default where every two indices have the same correlation.

    Adding a name at the end leaves the others' defaults as they are.
    """
    check_correlation(correlation, lowest=0)
    check_same_step(barriers)
    steps = max(len(barrier.levels) for barrier in barriers)
    common = wiener_paths(simulation.seed, 0, steps, simulation.paths)
    defaults = np.empty((len(barriers), simulation.paths), dtype=np.int16)
    for name, barrier in enumerate(barriers):
        own = wiener_paths(simulation.seed, name + 1, len(barrier.levels), simulation.paths)
        defaults[name] = first_passage(barrier, common, own, math.sqrt(correlation))
    return defaults


def check_correlation(correlation: float, lowest: int) -> None:
    if not lowest <= correlation <= 1:
        raise ModelError(f"The index correlation must lie between {lowest} and 1, not {correlation:g}.")


def check_same_step(barriers: Sequence[Barrier]) -> None:
    if len({barrier.step for barrier in barriers}) != 1:
        raise ModelError("Give at least one barrier, and calibrate all of them with the same step.")


@njit(cache=True, nogil=True)
def _first_passage(
    levels: NDArray[np.float32],
    common: Paths,
    own: Paths,
    loading: np.float32,
    rest: np.float32,
    found: Steps,
) -> None:
    # Taking the minimum stores on every path, which vectorises far better than a store under a condition.
    for step in range(len(levels)):
        level, first, second, mark = levels[step], common[step], own[step], np.int16(step)
        for path in range(len(found)):
            below = loading * first[path] + rest * second[path] < level
            found[path] = min(found[path], mark if below else np.int16(NEVER))
