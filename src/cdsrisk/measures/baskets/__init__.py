"""Nth-to-default baskets."""

from cdsrisk.measures.baskets.spreads import basket_spreads

__all__ = ["basket_spreads"]
