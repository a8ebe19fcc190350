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


def figure_rows(estimate: Estimate) -> pd.DataFrame:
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
        }
    )


def var_rows(estimate: Estimate) -> pd.DataFrame:
    share, material = estimate.materiality()
    return figure_rows(estimate).assign(
        flags=estimate.flags.ravel(),
        flagged_share=np.repeat(share, len(estimate.confidence)),
        material_flags=material.ravel(),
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
            "scenario": scenario + estimate.first_day * is_history,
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


def factor_rows(estimate: Estimate) -> pd.DataFrame:
    """Nothing where spreads are the only factor that moves."""
    scopes, method, levels = estimate.coverage.scopes, estimate.method, estimate.confidence
    if not (others := estimate.simulation.by_factor()):
        return pd.DataFrame()
    frames, kinds = [], ["spread", *others]
    for row in np.flatnonzero(is_portfolio(scopes) & (scopes.status == "ok"))[:, None]:
        whole = estimate.parts(int(row[0]))[1].sum(axis=0)
        parts = estimate.scale * np.vstack([scopes.weights[row] @ pnl for pnl in others.values()])
        parts = np.vstack([whole - parts.sum(axis=0), parts + 0 * whole])
        alone, shares = (
            method.risk(parts, levels),
            method.split(parts, np.zeros(len(parts), np.int64), levels),
        )
        # Where the covariance is shrunk, each part shrinks as the whole does.
        stretch = estimate.shrinkage[row[0]]
        figures = {
            "var": alone.var,
            "es": alone.es,
            "var_contribution": shares.var,
            "es_contribution": shares.es,
        }
        frames.append(
            pd.DataFrame({name: stretch * values.ravel() for name, values in figures.items()}).assign(
                **{name: values[row[0]] for name, values in scopes.columns().items()},
                factor=np.repeat(kinds, len(levels)),
                confidence=np.tile(levels, len(kinds)),
            )
        )
    return pd.concat(frames or [pd.DataFrame()]).assign(method=estimate.name, horizon=estimate.horizon)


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
