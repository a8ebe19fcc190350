"""Scale the hazard rates of an index's members until together they are worth what the index is quoted at."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cdsrisk.arrays import Bools, Floats, Ints
from cdsrisk.pricing.kernels import Trades, value_trades
from cdsrisk.pricing.segments import Timeline

MOST_SCALE = 100.0
_STEPS = 60
_LAST_STEP = 1e-7
"""Convergence is all but quadratic, so the error after a step this small is near rounding."""


@dataclass(frozen=True, eq=False)
class Scaled:
    node_days: Ints
    """The members' nodes, and the index's maturities but the last."""
    hazards: Floats
    """Shaped (member, node, scenario)."""
    scales: Floats
    """Shaped (maturity, scenario): the factor on forward rates up to each maturity. The last runs on."""
    fitted: Bools
    """Shaped as `scales`. Where no factor from 0 to `MOST_SCALE` meets the quote, the nearer end is taken."""


def scale_hazards(
    timeline: Timeline,
    node_days: Ints,
    hazards: Floats,
    losses: Floats,
    weights: Floats,
    maturity_days: Ints,
    coupon: float,
    upfronts: Floats,
) -> Scaled:
    """Fit `hazards[member, node, scenario]` to the index's clean `upfronts[maturity, scenario]`.

    Maturities rise. `losses` are 1 - recovery, and weights count in proportion. A scenario's result does not
    depend on the others, to the last bit, and is NaN if its inputs are.
    """
    days = np.union1d(node_days, maturity_days[:-1])
    scaled = hazards.take(np.minimum(node_days.searchsorted(days), len(node_days) - 1), axis=1)
    if len(maturity_days) > 1 and days[-1] <= maturity_days[-2]:
        days, scaled = np.append(days, maturity_days[-1]), np.concatenate([scaled, scaled[:, -1:]], axis=1)
    scales, fitted = np.empty(upfronts.shape), np.empty(upfronts.shape, dtype=bool)
    shares, members = weights / weights.sum(), np.arange(len(weights))
    ends = np.minimum(days.searchsorted(maturity_days) + 1, len(days))
    for place, (first, end) in enumerate(zip(np.append(0, ends[:-1]), ends, strict=True)):
        maturity = maturity_days[place : place + 1].astype(np.float64)
        trades = Trades(members, 0 * members, maturity, shares * losses, shares * coupon, members)
        worth = _worth(timeline, days[:end], scaled[:, :end], first, trades)
        scales[place], fitted[place] = _solve(worth, upfronts[place] * timeline.settlement_discount)
        scaled[:, first : end if place + 1 < len(ends) else None] *= scales[place]
    return Scaled(days, scaled, scales, fitted)


def _worth(
    timeline: Timeline, days: Ints, hazards: Floats, first: int, trades: Trades
) -> Callable[[Floats], Floats]:
    """The members' value in each scenario, given its factor on the rates from the node `first` on."""
    trial, values = np.array(hazards, order="C"), np.empty(hazards.shape[::2])
    nodes, used = days.astype(np.float64), np.ones(hazards.shape[:2], dtype=bool)

    def worth(scales: Floats) -> Floats:
        np.multiply(hazards[:, first:], scales, out=trial[:, first:])
        value_trades(timeline, nodes, used, trial, trades, values)
        # `sum` would add one scenario's terms in another order than many scenarios'.
        return np.asarray(values.cumsum(axis=0)[-1])

    return worth


def _solve(worth: Callable[[Floats], Floats], targets: Floats) -> tuple[Floats, Bools]:
    """Step to the root of the hyperbola through the last three points, unless that leaves the bracket."""
    low, high = np.zeros(len(targets)), np.full(len(targets), np.inf)
    excess = worth(low) - targets
    points, fitted, seeking = [(low, excess)], excess <= 0, excess < 0
    scales = np.where(seeking, 1.0, np.where(np.isnan(excess), np.nan, 0.0))
    for _ in range(_STEPS):
        if not seeking.any():
            break
        excess = worth(scales) - targets
        points = [*points[-2:], (scales, excess)]
        low, high = np.where(excess < 0, scales, low), np.where(excess > 0, scales, high)
        root = _interpolated_root(points)
        found = (excess == 0) | (abs(root - scales) <= _LAST_STEP * scales)
        inside = found | ((root > low) & (root < high))
        step = np.where(inside, root, np.where(high < np.inf, (low + high) / 2, 4 * low))
        scales = np.where(seeking & (excess != 0), np.minimum(step, MOST_SCALE), scales)
        fitted &= ~(seeking & (low == MOST_SCALE))
        seeking &= fitted & ~found
    return scales, fitted


def _interpolated_root(points: list[tuple[Floats, Floats]]) -> Floats:
    (b, at_b), (c, at_c) = points[-2:]
    with np.errstate(all="ignore"):
        slope = (at_c - at_b) / (c - b)
        if len(points) == 3:
            a, at_a = points[0]
            slope = (at_b * (at_c - at_a) / (c - a) - at_a * slope) / (at_b - at_a)
        root: Floats = c - at_c / slope
    return root
