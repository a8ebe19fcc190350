"""VaR and ES of a mixture of loss distributions, one for each rating or set of ratings.

Within a rating the n-th of K sorted losses stands at probability n / (K + 1), linear in between, and the mass
left at each end sits on that end's loss. Interpolating across ratings instead would blend a spread move with
a default.
"""

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from cdsrisk.arrays import Floats, Ints
from cdsrisk.credit_risk.sample import confidences
from cdsrisk.errors import ModelError

# So that rounding cannot decide a tie, such as 99 of 100 equally likely losses at 99%.
_ALLOWANCE = 1e-12


def mixture_var(
    losses: ArrayLike, probabilities: ArrayLike, confidence: ArrayLike, interpolate: bool = True
) -> tuple[Floats, Floats]:
    """VaR and ES, shaped (..., confidence), from losses (..., rating, scenario).

    `probabilities` is shaped (..., rating), and may have further leading axes for several weightings of the
    same losses. A NaN scenario is left out; it must be NaN in every rating. Without `interpolate`, VaR is
    the plain discrete quantile.
    """
    ordered, weights = np.sort(np.asarray(losses, dtype=float)), np.asarray(probabilities, dtype=float)
    if ordered.ndim < 2 or weights.shape[1 - ordered.ndim :] != ordered.shape[:-1]:
        raise ModelError(
            f"Losses shaped {ordered.shape} do not go with probabilities shaped {weights.shape}."
        )
    if not ((weights >= 0).all() and np.allclose(weights.sum(axis=-1), 1, rtol=0, atol=1e-6)):
        raise ModelError("The probabilities of the ratings must add up to 1, with none negative.")
    counts = np.isfinite(ordered).sum(axis=-1)
    if not counts.all() or (counts != counts[..., :1]).any() or np.isinf(ordered).any():
        raise ModelError("Every rating needs the same number of finite losses, and at least one.")
    levels, ratings = confidences(confidence), ordered.shape[-2]
    ordered = np.ascontiguousarray(ordered.reshape(-1, *ordered.shape[-2:]))
    knots = np.sort(ordered.reshape(len(ordered), -1))
    flat = (weights / weights.sum(axis=-1, keepdims=True)).reshape(-1, ratings).copy()
    var, es = np.empty((2, len(flat), len(levels)))
    _fill_tails(ordered, knots, counts[..., 0].flatten(), flat, levels.copy(), bool(interpolate), var, es)
    return var.reshape(*weights.shape[:-1], -1), es.reshape(*weights.shape[:-1], -1)


@njit(cache=True, nogil=True)
def _cumulative(ordered: Floats, count: int, weights: Floats, x: float, interpolate: bool) -> float:
    """The probability of a loss of x or less."""
    total = 0.0
    for rating in range(len(weights)):
        rank, high = 0, count
        while rank < high:
            middle = (rank + high) // 2
            rank, high = (middle + 1, high) if ordered[rating, middle] <= x else (rank, middle)
        if interpolate and 0 < rank < count:
            below, above = ordered[rating, rank - 1], ordered[rating, rank]
            total += weights[rating] * (rank + (x - below) / (above - below)) / (count + 1)
        else:
            total += weights[rating] * rank / count
    return total


@njit(cache=True, nogil=True)
def _excess(ordered: Floats, count: int, weights: Floats, x: float, interpolate: bool) -> float:
    """The mean of max(loss - x, 0)."""
    total = 0.0
    for rating in range(len(weights)):
        area = 0.0
        # The quantile function is count + 1 straight pieces, of which the first and the last are flat.
        for piece in range(count + interpolate):
            high = ordered[rating, min(piece, count - 1)] - x
            low = ordered[rating, max(piece - interpolate, 0)] - x
            if high > 0:
                area += (low + high) / 2 if low >= 0 else high * high / (2 * (high - low))
        total += weights[rating] * area / (count + interpolate)
    return total


@njit(cache=True, nogil=True)
def _quantile(
    ordered: Floats, knots: Floats, count: int, weights: Floats, level: float, interpolate: bool
) -> float:
    first, last = 0, count * len(weights) - 1
    while first < last:
        middle = (first + last) // 2
        reached = _cumulative(ordered, count, weights, knots[middle], interpolate) >= level - _ALLOWANCE
        first, last = (first, middle) if reached else (middle + 1, last)
    if first == 0 or not interpolate:
        return float(knots[first])
    # Between two knots the distribution is linear. Whatever it lacks of the level is a jump at the second.
    low, high = float(knots[first - 1]), float(knots[first])
    start = _cumulative(ordered, count, weights, low, interpolate)
    rise = 2 * (_cumulative(ordered, count, weights, (low + high) / 2, interpolate) - start)
    return high if rise <= level - start else low + (high - low) * (level - start) / rise


@njit(cache=True, nogil=True)
def _fill_tails(
    ordered: Floats,
    knots: Floats,
    counts: Ints,
    weights: Floats,
    levels: Floats,
    interpolate: bool,
    var: Floats,
    es: Floats,
) -> None:
    for row in range(len(weights)):
        own = row % len(ordered)
        for column, level in enumerate(levels):
            x = _quantile(ordered[own], knots[own], counts[own], weights[row], level, interpolate)
            var[row, column] = x
            es[row, column] = x + _excess(ordered[own], counts[own], weights[row], x, interpolate) / (
                1 - level
            )
