"""Today's positions under the worst year, replays of history and users' own shocks."""

from cdsrisk.measures.market_var.stress.tables import stress_pnl, stress_tests

__all__ = ["stress_pnl", "stress_tests"]
