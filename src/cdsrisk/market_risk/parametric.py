"""The variance-covariance method: P/L is normal, with mean zero and variance d' C d for sensitivities d.

That variance equals the variance of the sensitivities' P/L over the window's days, which is how it is
computed, so memory grows with the names and not with their square.
"""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import csr_array
from scipy.special import ndtri

from cdsrisk.arrays import Bools, Floats, Ints
from cdsrisk.market_risk.changes import Changes, deviations
from cdsrisk.market_risk.tail import Confidences, Tail, tail_probabilities

_QUANTILES = 999
"""Stored for each distribution, at probabilities 0.001 to 0.999."""


@dataclass(frozen=True)
class Parametric:
    dated: ClassVar[bool] = True
    linear: ClassVar[bool] = True

    covariance: Literal["auto", "sample", "ewma", "shrunk"] = "auto"
    """Shrinking needs the parts of a sum, so it shows in `split` and `shrinkage`, and not in `risk`."""
    decay: float = 0.94
    """Of `ewma`."""

    def shocks(self, changes: Changes) -> Floats:
        return changes.period

    def risk(self, pnl: Floats, confidence: Confidences) -> Tail:
        return _normal_tail(self._volatility(pnl), confidence)

    def split(self, parts: Floats, names: Ints, confidence: Confidences) -> Tail:
        covariances = self._covariances_with_sum(parts, names)
        volatility = float(self._volatility(parts.sum(axis=0)))
        if volatility > 0 and self._shrinks_sum(parts, names):
            volatility = np.sqrt(max(covariances.sum(), 0))
        return _normal_tail(covariances / volatility if volatility > 0 else 0 * covariances, confidence)

    def distribution(self, pnl: Floats) -> tuple[Floats, Floats]:
        outcomes = self._volatility(pnl)[:, None] * ndtri(np.arange(1, _QUANTILES + 1) / (_QUANTILES + 1))
        return outcomes, np.full(outcomes.shape, 1 / _QUANTILES)

    def shrinks(self, names: Ints, days: Ints) -> Bools:
        """Whether a sum over so many names, with so many days, takes the shrunk covariance."""
        most = days if self.covariance == "auto" else 1 if self.covariance == "shrunk" else np.inf
        return names > most

    def shrinkage(self, parts: Floats, names: Ints) -> float:
        """What shrinking multiplies the volatility of the parts' sum by."""
        plain = float(self._volatility(parts.sum(axis=0)))
        if plain == 0 or not self._shrinks_sum(parts, names):
            return 1.0
        return float(np.sqrt(max(self._covariances_with_sum(parts, names).sum(), 0))) / plain

    def _shrinks_sum(self, parts: Floats, names: Ints) -> bool:
        return bool(self.shrinks(np.array(len(np.unique(names))), (~np.isnan(parts[0])).sum()))

    def _deviations(self, pnl: Floats) -> Floats:
        return deviations(pnl, self.decay if self.covariance == "ewma" else None)

    def _volatility(self, pnl: Floats) -> Floats:
        volatility = np.linalg.norm(self._deviations(pnl), axis=-1)
        return np.where((~np.isnan(pnl)).sum(axis=-1) < 2, np.nan, volatility)

    def _covariances_with_sum(self, parts: Floats, names: Ints) -> Floats:
        if self._shrinks_sum(parts, names):
            return _shrunk_covariances(self._deviations(parts.compress(~np.isnan(parts[0]), axis=1)), names)
        return self._deviations(parts) @ self._deviations(parts.sum(axis=0))


def _normal_tail(volatility: Floats, confidence: Confidences) -> Tail:
    tails = tail_probabilities(confidence)
    quantile = -ndtri(tails)
    shortfall = np.exp(-(quantile**2) / 2) / np.sqrt(2 * np.pi) / tails
    return Tail(volatility[:, None] * quantile, volatility[:, None] * shortfall)


def _shrunk_covariances(parts: Floats, names: Ints) -> Floats:
    """Each part's covariance with the sum, once the covariances between names are shrunk to one factor.

    The factor is the names' first principal component. Shrinking toward no correlation at all would
    understate any book that is long or short of credit as a whole. Each name keeps its own variance.
    """
    _, name = np.unique(names, return_inverse=True)
    by_name = csr_array((np.ones(len(name)), (name, np.arange(len(name))))) @ parts
    size = np.linalg.norm(by_name, axis=1, keepdims=True)
    standard = by_name / np.where(size > 0, size, 1)
    gram = _smaller_gram(standard)
    leading = eigh(gram, subset_by_index=(len(gram) - 1, len(gram) - 1))[1][:, 0]
    factor = leading @ standard if len(standard) < standard.shape[1] else leading
    factor = factor / (np.linalg.norm(factor) or 1.0)
    residual = by_name - np.outer(by_name @ factor, factor)
    intensity = _intensity(standard - np.outer(standard @ factor, factor))
    total = by_name.sum(axis=0)
    target = (parts @ factor) * (total @ factor) + np.vecdot(parts, residual[name])
    covariances: Floats = (1 - intensity) * (parts @ total) + intensity * target
    return covariances


def _smaller_gram(rows: Floats) -> Floats:
    """The inner products of the rows or of the columns, whichever are fewer. Their eigenvalues agree."""
    return rows @ rows.T if len(rows) < rows.shape[1] else rows.T @ rows


def _intensity(residual: Floats) -> float:
    """The Ledoit-Wolf rule: the share of the squared covariances between rows that is sampling noise."""
    squares = residual**2
    observed = (_smaller_gram(residual) ** 2).sum() - (squares.sum(axis=1) ** 2).sum()
    noise = (squares.sum(axis=0) ** 2).sum() - (squares**2).sum() - observed / residual.shape[1]
    return float(np.clip(noise / observed, 0, 1)) if observed > 0 else 0.0
