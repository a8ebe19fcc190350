"""Quantiles, shortfall and their standard errors from weighted simulated losses."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from cdsrisk.arrays import Bools, Floats
from cdsrisk.errors import ModelError

# VaR contributions average over the losses within this share of the tail's probability of VaR.
_WINDOW = 0.2


def confidences(levels: ArrayLike) -> Floats:
    values = np.atleast_1d(np.asarray(levels, dtype=float))
    if not ((values > 0) & (values < 1)).all():
        raise ModelError(f"A confidence is a fraction such as 0.99, not {values.tolist()}.")
    return values


@dataclass(frozen=True, eq=False)
class LossSample:
    losses: Floats
    weights: Floats
    """They add up to 1."""
    strata: int = 1
    """Scenario n was drawn from stratum n modulo this."""

    @cached_property
    def _descending(self) -> tuple[Floats, Floats]:
        order = np.argsort(-self.losses, kind="stable")
        return self.losses[order], np.cumsum(self.weights[order])

    def var(self, confidence: float) -> float:
        """The least loss that is exceeded with a probability of at most 1 - confidence."""
        return self._quantile(float(confidences(confidence)[0]))

    def es(self, confidence: float) -> float:
        var = self.var(confidence)
        return var + self._mean(np.maximum(self.losses - var, 0)) / (1 - confidence)

    def var_error(self, confidence: float) -> float:
        """A quarter of the distance between the quantiles two standard errors of probability away."""
        var = self.var(confidence)
        above, reaching = self.mean_error(self.losses > var), self.mean_error(self.losses >= var)
        return (self._quantile(confidence + 2 * above) - self._quantile(confidence - 2 * reaching)) / 4

    def es_error(self, confidence: float) -> float:
        return self.mean_error(np.maximum(self.losses - self.var(confidence), 0)) / (1 - confidence)

    def mean_error(self, values: Floats | Bools) -> float:
        """The standard error of the weighted mean of a value of each scenario."""
        terms = self.weights * (values - self._mean(values))
        strata = (terms[first :: self.strata] for first in range(self.strata))
        return float(np.sqrt(sum(len(stratum) * stratum.var() for stratum in strata)))

    def var_weights(self, confidence: float) -> Floats:
        """Weights on the scenarios around VaR, balanced so that their mean loss is VaR."""
        var, reach = self.var(confidence), _WINDOW * (1 - confidence)
        below = (self.losses >= self._quantile(confidence - reach)) & (self.losses < var)
        above = (self.losses >= var) & (self.losses <= self._quantile(confidence + reach))
        if not below.any():
            return self._given(self.losses == var)
        low, high = self._given(below), self._given(above)
        short, over = (float((side * np.abs(self.losses - var)).sum()) for side in (low, high))
        return (low * over + high * short) / (over + short)

    def es_weights(self, confidence: float) -> Floats:
        """Weights whose mean loss is ES: the tail beyond VaR, topped up from the scenarios at VaR."""
        var = self.var(confidence)
        beyond = np.where(self.losses > var, self.weights, 0) / (1 - confidence)
        weights: Floats = beyond + (1 - beyond.sum()) * self._given(self.losses == var)
        return weights

    def histogram(self, bins: int, confidence: float) -> tuple[Floats, Floats]:
        """Edges and probabilities. Bins are even up to a quantile, and the last runs to the worst loss."""
        least, worst = self.losses.min(), self.losses.max()
        top = self.var(confidence)
        starts = np.unique(np.linspace(least, top if top > least else worst, bins))
        found = np.searchsorted(starts, self.losses, side="right") - 1
        return np.append(starts, worst), np.bincount(found, self.weights, len(starts)).astype(float)

    def _quantile(self, confidence: float) -> float:
        losses, tail = self._descending
        # The allowance keeps rounding from deciding a tie, such as 10 of 1,000 scenarios at 99%.
        rank = np.searchsorted(tail, (1 - confidence) * (1 + 1e-9), side="right")
        return float(losses[min(int(rank), len(losses) - 1)])

    def _mean(self, values: Floats | Bools) -> float:
        return float((self.weights * values).sum())

    def _given(self, chosen: Bools) -> Floats:
        return np.where(chosen, self.weights, 0) / self._mean(chosen)
