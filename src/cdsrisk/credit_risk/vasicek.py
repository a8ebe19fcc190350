"""Vasicek's large pool: one factor, and so many small names that only the factor is left to chance."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from cdsrisk.arrays import Floats
from cdsrisk.credit_risk.sample import confidences
from cdsrisk.errors import ModelError

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


def worst_case_default_rate(probability: ArrayLike, correlation: ArrayLike, confidence: float) -> Floats:
    """The share of such names that default when the factor is at its quantile.

    Times a name's loss on default, it is the name's contribution to credit VaR.
    """
    threshold, rho = _checked(probability, correlation)
    rate: Floats = ndtr((threshold + np.sqrt(rho) * ndtri(confidences(confidence)[0])) / np.sqrt(1 - rho))
    return rate


def tail_default_rate(probability: ArrayLike, correlation: ArrayLike, confidence: float) -> Floats:
    """The mean of the worst-case default rates above the confidence, which gives ES."""
    threshold, rho = _checked(probability, correlation)
    # The bivariate normal probability of a default and a factor in the tail, as Sheppard's integral.
    h, k = np.clip(threshold, -40, 40)[..., None], -ndtri(confidences(confidence)[0])
    top = np.arcsin(np.sqrt(rho))
    angle = top[..., None] * (_NODES + 1) / 2
    density = np.exp(-(h**2 + k**2 - 2 * h * k * np.sin(angle)) / (2 * np.cos(angle) ** 2))
    rate = ndtr(threshold) + top * (density * _WEIGHTS).sum(axis=-1) / (4 * np.pi * (1 - confidence))
    # The bounds hold exactly; they keep rounding from putting ES below VaR.
    bounded: Floats = np.clip(rate, worst_case_default_rate(probability, correlation, confidence), 1)
    return bounded


def effective_names(exposures: ArrayLike) -> float:
    """How many equal exposures would be as concentrated: the inverse of the Herfindahl index."""
    amounts = np.asarray(exposures, dtype=float)
    return float(amounts.sum() ** 2 / np.square(amounts).sum()) if amounts.any() else 0.0


def _checked(probability: ArrayLike, correlation: ArrayLike) -> tuple[Floats, Floats]:
    p, rho = np.asarray(probability, dtype=float), np.asarray(correlation, dtype=float)
    if not (((p >= 0) & (p <= 1)).all() and ((rho >= 0) & (rho < 1)).all()):
        raise ModelError("A default probability lies from 0 to 1, and a correlation from 0 to below 1.")
    return ndtri(p), rho
