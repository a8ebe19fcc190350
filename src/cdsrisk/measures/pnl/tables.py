"""P/L added up by position, book and total."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Floats, Labels, repeated
from cdsrisk.book.groups import UNASSIGNED, group_labels
from cdsrisk.book.holdings import Book
from cdsrisk.book.scopes import build_scopes
from cdsrisk.market.history import History
from cdsrisk.market.quotes import quoted_days_before
from cdsrisk.measures.pnl.marks import Marks, open_positions
from cdsrisk.measures.pnl.period import Entries, period_entries
from cdsrisk.measures.results import Results
from cdsrisk.schemas.common import TOTAL
from cdsrisk.schemas.desk import PARTS, PNL_EXPLAIN
from cdsrisk.schemas.flags import join_flags
from cdsrisk.settings import Settings

Row: TypeAlias = tuple[str, str, str]
"""A scope, a name and a currency."""

_DESCRIPTION = ["scope", "name", "currency", "excluded_notional", "flags"]
_OF_SOME_KINDS = ["volatility", "correlation"]


def pnl_explain(history: History, book: Book, settings: Settings) -> Results:
    """Reference contracts are struck afresh each day, so only a book of positions has an actual P/L."""
    whole_month = len(book.positions) <= settings.var.detail_limit
    closes = _closes(history, book.as_of, whole_month)
    if len(closes) < 2 or not len(history.inputs.positions):
        return Results({PNL_EXPLAIN: PNL_EXPLAIN.empty()})
    marks, month = open_positions(history, closes[0], settings), []
    for close in closes[1:]:
        day, marks = period_entries(history, marks, close, settings, explain=True)
        month += day
    pnl = _sums(history, book.as_of, day, ("position", "book", TOTAL))
    so_far = _sums(history, book.as_of, month, ("book", TOTAL)) if whole_month else {}
    rows, shape = list(pnl | so_far), (-1, len(PARTS))
    today = np.reshape([pnl.get(row, np.zeros(len(PARTS))) for row in rows], shape)
    to_date = np.reshape([so_far.get(row, np.full(len(PARTS), np.nan)) for row in rows], shape)
    shown = ~np.isin(PARTS, _OF_SOME_KINDS) | today.any(axis=0) | np.nan_to_num(to_date).any(axis=0)
    coverage = _coverage(history, book, marks, closes[-2])
    described = pd.DataFrame([(*row, *coverage.get(row, (0.0, ""))) for row in rows], columns=_DESCRIPTION)
    frame = described.iloc[np.repeat(np.arange(len(rows)), shown.sum())].assign(
        as_of=book.as_of,
        previous_date=closes[-2],
        part=pd.array(PARTS, dtype="str").take(np.tile(np.flatnonzero(shown), len(rows))),
        pnl=today[:, shown].ravel(),
        month_to_date=to_date[:, shown].ravel(),
    )
    return Results({PNL_EXPLAIN: PNL_EXPLAIN.conform(frame.reset_index(drop=True))})


def actual_pnl(
    history: History, opening: Book, end: np.datetime64, settings: Settings, *, detail: bool = True
) -> dict[Row, float]:
    """Each row's P/L from the book's date to a later close, with the trades in between.

    Without `detail`, there are no rows for positions and entities. Reference contracts have none at all.
    """
    if not len(history.inputs.positions):
        return {}
    marks = Marks(opening.positions, opening)
    if (opening.positions.status == "no_recent_quote").any():
        marks = open_positions(history, opening.as_of, settings)
    entries, _ = period_entries(history, marks, end, settings, explain=False)
    scopes = (*(("position", "entity") if detail else ()), "book", *settings.var.group_by, TOTAL)
    return {row: float(parts.sum()) for row, parts in _sums(history, opening.as_of, entries, scopes).items()}


def _closes(history: History, as_of: np.datetime64, whole_month: bool) -> list[np.datetime64]:
    """In order: the last quoted day before the date or before its month, and each one since."""
    closes, month = [as_of], as_of.astype("datetime64[M]")
    for day in quoted_days_before(history, as_of):
        closes.append(day)
        if not whole_month or day < month:
            break
    return closes[::-1]


def _sums(
    history: History, date: np.datetime64, entries: Sequence[Entries], scopes: Sequence[str]
) -> dict[Row, Floats]:
    """By part. Sums are in the reporting currency, and apart for any currency without a rate."""
    own, converted = (np.concatenate([getattr(e, name) for e in entries]) for name in ("own", "converted"))
    currency = np.concatenate([entry.held.currency for entry in entries])
    apart = np.isnan(converted[:, 0])
    shared = np.where(apart, currency, history.inputs.currency), np.where(apart[:, None], own, converted)
    sums: dict[Row, Floats] = {}
    for scope, names in _names(history, date, entries, scopes):
        currencies, amounts = (currency, own) if scope == "position" else shared
        (name, labels), (code, codes) = pd.factorize(names, sort=True), pd.factorize(currencies, sort=True)
        distinct, row = np.unique(name * len(codes) + code, return_inverse=True)
        name, code = np.divmod(distinct, len(codes) or 1)
        added = np.column_stack([np.bincount(row, part, len(distinct)) for part in amounts.T])
        # The arithmetic leaves 1e-10 where nothing has moved.
        rows = zip([scope] * len(distinct), labels[name], codes[code], strict=True)
        sums.update(zip(rows, added.round(7) + 0.0, strict=True))
    return sums


def _names(
    history: History, date: np.datetime64, entries: Sequence[Entries], scopes: Iterable[str]
) -> Iterator[tuple[str, Labels]]:
    for scope in scopes:
        if scope in ("position", "entity", "book"):
            names = np.concatenate([getattr(e.held, "id" if scope == "position" else scope) for e in entries])
        elif scope == TOTAL:
            names = repeated(TOTAL, sum(len(entry.held) for entry in entries))
        else:
            names = np.concatenate([group_labels(history, date, e.held, [scope])[scope] for e in entries])
        if scope != "book" or (names != "").any():
            yield scope, np.where(names == "", UNASSIGNED, names)


def _coverage(
    history: History, book: Book, marks: Marks, previous: np.datetime64
) -> dict[Row, tuple[float, str]]:
    """What each row leaves out, and its flags."""
    held, scopes = book.positions, build_scopes(book)

    def gross(mask: Bools) -> Floats:
        notional: Floats = scopes.members @ (np.abs(held.notional) * mask)
        return notional

    # A defaulted position has no risk figures, but it does have a mark.
    defaulted = gross(held.status == "defaulted")
    excluded = np.maximum(scopes.excluded_notional - defaulted, 0).round(2)
    # A trade that a snapshot lacks for a day is closed and opened again, and misses that day's P/L.
    short = book.lacks_positions or history.inputs.lacks_positions_on(previous)
    raised = scopes.raised() | {
        "incomplete": excluded > 0,
        "last_mark": gross(~held.priced & marks.book.positions.priced) > 0,
        "quarantined_positions": (scopes.scope != "position") & short,
    }
    rows = zip(scopes.scope, scopes.name, scopes.currency, strict=True)
    return dict(zip(rows, zip(excluded, join_flags(raised, len(scopes)), strict=True), strict=True))
