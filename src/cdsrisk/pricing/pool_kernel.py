"""E[min(loss, K)] of a pool in the one-factor Gaussian copula, compiled.

Given the factor, a name defaults with probability N(x + y). Its threshold x is its own, and the shift y is
the factor's, so both are in units of the name's own noise. The integral over y is a trapezoid sum, which for
so smooth a function converges faster than any power of the step. The sum starts where the loss is near K, and
walks each way, a pack of points at a time, until what is left cannot matter.

No scenario's result depends on another's. Nothing here checks an index or an argument.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from cdsrisk.arrays import Floats, Ints
from cdsrisk.pricing import elementary, packs
from cdsrisk.pricing.compiled import inlined, inner, kernel
from cdsrisk.pricing.elementary import exp, log
from cdsrisk.pricing.packs import Pack, multiply_add, polynomial

LOWEST_CORRELATION, HIGHEST_CORRELATION = 1e-6, 0.9999
"""The sum's step vanishes at 0 and at 1, so a correlation is held between these."""

_NEGLIGIBLE = 1e-11
WIDTH = 8
"""Points of the factor in a pack."""
_REACH = 7.5
"""In standard deviations. Beyond it the normal distribution is 0 or 1."""
_STEP = 1.4
"""In widths of the narrowest feature of the integrand."""
_LONGEST_STEP = 0.25
_TERMS = 7
"""Of the Taylor series of N about each point of the grid, which leave out under 1e-9 half a step away."""

# The normal quantile of p below a half, as a polynomial in log(-log(p)) less the middle of its range.
_RAREST = 1e-15
_ENDS = (math.log(math.log(2)), math.log(-math.log(_RAREST)))
_MIDDLE = sum(_ENDS) / 2
_QUANTILE = tuple(
    np.polynomial.Chebyshev.interpolate(
        np.vectorize(lambda point: NormalDist().inv_cdf(math.exp(-math.exp(point + _MIDDLE)))),
        16,
        [end - _MIDDLE for end in _ENDS],
    )
    .convert(kind=np.polynomial.Polynomial)
    .coef[::-1]
    .tolist()
)


class Caps(NamedTuple):
    """Sums over the names that default, each to be capped, and each counted in a unit of its own."""

    cap: Floats
    unit: Floats
    amounts: Floats
    """Shaped (cap, name), as are the next two: what each default adds."""
    whole: Ints
    """That in units, as a whole number and the fraction left."""
    split: Floats


class _Sum(NamedTuple):
    """One of `Caps`."""

    cap: float
    unit: float
    amounts: Floats
    whole: Ints
    split: Floats
    most: float
    """The sum if all default."""
    squares: float
    """Of the amounts."""
    padding: int
    """More than the units that any one default adds."""
    single: bool
    """Each default adds exactly one unit."""


class _Work(NamedTuple):
    cell: Ints
    """Each name's threshold in steps of the grid, as the nearest whole number and the fraction left."""
    offset: Floats
    chances: Floats
    """A pack for each name."""
    distribution: Floats
    """A pack for each level of the loss, above `padding` packs of zeros."""
    mean: Floats
    """One pack, as is the next."""
    shortfall: Floats
    """The mean of the cap less the loss, where that is positive."""


class _Grid(NamedTuple):
    """The points of the shift y, for one cap and one correlation."""

    step: float
    per_noise: float
    """1 / sqrt(1 - correlation)."""
    bound: int
    """Points either side of 0 that have any weight."""
    weights: Floats
    """Of each point, from -bound - WIDTH."""
    below: Floats
    """The sum of the weights before each."""
    cells: int
    """Steps either side of 0 over which N rises."""
    series: Floats
    """The Taylor series of N, in steps: for each cell from -cells - WIDTH, a pack for each power."""


@kernel(elementary, packs)
def capped_means(hazards: Floats, spans: Floats, caps: Caps, correlations: Floats) -> Floats:
    """Shaped (cap, scenario, time), from `hazards[scenario, node, name]` and `correlations[cap, scenario]`.

    `spans[time, node]` are the years for which each hazard rate has run by each time.
    """
    scenarios, _, names = hazards.shape
    means = np.empty((len(caps.cap), scenarios, len(spans)))
    defaults, thresholds = np.empty((len(spans), names)), np.empty((len(spans), names))
    sums, grids, levels = [], [], 0
    for k in range(len(caps.cap)):
        sums.append(_sum(caps, k))
        grids.append(_grid(sums[k], correlations[k, 0]))
        levels = max(levels, sums[k].padding + math.ceil(caps.cap[k] / caps.unit[k]))
    by_name = np.empty(names, np.int64), np.empty(names), _aligned(names * WIDTH)
    work = _Work(*by_name, _aligned(levels * WIDTH), np.empty(WIDTH), np.empty(WIDTH))
    for scenario in range(scenarios):
        _thresholds(hazards[scenario], spans, defaults, thresholds)
        for k, total in enumerate(sums):
            if total.cap > total.most * (1 - 1e-12):
                _uncapped(total.amounts, defaults, means[k, scenario])
                continue
            if scenario and correlations[k, scenario] != correlations[k, scenario - 1]:
                grids[k] = _grid(total, correlations[k, scenario])
            _capped(total, grids[k], thresholds, work, means[k, scenario])
    return means


