"""Portfolio credit VaR of each book and the total: the horizon's migrations and defaults, applied at once."""

from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from cdsrisk.arrays import Floats, Ints
from cdsrisk.book.holdings import Book
from cdsrisk.book.scopes import Scopes, build_scopes
from cdsrisk.credit_risk.portfolio import Portfolio
from cdsrisk.credit_risk.recovery import beta_recovery_shocks, widest_deviation
from cdsrisk.market.history import BASIS_POINT, History
from cdsrisk.measures.credit_var.flags import adjusted_notices, scope_flags
from cdsrisk.measures.credit_var.obligors import Obligors, find_obligors
from cdsrisk.measures.credit_var.portfolio_var import Exposure, PortfolioVar, portfolio_var
from cdsrisk.measures.credit_var.revaluation import migration_losses
from cdsrisk.measures.results import Results, combine
from cdsrisk.parallel import ALL_CORES, Mapper
from cdsrisk.ratings.generator import HORIZON_YEARS
from cdsrisk.schemas.common import TOTAL
from cdsrisk.schemas.credit import (
    CREDIT_CONTRIBUTIONS,
    CREDIT_LOSS_DISTRIBUTIONS,
    CREDIT_VAR,
    RATING_ASSIGNMENTS,
)
from cdsrisk.schemas.flags import with_flag
from cdsrisk.schemas.notice import Notice
from cdsrisk.settings import Settings
from cdsrisk.settings.credit import Credit

_TABLES = (CREDIT_VAR, CREDIT_CONTRIBUTIONS, CREDIT_LOSS_DISTRIBUTIONS, RATING_ASSIGNMENTS)


@dataclass(frozen=True, eq=False)
class _Holdings:
    """By position, in its own currency."""

    obligors: Obligors
    years: Floats
    losses: Floats
    """Shaped (position, state)."""
    recovery_shocks: Floats | None


def credit_var(history: History, book: Book, settings: Settings, mapper: Mapper = ALL_CORES) -> Results:
    options, parts = settings.credit, [Results({table: table.empty() for table in _TABLES})]
    if not options.horizons:
        return parts[0]
    if not book.positions.priced.any():
        notice = Notice(CREDIT_VAR.name, "There is no credit VaR, since no position is held and priced.")
        missing = _missing(_portfolios(build_scopes(book)), options)
        return _dated(book, [*parts, missing, Results(notices=(notice,))])
    obligors = find_obligors(history, book, settings)
    scopes = _portfolios(build_scopes(book, obligors.status))
    losses, adjusted = _losses(book, obligors, options)
    shocks, capped = _recovery_shocks(book, options)
    holdings = _Holdings(obligors, book.positions.years, losses, shocks)
    # Vasicek's formula moves no curve.
    flags = {
        "copula": scope_flags(scopes, obligors, adjusted),
        "vasicek": scope_flags(scopes, obligors, 0 * adjusted),
    }
    cases = list(product(np.flatnonzero(scopes.status == "ok"), options.horizons))
    exposures = (_exposure(holdings, scopes.weights[[row]], HORIZON_YEARS[horizon]) for row, horizon in cases)
    for (row, horizon), result in zip(cases, mapper(partial(portfolio_var, options), exposures), strict=True):
        own_flags = {method: texts[row] for method, texts in flags.items()}
        parts.append(_labelled(result, scopes.select(np.array([row])), own_flags, horizon, obligors))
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


def _losses(book: Book, obligors: Obligors, options: Credit) -> tuple[Floats, Ints]:
    """Each position's loss in each state, and its count of adjusted curves."""
    included, positions = obligors.status == "ok", len(book.positions)
    if options.mode == "default":
        losses = np.zeros((positions, len(obligors.matrix.states)))
        losses[included, -1] = -book.positions.jump_to_default[included]
        return losses, np.zeros(positions, dtype=np.int64)
    return migration_losses(book, obligors)


def _recovery_shocks(book: Book, options: Credit) -> tuple[Floats | None, tuple[Notice, ...]]:
    if options.recovery == "fixed":
        return None, ()
    shortfalls = beta_recovery_shocks(book.recovery, options.recovery_deviation)
    capped = np.count_nonzero(widest_deviation(book.recovery) < options.recovery_deviation)
    message = (
        f"{capped:,} curves have a recovery rate too near 0 or 1 for `credit.recovery_deviation` = "
        f"{options.recovery_deviation:g}, so theirs is 0.9 sqrt(R(1 - R))."
    )
    notices = (Notice(CREDIT_VAR.name, message),) if capped else ()
    return -book.recovery_exposure()[:, None] * shortfalls[book.positions.curve], notices


def _exposure(holdings: _Holdings, weights: csr_array, horizon: float) -> Exposure:
    """One row of the scopes, netted by entity and by how long within the horizon each contract runs."""
    obligors, held = holdings.obligors, weights.indices
    lives, life = np.unique(holdings.years[held].clip(0, horizon), return_inverse=True)
    legs, leg = np.unique(obligors.of_position[held] * len(lives) + life, return_inverse=True)
    entity, life = np.divmod(legs, len(lives))
    netting = csr_array((weights.data, (leg, held)), shape=(len(legs), len(holdings.years)))
    portfolio = Portfolio(
        obligors.copula.take(entity),
        np.array([obligors.matrix.over(years) for years in lives])[life, obligors.state[entity]],
        netting @ holdings.losses,
        None if holdings.recovery_shocks is None else netting @ holdings.recovery_shocks,
    )
    return Exposure(portfolio, np.unique(entity, return_inverse=True)[1])


def _labelled(
    result: PortfolioVar, scope: Scopes, flags: dict[str, str], horizon: str, obligors: Obligors
) -> Results:
    labels = {name: text[0] for name, text in scope.columns().items()} | {"horizon": horizon}
    entity = np.unique(obligors.of_position[scope.weights.indices])[result.contributions["entity"]]
    figures = result.figures.drop(columns="flag").assign(
        excluded_notional=scope.excluded_notional[0],
        status="ok",
        flags=[with_flag(flags[row.method], row.flag) for row in result.figures.itertuples()],
    )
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
