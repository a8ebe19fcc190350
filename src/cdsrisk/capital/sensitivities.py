"""The sensitivities-based method (MAR21): weighted sensitivities added up within buckets, and then across.

Arguments have an entry for each sensitivity, and those of one risk factor are netted. Within a bucket a
correlation depends only on whether two names are the same, so time grows with names and not with pairs.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from cdsrisk.arrays import Bools, Floats, Ints
from cdsrisk.capital.rules import BASEL, CREDIT, FX, PERCENT, RATES, between_credit_buckets, between_names
from cdsrisk.errors import ModelError

SCENARIOS = ("low", "medium", "high")


@dataclass(frozen=True, eq=False)
class Charge:
    contributions: Floats
    """Shaped (scenario, sensitivity). Each is the sensitivity times the charge's derivative in it."""
    floored: bool = False
    """In some scenario the sum under the last root was negative, and is taken as 0."""

    @property
    def amounts(self) -> Floats:
        """In each of the `SCENARIOS`."""
        amounts: Floats = self.contributions.sum(axis=1)
        return amounts


def csr_delta(
    bucket: ArrayLike, name: ArrayLike, vertex: ArrayLike, weighted: ArrayLike, curve: ArrayLike = 0
) -> Charge:
    """Credit-spread delta. `curve` tells a name's bonds from its CDS."""
    point, (vertices, curves) = numbered(*np.broadcast_arrays(vertex, curve))
    between = _unless_same(vertices, CREDIT["other_vertex"]) * _unless_same(curves, CREDIT["other_curve"])
    return _credit(bucket, name, point, between, weighted)


def csr_vega(bucket: ArrayLike, name: ArrayLike, expiry: ArrayLike, weighted: ArrayLike) -> Charge:
    point, (expiries,) = numbered(expiry)
    return _credit(bucket, name, point, _decaying(expiries, BASEL["vega"]["decay"]), weighted)


def girr_delta(
    currency: ArrayLike,
    vertex: ArrayLike,
    weighted: ArrayLike,
    curve: ArrayLike = 0,
    kind: ArrayLike = "rate",
) -> Charge:
    """Interest-rate delta. Where `kind` is `inflation` or `basis`, the vertex is not read."""
    years = np.where(np.asarray(kind) == "rate", vertex, 1)
    point, (vertices, curves, kinds) = numbered(*np.broadcast_arrays(years, curve, kind))
    between = np.maximum(_decaying(vertices, RATES["decay"]), PERCENT * RATES["least_correlation"])
    between *= _unless_same(curves, RATES["other_curve"])
    between[kinds != kinds[:, None]] = PERCENT * RATES["inflation"]
    between[(kinds == "basis") | (kinds == "basis")[:, None]] = 0
    np.fill_diagonal(between, 1)
    return _by_currency(currency, point, between, weighted, RATES["between_currencies"])


def fx_delta(currency: ArrayLike, weighted: ArrayLike) -> Charge:
    point = np.zeros(np.shape(weighted), dtype=np.int64)
    return _by_currency(currency, point, np.ones((1, 1)), weighted, FX["between_currencies"])


def csr_curvature(bucket: ArrayLike, name: ArrayLike, up: ArrayLike, weighted: ArrayLike) -> Charge:
    """`weighted` is the loss beyond delta from shifting a name's curve, upwards where `up` holds."""
    amounts, side = np.asarray(weighted, dtype=float), np.asarray(up, dtype=np.int64)
    group, buckets = _credit_buckets(bucket)
    owner, (owner_group, _) = numbered(group, name)
    net = _sums(owner, side, amounts, 2)
    sums, losses = (_sums(owner_group[:, None], np.arange(2), part, 2) for part in (net, np.maximum(net, 0)))
    own, other = net[owner, side], (buckets == CREDIT["other_bucket"])[group]
    # Two gains do not correlate.
    partners = np.where(own > 0, sums[group, side] - own, losses[group, side])
    rows, floored = [], False
    for rho, gamma in zip(
        _scenarios(between_names(buckets) ** 2), _scenarios(between_credit_buckets(buckets) ** 2), strict=True
    ):
        slopes = np.where(other, (own > 0) * losses[group, side], np.maximum(own, 0) + rho[group] * partners)
        squares = np.maximum(_sums(group, side, amounts * slopes, 2), 0)
        ahead = np.where(
            squares[:, 1] == squares[:, 0], sums[:, 1] > sums[:, 0], squares[:, 1] > squares[:, 0]
        )
        chosen = amounts * (side == ahead[group])
        total = np.bincount(group, chosen, len(buckets))
        gamma = gamma * ((total >= 0) | (total >= 0)[:, None])
        np.fill_diagonal(gamma, 0)
        shares = chosen * (slopes * (squares[group, side] > 0) + (gamma @ total)[group])
        rows.append(_rooted(shares))
        floored |= bool(shares.sum() < 0)
    return Charge(np.array(rows), floored)


