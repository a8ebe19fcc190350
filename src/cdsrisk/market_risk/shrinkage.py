"""Covariances between names, shrunk toward one factor by the Ledoit-Wolf rule.

The factor is the names' first principal component. Shrinking toward no correlation at all would understate
any book that is long or short of credit as a whole. Each name keeps its own variance.
"""

import numpy as np
from numba import njit
from scipy.linalg import eigh
from scipy.sparse import csr_array

from cdsrisk.arrays import Floats, Ints

_POWER_STEPS = 40


def sum_by_name(parts: Floats, names: Ints) -> tuple[Floats, Ints]:
    """A row for each name, and the row that each part went to."""
    _, name = np.unique(names, return_inverse=True)
    return csr_array((np.ones(len(name)), (name, np.arange(len(name))))) @ parts, name


def shrunk_covariances(parts: Floats, names: Ints | None = None) -> Floats:
    """Each part's covariance with the sum, from rows of deviations. Without `names`, each row is a name."""
    by_name, name = (parts, slice(None)) if names is None else sum_by_name(parts, names)
    size = np.sqrt(np.vecdot(by_name, by_name))
    standard = by_name * (1 / np.where(size > 0, size, 1))[:, None]
    # The inner products of the rows and those of the columns have the same eigenvalues.
    few_names = len(standard) < standard.shape[1]
    gram = standard @ standard.T if few_names else standard.T @ standard
    leading = _leading_eigenvector(gram)
    factor = leading @ standard if few_names else leading
    factor = factor / (np.linalg.norm(factor) or 1.0)
    loadings = standard @ factor
    # Taking the factor out of every name takes its eigenvalue out of their inner products.
    gram -= np.outer(leading, (loadings @ loadings) * leading)
    intensity = _intensity(standard, loadings, factor, float(np.vdot(gram, gram)))
    total = by_name.sum(axis=0)
    target = (parts @ factor) * (total @ factor - (size * loadings)[name]) + np.vecdot(parts, by_name[name])
    covariances: Floats = (1 - intensity) * (parts @ total) + intensity * target
    return covariances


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


@njit(cache=True, nogil=True)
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
