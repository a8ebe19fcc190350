"""The entities that a book holds: their ratings, what a migration does to their spreads, and their copula."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, diags_array

from cdsrisk.arrays import Floats, Ints, Labels
from cdsrisk.book.holdings import Book
from cdsrisk.credit_risk.copula import Copula
from cdsrisk.market.history import History
from cdsrisk.measures.credit_var.dependence import entity_copula
from cdsrisk.measures.credit_var.matrix import scaled_matrix
from cdsrisk.measures.credit_var.rating_spreads import BENCHMARK_YEARS, rating_spreads, spreads_at
from cdsrisk.measures.credit_var.starting_ratings import UNRATED, StartingRatings, starting_ratings
from cdsrisk.ratings.generator import ScaledMatrix
from cdsrisk.schemas.inputs import SENIOR
from cdsrisk.schemas.notice import Notice
from cdsrisk.settings import Settings


@dataclass(frozen=True, eq=False)
class Obligors:
    """The entities of a book that is looked through, sorted. Their names are the copula's."""

    legs: Book
    parent: Ints
    """Each leg's position in the real book."""
    matrix: ScaledMatrix
    copula: Copula
    ratings: StartingRatings
    benchmark: Floats
    """Each entity's five-year spread."""
    pool_size: Ints
    """By entity: 1, or the number of equal names that an index without members stands for."""
    of_leg: Ints
    """Each leg's entity; 0 if the leg is not priced."""
    status: Labels
    """By leg: the book's, or `unrated`."""
    scale: Floats
    """Shaped (curve, rating): on migration the spread is multiplied by this, and `shift` is added."""
    shift: Floats
    notices: tuple[Notice, ...]

    @property
    def state(self) -> Ints:
        return self.ratings.state

    def by_position(self, amounts: Floats, positions: int) -> Floats:
        """The sums of each real position's legs."""
        return np.bincount(self.parent, amounts, positions).astype(float)

    def names_of(self, entity: Ints, netting: csr_array) -> tuple[Ints, Copula, csr_array]:
        """Some entities' weights with each pool split into its names: the old rows, copula and weights."""
        sizes = self.pool_size[entity]
        row = np.repeat(np.arange(len(entity)), sizes)
        copula = self.copula.take(entity[row])
        if len(row) == len(entity):
            return row, copula, netting
        numbers = np.arange(len(row)) - (np.cumsum(sizes) - sizes)[row]
        names = [
            f"{name} #{n}" if n else name for name, n in zip(copula.names, numbers.tolist(), strict=True)
        ]
        return row, replace(copula, names=names), (diags_array(1 / sizes) @ netting)[row]


def find_obligors(history: History, book: Book, settings: Settings, *, as_paper: bool = False) -> Obligors:
    """The book is looked through already, and must have a priced leg.

    The one-week method goes `as_paper`: by the agencies' ratings and, by default, by their hazards.
    """
    matrix, options = scaled_matrix(history, book.as_of, settings), settings.credit
    curves, entity = _benchmark_curves(history, book)
    held, through = book.positions, book.through
    owner, pool_size = np.where(held.priced, entity[held.curve], 0), np.ones(len(curves), dtype=np.int64)
    if through:
        np.maximum.at(pool_size, owner[held.priced], through.pool_size[held.priced])
    pooled = pool_size > 1
    spreads, market = book.spreads[curves], rating_spreads(history, book.as_of, matrix.states)
    ratings = starting_ratings(
        book.notch[curves],
        book.tenor_years,
        spreads,
        matrix.states,
        market,
        imply=pooled | (options.unrated == "implied"),
        dispute=options.disputed == "market" and not as_paper,
    )
    state, notices = ratings.state[entity, None], list(ratings.notices(book.entity[curves], pooled))
    scale, shift = np.ones((len(entity), len(matrix.hazards))), np.zeros((len(entity), len(matrix.hazards)))
    if options.revaluation == "spreads" or (options.revaluation == "auto" and not as_paper):
        scale = market.benchmark / market.benchmark[state]
        notices.append(market.notice)
    else:
        shift = (1 - book.recovery[:, None]) * (matrix.hazards - matrix.hazards[state])
    copula, doubts = entity_copula(history, book, curves, pooled, settings)
    status = np.where(held.priced & (ratings.state[owner] == UNRATED), "unrated", held.status)
    benchmark = spreads_at(np.array([BENCHMARK_YEARS]), book.tenor_years, spreads)[:, 0]
    parent = through.parent if through else book.rows
    return Obligors(
        book,
        parent,
        matrix,
        copula,
        ratings,
        benchmark,
        pool_size,
        owner,
        status,
        scale,
        shift,
        (*notices, *doubts),
    )


def _benchmark_curves(history: History, book: Book) -> tuple[Ints, Ints]:
    """For each entity its first senior curve, else its first; and for each curve its entity."""
    entity = np.unique(book.entity, return_inverse=True)[1]
    order = np.lexsort((history.seniority[book.curves] != SENIOR, entity))
    return order[np.unique(entity[order], return_index=True)[1]], entity
