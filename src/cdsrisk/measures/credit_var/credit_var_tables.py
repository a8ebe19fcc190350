"""Portfolio credit VaR of each book and the total: the horizon's migrations and defaults, applied at once."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from cdsrisk.arrays import Floats, Ints
from cdsrisk.book.holdings import Book
from cdsrisk.book.look_through import look_through
from cdsrisk.book.scopes import Scopes, build_scopes
from cdsrisk.credit_risk.recovery import beta_recovery_shocks, widest_deviation
from cdsrisk.market.history import BASIS_POINT, History
from cdsrisk.measures.credit_var.exposures import find_stakes
from cdsrisk.measures.credit_var.flags import adjusted_notices, rating_flags
from cdsrisk.measures.credit_var.obligors import Obligors, find_obligors
from cdsrisk.measures.credit_var.pools import find_pools
from cdsrisk.measures.credit_var.portfolio_var import PortfolioVar, portfolio_var
from cdsrisk.measures.credit_var.revaluation import migration_changes
from cdsrisk.measures.results import Results, combine
from cdsrisk.parallel import ALL_CORES, SERIAL, Mapper
from cdsrisk.ratings.generator import HORIZON_YEARS
from cdsrisk.schemas.common import TOTAL
from cdsrisk.schemas.credit import (
    CREDIT_CONTRIBUTIONS,
    CREDIT_LOSS_DISTRIBUTIONS,
    CREDIT_VAR,
    RATING_ASSIGNMENTS,
)
from cdsrisk.schemas.flags import join_flags, with_flag
from cdsrisk.schemas.notice import Notice
from cdsrisk.settings import Settings
from cdsrisk.settings.credit import Credit

_TABLES = (CREDIT_VAR, CREDIT_CONTRIBUTIONS, CREDIT_LOSS_DISTRIBUTIONS, RATING_ASSIGNMENTS)


def credit_var(history: History, book: Book, settings: Settings, mapper: Mapper = ALL_CORES) -> Results:
    options, parts = settings.credit, [Results({table: table.empty() for table in _TABLES})]
    if not options.horizons:
        return parts[0]
    whole, book = book, look_through(history, book, settings)
    if not book.positions.priced.any():
        notice = Notice(CREDIT_VAR.name, "There is no credit VaR, since no position is held and priced.")
        missing = _missing(_portfolios(build_scopes(book)), options)
        return _dated(book, [*parts, missing, Results(notices=(notice,))])
    obligors = find_obligors(history, book, settings)
    scopes = _portfolios(build_scopes(book, obligors.status))
    losses, adjusted = _losses(obligors, options)
    shortfalls, capped = _recovery_shortfalls(book, options)
    stakes = find_stakes(obligors, losses, shortfalls, find_pools(history, whole, book, settings))
    flags = _flags(scopes, obligors, losses, adjusted)
    cases = list(product(np.flatnonzero(scopes.status == "ok"), options.horizons))
    exposures = (stakes.exposure(scopes.weights[[row]], HORIZON_YEARS[horizon]) for row, horizon in cases)
    for (row, horizon), result in zip(cases, mapper(partial(portfolio_var, options), exposures), strict=True):
        parts.append(
            _labelled(result, scopes.select(np.array([row])), flags[flags.index == row], horizon, obligors)
        )
    notices = (*obligors.notices, *adjusted_notices(CREDIT_VAR.name, adjusted), *capped)
    ratings = Results({RATING_ASSIGNMENTS: _assignments(obligors)}, notices)
    return _dated(book, [*parts, _missing(scopes, options), ratings])


def _dated(book: Book, parts: list[Results]) -> Results:
    return combine(
        Results({table: rows.assign(as_of=book.as_of) for table, rows in part.tables.items()}, part.notices)
        for part in parts
    )


def _portfolios(scopes: Scopes) -> Scopes:
    return scopes.select(np.isin(scopes.scope, ("book", TOTAL)))


def _losses(obligors: Obligors, options: Credit) -> tuple[Floats, Ints]:
    """Each leg's loss in each state, and its count of adjusted curves."""
    if options.mode == "migration":
        added, _, adjusted = migration_changes(obligors, np.ones((*obligors.legs.spreads.shape, 1)), SERIAL)
        return 0 - added[:, :, 0], adjusted
    held, included = obligors.legs.positions, obligors.status == "ok"
    losses = np.zeros((len(held), len(obligors.matrix.states)))
    losses[included, -1] = -held.jump_to_default[included]
    return losses, np.zeros(len(held), dtype=np.int64)


