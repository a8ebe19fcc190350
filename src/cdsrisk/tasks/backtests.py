"""The stored backtest: each period is computed once, and again only when what it rests on changes."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdsrisk.errors import InputError
from cdsrisk.measures import backtest
from cdsrisk.measures.results import Results, combine
from cdsrisk.parallel import Mapper
from cdsrisk.quality import check_results
from cdsrisk.schemas.backtests import BACKTEST_OBSERVATIONS
from cdsrisk.schemas.catalog import PERIOD_TABLES
from cdsrisk.schemas.operations import BACKTEST_PERIODS
from cdsrisk.store.fingerprints import Fingerprint
from cdsrisk.store.parts import Replacement
from cdsrisk.store.runs import stored_fingerprints
from cdsrisk.store.workspace import Workspace
from cdsrisk.tasks.figures import measure
from cdsrisk.tasks.market import Market
from cdsrisk.tasks.run import Run
from cdsrisk.tasks.step import logger, step

PERIOD = list(BACKTEST_PERIODS.key)

summarise_backtest = measure(backtest.summarise)


@dataclass(frozen=True, eq=False)
class Backtest:
    """All rows of the tables that are keyed by period: the stored ones that still hold, and the new ones."""

    results: Results

    def observations(self, periods: pd.DataFrame) -> pd.DataFrame:
        rows = self.results.tables[BACKTEST_OBSERVATIONS]
        return rows[is_among(rows, periods)]

    @property
    def replacements(self) -> list[Replacement]:
        return [Replacement(table, rows) for table, rows in self.results.tables.items()]


def rolling_periods(workspace: Workspace, market: Market, as_of: np.datetime64) -> pd.DataFrame:
    settings = workspace.settings
    return backtest.periods(market.history, settings, None, as_of, settings.backtest.periods)


def range_periods(
    workspace: Workspace, market: Market, start: dt.date | None, end: np.datetime64
) -> pd.DataFrame:
    first = np.datetime64(start) if start else None
    periods = backtest.periods(market.history, workspace.settings, first, end, None)
    if periods.empty:
        raise InputError(
            f"No whole period lies between {start or market.quoted[0]} and {end}. "
            "Widen the range, or add earlier quotes."
        )
    return periods


@step
def extend_backtest(run: Run, market: Market, windows: Sequence[pd.DataFrame], mapper: Mapper) -> Backtest:
    """Compute the windows' new or outdated periods, and any stored period whose inputs were corrected.

    A weekly run keeps what an earlier version computed from the same inputs. The other flows do not.
    """
    workspace = run.workspace
    history, settings = market.history, workspace.settings
    stored = workspace.tables.read(BACKTEST_PERIODS)
    possible = backtest.periods(history, settings, None, market.quoted[-1], None)
    wanted = BACKTEST_PERIODS.conform(pd.concat([window[PERIOD] for window in windows]).drop_duplicates())

    was = stored_fingerprints(workspace.tables, stored, "end_date")
    pairs = list(zip(_fingerprints(market, stored), was, strict=True))
    same = np.array([now == then for now, then in pairs], dtype=bool)
    inherited = np.array([now.repeats(then) for now, then in pairs], dtype=bool) & ~same
    restated = np.array([now.restates(then) for now, then in pairs], dtype=bool)
    # Quotes that come late for a seeming holiday move the ends of its periods.
    gone = ~is_among(stored, possible) & stored["horizon"].isin(possible["horizon"]) & ~inherited
    holds = same | (inherited & (run.attempt.flow == "weekly"))
    outdated = ~gone & ~holds & (restated | is_among(stored, wanted))
    kept, again = stored[~gone & ~outdated], stored[outdated & is_among(stored, possible)]
    todo = pd.concat([wanted[~is_among(wanted, kept)], again])[PERIOD].drop_duplicates().sort_values(PERIOD)
    todo = todo.reset_index(drop=True)

    if len(kept) < len(stored):
        logger().warning(
            "Stored backtest periods computed again, for other inputs, settings or version: %d. Withdrawn, "
            "for want of quotes at their ends: %d. Their earlier rows move to `%s`.",
            *(len(again), len(stored) - len(kept) - len(again), settings.storage.superseded),
        )
    logger().info("Backtest: %d periods to compute, %d already stored.", len(todo), len(kept))
    fresh = combine([backtest.observe(history, settings, todo, mapper)] if len(todo) else [])
    check_results(fresh.tables, market.quoted[-1])
    record = todo.join(pd.DataFrame(_fingerprints(market, todo), columns=Fingerprint._fields))
    old = {table: workspace.tables.read(table) for table in PERIOD_TABLES}
    still_valid = Results({table: rows[is_among(rows, kept)] for table, rows in old.items()})
    return Backtest(combine([still_valid, fresh, Results({BACKTEST_PERIODS: record})]))


def is_among(rows: pd.DataFrame, periods: pd.DataFrame) -> pd.Series:
    return pd.Series(
        pd.MultiIndex.from_frame(rows[PERIOD]).isin(pd.MultiIndex.from_frame(periods[PERIOD])), rows.index
    )


def _fingerprints(market: Market, periods: pd.DataFrame) -> list[Fingerprint]:
    return [market.fingerprints.on(day) for day in periods["end_date"].to_numpy().astype("datetime64[D]")]
