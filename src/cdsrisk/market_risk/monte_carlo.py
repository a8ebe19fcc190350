"""Monte Carlo: normal or Student-t shocks with the covariance of the window."""

from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np

from cdsrisk.arrays import Floats
from cdsrisk.errors import ModelError
from cdsrisk.market_risk.changes import Changes, deviations
from cdsrisk.market_risk.historical import Historical, even_stands
from cdsrisk.market_risk.tail import Confidences, Tail, read_tail, tail_probabilities


@dataclass(frozen=True)
class MonteCarlo(Historical):
    """A scenario is a random combination of the window's days.

    Its covariance is exactly the window's, with no matrix to store or factorise. The draws depend on the
    seed and the window's length alone, so curves can be shocked in separate calls and still move together.
    """

    dated: ClassVar[bool] = False

    scenarios: int = 2000
    seed: int = 0
    degrees_of_freedom: float | None = None
    """Of a Student-t with the same covariance; None for the normal."""
    decay: float | None = None
    """Of an exponentially weighted covariance; None for the sample's."""
    window: int = 0
    """The window's length, where the changes lack its first days."""

    def __post_init__(self) -> None:
        if self.degrees_of_freedom is not None and self.degrees_of_freedom <= 2:
            raise ModelError("A Student-t needs more than 2 degrees of freedom to have a covariance.")

    def shocks(self, changes: Changes) -> Floats:
        *shape, days = changes.period.shape
        draws = _draws(max(days, self.window), self.scenarios, self.seed, self.degrees_of_freedom)[-days:]
        return (deviations(changes.period, self.decay).reshape(-1, days) @ draws).reshape(*shape, -1)

    def risk(self, pnl: Floats, confidence: Confidences) -> Tail:
        tails = tail_probabilities(confidence)
        # The error of an estimated probability, times the slope of the quantile function around it.
        error = np.sqrt(tails * (1 - tails) / pnl.shape[-1])
        low, high = np.maximum(tails - 2 * error, 0), tails + 2 * error
        read = read_tail(np.sort(pnl), even_stands(pnl), np.concatenate([tails, low + 1e-12, high]))
        var, worse, better = np.split(read.var, 3, axis=1)
        return Tail(var, read.es[:, : len(tails)], error * np.abs(worse - better) / (high - low))


@lru_cache(maxsize=1)
def _draws(days: int, scenarios: int, seed: int, degrees_of_freedom: float | None) -> Floats:
    generator = np.random.default_rng(seed)
    draws = generator.standard_normal((days, scenarios))
    if degrees_of_freedom is not None:
        draws *= np.sqrt((degrees_of_freedom - 2) / generator.chisquare(degrees_of_freedom, scenarios))
    draws.flags.writeable = False
    return draws
