"""Tests of whether exceedances can be foreseen."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy

from cdsrisk.arrays import Floats, Ints
from cdsrisk.backtesting.coverage import kupiec
from cdsrisk.backtesting.verdict import (
    Verdict,
    as_amounts,
    as_hits,
    chi_squared,
    simulated,
    tail_probability,
)

_LAGS = 4
_FEWEST_EXPECTED = 2
_FEWEST_FOR_DURATIONS = 3
_SAMPLES = 399
_TIE = 1e-9
"""Many samples have the very same statistic, and rounding must not decide which are as extreme."""
_SHAPES = np.geomspace(0.1, 10, 61)


def independence(exceedances: ArrayLike) -> Verdict:
    """Christoffersen's likelihood ratio against a first-order Markov chain."""
    hits = as_hits(exceedances)
    if hits.size < 2:
        return Verdict(needs="2 observations")
    seen = np.bincount(2 * hits[:-1] + hits[1:], minlength=4).reshape(2, 2)
    expected = np.outer(seen.sum(axis=1), seen.sum(axis=0)) / seen.sum()
    return chi_squared(2 * (xlogy(seen, seen) - xlogy(seen, expected)).sum(), 1)


def conditional_coverage(exceedances: ArrayLike, confidence: float) -> Verdict:
    """Christoffersen's joint test: the sum of Kupiec's ratio and that of independence."""
    rate, clustering = kupiec(exceedances, confidence), independence(exceedances)
    return clustering if clustering.needs else chi_squared(rate.statistic + clustering.statistic, 2)


def duration(exceedances: ArrayLike) -> Verdict:
    """The Christoffersen-Pelletier likelihood ratio of Weibull against exponential waits.

    Waits are whole periods, which makes the chi-squared limit reject far too often. The p-value therefore
    comes from placing the same number of exceedances at random.
    """
    hits = as_hits(exceedances)
    count = int(hits.sum())
    if count < _FEWEST_FOR_DURATIONS:
        return Verdict(needs=f"{_FEWEST_FOR_DURATIONS} exceedances")
    ratio = _weibull_ratios(np.flatnonzero(hits)[None], hits.size)[0]
    return simulated(ratio, _shuffled_ratios(hits.size, count) >= ratio - _TIE)


@lru_cache(maxsize=4096)
def _shuffled_ratios(periods: int, count: int) -> Floats:
    generator = np.random.default_rng(0)
    places = [generator.choice(periods, count, replace=False, shuffle=False) for _ in range(_SAMPLES)]
    return _weibull_ratios(np.sort(places), periods)


def _weibull_ratios(places: Ints, periods: int) -> Floats:
    """For each row of places, with the scale profiled out and the shape searched on a grid.

    The spells before the first exceedance and after the last are censored.
    """
    waits = np.diff(places, prepend=0, append=periods - 1)
    complete = places.shape[1] - 1
    width = int(waits.max()) + 1
    tally = np.bincount(
        (waits + width * np.arange(len(waits))[:, None]).ravel(), minlength=width * len(waits)
    )
    powers = tally.reshape(-1, width) @ np.arange(width, dtype=float)[:, None] ** _SHAPES
    logs = np.log(waits[:, 1:-1]).sum(axis=1, keepdims=True)
    weibull = complete * np.log(_SHAPES / powers) + (_SHAPES - 1) * logs
    ratios: Floats = 2 * np.maximum(weibull.max(axis=1) + complete * np.log(periods - 1), 0)
    return ratios


def dynamic_quantile(exceedances: ArrayLike, var: ArrayLike, confidence: float) -> Verdict:
    """The Engle-Manganelli regression of exceedances on a constant, their last four values and the VaR.

    With few exceedances the chi-squared limit rejects far too often, so the p-value is simulated. The VaR
    hardly affects the statistic's distribution, and a trend stands in for it there.
    """
    tail = tail_probability(confidence)
    hits, forecast = as_amounts(as_hits(exceedances), var)
    fewest = max(math.ceil(_FEWEST_EXPECTED / tail - 1e-9), 5 * _LAGS)
    if hits.size < fewest:
        return Verdict(needs=f"{fewest} observations")
    statistic = _explained(hits[None], forecast / (np.abs(forecast).max() or 1.0), tail)[0]
    # Samples of nearly one length share a simulation.
    return simulated(statistic, _right_models(int(float(f"{hits.size:.2g}")), tail) >= statistic - _TIE)


@lru_cache(maxsize=512)
def _right_models(periods: int, tail: float) -> Floats:
    hits = np.random.default_rng(0).random((_SAMPLES, periods)) < tail
    trend = np.linspace(0, 1, periods)
    return np.concatenate([_explained(part.astype(float), trend, tail) for part in np.array_split(hits, 20)])


def _explained(hits: Floats, var: Floats, tail: float) -> Floats:
    """For each row of exceedances, the regression's explained sum of squares over their variance."""
    lagged = [hits[:, _LAGS - lag : -lag] for lag in range(1, _LAGS + 1)]
    regressors = np.stack(np.broadcast_arrays(1.0, var[_LAGS:], *lagged), axis=1)
    moments = regressors @ (hits[:, _LAGS:, None] - tail)
    inverse = np.linalg.pinv(regressors @ regressors.mT, rcond=1e-12, hermitian=True)
    explained: Floats = (moments.mT @ inverse @ moments)[:, 0, 0] / (tail * (1 - tail))
    return explained
