"""Actual P/L: the change in clean value from one close to another, plus the cash, by cause."""

from cdsrisk.measures.pnl.tables import Row, actual_pnl, pnl_explain

__all__ = ["Row", "actual_pnl", "pnl_explain"]
