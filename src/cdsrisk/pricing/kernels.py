"""Bootstrap and valuation, compiled: the walk along each curve, one segment at a time.

Arrays are shaped (curve, node, lane) and contiguous. Nothing here checks an index or an argument.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdsrisk.arrays import Bools, Floats, Ints
from cdsrisk.pricing import dates, lanes, packs, segments
from cdsrisk.pricing.compiled import inner, kernel
from cdsrisk.pricing.dates import CURVE_YEAR
from cdsrisk.pricing.lanes import segment_legs, solve_closed_form, solve_far, solve_series
from cdsrisk.pricing.segments import (
    ANNUITY,
    PROTECTION,
    SURVIVAL,
    TERMS,
    Timeline,
    cut_pieces,
    expand_legs,
)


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


@kernel(dates, packs, segments, lanes)
def fit_hazards(
    timeline: Timeline, node_days: Floats, used: Bools, spreads: Floats, losses: Floats, upfronts: Floats
) -> tuple[Floats, NDArray[np.int8]]:
    """The hazard rate up to each node and the outcome of its fit, both shaped (curve, node, lane).

    A contract to each node that is `used[curve, node]`, with `spreads[curve, node, lane]` as its coupon, is
    made worth `upfronts[curve, node, lane]` today; the first two axes of that may have length 1.
    `losses[curve, lane]` is 1 - recovery. Rates at other nodes are not set. A NaN spread gives NaN from that
    node on.
    """
    curves, nodes, width = spreads.shape
    hazards, outcomes = np.empty(spreads.shape), np.zeros(spreads.shape, np.int8)
    maturing, running = _empty_memo(nodes + 1, nodes), _empty_memo(nodes + 1, nodes)
    state, legs = np.empty((3, width)), np.empty((3, width))
    ratios, targets = np.empty(width), np.empty(width)
    for curve in range(curves):
        last, start, final = -1, 0.0, _last_used(used[curve])
        if final >= 0:
            _restart(state)
        for node in range(final + 1):
            if not used[curve, node]:
                continue
            end, rates, owed = node_days[node], hazards[curve, node], legs[0]
            years, paid = (
                (end - start) / CURVE_YEAR,
                upfronts[curve % len(upfronts), node % upfronts.shape[1]],
            )
            _equation(state, spreads[curve, node], losses[curve], paid, ratios, owed, targets)
            series = _series(timeline, start, end, end, maturing[last + 1, node])
            solve_series(series, years, 0.0, ratios, targets, rates)
            if _count_missing(rates):
                pieces = cut_pieces(timeline, start, end, end)
                solve_far(pieces, years, ratios, targets, state[SURVIVAL], rates)
                for lane in range(width):
                    if math.isnan(rates[lane]) and math.isfinite(owed[lane]):
                        before = hazards[curve, last, lane] if last >= 0 else 0.0
                        fit = solve_closed_form(
                            pieces, ratios[lane], owed[lane], state[SURVIVAL, lane], before
                        )
                        rates[lane], outcomes[curve, node, lane] = fit
            if node < final:
                _advance(timeline, start, end, running[last + 1, node], rates, legs, state)
            last, start = node, end
    return hazards, outcomes


@kernel(dates, packs, segments, lanes)
def value_trades(
    timeline: Timeline, node_days: Floats, used: Bools, hazards: Floats, trades: Trades, values: Floats
) -> None:
    """Write each trade's clean value to `values[row, lane]`. A curve's last hazard rate runs on for ever."""
    _, nodes, width = hazards.shape
    maturing, running = _empty_memo(nodes + 1, len(trades.maturity_days)), _empty_memo(nodes + 1, nodes)
    state, legs = np.empty((3, width)), np.empty((3, width))
    curve, last, node, final, start = -1, -1, 0, 0, 0.0
    for trade in range(len(trades.curve)):
        if trades.curve[trade] != curve:
            curve, last, node, start = trades.curve[trade], -1, 0, 0.0
            final = _last_used(used[curve])
            _restart(state)
        end = trades.maturity_days[trades.maturity[trade]]
        while node < final and (node_days[node] < end or not used[curve, node]):
            if used[curve, node]:
                memo = running[last + 1, node]
                _advance(timeline, start, node_days[node], memo, hazards[curve, node], legs, state)
                last, start = node, node_days[node]
            node += 1
        series = _series(timeline, start, end, end, maturing[last + 1, trades.maturity[trade]])
        segment_legs(timeline, start, end, end, series, hazards[curve, node], legs)
        on_default, premium, row = trades.on_default[trade], trades.premium[trade], values[trades.row[trade]]
        for lane in range(width):
            protection = state[PROTECTION, lane] + state[SURVIVAL, lane] * legs[PROTECTION, lane]
            annuity = state[ANNUITY, lane] + state[SURVIVAL, lane] * legs[ANNUITY, lane]
            row[lane] = on_default * protection - premium * annuity


@inner
def _equation(
    state: Floats,
    spreads: Floats,
    losses: Floats,
    upfronts: Floats,
    ratios: Floats,
    owed: Floats,
    targets: Floats,
) -> None:
    """What the next segment's protection - ratio * annuity must be worth: today, and given survival to it."""
    for lane in range(len(spreads)):
        per_loss = 1 / losses[lane]
        ratios[lane] = spreads[lane] * per_loss
        owed[lane] = upfronts[lane] * per_loss
    for lane in range(len(spreads)):
        owed[lane] += ratios[lane] * state[ANNUITY, lane] - state[PROTECTION, lane]
        targets[lane] = owed[lane] / state[SURVIVAL, lane]


@inner
def _restart(state: Floats) -> None:
    """`state[leg, lane]` holds the legs and the survival from the trade date to the last node passed."""
    for leg in range(3):
        for lane in range(state.shape[1]):
            state[leg, lane] = 1.0 if leg == SURVIVAL else 0.0


@inner
def _advance(
    timeline: Timeline, start: float, end: float, memo: Floats, hazards: Floats, legs: Floats, state: Floats
) -> None:
    """Add a segment through which the contract runs on."""
    segment_legs(timeline, start, end, np.inf, _series(timeline, start, end, np.inf, memo), hazards, legs)
    for leg in range(2):
        for lane in range(len(hazards)):
            state[leg, lane] += state[SURVIVAL, lane] * legs[leg, lane]
    for lane in range(len(hazards)):
        state[SURVIVAL, lane] *= legs[SURVIVAL, lane]


@inner
def _series(timeline: Timeline, start: float, end: float, maturity: float, memo: Floats) -> Floats:
    """The segment's series, computed into `memo` unless it is there already."""
    if math.isnan(memo[0, 0]):
        expand_legs(cut_pieces(timeline, start, end, maturity), 0.0, memo)
    return memo


@inner
def _empty_memo(starts: int, ends: int) -> Floats:
    memo = np.empty((starts, ends, 3, TERMS))
    for start in range(starts):
        for end in range(ends):
            memo[start, end, 0, 0] = np.nan
    return memo


@inner
def _last_used(used: Bools) -> int:
    node = len(used) - 1
    while node >= 0 and not used[node]:
        node -= 1
    return node


@inner
def _count_missing(values: Floats) -> int:
    count = 0
    for lane in range(len(values)):
        count += not math.isfinite(values[lane])
    return count
