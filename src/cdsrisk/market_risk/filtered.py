"""Filtered historical simulation: each past change is restated from its own day's conditions to today's.

The conditions are a forecast of mean, volatility and skew that a recursion over the window's daily changes
makes on each day. The constants are the same for every name; the docs say how they were chosen.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cdsrisk.arrays import Floats
from cdsrisk.market_risk.changes import Changes
from cdsrisk.market_risk.historical import Historical
from cdsrisk.pricing import elementary
from cdsrisk.pricing.compiled import inner, kernel
from cdsrisk.pricing.elementary import exp, inlined, log

# Volatility blends a fast and a slow mean of |change| ** 1.5, which outliers sway less than a square.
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

LARGEST_RELATIVE = 1.5
"""No restated change in the logarithm exceeds both this and the window's largest."""

_LANES = 32
"""Series whose recursions run side by side, as SIMD instructions."""
# Where each quantity's lanes start in a flat array. Fixed places show the compiler that they do not overlap.
_FAST, _SLOW, _LAST, _TREND, _LEVEL, _PRODUCTS, _SQUARES, _FLOOR, _MOVES, _END = range(0, 10 * _LANES, _LANES)
_MEAN, _SCALE, _SKEW = range(0, 3 * _LANES, _LANES)


class Response(NamedTuple):
    """How much of today's conditions the scenarios take."""

    fast_weight: float
    fast_decay: float
    drift: float
    """The multiple of the daily mean."""
    skew: float
    """The tail that the trend points to is stretched by up to exp(skew), and the other shortened."""
    power: float
    """Of the ratio of volatilities."""
    margin: float
    """Surprises grow by this multiple of sqrt(days in the horizon / changes in the window)."""


# Today's conditions fade within a longer horizon, so it takes less of them. Its changes overlap, so the
# window has seen less of their tail than their number suggests: the margin makes up for that.
ONE_DAY = Response(0.4, 0.6, 1.0, 0.2, 1.0, 0.0)
LONGER = Response(0.25, 0.6, 1.5, 0.2, 0.75, 0.8)
STEADY_ONE_DAY = Response(0.35, 0.75, 0.3, 0.0, 0.65, 0.0)
STEADY_LONGER = Response(0.25, 0.75, 0.75, 0.0, 0.65, 0.8)


@dataclass(frozen=True)
class Filtered(Historical):
    """A series without daily moves, such as a weekly one, keeps its changes as they were."""

    steady: bool = False
    """Follow the last few days less closely, for a figure that moves less from day to day."""

    def shocks(self, changes: Changes) -> Floats:
        one_day, longer = (STEADY_ONE_DAY, STEADY_LONGER) if self.steady else (ONE_DAY, LONGER)
        shape = changes.period.shape
        daily = np.require(changes.daily, np.float64, ["C", "W"]).reshape(-1, shape[-1])
        shocks = changes.period.astype(float, order="C").reshape(daily.shape)
        _restate(shocks, daily, changes.days, changes.relative, one_day if changes.days == 1 else longer)
        return shocks.reshape(shape)


@kernel(elementary)
def _restate(shocks: Floats, daily: Floats, days: int, relative: bool, response: Response) -> None:
    count = daily.shape[1]
    by_day, forecasts = np.empty((count + 1, _LANES)), np.empty((count + 1, 3 * _LANES))
    state = np.empty(_END)
    for first in range(0, len(daily), _LANES):
        _lay_out(daily[first : first + _LANES], by_day)
        _start(by_day, state)
        _forecast(by_day, response, LEVEL_EFFECT if relative else 0.0, state, forecasts)
        block = shocks[first : first + _LANES]
        if days > 1:
            _lay_out(block, by_day)
        _rescale(by_day, days, LARGEST_RELATIVE if relative else np.inf, response, forecasts)
        for lane in range(len(block)):
            if state[_MOVES + lane]:
                for day in range(count):
                    block[lane, day] = by_day[day, lane]


@inner
def _lay_out(series: Floats, by_day: Floats) -> None:
    """Fill `by_day[day, lane]`, with NaN for tomorrow and in spare lanes."""
    for day in range(len(by_day)):
        filled = len(series) if day < series.shape[1] else 0
        for lane in range(filled):
            by_day[day, lane] = series[lane, day]
        for lane in range(filled, _LANES):
            by_day[day, lane] = np.nan


