"""From correlations to the factor loadings of a copula."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cdsrisk.arrays import Floats
from cdsrisk.errors import ModelError

_MOST_SYSTEMATIC = 0.98
_MOST_STEPS = 300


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
    """The loadings on a few factors that best give the correlations off the diagonal (principal axes).

    Principal components alone would take each name's own noise for a common factor.
    """
    components = spectrum.components
    # More factors than this are not determined by the correlations (Ledermann's bound).
    names = len(components)
    determined = int((2 * names + 1 - np.sqrt(8 * names + 1)) / 2)
    basis = spectrum.vectors[:, : max(min(factors, determined), 1)]
    off_diagonal = components @ components.T
    np.fill_diagonal(off_diagonal, 0)
    shares = np.abs(off_diagonal).max(axis=1)
    for _ in range(_MOST_STEPS):
        # One step of subspace iteration towards the leading axes of the matrix with `shares` on its diagonal.
        basis = np.linalg.qr(off_diagonal @ basis + (shares + 1)[:, None] * basis)[0]
        values, axes = np.linalg.eigh(basis.T @ (off_diagonal @ basis + shares[:, None] * basis))
        loadings = (basis @ axes * np.sqrt(np.maximum(values, 0)))[:, ::-1]
        fitted = np.square(loadings).sum(axis=1)
        previous, shares = shares, np.minimum(fitted, _MOST_SYSTEMATIC)
        if np.abs(shares - previous).max() < 1e-5:
            break
    loadings *= np.sqrt(_MOST_SYSTEMATIC / np.maximum(fitted, _MOST_SYSTEMATIC))[:, None]
    signed: Floats = loadings * np.where(loadings.sum(axis=0) < 0, -1, 1)
    return signed
