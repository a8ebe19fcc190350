"""The out-of-sample backtest: its periods, each one's forecast and outcome, and the tests of them."""

from cdsrisk.measures.backtest.grid import periods
from cdsrisk.measures.backtest.observations import observe
from cdsrisk.measures.backtest.summary import summarise

__all__ = ["observe", "periods", "summarise"]
