"""Recovery on default as a beta variable."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaincinv

from cdsrisk.arrays import Floats
from cdsrisk.credit_risk.kernel import RECOVERY_LEVELS
from cdsrisk.errors import ModelError


def widest_deviation(recovery: Floats) -> Floats:
    """The most that a beta recovery is allowed: nine tenths of the deviation of all-or-nothing."""
    return 0.9 * np.sqrt(recovery * (1 - recovery))


def beta_recovery_shocks(recovery: ArrayLike, deviation: float) -> Floats:
    """By how much a beta recovery falls short of its mean, shaped (recovery, 256).

    Each level is the mean of an equally likely slice of the distribution, so the shocks average 0. The
    deviation is held to `widest_deviation`.
    """
    means, row = np.unique(np.atleast_1d(np.asarray(recovery, dtype=float)), return_inverse=True)
    if not (((means >= 0) & (means < 1)).all() and deviation > 0):
        raise ModelError("A beta recovery needs a mean from 0 to below 1, and a positive deviation.")
    shocks = np.zeros((len(means), RECOVERY_LEVELS))
    mean = means[means > 0, None]
    size = mean * (1 - mean) / np.minimum(deviation, widest_deviation(mean)) ** 2 - 1
    a, b = mean * size, (1 - mean) * size
    edges = betaincinv(a, b, np.linspace(0, 1, RECOVERY_LEVELS + 1))
    levels = mean * np.diff(betainc(a + 1, b, edges)) * RECOVERY_LEVELS
    # Where a slice is narrower than rounding, its mean is still known to lie between its edges.
    levels = np.clip(levels, edges[:, :-1], edges[:, 1:])
    shocks[means > 0] = levels.mean(axis=1, keepdims=True) - levels
    return shocks[row]
