"""Pedersen's model of an option on an index's spread, compiled.

The upfront at expiry is a fixed function of the spread, so it is tabulated once, on an even grid in the
spread's logarithm, and no scenario prices a swap. Nothing here checks an index or an argument.
"""

import math

import numpy as np

from cdsrisk.arrays import Floats
from cdsrisk.pricing import compiled
from cdsrisk.pricing.compiled import inner, kernel

LOG_SPREADS = np.linspace(math.log(1e-8), math.log(30.0), 1024)
"""The table's grid. Beyond either end the upfront no longer moves."""

_LOWEST, _HIGHEST, _STEP = map(float, (LOG_SPREADS[1], LOG_SPREADS[-3], LOG_SPREADS[1] - LOG_SPREADS[0]))
_REACH = 8.0
# The trapezoid rule for a mean over the whole line, and Gauss-Legendre for one that starts at the strike.
_NORMALS = np.linspace(-_REACH, _REACH, 65)
_MASSES = np.exp(-(_NORMALS**2) / 2) / np.exp(-(_NORMALS**2) / 2).sum()
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_STEPS = 60


@kernel(compiled)
def spread_payers(table: Floats, forwards: Floats, exercise: float, deviations: Floats) -> Floats:
    """E[(V(X) - exercise)+] in each scenario, for a lognormal X such that E[V(X)] is the forward.

    `table` is V on `LOG_SPREADS`, and `deviations` are those of log X.
    """
    payers, strike = np.empty(len(forwards)), _invert(table, exercise)
    for scenario, forward in enumerate(forwards):
        deviation, payer = deviations[scenario], max(forward - exercise, 0.0)
        if math.isnan(forward + deviation):
            payer = np.nan
        elif deviation > 0:
            centre = _centre(table, forward, deviation)
            # Only the side that is out of the money is integrated, so that parity holds to rounding.
            side = 1.0 if forward < exercise else -1.0
            start = min(max(side * (strike - centre) / deviation, -_REACH), _REACH)
            half = (_REACH - start) / 2
            for point in range(len(_POINTS)):
                z = start + half * (1 + _POINTS[point])
                gain = side * (_read(table, centre + side * deviation * z)[0] - exercise)
                payer += (
                    max(gain, 0.0) * half * _WEIGHTS[point] * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
                )
        payers[scenario] = payer
    return payers


@inner
def _read(table: Floats, log_spread: float) -> tuple[float, float]:
    """The cubic through the four nearest points, and its slope."""
    place = (min(max(log_spread, _LOWEST), _HIGHEST) - _LOWEST) / _STEP
    cell = int(place)
    x, before, at, after, beyond = (
        place - cell,
        table[cell],
        table[cell + 1],
        table[cell + 2],
        table[cell + 3],
    )
    bend, twist = (before + after) / 2 - at, (beyond - before) / 6 + (at - after) / 2
    rise = after - at - bend - twist
    return at + x * (rise + x * (bend + x * twist)), (rise + x * (2 * bend + 3 * x * twist)) / _STEP


@inner
def _invert(table: Floats, upfront: float) -> float:
    """The logarithm of the spread that has an upfront, or the nearer end of the table."""
    low, high = _LOWEST, _HIGHEST
    while high - low > _STEP:
        middle = (low + high) / 2
        low, high = (middle, high) if _read(table, middle)[0] < upfront else (low, middle)
    found = (low + high) / 2
    for _ in range(3):
        value, slope = _read(table, found)
        found = min(max(found - (value - upfront) / max(slope, 1e-300), low), high)
    return found


@inner
def _centre(table: Floats, forward: float, deviation: float) -> float:
    """The mean of log X, by Newton's method within a bracket."""
    low, high = _LOWEST - _REACH * deviation, _HIGHEST + _REACH * deviation
    centre = min(max(_invert(table, forward) - deviation * deviation / 2, low), high)
    for _ in range(_STEPS):
        gap, slope = -forward, 0.0
        for point in range(len(_NORMALS)):
            value, rise = _read(table, centre + deviation * _NORMALS[point])
            gap, slope = gap + _MASSES[point] * value, slope + _MASSES[point] * rise
        move = gap / slope
        # Convergence is quadratic, so the error after a move this small is below rounding.
        if abs(move) < 1e-7:
            return centre - move
        low, high = (centre, high) if gap < 0 else (low, centre)
        centre = centre - move if low < centre - move < high else (low + high) / 2
    return centre
