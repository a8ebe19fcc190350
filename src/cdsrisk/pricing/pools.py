"""The losses of a pool of names whose defaults are tied by a one-factor Gaussian copula."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cdsrisk.arrays import Floats
from cdsrisk.pricing.pool_kernel import Caps, capped_means

_FINEST = 12
"""The most parts that a typical loss is cut into, in search of a unit that divides every loss."""
_LEVELS = 128
"""About how many units lie below a cap where no unit divides every loss. Twice as many may where one does."""


@dataclass(frozen=True, eq=False)
class Pool:
    """The names that are still alive, in one or many scenarios of their hazard rates."""

    weights: Floats
    """Fractions of the pool's original notional. They add up to its factor."""
    recovery: Floats
    nodes: Floats
    """Years to the end of each hazard rate. The last runs on."""
    hazards: Floats
    """Shaped (scenario, node, name)."""
    lost: float = 0.0
    """What earlier defaults have cost, as a fraction of the original notional."""

    @property
    def losses(self) -> Floats:
        return self.weights * (1 - self.recovery)

    def capped(self, amounts: Floats, caps: Floats, years: Floats) -> Callable[[Floats], Floats]:
        """E[min(the sum of `amounts[cap, name]` over defaults, cap)], shaped (cap, scenario, time).

        It is a function of correlations that broadcast against (cap, scenario). NaN gives NaN.
        """
        hazards = np.require(self.hazards, np.float64, ["C", "W"])
        starts, ends = np.append(0, self.nodes[:-1]), np.append(self.nodes[:-1], np.inf)
        spans = np.clip(years[:, None] - starts, 0, ends - starts)
        live = (caps > 0) & (amounts.sum(axis=1) > 0) & (len(hazards) > 0)
        counted = _counted(amounts[live], caps[live]) if live.any() else None
        # Adding this to the correlations gives them their shape, and NaN where the hazard rates have one.
        blank = np.zeros((len(caps), 1)) * hazards.sum(axis=(1, 2))

        def at(correlations: Floats) -> Floats:
            means = np.zeros((*blank.shape, len(years)))
            if counted is not None:
                given = (blank + correlations)[live]
                unknown = np.isnan(given)
                found = capped_means(hazards, spans, counted, np.where(unknown, 0.5, given))
                found[unknown] = np.nan
                means[live] = found
            return means

        return at


def _counted(amounts: Floats, caps: Floats) -> Caps:
    caps = np.minimum(caps, amounts.sum(axis=1))
    unit = np.array([_unit(*pair) for pair in zip(amounts, caps, strict=True)])
    units = amounts / unit[:, None]
    # Rounding must not split a whole number of units between two neighbours.
    whole = np.floor(units + 1e-9)
    return Caps(caps, unit, amounts, whole.astype(np.int64), np.where(units - whole > 1e-9, units - whole, 0))


def _unit(amounts: Floats, cap: float) -> float:
    amounts = np.sort(amounts[amounts > 0])
    typical = float(amounts[len(amounts) // 2])
    affordable = _LEVELS * typical / cap
    parts = np.arange(1, min(max(2 * affordable, 1), _FINEST) + 1e-9)
    units = amounts / typical * parts[:, None]
    exact = (np.abs(units - np.rint(units)) < 1e-9).all(axis=1)
    unit: float = typical / (parts[exact][0] if exact.any() else np.clip(round(affordable), 1, _FINEST // 2))
    return max(unit, cap / (8 * _LEVELS))
