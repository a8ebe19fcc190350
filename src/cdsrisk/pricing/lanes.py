"""One segment's legs and hazard rate, for many lanes at once.

A lane is one scenario of a curve, or one of many curves with the same tenors. The loops over lanes have no
branches, so that they become SIMD instructions. A lane beyond the reach of every series is then done again
alone, in closed form. No lane's result depends on another's, to the last bit.
"""

import math

import numpy as np

from cdsrisk.arrays import Floats
from cdsrisk.pricing.compiled import inner
from cdsrisk.pricing.dates import CURVE_YEAR
from cdsrisk.pricing.packs import multiply_add
from cdsrisk.pricing.segments import (
    ANNUITY,
    PROTECTION,
    REACH,
    SURVIVAL,
    TERMS,
    Timeline,
    closed_form_legs,
    count_bands,
    cut_pieces,
    expand_legs,
)

FITTED, NEGATIVE, UNREACHABLE = range(3)
MAX_HAZARD = 1e4
"""A year: default within the hour. It stands for an infinite rate."""

_BLOCK = 128
"""Lanes that take their Newton steps together. A slow lane holds up only its own block."""
_ALL_BUT_DEFAULTED = 1e-9
_NEWTON_STEPS = 8
_BRACKET_STEPS = 200


@inner
def _polynomial(coefficients: Floats, points: Floats, values: Floats) -> None:
    for lane in range(len(points)):
        value = coefficients[TERMS - 1]
        for k in range(1, TERMS):
            value = multiply_add(value, points[lane], coefficients[TERMS - 1 - k])
        values[lane] = value


@inner
def segment_legs(
    timeline: Timeline,
    start: float,
    end: float,
    maturity: float,
    series: Floats,
    hazards: Floats,
    legs: Floats,
) -> None:
    """Fill `legs[leg, lane]` with protection and annuity, and with survival if the contract runs on."""
    for leg in range(2 if end == maturity else 3):
        _polynomial(series[leg], hazards, legs[leg])
    years, beyond = (end - start) / CURVE_YEAR, 0
    for lane in range(len(hazards)):
        beyond += hazards[lane] * years > REACH
    if beyond:
        _far_legs(cut_pieces(timeline, start, end, maturity), years, hazards, legs)


@inner
def _far_legs(pieces: Floats, years: float, hazards: Floats, legs: Floats) -> None:
    """Replace the legs of the lanes beyond the first band."""
    series, offsets, values = np.empty((3, TERMS)), np.empty(len(hazards)), np.empty(len(hazards))
    low = REACH
    for _ in range(1, count_bands(years)):
        high, centre, inside = low + 2 * REACH, (low + REACH) / years, 0
        for lane in range(len(hazards)):
            offsets[lane] = hazards[lane] - centre
            inside += (hazards[lane] * years > low) & (hazards[lane] * years <= high)
        if inside:
            expand_legs(pieces, centre, series)
            for leg in range(3):
                _polynomial(series[leg], offsets, values)
                for lane in range(len(hazards)):
                    legs[leg, lane] = values[lane] if hazards[lane] * years > low else legs[leg, lane]
        low = high
    for lane in range(len(hazards)):
        if hazards[lane] * years > low:
            legs[PROTECTION, lane], legs[ANNUITY, lane] = closed_form_legs(pieces, hazards[lane])
            legs[SURVIVAL, lane] = math.exp(-hazards[lane] * years)


@inner
def solve_series(
    series: Floats, years: float, lowest: float, ratios: Floats, targets: Floats, hazards: Floats
) -> None:
    """Solve protection - ratio * annuity = target in each lane, for the hazard rate less the series' centre.

    A root beyond the series' reach gives infinity. Where none is found above `lowest`, the result is NaN.
    """
    for first in range(0, len(hazards), _BLOCK):
        block = slice(first, first + _BLOCK)
        _newton(series, years, lowest, ratios[block], targets[block], hazards[block])


