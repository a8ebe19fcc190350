"""What positions gain or lose when their entities migrate or default."""

import numpy as np

from cdsrisk.arrays import Floats, Ints
from cdsrisk.book.holdings import Book, Revaluation
from cdsrisk.market.history import BASIS_POINT
from cdsrisk.measures.credit_var.obligors import Obligors
from cdsrisk.parallel import Mapper

_LEAST_SPREAD = 0.1 * BASIS_POINT


def migration_losses(book: Book, obligors: Obligors, ratios: Floats | float = 1.0) -> tuple[Floats, Ints]:
    """Each position's loss as (position, state), and its count of adjusted curves.

    The loss is from today's spreads times `ratios`, shaped (curve, tenor, 1).
    """
    held, included = book.positions, obligors.status == "ok"
    moved = _revalue((book, ratios * obligors.scale[:, None], obligors.shift[:, None]))
    pnl = np.column_stack([moved.pnl, held.jump_to_default])
    staying = pnl[np.arange(len(held)), obligors.state[obligors.of_position], None]
    return np.where(included[:, None], staying - pnl, 0), included * moved.adjusted.sum(axis=1)


def weekly_pnl(
    book: Book, obligors: Obligors, ratios: Floats, position: Ints, state: Ints, mapper: Mapper
) -> tuple[Floats, Ints]:
    """The P/L of distinct pairs of a position and a state as (pair, week), and each pair's adjusted curves.

    `ratios` moves the spreads, shaped (curve, tenor, week).
    """
    held, ratings, weeks = book.positions, obligors.scale.shape[1], ratios.shape[2]
    pnl, adjusted = np.empty((len(position), weeks)), np.zeros(len(position), dtype=np.int64)
    pair = np.full((len(held), ratings + 1), -1)
    pair[position, state] = np.arange(len(position))
    parts = [
        (rating, part)
        for rating in range(ratings)
        for part in book.take(np.unique(held.curve[position[state == rating]])).chunks(weeks)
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
    pnl[state == ratings] = held.jump_to_default[position[state == ratings], None]
    return pnl, adjusted


def _revalue(job: tuple[Book, Floats, Floats]) -> Revaluation:
    book, scale, shift = job
    spreads = book.spreads[:, :, None] * scale
    spreads += shift
    return book.pnl(np.maximum(spreads, _LEAST_SPREAD, out=spreads))