def _flags(scopes: Scopes, obligors: Obligors, losses: Floats, adjusted: Ints) -> pd.DataFrame:
    """For each method and row. A leg's risk is the root mean square of its loss in a year."""
    risk = np.sqrt((obligors.matrix.annual[obligors.state[obligors.of_leg]] * np.square(losses)).sum(axis=1))
    frames = []
    # Vasicek's formula moves no curve.
    for method, own in (("copula", {"adjusted_scenarios": adjusted > 0}), ("vasicek", {})):
        flagged = rating_flags(obligors) | own
        share, material = scopes.materiality(risk, flagged)
        texts = {"flags": scopes.flags(flagged), "material_flags": join_flags(material, len(scopes))}
        frames.append(pd.DataFrame(texts).assign(method=method, flagged_share=share))
    return pd.concat(frames)


def _recovery_shortfalls(book: Book, options: Credit) -> tuple[Floats | None, tuple[Notice, ...]]:
    if options.recovery == "fixed":
        return None, ()
    shortfalls = beta_recovery_shocks(book.recovery, options.recovery_deviation)
    capped = np.count_nonzero(widest_deviation(book.recovery) < options.recovery_deviation)
    message = (
        f"{capped:,} curves have a recovery rate too near 0 or 1 for `credit.recovery_deviation` = "
        f"{options.recovery_deviation:g}, so theirs is 0.9 sqrt(R(1 - R))."
    )
    notices = (Notice(CREDIT_VAR.name, message),) if capped else ()
    return shortfalls, notices


def _labelled(
    result: PortfolioVar, scope: Scopes, flags: pd.DataFrame, horizon: str, obligors: Obligors
) -> Results:
    labels = {name: text[0] for name, text in scope.columns().items()} | {"horizon": horizon}
    entity, figures = result.contributions["entity"], result.figures.merge(flags, on="method")
    own = figures.pop("flag")
    for column in ("flags", "material_flags"):
        figures[column] = list(map(with_flag, figures[column], own))
    figures = figures.assign(excluded_notional=scope.excluded_notional[0])
    figures.loc[figures["status"] != "ok", ["flags", "material_flags", "flagged_share"]] = "", "", np.nan
    contributions = result.contributions.assign(
        entity=np.array(obligors.copula.names, dtype=object)[entity],
        rating=np.array(obligors.matrix.states, dtype=object)[obligors.state[entity]],
    )
    frames = {
        CREDIT_VAR: figures,
        CREDIT_CONTRIBUTIONS: contributions,
        CREDIT_LOSS_DISTRIBUTIONS: result.distribution,
    }
    return Results({table: rows.assign(**labels) for table, rows in frames.items()})


def _missing(scopes: Scopes, options: Credit) -> Results:
    rows = pd.DataFrame(scopes.columns()).assign(
        status=scopes.status, excluded_notional=scopes.excluded_notional, entities=0, flags=""
    )
    cases = product(("copula", "vasicek"), options.horizons, options.confidence)
    grid = pd.DataFrame(cases, columns=["method", "horizon", "confidence"])
    return Results({CREDIT_VAR: rows[scopes.status != "ok"].merge(grid, how="cross")})


def _assignments(obligors: Obligors) -> pd.DataFrame:
    ratings, states = obligors.ratings, np.array(obligors.matrix.states)
    rows = pd.DataFrame(
        {
            "entity": obligors.copula.names,
            "rating": states[ratings.state],
            "basis": np.select([ratings.implied, ratings.disputed], ["implied", "disputed"], "agency"),
            "spread_5y_bp": obligors.benchmark / BASIS_POINT,
            "systematic_share": obligors.copula.systematic_share,
            "agency_rating": np.where(ratings.agency >= 0, ratings.notch, np.nan),
            "implied_rating": states[ratings.by_spread],
        }
    )
    return rows[obligors.state >= 0]
