"""The one-week distribution of each row of a book's scopes.

A week moves few ratings, so the sets of ratings are drawn first, and a leg is then revalued only in the
states that some set gives it. A *cell* is a leg in a state, numbered leg * states + state. Every
figure is a sparse sum of cells. An index moves with its own quotes, and its legs only add changes of state.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import csr_array, eye_array, kron

from cdsrisk.arrays import Bools, Floats, Ints
from cdsrisk.book.holdings import Book
from cdsrisk.credit_risk.copula import Copula
from cdsrisk.credit_risk.portfolio import Portfolio
from cdsrisk.credit_risk.rating_sets import RatingSets
from cdsrisk.measures.credit_var.obligors import Obligors
from cdsrisk.measures.credit_var.revaluation import composite_pnl, migration_losses, weekly_pnl
from cdsrisk.measures.credit_var.weekly_var import Method, Outcome, several_names, simulate_sets, single_names
from cdsrisk.parallel import Mapper

_ROWS_AT_ONCE = 500


@dataclass(frozen=True, eq=False)
class Holdings:
    book: Book
    obligors: Obligors
    included: Bools
    """By position."""
    ratios: Floats
    """Of the book's curves, shaped (curve, tenor, week)."""
    leg_ratios: Floats


@dataclass(frozen=True, eq=False)
class Outcomes:
    by_row: dict[int, Outcome]
    """For each row that includes a position."""
    risk: Floats
    """By position: the root mean square of its P/L when no rating changes."""
    adjusted: Ints
    """By position: how many moved curves had to be adjusted."""


def weekly_outcomes(
    held: Holdings, weights: csr_array, weeks: Bools, method: Method, mapper: Mapper
) -> Outcomes:
    """`weights` is shaped (row, position), and `weeks` (row, week)."""
    obligors, states, state = held.obligors, len(method.states), held.obligors.state
    parent, entity = obligors.parent, obligors.of_leg
    legs = np.flatnonzero(held.included[parent] & (obligors.status == "ok"))
    composite = held.included.copy()
    composite[parent[legs]] = obligors.legs.positions.entity[legs] != held.book.positions.entity[parent[legs]]
    composite[parent[legs[obligors.pool_size[entity[legs]] > 1]]] = True
    by_leg = weights @ csr_array((np.ones(len(legs)), (parent[legs], legs)), (len(composite), len(parent)))
    alone, joint = _by_entities(by_leg, entity, weights @ composite > 0)

    losses, misfits = migration_losses(obligors, held.leg_ratios.mean(axis=2, keepdims=True))
    names = [_names(by_leg[[row]], obligors) for row in joint]
    jobs = ((Portfolio(n.copula, method.weekly[n.state], n.netting @ losses), n.state) for n in names)
    sets = list(mapper(partial(simulate_sets, method), jobs))
    changes = [
        [_changes(some, own, states) for some in drawn] for own, drawn in zip(names, sets, strict=True)
    ]

    plain = legs[~composite[parent[legs]]]
    staying = plain * states + state[entity[plain]]
    wanted = np.zeros((len(parent), states), dtype=bool)
    wanted[by_leg[alone].indices] = True
    for cells in (staying, *(change.indices for own in changes for change in own)):
        wanted.flat[cells] = True
    leg, reached = np.nonzero(wanted)
    pnl, moved_misfits = weekly_pnl(obligors, held.leg_ratios, leg, reached, mapper)
    place, blank = np.cumsum(wanted) - 1, np.where(weeks, 0, np.nan)
    still, adjusted = composite_pnl(held.book, composite, held.ratios, mapper)
    still[parent[plain]], adjusted[parent[plain]] = pnl[place[staying]], moved_misfits[place[staying]]
    np.add.at(adjusted, parent[legs], misfits[legs])

    def added(cells: csr_array) -> Floats:
        sums: Floats = (
            csr_array((cells.data, place[cells.indices], cells.indptr), (cells.shape[0], len(pnl))) @ pnl
        )
        return sums

    outcomes: dict[int, Outcome] = {}
    for start in range(0, len(alone), _ROWS_AT_ONCE):
        some = alone[start : start + _ROWS_AT_ONCE]
        sums = added(kron(by_leg[some], eye_array(states), format="csr")).reshape(len(some), states, -1)
        first = entity[by_leg.indices[by_leg.indptr[some]]]
        outcomes |= zip(
            some.tolist(), single_names(sums + blank[some, None], state[first], method), strict=True
        )
    unchanged = weights[joint] @ still + blank[joint]
    for row, base, drawn, own in zip(joint.tolist(), unchanged, sets, changes, strict=True):
        outcomes[row] = several_names(method, base, drawn, [added(change) for change in own])
    risk = np.sqrt(np.einsum("pw,pw->p", still, still) / still.shape[1])
    return Outcomes(outcomes, risk, adjusted * held.included)


def _by_entities(weights: csr_array, entity: Ints, composite: Bools) -> tuple[Ints, Ints]:
    """The rows that hold plain swaps on one entity, and the others."""
    rows, owners = np.flatnonzero(np.diff(weights.indptr)), entity[weights.indices]
    starts = weights.indptr[rows]
    alone = (np.minimum.reduceat(owners, starts) == np.maximum.reduceat(owners, starts)) & ~composite[rows]
    return rows[alone], rows[~alone]


@dataclass(frozen=True, eq=False)
class _Names:
    """Those of one row."""

    copula: Copula
    state: Ints
    netting: csr_array
    """The row's weights as (name, leg)."""


def _names(weights: csr_array, obligors: Obligors) -> _Names:
    entities, own = np.unique(obligors.of_leg[weights.indices], return_inverse=True)
    netting = csr_array((weights.data, (own, weights.indices)), (len(entities), weights.shape[1]))
    row, copula, netting = obligors.names_of(entities, netting)
    return _Names(copula, obligors.state[entities[row]], netting)


def _changes(sets: RatingSets, names: _Names, states: int) -> csr_array:
    """Shaped (set, cell): each leg that moves comes in at its new state, and goes out at its old."""
    owner, entity, state = sets.moves
    moved = names.netting[entity].tocoo()
    move, first = moved.row, moved.col.astype(np.int64) * states
    cells = np.append(first + state[move], first + names.state[entity[move]])
    shape = len(sets.losses), names.netting.shape[1] * states
    return csr_array((np.append(moved.data, -moved.data), (np.tile(owner[move], 2), cells)), shape)
