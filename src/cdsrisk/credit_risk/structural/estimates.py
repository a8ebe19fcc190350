"""Simulated figures with their standard errors."""

import math
from dataclasses import dataclass

import numpy as np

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


def moments(samples: Floats) -> tuple[Floats, Floats]:
    """The means of the rows of (figure, path), and the covariance of their errors. NaN below two paths."""
    figures, paths = samples.shape
    if paths < 2:
        return np.full(figures, np.nan), np.full((figures, figures), np.nan)
    means = samples.mean(axis=1)
    centred = samples - means[:, None]
    # einsum adds in one order, where a BLAS product's order may vary with its threads.
    return means, np.einsum("ip,jp->ij", centred, centred) / (paths * (paths - 1))
