"""Scaling a one-year matrix to any horizon through a valid generator."""

import warnings
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.linalg import logm

from cdsrisk.arrays import Floats
from cdsrisk.errors import ModelError
from cdsrisk.ratings.matrix import TransitionMatrix, rating_hazards

Adjustment = Literal["projection", "diagonal", "weighted"]

HORIZON_YEARS = {"1D": 1 / 260, "1W": 1 / 52, "1Y": 1.0}
FALLBACK = "fallback"

# Enough for double precision, since the series is only used for rates below 1/4.
_SERIES_TERMS = 13


@dataclass(frozen=True, eq=False)
class ScaledMatrix:
    """A one-year matrix with a generator. States run from best to `D`."""

    states: tuple[str, ...]
    annual: Floats
    generator: Floats
    """Intensities a year: none negative off the diagonal, and each row adds up to 0."""
    scaling: str
    """The adjustment, or `fallback` where the matrix has no real logarithm."""

    @property
    def hazards(self) -> Floats:
        """The hazard rate of each state but default."""
        return rating_hazards(self.annual[:-1, -1])

    @property
    def error(self) -> float:
        """The largest difference between the one-year matrix and the generator run for a year."""
        return float(np.abs(exponential(self.generator) - self.annual).max())

    def over(self, years: float) -> Floats:
        """Probabilities from each state to each within the time. One year gives the one-year matrix."""
        if not 0 <= years < np.inf:
            raise ModelError(f"A matrix cannot be scaled to {years} years.")
        return np.minimum(self.annual, 1) if years == 1 else exponential(self.generator * years)


def exponential(generator: Floats) -> Floats:
    """The matrix exponential of a generator, by uniformisation and squaring.

    Every term is non-negative, so tiny probabilities keep their sign and precision. scipy's `expm` promises
    neither, and its threaded solver takes milliseconds for so small a matrix on a busy machine.
    """
    identity, fastest = np.eye(len(generator)), float(-generator.diagonal().min())
    squarings = max(int(np.frexp(fastest)[1]) + 2, 0)
    step, matrix = (generator + fastest * identity) / 2**squarings, identity
    for power in range(_SERIES_TERMS, 0, -1):
        matrix = identity + step @ matrix / power
    matrix = np.linalg.matrix_power(matrix / matrix.sum(axis=1, keepdims=True), 2**squarings)
    stochastic: Floats = matrix / matrix.sum(axis=1, keepdims=True)
    return stochastic


def scale_matrix(matrix: TransitionMatrix, adjustment: Adjustment = "projection") -> ScaledMatrix:
    """Take the matrix logarithm, and adjust each of its rows until it is a valid generator's."""
    if adjustment not in _ADJUSTMENTS:
        raise ModelError(f"adjustment is {adjustment!r}; choose from {tuple(_ADJUSTMENTS)}.")
    logarithm = _real_logarithm(matrix.probabilities)
    if logarithm is None:
        return ScaledMatrix(matrix.states, matrix.probabilities, _one_move_generator(matrix), FALLBACK)
    generator = np.zeros_like(logarithm)
    for state, row in enumerate(logarithm[:-1]):
        others = np.arange(len(row)) != state
        generator[state, others] = _ADJUSTMENTS[adjustment](row[others], row[state])
        generator[state, state] = -generator[state].sum()
    return ScaledMatrix(matrix.states, matrix.probabilities, generator, adjustment)


def _real_logarithm(matrix: Floats) -> Floats | None:
    eigenvalues = np.linalg.eigvals(matrix)
    if ((eigenvalues.real < 1e-10) & (np.abs(eigenvalues.imag) < 1e-7)).any():
        return None
    with warnings.catch_warnings():
        # scipy warns of errors near 1e-13. The one that matters is measured by `ScaledMatrix.error`.
        warnings.simplefilter("ignore", RuntimeWarning)
        logarithm: Floats = logm(matrix).real
    return logarithm


def _one_move_generator(matrix: TransitionMatrix) -> Floats:
    """Jarrow, Lando and Turnbull's generator, which takes a rating to change at most once a year."""
    stay = np.diag(matrix.probabilities)
    if (stay <= 0).any():
        raise ModelError(
            f"The matrix has no real logarithm, and no entity rated {matrix.states[int(stay.argmin())]} "
            "keeps its rating for a year, so the matrix cannot be scaled."
        )
    moves = matrix.probabilities - np.diag(stay)
    rates: Floats = moves * (-np.log(stay) / np.where(stay < 1, 1 - stay, 1))[:, None]
    np.fill_diagonal(rates, -rates.sum(axis=1))
    return rates


def _projection(rates: Floats, diagonal: float) -> Floats:
    """The nearest valid row in least squares (Kreinin and Sidelnikova).

    It takes one amount off every entry and floors those off the diagonal at 0. The amount that makes the row
    add up to 0 is the largest mean of the diagonal with the k greatest rates.
    """
    sums = np.cumsum(np.append(diagonal, np.sort(rates)[::-1]))
    return np.maximum(rates - float((sums / np.arange(1, len(sums) + 1)).max()), 0)


def _diagonal(rates: Floats, diagonal: float) -> Floats:
    """Negative rates become 0, and the diagonal pays for it."""
    return np.maximum(rates, 0)


def _weighted(rates: Floats, diagonal: float) -> Floats:
    """Negative rates become 0, and every entry pays in proportion to its size."""
    kept = np.maximum(rates, 0)
    total = float(kept.sum())
    return kept * max(1 - (total + diagonal) / (total + abs(diagonal)), 0) if total else kept


_ADJUSTMENTS = {"projection": _projection, "diagonal": _diagonal, "weighted": _weighted}
