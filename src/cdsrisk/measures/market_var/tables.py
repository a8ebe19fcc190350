"""An estimate as rows of the result tables."""

from typing import Any

import numpy as np
import pandas as pd

from cdsrisk.arrays import Ints, Labels
from cdsrisk.book.holdings import Book
from cdsrisk.book.scopes import Scopes
from cdsrisk.market.history import History
from cdsrisk.market_risk import Parametric
from cdsrisk.measures.market_var.coverage import is_portfolio
from cdsrisk.measures.market_var.estimate import Estimate


def figure_keys(scopes: Scopes, confidence: tuple[float, ...]) -> dict[str, Any]:
    """The columns that name each cell of a flattened (row, confidence) array."""
    named = {name: np.repeat(values, len(confidence)) for name, values in scopes.columns().items()}
    return named | {"confidence": np.tile(confidence, len(scopes))}


def var_rows(estimate: Estimate) -> pd.DataFrame:
    scopes, tail, levels = estimate.coverage.scopes, estimate.tail, len(estimate.confidence)
    return pd.DataFrame(
        {
            **figure_keys(scopes, estimate.confidence),
            "method": estimate.name,
            "horizon": estimate.horizon,
            "var": tail.var.ravel(),
            "es": tail.es.ravel(),
            "standard_error": np.nan if tail.standard_error is None else tail.standard_error.ravel(),
            "observations": np.repeat(estimate.observations, levels),
            "excluded_notional": np.repeat(scopes.excluded_notional, levels),
            "status": np.repeat(scopes.status, levels),
            "flags": estimate.flags.ravel(),
        }
    )


def distribution_rows(estimate: Estimate, detail: bool) -> pd.DataFrame:
    scopes, method = estimate.coverage.scopes, estimate.method
    rows = np.flatnonzero((scopes.status == "ok") & (detail | is_portfolio(scopes)))
    outcomes, probability = method.distribution(estimate.pnl(rows))
    row, scenario = np.nonzero(~np.isnan(outcomes))
    is_history = method.dated and not isinstance(method, Parametric)
    return pd.DataFrame(
        {
            **_row_names(scopes, rows[row]),
            "method": estimate.name,
            "horizon": estimate.horizon,
            "scenario": scenario,
            "scenario_date": estimate.window.dates[scenario] if is_history else np.datetime64("NaT", "s"),
            "probability": probability[row, scenario],
            "pnl": outcomes[row, scenario],
        }
    )


def contribution_rows(estimate: Estimate, book: Book) -> pd.DataFrame:
    scopes, levels = estimate.coverage.scopes, len(estimate.confidence)
    splits = []
    for row in np.flatnonzero(is_portfolio(scopes) & (scopes.status == "ok")).tolist():
        positions, pnl = estimate.parts(row)
        tail = estimate.method.split(pnl, estimate.coverage.names[positions], estimate.confidence)
        splits.append((np.full(len(positions), row), positions, tail.var, tail.es))
    if not splits:
        return pd.DataFrame()
    rows, positions, var, es = (np.concatenate(part) for part in zip(*splits, strict=True))
    return pd.DataFrame(
        {
            **_row_names(scopes, np.repeat(rows, levels)),
            "method": estimate.name,
            "horizon": estimate.horizon,
            "confidence": np.tile(estimate.confidence, len(rows)),
            "position_id": _text(book.positions.id, np.repeat(positions, levels)),
            "entity": _text(book.positions.entity, np.repeat(positions, levels)),
            "var_contribution": var.ravel(),
            "es_contribution": es.ravel(),
        }
    )


def proxy_rows(estimate: Estimate, history: History, book: Book) -> pd.DataFrame:
    window = estimate.window
    curves = np.array(sorted(window.proxies), dtype=np.int64)
    return pd.DataFrame(
        {
            "entity": book.entity[curves],
            "currency": history.currency[book.curves[curves]],
            "seniority": history.seniority[book.curves[curves]],
            "horizon": estimate.horizon,
            "own_changes": window.own[curves].sum(axis=1),
            "borrowed_changes": window.borrowed[curves].sum(axis=1),
            "peer_group": [window.proxies[curve].label for curve in curves.tolist()],
            "peers": [window.proxies[curve].peers for curve in curves.tolist()],
            "used_for": np.where(window.short[curves], "all", "sums"),
        }
    )


def _row_names(scopes: Scopes, rows: Ints) -> dict[str, Any]:
    return {name: _text(values, rows) for name, values in scopes.columns().items()}


def _text(values: Labels, picks: Ints) -> Any:
    """Taking from a text array is far quicker than converting a long array of objects."""
    return pd.array(values, dtype="str").take(picks)
