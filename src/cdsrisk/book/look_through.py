"""A book as its default risk sees it: every position as swaps on single entities."""

from collections.abc import Mapping
from dataclasses import fields, replace

import numpy as np

from cdsrisk.arrays import Bools
from cdsrisk.book.groups import group_labels
from cdsrisk.book.holdings import Book, Positions, Through, with_values
from cdsrisk.market.curves import market_curves
from cdsrisk.market.history import History
from cdsrisk.schemas.grades import DEFAULT, NOT_RATED, NOTCHES
from cdsrisk.settings import Settings


def look_through(history: History, book: Book, settings: Settings) -> Book:
    """The book itself, unless it holds something like an index.

    A leg keeps its position's id and other terms, so a position's row of the scopes adds up its legs.
    The curves are sorted by entity. An entity has a further curve for each index that adjusts it.
    """
    found = [(kind, legs) for kind in book.instruments if (legs := kind.legs(history, settings)) is not None]
    if not found:
        return book
    whole = np.setdiff1d(np.arange(len(book.positions)), np.concatenate([kind.rows for kind, _ in found]))
    rows, parts, sizes = [whole], [book.positions.take(whole)], [np.ones(len(whole), dtype=np.int64)]
    tables = [(book.curves, book.entity, book.notch, book.recovery, book.spreads, book.stale)]
    raised: list[Mapping[str, Bools]] = [{}]
    jumps = [np.full(len(whole), np.nan)]
    for kind, legs in found:
        jumps.append(
            np.full(len(legs.curve), np.nan) if legs.jump_to_default is None else legs.jump_to_default
        )
        raised.append({flag: curves[legs.curve] for flag, curves in legs.flagged.items()})
        usable = legs.history_curve >= 0
        market = market_curves(history, book.as_of, legs.history_curve[usable], settings)
        notch, stale = np.full(len(usable), NOT_RATED, dtype=object), np.zeros(legs.spreads.shape, dtype=bool)
        notch[usable], stale[usable] = market.notch, market.quotes.stale
        # A member that stands on its index's curve keeps its own rating, and has had no credit event.
        standing_in = usable & (history.entity[legs.history_curve] != legs.entity)
        rated = history.ratings.on(book.as_of, legs.entity[standing_in])
        notch[standing_in] = np.where(rated == DEFAULT, NOTCHES[-1], rated)
        parent, priced, source = (
            kind.held.take(legs.position),
            usable[legs.curve],
            legs.history_curve[legs.curve],
        )
        rows.append(kind.rows[legs.position])
        sizes.append(legs.pool_size[legs.curve])
        parts.append(
            replace(
                parent,
                kind=0 * parent.kind,
                terms=np.full(len(parent), None, dtype=object),
                entity=legs.entity[legs.curve],
                seniority=np.where(priced, history.seniority[source], parent.seniority),
                notional=legs.notional,
                history_curve=source,
                curve=np.where(priced, sum(len(table[0]) for table in tables) + legs.curve, -1),
                status=np.where(priced, "ok", "no_quotes").astype(object),
                value=np.full(len(parent), np.nan),
                stale=parent.stale | stale[legs.curve].any(axis=1),
            )
        )
        tables.append((legs.history_curve, legs.entity, notch, legs.recovery, legs.spreads, stale))

    held = Positions(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Positions)))
    order = np.argsort(np.concatenate(rows), kind="stable")
    held, parents = held.take(order), np.concatenate(rows)[order]
    curves, entity, notch, recovery, spreads, stale = (np.concatenate(c) for c in zip(*tables, strict=True))
    used = np.unique(held.curve[held.curve >= 0])
    used = used[np.argsort(entity[used], kind="stable")]
    place = np.full(len(curves) + 1, -1)
    place[used] = np.arange(len(used))
    flagged = {flag: shares[parents] for flag, shares in book.flagged.items()}
    for flag in sorted({flag for own in raised for flag in own}):
        masks = [
            own.get(flag, np.zeros(len(part), dtype=bool)) for own, part in zip(raised, parts, strict=True)
        ]
        flagged[flag] = np.maximum(flagged.get(flag, 0.0), np.concatenate(masks)[order])
    through = replace(
        book,
        curves=curves[used],
        entity=entity[used],
        notch=notch[used],
        recovery=recovery[used],
        spreads=spreads[used],
        stale=stale[used],
        positions=replace(held, curve=place[held.curve]),
        rows=np.arange(len(held)),
        curve_rows=np.arange(len(used)),
        groups=group_labels(history, book.as_of, held, settings.var.group_by),
        through=Through(parents, np.concatenate(sizes)[order], flagged),
    )
    through, own = with_values(through), np.concatenate(jumps)[order]
    np.copyto(through.positions.jump_to_default, own, where=~np.isnan(own) & through.positions.priced)
    return through
