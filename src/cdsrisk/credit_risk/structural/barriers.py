"""Default barriers for a credit index that follows a standard Wiener process from 0.

A name defaults in the first step at whose end its index is below the barrier. Functions of the index are held
on a grid that starts at the barrier, so they are smooth on it and a step is one convolution. The kernels
measure the index in standard deviations of one step.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numba import njit

from cdsrisk.arrays import Floats, Ints
from cdsrisk.credit_risk.structural.swaps import whole_steps
from cdsrisk.errors import ModelError

STEPS_A_YEAR = 12

_END_WEIGHTS = np.array([95 / 288, 317 / 240, 23 / 30, 793 / 720, 157 / 160])
"""Gregory's corrections to the trapezoidal rule at the barrier, where the integrand is cut off."""
_EXTINCT = 1e-12
"""Below this survival probability, the next step's barrier takes every path."""
_ROOT_2PI = math.sqrt(2 * math.pi)
_ROOT_2 = math.sqrt(2)


@dataclass(frozen=True, eq=False)
class Barrier:
    step: float
    """The length of a step, in years."""
    levels: Floats
    """The barrier at the end of each step."""
    curve: Callable[[Floats], Floats]
    """The survival curve that it was calibrated to."""
    survival: Floats
    """That curve today, and at the end of each step."""

    def steps_to(self, years: float) -> int:
        """How many steps reach the time; the last may run past it."""
        steps = whole_steps(years / self.step)
        if not years > 0 or steps > len(self.levels):
            raise ModelError(
                f"The barrier covers {len(self.levels) * self.step:g} years from today, but {years:g} are "
                "asked for. Calibrate it that far."
            )
        return steps

    def defaults(self, years: float) -> tuple[Floats, Floats]:
        """Each step's probability of default before the time, and its share of the whole step's."""
        steps = self.steps_to(years)
        defaults, shares = self.survival[:steps] - self.survival[1 : steps + 1], np.ones(steps)
        if defaults[-1] > 0 and not math.isclose(years, steps * self.step):
            # From the curve itself, whose hazard rate often jumps just at a contract's maturity.
            before = float(self.survival[steps - 1] - self.curve(np.array([years]))[0])
            shares[-1] = min(max(before / defaults[-1], 0), 1)
        return defaults * shares, shares

    def middles(self, years: float) -> Floats:
        """The middle of each step, or of its part before the time."""
        edges = np.minimum(np.arange(self.steps_to(years) + 1) * self.step, years)
        middles: Floats = (edges[:-1] + edges[1:]) / 2
        return middles


def calibrate_barrier(
    survival: Callable[[Floats], Floats], years: float, step: float = 1 / STEPS_A_YEAR
) -> Barrier:
    """The barrier under which first passage has the given survival curve: equations 4.2 to 4.4.

    A barrier to a later time starts with the barrier to an earlier one.
    """
    if not (0 < years < math.inf and step > 0):
        raise ModelError(f"A barrier needs a positive term and step, not {years:g} and {step:g} years.")
    times = step * np.arange(1, whole_steps(years / step) + 1, dtype=np.float64)
    curve = np.append(1.0, survival(times))
    if not (np.all(np.diff(curve) <= 1e-12) and curve[-1] >= 0):
        raise ModelError("A survival curve must lie between 0 and 1 and never rise.")
    curve = np.minimum.accumulate(curve)
    return Barrier(step, _calibrate(curve) * math.sqrt(step), survival, curve)


def expected_ahead(barrier: Barrier, amounts: Floats, steps: Ints, index: Floats) -> Floats:
    """For survivors at `index` at the end of `steps` (sorted), the expectation of an amount.

    The amount is `amounts[k]` for a default in step k, and 0 for none in those steps.
    """
    deviation = math.sqrt(barrier.step)
    return _expect(barrier.levels[: len(amounts)] / deviation, amounts, steps, index / deviation)


@njit(cache=True, nogil=True)
def _calibrate(survival: Floats) -> Floats:
    # Eight cells to a deviation make about 600 cells at five years of monthly steps.
    cell, reach = 1 / 8, 8.0
    levels = np.empty(len(survival) - 1)
    mass, origin = np.ones(1), 0.0
    for i in range(len(levels)):
        edge = reach * math.sqrt(i + 1)
        if survival[i + 1] < _EXTINCT:
            levels[i] = edge
            continue
        target = mass.sum() * (1 - survival[i + 1] / survival[i])
        levels[i] = _level(mass, origin, cell, target, edge)
        mass = _diffuse(mass, origin, levels[i], edge, cell, 7.0)
        _weigh(mass, cell)
        origin = levels[i]
    return levels


@njit(cache=True, nogil=True)
def _level(mass: Floats, origin: float, cell: float, target: float, edge: float) -> float:
    """The level below which `target` of the mass ends a step: Newton on its logarithm, inside a bracket."""
    low, high, level = -edge, edge, origin
    if target <= 0:
        return low
    for _ in range(100):
        below = slope = 0.0
        for m in range(min(len(mass), int((level - origin + 8.5) / cell) + 1)):
            z = level - origin - m * cell
            below += mass[m] * math.erfc(-z / _ROOT_2) / 2
            slope += mass[m] * math.exp(-z * z / 2) / _ROOT_2PI
        if below < target:
            low = level
        else:
            high = level
        move = math.log(target / below) * below / slope if below > 0 and slope > 0 else math.inf
        if abs(move) < 1e-6:
            return level + move
        level = level + move if low < level + move < high else (low + high) / 2
    return level


@njit(cache=True, nogil=True)
def _expect(levels: Floats, amounts: Floats, steps: Ints, index: Floats) -> Floats:
    cell, reach = 1 / 4, 5.0
    found = np.zeros(len(steps))
    values = np.zeros(1)
    path = len(steps) - 1
    for i in range(len(levels) - 2, -1, -1):
        _weigh(values, cell)
        values = _diffuse(values, levels[i + 1], levels[i], reach * math.sqrt(i + 1), cell, reach)
        gap = levels[i + 1] - levels[i]
        for m in range(min(len(values), int((gap + reach) / cell) + 1)):
            values[m] += amounts[i + 1] * math.erfc((m * cell - gap) / _ROOT_2) / 2
        while path >= 0 and steps[path] >= i:
            if steps[path] == i:
                place = min(max((index[path] - levels[i]) / cell, 0.0), len(values) - 1.001)
                m = int(place)
                found[path] = values[m] + (place - m) * (values[m + 1] - values[m])
            path -= 1
    return found


@njit(cache=True, nogil=True)
def _diffuse(mass: Floats, origin: float, start: float, end: float, cell: float, reach: float) -> Floats:
    """Masses on the grid from `origin`, spread by a unit normal, as a density on the grid from `start`."""
    density = np.zeros(max(int((end - start) / cell), 0) + 2 * len(_END_WEIGHTS))
    shift = (start - origin) / cell
    for lag in range(math.ceil(shift - reach / cell), math.floor(shift + reach / cell) + 1):
        weight = math.exp(-(((shift - lag) * cell) ** 2) / 2) / _ROOT_2PI
        into, source = density[max(-lag, 0) :], mass[max(lag, 0) :]
        for n in range(min(len(into), len(source))):
            into[n] += weight * source[n]
    return density


@njit(cache=True, nogil=True)
def _weigh(density: Floats, cell: float) -> None:
    for m in range(len(density)):
        density[m] *= cell * (_END_WEIGHTS[m] if m < len(_END_WEIGHTS) else 1.0)
