"""The workspace's curves and conventions, in the form that the tree and the barrier model take."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from cdsrisk.arrays import Floats
from cdsrisk.credit_risk.structural import Swap
from cdsrisk.market.curves import AMBIGUOUS, NO_CURVE, market_curves
from cdsrisk.market.history import History
from cdsrisk.pricing.dates import COUPON_YEAR, CURVE_YEAR, standard_maturities, years_between
from cdsrisk.schemas.tenors import tenor_years
from cdsrisk.settings import Settings

LONGEST_YEARS = 50
"""A later maturity is taken for a mistake, since time and memory grow with it."""
PREMIUMS_A_YEAR = 4
FEW_DEFAULTS = 30
"""With fewer simulated events than this, a standard error is itself uncertain."""
DISTRESSED_SPREAD = 1.0
"""Above this, default is likely within a few steps, and the length of a step starts to matter."""

_UNMATCHED = {NO_CURVE: "no_quotes", AMBIGUOUS: "ambiguous_curve"}


@dataclass(frozen=True, order=True)
class Name:
    """One usable curve on one date. The first three fields identify it."""

    entity: str
    currency: str
    seniority: str
    recovery: float = field(compare=False)
    survival: Callable[[Floats], Floats] = field(compare=False)
    flags: frozenset[str] = field(compare=False)


def read_names(
    history: History, as_of: np.datetime64, curves: Iterable[int], settings: Settings
) -> dict[int, Name | str]:
    """For each result of `find_curves`, the name, or the status that says why it has no usable curve."""
    found = np.array(sorted(set(curves) - _UNMATCHED.keys()), dtype=np.int64)
    market = market_curves(history, as_of, found, settings)
    nodes = np.maximum(market.quotes.nodes, 0)
    flagged = {
        "stale": market.stale,
        "adjusted_curve": market.adjusted,
        "rated_default": market.rated_default,
    }
    names: dict[int, Name | str] = {**_UNMATCHED}
    for row, curve in enumerate(found.tolist()):
        name = Name(
            entity=history.entity[curve],
            currency=history.currency[curve],
            seniority=history.seniority[curve],
            recovery=float(market.recovery[row]),
            survival=_survival_curve(nodes, market.hazards[row]),
            flags=frozenset(flag for flag, raised in flagged.items() if raised[row]),
        )
        names[curve] = name if market.status[row] == "ok" else market.status[row]
    return names


def day_count(settings: Settings) -> float:
    return CURVE_YEAR / COUPON_YEAR if settings.market.pricer == "isda" else 1.0


def standard_swap(years: float, settings: Settings, reference_coupon: float = 0.0) -> Swap:
    return Swap(years, PREMIUMS_A_YEAR, reference_coupon, day_count(settings))


def tenor_lives(as_of: np.datetime64, tenors: Sequence[str], settings: Settings) -> Floats:
    """Years to the maturities that the pricer gives to quotes of these tenors."""
    if settings.market.pricer == "flat":
        return np.array([tenor_years(tenor) for tenor in tenors])
    return years_between(as_of, standard_maturities(as_of, tenors))


def _survival_curve(nodes: Floats, hazards: Floats) -> Callable[[Floats], Floats]:
    """Cheap to call often. Only nodes where the rate changes are kept, so others cannot move its rounding."""
    changes = np.flatnonzero(np.diff(hazards))
    knots = np.concatenate([[0], nodes[changes], [max(2 * LONGEST_YEARS, nodes[-1])]])
    return partial(_survival, knots, np.append(0, np.cumsum(np.diff(knots) * hazards[[*changes, -1]])))


def _survival(knots: Floats, cumulative_hazard: Floats, years: Floats) -> Floats:
    survival: Floats = np.exp(-np.interp(years, knots, cumulative_hazard))
    return survival
