"""What positions gain or lose when their entities migrate or default."""

from collections.abc import Iterator

import numpy as np

from cdsrisk.arrays import Bools, Floats, Ints
from cdsrisk.book.holdings import Book, Revaluation, Shocks
from cdsrisk.market.history import BASIS_POINT
from cdsrisk.measures.credit_var.obligors import Obligors
from cdsrisk.parallel import Mapper

_LEAST_SPREAD = 0.1 * BASIS_POINT


def migration_pnl(
    obligors: Obligors, ratios: Floats, wanted: Bools, mapper: Mapper
) -> Iterator[tuple[Ints, Floats, Ints]]:
    """In parts of whole entities: some legs, their P/L as (leg, state, scenario), and their adjusted curves.

    `ratios` moves the spreads, shaped (curve, tenor, scenario).
    """
    book, scale, shift = obligors.legs, obligors.scale, obligors.shift
    parts = _parts(book, wanted, scale.shape[1] * ratios.shape[2])
    jobs = ((p, ratios[p.curve_rows], scale[p.curve_rows], shift[p.curve_rows]) for p in parts)
    for part, moved in zip(parts, mapper(_migrated, jobs), strict=True):
        pnl = np.empty((len(part.rows), scale.shape[1] + 1, ratios.shape[2]))
        pnl[:, :-1] = moved.pnl.reshape(pnl[:, :-1].shape)
        pnl[:, -1] = part.positions.jump_to_default[:, None]
        yield part.rows, pnl, moved.adjusted.sum(axis=1)


def migration_changes(obligors: Obligors, ratios: Floats, mapper: Mapper) -> tuple[Floats, Floats, Ints]:
    """What each state adds as (leg, state, scenario); the P/L in the leg's own state; its adjusted curves."""
    included, scenarios = obligors.status == "ok", ratios.shape[2]
    pnl = np.zeros((len(included), len(obligors.matrix.states), scenarios))
    adjusted = np.zeros(len(included), dtype=np.int64)
    for rows, own, misfits in migration_pnl(obligors, ratios, included, mapper):
        pnl[rows], adjusted[rows] = own, misfits
    staying = pnl[np.arange(len(included)), obligors.state[obligors.of_leg]]
    return pnl - staying[:, None], staying, adjusted


def market_pnl(
    book: Book, ratios: Floats, shocks: Shocks, wanted: Bools, mapper: Mapper
) -> tuple[Floats, Ints]:
    """The P/L as (position, scenario) when no rating changes, and each position's adjusted curves."""
    pnl, adjusted = np.zeros((len(wanted), ratios.shape[2])), np.zeros(len(wanted), dtype=np.int64)
    parts = _parts(book, wanted, ratios.shape[2])
    jobs = ((part, ratios[part.curve_rows], shocks) for part in parts)
    for part, moved in zip(parts, mapper(_moved, jobs), strict=True):
        pnl[part.rows], adjusted[part.rows] = moved.pnl, moved.adjusted.sum(axis=1)
    return pnl, adjusted


def _parts(book: Book, wanted: Bools, scenarios: int) -> list[Book]:
    return list(book.take(np.unique(book.positions.curve[wanted])).chunks(scenarios)) if wanted.any() else []


def _migrated(job: tuple[Book, Floats, Floats, Floats]) -> Revaluation:
    part, ratios, scale, shift = job
    spreads = (part.spreads[:, :, None] * ratios)[:, :, None, :] * scale[:, None, :, None]
    spreads += shift[:, None, :, None]
    return part.pnl(np.maximum(spreads, _LEAST_SPREAD, out=spreads).reshape(*part.spreads.shape, -1))


def _moved(job: tuple[Book, Floats, Shocks]) -> Revaluation:
    part, ratios, shocks = job
    spreads = part.spreads[:, :, None] * ratios
    return part.pnl(np.maximum(spreads, _LEAST_SPREAD, out=spreads), shocks=shocks)
