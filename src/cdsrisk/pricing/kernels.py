"""Bootstrap and valuation, compiled, over many lanes at once.

A lane is one scenario of a curve, or one of many curves with the same tenors. Lanes lie along the last axis,
and the loops over them have no branches, so that they become SIMD instructions. A lane beyond the reach of
the series is then done again alone, in closed form. No lane's result depends on another's, to the last bit.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import float64
from numba.extending import intrinsic
from numpy.typing import NDArray

from cdsrisk.arrays import Bools, Floats, Ints
from cdsrisk.pricing.dates import CURVE_YEAR
from cdsrisk.pricing.segments import REACH, TERMS, Timeline, closed_form_legs, cut_pieces, expand_legs, kernel

FITTED, NEGATIVE, UNREACHABLE = range(3)
MAX_HAZARD = 1e4
"""A year: default within the hour. It stands for an infinite rate."""

_BLOCK = 128
_NEWTON_STEPS = 8
_BRACKET_STEPS = 200
_EXPONENTIAL = np.array([(-1) ** k / math.factorial(k) for k in range(TERMS)])
_PROTECTION, _ANNUITY, _SURVIVAL = range(3)


class Trades(NamedTuple):
    """Contracts, in order of curve and then of maturity."""

    curve: Ints
    maturity: Ints
    """An index into `maturity_days`."""
    maturity_days: Floats
    """The distinct maturities."""
    on_default: Floats
    """What the holder receives on default."""
    premium: Floats
    """What the holder pays a year."""
    row: Ints
    """Where in the result the value goes."""


def _declare_multiply_add(_context: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        double = arguments[0].type
        declaration = ir.FunctionType(double, [double] * 3)
        function = builder.module.declare_intrinsic("llvm.fmuladd", [double], declaration)
        return builder.call(function, arguments)

    return float64(float64, float64, float64), generate


# a * b + c, fused where the processor can. Under `fastmath` the compiler would be free to round a loop's
# vector part and its remainder differently, and an unchanged curve would show a P/L.
_multiply_add = cast(Callable[[float, float, float], float], intrinsic(_declare_multiply_add))


@kernel
def _polynomial(coefficients: Floats, x: float) -> float:
    value: float = coefficients[TERMS - 1]
    for k in range(1, TERMS):
        value = _multiply_add(value, x, coefficients[TERMS - 1 - k])
    return value


@kernel
def _series(timeline: Timeline, start: float, end: float, matures: bool, memo: Floats) -> Floats:
    """The segment's series, computed into `memo` unless it is there already."""
    if math.isnan(memo[0, 0]):
        expand_legs(cut_pieces(timeline, start, end, matures), memo)
    return memo


@kernel
def _empty_memo(starts: int, ends: int) -> Floats:
    memo = np.empty((starts, ends, 2, TERMS))
    for start in range(starts):
        for end in range(ends):
            memo[start, end, 0, 0] = np.nan
    return memo


@kernel
def _restart(state: Floats) -> None:
    for lane in range(state.shape[1]):
        state[_PROTECTION, lane] = state[_ANNUITY, lane] = 0.0
        state[_SURVIVAL, lane] = 1.0


@kernel
def _segment_legs(
    timeline: Timeline, start: float, end: float, matures: bool, memo: Floats, hazards: Floats, legs: Floats
) -> None:
    """Fill `legs[:, lane]` with the segment's protection, annuity and survival."""
    series = _series(timeline, start, end, matures, memo)
    protection, annuity, years = series[0], series[1], (end - start) / CURVE_YEAR
    beyond = 0
    for lane in range(len(hazards)):
        hazard = hazards[lane]
        beyond += hazard * years > REACH
        first, second = _polynomial(protection, hazard), _polynomial(annuity, hazard)
        legs[_PROTECTION, lane], legs[_ANNUITY, lane] = first, second
        legs[_SURVIVAL, lane] = _polynomial(_EXPONENTIAL, hazard * years)
    if beyond:
        pieces = cut_pieces(timeline, start, end, matures)
        for lane in range(len(hazards)):
            if hazards[lane] * years > REACH:
                legs[_PROTECTION, lane], legs[_ANNUITY, lane] = closed_form_legs(pieces, hazards[lane])
                legs[_SURVIVAL, lane] = math.exp(-hazards[lane] * years)


