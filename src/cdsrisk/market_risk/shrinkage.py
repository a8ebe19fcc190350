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
_MANY = 250
"""From so many names and days, residual covariances are in single precision, which halves the work. Only
the sum of their squares is used, in which the rounding averages out to about 1e-9. The factor then
needs few more digits than that."""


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


def _is_large(standard: Floats) -> bool:
    return bool(min(standard.shape) >= _MANY)


def _one_factor(standard: Floats) -> tuple[Floats, Floats, float]:
    """The factor by day, each name's loading on it, and how far to shrink."""
    # Credit has one dominant factor, which power iteration finds in a few steps. Else, the slow way.
    factor, settled = _power_iteration(standard, 1e-10 if _is_large(standard) else 1e-14)
    if settled:
        loadings, intensity, is_first = _fit(standard, factor)
        if is_first:
            return factor, loadings, intensity
    factor = _first_component(standard)
    return factor, *_fit(standard, factor)[:2]


@njit(cache=True, nogil=True, fastmath={"reassoc"})
def _power_iteration(standard: Floats, tolerance: float) -> tuple[Floats, bool]:
    """A principal component by day, and whether it has stopped moving."""
    names, days = standard.shape
    vector = np.linspace(-1.0, 1.0, days)
    for _ in range(_POWER_STEPS):
        image = np.zeros(days)
        for name in range(names):
            loading = 0.0
            for day in range(days):
                loading += standard[name, day] * vector[day]
            for day in range(days):
                image[day] += loading * standard[name, day]
        before, vector = vector, image / (np.sqrt((image * image).sum()) or 1.0)
        if (np.abs(vector - before) < tolerance).all():
            return vector, True
    return vector, False


def _first_component(standard: Floats) -> Floats:
    # The inner products of the rows and those of the columns have the same eigenvalues.
    few_names = len(standard) < standard.shape[1]
    gram = standard @ standard.T if few_names else standard.T @ standard
    leading = eigh(gram, subset_by_index=(len(gram) - 1, len(gram) - 1))[1][:, 0]
    factor = leading @ standard if few_names else leading
    return np.asarray(factor / (np.linalg.norm(factor) or 1.0))


def _fit(standard: Floats, factor: Floats) -> tuple[Floats, float, bool]:
    """The loadings, the intensity, and whether no other component can be larger.

    The intensity is the share of the squared residual covariances between names that is sampling noise.
    """
    names, days = standard.shape
    residuals = np.empty(standard.shape, np.float32 if _is_large(standard) else np.float64)
    loadings, by_name, by_day, fourth_powers = _take_out(standard, factor, residuals)
    # Either matrix of inner products has the same sum of squares. The diagonal is known already.
    shorter, diagonal = (residuals, by_name) if names < days else (residuals.T, by_day)
    all_squares = _squares_off_diagonal(shorter @ shorter.T) + diagonal @ diagonal
    observed = all_squares - by_name @ by_name
    noise = by_day @ by_day - fourth_powers - observed / days
    intensity = float(np.clip(noise / observed, 0, 1)) if observed > 0 else 0.0
    return loadings, intensity, bool((loadings @ loadings) ** 2 >= all_squares)


@njit(cache=True, nogil=True, fastmath={"reassoc"})
def _take_out(standard: Floats, factor: Floats, residuals: Floats) -> tuple[Floats, Floats, Floats, float]:
    """The loadings; the squared residuals' sums by name and by day; and the sum of their own squares."""
    names, days = standard.shape
    loadings, by_name, by_day, fourth_powers = np.empty(names), np.empty(names), np.zeros(days), 0.0
    for name in range(names):
        loading = total = 0.0
        for day in range(days):
            loading += standard[name, day] * factor[day]
        for day in range(days):
            residuals[name, day] = residual = standard[name, day] - loading * factor[day]
            total += residual**2
            by_day[day] += residual**2
            fourth_powers += residual**4
        loadings[name], by_name[name] = loading, total
    return loadings, by_name, by_day, fourth_powers


@njit(cache=True, nogil=True, fastmath={"reassoc"})
def _squares_off_diagonal(symmetric: Floats) -> float:
    total = 0.0
    for row in range(len(symmetric)):
        for column in range(row):
            total += np.float64(symmetric[row, column]) ** 2
    return 2 * total