@inner
def _sum(caps: Caps, k: int) -> _Sum:
    amounts, whole, split = caps.amounts[k], caps.whole[k], caps.split[k]
    most, squares, padding, single = 0.0, 0.0, 1, True
    for name in range(len(amounts)):
        most, squares = most + amounts[name], squares + amounts[name] * amounts[name]
        padding, single = max(padding, whole[name] + 1), single and whole[name] == 1 and split[name] == 0
    return _Sum(caps.cap[k], caps.unit[k], amounts, whole, split, most, squares, padding, single)


@inner
def _uncapped(amounts: Floats, defaults: Floats, means: Floats) -> None:
    for time in range(len(means)):
        mean = 0.0
        for name in range(len(amounts)):
            mean += amounts[name] * defaults[time, name]
        means[time] = mean


@inner
def _aligned(size: int) -> Floats:
    """An array whose packs each lie in one cache line."""
    spare = np.empty(size + WIDTH)
    return spare[-(spare.ctypes.data // 8) % WIDTH :]


@inlined
def _load(array: Floats, place: int) -> Pack:
    return packs.load(array, place, WIDTH, WIDTH)


@inlined
def _store(array: Floats, place: int, pack: Pack) -> None:
    packs.store(array, place, pack, WIDTH)


@inlined
def _density(x: float) -> float:
    return exp(-x * x / 2) / math.sqrt(2 * math.pi)


@inlined
def _quantile(probability: float) -> float:
    rarer = max(min(probability, 1 - probability), _RAREST)
    quantile = polynomial(_QUANTILE, log(-log(rarer)) - _MIDDLE)
    return quantile if probability < 0.5 else -quantile


@inner
def _thresholds(hazards: Floats, spans: Floats, defaults: Floats, thresholds: Floats) -> None:
    for time in range(len(spans)):
        for name in range(hazards.shape[1]):
            defaults[time, name] = 0.0
        for node in range(len(hazards)):
            span = spans[time, node]
            if span > 0:
                for name in range(hazards.shape[1]):
                    defaults[time, name] -= span * hazards[node, name]
    probabilities, quantiles = defaults.reshape(-1), thresholds.reshape(-1)
    for cell in range(len(probabilities)):
        probabilities[cell] = 1 - exp(probabilities[cell])
    for cell in range(len(probabilities)):
        quantiles[cell] = _quantile(probabilities[cell])


@inner
def _grid(total: _Sum, correlation: float) -> _Grid:
    correlation = min(max(correlation, LOWEST_CORRELATION), HIGHEST_CORRELATION)
    deviation = math.sqrt(correlation / (1 - correlation))
    # The integrand bends where the loss passes the cap, over a width that the names' own noise sets.
    cap, most, squares = total.cap, total.most, total.squares
    share = min(max(cap / most, squares / (most * most)), 0.5)
    density = _density(_quantile(share))
    bend = math.sqrt(share * (1 - share) * squares) / most / density
    step = min(_STEP / math.sqrt(1 / (bend * bend) + 2 / (deviation * deviation)), _LONGEST_STEP)

    bound = int(_REACH * deviation / step) + 1
    weights, below = np.empty(2 * (bound + WIDTH) + 1), np.empty(2 * (bound + WIDTH) + 2)
    below[0] = 0.0
    for point in range(len(weights)):
        z = (point - bound - WIDTH) * step / deviation
        weights[point] = _density(z) * step / deviation
        below[point + 1] = below[point] + weights[point]
    cells = int(_REACH / step) + 1
    return _Grid(step, 1 / math.sqrt(1 - correlation), bound, weights, below, cells, _series(step, cells))


@inner
def _series(step: float, cells: int) -> Floats:
    count = 2 * (cells + WIDTH) + 1
    series = np.empty((_TERMS, count))
    for cell in range(count):
        x = (cell - cells - WIDTH) * step
        series[0, cell] = math.erfc(-x / math.sqrt(2)) / 2
        # The derivatives of N are the density times Hermite polynomials.
        scale, before, hermite = _density(x), 0.0, 1.0
        for power in range(1, _TERMS):
            scale *= step / power
            series[power, cell] = scale * hermite
            before, hermite = hermite, -x * hermite - (power - 1) * before
    # Each number is stored eight times over, since a pack that straddles two cache lines loads slowly.
    laid_out = _aligned((count - WIDTH + 1) * _TERMS * WIDTH)
    for cell in range(count - WIDTH + 1):
        for power in range(_TERMS):
            _store(laid_out, (cell * _TERMS + power) * WIDTH, _load(series, power * count + cell))
    return laid_out


@inner
def _capped(total: _Sum, grid: _Grid, thresholds: Floats, work: _Work, means: Floats) -> None:
    cell, offset, mean, shortfall = work.cell, work.offset, work.mean, work.shortfall
    cap, weights, below, bound = total.cap, grid.weights, grid.below, grid.bound
    scale, bend = grid.per_noise / grid.step, _quantile(cap / total.most) / grid.step
    for time in range(len(means)):
        cells = 0
        for name in range(len(cell)):
            nearest = np.rint(scale * thresholds[time, name])
            cell[name], offset[name] = nearest, scale * thresholds[time, name] - nearest
            cells += cell[name]
        first = start = min(max(int(bend - cells / len(cell)), -bound), bound)
        integral, upward, may_reach_cap = 0.0, True, True
        while True:
            _condition(total.amounts, grid, first, work)
            if may_reach_cap:
                _fall_short(total, work)
            place = first + bound + WIDTH
            for lane in range(WIDTH):
                integral += weights[place + lane] * (cap - shortfall[lane] if may_reach_cap else mean[lane])
            if upward:
                first, above = first + WIDTH, max(below[-1] - below[place + WIDTH], 0.0)
                if first > bound or not above * shortfall[-1] > _NEGLIGIBLE:
                    integral, first, upward = integral + above * cap, start - WIDTH, False
            elif first > -bound and below[place] * min(mean[0], cap) > _NEGLIGIBLE:
                first -= WIDTH
                may_reach_cap &= below[place] * (mean[0] - cap + shortfall[0]) > _NEGLIGIBLE
            else:
                break
        means[time] = integral


@inlined
def _condition(amounts: Floats, grid: _Grid, first: int, work: _Work) -> None:
    """Each name's chance of default at the pack of points from `first`, and the mean loss there."""
    series, cell, offsets, chances = grid.series, work.cell, work.offset, work.chances
    mean, shift, last = packs.repeat(0.0, WIDTH), first + grid.cells + WIDTH, 2 * grid.cells + WIDTH + 1
    for name in range(len(amounts)):
        place = min(max(cell[name] + shift, 0), last) * _TERMS * WIDTH
        offset, chance = offsets[name], _load(series, place + (_TERMS - 1) * WIDTH)
        for power in range(_TERMS - 2, -1, -1):
            chance = multiply_add(chance, offset, _load(series, place + power * WIDTH))
        _store(chances, name * WIDTH, chance)
        mean = multiply_add(chance, amounts[name], mean)
    _store(work.mean, 0, mean)


@inlined
def _fall_short(total: _Sum, work: _Work) -> None:
    """Build the distribution of the loss below the cap, name by name, and read the shortfall from it."""
    chances, distribution, names = work.chances, work.distribution, len(total.amounts)
    bottom, top = total.padding, total.padding + math.ceil(total.cap / total.unit)
    for level in range(top):
        _store(distribution, level * WIDTH, packs.repeat(1.0 if level == bottom else 0.0, WIDTH))
    added = _add_single_units(chances, names, distribution, bottom, top) if total.single else 0
    _add_names(chances, total.whole, total.split, added, distribution, bottom, top)
    shortfall = packs.repeat(0.0, WIDTH)
    for level in range(bottom, top):
        gap = total.cap - (level - bottom) * total.unit
        shortfall = multiply_add(_load(distribution, level * WIDTH), gap, shortfall)
    _store(work.shortfall, 0, shortfall)


@inlined
def _between(low: Pack, high: Pack, share: Pack) -> Pack:
    return multiply_add(high - low, share, low)


@inlined
def _add_single_units(chances: Floats, names: int, distribution: Floats, bottom: int, top: int) -> int:
    """Names that each lose one unit, four to a pass, so that most of the work stays in registers."""
    for name in range(0, names - 3, 4):
        a, b = _load(chances, name * WIDTH), _load(chances, (name + 1) * WIDTH)
        c, d = _load(chances, (name + 2) * WIDTH), _load(chances, (name + 3) * WIDTH)
        before_a = before_b = before_c = before_d = packs.repeat(0.0, WIDTH)
        for level in range(bottom, top):
            old = _load(distribution, level * WIDTH)
            with_a = _between(old, before_a, a)
            with_b = _between(with_a, before_b, b)
            with_c = _between(with_b, before_c, c)
            _store(distribution, level * WIDTH, _between(with_c, before_d, d))
            before_a, before_b, before_c, before_d = old, with_a, with_b, with_c
    return names - names % 4


@inlined
def _add_names(
    chances: Floats, whole: Ints, split: Floats, first: int, distribution: Floats, bottom: int, top: int
) -> None:
    """A loss between two whole numbers of units is shared between them so as to keep its mean."""
    for name in range(first, len(whole)):
        chance, jump = _load(chances, name * WIDTH), whole[name] * WIDTH
        if split[name]:
            further = chance * split[name]
            for place in range((top - 1) * WIDTH, (bottom - 1) * WIDTH, -WIDTH):
                near = _load(distribution, place - jump)
                step = _load(distribution, place - jump - WIDTH) - near
                mixed = _between(_load(distribution, place), near, chance)
                _store(distribution, place, multiply_add(step, further, mixed))
        else:
            for place in range((top - 1) * WIDTH, (bottom - 1) * WIDTH, -WIDTH):
                near = _load(distribution, place - jump)
                _store(distribution, place, _between(_load(distribution, place), near, chance))
