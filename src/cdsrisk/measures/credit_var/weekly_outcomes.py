"""The one-week distribution of each row of a book's scopes.

A week moves few ratings, so the sets of ratings are drawn first, and a position is then revalued only in the
states that some set gives it. A *cell* is a position in a state, numbered position * states + state. Every
figure is a sparse sum of cells.
"""

from functools import partial

import numpy as np
from scipy.sparse import csr_array, eye_array, kron

from cdsrisk.arrays import Bools, Floats, Ints
from cdsrisk.book.holdings import Book
from cdsrisk.credit_risk.portfolio import Portfolio
from cdsrisk.credit_risk.rating_sets import RatingSets
from cdsrisk.measures.credit_var.obligors import Obligors
from cdsrisk.measures.credit_var.revaluation import migration_losses, weekly_pnl
from cdsrisk.measures.credit_var.weekly_var import Method, Outcome, several_names, simulate_sets, single_names
from cdsrisk.parallel import Mapper

_ROWS_AT_ONCE = 500


def weekly_outcomes(
    book: Book,
    obligors: Obligors,
    included: Bools,
    ratios: Floats,
    weights: csr_array,
    weeks: Bools,
    method: Method,
    mapper: Mapper,
) -> tuple[dict[int, Outcome], Ints]:
    """For each row that includes a position; and by position, how many moved curves had to be adjusted.

    `weights` is shaped (row, position), and `weeks` (row, week).
    """
    states, state = len(method.states), obligors.state
    losses, adjusted = migration_losses(book, obligors, ratios.mean(axis=2, keepdims=True))
    alone, joint = _by_entities(weights, obligors.of_position)
    nettings = [_netting(weights[[row]], obligors.of_position) for row in joint]
    jobs = (
        (Portfolio(obligors.copula.take(own), method.weekly[state[own]], netting @ losses), state[own])
        for own, netting in nettings
    )
    sets = list(mapper(partial(simulate_sets, method), jobs))
    changes = [
        [_changes(some, netting, state[own], states) for some in drawn]
        for (own, netting), drawn in zip(nettings, sets, strict=True)
    ]

    staying = np.flatnonzero(included) * states + state[obligors.of_position[included]]
    wanted = np.zeros((len(included), states), dtype=bool)
    wanted[weights[alone].indices] = True
    for cells in (staying, *(change.indices for own in changes for change in own)):
        wanted.flat[cells] = True
    pnl, misfits = weekly_pnl(book, obligors, ratios, *np.nonzero(wanted), mapper)
    place, blank = np.cumsum(wanted) - 1, np.where(weeks, 0, np.nan)

    def added(cells: csr_array) -> Floats:
        sums: Floats = (
            csr_array((cells.data, place[cells.indices], cells.indptr), (cells.shape[0], len(pnl))) @ pnl
        )
        return sums

    outcomes: dict[int, Outcome] = {}
    for start in range(0, len(alone), _ROWS_AT_ONCE):
        some = alone[start : start + _ROWS_AT_ONCE]
        sums = added(kron(weights[some], eye_array(states), format="csr")).reshape(len(some), states, -1)
        first = obligors.of_position[weights.indices[weights.indptr[some]]]
        outcomes |= zip(
            some.tolist(), single_names(sums + blank[some, None], state[first], method), strict=True
        )
    unchanged = weights[joint][:, included] @ pnl[place[staying]] + blank[joint]
    for row, base, drawn, own in zip(joint.tolist(), unchanged, sets, changes, strict=True):
        outcomes[row] = several_names(method, base, drawn, [added(change) for change in own])
    adjusted[included] += misfits[place[staying]]
    return outcomes, adjusted * included


def _by_entities(weights: csr_array, entity: Ints) -> tuple[Ints, Ints]:
    """The rows that hold one entity, and those that hold several."""
    rows, owners = np.flatnonzero(np.diff(weights.indptr)), entity[weights.indices]
    starts = weights.indptr[rows]
    alone = np.minimum.reduceat(owners, starts) == np.maximum.reduceat(owners, starts)
    return rows[alone], rows[~alone]


def _netting(weights: csr_array, entity: Ints) -> tuple[Ints, csr_array]:
    """The entities of one row, and its weights as (entity, position)."""
    entities, own = np.unique(entity[weights.indices], return_inverse=True)
    return entities, csr_array((weights.data, (own, weights.indices)), (len(entities), len(entity)))


def _changes(sets: RatingSets, netting: csr_array, current: Ints, states: int) -> csr_array:
    """Shaped (set, cell): each position that moves comes in at its new state, and goes out at its old."""
    owner, entity, state = sets.moves
    moved = netting[entity].tocoo()
    move, first = moved.row, moved.col.astype(np.int64) * states
    cells = np.append(first + state[move], first + current[entity[move]])
    shape = len(sets.losses), netting.shape[1] * states
    return csr_array((np.append(moved.data, -moved.data), (np.tile(owner[move], 2), cells)), shape)
