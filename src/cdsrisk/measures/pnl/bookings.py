"""When the book changes, and which changes have a traded price."""

from dataclasses import dataclass

import numpy as np

from cdsrisk.arrays import Dates, Labels
from cdsrisk.book.trades import trades_of
from cdsrisk.market.history import History
from cdsrisk.market.per_history import per_history


@dataclass(frozen=True, eq=False)
class Bookings:
    days: Dates
    """Each day on which a position is opened, changed or closed, in order."""
    priced_ids: Labels
    """Those of the trades that have a price, each with the day on which it enters the P/L."""
    priced_days: Dates

    def priced_on(self, day: np.datetime64) -> set[str]:
        return set(self.priced_ids[self.priced_days == day])


@per_history
def bookings(history: History) -> Bookings:
    """A snapshot's price counts for a new id or trade date. The first snapshot takes the book over."""
    trades = trades_of(history)
    traded, closed, snapshot = (trades.dates[name] for name in ("trade_date", "close_date", "as_of"))
    first_day, is_news = np.fmax(traded, snapshot), np.isnat(snapshot) | (traded >= snapshot)
    if (dated := ~np.isnat(snapshot)).any():
        traded_again = (traded[1:] > snapshot[:-1]) & (traded[1:] != traded[:-1])
        new = np.append(True, (np.diff(trades.number) > 0) | traded_again)
        is_news |= new & (snapshot > snapshot[dated].min())
    days = np.unique(np.concatenate([first_day, np.fmax(closed, snapshot), snapshot, trades.until]))
    priced = is_news & ~np.isnan(trades.upfront)
    return Bookings(days[~np.isnat(days)], trades.text["position_id"][priced], first_day[priced])
