"""Credit indices joined by a factor copula. A high index is a bad year: it passes thresholds to default."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, ndtr, ndtri, stdtrit

from cdsrisk.arrays import Floats, Ints
from cdsrisk.credit_risk.kernel import (
    MOST_STATES,
    PAIRS,
    THRESHOLD_GROUP,
    TILE,
    Draws,
    Rows,
    Words,
    normals_from,
)
from cdsrisk.errors import ModelError


@dataclass(frozen=True, eq=False)
class Copula:
    names: Sequence[str]
    """For each row. A name keys its own random shocks, so rows of one name move together."""
    loadings: Floats
    """On independent standard normal factors, shaped (row, factor). A row's squares add up to less than 1."""
    degrees_of_freedom: float | None = None
    """Of a Student-t copula; without them it is Gaussian."""

    def __post_init__(self) -> None:
        if np.ndim(self.loadings) != 2 or len(self.loadings) != len(self.names):
            raise ModelError(f"Loadings need a row for each name, but are shaped {np.shape(self.loadings)}.")
        if not (self.systematic_share < 1).all():
            raise ModelError("The squares of each name's loadings must add up to less than 1.")
        if self.degrees_of_freedom is not None and not 1 <= self.degrees_of_freedom < np.inf:
            raise ModelError("A Student-t copula needs a finite number of degrees of freedom, at least 1.")

    @property
    def variables(self) -> int:
        """The normals that all names share: the factors, and then one behind a Student-t copula's scale."""
        return int(self.loadings.shape[1]) + (self.degrees_of_freedom is not None)

    @property
    def systematic_share(self) -> Floats:
        share: Floats = np.square(self.loadings).sum(axis=1)
        return share

    @property
    def own_loading(self) -> Floats:
        return np.sqrt(1 - self.systematic_share)

    def take(self, rows: Ints) -> "Copula":
        """The copula of those rows, without the factors that none of them loads on."""
        loadings = self.loadings[rows]
        names = [self.names[row] for row in np.asarray(rows).tolist()]
        return Copula(names, loadings[:, loadings.any(axis=0)], self.degrees_of_freedom)


def rating_thresholds(probabilities: ArrayLike, degrees_of_freedom: float | None = None) -> Floats:
    """The values of the index at which each state gives way to the next, along the last axis.

    They cumulate from the best state, but for default's, which is exact even if a row is off by rounding.
    """
    rows = np.asarray(probabilities, dtype=float)
    if not ((rows >= 0).all() and np.allclose(rows.sum(axis=-1), 1, rtol=0, atol=1e-3)):
        raise ModelError("Each row of probabilities must add up to 1, with none negative.")
    below = np.minimum(np.cumsum(rows[..., :-2], axis=-1), 1)
    default = -index_quantile(np.minimum(rows[..., -1:], 1), degrees_of_freedom)
    return np.concatenate([np.minimum(index_quantile(below, degrees_of_freedom), default), default], axis=-1)


def index_quantile(probability: Floats, degrees_of_freedom: float | None) -> Floats:
    quantile: Floats = ndtri(probability)
    if degrees_of_freedom is not None:
        finite = np.isfinite(quantile)
        quantile[finite] = stdtrit(degrees_of_freedom, probability[finite])
    return quantile


def index_scale(normal: Floats, degrees_of_freedom: float) -> Floats:
    """What multiplies every index of a Student-t copula, as a rising function of a standard normal."""
    half = degrees_of_freedom / 2
    scale: Floats = np.sqrt(half / gammaincinv(half, ndtr(-normal)))
    return scale


def kernel_order(copula: Copula) -> Ints:
    """The rows by loadings and name: equal loadings lie together, and the given order does not matter."""
    return np.lexsort([*_keys(copula).T, *copula.loadings.T])


def kernel_rows(copula: Copula, thresholds: Floats) -> Rows:
    if not 1 <= thresholds.shape[1] < MOST_STATES:
        raise ModelError(f"A simulation needs from 2 to {MOST_STATES} states.")
    keys, loadings = _keys(copula), copula.loadings
    padding = ((0, 0), (0, -thresholds.shape[1] % THRESHOLD_GROUP))
    return Rows(
        name=(np.unique(keys.view("<u8")[:, 0], return_inverse=True)[1] + 1).astype(np.uint32),
        keys=keys,
        loadings=loadings.astype(np.float32, order="C"),
        repeats=np.append(False, (loadings[1:] == loadings[:-1]).all(axis=1)),
        own=copula.own_loading.astype(np.float32),
        thresholds=np.pad(thresholds, padding, constant_values=np.inf).astype(np.float32, order="C"),
    )


def shared_normals(copula: Copula, scenarios: int, rng: np.random.Generator) -> Floats:
    """Shaped (variable, scenario), for the whole tiles that hold so many scenarios."""
    shape = (copula.variables, scenarios + -scenarios % TILE)
    return normals_from(rng.integers(2**32, size=shape, dtype=np.uint32).ravel()).reshape(shape)


def kernel_draws(copula: Copula, normals: Floats, rng: np.random.Generator) -> Draws:
    """From `shared_normals`, however they have been moved since."""
    factors, tiles, freedom = copula.loadings.shape[1], normals.shape[1] // TILE, copula.degrees_of_freedom
    scale = np.zeros(0) if freedom is None else index_scale(normals[-1], freedom)
    return Draws(
        words=rng.integers(2**32, size=(tiles, 2, PAIRS), dtype=np.uint32),
        factors=normals[:factors].reshape(factors, tiles, TILE).swapaxes(0, 1).astype(np.float32, order="C"),
        scale=scale.astype(np.float32).reshape(-1, TILE),
        forced_name=np.zeros((0, TILE), np.uint32),
        forced_index=np.zeros((0, TILE), np.float32),
    )


def _keys(copula: Copula) -> Words:
    return np.frombuffer(b"".join(map(_digest, copula.names)), "<u4").reshape(-1, 2).astype(np.uint32)


@lru_cache(maxsize=2**16)
def _digest(name: str) -> bytes:
    return hashlib.blake2b(str(name).encode(), digest_size=8).digest()
