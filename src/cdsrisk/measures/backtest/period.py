"""One forecast date's figures beside what followed."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Floats, Labels
from cdsrisk.backtesting.verdict import exceeds
from cdsrisk.book.holdings import Book
from cdsrisk.book.scopes import Scopes
from cdsrisk.market.history import History
from cdsrisk.measures.backtest.grid import tested_methods
from cdsrisk.measures.backtest.outcome import Outcome, outcome_of
from cdsrisk.measures.credit_var import creditmetrics_forecast
from cdsrisk.measures.market_var.coverage import is_portfolio, scopes_of
from cdsrisk.measures.market_var.estimate import estimates
from cdsrisk.measures.pnl import Row, actual_pnl
from cdsrisk.parallel import SERIAL
from cdsrisk.schemas.flags import with_flag
from cdsrisk.settings import Settings

Columns: TypeAlias = dict[str, Any]
"""Some rows of a table: an array, or one value for them all, by column."""

_MOST_DRIVERS = 5


@dataclass(frozen=True, eq=False)
class _Forecast:
    method: str
    horizon: str
    scopes: Scopes
    included: Bools
    """By position."""
    var: Floats
    """Shaped (row, confidence), as are the next two."""
    es: Floats
    flags: Labels


def observe_book(
    history: History, book: Book, ends: Mapping[str, np.datetime64], settings: Settings
) -> Iterator[tuple[Columns, list[Columns]]]:
    """Observations and their drivers for each method, over the periods that start on the book's date."""
    if not len(book.positions):
        return
    outcomes = {h: outcome_of(history, book, end, settings) for h, end in ends.items()}
    detail = len(book.positions) <= settings.var.detail_limit
    actual = {h: actual_pnl(history, book, end, settings, detail=detail) for h, end in ends.items()}
    for forecast in _forecasts(history, book, list(ends), settings, detail):
        outcome = outcomes[forecast.horizon]
        period = {
            "method": forecast.method,
            "horizon": forecast.horizon,
            "forecast_date": book.as_of,
            "end_date": ends[forecast.horizon],
        }
        rows = _observations(forecast, outcome, actual[forecast.horizon], settings.var.confidence)
        exceeded = (rows["exceedance"] == 1).reshape(forecast.var.shape).any(axis=1)
        driven = np.flatnonzero(exceeded & is_portfolio(forecast.scopes)).tolist()
        yield period | rows, [period | _drivers(book, forecast, outcome, row) for row in driven]


def _forecasts(
    history: History, book: Book, horizons: list[str], settings: Settings, detail: bool
) -> Iterator[_Forecast]:
    daily = [horizon for horizon in horizons if horizon in settings.var.horizons]
    methods = tested_methods(settings, settings.var.shortest_horizon)
    for found in estimates(history, book, settings, methods, daily, SERIAL, detail=detail):
        coverage, figures = found.coverage, (found.tail.var, found.tail.es, found.flags)
        yield _Forecast(found.name, found.horizon, coverage.scopes, coverage.included, *figures)
    if "1W" in horizons and "creditmetrics" in tested_methods(settings, "1W"):
        scopes = scopes_of(book, book.positions.priced, detail)
        made = creditmetrics_forecast(history, book, settings, scopes)
        yield _Forecast("creditmetrics", "1W", made.scopes, made.included, made.var, made.es, made.flags)


def _observations(
    forecast: _Forecast, outcome: Outcome, actual: Mapping[Row, float], confidence: tuple[float, ...]
) -> Columns:
    scopes = forecast.scopes
    made = outcome.of_rows(scopes, forecast.included)
    by_row = {
        **scopes.columns(),
        "pnl": made["pnl"],
        "excluded_pnl": made["excluded_pnl"],
        "actual_pnl": np.array(
            [actual.get(row, np.nan) for row in zip(*scopes.columns().values(), strict=True)]
        ),
        "excluded_notional": scopes.excluded_notional,
        "status": np.where(scopes.status == "ok", made["status"], scopes.status),
    }
    rows: Columns = {name: values.repeat(len(confidence)) for name, values in by_row.items()}
    var, pnl, flags = forecast.var.ravel(), rows["pnl"], forecast.flags.flatten()
    for flag in ("partial_close", "roll"):
        for cell in np.flatnonzero(made[flag].repeat(len(confidence))):
            flags[cell] = with_flag(flags[cell], flag)
    exceeded = exceeds(pnl, var)
    return rows | {
        "confidence": np.tile(confidence, len(scopes)),
        "var": var,
        "es": forecast.es.ravel(),
        "exceedance": np.where(np.isnan(var + pnl), np.nan, exceeded),
        "excess_loss": np.where(exceeded, -pnl - var, np.nan),
        "flags": flags,
    }


def _drivers(book: Book, forecast: _Forecast, outcome: Outcome, row: int) -> Columns:
    weights, counted = forecast.scopes.members, forecast.included | ~outcome.priced
    members = slice(weights.indptr[row], weights.indptr[row + 1])
    positions = weights.indices[members]
    entity, entities = pd.factorize(book.positions.entity[positions], sort=True)
    pnl = np.bincount(entity, weights.data[members] * (outcome.converted * counted)[positions])
    worst = np.argsort(pnl, kind="stable")[: min(max(int((pnl < 0).sum()), 1), _MOST_DRIVERS)]
    return {
        **{name: values[row] for name, values in forecast.scopes.columns().items()},
        "rank": np.arange(1, len(worst) + 1),
        "entity": entities[worst],
        "pnl": pnl[worst],
        "share": pnl[worst] / pnl.sum() if pnl.sum() < 0 else np.nan,
        "defaulted": np.bincount(entity, outcome.defaulted[positions])[worst] > 0,
    }