def numbered(*columns: ArrayLike) -> tuple[Ints, list[NDArray[Any]]]:
    """The number of each row among the distinct rows, and the columns of those."""
    key = np.zeros(np.shape(columns[0]), dtype=np.int64)
    for column in columns:
        codes, values = pd.factorize(np.asarray(column), use_na_sentinel=False)
        key = key * len(values) + codes
    _, first, number = np.unique(key, return_index=True, return_inverse=True)
    return number, [np.asarray(column)[first] for column in columns]


def _credit_buckets(bucket: ArrayLike) -> tuple[Ints, Ints]:
    buckets, group = np.unique(np.asarray(bucket, dtype=np.int64), return_inverse=True)
    if ((buckets < 1) | (buckets > len(CREDIT["weights"]))).any():
        raise ModelError(f"Credit buckets run from 1 to {len(CREDIT['weights'])}, not {buckets.tolist()}.")
    return group, buckets


def _credit(bucket: ArrayLike, name: ArrayLike, point: Ints, between: Floats, weighted: ArrayLike) -> Charge:
    amounts, (group, buckets) = np.asarray(weighted, dtype=float), _credit_buckets(bucket)
    owner, _ = numbered(group, name)
    own, whole = (_sums(rows, point, amounts, len(between)) for rows in (owner, group))
    same, others = _scenarios(between), _scenarios(between_names(buckets)[:, None, None] * between)
    apart = others[:, group, point]
    slopes = ((same[:, point] - apart) * own[owner] + apart * whole[group]).sum(axis=2)
    # The bucket of other sectors allows no hedging: it adds up sizes.
    other, signs = (buckets == CREDIT["other_bucket"])[group], np.sign(own[owner, point])
    slopes[:, other] = signs[other] * (signs * amounts)[other].sum()
    return _across(group, amounts, slopes, between_credit_buckets(buckets))


def _by_currency(
    currency: ArrayLike, point: Ints, between: Floats, weighted: ArrayLike, gamma: float
) -> Charge:
    amounts, (group, (currencies,)) = np.asarray(weighted, dtype=float), numbered(currency)
    slopes = (_scenarios(between)[:, point] * _sums(group, point, amounts, len(between))[group]).sum(axis=2)
    return _across(group, amounts, slopes, _unless_same(currencies, gamma))


def _across(group: Ints, amounts: Floats, slopes: Floats, between: Floats) -> Charge:
    """`slopes[scenario] * amounts` adds up, in each bucket, to the square of its own charge."""
    rows, floored, count = [], False, len(between)
    total = np.bincount(group, amounts, count)
    for own, gamma in zip(slopes * amounts, _scenarios(between * (1 - np.eye(count))), strict=True):
        squares = np.bincount(group, own, count)
        inner = own * (squares > 0)[group]
        shares = inner + amounts * (gamma @ total)[group]
        if shares.sum() < 0:
            # MAR21.4(5)(b): no bucket's sum may then be larger than its own charge.
            most = np.sqrt(np.maximum(squares, 0))
            held: Bools = np.abs(total) > most
            clipped = np.clip(total, -most, most)
            of_clipped = inner * (clipped / np.where(squares > 0, squares, 1))[group]
            shares = inner + np.where(held[group], of_clipped, amounts) * (gamma @ clipped)[group]
        rows.append(_rooted(shares))
        floored |= bool(shares.sum() < 0)
    return Charge(np.array(rows), floored)


def _rooted(shares: Floats) -> Floats:
    """Shares of a sum, as shares of its root."""
    total = shares.sum()
    return shares / np.sqrt(total) if total > 0 else 0 * shares


def _sums(row: Ints, column: Ints, amounts: Floats, columns: int) -> Floats:
    cells, size = (row * columns + column).ravel(), (row.max(initial=-1) + 1) * columns
    return np.bincount(cells, amounts.ravel(), size).astype(float).reshape(size // max(columns, 1), columns)


def _scenarios(correlation: Floats) -> Floats:
    low = np.maximum(2 * correlation - 1, BASEL["scenarios"]["low"] * correlation)
    return np.stack([low, correlation, np.minimum(BASEL["scenarios"]["high"] * correlation, 1)])


def _unless_same(labels: NDArray[Any], percent: float) -> Floats:
    return np.where(labels == labels[:, None], 1, PERCENT * percent)


def _decaying(terms: NDArray[Any], decay: float) -> Floats:
    years = terms.astype(float)
    correlation: Floats = np.exp(-decay * np.abs(years - years[:, None]) / np.minimum(years, years[:, None]))
    return correlation
