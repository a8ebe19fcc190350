"""What `cdsrisk.open` gives."""

import datetime as dt
import difflib
import os
import warnings
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from cdsrisk import __version__
from cdsrisk.errors import StoreError
from cdsrisk.notebook.steady import steadily
from cdsrisk.schemas.catalog import BY_NAME, DATED_TABLES
from cdsrisk.schemas.operations import RUNS
from cdsrisk.schemas.risk import PNL_DISTRIBUTIONS
from cdsrisk.store.parts import INPUT_CHECKS, dated_part
from cdsrisk.store.runs import published, run_log
from cdsrisk.store.workspace import open_workspace

if TYPE_CHECKING:
    from cdsrisk.market.history import History
    from cdsrisk.measures.what_if import WhatIf
    from cdsrisk.notebook.trades import Trades

Day: TypeAlias = str | dt.date | np.datetime64 | None


class Published:
    """A workspace's published tables. Where a method takes a date, it is by default the latest published."""

    def __init__(self, folder: str | os.PathLike[str] = ".") -> None:
        self._workspace = open_workspace(Path(folder))
        self._runs: list[str] | None = None
        self._dates: dict[str, list[np.datetime64]] = {}
        self._asked: tuple[History, WhatIf] | None = None

    def __repr__(self) -> str:
        return f"cdsrisk.open({str(self._workspace.root)!r})"

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes."""
        return sorted(BY_NAME)

    @property
    def dates(self) -> list[dt.date]:
        """Those that a daily or a weekly run has published, in order."""
        return [
            dt.date.fromisoformat(str(day))
            for day in sorted({*self._published("daily"), *self._published("weekly")})
        ]

    def table(self, name: str, date: Day = None) -> pd.DataFrame:
        """All of a table's rows; or, given a date, the rows whose `as_of` it is."""
        if name not in BY_NAME:
            near = difflib.get_close_matches(name, BY_NAME, n=1)
            raise StoreError(
                f"There is no table {name!r}. " + (f"Did you mean {near[0]!r}?" if near else "See `tables`.")
            )
        table, tables = BY_NAME[name], self._workspace.tables
        if date is None:
            return steadily(tables, lambda: tables.read(table))
        if table not in DATED_TABLES:
            raise StoreError(f"The table {name!r} is not kept by date. Leave the date out.")
        day = _as_day(date)
        parts = [dated_part(day, flow) for flow in ("daily", "weekly", "backtest", INPUT_CHECKS)]
        if day not in self._published("weekly") and day not in self._published("backtest"):
            self._day(day)
        return steadily(tables, lambda: tables.read(table, parts))

    def valuations(self, date: Day = None) -> pd.DataFrame:
        """Each position's value and sensitivities."""
        return self.table("valuations", self._day(date))

    def var(self, date: Day = None) -> pd.DataFrame:
        """VaR and ES by every method, for each position, entity and book, and the total."""
        return self.table("var", self._day(date))

    def what_if(self, trades: "Trades", date: Day = None) -> pd.DataFrame:
        """The date's risk and limits `before` and `after` the trades are added. Nothing is published.

        `trades` is a positions file, a DataFrame with its columns, one trade as a dict, or a list of those.
        A row whose `measure` ends in `_limit` gives the fraction of that `limit` that is used.
        """
        # The readers and the models take a second to import, which a reader of tables should not pay.
        from cdsrisk.notebook.trades import read_trades

        history, book = steadily(self._workspace.tables, lambda: self._prepared(self._day(date)))
        rows, notices = read_trades(trades, history, self._workspace.settings)
        # The matrices are small, so BLAS's own threads would only spin.
        with _thread_pools().limit(limits=1, user_api="blas"):
            answer = book.ask(rows)
        answer.attrs["as_of"] = str(book.as_of)
        for message in [*(notice.message for notice in notices), *_left_out(answer)]:
            warnings.warn(message, stacklevel=2)
        return answer

    def export(self, file: str | os.PathLike[str], date: Day = None) -> None:
        """Write the date's main tables as an xlsx workbook."""
        from cdsrisk.notebook.workbook import export

        steadily(self._workspace.tables, lambda: export(self._workspace.tables, self._day(date), Path(file)))

    def _prepared(self, day: np.datetime64) -> "tuple[History, WhatIf]":
        from cdsrisk.measures.what_if import WhatIf
        from cdsrisk.store.history import stored_history

        if self._asked is None or self._asked[1].as_of != day:
            tables, settings = self._workspace.tables, self._workspace.settings
            history = self._asked[0] if self._asked else stored_history(tables, settings)
            self._asked = history, WhatIf(history, day, settings, lambda: self._distributions(day))
        return self._asked

    def _distributions(self, day: np.datetime64) -> pd.DataFrame | None:
        """None unless the date's run had the last run's inputs, and today's settings and version."""
        tables, runs = self._workspace.tables, run_log(self._workspace.tables).query("status == 'ok'")
        own = runs[(runs["flow"] == "daily") & (runs["as_of"] == day)]
        made, last = (tables.read(RUNS, [rows["run_id"].iloc[-1]]).iloc[0] for rows in (own, runs))
        now = last["input_hashes"], self._workspace.settings.model_dump_json(), __version__
        if (made["input_hashes"], made["settings"], made["version"]) != now:
            return None
        return tables.read(PNL_DISTRIBUTIONS, [dated_part(day, "daily")], categorical=True)

    def _published(self, flow: str) -> list[np.datetime64]:
        """What is remembered of the store holds until another run publishes."""
        if (runs := self._workspace.tables.parts(RUNS)) != self._runs:
            self._runs, self._dates, self._asked = runs, {}, None
            self._workspace = open_workspace(self._workspace.root)
        if flow not in self._dates:
            self._dates[flow] = list(published(self._workspace.tables, flow))
        return self._dates[flow]

    def _day(self, date: Day) -> np.datetime64:
        days, root = self._published("daily"), self._workspace.root
        if not days:
            raise StoreError(
                f"{root} has no daily figures yet. Run `cdsrisk run` there, or give another workspace."
            )
        day = days[-1] if date is None else _as_day(date)
        if day not in days:
            nearest = min(days, key=lambda other: abs(other - day))
            raise StoreError(
                f"{day} is not published. Run `cdsrisk run --date {day}`, or choose a date such as {nearest}."
            )
        return day


def _as_day(date: str | dt.date | np.datetime64) -> np.datetime64:
    try:
        return np.datetime64(dt.date.fromisoformat(str(date)[:10]), "D")
    except ValueError:
        raise StoreError(f"{date!r} is not a date such as 2024-06-28.") from None


def _left_out(answer: pd.DataFrame) -> list[str]:
    names = answer.loc[(answer["scope"] == "position") & answer["after"].isna(), "name"].unique()
    return [f"The trade {name!r} has too little history, so some VaR figures leave it out." for name in names]


@cache
def _thread_pools() -> ThreadpoolController:
    """Finding them takes a good part of a question's time."""
    return ThreadpoolController()
