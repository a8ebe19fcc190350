"""One date's book, ready to be asked what some trades would do to it."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from cdsrisk.book.holdings import Book, build_book
from cdsrisk.book.positions import list_positions
from cdsrisk.errors import InputError
from cdsrisk.market.history import History
from cdsrisk.measures.stakes import find_stakes
from cdsrisk.measures.what_if.lines import Line, Side, as_frame, limit_lines, sum_lines, var_lines
from cdsrisk.measures.what_if.market_var import BookVar, Figures, NotPublishedError, Row
from cdsrisk.schemas.capital import CAPITAL
from cdsrisk.schemas.common import TOTAL
from cdsrisk.schemas.groups import group_key
from cdsrisk.schemas.risk import VAR
from cdsrisk.schemas.vocabulary import Term, look_up
from cdsrisk.settings import Settings


class WhatIf:
    """The book is prepared once. Each question then simulates little more than its own trades.

    `distributions` reads the date's `pnl_distributions`, or gives None unless they are of this history and
    these settings. They save simulating a large book.
    """

    def __init__(
        self,
        history: History,
        as_of: np.datetime64,
        settings: Settings,
        distributions: Callable[[], pd.DataFrame | None] = lambda: None,
    ) -> None:
        self._history, self._settings, self.as_of = history, settings, as_of
        book = build_book(history, as_of, settings)
        # Reference contracts give way to the first position.
        self._book = book if len(history.inputs.positions) else book.take(np.empty(0, dtype=np.int64))
        self._stakes = find_stakes(history, self._book, settings)
        # A small book's distributions cover every position, and take longer to read than to make.
        is_large = len(self._book.positions) > settings.var.detail_limit
        self._var = BookVar(history, self._book, settings, distributions() if is_large else None)
        self._ids = frozenset(self._book.positions.id)
        self._rows = _rows_held(history.inputs.positions, self._book)

    def ask(self, trades: pd.DataFrame) -> pd.DataFrame:
        """`trades` are valid rows of the positions input. They count as held on the date, whatever they say.

        A row whose measure ends in `_limit` gives the fraction of that limit that is used.
        """
        history, settings, trades = self._history, self._settings, self._as_held(trades)
        traded = build_book(history, self.as_of, settings, positions=trades)
        _require_priced(history, traded, trades, settings)
        added = find_stakes(history, replace(traded, baskets={}), settings)
        stakes = self._stakes + added
        before, after = self._var_figures(trades, {*traded.positions.entity, *self._limited_entities})
        lines = [*var_lines(before, after, settings.var), *sum_lines(stakes, added, settings.var)]
        if settings.capital:
            for row, charge in _capital(history, self._book_of(self._rows, trades), settings).items():
                lines.append(Line(*row, "capital", self._held_capital.get(row, 0.0), charge))
        if settings.limits:
            names = set(traded.positions.entity).union(*traded.groups.values())
            lines += limit_lines((Side(before, self._stakes), Side(after, stakes)), added, names, settings)
        return as_frame(lines, stakes)

    def _as_held(self, trades: pd.DataFrame) -> pd.DataFrame:
        if clashes := [row for row, name in enumerate(trades["position_id"]) if name in self._ids]:
            trade = trades.iloc[clashes[0]]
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
        try:
            before, after, same_days = self._var.with_trades(history, part, is_trade, entities)
        except NotPublishedError:
            self._var = BookVar(history, self._book, self._settings)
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

    @cached_property
    def _held_capital(self) -> dict[Row, float]:
        return _capital(self._history, self._book, self._settings) if len(self._book.positions) else {}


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


def _capital(history: History, book: Book, settings: Settings) -> dict[Row, float]:
    from cdsrisk.measures.capital import capital

    rows = capital(history, book, settings).tables[CAPITAL]
    rows = rows[(rows["component"] == TOTAL) & rows["binding"]]
    return {(row.scope, row.name, row.currency): row.amount for row in rows.itertuples()}
