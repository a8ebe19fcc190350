"""One pass over history, in stretches of forecast dates."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from cdsrisk.book.holdings import Book, build_book
from cdsrisk.market.closes import LONGEST_CLOSURE
from cdsrisk.market.history import History
from cdsrisk.measures.backtest.period import Columns, observe_book
from cdsrisk.measures.results import Results
from cdsrisk.parallel import ALL_CORES, Mapper
from cdsrisk.schemas.backtests import BACKTEST_DRIVERS, BACKTEST_OBSERVATIONS
from cdsrisk.schemas.table import Table
from cdsrisk.settings import Settings

BookBuilder: TypeAlias = Callable[[History, np.datetime64, Settings], Book]

_STRETCH_DATES = 32


@dataclass(frozen=True, eq=False)
class _Stretch:
    history: History
    ends: dict[np.datetime64, dict[str, np.datetime64]]
    """By forecast date and horizon."""


def observe(
    history: History,
    settings: Settings,
    periods: pd.DataFrame,
    mapper: Mapper = ALL_CORES,
    book_on: BookBuilder = build_book,
) -> Results:
    """Each period's forecasts and outcomes. They depend on no later input, and on no other period."""
    found = list(mapper(partial(_observe_stretch, settings, book_on), _stretches(history, settings, periods)))
    tables = (BACKTEST_OBSERVATIONS, BACKTEST_DRIVERS)
    return Results({table: _joined(table, [frames[i] for frames in found]) for i, table in enumerate(tables)})


def _stretches(history: History, settings: Settings, periods: pd.DataFrame) -> Iterator[_Stretch]:
    ends: dict[np.datetime64, dict[str, np.datetime64]] = {}
    starts, closes = (periods[name].to_numpy("datetime64[D]") for name in ("forecast_date", "end_date"))
    for horizon, start, end in zip(periods["horizon"], starts, closes, strict=True):
        ends.setdefault(start, {})[horizon] = end
    dates = sorted(ends)
    lookback = max(settings.var.window_days + LONGEST_CLOSURE, 5 * (settings.var.window_weeks + 2))
    for offset in range(0, len(dates), _STRETCH_DATES):
        stretch = {date: ends[date] for date in dates[offset : offset + _STRETCH_DATES]}
        first = history.row(dates[offset]) - lookback - settings.market.max_quote_age_days
        last = history.row(max(end for by_horizon in stretch.values() for end in by_horizon.values()))
        # Only the rows that a stretch reads, since it may be sent to another machine.
        yield _Stretch(history.between(max(first, 0), last), stretch)


def _observe_stretch(
    settings: Settings, book_on: BookBuilder, stretch: _Stretch
) -> tuple[pd.DataFrame, pd.DataFrame]:
    observations, drivers = [], []
    for date, ends in stretch.ends.items():
        book = book_on(stretch.history, date, settings)
        for rows, driven in observe_book(stretch.history, book, ends, settings):
            observations.append(rows)
            drivers += driven
    return _frame(BACKTEST_OBSERVATIONS, observations), _frame(BACKTEST_DRIVERS, drivers)


def _frame(table: Table, parts: list[Columns]) -> pd.DataFrame:
    """Text is categorical, which makes a long backtest's rows a third of the size."""
    if not parts:
        return table.empty()
    sizes = [len(part["pnl"]) for part in parts]
    columns = {}
    for column in table.columns:
        kind = object if column.kind == "text" else None
        pieces = (np.asarray(part[column.name], dtype=kind) for part in parts)
        values = np.concatenate([p if p.ndim else p.repeat(n) for p, n in zip(pieces, sizes, strict=True)])
        columns[column.name] = pd.Categorical(values) if column.kind == "text" else values
    return table.conform(pd.DataFrame(columns))


def _joined(table: Table, frames: list[pd.DataFrame]) -> pd.DataFrame:
    filled = [frame for frame in frames if len(frame)]
    if not filled:
        return table.empty()
    columns = {}
    for column in table.columns:
        pieces = [frame.pop(column.name) for frame in filled]
        join = union_categoricals if column.kind == "text" else pd.concat
        options = {"sort_categories": True} if column.kind == "text" else {"ignore_index": True}
        columns[column.name] = join(pieces, **options)
    return pd.DataFrame(columns, copy=False)
