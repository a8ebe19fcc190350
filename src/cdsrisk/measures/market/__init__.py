"""Market VaR, stress tests and limits."""

from cdsrisk.measures.market.daily import market_var
from cdsrisk.measures.market.limits import limit_use
from cdsrisk.measures.market.stress import stress_tests

__all__ = ["limit_use", "market_var", "stress_tests"]
