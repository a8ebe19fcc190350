"""Default probabilities and spreads implied by bonds."""

from cdsrisk.measures.bonds.spreads import bond_spreads

__all__ = ["bond_spreads"]
