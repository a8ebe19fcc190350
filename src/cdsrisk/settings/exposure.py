"""Exposure profiles, bond-implied spreads and correlated defaults."""

from typing import Annotated, Literal

from pydantic import Field

from cdsrisk.settings.section import Section

_Fraction = Annotated[float, Field(ge=0, le=1)]


class Exposure(Section):
    """Exposure profiles from the rating tree."""

    confidence: tuple[Annotated[float, Field(ge=0.5, lt=1)], ...] = Field((0.99,), min_length=1)
    """Confidence levels of the potential future exposure, as fractions."""
    quantile: Literal["discrete", "interpolated"] = "discrete"
    """Read the potential future exposure at a node of the tree, or linearly between two nodes."""
    discounted: bool = False
    """State exposures in today's money."""
    default_payout: bool = False
    """Count the payout as the buyer's exposure in the quarter in which the reference entity defaults."""


class Bonds(Section):
    """Default probabilities and spreads implied by bonds."""

    max_age_days: int = Field(5, ge=0)
    """A bond whose last price is more than this many business days old is not used."""
    reference_coupon: float = Field(0.0, ge=0, le=0.5)
    """The reference obligation's coupon, whose accrual lowers the payout. 0 is the standard contract."""


class CorrelatedDefaults(Section):
    """The simulation behind counterparty risk and baskets."""

    correlation: _Fraction = 0.2
    """Between the credit indices of any two names, where a basket states none."""
    counterparty_correlation: dict[str, _Fraction] = Field(default={})
    """Between a counterparty and its positions' reference entities, by name: `{ "Acme Bank" = 0.5 }`."""
    horizon_years: tuple[Annotated[int, Field(ge=1, le=30)], ...] = (1, 5)
    """The periods over which default correlations are published."""
    paths: int = Field(100_000, ge=1_000, le=2_000_000)
    """Simulated paths. Four times as many halve the standard errors."""
    seed: int = Field(0, ge=0)
    """Seeds the simulation."""
