"""Each scenario's P/L, by position and as a table."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from operator import attrgetter

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Floats
from cdsrisk.book.holdings import Book
from cdsrisk.market.history import History
from cdsrisk.measures.market_var.coverage import by_position, scopes_of
from cdsrisk.measures.market_var.daily import dated
from cdsrisk.measures.market_var.simulation import revalue
from cdsrisk.measures.market_var.stress.replays import replayed
from cdsrisk.measures.market_var.stress.scenario import Scenario
from cdsrisk.measures.market_var.stress.shocks import matches_any, shocked
from cdsrisk.measures.market_var.worst_year import worst_year_rows
from cdsrisk.measures.results import Results
from cdsrisk.parallel import ALL_CORES, Mapper
from cdsrisk.schemas.attribution import STRESS_TESTS, STRESSED_VAR
from cdsrisk.schemas.notice import Notice
from cdsrisk.settings import Settings
from cdsrisk.settings.var import Shock


def stress_tests(history: History, book: Book, settings: Settings, mapper: Mapper = ALL_CORES) -> Results:
    options = settings.stress
    if not len(book.positions):
        notice = Notice(STRESS_TESTS.name, "There are no stress tests, because no position is held.")
        return Results({table: table.empty() for table in (STRESSED_VAR, STRESS_TESTS)}, (notice,))
    scenarios = _scenarios(history, book, settings)
    worst = [worst_year_rows(history, book, settings, mapper)] if options.worst_year else []
    detail = len(book.positions) <= settings.var.detail_limit
    tables = {
        STRESSED_VAR: dated(STRESSED_VAR, worst, book.as_of),
        STRESS_TESTS: dated(STRESS_TESTS, (_rows(book, s, detail) for s in scenarios), book.as_of),
    }
    return Results(tables, tuple(_notices(history, book, tables[STRESS_TESTS], options.shocks)))


def stress_pnl(history: History, book: Book, settings: Settings) -> dict[str, Floats]:
    """By scenario, each position's P/L; NaN where it has none."""
    return {str(s.columns["scenario"]): _priced(book, s)[0] for s in _scenarios(history, book, settings)}


def _scenarios(history: History, book: Book, settings: Settings) -> list[Scenario]:
    scenarios = [replayed(history, book, replay, settings) for replay in settings.stress.replays]
    by_name = attrgetter("name")
    for name, shocks in groupby(sorted(settings.stress.shocks, key=by_name), by_name):
        scenarios.append(shocked(history, book, name, list(shocks), settings))
    return scenarios


def _priced(book: Book, scenario: Scenario) -> tuple[Floats, Bools]:
    """Each position's P/L, and whether the negative-hazard policy acted on its curve."""
    included = by_position(book, ~np.isnan(np.where(book.needed, scenario.moves, 0).sum(axis=1)))
    terms, cash = scenario.members or (book.positions.terms, 0.0)
    # A position whose members were hit has taken its defaults through them.
    defaults = by_position(book, ~np.isnan(scenario.recovered)) & (terms == book.positions.terms)
    book = replace(book, positions=replace(book.positions, terms=terms)) if scenario.members else book
    revalued = revalue(book, scenario.moves[book.needed][:, None], scenario.shocks)
    pnl = np.where(defaults, book.default_pnl(scenario.recovered), revalued.pnl[:, 0]) + cash
    return np.where(included, pnl, np.nan), revalued.adjusted[:, 0] & ~defaults


def _rows(book: Book, scenario: Scenario, detail: bool) -> pd.DataFrame:
    by_each, adjusted = _priced(book, scenario)
    scopes = scopes_of(book, ~np.isnan(by_each), detail)
    pnl = scopes.add(by_each)
    flagged = {flag: by_position(book, curves) for flag, curves in scenario.flagged.items()}
    return pd.DataFrame(
        {
            **scopes.columns(),
            **scenario.columns,
            "pnl": np.where(scopes.status == "ok", pnl, np.nan),
            "excluded_notional": scopes.excluded_notional,
            "status": scopes.status,
            "flags": scopes.flags(flagged | {"adjusted_scenarios": adjusted}),
        }
    )


def _notices(history: History, book: Book, rows: pd.DataFrame, shocks: tuple[Shock, ...]) -> Iterator[Notice]:
    for shock in shocks:
        if not matches_any(history, book, shock):
            given = shock.model_dump(include={"rating", "sector", "entity"}, exclude_none=True)
            message = (
                f"The shock {shock.name!r} {given} matches no priced position, so it moves nothing. "
                "Check its spelling in `[[stress.shocks]]`, and the ratings and entities inputs."
            )
            yield Notice(STRESS_TESTS.name, message, "warning")
    for name, pnl in rows[rows["kind"] == "replay"].groupby("scenario")["pnl"]:
        if pnl.isna().all():
            message = (
                f"The replay {name!r} has no figure: the quotes up to {book.as_of} do not cover its dates."
            )
            yield Notice(STRESS_TESTS.name, message, "warning")
