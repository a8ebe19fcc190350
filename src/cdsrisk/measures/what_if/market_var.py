"""Market VaR with trades added, from the book's P/L in each scenario and that of the trades alone.

A position's scenarios depend on the rest of the book only through the days that the book's curves have. So
the trades are simulated beside a few positions that between them have all those days. A trade that brings a
new day changes every position's scenarios, and then the whole book is simulated again.
"""

from collections.abc import Collection, Iterator, Sequence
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
from cdsrisk.measures.market_var.estimate import Estimate, build_methods, estimates
from cdsrisk.parallel import ALL_CORES
from cdsrisk.schemas.common import TOTAL
from cdsrisk.settings import Settings
from cdsrisk.settings.var import Var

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
    """On every day that any curve of the whole book has; NaN where that is not known."""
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


class NotPublishedError(LookupError):
    """A question needs a sum's P/L in a scenario that its published distribution does not have."""


class BookVar:
    """Given the book's rows of `pnl_distributions`, only the linear method is simulated, which is quick."""

    def __init__(
        self, history: History, book: Book, settings: Settings, published: pd.DataFrame | None = None
    ) -> None:
        self._settings, self._simulated = settings, dict[tuple[str, str], _Simulated]()
        options, witnesses = settings.var, set[int]()
        names = options.daily_methods if published is None else ["parametric"]
        for estimate in self._estimates(history, book, names, detail=False) if len(book.positions) else ():
            days, sums = _days(estimate), _sums(estimate, book)
            self._simulated[estimate.name, estimate.horizon] = _Simulated(days, sums)
            witnesses.update(_witnesses(book, estimate.window.usable))
            if published is not None:
                for name, read in _published_sums(published, estimate, sums, options):
                    self._simulated[name, estimate.horizon] = _Simulated(days, read)
        self.witnesses = np.array(sorted(witnesses), dtype=np.int64)
        """The places of positions whose curves have every day that any has."""

    def with_trades(
        self, history: History, part: Book, is_trade: Bools, entities: Collection[str]
    ) -> tuple[Figures, Figures, bool]:
        """The figures before and after, and whether the latter hold: the trades bring no new day.

        The part holds the trades, the witnesses, and every position on the entities that are to have rows.
        """
        part = replace(part, groups={**part.groups, _HELD: np.where(is_trade, "", part.positions.entity)})
        options, before, after, same_days = self._settings.var, Figures(), Figures(), True
        for estimate in self._estimates(history, part, options.daily_methods, detail=True):
            figure, scopes = (estimate.name, estimate.horizon), estimate.coverage.scopes
            known = self._simulated.get(figure) or _Simulated(_days(estimate), {})
            same_days &= np.array_equal(known.days, _days(estimate))
            if estimate.horizon not in options.horizons:
                continue
            before |= {(*row, *figure): each.risk for row, each in known.sums.items()}
            after |= {(*row, *figure): each.risk for row, each in known.sums.items()}
            traded = scopes.members @ is_trade.astype(np.float64) > 0
            for place, (row, risk) in enumerate(zip(_rows(estimate), _risk(estimate), strict=True)):
                if row[0] == _HELD:
                    before |= {("entity", *row[1:], *figure): risk} if row[1] in entities else {}
                elif traded[place] and row in known.sums and same_days:
                    after[*row, *figure] = _added(estimate, place, part, is_trade, known.sums[row])
                elif traded[place] or (row[0] == "entity" and row[1] in entities):
                    after[*row, *figure] = risk
        return before, after, same_days

    def afresh(self, history: History, whole: Book, wanted: Figures) -> Figures:
        """The same rows for a whole book."""
        return {
            key: risk
            for estimate in self._estimates(history, whole, self._settings.var.daily_methods, detail=True)
            for row, risk in zip(_rows(estimate), _risk(estimate), strict=True)
            if (key := (*row, estimate.name, estimate.horizon)) in wanted
        }

    def _estimates(
        self, history: History, book: Book, names: Sequence[str], detail: bool
    ) -> Iterator[Estimate]:
        """Longer horizons rest on the days of `1D`, so it is always among them."""
        horizons = list(dict.fromkeys(["1D", *self._settings.var.horizons]))
        return estimates(
            history, _with_books(book), self._settings, names, horizons, ALL_CORES, detail=detail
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
    positions, weights = estimate.members(place)
    return positions, estimate.scale * weights


def _sums(estimate: Estimate, book: Book) -> dict[Row, _Sum]:
    coverage, sums, pnl = estimate.coverage, {}, estimate.scale * estimate.simulation.portfolios[0]
    for place, (row, risk) in enumerate(zip(_rows(estimate), _risk(estimate), strict=True)):
        (positions, weights), by_entity = _members(estimate, place), None
        if isinstance(estimate.method, Parametric) and len(positions):
            names, entities = pd.factorize(book.positions.entity[positions])
            parts = weights[:, None] * estimate.simulation.summed[0][positions]
            by_entity = entities, sum_by_name(parts, names)[0]
        sums[row] = _Sum(pnl[place], coverage.days[place], len(positions), by_entity, risk)
    return sums


def _published_sums(
    published: pd.DataFrame, linear: Estimate, sums: dict[Row, _Sum], options: Var
) -> Iterator[tuple[str, dict[Row, _Sum]]]:
    """Each other method's sums, with the days and positions of the linear one's."""
    rows = published[published["horizon"] == linear.horizon]
    found = rows.groupby(["method", "scope", "name", "currency"], observed=True).indices
    scenario, outcome = rows["scenario"].to_numpy(np.int64), rows["pnl"].to_numpy()
    for name, method in build_methods(options).items():
        if name not in options.daily_methods or name == linear.name:
            continue
        pnl = np.full((len(sums), len(linear.window.dates) if method.dated else options.scenarios), np.nan)
        for place, row in enumerate(sums):
            # Where no book is named, the total is the only one.
            own = found.get((name, *row), found.get((name, TOTAL, TOTAL, row[2])))
            if own is not None and sums[row].positions:
                pnl[place, scenario[own] - linear.first_day * method.dated] = outcome[own]
        tail = method.risk(pnl, linear.confidence)
        # A curve alone may have other scenarios than it has in a sum.
        pnl[linear.coverage.one_curve] = np.nan
        read = zip(sums.items(), pnl, np.stack([tail.var, tail.es], axis=-1), strict=True)
        yield (
            name,
            {row: replace(each, pnl=own, by_entity=None, risk=risk) for (row, each), own, risk in read},
        )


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
    if np.isnan(pnl[days] if method.dated else pnl).any():
        raise NotPublishedError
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
