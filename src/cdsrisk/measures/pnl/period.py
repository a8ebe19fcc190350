"""Each position's P/L between two closes.

A period is cut at every day on which the book changes, so that each piece holds its opening positions to its
close, and trades there.
"""

from dataclasses import dataclass

import numpy as np

from cdsrisk.arrays import Floats
from cdsrisk.book.listing import Listing
from cdsrisk.market.history import History
from cdsrisk.measures.pnl.bookings import bookings
from cdsrisk.measures.pnl.marks import (
    Marks,
    among,
    carried_to,
    earned,
    exchange_rates,
    last_marks,
    open_positions,
)
from cdsrisk.measures.pnl.steps import market_steps
from cdsrisk.schemas.desk import PARTS
from cdsrisk.settings import Settings

_CARRY, _SPREAD, _EVENT, _TRADING, _FX = map(
    PARTS.index, ("carry", "spread", "credit_event", "trading", "fx")
)


@dataclass(frozen=True, eq=False)
class Entries:
    """P/L shaped (position, part)."""

    held: Listing
    own: Floats
    """In each position's currency."""
    converted: Floats
    """In the reporting currency; NaN without an exchange rate."""


def period_entries(
    history: History, opening: Marks, end: np.datetime64, settings: Settings, *, explain: bool
) -> tuple[list[Entries], Marks]:
    """The period's P/L, and the book at its end. Without `explain`, only the parts' sum has a meaning."""
    changes = bookings(history).days
    changes = changes[(changes > opening.date) & (changes <= end)]
    entries = []
    for day in np.union1d(changes, [end]):
        carried = carried_to(history, opening, day, settings)
        entries.append(_holding(history, opening, carried, settings, explain))
        closing = carried.still_open()
        if day in changes:
            closing = open_positions(history, day, settings)
            entries.append(_trading(history, opening, closing, settings))
        opening = closing
    return entries, opening


def _holding(history: History, opening: Marks, closing: Marks, settings: Settings, explain: bool) -> Entries:
    held, start, end = closing.held, opening.date, closing.date
    old_rate, new_rate = (exchange_rates(history, day, held.currency) for day in (start, end))
    before, after, before_rate, after_rate = opening.value, closing.value, old_rate.copy(), new_rate.copy()
    marked = ~np.isnan(before) & ~np.isnan(after)
    triggered = ~np.isnat(held.event_date) | ~np.isnat(opening.held.event_date)
    last_part = np.where(triggered, _EVENT, _SPREAD)

    # A position that loses its mark keeps the last one, and catches up from it when it has a mark again.
    lost, found = np.isnan(after) & ~np.isnan(before), np.isnan(before) & ~np.isnan(after)
    if lost.any():
        after[lost], after_rate[lost] = last_marks(history, held.take(lost), end, settings)
    if found.any():
        before[found], before_rate[found] = last_marks(history, held.take(found), start, settings)
        never = found & np.isnan(before)
        cost = _cost(history, opening.held, start, settings)
        before[never] = np.where(np.isnan(cost), np.where(triggered, 0, after), cost)[never]
        last_part[never & ~triggered], before_rate[never] = _TRADING, new_rate[never]
        last_part[found & ~never & (held.status == "matured")] = PARTS.index("roll_down")
    unmarked = np.isnan(before) | np.isnan(after)
    before[unmarked] = after[unmarked] = 0

    was, now = earned(history, opening.held, start, settings), earned(history, held, end, settings)
    premium, protection, exercise = (now[name] - was[name] for name in ("premium", "protection", "exercise"))
    payments = protection + exercise + np.where(held.status == "settled", held.payout, 0)
    parts, reached = np.zeros((len(held), len(PARTS))), before
    parts[:, _CARRY] = premium
    if explain:
        for part, values in market_steps(history, opening, closing, settings):
            valued = marked & ~np.isnan(values)
            parts[valued, PARTS.index(part)] = (values - reached)[valued]
            reached = np.where(valued, values, reached)
        # Once the whole market has moved, only credit events are left.
        last_part[valued] = _EVENT
    parts[np.arange(len(held)), last_part] += after + payments - reached

    before_rate, after_rate = (np.where(np.isnan(rate), new_rate, rate) for rate in (before_rate, after_rate))
    total = after * after_rate + (premium + payments) * new_rate - before * before_rate
    return _entries(held, parts, total, old_rate, new_rate)


def _trading(history: History, opening: Marks, closing: Marks, settings: Settings) -> Entries:
    """What the day's priced trades are worth beyond their price. All others are done at the mark."""
    held, day = closing.held, closing.date
    parts, booked = np.zeros((len(held), len(PARTS))), among(held.id, bookings(history).priced_on(day))
    if booked.any():
        traded = held.take(booked)
        before = dict(zip(opening.held.id, opening.held.notional, strict=True))
        share = 1 - np.array([before.get(name, 0.0) for name in traded.id]) / traded.notional
        gain = np.nan_to_num(closing.value[booked] - _cost(history, traded, day, settings))
        # A snapshot may bring a trade that was made, and began to earn, some days before.
        premium, dates = np.zeros(len(traded)), traded.trade_date
        for date in np.unique(dates[dates < day]):
            late = traded.take(dates == date)
            was, now = (earned(history, late, each, settings)["premium"] for each in (date, day))
            premium[dates == date] = now - was
        parts[booked, _TRADING], parts[booked, _CARRY] = share * gain, share * premium
    old_rate, new_rate = (exchange_rates(history, date, held.currency) for date in (opening.date, day))
    return _entries(held, parts, parts.sum(axis=1) * new_rate, old_rate, new_rate)


def _cost(history: History, held: Listing, date: np.datetime64, settings: Settings) -> Floats:
    """The upfront that each holder paid; NaN if it is not given."""
    outstanding = earned(history, held, date, settings)["outstanding"]
    cost: Floats = held.notional * outstanding * held.upfront
    return cost


def _entries(held: Listing, parts: Floats, total: Floats, old_rate: Floats, new_rate: Floats) -> Entries:
    """Exchange rates move last, so the other parts are at the opening rate."""
    converted = parts * np.where(np.isnan(old_rate), new_rate, old_rate)[:, None]
    converted[:, _FX] = total - converted.sum(axis=1)
    return Entries(held, parts, converted)
