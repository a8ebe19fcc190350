"""Basel standardised capital, and the desk backtests."""

from cdsrisk.measures.capital.desk_tests import desk_tests
from cdsrisk.measures.capital.standardised import capital

__all__ = ["capital", "desk_tests"]
