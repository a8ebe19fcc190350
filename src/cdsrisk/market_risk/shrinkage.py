"""Covariances between names, shrunk toward one factor by the Ledoit-Wolf rule.

The factor is the names' first principal component. Shrinking toward no correlation at all would understate
any book that is long or short of credit as a whole. Each name keeps its own variance.
"""

import math

import numpy as np
from numba import njit
from scipy.linalg import eigh
from scipy.sparse import csr_array

from cdsrisk.arrays import Bools, Floats, Ints

_POWER_STEPS = 40


def sum_by_name(parts: Floats, names: Ints) -> tuple[Floats, Ints]:
    """A row for each name, and the row that each part went to."""
    _, name = np.unique(names, return_inverse=True)
    return csr_array((np.ones(len(name)), (name, np.arange(len(name))))) @ parts, name


def shrinkage_of(pnl: Floats, days: Bools, names: Ints, rows: Ints, weights: Floats) -> float:
    """What shrinking multiplies the volatility of a weighted sum of some rows by. `names` are theirs."""
    standard, size = _standardised(pnl, days, names, rows, weights)
    total = size @ standard
    if not (plain := total @ total):
        return 1.0
    factor, loadings, intensity = _one_factor(standard)
    target = (total @ factor) ** 2 + size**2 @ (1 - loadings**2)
    return math.sqrt(max(float(1 - intensity + intensity * target / plain), 0))


def shrunk_covariances(parts: Floats, names: Ints) -> Floats:
    """Each part's covariance with the sum. All parts lack the same days."""
    days, name = ~np.isnan(parts[0]), np.unique(names, return_inverse=True)[1]
    standard, size = _standardised(parts, days, name, np.arange(len(parts)), np.ones(len(parts)))
    factor, loadings, intensity = _one_factor(standard)
    own, total = parts.compress(days, axis=1), size @ standard
    own -= own.mean(axis=1, keepdims=True)
    common = (own @ factor) * (total @ factor - (size * loadings)[name])
    target = common + size[name] * np.vecdot(own, standard[name])
    covariances: Floats = ((1 - intensity) * (own @ total) + intensity * target) / max(days.sum() - 1, 1)
    return covariances


def _standardised(
    pnl: Floats, days: Bools, names: Ints, rows: Ints, weights: Floats
) -> tuple[Floats, Floats]:
    """Each name's deviations from its mean on the days, scaled to a length of 1, and their lengths."""
    order = np.argsort(names, kind="stable")
    starts = np.append(np.flatnonzero(np.append(True, np.diff(names[order]))), len(names))
    terms = starts, rows[order].astype(np.int64), weights[order]
    return _standardise(np.require(pnl, np.float64, ["C", "W"]), np.flatnonzero(days), *terms)


@njit(cache=True, nogil=True, fastmath={"reassoc"})
def _standardise(pnl: Floats, days: Ints, starts: Ints, rows: Ints, weights: Floats) -> tuple[Floats, Floats]:
    names, count = len(starts) - 1, len(days)
    standard, size, total = np.empty((names, count)), np.empty(names), np.empty(pnl.shape[1])
    for name in range(names):
        total[:], own, mean, squares = 0.0, standard[name], 0.0, 0.0
        for entry in range(starts[name], starts[name + 1]):
            part, weight = pnl[rows[entry]], weights[entry]
            for day in range(len(total)):
                total[day] += weight * part[day]
        for day in range(count):
            own[day] = total[abs(days[day])]
            mean += own[day]
        mean /= max(count, 1)
        for day in range(count):
            own[day] -= mean
            squares += own[day] * own[day]
        size[name] = np.sqrt(squares)
        scale = 1 / size[name] if squares else 1.0
        for day in range(count):
            own[day] *= scale
    return standard, size


def _one_factor(standard: Floats) -> tuple[Floats, Floats, float]:
    """The factor by day, each name's loading on it, and how far to shrink."""
    # The inner products of the rows and those of the columns have the same eigenvalues.
    few_names = len(standard) < standard.shape[1]
    gram = standard @ standard.T if few_names else standard.T @ standard
    leading = _leading_eigenvector(gram)
    factor = leading @ standard if few_names else leading
    factor = factor / (np.linalg.norm(factor) or 1.0)
    loadings = standard @ factor
    # Taking the factor out of every name takes its eigenvalue out of their inner products.
    all_squares = _residual_squares(gram, (loadings @ loadings) * leading, np.ascontiguousarray(leading))[
        0
    ].sum()
    return factor, loadings, _intensity(standard, loadings, factor, all_squares)


def _leading_eigenvector(gram: Floats) -> Floats:
    """Credit has one dominant factor, which power iteration finds in a few steps. Else, the slow way."""
    vector: Floats = gram[np.vecdot(gram, gram).argmax()]
    for _ in range(_POWER_STEPS):
        image = gram @ vector
        before, vector = vector, image / (np.linalg.norm(image) or 1.0)
        # An eigenvalue whose square is most of the sum of them all is the largest.
        if np.abs(vector - before).max() < 1e-14 and 2 * (image @ image) > np.vdot(gram, gram):
            return vector
    return np.asarray(eigh(gram, subset_by_index=(len(gram) - 1, len(gram) - 1))[1][:, 0])


def _intensity(standard: Floats, loadings: Floats, factor: Floats, all_squares: float) -> float:
    """The share of the squared residual covariances between rows that is sampling noise."""
    by_row, by_day, fourth_powers = _residual_squares(standard, loadings, factor)
    observed = all_squares - by_row @ by_row
    noise = by_day @ by_day - fourth_powers - observed / standard.shape[1]
    return float(np.clip(noise / observed, 0, 1)) if observed > 0 else 0.0


@njit(cache=True, nogil=True, fastmath={"reassoc"})
def _residual_squares(standard: Floats, loadings: Floats, factor: Floats) -> tuple[Floats, Floats, float]:
    """Their sums by row and by day, and the sum of their own squares."""
    rows, days = standard.shape
    by_row, by_day, fourth_powers = np.zeros(rows), np.zeros(days), 0.0
    for row in range(rows):
        total = 0.0
        for day in range(days):
            square = (standard[row, day] - loadings[row] * factor[day]) ** 2
            total += square
            by_day[day] += square
            fourth_powers += square * square
        by_row[row] = total
    return by_row, by_day, fourth_powers
