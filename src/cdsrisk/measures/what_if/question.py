"""One date's book, ready to be asked what some trades would do to it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from cdsrisk.arrays import Labels
from cdsrisk.book.groups import UNASSIGNED
from cdsrisk.book.holdings import Book, build_book
from cdsrisk.book.positions import list_positions
from cdsrisk.errors import InputError
from cdsrisk.market.history import History
from cdsrisk.measures.limits import figure_of, is_checked, uses_of
from cdsrisk.measures.stakes import BASKET, Stakes, find_stakes
from cdsrisk.measures.what_if.market_var import BookVar, Figures
from cdsrisk.schemas.common import TOTAL
from cdsrisk.schemas.grades import grade_of
from cdsrisk.schemas.groups import group_key
from cdsrisk.schemas.risk import VAR
from cdsrisk.schemas.vocabulary import Term, look_up
from cdsrisk.settings import Settings
from cdsrisk.settings.limits import EVERY, Limit

COLUMNS = [
    "scope",
    "name",
    "measure",
    "method",
    "horizon",
    "confidence",
    "before",
    "after",
    "currency",
    "limit",
]
Line: TypeAlias = tuple[str, str, str, str | None, str | None, float, float, float, str | None, float]

_SCOPES = (TOTAL, "book", "sector", "rating", "region", "entity", "position")
_SUMS = ("cs01", "jump_to_default", "net_notional")


class WhatIf:
    """The first question simulates the book. Later ones simulate little more than their own trades."""

    def __init__(self, history: History, as_of: np.datetime64, settings: Settings) -> None:
        self._history, self._settings, self.as_of = history, settings, as_of
        book = build_book(history, as_of, settings)
        # Reference contracts give way to the first position.
        self._book = book if len(history.inputs.positions) else book.take(np.empty(0, dtype=np.int64))
        self._stakes = find_stakes(history, self._book, settings)
        self._var = BookVar(history, self._book, settings)
        self._ids = frozenset(self._book.positions.id)
        self._rows = _rows_held(history.inputs.positions, self._book)

    def ask(self, trades: pd.DataFrame) -> pd.DataFrame:
        """`trades` are valid rows of the positions input. They count as held on the date, whatever they say.

        A row whose measure ends in `_limit` gives the fraction of that limit that is used.
        """
        trades = self._as_held(trades)
        history, traded = self._history, self._book_of(trades.iloc[:0], trades)
        _require_priced(history, traded, trades, self._settings)
        added = find_stakes(history, replace(traded, baskets={}), self._settings)
        stakes = self._stakes + added
        var = self._var_figures(trades, {*traded.positions.entity, *self._limited_entities})
        lines = [*self._var_lines(*var), *self._sum_lines(stakes, added)]
        if self._settings.limits:
            frames = [_var_frame(figures, self.as_of, self._settings.var.confidence) for figures in var]
            touched = _touched(added, traded)
            for limit in self._settings.limits:
                lines += self._limit_lines(limit, frames, stakes, touched)
        if (stakes.labels["book"][stakes.labels["status"] != BASKET] == UNASSIGNED).all():
            lines = [line for line in lines if line[0] != "book" or line[2].endswith("_limit")]
        lines.sort(key=lambda line: (line[2].endswith("_limit"), _SCOPES.index(line[0]), line[1]))
        return pd.DataFrame(lines, columns=COLUMNS).astype(
            {"method": "str", "horizon": "str", "currency": "str"}
        )

    def _as_held(self, trades: pd.DataFrame) -> pd.DataFrame:
        for trade in trades[trades["position_id"].isin(self._ids)].head(1).itertuples():
            raise InputError(
                f"{trade.source_file}, row {trade.source_row}: the book already holds "
                f"{trade.position_id!r}. Give the trade another id, or none. To unwind a position, add the "
                "opposite trade."
            )
        never, today = np.datetime64("NaT", "s"), self.as_of.astype("datetime64[s]")
        return trades.assign(
            as_of=never, close_date=never, trade_date=np.fmin(trades["trade_date"].to_numpy(), today)
        )

    def _book_of(self, held: pd.DataFrame, trades: pd.DataFrame) -> Book:
        rows = pd.concat([held, trades], ignore_index=True) if len(held) else trades
        return build_book(self._history, self.as_of, self._settings, positions=rows)

    def _var_figures(self, trades: pd.DataFrame, entities: set[str]) -> tuple[Figures, Figures]:
        held = self._book.positions
        beside = np.array([entity in entities for entity in held.entity.tolist()], dtype=bool)
        beside[self._var.witnesses] = True
        history, part = self._history, self._book_of(self._rows[beside[self._rows.index]], trades)
        is_trade = np.array([name not in self._ids for name in part.positions.id], dtype=bool)
        before, after, same_days = self._var.with_trades(history, part, is_trade, entities)
        if not same_days:
            after = self._var.afresh(history, self._book_of(self._rows, trades), after)
        if self._needs_creditmetrics:
            shown = {key[:2] for key in after} | {("entity", entity) for entity in entities}
            weekly = (
                self._held_creditmetrics,
                _creditmetrics(history, self._book_of(self._rows, trades), self._settings),
            )
            for figures, found in zip((before, after), weekly, strict=True):
                figures |= {
                    k: v for k, v in found.items() if k[:2] in shown or k[0] not in ("position", "entity")
                }
        return before, after

    @cached_property
    def _limited_entities(self) -> set[str]:
        """Those that a limit on VaR names."""
        named = (limit.entity for limit in self._settings.limits if limit.is_on_var and limit.entity)
        return {self._stakes.known["entity"].get(group_key(name), name) for name in named}

    @property
    def _needs_creditmetrics(self) -> bool:
        """It simulates the whole book again, so it runs only where something rests on it."""
        options = self._settings.var
        methods = {options.headline_method, *(limit.method for limit in self._settings.limits)}
        return "creditmetrics" in methods and "creditmetrics" in options.methods

    @cached_property
    def _held_creditmetrics(self) -> Figures:
        return _creditmetrics(self._history, self._book, self._settings) if len(self._book.positions) else {}

    def _var_lines(self, before: Figures, after: Figures) -> Iterator[Line]:
        options = self._settings.var
        for key, risk in after.items():
            scope, name, currency, method, horizon = key
            if horizon in options.horizons or method == "creditmetrics":
                old = before.get(key, np.zeros(risk.shape))
                for level, was, now in zip(options.confidence, old.tolist(), risk.tolist(), strict=True):
                    for measure, *figures in zip(("var", "es"), was, now, strict=True):
                        yield (
                            scope,
                            name,
                            measure,
                            method,
                            horizon,
                            level,
                            figures[0],
                            figures[1],
                            currency,
                            np.nan,
                        )

    def _sum_lines(self, stakes: Stakes, added: Stakes) -> Iterator[Line]:
        labels, is_held = stakes.labels, np.arange(len(stakes.gross)) < len(self._stakes.gross)
        counted, entities = labels["status"] != BASKET, set(added.labels["entity"])
        for scope in (TOTAL, "book", *self._settings.var.group_by, "entity"):
            names = _group_names(stakes, scope)
            chosen = (
                counted & np.array([name in entities for name in names]) if scope == "entity" else counted
            )
            groups = stakes.grouped(chosen, names)
            for measure in _SUMS:
                amounts = stakes.figures[measure]
                was, now = groups.add(amounts * is_held).round(7) + 0.0, groups.sums(amounts)
                for entry, before, after in zip(
                    groups.first, np.where(np.isnan(now), np.nan, was), now, strict=True
                ):
                    yield (
                        scope,
                        names[entry],
                        measure,
                        None,
                        None,
                        np.nan,
                        before,
                        after,
                        labels["currency"][entry],
                        np.nan,
                    )

    def _limit_lines(
        self, limit: Limit, var: Sequence[pd.DataFrame], stakes: Stakes, touched: set[str]
    ) -> Iterator[Line]:
        """Of a limit on every entity or group, only the rows that the trades touch."""
        figure, subject = figure_of(limit, self._settings.var), getattr(limit, limit.group or "book")
        before, after = (
            uses_of(limit, *each, self._settings) for each in zip(var, (self._stakes, stakes), strict=True)
        )
        was = dict(zip(before["name"], before["used"], strict=True))
        rows: Iterator[tuple[str, str | None, float, float]] = iter(
            [(subject, limit.currency, np.nan, np.nan)]
        )
        if is_checked(after):
            found = zip(after["name"], after["currency"], after["used"], strict=True)
            rows = ((n, c, was.get(n, 0.0), used) for n, c, used in found if subject != EVERY or n in touched)
        for name, currency, old, new in rows:
            yield (
                figure["scope"],
                f"{name} in {limit.book}" if "book" in figure else name,
                f"{limit.measure}_limit",
                figure.get("method", limit.scenario),
                figure.get("horizon"),
                figure.get("confidence", np.nan),
                old / limit.most,
                new / limit.most,
                currency,
                limit.most,
            )


def _rows_held(positions: pd.DataFrame, book: Book) -> pd.DataFrame:
    """Each position's rows of the input, indexed by its place. Of snapshots, its first and its last."""
    known = positions[~(positions["as_of"] > book.as_of)].sort_values("as_of")
    known = known.astype(dict.fromkeys(known.select_dtypes("category"), "str"))
    place = pd.Index(book.positions.id, dtype="str").get_indexer(known["position_id"])
    rows = known.set_axis(place)[place >= 0]
    return rows[~rows.index.duplicated(keep="first") | ~rows.index.duplicated(keep="last")]


