"""Market VaR with trades added, from the book's P/L in each scenario and that of the trades alone.

A position's scenarios depend on the rest of the book only through the days that the book's curves have. So
the trades are simulated beside a few positions that between them have all those days. A trade that brings a
new day changes every position's scenarios, and then the whole book is simulated again.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Floats, Ints, Labels
from cdsrisk.book.groups import UNASSIGNED
from cdsrisk.book.holdings import Book
from cdsrisk.market.history import History
from cdsrisk.market_risk import Parametric
from cdsrisk.market_risk.shrinkage import sum_by_name
from cdsrisk.measures.market_var.coverage import is_portfolio
from cdsrisk.measures.market_var.estimate import Estimate, estimates
from cdsrisk.parallel import ALL_CORES
from cdsrisk.settings import Settings

Row: TypeAlias = tuple[str, str, str]
"""A scope, a name and a currency."""
Figures: TypeAlias = dict[tuple[str, str, str, str, str], Floats]
"""By row, method and horizon: VaR and ES, shaped (confidence, 2)."""

_HELD = "held"
"""A scope for each entity's positions without the trades."""


@dataclass(frozen=True, eq=False)
class _Sum:
    """The positions of a book, a group or the total, in one method's scenarios."""

    pnl: Floats
    """On every day that any curve of the whole book has."""
    days: Bools
    """Those on which one of its own has a change."""
    positions: int
    by_entity: tuple[Labels, Floats] | None
    """For a method that may shrink the covariances between entities."""
    risk: Floats


@dataclass(frozen=True, eq=False)
class _Simulated:
    """What is kept of one method at one horizon."""

    days: Bools
    sums: dict[Row, _Sum]


class BookVar:
    def __init__(self, history: History, book: Book, settings: Settings) -> None:
        self._settings, self._simulated = settings, dict[tuple[str, str], _Simulated]()
        witnesses: set[int] = set()
        for estimate in (
            self._estimates(history, _with_books(book), detail=False) if len(book.positions) else ()
        ):
            self._simulated[estimate.name, estimate.horizon] = _Simulated(
                _days(estimate), _sums(estimate, book)
            )
            witnesses.update(_witnesses(book, estimate.window.usable))
        self.witnesses = np.array(sorted(witnesses), dtype=np.int64)
        """The places of positions whose curves have every day that any has."""

    def with_trades(
        self, history: History, part: Book, is_trade: Bools, entities: Collection[str]
    ) -> tuple[Figures, Figures, bool]:
        """The figures before and after, and whether the latter hold: the trades bring no new day.

        The part holds the trades, the witnesses, and every position on the entities that are to have rows.
        """
        held = np.where(is_trade, "", part.positions.entity)
        part = _with_books(replace(part, groups={**part.groups, _HELD: held}))
        before, after, same_days = Figures(), Figures(), True
        for estimate in self._estimates(history, part, detail=True):
            figure, scopes = (estimate.name, estimate.horizon), estimate.coverage.scopes
            known = self._simulated.get(figure) or _Simulated(_days(estimate), {})
            same_days &= np.array_equal(known.days, _days(estimate))
            before |= {(*row, *figure): each.risk for row, each in known.sums.items()}
            after |= {(*row, *figure): each.risk for row, each in known.sums.items()}
            traded, of_sums = scopes.members @ is_trade.astype(np.float64) > 0, is_portfolio(scopes)
            for place, (row, risk) in enumerate(zip(_rows(estimate), _risk(estimate), strict=True)):
                if row[0] == _HELD:
                    before |= {("entity", *row[1:], *figure): risk} if row[1] in entities else {}
                elif traded[place] and of_sums[place] and row in known.sums:
                    after[*row, *figure] = _added(estimate, place, part, is_trade, known.sums[row])
                elif traded[place] or (row[0] == "entity" and row[1] in entities):
                    after[*row, *figure] = risk
        return before, after, same_days

    def afresh(self, history: History, whole: Book, wanted: Figures) -> Figures:
        """The same rows for a whole book."""
        return {
            key: risk
            for estimate in self._estimates(history, _with_books(whole), detail=True)
            for row, risk in zip(_rows(estimate), _risk(estimate), strict=True)
            if (key := (*row, estimate.name, estimate.horizon)) in wanted
        }

    def _estimates(self, history: History, book: Book, detail: bool) -> Iterator[Estimate]:
        """Longer horizons rest on the days of `1D`, so it is always among them."""
        options = self._settings.var
        horizons = list(dict.fromkeys(["1D", *options.horizons]))
        return estimates(
            history, book, self._settings, options.daily_methods, horizons, ALL_CORES, detail=detail
        )


