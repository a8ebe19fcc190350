"""The entities that a book holds: their ratings, what a migration does to their spreads, and their copula."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from cdsrisk.arrays import Bools, Floats, Ints, Labels
from cdsrisk.book.holdings import Book, Revaluation
from cdsrisk.credit_risk.copula import Copula
from cdsrisk.market.history import BASIS_POINT, History
from cdsrisk.measures.credit_var.dependence import entity_copula
from cdsrisk.measures.credit_var.matrix import scaled_matrix
from cdsrisk.measures.credit_var.rating_spreads import BENCHMARK_YEARS, rating_spreads, spreads_at
from cdsrisk.parallel import Mapper
from cdsrisk.ratings.generator import ScaledMatrix
from cdsrisk.ratings.matrix import state_of
from cdsrisk.schemas.grades import NOTCHES, grade_of
from cdsrisk.schemas.inputs import SENIOR
from cdsrisk.schemas.notice import Notice, listed
from cdsrisk.settings import Settings

_UNRATED = -1
_LEAST_SPREAD = 0.1 * BASIS_POINT
_SPREAD_SOURCES = {
    "rating_spreads": "inputs/rating_spreads",
    "medians": "the day's median spreads by rating",
    "reference": "a built-in example table, for want of inputs/rating_spreads or of enough rated quotes",
}


@dataclass(frozen=True, eq=False)
class Obligors:
    """The entities of the priced positions, sorted. Their names are the copula's."""

    matrix: ScaledMatrix
    copula: Copula
    state: Ints
    """Each entity's state in the matrix; negative if it has none."""
    implied: Bools
    benchmark: Floats
    """Each entity's five-year spread."""
    of_position: Ints
    """Each position's entity; 0 if the position is not priced."""
    status: Labels
    """By position: the book's, or `unrated`."""
    scale: Floats
    """Shaped (curve, rating): on migration the spread is multiplied by this, and `shift` is added."""
    shift: Floats
    notices: tuple[Notice, ...]


def find_obligors(history: History, book: Book, settings: Settings) -> Obligors:
    """The book must have a priced position."""
    matrix, options = scaled_matrix(history, book.as_of, settings), settings.credit
    curves, entity = _benchmark_curves(history, book)
    benchmark = spreads_at(np.array([BENCHMARK_YEARS]), book.tenor_years, book.spreads[curves])[:, 0]
    state, notices = _states(book.notch[curves], matrix.states)
    unrated = state == _UNRATED
    implied = unrated & (options.unrated == "implied")
    scale, shift = np.ones((len(entity), len(matrix.hazards))), np.zeros((len(entity), len(matrix.hazards)))
    if implied.any() or options.revaluation == "spreads":
        market = rating_spreads(history, book.as_of, matrix.states)
        state[implied] = market.implied(book.tenor_years, book.spreads[curves[implied]])
        message = f"Spreads by rating come from {_SPREAD_SOURCES[market.source]}."
        notices.append(
            Notice("rating_spreads", message, "warning" if market.source == "reference" else "info")
        )
    if options.revaluation == "spreads":
        scale = market.benchmark / market.benchmark[state[entity], None]
    else:
        shift = (1 - book.recovery[:, None]) * (matrix.hazards - matrix.hazards[state[entity], None])
    if unrated.any():
        taken = Counter(matrix.states[index] for index in np.sort(state[implied]))
        notices.append(_unrated_notice(book.entity[curves][unrated], taken))
    copula, doubts = entity_copula(history, book, curves, settings)
    held = book.positions
    owner = np.where(held.priced, entity[held.curve], 0)
    status = np.where(held.priced & (state[owner] == _UNRATED), "unrated", held.status)
    return Obligors(
        matrix, copula, state, implied, benchmark, owner, status, scale, shift, (*notices, *doubts)
    )


def migration_pnl(
    book: Book, obligors: Obligors, ratios: Floats, included: Bools, mapper: Mapper
) -> tuple[Floats, Ints]:
    """Each position's P/L as (position, state, scenario), and its count of curves that had to be adjusted.

    `ratios` moves the spreads, shaped (curve, tenor, scenario). Positions not included have no P/L.
    """
    held, ratings = book.positions, obligors.scale.shape[1]
    pnl, adjusted = np.zeros((len(held), ratings + 1, ratios.shape[2])), np.zeros(len(held), dtype=np.int64)
    parts = list(book.take(np.unique(held.curve[included])).chunks(ratings * ratios.shape[2]))
    scale, shift = obligors.scale, obligors.shift
    jobs = ((part, ratios[part.curve_rows], scale[part.curve_rows], shift[part.curve_rows]) for part in parts)
    for part, revalued in zip(parts, mapper(_revalue, jobs), strict=True):
        pnl[part.rows, :-1] = revalued.pnl.reshape(len(part.rows), ratings, -1)
        adjusted[part.rows] = revalued.adjusted.sum(axis=1)
    pnl[:, -1] = held.jump_to_default[:, None]
    pnl[~included], adjusted[~included] = 0, 0
    return pnl, adjusted


def _revalue(job: tuple[Book, Floats, Floats, Floats]) -> Revaluation:
    part, ratios, scale, shift = job
    spreads = (part.spreads[:, :, None] * ratios)[:, :, None, :] * scale[:, None, :, None]
    spreads += shift[:, None, :, None]
    return part.pnl(np.maximum(spreads, _LEAST_SPREAD, out=spreads).reshape(*part.spreads.shape, -1))


def _benchmark_curves(history: History, book: Book) -> tuple[Ints, Ints]:
    """For each entity its first senior curve, else its first; and for each curve its entity."""
    entity = np.unique(book.entity, return_inverse=True)[1]
    order = np.lexsort((history.seniority[book.curves] != SENIOR, entity))
    return order[np.unique(entity[order], return_index=True)[1]], entity


def _states(notches: Labels, states: tuple[str, ...]) -> tuple[Ints, list[Notice]]:
    found = {notch: state_of(notch, states) for notch in sorted(set(notches) & set(NOTCHES))}
    notices = [
        Notice(
            "matrices", f"The matrix has no {notch}, so such entities migrate as {states[index]}.", "warning"
        )
        for notch, index in found.items()
        if grade_of(states[index]) != grade_of(notch)
    ]
    return np.array([found.get(notch, _UNRATED) for notch in notches], dtype=np.int64), notices


def _unrated_notice(names: Labels, taken: Counter[str]) -> Notice:
    tally = ", ".join(f"{count:,} {rating}" for rating, count in taken.items())
    effect = (
        f"Ratings implied by spreads stand in ({tally}), and the figures are flagged `implied_rating`."
        if taken
        else 'Unrated names have no CreditMetrics or credit VaR, since `credit.unrated = "exclude"`.'
    )
    return Notice(
        "ratings",
        f"No rating is known for {listed(names)}. {effect} Add their ratings to inputs/ratings.",
        "warning",
        "unrated",
        frozenset(names),
    )