def _require_priced(history: History, book: Book, trades: pd.DataFrame, settings: Settings) -> None:
    """A trade without figures would look like one that changes nothing."""
    if len(book.positions) == len(trades) and book.positions.priced.all():
        return
    listing = list_positions(history, book.as_of, settings, positions=trades)
    failed = (
        listing.take(listing.ended) if listing.ended.any() else book.positions.take(~book.positions.priced)
    )
    trade, status = trades[trades["position_id"] == failed.id[0]].iloc[0], failed.status[0]
    term = look_up("status", status) or Term("")
    raise InputError(
        f"{trade['source_file']}, row {trade['source_row']}: the trade on {trade['entity']!r} cannot be "
        f"priced on {book.as_of}: `{status}`. {term.meaning} {term.remedy or 'Correct or remove the row.'}"
    )


def _group_names(stakes: Stakes, scope: str) -> Labels:
    """As the scopes of `var` name them."""
    if scope == TOTAL:
        return np.full(len(stakes.gross), TOTAL, dtype=object)
    codes, names = pd.factorize(stakes.labels[scope])
    found: Labels = np.array([grade_of(n) if scope == "rating" else n or UNASSIGNED for n in names], object)[
        codes
    ]
    return found


def _touched(added: Stakes, traded: Book) -> set[str]:
    groups = (_group_names(added, scope) for scope in ("entity", "sector", "rating", "region"))
    return set(traded.positions.entity).union(*groups, *traded.groups.values())


def _var_frame(figures: Figures, as_of: np.datetime64, confidence: Sequence[float]) -> pd.DataFrame:
    rows = [
        (*key, level, *pair)
        for key, risk in figures.items()
        for level, pair in zip(confidence, risk.tolist(), strict=True)
    ]
    frame = pd.DataFrame(
        rows, columns=["scope", "name", "currency", "method", "horizon", "confidence", "var", "es"]
    )
    return frame.assign(as_of=as_of, status="ok", flags="")


def _creditmetrics(history: History, book: Book, settings: Settings) -> Figures:
    # The credit models take a second to import, which few questions need.
    from cdsrisk.measures.credit_var import creditmetrics_var

    rows = creditmetrics_var(history, book, settings).tables[VAR]
    figures: Figures = {}
    for row in rows.itertuples():
        key = (row.scope, row.name, row.currency, row.method, row.horizon)
        risk = figures.setdefault(key, np.full((len(settings.var.confidence), 2), np.nan))
        risk[settings.var.confidence.index(row.confidence)] = row.var, row.es
    return figures
