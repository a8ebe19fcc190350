"""The values that positions pass through as time and each part of the market move in turn."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from cdsrisk.arrays import Floats, Labels
from cdsrisk.book.ageing import aged_values
from cdsrisk.book.holdings import Book
from cdsrisk.book.instrument import Terms
from cdsrisk.market.credit_events import CreditEvents
from cdsrisk.market.discounting import discount_curve
from cdsrisk.market.history import History
from cdsrisk.measures.pnl.marks import Marks, carried_to
from cdsrisk.settings import Settings

_MOVES = ("spread", "recovery", "rates", "volatility", "correlation")


def market_steps(
    history: History, opening: Marks, closing: Marks, settings: Settings
) -> Iterator[tuple[str, Floats]]:
    """Each part up to `correlation`, and the values after it. NaN where a step cannot value a position.

    The credit events are those known at the opening throughout.
    """
    start, end = opening.date, closing.date
    yield "roll_down", aged_values(history, opening.book, end, settings)

    # An index's quote steps when a member defaults, and again when it leaves. That is no move in spreads.
    events, steps = _events_of(history.events, start, end), history.indices.steps.without(start, end)
    if events is not history.events or steps is not history.indices.steps:
        unaware = replace(history, events=events, indices=replace(history.indices, steps=steps))
        closing = carried_to(unaware, opening, end, settings)
    book, earlier = closing.book, opening.held.terms[~closing.held.ended]
    # Going back from the closing market, a step needs a revaluation only if it changes something.
    values = {"correlation": book.positions.value}
    for before, part in reversed(list(pairwise(_MOVES))):
        undone = _undone(history, book, start, earlier, part, settings)
        values[before] = (
            values[part] if undone is book else undone.values(undone.spreads[:, :, None])[0][:, 0]
        )
        book = undone
    for part in _MOVES:
        yield part, closing.spread_out(np.where(book.positions.priced, values[part], np.nan))


def _undone(
    history: History, book: Book, start: np.datetime64, earlier: Labels, part: str, settings: Settings
) -> Book:
    """The book with one part of its market as it was at the start; itself if that has not moved."""
    if part == "recovery":
        recovery = history.recovery[min(history.row(start), len(history.dates) - 1), book.curves]
        return book if (recovery == book.recovery).all() else replace(book, recovery=recovery)
    if part == "rates":
        discounts = {code: discount_curve(history, start, code, settings) for code in book.discounts}
        return book if discounts == book.discounts else replace(book, discounts=discounts)
    held = book.positions
    terms, mixed = held.terms.copy(), dict[tuple[Terms, Terms], Terms]()
    for row in np.flatnonzero(held.priced & (held.kind > 0)):
        pair = terms[row], earlier[row]
        if None not in pair:
            terms[row] = mixed.get(pair) or mixed.setdefault(pair, pair[0].with_market_of(pair[1], part))
    moved = any(found is not now for (now, _), found in mixed.items())
    return replace(book, positions=replace(held, terms=terms)) if moved else book


def _events_of(events: CreditEvents, start: np.datetime64, end: np.datetime64) -> CreditEvents:
    """Without the events and auctions that fall after the start; themselves if none falls by the end."""
    days = (day for found in events.by_entity.values() for e in found for day in (e.date, e.auction))
    if not any(start < day <= end for day in days):
        return events
    by_entity = {
        entity: [e if e.auction <= start else replace(e, auction=end + 1) for e in found if e.date <= start]
        for entity, found in events.by_entity.items()
    }
    return replace(events, by_entity=by_entity)
