"""The rows that CreditMetrics VaR publishes: the figures, their parts and their distributions."""

import numpy as np
import pandas as pd

from cdsrisk.arrays import Floats, Ints
from cdsrisk.book.holdings import Book
from cdsrisk.market.history import History
from cdsrisk.measures.credit_var.creditmetrics import HORIZON, METHOD, Forecast, forecast
from cdsrisk.measures.credit_var.weekly_var import PARTS
from cdsrisk.measures.market_var.coverage import is_portfolio
from cdsrisk.measures.results import Results, combine
from cdsrisk.parallel import ALL_CORES, Mapper
from cdsrisk.schemas.credit import CREDITMETRICS_PARTS
from cdsrisk.schemas.grades import DEFAULT
from cdsrisk.schemas.risk import PNL_DISTRIBUTIONS, VAR
from cdsrisk.settings import Settings


def creditmetrics_var(
    history: History, book: Book, settings: Settings, mapper: Mapper = ALL_CORES
) -> Results:
    tables = {table: table.empty() for table in (VAR, PNL_DISTRIBUTIONS, CREDITMETRICS_PARTS)}
    if METHOD not in settings.var.methods:
        return Results(tables)
    figures = forecast(history, book, settings, mapper, None, explain=True)
    levels = np.array(settings.var.confidence)
    tables[VAR] = _var(figures, levels)
    if figures.outcomes:
        detailed = len(book.positions) <= settings.var.detail_limit
        summed = is_portfolio(figures.scopes)
        stored = [row for row in figures.outcomes if detailed or summed[row]]
        tables[PNL_DISTRIBUTIONS] = _distributions(figures, sorted(stored))
        tables[CREDITMETRICS_PARTS] = _parts(figures, levels)
    dated = {table: rows.assign(as_of=book.as_of, horizon=HORIZON) for table, rows in tables.items()}
    return combine([Results(dated, figures.notices)])


def _labelled(figures: Forecast, rows: Ints) -> pd.DataFrame:
    return pd.DataFrame({name: pd.Categorical(text)[rows] for name, text in figures.scopes.columns().items()})


def _var(figures: Forecast, levels: Floats) -> pd.DataFrame:
    rows, level = np.indices(figures.flags.shape).reshape(2, -1)
    errors = np.full(figures.flags.shape, np.nan)
    for row, outcome in figures.outcomes.items():
        if outcome.standard_error is not None:
            errors[row] = outcome.standard_error
    return pd.DataFrame({name: text[rows] for name, text in figures.scopes.columns().items()}).assign(
        method=METHOD,
        confidence=levels[level],
        var=figures.var.ravel(),
        es=figures.es.ravel(),
        standard_error=errors.ravel(),
        observations=figures.observations[rows],
        excluded_notional=figures.excluded_notional[rows],
        status=figures.status[rows],
        flags=figures.flags.ravel(),
        flagged_share=figures.flagged.share[rows],
        material_flags=figures.flagged.material.ravel(),
    )


def _parts(figures: Forecast, levels: Floats) -> pd.DataFrame:
    rows = np.array(sorted(figures.outcomes))
    var, es = np.diff(np.stack([figures.outcomes[row].stages for row in rows], axis=1), axis=2, prepend=0)
    row, part, level = np.indices(var.shape).reshape(3, -1)
    return _labelled(figures, rows[row]).assign(
        confidence=levels[level], part=pd.Categorical(PARTS)[part], var=var.ravel(), es=es.ravel()
    )


def _distributions(figures: Forecast, rows: list[int]) -> pd.DataFrame:
    blocks = []
    names: list[str] = []
    for row in rows:
        outcome = figures.outcomes[row]
        stored = ~np.isnan(outcome.pnl) & (outcome.probabilities > 0)[:, None]
        if outcome.labels[-1] == DEFAULT:
            # A single name's default is the same in every week, so one row holds it.
            stored[-1] &= np.cumsum(stored[-1]) == 1
        label, week = np.nonzero(stored)
        probability = outcome.probabilities[label] / stored.sum(axis=1)[label]
        scenario = np.cumsum(stored, axis=1)[stored] - 1
        blocks.append(
            (np.full(len(week), row), len(names) + label, week, scenario, probability, outcome.pnl[stored])
        )
        names += outcome.labels
    owner, label, week, scenario, probability, pnl = (
        np.concatenate(part) for part in zip(*blocks, strict=True)
    )
    to_rating = pd.Categorical(names)[label]
    return _labelled(figures, owner).assign(
        method=METHOD,
        scenario=scenario,
        scenario_date=np.where(to_rating == DEFAULT, np.datetime64("NaT", "D"), figures.fridays[week]),
        to_rating=to_rating,
        probability=np.minimum(probability, 1),
        pnl=pnl,
    )
