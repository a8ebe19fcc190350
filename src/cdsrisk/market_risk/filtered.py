"""Filtered historical simulation: each past change is restated from its own day's conditions to today's.

The conditions are a forecast of mean, volatility and skew that a recursion over the window's daily changes
makes on each day. The constants are the same for every name; the docs say how they were chosen.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from cdsrisk.arrays import Floats
from cdsrisk.market_risk.changes import Changes
from cdsrisk.market_risk.historical import Historical

# Volatility blends a fast and a slow mean of |change| ** 1.5, which outliers sway less than a square.
FAST_DECAY = 0.6
SLOW_DECAY = 0.98
WIDENING_EXCESS = 0.2
"""A widening counts as this much larger than it was, and a tightening as this much smaller."""
OUTLIER = 4.0
"""In volatilities. Only the fast part sees more of a change than this."""
FLOOR = 0.25
"""The least volatility, as a share of the window's mean absolute move."""
SEED_MOVES = 60

# A spread that stands above its usual level moves less in proportion.
LEVEL_DECAY = 0.995
LEVEL_EFFECT = -0.2

# The mean is a share of the recent trend plus a fitted share of the last change. The fit turns negative for
# a series whose bad prints reverse, and positive for one whose quotes lag.
TREND_DECAY = 0.5
TREND_SHARE = 0.25
FIT_DECAY = 0.99
PRIOR_SLOPE = 0.1
PRIOR_DAYS = 10.0
SKEW = 0.2
"""The tail that the trend points to is stretched by up to exp(SKEW), and the other shortened."""

LARGEST_RELATIVE = 1.5
"""No restated change in the logarithm exceeds both this and the window's largest."""

# The weight of fast volatility, the multiple of the daily mean, and the power of the volatility ratio.
# Today's conditions fade within a longer horizon, so it takes less of them.
ONE_DAY = (0.4, 1.0, 1.0)
LONGER = (0.25, 1.5, 0.75)


@dataclass(frozen=True)
class Filtered(Historical):
    """A series without daily moves, such as a weekly one, keeps its changes as they were."""

    def shocks(self, changes: Changes) -> Floats:
        shape = changes.period.shape
        daily = np.ascontiguousarray(changes.daily, dtype=float).reshape(-1, shape[-1])
        shocks = changes.period.astype(float, order="C").reshape(daily.shape)
        _restate(shocks, daily, changes.days, changes.relative, *(ONE_DAY if changes.days == 1 else LONGER))
        return shocks.reshape(shape)


@njit(cache=True, nogil=True)
def _restate(
    shocks: Floats, daily: Floats, days: int, relative: bool, fast_weight: float, drift: float, power: float
) -> None:
    count = daily.shape[1]
    mean, scale, skew = np.empty(count + 1), np.empty(count + 1), np.empty(count + 1)
    for series in range(len(daily)):
        if not _forecast(daily[series], fast_weight, LEVEL_EFFECT if relative else 0.0, mean, scale, skew):
            continue
        changes = shocks[series]
        largest = LARGEST_RELATIVE if relative else np.inf
        for change in changes:
            if abs(change) > largest:
                largest = abs(change)
        for end in range(days - 1, count):
            if np.isnan(changes[end]):
                continue
            start = end - days + 1
            surprise = changes[end] - drift * mean[start]
            stretch = power * (scale[count] - scale[start]) + np.sign(surprise) * (skew[count] - skew[start])
            changes[end] = min(max(drift * mean[count] + surprise * np.exp(stretch), -largest), largest)


@njit(cache=True, nogil=True)
def _forecast(
    changes: Floats, fast_weight: float, level_effect: float, mean: Floats, scale: Floats, skew: Floats
) -> bool:
    """Fill in the forecast of each change, and of the next. `scale` is the logarithm of the volatility."""
    moves, total, seed = 0, 0.0, 0.0
    for change in changes:
        if abs(change) > 0:
            moves += 1
            total += abs(change)
            seed += abs(change) ** 1.5 if moves <= SEED_MOVES else 0.0
    if moves == 0:
        return False
    floor = np.log(FLOOR * total / moves)
    fast = slow = seed / min(moves, SEED_MOVES)
    last = trend = level = products = squares = 0.0
    for day in range(len(changes) + 1):
        blend = np.log(fast_weight * fast + (1 - fast_weight) * slow) / 1.5
        scale[day] = max(blend + level_effect * min(max(level, -1.0), 1.0), floor)
        volatility = np.exp(scale[day])
        slope = (products + PRIOR_DAYS * PRIOR_SLOPE) / (squares + PRIOR_DAYS)
        mean[day] = slope * last + TREND_SHARE * trend
        skew[day] = SKEW * min(max(trend / volatility, -1.0), 1.0)
        if day == len(changes) or np.isnan(changes[day]):
            last = 0.0
            continue
        change, most = changes[day], OUTLIER * volatility
        # An unchanged quote is no news of calm, so a stale run leaves the volatility where it was.
        if change != 0:
            size = abs(change) + WIDENING_EXCESS * change
            fast += (1 - FAST_DECAY) * (size * np.sqrt(size) - fast)
            size = min(size, most)
            slow += (1 - SLOW_DECAY) * (size * np.sqrt(size) - slow)
        tamed = min(max(change, -most), most)
        products = FIT_DECAY * products + (tamed - TREND_SHARE * trend) * last / volatility**2
        squares = FIT_DECAY * squares + (last / volatility) ** 2
        trend += (1 - TREND_DECAY) * (tamed - trend)
        level = LEVEL_DECAY * (level + change)
        last = tamed
    return True