@inner
def solve_far(
    pieces: Floats, years: float, ratios: Floats, targets: Floats, survival: Floats, hazards: Floats
) -> None:
    """Seek each root that lay beyond the first band in the others. Those not found become NaN."""
    series, offsets = np.empty((3, TERMS)), np.empty(len(hazards))
    for band in range(1, count_bands(years)):
        centre, beyond = 2 * band * REACH / years, 0
        for lane in range(len(hazards)):
            beyond += (hazards[lane] == np.inf) & (survival[lane] >= _ALL_BUT_DEFAULTED)
        if not beyond:
            break
        expand_legs(pieces, centre, series)
        solve_series(series, years, -REACH / years, ratios, targets, offsets)
        for lane in range(len(hazards)):
            sought = (hazards[lane] == np.inf) & (survival[lane] >= _ALL_BUT_DEFAULTED)
            hazards[lane] = centre + offsets[lane] if sought else hazards[lane]
    for lane in range(len(hazards)):
        hazards[lane] = np.nan if hazards[lane] == np.inf else hazards[lane]


@inner
def _newton(
    series: Floats, years: float, lowest: float, ratios: Floats, targets: Floats, hazards: Floats
) -> None:
    protection, annuity, reach = series[PROTECTION], series[ANNUITY], REACH / years
    moves = np.empty(len(hazards))
    for lane in range(len(hazards)):
        # Halley's step from the centre.
        gap = targets[lane] + ratios[lane] * annuity[0]
        slope = protection[1] - ratios[lane] * annuity[1]
        bend = protection[2] - ratios[lane] * annuity[2]
        step = min(abs(gap * slope / (slope * slope + gap * bend)), reach)
        hazards[lane] = step if gap > 0 else max(-step, lowest)
        moves[lane] = np.inf
    # Convergence is quadratic, so the error after a move this small is below rounding.
    tolerance = 1e-8 / years
    for _ in range(_NEWTON_STEPS):
        moving = 0
        for lane in range(len(hazards)):
            hazard, ratio = hazards[lane], -ratios[lane]
            value, slope = multiply_add(ratio, annuity[TERMS - 1], protection[TERMS - 1]), 0.0
            for k in range(1, TERMS):
                coefficient = multiply_add(ratio, annuity[TERMS - 1 - k], protection[TERMS - 1 - k])
                slope = multiply_add(slope, hazard, value)
                value = multiply_add(value, hazard, coefficient)
            moved = min(max(hazard - (value - targets[lane]) / slope, lowest), reach)
            moved = moved if moves[lane] > tolerance else hazard
            hazards[lane], moves[lane] = moved, abs(moved - hazard)
            moving += moves[lane] > tolerance
        if not moving:
            break
    for lane in range(len(hazards)):
        found = (moves[lane] <= tolerance) & (hazards[lane] > lowest) & (hazards[lane] < reach)
        hazards[lane] = hazards[lane] if found else np.inf if hazards[lane] == reach else np.nan


@inner
def solve_closed_form(
    pieces: Floats, ratio: float, owed: float, survival: float, guess: float
) -> tuple[float, int]:
    """Solve survival * (protection - ratio * annuity) = owed by the Illinois method, or give an end."""

    def excess(hazard: float) -> float:
        protection, annuity = closed_form_legs(pieces, hazard)
        return survival * (protection - ratio * annuity) - owed

    # Once the name is all but sure to have defaulted, any rate fits as well as rounding allows.
    if survival < _ALL_BUT_DEFAULTED and abs(excess(guess)) < 1e-13:
        return guess, FITTED
    low, below = 0.0, excess(0.0)
    if below >= 0:
        return 0.0, NEGATIVE if below > 1e-15 else FITTED
    high = min(max(2 * ratio, 1.0), MAX_HAZARD)
    above = excess(high)
    while above < 0:
        if high == MAX_HAZARD:
            return MAX_HAZARD, UNREACHABLE
        low, below, high = high, above, min(4 * high, MAX_HAZARD)
        above = excess(high)
    hazard, previous = high, 0.0
    for _ in range(_BRACKET_STEPS):
        hazard = (low * above - high * below) / (above - below)
        value = excess(hazard)
        if abs(value) <= 1e-16 * survival or not low < hazard < high:
            break
        damping = 0.5 if value * previous > 0 else 1.0
        if value < 0:
            low, below, above = hazard, value, above * damping
        else:
            high, above, below = hazard, value, below * damping
        previous = value
    return hazard, FITTED
