"""The one-week distribution of each row of a book's scopes.

A row of one entity is revalued in every rating and week. In a row of several, each position is revalued in
every week as it is rated now, and a change of rating adds to that. An index moves with its own quotes, and
its legs only add their changes.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from cdsrisk.arrays import Bools, Floats, Ints
from cdsrisk.book.holdings import Book, Shocks
from cdsrisk.credit_risk.pools import PoolPosition
from cdsrisk.credit_risk.portfolio import Portfolio
from cdsrisk.credit_risk.rating_sets import RatingSets
from cdsrisk.measures.credit_var.obligors import Obligors
from cdsrisk.measures.credit_var.pools import Pool, pool_positions
from cdsrisk.measures.credit_var.revaluation import market_pnl, migration_changes, migration_pnl
from cdsrisk.measures.credit_var.weekly_var import Method, Outcome, several_names, simulate_sets, single_names
from cdsrisk.parallel import Mapper

_WIDE_WEEK = 1.05


@dataclass(frozen=True, eq=False)
class Holdings:
    book: Book
    obligors: Obligors
    included: Bools
    """By position."""
    ratios: Floats
    """Of the book's curves, shaped (curve, tenor, week)."""
    shocks: Shocks
    leg_ratios: Floats
    pools: list[Pool]


@dataclass(frozen=True, eq=False)
class Outcomes:
    by_row: dict[int, Outcome]
    """For each row that includes a position."""
    risk: Floats
    """By position: the root mean square of its P/L when no rating changes."""
    adjusted: Ints
    """By position: how many moved curves had to be adjusted."""


@dataclass(frozen=True, eq=False)
class _Changes:
    """What a change of state adds to a leg's P/L, as a straight line in its P/L without the change.

    The line goes through full revaluations in an average week and in a wide one. For a default it is exact.
    """

    average: Floats
    """Shaped (leg, state), as is the next."""
    slope: Floats
    deviation: Floats
    """Shaped (leg, week): the P/L without a change, less that of the average week."""

    def of(self, sets: RatingSets, netting: csr_array) -> Floats:
        """Shaped (set, week). `netting` is shaped (name, leg)."""
        owner, name, state = sets.moves
        moved, count = netting[name].tocoo(), len(sets.losses)
        owner, cells = owner[moved.row], (moved.col, state[moved.row])
        slopes = csr_array((moved.data * self.slope[cells], (owner, moved.col)), (count, len(self.slope)))
        added: Floats = slopes @ self.deviation
        return added + np.bincount(owner, moved.data * self.average[cells], count)[:, None]


def weekly_outcomes(
    held: Holdings, weights: csr_array, weeks: Bools, method: Method, mapper: Mapper
) -> Outcomes:
    """`weights` is shaped (row, position), and `weeks` (row, week)."""
    obligors, parent, blank = held.obligors, held.obligors.parent, np.where(weeks, 0, np.nan)
    counted = held.included[parent] & (obligors.status == "ok")
    legs, composite = np.flatnonzero(counted), held.included & (held.book.positions.kind > 0)
    by_leg = weights @ csr_array((np.ones(len(legs)), (parent[legs], legs)), (len(composite), len(parent)))
    alone, joint = _by_entities(by_leg, obligors.of_leg, weights @ composite > 0)
    outcomes = dict(_single(held, alone, by_leg[alone], blank[alone], method, mapper))

    staying, misfits = market_pnl(obligors.legs, held.leg_ratios, {}, counted, mapper)
    changes, migrated_misfits = _changes(obligors, held.leg_ratios, staying, mapper)
    adjusted = np.bincount(parent, counted * (misfits + migrated_misfits), len(composite)).astype(np.int64)
    if obligors.legs is not held.book:
        own, misfits = market_pnl(held.book, held.ratios, held.shocks, composite, mapper)
        plain = legs[~composite[parent[legs]]]
        own[parent[plain]] = staying[plain]
        staying, adjusted = own, adjusted + misfits

    losses = -changes.average
    names = [_names(by_leg[[row]], obligors, method, losses) for row in joint]
    drawn = mapper(partial(simulate_sets, method), (job for job, _ in names))
    unchanged = weights[joint] @ staying + blank[joint]
    for row, base, (_, netting), sets in zip(joint.tolist(), unchanged, names, drawn, strict=True):
        added = [changes.of(some, netting) for some in sets]
        for pool in pool_positions(held.pools, netting, changes.average):
            added[0] -= _joint_defaults(pool, sets[0], netting.shape[0])[:, None]
        outcomes[row] = several_names(method, base, sets, added)
    risk = np.sqrt(np.einsum("pw,pw->p", staying, staying) / staying.shape[1])
    return Outcomes(outcomes, risk, adjusted * held.included)