@kernel
def _extend(state: Floats, legs: Floats) -> None:
    """Add a segment to the legs and the survival from the trade date."""
    for lane in range(state.shape[1]):
        survival = state[_SURVIVAL, lane]
        state[_PROTECTION, lane] += survival * legs[_PROTECTION, lane]
        state[_ANNUITY, lane] += survival * legs[_ANNUITY, lane]
        state[_SURVIVAL, lane] = survival * legs[_SURVIVAL, lane]


@kernel
def _newton(series: Floats, years: float, ratios: Floats, targets: Floats, hazards: Floats) -> None:
    """Solve protection - ratio * annuity = target in each lane; NaN where no root is found within reach."""
    protection, annuity, reach = series[0], series[1], REACH / years
    moves = np.empty(len(hazards))
    for lane in range(len(hazards)):
        # Halley's step from a hazard rate of 0.
        gap = targets[lane] + ratios[lane] * annuity[0]
        slope = protection[1] - ratios[lane] * annuity[1]
        bend = protection[2] - ratios[lane] * annuity[2]
        hazards[lane] = min(abs(gap * slope / (slope * slope + gap * bend)), reach) if gap > 0 else 0.0
        moves[lane] = np.inf
    # Convergence is quadratic, so the error after a move this small is below rounding.
    tolerance = 1e-8 / years
    for _ in range(_NEWTON_STEPS):
        moving = 0
        for lane in range(len(hazards)):
            hazard, ratio = hazards[lane], -ratios[lane]
            value, slope = _multiply_add(ratio, annuity[TERMS - 1], protection[TERMS - 1]), 0.0
            for k in range(1, TERMS):
                coefficient = _multiply_add(ratio, annuity[TERMS - 1 - k], protection[TERMS - 1 - k])
                slope = _multiply_add(slope, hazard, value)
                value = _multiply_add(value, hazard, coefficient)
            moved = min(max(hazard - (value - targets[lane]) / slope, 0.0), reach)
            moved = moved if moves[lane] > tolerance else hazard
            hazards[lane], moves[lane] = moved, abs(moved - hazard)
            moving += moves[lane] > tolerance
        if not moving:
            break
    for lane in range(len(hazards)):
        found = (moves[lane] <= tolerance) & (hazards[lane] > 0) & (hazards[lane] < reach)
        hazards[lane] = hazards[lane] if found else np.nan


@kernel
def _bracket(pieces: Floats, ratio: float, owed: float, survival: float, guess: float) -> tuple[float, int]:
    """Solve survival * (protection - ratio * annuity) = owed by the Illinois method, or give an end."""

    def excess(hazard: float) -> float:
        protection, annuity = closed_form_legs(pieces, hazard)
        return survival * (protection - ratio * annuity) - owed

    # Once the name is all but sure to have defaulted, any rate fits as well as rounding allows.
    if survival < 1e-9 and abs(excess(guess)) < 1e-13:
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
        if value == 0 or not low < hazard < high:
            break
        damping = 0.5 if value * previous > 0 else 1.0
        if value < 0:
            low, below, above = hazard, value, above * damping
        else:
            high, above, below = hazard, value, below * damping
        previous = value
    return hazard, FITTED


