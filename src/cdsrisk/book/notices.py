"""What a user should know of a book, whichever measure is asked of it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cdsrisk.book.holdings import Book
from cdsrisk.book.positions import list_positions
from cdsrisk.market.curves import in_default
from cdsrisk.market.discounting import fx_notices, rate_notices
from cdsrisk.market.history import History
from cdsrisk.market.quotes import quoted_so_far
from cdsrisk.schemas.notice import Notice, listed, status_notices
from cdsrisk.schemas.valuation import VALUATIONS
from cdsrisk.settings import Settings

_LONGEST_WAIT = np.timedelta64(90, "D")
"""From a credit event to its auction."""


def book_notices(history: History, book: Book, settings: Settings) -> Iterator[Notice]:
    held, topic = book.positions, VALUATIONS.name
    if not len(held):
        message = f"No position is held on {book.as_of}. Check the dates in inputs/positions."
        yield Notice(topic, message, "warning")
    unpriced = held.take(~held.priced)
    labels = (
        name if entity in name else f"{name} ({entity})"
        for name, entity in zip(unpriced.id, unpriced.entity, strict=True)
    )
    yield from status_notices(topic, "No risk figures", labels, unpriced.status, unpriced.entity)
    if held.proxied.any():
        message = (
            f"Positions in a currency that their entity is not quoted in ({listed(held.id[held.proxied])}) "
            "use its spreads in another, and are flagged `proxied`. Add quotes in their currency."
        )
        yield Notice(topic, message, "warning", "proxied")
    if (rated := held.entity[held.rated_default]).size:
        reason = (
            "inputs/credit_events has no event for them. Add one if their contracts were triggered"
            if history.events.stated
            else "it is selective, and they are still quoted. If it is an event, add inputs/credit_events"
        )
        message = f"Rated in default but priced as live: {listed(rated)}; {reason}."
        yield Notice(topic, message, "warning", "rated_default", frozenset(rated))
    if len(history.inputs.positions):
        yield from _unsettled_notices(book)
        yield from _currency_notices(history, book)
    if history.events.stated and len(history.inputs.positions):
        yield from _undated_notices(history, book, settings)
    yield from rate_notices(history, book.as_of, book.discounts, settings)
    yield from fx_notices(history, book.as_of, held.currency, settings)


def _unsettled_notices(book: Book) -> Iterator[Notice]:
    held = book.positions.take(book.positions.status == "defaulted")
    if len(ids := held.id[np.isnat(held.event_date)]):
        message = (
            f"Traded after their names defaulted, so neither priced nor paid out: {listed(ids)}. If a name "
            "has a new life, add its new rating or its quotes; else correct the `trade_date`."
        )
        yield Notice(VALUATIONS.name, message, "warning", "defaulted")
    if len(ids := held.id[held.event_date < book.as_of - _LONGEST_WAIT]):
        message = (
            f"Still held at an assumed recovery, long after their credit event: {listed(ids)}. Add the "
            "auction of each tier to inputs/credit_events, or give the positions a `close_date`."
        )
        yield Notice(VALUATIONS.name, message, "warning", "defaulted")


def _currency_notices(history: History, book: Book) -> Iterator[Notice]:
    """A position that states no currency takes its curve's, which can change when another curve starts."""
    positions, quoted = history.inputs.positions, np.asarray(quoted_so_far(history, book.as_of).any(axis=1))
    currencies = pd.Series(history.currency[quoted]).groupby(history.entity[quoted]).nunique()
    unstated = positions[
        positions["currency"].isna() & positions["entity"].isin(currencies.index[currencies > 1])
    ]
    held = book.positions
    if len(unstated) and len(
        rows := np.flatnonzero(held.priced & pd.Index(held.id).isin(unstated["position_id"]))
    ):
        those = listed(f"{held.id[row]} ({held.currency[row]})" for row in rows)
        message = f"Quoted in several currencies, so one is assumed for: {those}. Give each its `currency`."
        yield Notice(VALUATIONS.name, message, "warning")


def _undated_notices(history: History, book: Book, settings: Settings) -> Iterator[Notice]:
    """An old event must not end, in silence, a position that may have been traded after it."""
    positions = history.inputs.positions
    undated = positions[positions["trade_date"].isna() & positions["as_of"].isna()]
    undated = undated[undated["entity"].isin(history.events.by_entity)]
    if len(undated):
        held = list_positions(history, book.as_of, settings, positions=undated)
        held = held.take(
            ~np.isnat(held.event_date) & (held.history_curve >= 0) & (held.maturity > book.as_of)
        )
        if len(ids := held.id[~in_default(history, book.as_of, held.history_curve)]):
            message = (
                f"Taken as triggered by a credit event, though quoted since: {listed(ids)}. "
                "Give each its `trade_date`, since one that was traded after the event is live."
            )
            yield Notice(VALUATIONS.name, message, "warning", "settled")
