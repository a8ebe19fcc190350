"""Two ways to draw bad scenarios more often, each with the likelihood ratio that removes its bias.

Shifting the common factors suits a granular portfolio, whose bad year is many defaults at once. Forcing one
name to move suits a portfolio or a horizon in which any default at all is rare.
"""

import numpy as np
from scipy.special import gammainc, ndtr, ndtri

from cdsrisk.arrays import Floats, Ints
from cdsrisk.credit_risk.copula import Copula, index_quantile, index_scale, kernel_draws
from cdsrisk.credit_risk.kernel import TILE, Draws, Rows

_STEPS = 4


def worst_shift(copula: Copula, thresholds: Floats, losses: Floats, confidence: float) -> Floats:
    """The factors, as far out as the confidence, at which the loss's mean plus its deviation is greatest."""
    radius = max(float(ndtri(confidence)), 0)
    point = np.zeros(copula.variables)
    for _ in range(_STEPS):
        point = radius * _unit(point + radius * _unit(_gradient(copula, thresholds, losses, point)))
    return point


def shift_density(normals: Floats, shift: Floats, multiples: Floats) -> Floats:
    """How much likelier a multiple of the shift makes each column of normals, summed over multiples."""
    along = np.einsum("v,vs->s", shift, normals)
    exponents = np.outer(multiples, along) - np.square(multiples)[:, None] * np.square(shift).sum() / 2
    density: Floats = np.exp(exponents).sum(axis=0)
    return density


def forced_draws(
    copula: Copula,
    rows: Rows,
    probabilities: Floats,
    sizes: Floats,
    normals: Floats,
    scenarios: Ints,
    rng: np.random.Generator,
) -> Draws:
    """Draws in which each of the scenarios holds one forced move. `normals` become draws given that move.

    A move (row, state) is chosen in proportion to its probability times its size. That makes a scenario
    likelier by the sum of the sizes of all its moves, over the mean of that sum.
    """
    cumulative = np.cumsum(probabilities * sizes)
    steps = (np.arange(len(scenarios)) + rng.random()) * cumulative[-1] / len(scenarios)
    row, state = np.divmod(np.searchsorted(cumulative, steps, side="right"), sizes.shape[1])
    as_bad = np.cumsum(probabilities[:, ::-1], axis=1)[:, ::-1][row, state]
    beyond = np.clip(as_bad - probabilities[row, state] * rng.random(len(row)), 1e-16, 1 - 1e-16)
    index = -index_quantile(beyond, copula.degrees_of_freedom)
    normals[:, scenarios] = _given_index(copula, row, index, normals[:, scenarios], rng)
    draws = kernel_draws(copula, normals, rng)
    names, indices = (
        np.zeros((len(draws.words), TILE), np.uint32),
        np.zeros((len(draws.words), TILE), np.float32),
    )
    names.flat[scenarios], indices.flat[scenarios] = rows.name[row], index
    return draws._replace(forced_name=names, forced_index=indices)


def _given_index(
    copula: Copula, row: Ints, index: Floats, normals: Floats, rng: np.random.Generator
) -> Floats:
    """Standard normals (variable, scenario), turned into draws given one row's index in each scenario."""
    if (freedom := copula.degrees_of_freedom) is not None:
        chi_square = rng.chisquare(freedom + 1, len(row)) / (1 + index**2 / freedom)
        normals[-1] = np.clip(-ndtri(gammainc(freedom / 2, chi_square / 2)), -8, 37)
        index = index * np.sqrt(chi_square / freedom)
    loadings, factors = copula.loadings[row].T, normals[: copula.loadings.shape[1]]
    drawn = (loadings * factors).sum(axis=0) + copula.own_loading[row] * rng.standard_normal(len(row))
    factors += loadings * (index - drawn)
    return normals


def _unit(vector: Floats) -> Floats:
    return vector / (float(np.sqrt(np.square(vector).sum())) or 1)


def _gradient(copula: Copula, thresholds: Floats, losses: Floats, point: Floats) -> Floats:
    """Of the loss's mean plus its deviation given the factors, taking rows as independent."""
    freedom, own = copula.degrees_of_freedom, copula.own_loading[:, None]
    # Thresholds shrink as the scale grows: the shrinkage here, and a step further on.
    shrink, next_shrink = (1.0, 1.0) if freedom is None else 1 / index_scale(point[-1] + [0, 1e-4], freedom)
    bounded = np.clip(thresholds, -1e9, 1e9)
    common = (copula.loadings * point[: copula.loadings.shape[1]]).sum(axis=1, keepdims=True)
    distance = (common - bounded * shrink) / own
    steps, square_steps = np.diff(losses), np.diff(np.square(losses - losses[:, :1]))
    reached = ndtr(distance)
    mean = (steps * reached).sum(axis=1, keepdims=True)
    variance = (square_steps * reached).sum() - np.square(mean).sum()
    gains = steps + (square_steps - 2 * mean * steps) / (2 * np.sqrt(variance)) if variance > 0 else steps
    slopes = gains * np.exp(-np.square(distance) / 2) / own
    gradient: Floats = (copula.loadings * slopes.sum(axis=1, keepdims=True)).sum(axis=0)
    if freedom is None:
        return gradient
    return np.append(gradient, (slopes * bounded).sum() * (shrink - next_shrink) / 1e-4)
