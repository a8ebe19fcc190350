"""Bootstrap and valuation in one walk, for ordinary hazard rates. It is the bulk of a revaluation.

A pack of scenarios walks the whole curve without leaving the processor's registers, on the first terms of
each series. A lane whose hazard rate is negative, or too high for so few terms, is NaN from that segment on,
and is left to `kernels`. No lane's result depends on another's, to the last bit.
"""

import math

import numpy as np

from cdsrisk.arrays import Bools, Floats
from cdsrisk.pricing import dates, kernels, packs, segments
from cdsrisk.pricing.compiled import inlined, inner, kernel
from cdsrisk.pricing.dates import CURVE_YEAR
from cdsrisk.pricing.kernels import Trades
from cdsrisk.pricing.packs import WIDE, Pack, in_any, load, multiply_add, repeat, store, where
from cdsrisk.pricing.segments import ANNUITY, PROTECTION, SURVIVAL, TERMS, Timeline, cut_pieces, expand_legs

_TERMS = 14
_REACH = 0.5
"""So many terms leave out less than 1e-15 while hazard rate times years is below this."""
_STEPS = 4
_SETTLED = 1e-5
"""Of hazard rate times years. Convergence is cubic, so a move this small leaves only rounding."""


@kernel(dates, packs, segments, kernels)
def value_near(
    timeline: Timeline,
    node_days: Floats,
    used: Bools,
    spreads: Floats,
    losses: Floats,
    trades: Trades,
    values: Floats,
) -> Bools:
    """Write each trade's clean value at `spreads[curve, node, lane]`, and say which curves have a NaN.

    `trades.on_default` is the notional, and `losses[curve]` is 1 - recovery.
    """
    curves, nodes, width = spreads.shape
    curve_of, maturity_of, maturity_days, notional, premium, row_of = trades
    # A segment starts today or on a node. It ends on a node as a maturity, as a way point, or on a maturity.
    ends = np.concatenate((node_days, node_days, maturity_days))
    series = np.full((nodes + 1, len(ends), 3, TERMS), np.nan)
    far, first = np.zeros(curves, np.bool_), 0
    while first < len(curve_of):
        curve, stop = curve_of[first], first
        while stop < len(curve_of) and curve_of[stop] == curve:
            stop += 1
        final, loss = nodes - 1, losses[curve]
        while final > 0 and not used[curve, final]:
            final -= 1
        for lane in range(0, width, WIDE):
            protection, annuity, survival = repeat(0.0, WIDE), repeat(0.0, WIDE), repeat(1.0, WIDE)
            trade, since, start = first, 0, 0.0
            for node in range(final + 1):
                if not used[curve, node]:
                    continue
                ratio = load(spreads, (curve * nodes + node) * width + lane, WIDE, width - lane) * (1 / loss)
                target = (ratio * annuity - protection) / survival
                if math.isnan(series[since, node, 0, 0]):
                    _expand(timeline, start, ends[node], ends[node], series[since, node])
                    _expand(timeline, start, ends[node], np.inf, series[since, nodes + node])
                hazard = _solve(series, since, node, ratio, target, (ends[node] - start) / CURVE_YEAR)
                while trade < stop and (node == final or maturity_days[maturity_of[trade]] <= ends[node]):
                    end = 2 * nodes + maturity_of[trade]
                    if math.isnan(series[since, end, 0, 0]):
                        _expand(timeline, start, ends[end], ends[end], series[since, end])
                    rate = where(hazard < _REACH * CURVE_YEAR / (ends[end] - start), hazard, np.nan)
                    paid = multiply_add(survival, _leg(series, since, end, PROTECTION, rate), protection)
                    owed = multiply_add(survival, _leg(series, since, end, ANNUITY, rate), annuity)
                    value = notional[trade] * loss * paid - premium[trade] * owed
                    store(values, row_of[trade] * width + lane, value, width - lane)
                    far[curve] |= in_any(where(abs(value) >= 0, 0.0, 1.0) > 0)
                    trade += 1
                if trade == stop:
                    break
                end = nodes + node
                protection = multiply_add(survival, _leg(series, since, end, PROTECTION, hazard), protection)
                annuity = multiply_add(survival, _leg(series, since, end, ANNUITY, hazard), annuity)
                survival = survival * _leg(series, since, end, SURVIVAL, hazard)
                since, start = node + 1, ends[node]
        first = stop
    return far


@inner
def _expand(timeline: Timeline, start: float, end: float, maturity: float, series: Floats) -> None:
    expand_legs(cut_pieces(timeline, start, end, maturity), 0.0, series)


@inlined
def _leg(series: Floats, since: int, end: int, leg: int, hazard: Pack) -> Pack:
    value = repeat(series[since, end, leg, _TERMS - 1], WIDE)
    for k in range(1, _TERMS):
        value = multiply_add(value, hazard, series[since, end, leg, _TERMS - 1 - k])
    return value


@inlined
def _term(series: Floats, since: int, end: int, power: int, ratio: Pack) -> Pack:
    return multiply_add(ratio, -series[since, end, ANNUITY, power], series[since, end, PROTECTION, power])


@inlined
def _solve(series: Floats, since: int, end: int, ratio: Pack, target: Pack, years: float) -> Pack:
    """The hazard rate at which protection - ratio * annuity = target, by Halley's method from 0."""
    gap, slope = target - _term(series, since, end, 0, ratio), _term(series, since, end, 1, ratio)
    hazard = gap * slope / multiply_add(slope, slope, gap * _term(series, since, end, 2, ratio))
    # What that first step leaves is mostly the third term of a logarithm.
    hazard, move = multiply_add(hazard * hazard, hazard * (years * years / 12), hazard), repeat(np.inf, WIDE)
    reach, settled = _REACH / years, _SETTLED / years
    for _ in range(_STEPS):
        value, slope, bend = (
            _term(series, since, end, _TERMS - 1, ratio),
            repeat(0.0, WIDE),
            repeat(0.0, WIDE),
        )
        for k in range(1, _TERMS):
            # The last steps are so small that the second derivative needs few digits.
            bend = multiply_add(bend, hazard, slope) if k > _TERMS // 2 else bend
            slope = multiply_add(slope, hazard, value)
            value = multiply_add(value, hazard, _term(series, since, end, _TERMS - 1 - k, ratio))
        gap = target - value
        step = where(move > settled, gap * slope / multiply_add(slope, slope, gap * bend), 0.0)
        hazard, move = hazard + step, abs(step)
        if not in_any((move > settled) & (hazard < reach)):
            break
    return where((move <= settled) & (hazard > 0) & (hazard < reach), hazard, np.nan)
