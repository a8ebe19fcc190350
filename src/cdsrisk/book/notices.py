"""What a user should know of a book, whichever measure is asked of it."""

from collections.abc import Iterator

import numpy as np

from cdsrisk.book.holdings import Book
from cdsrisk.book.positions import list_positions
from cdsrisk.market.curves import in_default
from cdsrisk.market.discounting import fx_notices, rate_notices
from cdsrisk.market.history import History
from cdsrisk.schemas.notice import Notice, listed, status_notices
from cdsrisk.schemas.valuation import VALUATIONS
from cdsrisk.settings import Settings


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
    if history.events.stated and len(history.inputs.positions):
        yield from _undated_notices(history, book, settings)
    yield from rate_notices(history, book.as_of, book.discounts, settings)
    yield from fx_notices(history, book.as_of, held.currency, settings)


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
