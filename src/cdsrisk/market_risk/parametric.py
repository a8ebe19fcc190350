"""The variance-covariance method: P/L is normal, with mean zero and variance d' C d for sensitivities d.

That variance equals the variance of the sensitivities' P/L over the window's days, which is how it is
computed, so memory grows with the names and not with their square.
"""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from scipy.special import ndtri

from cdsrisk.arrays import Bools, Floats, Ints
from cdsrisk.market_risk.changes import Changes, deviations
from cdsrisk.market_risk.shrinkage import shrinkage_of, shrunk_covariances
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
        if not self._shrinks_sum(parts, names):
            return 1.0
        return shrinkage_of(parts, ~np.isnan(parts[0]), names, np.arange(len(parts)), np.ones(len(parts)))

    def _shrinks_sum(self, parts: Floats, names: Ints) -> bool:
        return bool(self.shrinks(np.array(len(np.unique(names))), (~np.isnan(parts[0])).sum()))

    def _deviations(self, pnl: Floats) -> Floats:
        return deviations(pnl, self.decay if self.covariance == "ewma" else None)

    def _volatility(self, pnl: Floats) -> Floats:
        volatility = np.linalg.norm(self._deviations(pnl), axis=-1)
        return np.where((~np.isnan(pnl)).sum(axis=-1) < 2, np.nan, volatility)

    def _covariances_with_sum(self, parts: Floats, names: Ints) -> Floats:
        if self._shrinks_sum(parts, names):
            return shrunk_covariances(parts, names)
        return self._deviations(parts) @ self._deviations(parts.sum(axis=0))


def _normal_tail(volatility: Floats, confidence: Confidences) -> Tail:
    tails = tail_probabilities(confidence)
    quantile = -ndtri(tails)
    shortfall = np.exp(-(quantile**2) / 2) / np.sqrt(2 * np.pi) / tails
    return Tail(volatility[:, None] * quantile, volatility[:, None] * shortfall)
