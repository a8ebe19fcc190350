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
from cdsrisk.pricing import elementary, packs
from cdsrisk.pricing.compiled import inlined, inner, kernel
from cdsrisk.pricing.elementary import exp, log, within
from cdsrisk.pricing.packs import WIDE, Pack, load, repeat, store, where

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

_MEAN, _SCALE, _SKEW = range(0, 3 * WIDE, WIDE)
"""Where each pack starts in a day's forecast. A lane is a series."""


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
        period = np.require(changes.period, np.float64, ["C", "W"]).reshape(daily.shape)
        response = one_day if changes.days == 1 else longer
        shocks = np.empty(daily.shape)
        _restate(daily, period, changes.days, changes.relative, response, shocks)
        return shocks.reshape(shape)


@kernel(elementary, packs)
def _restate(
    daily: Floats, period: Floats, days: int, relative: bool, response: Response, out: Floats
) -> None:
    count = daily.shape[1]
    by_day, forecasts = np.empty((count + 1, WIDE)), np.empty((count + 1, 3 * WIDE))
    for first in range(0, len(daily), WIDE):
        _lay_out(daily[first : first + WIDE], by_day)
        moves = _forecast(by_day, response, LEVEL_EFFECT if relative else 0.0, forecasts)
        if days > 1:
            _lay_out(period[first : first + WIDE], by_day)
        _rescale(by_day, moves, days, LARGEST_RELATIVE if relative else np.inf, response, forecasts)
        for lane in range(min(WIDE, len(daily) - first)):
            for day in range(count):
                out[first + lane, day] = by_day[day, lane]


@inner
def _lay_out(series: Floats, by_day: Floats) -> None:
    """Fill `by_day[day, lane]`, with NaN for tomorrow and in spare lanes."""
    for day in range(len(by_day)):
        filled = len(series) if day < series.shape[1] else 0
        for lane in range(filled):
            by_day[day, lane] = series[lane, day]
        for lane in range(filled, WIDE):
            by_day[day, lane] = np.nan


@inlined
def _on(table: Floats, day: int, place: int) -> Pack:
    return load(table, day * table.shape[1] + place, WIDE, WIDE)


@inlined
def _start(changes: Floats) -> tuple[Pack, Pack, Pack]:
    """The number of moves, the first mean of their sizes to the power of 1.5, and the least scale."""
    moves, seed, total = repeat(0.0, WIDE), repeat(0.0, WIDE), repeat(0.0, WIDE)
    for day in range(len(changes)):
        size = abs(_on(changes, day, 0))
        if packs.in_any((moves < SEED_MOVES) & (size > 0)):
            seed = where((moves < SEED_MOVES) & (size > 0), seed + size * math.sqrt(size), seed)
        moves, total = where(size > 0, moves + 1, moves), where(size > 0, total + size, total)
    seed = where(moves > 0, seed / within(moves, SEED_MOVES), 1.0)
    return moves, seed, where(moves > 0, log(FLOOR * total / moves), 0.0)


@inner
def _forecast(changes: Floats, response: Response, level_effect: float, forecasts: Floats) -> Pack:
    """Fill in the forecast of each change, and of the next, and count the moves.

    The scale is the logarithm of the volatility.
    """
    weight, fast_rate = response.fast_weight, 1 - response.fast_decay
    moves, fast, floor = _start(changes)
    slow, last = fast, repeat(0.0, WIDE)
    trend = level = products = squares = last
    for day in range(len(changes)):
        scale = log(weight * fast + (1 - weight) * slow) * (1 / 1.5) + level_effect * within(level, 1.0)
        scale = where(scale > floor, scale, floor)
        volatility = exp(scale)
        inverse, slope = 1 / volatility, (products + PRIOR_DAYS * PRIOR_SLOPE) / (squares + PRIOR_DAYS)
        store(forecasts, 3 * WIDE * day + _MEAN, response.drift * (slope * last + TREND_SHARE * trend), WIDE)
        store(forecasts, 3 * WIDE * day + _SCALE, scale, WIDE)
        store(forecasts, 3 * WIDE * day + _SKEW, response.skew * within(trend * inverse, 1.0), WIDE)

        change, most = _on(changes, day, 0), OUTLIER * volatility
        # An unchanged quote is no news of calm, so a stale run leaves the volatility where it was.
        known, moved, size = abs(change) >= 0, abs(change) > 0, abs(change) + WIDENING_EXCESS * change
        power = size * math.sqrt(size)
        fast = where(moved, fast + fast_rate * (power - fast), fast)
        if packs.in_any(size > most):
            power = where(size > most, most * math.sqrt(most), power)
        slow = where(moved, slow + (1 - SLOW_DECAY) * (power - slow), slow)
        tamed, lagged = where(known, within(change, most), 0.0), last * inverse
        product = (tamed - TREND_SHARE * trend) * inverse * lagged
        products = where(known, products + (product - (1 - FIT_DECAY) * products), products)
        squares = where(known, squares + (lagged * lagged - (1 - FIT_DECAY) * squares), squares)
        trend = where(known, trend + (1 - TREND_DECAY) * (tamed - trend), trend)
        level = where(known, level + (LEVEL_DECAY * change - (1 - LEVEL_DECAY) * level), level)
        last = tamed
    return moves


@inner
def _rescale(
    changes: Floats, moves: Pack, days: int, least_cap: float, response: Response, forecasts: Floats
) -> None:
    today, largest, count = len(changes) - 1, repeat(least_cap, WIDE), repeat(0.0, WIDE)
    for day in range(today):
        size = abs(_on(changes, day, 0))
        largest, count = where(size > largest, size, largest), where(size >= 0, count + 1, count)
    margin = 1 + response.margin * math.sqrt(days / where(count > 1, count, 1.0))
    for end in range(days - 1, today):
        change, start = _on(changes, end, 0), end - days + 1
        surprise = change - _on(forecasts, start, _MEAN)
        skew = _on(forecasts, today, _SKEW) - _on(forecasts, start, _SKEW)
        stretch = response.power * (_on(forecasts, today, _SCALE) - _on(forecasts, start, _SCALE))
        surprise = surprise * (margin * exp(stretch + where(surprise > 0, skew, -skew)))
        restated = within(_on(forecasts, today, _MEAN) + surprise, largest)
        store(changes, end * WIDE, where(moves > 0, restated, change), WIDE)
