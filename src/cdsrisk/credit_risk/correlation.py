"""From correlations to the factor loadings of a copula."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from cdsrisk.arrays import Floats
from cdsrisk.errors import ModelError

_MOST_SYSTEMATIC = 0.98


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A correlation matrix's eigenvalues, greatest first, and its eigenvectors as columns."""

    values: Floats
    vectors: Floats

    @property
    def valid(self) -> bool:
        """Whether the matrix is positive semidefinite, but for rounding."""
        return bool(self.values[-1] > -1e-10 * len(self.values))

    @property
    def components(self) -> Floats:
        """Loadings on the principal components, which give the matrix back if it is valid.

        Otherwise they repair it: negative eigenvalues become 0, and the diagonal is scaled back to 1.
        """
        loadings = self.vectors * np.sqrt(np.maximum(self.values, 0))
        scaled: Floats = loadings / np.linalg.norm(loadings, axis=1, keepdims=True)
        return scaled


def correlation_spectrum(correlation: ArrayLike) -> Spectrum:
    matrix = np.asarray(correlation, dtype=float)
    if not (matrix.ndim == 2 and 0 < len(matrix) == matrix.shape[1] and np.allclose(matrix, matrix.T)):
        raise ModelError("A correlation matrix must be square and symmetric, with no missing entry.")
    if not np.allclose(np.diag(matrix), 1):
        raise ModelError("A correlation matrix must have ones on its diagonal.")
    values, vectors = np.linalg.eigh(matrix)
    return Spectrum(values[::-1], vectors[:, ::-1])


def pairwise_correlation(changes: Floats, fewest: int) -> Floats:
    """Of the columns of (date, name), each pair on the dates where neither is NaN.

    A pair with fewer such dates than `fewest`, or with no movement on them, is NaN.
    """
    seen = (~np.isnan(changes)).astype(float)
    values = np.nan_to_num(changes)
    counts, sums = seen.T @ seen, values.T @ seen
    variances = counts * (np.square(values).T @ seen) - np.square(sums)
    products = np.where((counts >= fewest) & (variances > 1e-18), variances, np.nan)
    covariances = counts * (values.T @ values) - sums * sums.T
    correlation: Floats = np.clip(covariances / np.sqrt(products * products.T), -1, 1)
    return correlation


def fit_loadings(spectrum: Spectrum, factors: int) -> Floats:
    """The loadings on a few factors that give the correlations off the diagonal in least squares.

    Principal components alone would take each name's own noise for a common factor.
    """
    components = spectrum.components
    names = len(components)
    # More factors than this are not determined by the correlations (Ledermann's bound).
    determined = int((2 * names + 1 - np.sqrt(8 * names + 1)) / 2)
    start = components[:, : max(min(factors, determined), 1)]
    start = 0.9 * start * np.where(start.sum(axis=0) < 0, -1, 1)
    off_diagonal = components @ components.T
    np.fill_diagonal(off_diagonal, 0)
    limits = {"maxiter": 100, "ftol": 1e-12}
    fit = minimize(_misfit, start.ravel(), (off_diagonal,), "L-BFGS-B", jac=True, options=limits)
    loadings = fit.x.reshape(start.shape)
    shares = np.square(loadings).sum(axis=1, keepdims=True)
    capped: Floats = loadings * np.sqrt(_MOST_SYSTEMATIC / np.maximum(shares, _MOST_SYSTEMATIC))
    return capped


def _misfit(flat: Floats, off_diagonal: Floats) -> tuple[float, Floats]:
    """The sum of squared errors, less a constant, and its gradient. A share above the cap is an error too."""
    loadings = flat.reshape(len(off_diagonal), -1)
    shares, gram, product = np.square(loadings).sum(axis=1), loadings.T @ loadings, off_diagonal @ loadings
    excess, penalty = np.maximum(shares - _MOST_SYSTEMATIC, 0), 10 * len(loadings)
    squares = (
        np.square(gram).sum() - 2 * (loadings * product).sum() - shares @ shares + penalty * excess @ excess
    )
    gradient = loadings @ gram - product + (penalty * excess - shares)[:, None] * loadings
    return float(squares), 4 * gradient.ravel()
