"""Random books through an eventful half year, and a back office's ledger of their cash.

The ledger knows coupon dates, day counts and auctions from the contract's terms alone.
"""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tests.markets import random_quotes

DAY = dt.timedelta(days=1)
NAMES = ["Acme", "Borealis", "Cobalt", "Dynamo", "Ember"]


@dataclass(frozen=True)
class Event:
    date: dt.date
    auction: dt.date
    price: float


@dataclass(frozen=True)
class Trade:
    position_id: str
    entity: str
    notional: float
    """Positive for bought protection."""
    coupon_bp: float
    maturity: dt.date
    trade_date: dt.date
    close_date: dt.date | None
    upfront_points: float
    book: str

    def row(self):
        return vars(self) | {"notional": abs(self.notional), "side": "buy" if self.notional > 0 else "sell"}


def coupon_dates():
    for year in (2023, 2024, 2025):
        for month in (3, 6, 9, 12):
            day = dt.date(year, month, 20)
            yield day + DAY * {5: 2, 6: 1}.get(day.weekday(), 0)


def period_start(day):
    """The first day of the coupon period that a day belongs to."""
    return max(date for date in coupon_dates() if date <= day)


def cash_and_accrued(trade, event, day, unwind_value):
    """All that the holder has received by the close of a day, with the premium accrued and not yet paid."""
    if day < trade.trade_date:
        return 0.0
    daily = trade.notional * trade.coupon_bp / 1e4 / 360
    # The buyer pays the upfront, and is rebated the part of the whole first coupon that is already past.
    first = period_start(trade.trade_date + DAY)
    cash = -trade.notional * trade.upfront_points / 100 + daily * (trade.trade_date + DAY - first).days
    closed = trade.close_date if trade.close_date and trade.close_date <= day else None
    triggered = event is not None and event.date <= min(trade.maturity, closed or day)
    last = min(closed or day, trade.maturity, event.date if triggered else day)
    paid_to = first
    for date in coupon_dates():
        if paid_to < date <= last:
            cash -= daily * (date - paid_to).days
            paid_to = date
    cash -= daily * (last + DAY - paid_to).days
    if triggered and event.auction <= (closed or day):
        return cash + trade.notional * (1 - event.price / 100)
    if closed and (triggered or closed < trade.maturity):
        return cash + unwind_value(trade)
    return cash


def eventful_market(seed):
    """Quotes with holes and long gaps over a roll and two coupon dates; events; and trades."""
    rng = np.random.default_rng(seed)
    quotes = random_quotes(NAMES, ("1Y", "3Y", "5Y"), days=85, seed=seed, end="2024-07-05")
    days = sorted(quotes["date"].dt.date.unique())
    quotes["recovery"] = np.where(quotes["date"] > pd.Timestamp(rng.choice(days)), 0.25, 0.4)
    kept = (rng.random(len(quotes)) > 0.15) & ~quotes["date"].dt.date.isin(rng.choice(days[1:-1], 50))
    gap = rng.integers(5, 55)
    kept &= ~((quotes["entity"] == "Cobalt") & quotes["date"].dt.date.isin(days[gap : gap + 20]))
    events = {}
    for name in NAMES[3:]:
        when = rng.integers(25, 60)
        events[name] = Event(days[when], days[when + rng.integers(1, 20)], float(rng.integers(5, 80)))
        kept &= (quotes["entity"] != name) | (quotes["date"].dt.date <= days[when - rng.integers(0, 18)])
    quotes = quotes[kept | (quotes["date"].dt.date == days[0])]

    trades = []
    for number in range(14):
        name = NAMES[number % len(NAMES)]
        maturity = dt.date(*[(2024, 3), (2024, 6), (2026, 12), (2029, 6)][rng.integers(4)], 20)
        latest = min(maturity - DAY, events[name].date - DAY if name in events else days[-2])
        opened = days[0] if rng.random() < 0.4 else rng.choice([day for day in days if day <= latest])
        closed = rng.choice([day for day in days if day > opened]) if rng.random() < 0.4 else None
        notional = float(rng.choice([-1, 1]) * rng.integers(1, 50) * 1e6)
        terms = (
            float(rng.choice([100, 500])),
            maturity,
            opened,
            closed,
            rng.normal(0, 3),
            f"Book {number % 2}",
        )
        trades.append(Trade(f"T{number:02d}", name, notional, *terms))
    return quotes, events, trades
