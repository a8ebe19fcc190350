"""Today's positions under the worst year, replays of history and users' own shocks."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby
from operator import attrgetter

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Floats, Ints, Labels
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
from cdsrisk.schemas.index_names import parse_index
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
    shocked: tuple[Labels, Floats] | None = None
    """By position: its terms once the members of its index are shocked, and what their defaults pay."""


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
        scenarios.append(_shock(history, book, name, list(shocks), settings))
    return scenarios


def _priced(book: Book, scenario: _Scenario) -> tuple[Floats, Bools]:
    """Each position's P/L, and whether the negative-hazard policy acted on its curve."""
    included = by_position(book, ~np.isnan(np.where(book.needed, scenario.moves, 0).sum(axis=1)))
    terms, cash = scenario.shocked or (book.positions.terms, 0.0)
    # A position whose members were hit has taken its defaults through them.
    defaults = by_position(book, ~np.isnan(scenario.recovered)) & (terms == book.positions.terms)
    book = replace(book, positions=replace(book.positions, terms=terms)) if scenario.shocked else book
    revalued = revalue(book, scenario.moves[book.needed][:, None], scenario.shocks)
    pnl = np.where(defaults, book.default_pnl(scenario.recovered), revalued.pnl[:, 0]) + cash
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
    # A series of an index has a past before its first quote.
    row, unborn = history.row(date), history.first_row > history.row(date)
    for earlier in range(max(row - settings.market.max_quote_age_days, 0), min(row + 1, len(history.dates))):
        np.copyto(latest, history.spreads[earlier], where=unborn & ~np.isnan(history.spreads[earlier]))
    return latest


def _shock(history: History, book: Book, name: str, shocks: list[Shock], settings: Settings) -> _Scenario:
    hits = [_hit(history, shock, book.entity, book.curves, book.notch) for shock in shocks]
    spreads, recovered = _shocked(shocks, hits, book.spreads, book.recovery)
    terms, cash = book.positions.terms.copy(), np.zeros(len(book.positions))
    members = partial(_shock_members, history, book, shocks, hits)
    for instrument in book.instruments:
        terms[instrument.rows], cash[instrument.rows] = instrument.under_shock(history, members, settings)
    changed = (terms != book.positions.terms).any()
    # Which names a shock picks out of an index cannot be told without its members.
    unseen = history.indices.holds(book.entity) & ~_has_members(history, book.entity) & ~np.all(hits, axis=0)
    columns: dict[str, object] = {"scenario": name, "kind": "shock"}
    moves, flagged = spreads - book.spreads, {"uniform_pool": unseen}
    return _Scenario(columns, moves, recovered, flagged, shocked=(terms, cash) if changed else None)


def _shock_members(
    history: History,
    book: Book,
    shocks: list[Shock],
    direct: list[Bools],
    index_curve: int,
    entity: Labels,
    curves: Ints,
    spreads: Floats,
    recovery: Floats,
) -> tuple[Floats, Floats]:
    """A shock that has moved an index's own quotes does not move them again through its members."""
    notch, own = history.ratings.on(book.as_of, entity), book.curves == index_curve
    hits = [
        _hit(history, s, entity, curves, notch) & ~hit[own].any()
        for s, hit in zip(shocks, direct, strict=True)
    ]
    return _shocked(shocks, hits, spreads, recovery)


def _shocked(
    shocks: list[Shock], hits: list[Bools], spreads: Floats, recovery: Floats
) -> tuple[Floats, Floats]:
    """The spreads, and what each curve recovers; NaN unless it defaults."""
    spreads, recovered = spreads.copy(), np.full(len(spreads), np.nan)
    for shock, hit in zip(shocks, hits, strict=True):
        spreads[hit] = np.maximum(spreads[hit] * (1 + shock.relative) + shock.absolute_bp * BASIS_POINT, 0)
        if shock.default:
            recovered[hit] = recovery[hit] if shock.recovery is None else shock.recovery
    return spreads, recovered


def _hit(history: History, shock: Shock, entity: Labels, curves: Ints, notch: Labels) -> Bools:
    """An index with members is hit through them, unless the shock is for every spread or names it."""
    sectors = np.where(history.entity[curves] == entity, history.sector[curves], "")
    matches = [
        shock.rating in (None, rating, grade_of(rating))
        and _same(shock.sector, sector)
        and (_same(shock.entity, name) or _in_family(shock.entity, name))
        for rating, sector, name in zip(notch, sectors, entity, strict=True)
    ]
    by_member = shock.entity is None and (shock.default or bool(shock.rating or shock.sector))
    hit: Bools = np.array(matches, dtype=bool) & ~(_has_members(history, entity) & by_member)
    return hit


def _has_members(history: History, names: Labels) -> Bools:
    listed = history.indices.holds(names)
    listed[listed] = [len(history.indices.members_of(name)) > 0 for name in names[listed, None]]
    return listed


def _in_family(wanted: str | None, name: str) -> bool:
    """A generic name means every series, and a series may be marked at the generic quotes."""
    if wanted is None or (index := parse_index(name)) is None or (named := parse_index(wanted)) is None:
        return False
    return index.family is named.family and (
        None in (index.series, named.series) or index.series == named.series
    )


def _matches_any(history: History, book: Book, shock: Shock) -> bool:
    if _hit(history, shock, book.entity, book.curves, book.notch).any():
        return True
    names = history.indices.members_of(book.positions.entity[book.positions.priced])
    curves = np.minimum(history.entity.searchsorted(names), len(history.entity) - 1)
    return bool(_hit(history, shock, names, curves, history.ratings.on(book.as_of, names)).any())


def _same(wanted: str | None, actual: str) -> bool:
    return wanted is None or group_key(wanted) == group_key(actual)


def _notices(history: History, book: Book, rows: pd.DataFrame, shocks: tuple[Shock, ...]) -> Iterator[Notice]:
    for shock in shocks:
        if not _matches_any(history, book, shock):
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
