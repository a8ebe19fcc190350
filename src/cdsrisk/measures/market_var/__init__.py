"""Market VaR, stress tests and limits."""

from cdsrisk.measures.market_var.daily import market_var
from cdsrisk.measures.market_var.limits import limit_use
from cdsrisk.measures.market_var.stress import stress_tests

__all__ = ["limit_use", "market_var", "stress_tests"]
