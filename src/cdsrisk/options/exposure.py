"""Exposure profiles, bond-implied spreads and correlated defaults."""

from cdsrisk.options.section import Section


class Exposure(Section):
    """Exposure profiles from the rating tree."""


class Bonds(Section):
    """Default probabilities and spreads implied by bonds."""


class CorrelatedDefaults(Section):
    """The simulation behind counterparty risk and baskets."""
