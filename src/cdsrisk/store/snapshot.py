"""The published tables as they describe one date."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from cdsrisk.schemas.backtests import BACKTEST_SUMMARY
from cdsrisk.schemas.catalog import BY_NAME, DATED_TABLES, PERIOD_TABLES
from cdsrisk.schemas.common import TOTAL
from cdsrisk.schemas.desk import PNL_EXPLAIN
from cdsrisk.schemas.inputs import QUOTES
from cdsrisk.schemas.premiums import WEEKLY_PREMIUMS
from cdsrisk.schemas.table import Table
from cdsrisk.store.parts import INPUT_CHECKS, dated_part, series_date
from cdsrisk.store.runs import published
from cdsrisk.store.tables import Tables

Reader = Callable[[str], pd.DataFrame]
"""A table by its name. Of a series over time, only as much as a report shows."""

# Of the quotes, which may be millions, a report shows only which names were quoted when.
_QUOTE_MONTHS = np.timedelta64(12, "M")
_COVERAGE = replace(QUOTES, columns=tuple(c for c in QUOTES.columns if c.name in ("date", "entity", "flags")))
_PREMIUM_WEEKS = np.timedelta64(105, "W")


def day_reader(tables: Tables, as_of: np.datetime64) -> Reader:
    """The date's daily figures, with those of the latest weekly run on or before it."""
    weekly = [day for day in published(tables, "weekly") if day <= as_of]
    return _reader(
        tables, as_of, [dated_part(as_of, "daily"), *(dated_part(day, "weekly") for day in weekly[-1:])]
    )


def backtest_reader(tables: Tables, as_of: np.datetime64) -> Reader:
    return _reader(tables, as_of, [dated_part(as_of, "backtest")])


def _reader(tables: Tables, as_of: np.datetime64, parts: list[str]) -> Reader:
    @cache
    def read(name: str) -> pd.DataFrame:
        table = BY_NAME[name]
        if table is PNL_EXPLAIN:
            return table.conform(
                pd.concat([*_month_so_far(tables, as_of), tables.read(table, parts)], ignore_index=True)
            )
        if table in DATED_TABLES:
            return tables.read(table, [*parts, dated_part(as_of, INPUT_CHECKS)])
        if table is QUOTES:
            month = as_of.astype("datetime64[M]")
            months = [str(each) for each in np.arange(month - _QUOTE_MONTHS, month + 1)]
            rows = tables.read(_COVERAGE, months, categorical=True)
            known = rows["date"] <= as_of
            return rows if known.all() else rows[known]
        if table is WEEKLY_PREMIUMS:
            # The week in progress is dated by the Friday to come.
            friday = np.busday_offset(as_of, 0, roll="forward", weekmask="Fri")
            return _between(tables, table, friday - _PREMIUM_WEEKS + 1, friday)
        if table in PERIOD_TABLES:
            starts = read(BACKTEST_SUMMARY.name)["first_date"]
            return (
                _between(tables, table, np.datetime64(starts.min(), "D"), as_of)
                if len(starts)
                else table.empty()
            )
        rows, column = tables.read(table), series_date(table)
        return rows if column is None else rows[~(rows[column] > as_of)]

    return read


def _between(tables: Tables, table: Table, first: np.datetime64, last: np.datetime64) -> pd.DataFrame:
    years = np.arange(first.astype("datetime64[Y]"), last.astype("datetime64[Y]") + 1)
    rows = tables.read(table, [str(year) for year in years])
    return rows[rows[series_date(table)].between(first, last)]


def _month_so_far(tables: Tables, as_of: np.datetime64) -> list[pd.DataFrame]:
    """The P/L of the books and the total on the month's earlier dates."""
    days = np.arange(as_of.astype("datetime64[M]").astype("datetime64[D]"), as_of)
    rows = tables.read(PNL_EXPLAIN, [dated_part(day, "daily") for day in days], categorical=True)
    sums = rows[rows["scope"].isin(["book", TOTAL])]
    return [sums.astype(dict.fromkeys(sums.select_dtypes("category"), "str"))] if len(sums) else []
