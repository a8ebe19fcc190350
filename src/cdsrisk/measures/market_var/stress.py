"""Today's positions under the worst year, replays of history and users' own shocks."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from operator import attrgetter

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Floats
from cdsrisk.book.holdings import Book, Shocks
from cdsrisk.market.changes import like_for_like
from cdsrisk.market.history import BASIS_POINT, History
from cdsrisk.market.quotes import latest_quotes
from cdsrisk.market_risk.changes import fill_tenors
from cdsrisk.measures.market_var.coverage import by_position, scopes_of
from cdsrisk.measures.market_var.daily import dated
from cdsrisk.measures.market_var.peers import universe_on
from cdsrisk.measures.market_var.simulation import revalue
from cdsrisk.measures.market_var.worst_year import worst_year_rows
from cdsrisk.measures.results import Results
from cdsrisk.parallel import ALL_CORES, Mapper
from cdsrisk.schemas.attribution import STRESS_TESTS, STRESSED_VAR
from cdsrisk.schemas.grades import grade_of
from cdsrisk.schemas.groups import group_key
from cdsrisk.schemas.notice import Notice
from cdsrisk.settings import Settings
from cdsrisk.settings.var import Replay, Shock


@dataclass(frozen=True, eq=False)
class _Scenario:
    """Arrays are by curve."""

    columns: dict[str, object]
    moves: Floats
    """Added to each (curve, tenor) spread; NaN for a curve that the scenario cannot move."""
    recovered: Floats
    """NaN unless the curve defaults."""
    flagged: dict[str, Bools] = field(default_factory=dict)
    shocks: Shocks = field(default_factory=dict)
    """Of the factors that the instruments bring."""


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


def _scenarios(history: History, book: Book, settings: Settings) -> list[_Scenario]:
    scenarios = [_replay(history, book, replay, settings) for replay in settings.stress.replays]
    by_name = attrgetter("name")
    for name, shocks in groupby(sorted(settings.stress.shocks, key=by_name), by_name):
        scenarios.append(_shock(history, book, name, list(shocks)))
    return scenarios


def _priced(book: Book, scenario: _Scenario) -> tuple[Floats, Bools]:
    """Each position's P/L, and whether the negative-hazard policy acted on its curve."""
    included = by_position(book, ~np.isnan(np.where(book.needed, scenario.moves, 0).sum(axis=1)))
    revalued = revalue(book, scenario.moves[book.needed][:, None], scenario.shocks)
    defaults = by_position(book, ~np.isnan(scenario.recovered))
    pnl = np.where(defaults, book.default_pnl(scenario.recovered), revalued.pnl[:, 0])
    return np.where(included, pnl, np.nan), revalued.adjusted[:, 0] & ~defaults


def _rows(book: Book, scenario: _Scenario, detail: bool) -> pd.DataFrame:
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


def _replay(history: History, book: Book, replay: Replay, settings: Settings) -> _Scenario:
    start, end = np.datetime64(replay.start), np.datetime64(replay.end)
    columns: dict[str, object] = {
        "scenario": replay.name,
        "kind": "replay",
        "start_date": start,
        "end_date": end,
    }
    survives = np.full(len(book.curves), np.nan)
    if end > book.as_of:
        return _Scenario(columns, np.full(book.spreads.shape, np.nan), survives)
    opening, closing = (_last_quotes(history, date, settings) for date in (start, end))
    ratios, unrolled = like_for_like(history, history.row(end), history.row(start), np.arange(len(closing)))
    closing *= ratios
    growth = closing / opening - 1
    relative = settings.var.shocks == "relative"
    own = (growth if relative else closing - opening)[book.curves][:, book.tenor_columns]
    moves = fill_tenors(own[:, :, None], book.tenor_years)[:, :, 0] * (book.spreads if relative else 1)
    lacking = np.isnan(own).all(axis=1)
    universe = universe_on(history, book.as_of)
    peers = growth[universe.curves, universe.tenors]
    for curve in np.flatnonzero(lacking & settings.var.proxies):
        if group := next(universe.groups(book.curves[curve], ~np.isnan(peers)), None):
            moves[curve] = np.median(peers[group[1]]) * book.spreads[curve]
    flagged = {
        "proxied": lacking,
        "filled_tenor": ~lacking & (np.isnan(own) & book.needed).any(axis=1),
        "roll": (unrolled[book.curves][:, book.tenor_columns] & ~np.isnan(own) & book.needed).any(axis=1),
        "stale": ((own == 0) & book.needed).any(axis=1),
    }
    shocks = {factor: np.nan_to_num(factor.change(start, end)).reshape(1) for factor in book.factors}
    return _Scenario(columns, moves, survives, flagged, shocks)


def _last_quotes(history: History, date: np.datetime64, settings: Settings) -> Floats:
    """Shaped (curve, tenor) as the history is: the latest quote that is not too old on the date."""
    quotes = latest_quotes(history, date, np.arange(len(history.entity)), settings)
    latest = np.full(history.first_row.shape, np.nan)
    latest[:, quotes.tenor_columns] = quotes.spreads
    return latest


def _shock(history: History, book: Book, name: str, shocks: list[Shock]) -> _Scenario:
    spreads, recovered = book.spreads.copy(), np.full(len(book.curves), np.nan)
    for shock in shocks:
        hit = _hit(history, book, shock)
        spreads[hit] = spreads[hit] * (1 + shock.relative) + shock.absolute_bp * BASIS_POINT
        if shock.default:
            recovered[hit] = book.recovery[hit] if shock.recovery is None else shock.recovery
    return _Scenario({"scenario": name, "kind": "shock"}, spreads - book.spreads, recovered)


def _hit(history: History, book: Book, shock: Shock) -> Bools:
    facts = zip(book.notch, history.sector[book.curves], book.entity, strict=True)
    matches = [
        shock.rating in (None, notch, grade_of(notch))
        and _same(shock.sector, sector)
        and _same(shock.entity, name)
        for notch, sector, name in facts
    ]
    return np.array(matches, dtype=bool)


def _same(wanted: str | None, actual: str) -> bool:
    return wanted is None or group_key(wanted) == group_key(actual)


def _notices(history: History, book: Book, rows: pd.DataFrame, shocks: tuple[Shock, ...]) -> Iterator[Notice]:
    for shock in shocks:
        if not _hit(history, book, shock).any():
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
