"""Market VaR and stress tests."""

from cdsrisk.measures.market_var.daily import market_var
from cdsrisk.measures.market_var.stress import stress_tests

__all__ = ["market_var", "stress_tests"]