def _by_entities(weights: csr_array, entity: Ints, composite: Bools) -> tuple[Ints, Ints]:
    """The rows that hold plain swaps on one entity, and the others."""
    rows, owners = np.flatnonzero(np.diff(weights.indptr)), entity[weights.indices]
    starts = weights.indptr[rows]
    alone = (np.minimum.reduceat(owners, starts) == np.maximum.reduceat(owners, starts)) & ~composite[rows]
    return rows[alone], rows[~alone]


def _single(
    held: Holdings, rows: Ints, weights: csr_array, blank: Floats, method: Method, mapper: Mapper
) -> Iterator[tuple[int, Outcome]]:
    obligors, first = held.obligors, weights.indices[weights.indptr[:-1]]
    wanted = np.bincount(weights.indices, minlength=weights.shape[1]) > 0
    for legs, pnl, _ in migration_pnl(obligors, held.leg_ratios, wanted, mapper):
        own = np.flatnonzero(np.isin(first, legs))
        sums = (weights[own][:, legs] @ pnl.reshape(len(legs), -1)).reshape(len(own), *pnl.shape[1:])
        outcomes = single_names(sums + blank[own, None], obligors.state[obligors.of_leg[first[own]]], method)
        yield from zip(rows[own].tolist(), outcomes, strict=True)


def _changes(obligors: Obligors, ratios: Floats, staying: Floats, mapper: Mapper) -> tuple[_Changes, Ints]:
    two_weeks = ratios.mean(axis=2, keepdims=True) * np.array([1, _WIDE_WEEK])
    added, unchanged, adjusted = migration_changes(obligors, two_weeks, mapper)
    run = np.diff(unchanged)
    slope = (added[..., 1] - added[..., 0]) / np.where(run == 0, np.inf, run)
    return _Changes(added[..., 0], slope, staying - unchanged[:, :1]), adjusted


def _joint_defaults(pool: PoolPosition, sets: RatingSets, names: int) -> Floats:
    """By set: how much more its defaults cost a pool's position together than they would one at a time."""
    owner, name, state = sets.moves
    shares = np.bincount(pool.rows, pool.shares, names)[name] * (state == pool.migration.shape[1] - 1)
    together, apart = (np.bincount(owner, x, len(sets.losses)) for x in (shares, pool.on_defaults(shares)))
    extra: Floats = pool.on_defaults(together.astype(float)) - apart
    return extra


def _names(
    weights: csr_array, obligors: Obligors, method: Method, losses: Floats
) -> tuple[tuple[Portfolio, Ints], csr_array]:
    """One row's portfolio and its names' states; and its weights as (name, leg)."""
    entities, own = np.unique(obligors.of_leg[weights.indices], return_inverse=True)
    netting = csr_array((weights.data, (own, weights.indices)), (len(entities), weights.shape[1]))
    row, copula, netting = obligors.names_of(entities, netting)
    state = obligors.state[entities[row]]
    return (Portfolio(copula, method.weekly[state], netting @ losses), state), netting
