"""What positions gain or lose when their entities migrate or default."""

import numpy as np

from cdsrisk.arrays import Bools, Floats, Ints
from cdsrisk.book.holdings import Book, Revaluation
from cdsrisk.market.history import BASIS_POINT
from cdsrisk.measures.credit_var.obligors import Obligors
from cdsrisk.parallel import Mapper

_LEAST_SPREAD = 0.1 * BASIS_POINT


def migration_losses(obligors: Obligors, ratios: Floats | float = 1.0) -> tuple[Floats, Ints]:
    """Each leg's loss as (leg, state), and its count of adjusted curves.

    The loss is from today's spreads times `ratios`, shaped (curve, tenor, 1).
    """
    book, held, included = obligors.legs, obligors.legs.positions, obligors.status == "ok"
    moved = _revalue((book, ratios * obligors.scale[:, None], obligors.shift[:, None]))
    pnl = np.column_stack([moved.pnl, held.jump_to_default])
    staying = pnl[np.arange(len(held)), obligors.state[obligors.of_leg], None]
    return np.where(included[:, None], staying - pnl, 0), included * moved.adjusted.sum(axis=1)


def weekly_pnl(
    obligors: Obligors, ratios: Floats, leg: Ints, state: Ints, mapper: Mapper
) -> tuple[Floats, Ints]:
    """The P/L of distinct pairs of a leg and a state as (pair, week), and each pair's adjusted curves.

    `ratios` moves the spreads, shaped (curve, tenor, week).
    """
    book = obligors.legs
    held, ratings, weeks = book.positions, obligors.scale.shape[1], ratios.shape[2]
    pnl, adjusted = np.empty((len(leg), weeks)), np.zeros(len(leg), dtype=np.int64)
    pair = np.full((len(held), ratings + 1), -1)
    pair[leg, state] = np.arange(len(leg))
    parts = [
        (rating, part)
        for rating in range(ratings)
        for part in book.take(np.unique(held.curve[leg[state == rating]])).chunks(weeks)
    ]
    jobs = (
        (
            part,
            ratios[part.curve_rows] * obligors.scale[part.curve_rows, rating, None, None],
            obligors.shift[part.curve_rows, rating, None, None],
        )
        for rating, part in parts
    )
    for (rating, part), moved in zip(parts, mapper(_revalue, jobs), strict=True):
        wanted = np.flatnonzero(pair[part.rows, rating] >= 0)
        own = pair[part.rows[wanted], rating]
        pnl[own], adjusted[own] = moved.pnl[wanted], moved.adjusted.sum(axis=1)[wanted]
    pnl[state == ratings] = held.jump_to_default[leg[state == ratings], None]
    return pnl, adjusted


def composite_pnl(book: Book, composite: Bools, ratios: Floats, mapper: Mapper) -> tuple[Floats, Ints]:
    """As (position, week), for positions that are looked through: their own P/L when no rating changes."""
    pnl, adjusted = np.zeros((len(composite), ratios.shape[2])), np.zeros(len(composite), dtype=np.int64)
    parts = list(book.take(np.unique(book.positions.curve[composite])).chunks(ratios.shape[2]))
    jobs = ((part, ratios[part.curve_rows], np.zeros(1)) for part in parts)
    for part, moved in zip(parts, mapper(_revalue, jobs), strict=True):
        pnl[part.rows], adjusted[part.rows] = moved.pnl, moved.adjusted.sum(axis=1)
    return pnl, adjusted


def _revalue(job: tuple[Book, Floats, Floats]) -> Revaluation:
    book, scale, shift = job
    spreads = book.spreads[:, :, None] * scale
    spreads += shift
    return book.pnl(np.maximum(spreads, _LEAST_SPREAD, out=spreads))
