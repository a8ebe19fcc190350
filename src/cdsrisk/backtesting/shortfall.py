"""Tests and scores of how large the losses beyond VaR are. P/L is positive for a gain."""

import math

import numpy as np
from numpy.typing import ArrayLike

from cdsrisk.arrays import Floats
from cdsrisk.backtesting.verdict import SIMULATIONS, Verdict, as_amounts, exceeds, simulated, tail_probability

_FEWEST_RESIDUALS = 5


def quantile_loss(pnl: ArrayLike, var: ArrayLike, confidence: float) -> float:
    """The mean pinball loss, which the true quantile minimises; NaN without observations."""
    tail = tail_probability(confidence)
    gain, forecast = as_amounts(pnl, var)
    excess = -gain - forecast
    return float(np.maximum(confidence * excess, -tail * excess).mean()) if gain.size else math.nan


def acerbi_szekely(pnl: ArrayLike, var: ArrayLike, es: ArrayLike, confidence: float) -> Verdict:
    """Z2: one less the sum of each exceedance's loss over its ES, divided by the number expected.

    The p-value is one-sided, against an ES that is too low. It simulates forecasts that are right, with an
    exponential excess over each VaR whose mean gives that period's ES. Periods whose ES is not positive
    have no ratio and are left out.
    """
    tail = tail_probability(confidence)
    gain, quantile, shortfall = _with_positive_es(pnl, var, es)
    fewest = math.ceil(1 / tail - 1e-9)
    if gain.size < fewest:
        return Verdict(needs=f"{fewest} observations with a positive ES")
    expected = gain.size * tail
    z = 1 + (gain / shortfall)[exceeds(gain, quantile)].sum() / expected
    generator = np.random.default_rng(0)
    sample = np.repeat(np.arange(SIMULATIONS), generator.binomial(gain.size, tail, SIMULATIONS))
    threshold = (quantile / shortfall)[generator.integers(gain.size, size=sample.size)]
    ratios = threshold + (1 - threshold) * generator.standard_exponential(sample.size)
    return simulated(z, 1 - np.bincount(sample, ratios, SIMULATIONS) / expected <= z)


def mcneil_frey(pnl: ArrayLike, var: ArrayLike, es: ArrayLike) -> Verdict:
    """The t statistic of the exceedances' losses over their ES, less one, with a bootstrap p-value.

    It is one-sided, against an ES that is too low. ES stands in for the volatility as each period's scale.
    """
    gain, quantile, shortfall = _with_positive_es(pnl, var, es)
    residuals = (-gain / shortfall - 1)[exceeds(gain, quantile)]
    if residuals.size < _FEWEST_RESIDUALS or np.ptp(residuals) == 0:
        return Verdict(needs=f"{_FEWEST_RESIDUALS} exceedances, not all of one size")
    picks = np.random.default_rng(0).integers(residuals.size, size=(SIMULATIONS, residuals.size))
    t = float(_t_statistic(residuals))
    return simulated(t, _t_statistic((residuals - residuals.mean())[picks]) >= t)


def _with_positive_es(pnl: ArrayLike, var: ArrayLike, es: ArrayLike) -> list[Floats]:
    series = as_amounts(pnl, var, es)
    return [values[series[-1] > 0] for values in series]


def _t_statistic(samples: Floats) -> Floats:
    error = samples.std(axis=-1, ddof=1) / np.sqrt(samples.shape[-1])
    t: Floats = samples.mean(axis=-1) / np.maximum(error, 1e-100)
    return t
