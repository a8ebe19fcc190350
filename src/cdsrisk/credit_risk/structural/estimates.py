"""Simulated figures with their standard errors."""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit

from cdsrisk.arrays import Floats


@dataclass(frozen=True)
class Estimate:
    value: float
    standard_error: float


@dataclass(frozen=True, eq=False)
class SimulatedLegs:
    """A swap's legs for a notional of 1, and the parts lost if the counterparty's default ends it."""

    means: Floats
    """Protection, annuity, protection lost, annuity lost."""
    covariance: Floats
    """Of the errors in `means`."""
    events: int
    """How many paths show the rare event that the figures rest on."""

    @property
    def spread(self) -> Estimate:
        return self._ratio(np.array([1, 0, 0, 0]), np.array([0, 1, 0, 0]))

    @property
    def adjusted_spread(self) -> Estimate:
        """With the counterparty's default risk: equation 4.7."""
        return self._ratio(np.array([1, 0, -1, 0]), np.array([0, 1, 0, -1]))

    def value(self, coupon: float) -> Estimate:
        """To the buyer of protection, without counterparty risk."""
        return self._combination(np.array([1, -coupon, 0, 0]))

    def value_lost(self, coupon: float) -> Estimate:
        """By the buyer if the seller may default. A seller whose buyer may default loses its negative."""
        return self._combination(np.array([0, 0, 1, -coupon]))

    def _combination(self, weights: Floats) -> Estimate:
        variance = float(weights @ self.covariance @ weights)
        return Estimate(float(weights @ self.means), math.sqrt(max(variance, 0)))

    def _ratio(self, above: Floats, below: Floats) -> Estimate:
        annuity = float(below @ self.means)
        if annuity <= 0:
            return Estimate(math.nan, math.nan)
        # Noise can take the protection below 0 where nearly all of it is lost.
        ratio = max(float(above @ self.means), 0) / annuity
        return Estimate(ratio, self._combination(above - ratio * below).standard_error / annuity)


@njit(cache=True, nogil=True, fastmath={"reassoc"})
def moments(samples: Floats) -> tuple[Floats, Floats]:
    """The means of the rows of (figure, path), and the covariance of their errors. NaN below two paths."""
    figures, paths = samples.shape
    means, covariance = np.empty(figures), np.empty((figures, figures))
    for i in range(figures):
        total = 0.0
        for path in range(paths):
            total += samples[i, path]
        means[i] = total / paths if paths > 1 else math.nan
        for j in range(i + 1):
            total, first, second = 0.0, means[i], means[j]
            for path in range(paths):
                total += (samples[i, path] - first) * (samples[j, path] - second)
            covariance[i, j] = covariance[j, i] = total / (paths * (paths - 1)) if paths > 1 else math.nan
    return means, covariance
