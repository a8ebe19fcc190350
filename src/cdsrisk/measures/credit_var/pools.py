"""Options and tranches as the simulations take them: a loss that follows the loss of a pool of legs."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from cdsrisk.arrays import Floats, Ints
from cdsrisk.book.holdings import Book
from cdsrisk.book.instrument import PoolLoss
from cdsrisk.credit_risk.pools import PoolPosition
from cdsrisk.market.history import History
from cdsrisk.pricing.dates import years_between
from cdsrisk.settings import Settings


@dataclass(frozen=True, eq=False)
class Pool:
    """One position."""

    legs: Ints
    """One for each of the entities of `loss`."""
    loss: PoolLoss
    years: float
    """For how long it is held: an option, to its expiry."""


def find_pools(history: History, book: Book, legs: Book, settings: Settings) -> list[Pool]:
    if legs.through is None:
        return []
    pools, held = [], book.positions
    for instrument in book.instruments:
        for loss in instrument.pool_losses(history, settings):
            end = held.terms[loss.row].columns.get("expiry", held.maturity[loss.row])
            own = np.flatnonzero(legs.through.parent == loss.row)
            pools.append(Pool(own, loss, float(years_between(book.as_of, end))))
    return pools


def pool_positions(pools: Iterable[Pool], netting: csr_array, losses: Floats) -> Iterator[PoolPosition]:
    """Those that a row holds, from its weights as (name, leg) and the legs' `losses` as (leg, state)."""
    for pool in pools:
        own = netting[:, pool.legs].tocoo()
        if own.nnz:
            rate = np.bincount(own.col, own.data).max()
            migration = own.data[:, None] * losses[pool.legs[own.col]]
            migration[:, -1] = 0
            shares = pool.loss.loss[own.col] * own.data / rate
            yield PoolPosition(
                own.row.astype(np.int64), shares, pool.loss.grid, -rate * pool.loss.pnl, migration
            )
