"""The published tables as they describe one date."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from cdsrisk.schemas.catalog import BY_NAME, DATED_TABLES
from cdsrisk.schemas.inputs import QUOTES
from cdsrisk.store.parts import INPUT_CHECKS, dated_part, series_date
from cdsrisk.store.runs import published
from cdsrisk.store.tables import Tables

Reader = Callable[[str], pd.DataFrame]

# Of the quotes, which may be millions, a report shows only which names were quoted when.
_QUOTE_MONTHS = np.timedelta64(24, "M")
_COVERAGE = replace(QUOTES, columns=tuple(c for c in QUOTES.columns if c.name in ("date", "entity", "flags")))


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
        if table in DATED_TABLES:
            return tables.read(table, [*parts, dated_part(as_of, INPUT_CHECKS)])
        if table is QUOTES:
            month = as_of.astype("datetime64[M]")
            months = [str(each) for each in np.arange(month - _QUOTE_MONTHS, month + 1)]
            rows = tables.read(_COVERAGE, months, categorical=True)
        else:
            rows = tables.read(table)
        column = series_date(table)
        if column is None:
            return rows
        # The week in progress is dated by the Friday to come.
        through = (
            np.busday_offset(as_of, 0, roll="forward", weekmask="Fri") if column == "week_ending" else as_of
        )
        known = rows[column] <= through
        return rows if known.all() else rows[known]

    return read