@inner
def _start(changes: Floats, state: Floats) -> None:
    for place in range(_END):
        state[place] = 0.0
    for day in range(len(changes)):
        for lane in range(_LANES):
            size = abs(changes[day, lane])
            size = size if size > 0 else 0.0
            state[_FAST + lane] += size * math.sqrt(size) * (state[_MOVES + lane] < SEED_MOVES)
            state[_MOVES + lane] += size > 0
            state[_FLOOR + lane] += size
    for lane in range(_LANES):
        moves = state[_MOVES + lane]
        state[_FAST + lane] = state[_FAST + lane] / min(moves, SEED_MOVES) if moves else 1.0
        state[_SLOW + lane] = state[_FAST + lane]
        state[_FLOOR + lane] = math.log(FLOOR * state[_FLOOR + lane] / moves) if moves else 0.0


@inner
def _forecast(
    changes: Floats, response: Response, level_effect: float, state: Floats, forecasts: Floats
) -> None:
    """Fill in the forecast of each change, and of the next. The scale is the logarithm of the volatility."""
    weight, fast_rate = response.fast_weight, 1 - response.fast_decay
    for day in range(len(changes)):
        # Short loops, so that the processor overlaps the long chains of different lanes.
        for lane in range(_LANES):
            blend = log(weight * state[_FAST + lane] + (1 - weight) * state[_SLOW + lane]) * (1 / 1.5)
            scale = blend + level_effect * _within(state[_LEVEL + lane], 1.0)
            forecasts[day, _SCALE + lane] = max(scale, state[_FLOOR + lane])
        for lane in range(_LANES):
            forecasts[day, _SKEW + lane] = exp(forecasts[day, _SCALE + lane])
        for lane in range(_LANES):
            volatility = forecasts[day, _SKEW + lane]
            last, trend, inverse = state[_LAST + lane], state[_TREND + lane], 1 / volatility
            products, squares = state[_PRODUCTS + lane], state[_SQUARES + lane]
            slope = (products + PRIOR_DAYS * PRIOR_SLOPE) / (squares + PRIOR_DAYS)
            forecasts[day, _MEAN + lane] = response.drift * (slope * last + TREND_SHARE * trend)
            forecasts[day, _SKEW + lane] = response.skew * _within(trend * inverse, 1.0)

            known = not math.isnan(changes[day, lane])
            change, most = changes[day, lane] if known else 0.0, OUTLIER * volatility
            # An unchanged quote is no news of calm, so a stale run leaves the volatility where it was.
            moved, size = change != 0, abs(change) + WIDENING_EXCESS * change
            state[_FAST + lane] += moved * fast_rate * (size * math.sqrt(size) - state[_FAST + lane])
            size = min(size, most)
            state[_SLOW + lane] += moved * (1 - SLOW_DECAY) * (size * math.sqrt(size) - state[_SLOW + lane])
            tamed, lagged = _within(change, most), last * inverse
            product = (tamed - TREND_SHARE * trend) * inverse * lagged
            state[_PRODUCTS + lane] += known * (product - (1 - FIT_DECAY) * products)
            state[_SQUARES + lane] += known * (lagged * lagged - (1 - FIT_DECAY) * squares)
            state[_TREND + lane] += known * (1 - TREND_DECAY) * (tamed - trend)
            state[_LEVEL + lane] += known * (LEVEL_DECAY * change - (1 - LEVEL_DECAY) * state[_LEVEL + lane])
            state[_LAST + lane] = tamed


@inner
def _rescale(changes: Floats, days: int, least_cap: float, response: Response, forecasts: Floats) -> None:
    today = len(changes) - 1
    largest, margin = np.full(_LANES, least_cap), np.zeros(_LANES)
    for day in range(today):
        for lane in range(_LANES):
            size = abs(changes[day, lane])
            largest[lane] = size if size > largest[lane] else largest[lane]
            margin[lane] += size >= 0
    for lane in range(_LANES):
        margin[lane] = 1 + response.margin * math.sqrt(days / max(margin[lane], 1.0))
    now = forecasts[today]
    for end in range(days - 1, today):
        then, restated = forecasts[end - days + 1], changes[end]
        for lane in range(_LANES):
            surprise, skew = restated[lane] - then[_MEAN + lane], now[_SKEW + lane] - then[_SKEW + lane]
            stretch = response.power * (now[_SCALE + lane] - then[_SCALE + lane])
            surprise *= margin[lane] * exp(stretch + (skew if surprise > 0 else -skew))
            restated[lane] = _within(now[_MEAN + lane] + surprise, largest[lane])


@inlined
def _within(value: float, bound: float) -> float:
    """NaN stays NaN."""
    value = bound if value > bound else value
    return -bound if value < -bound else value