@kernel
def fit_hazards(
    timeline: Timeline, node_days: Floats, used: Bools, spreads: Floats, losses: Floats, upfronts: Floats
) -> tuple[Floats, NDArray[np.int8]]:
    """The hazard rate up to each node and the outcome of its fit, both shaped (curve, node, lane).

    A contract to each node that is `used[curve, node]`, with `spreads[curve, node, lane]` as its coupon, is
    made worth `upfronts[lane]`. `losses[curve, lane]` is 1 - recovery. Rates at other nodes are not set. A
    NaN spread gives NaN from that node on.
    """
    curves, nodes, lanes = spreads.shape
    hazards, outcomes = np.empty(spreads.shape), np.zeros(spreads.shape, np.int8)
    maturing, running = _empty_memo(nodes + 1, nodes), _empty_memo(nodes + 1, nodes)
    state, legs = np.empty((3, lanes)), np.empty((3, lanes))
    ratios, owed, targets = np.empty(lanes), np.empty(lanes), np.empty(lanes)
    for curve in range(curves):
        last, start = -1, 0.0
        for node in range(nodes):
            if not used[curve, node]:
                continue
            if last < 0:
                _restart(state)
            end, rates = node_days[node], hazards[curve, node]
            for lane in range(lanes):
                ratios[lane] = spreads[curve, node, lane] / losses[curve, lane]
                owed[lane] = upfronts[lane] / losses[curve, lane] - state[_PROTECTION, lane]
                owed[lane] += ratios[lane] * state[_ANNUITY, lane]
                targets[lane] = owed[lane] / state[_SURVIVAL, lane]
            series = _series(timeline, start, end, True, maturing[last + 1, node])
            for first in range(0, lanes, _BLOCK):
                block = slice(first, first + _BLOCK)
                _newton(series, (end - start) / CURVE_YEAR, ratios[block], targets[block], rates[block])
            pieces = legs[:0]
            for lane in range(lanes):
                if math.isnan(rates[lane]) and math.isfinite(owed[lane]):
                    if not len(pieces):
                        pieces = cut_pieces(timeline, start, end, True)
                    guess = hazards[curve, last, lane] if last >= 0 else 0.0
                    fit = _bracket(pieces, ratios[lane], owed[lane], state[_SURVIVAL, lane], guess)
                    rates[lane], outcomes[curve, node, lane] = fit
            if _any_after(used[curve], node):
                _segment_legs(timeline, start, end, False, running[last + 1, node], rates, legs)
                _extend(state, legs)
            last, start = node, end
    return hazards, outcomes


@kernel
def _any_after(used: Bools, node: int) -> bool:
    later = False
    for other in range(node + 1, len(used)):
        later |= used[other]
    return later


@kernel
def value_trades(
    timeline: Timeline, node_days: Floats, used: Bools, hazards: Floats, trades: Trades, values: Floats
) -> None:
    """Write each trade's clean value to `values[row, lane]`. A curve's last hazard rate runs on for ever."""
    _, nodes, lanes = hazards.shape
    maturing, running = _empty_memo(nodes + 1, len(trades.maturity_days)), _empty_memo(nodes + 1, nodes)
    state, legs = np.empty((3, lanes)), np.empty((3, lanes))
    curve, last, node, start = -1, -1, 0, 0.0
    for trade in range(len(trades.curve)):
        if trades.curve[trade] != curve:
            curve, last, node, start = trades.curve[trade], -1, 0, 0.0
            _restart(state)
        maturity = trades.maturity[trade]
        end = trades.maturity_days[maturity]
        while (node_days[node] < end or not used[curve, node]) and _any_after(used[curve], node):
            if used[curve, node]:
                memo = running[last + 1, node]
                _segment_legs(timeline, start, node_days[node], False, memo, hazards[curve, node], legs)
                _extend(state, legs)
                last, start = node, node_days[node]
            node += 1
        _segment_legs(timeline, start, end, True, maturing[last + 1, maturity], hazards[curve, node], legs)
        on_default, premium, row = trades.on_default[trade], trades.premium[trade], values[trades.row[trade]]
        for lane in range(lanes):
            protection = state[_PROTECTION, lane] + state[_SURVIVAL, lane] * legs[_PROTECTION, lane]
            annuity = state[_ANNUITY, lane] + state[_SURVIVAL, lane] * legs[_ANNUITY, lane]
            row[lane] = on_default * protection - premium * annuity
