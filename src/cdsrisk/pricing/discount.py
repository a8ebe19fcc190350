"""Discount curves that are flat in forward rates between their nodes."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from cdsrisk.arrays import Floats
from cdsrisk.errors import ModelError
from cdsrisk.pricing.checks import as_floats, finite, require


@dataclass(frozen=True, eq=False)
class DiscountCurve:
    """Times are Act/365F years from whichever date the curve is used on. The last forward rate runs on.

    Build one with `flat`, `from_zero_rates`, `from_discount_factors`, `par_yield_curve` or `ois_curve`.
    """

    times: Floats
    """The nodes, rising from 0."""
    log_discounts: Floats

    @classmethod
    def flat(cls, rate: float) -> Self:
        """One continuous rate."""
        return cls.from_zero_rates([1.0], [rate])

    @classmethod
    def from_zero_rates(cls, years: ArrayLike, rates: ArrayLike) -> Self:
        """Continuous rates, as fractions."""
        times, values = _nodes(years, rates, "rates")
        return cls(np.append(0.0, times), np.append(0.0, -values * times))

    @classmethod
    def from_discount_factors(cls, years: ArrayLike, factors: ArrayLike) -> Self:
        times, values = _nodes(years, factors, "factors")
        require(values > 0, values, "A discount factor must be above 0")
        return cls(np.append(0.0, times), np.append(0.0, np.log(values)))

    @property
    def forwards(self) -> Floats:
        """The continuous forward rate from each node to the next."""
        return (self.log_discounts[:-1] - self.log_discounts[1:]) / (self.times[1:] - self.times[:-1])

    def discount(self, years: ArrayLike) -> Floats:
        return np.exp(self._log_discount(as_floats(years, "years")))

    def zero_rate(self, years: ArrayLike) -> Floats:
        """The continuous rate to each time."""
        # The rate is the same all the way to the first node, so this also gives its limit at 0.
        times = np.maximum(as_floats(years, "years"), self.times[1])
        rates: Floats = -self._log_discount(times) / times
        return rates

    def shifted(self, shift: float) -> Self:
        """The curve with every continuous zero rate raised by `shift`."""
        return type(self)(self.times, self.log_discounts - shift * self.times)

    def _log_discount(self, times: Floats) -> Floats:
        beyond = np.maximum(times - self.times[-1], 0)
        logs: Floats = np.interp(times, self.times, self.log_discounts) - self.forwards[-1] * beyond
        return logs


def _nodes(years: ArrayLike, given: ArrayLike, name: str) -> tuple[Floats, Floats]:
    times, values = finite(years, "years"), finite(given, name)
    if times.ndim != 1 or times.shape != values.shape or not times.size:
        raise ModelError(f"years and {name} must be lists of the same length, with at least one node.")
    order = np.argsort(times)
    require(np.diff(times[order], prepend=0) > 0, times[order], "years must be distinct and above 0")
    return times[order], values[order]
