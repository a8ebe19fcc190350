"""The stored backtest: each period is computed once, and again only when what it rests on changes."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdsrisk.errors import InputError
from cdsrisk.ingest import suites_folder
from cdsrisk.measures import backtest
from cdsrisk.measures.results import Results, combine
from cdsrisk.parallel import Mapper
from cdsrisk.quality import check_results
from cdsrisk.schemas.backtests import BACKTEST_OBSERVATIONS
from cdsrisk.schemas.catalog import PERIOD_TABLES
from cdsrisk.schemas.operations import BACKTEST_PERIODS
from cdsrisk.store.fingerprints import Fingerprint
from cdsrisk.store.hashing import row_hashes
from cdsrisk.store.parts import Replacement, left_as_it_is
from cdsrisk.store.runs import stored_fingerprints
from cdsrisk.store.workspace import Workspace
from cdsrisk.tasks.alerts import Finding, new_exceedances
from cdsrisk.tasks.figures import measure
from cdsrisk.tasks.market import Market
from cdsrisk.tasks.run import Run
from cdsrisk.tasks.step import logger, step

PERIOD = list(BACKTEST_PERIODS.key)

summarise_backtest = measure(backtest.summarise)


@dataclass(frozen=True, eq=False)
class Backtest:
    rows: pd.DataFrame
    """The observations of the years that the windows span."""
    changes: list[Replacement]
    """Those years of the tables that are keyed by period in which some period changed."""
    news: Finding
    """Exceedances that a correction has made of earlier periods."""

    def observations(self, periods: pd.DataFrame) -> pd.DataFrame:
        return self.rows[is_among(self.rows, periods)]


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
    """Compute the windows' new or outdated periods, and any stored period that a correction reaches."""
    tables, settings = run.workspace.tables, run.workspace.settings
    wanted = BACKTEST_PERIODS.conform(pd.concat([window[PERIOD] for window in windows]).drop_duplicates())
    stored = tables.read(BACKTEST_PERIODS)
    kept, again, corrected = _review(run, market, stored, wanted)
    todo = pd.concat([wanted[~is_among(wanted, kept)], again])[PERIOD].drop_duplicates()
    todo = todo.sort_values(PERIOD, ignore_index=True)
    if len(kept) < len(stored):
        logger().warning(
            "Stored backtest periods computed again, for other inputs, settings or version: %d. Withdrawn, "
            "for want of quotes at their ends: %d. Their earlier rows move to `%s`.",
            *(len(again), len(stored) - len(kept) - len(again), settings.storage.superseded),
        )
    logger().info("Backtest: %d periods to compute, %d already stored.", len(todo), len(kept))
    fresh = combine([backtest.observe(market.history, settings, todo, mapper)] if len(todo) else [])
    check_results(fresh.tables, market.quoted[-1], suites_folder(run.workspace))

    touched = _years(todo) | _years(stored[~is_among(stored, kept)])
    old = {
        table: tables.read(
            table, list(touched | _years(wanted) if table is BACKTEST_OBSERVATIONS else touched)
        )
        for table in PERIOD_TABLES
        if table is not BACKTEST_PERIODS
    }
    merged = combine(
        [Results({table: rows[is_among(rows, kept)] for table, rows in old.items()}), fresh]
    ).tables
    record = BACKTEST_PERIODS.conform(pd.concat([kept, _stamped(market, todo)], ignore_index=True))
    changes = [
        Replacement(table, rows[rows["end_date"].dt.year == int(year)], year)
        for table, rows in merged.items()
        for year in sorted(touched)
    ]
    rows, before = merged[BACKTEST_OBSERVATIONS], old[BACKTEST_OBSERVATIONS]
    news = new_exceedances(market.quoted[-1], rows[is_among(rows, corrected)], before)
    return Backtest(rows, [*changes, *map(left_as_it_is, old), Replacement(BACKTEST_PERIODS, record)], news)


def _review(
    run: Run, market: Market, stored: pd.DataFrame, wanted: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The stored periods that hold, those to compute again, and those of the latter that were corrected.

    A weekly run keeps what an earlier version computed from the same inputs. The other flows do not.
    """
    possible = backtest.periods(market.history, market.settings, None, market.quoted[-1], None)
    was = stored_fingerprints(run.workspace.tables, stored, "end_date")
    pairs = list(zip(_fingerprints(market, stored), was, strict=True))
    near, repeated, restated = (
        np.array([test(now, then) for now, then in pairs], dtype=bool)
        for test in (Fingerprint.is_near, Fingerprint.repeats, Fingerprint.restates)
    )
    inherited = repeated & ~near
    # Quotes that come late for a seeming holiday move the ends of its periods.
    gone = ~is_among(stored, possible) & stored["horizon"].isin(possible["horizon"]) & ~inherited
    book_gone = (stored["forecast_date"] < market.fingerprints.first_snapshot) & ~restated
    holds = near | book_gone | (inherited & (run.attempt.flow == "weekly"))
    outdated = ~gone & ~holds & (restated | is_among(stored, wanted))
    kept = pd.concat([_stamped(market, stored[~gone & near]), stored[~gone & ~near & ~outdated]])
    again = outdated & is_among(stored, possible)
    return kept, stored[again], stored[again & restated]


def is_among(rows: pd.DataFrame, periods: pd.DataFrame) -> pd.Series:
    return pd.Series(np.isin(row_hashes(rows, PERIOD), row_hashes(periods, PERIOD)), rows.index)


def _fingerprints(market: Market, periods: pd.DataFrame) -> list[Fingerprint]:
    starts, ends = (periods[name].to_numpy("datetime64[D]") for name in ("forecast_date", "end_date"))
    return [market.fingerprint("backtest", end, start) for start, end in zip(starts, ends, strict=True)]


def _stamped(market: Market, periods: pd.DataFrame) -> pd.DataFrame:
    prints = pd.DataFrame(_fingerprints(market, periods), columns=Fingerprint._fields, index=periods.index)
    return BACKTEST_PERIODS.conform(periods[PERIOD].join(prints))


def _years(periods: pd.DataFrame) -> set[str]:
    return {str(year) for year in periods["end_date"].to_numpy("datetime64[Y]")}
