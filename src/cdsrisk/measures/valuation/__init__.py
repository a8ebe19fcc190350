"""Hazard curves, and each position's value and sensitivities."""

from cdsrisk.measures.valuation.positions import valuations

__all__ = ["valuations"]
