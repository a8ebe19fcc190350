"""Tests of how often VaR is exceeded."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtr, gammaln, xlogy

from cdsrisk.backtesting.verdict import Verdict, as_hits, chi_squared, tail_probability
from cdsrisk.errors import ModelError

_NO_PERIODS = Verdict(needs="1 observation")
_AMBER, _RED = 0.95, 0.9999


@dataclass(frozen=True)
class TrafficLight:
    zone: str
    """`green`, `amber` or `red`."""
    probability: float
    """Of no more exceedances than were seen, from a right model."""
    amber_from: int
    red_from: int


def binomial(exceedances: ArrayLike, confidence: float) -> Verdict:
    """Exact and two-sided: the probability of a count no likelier than the one seen."""
    hits, tail = as_hits(exceedances), tail_probability(confidence)
    if not hits.size:
        return _NO_PERIODS
    n, k, count = hits.size, np.arange(hits.size + 1), int(hits.sum())
    log_mass = gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1) + k * np.log(tail)
    log_mass += (n - k) * np.log(confidence)
    return Verdict(count, min(float(np.exp(log_mass[log_mass <= log_mass[count] + 1e-7]).sum()), 1.0))


def kupiec(exceedances: ArrayLike, confidence: float) -> Verdict:
    """The proportion-of-failures likelihood ratio."""
    hits, tail = as_hits(exceedances), tail_probability(confidence)
    if not hits.size:
        return _NO_PERIODS
    return chi_squared(_likelihood_ratio(int(hits.sum()), hits.size, tail), 1)


def first_failure(exceedances: ArrayLike, confidence: float) -> Verdict:
    """Kupiec's time until first failure: the likelihood ratio of the wait for the first exceedance.

    Without an exceedance the true wait is longer than the sample. If the sample is already longer than the
    expected wait it is judged in its place, and the p-value is an upper bound.
    """
    hits, tail = as_hits(exceedances), tail_probability(confidence)
    if not hits.any() and hits.size < round(1 / tail):
        return Verdict(needs=f"1 exceedance or {round(1 / tail)} observations")
    wait = int(hits.argmax()) + 1 if hits.any() else hits.size + 1
    return chi_squared(_likelihood_ratio(1, wait, tail), 1)


def traffic_light(exceedances: ArrayLike, confidence: float) -> TrafficLight:
    """The Basel zones for any sample size. No exceedance is always green."""
    hits, tail = as_hits(exceedances), tail_probability(confidence)
    if not hits.size:
        raise ModelError("The traffic light needs at least one observation.")
    count = int(hits.sum())
    amber, red = _zones(hits.size, tail)
    zone = "red" if count >= red else "amber" if count >= amber else "green"
    return TrafficLight(zone, float(bdtr(count, hits.size, tail)), amber, red)


@lru_cache(maxsize=1024)
def _zones(periods: int, tail: float) -> tuple[int, int]:
    amber, red = np.searchsorted(bdtr(np.arange(periods + 1), periods, tail), (_AMBER, _RED))
    return max(int(amber), 1), max(int(red), 1)


def _likelihood_ratio(count: int, periods: int, tail: float) -> float:
    rest = periods - count
    return float(2 * (xlogy(count, count / (periods * tail)) + xlogy(rest, rest / (periods * (1 - tail)))))