def _with_books(book: Book) -> Book:
    """With rows for books even if none is named, so that a part has the rows of the whole."""
    names = np.where(book.positions.book == "", UNASSIGNED, book.positions.book)
    return replace(book, groups={**book.groups, "book": names})


def _rows(estimate: Estimate) -> Iterator[Row]:
    scopes = estimate.coverage.scopes
    return zip(scopes.scope, scopes.name, scopes.currency, strict=True)


def _days(estimate: Estimate) -> Bools:
    return np.asarray(estimate.window.usable.any(axis=0))


def _risk(estimate: Estimate) -> Floats:
    return np.stack([estimate.tail.var, estimate.tail.es], axis=-1)


def _members(estimate: Estimate, place: int) -> tuple[Ints, Floats]:
    """The positions that a row includes, and what their simulated P/L is multiplied by."""
    weights = estimate.coverage.scopes.weights
    entries = slice(weights.indptr[place], weights.indptr[place + 1])
    return weights.indices[entries], estimate.scale * weights.data[entries]


def _sums(estimate: Estimate, book: Book) -> dict[Row, _Sum]:
    joint, coverage, sums = estimate.simulation.summed[0], estimate.coverage, {}
    pnl = estimate.scale * coverage.scopes.add(joint)
    for place, (row, risk) in enumerate(zip(_rows(estimate), _risk(estimate), strict=True)):
        (positions, weights), by_entity = _members(estimate, place), None
        if isinstance(estimate.method, Parametric) and len(positions):
            names, entities = pd.factorize(book.positions.entity[positions])
            by_entity = entities, sum_by_name(weights[:, None] * joint[positions], names)[0]
        sums[row] = _Sum(pnl[place], coverage.days[place], len(positions), by_entity, risk)
    return sums


def _witnesses(book: Book, usable: Bools) -> Iterator[int]:
    """Greedily, a position on the curve that has the most days that none so far has."""
    curves, positions = np.unique(book.positions.curve, return_index=True)
    days, positions = usable[curves[curves >= 0]], positions[curves >= 0]
    while days.any():
        best = days.sum(axis=1).argmax()
        yield int(positions[best])
        days = days[:, ~days[best]]


def _added(estimate: Estimate, place: int, part: Book, is_trade: Bools, known: _Sum) -> Floats:
    """The risk of one of the book's sums, with the trades that belong in it."""
    method, (positions, weights) = estimate.method, _members(estimate, place)
    new = is_trade[positions]
    if not new.any():
        return known.risk
    if np.count_nonzero(~new) == known.positions:
        return np.asarray(_risk(estimate)[place])
    parts = weights[new, None] * estimate.simulation.summed[0][positions[new]]
    pnl, days = known.pnl + parts.sum(axis=0), known.days | estimate.coverage.days[place]
    if method.dated:
        pnl[~days] = np.nan
    if isinstance(method, Parametric) and known.by_entity:
        names, entities = pd.factorize(np.append(known.by_entity[0], part.positions.entity[positions[new]]))
        if method.shrinks(np.array(len(entities)), days.sum()):
            parts = np.concatenate([known.by_entity[1], parts])
            parts[:, ~days] = np.nan
            pnl *= method.shrinkage(parts, names)
    tail = method.risk(pnl[None], estimate.confidence)
    return np.column_stack([tail.var[0], tail.es[0]])
