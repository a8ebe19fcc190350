"""Historical VaR over the year that is worst for each book."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from cdsrisk.arrays import Bools, Floats, Ints
from cdsrisk.book.holdings import Book
from cdsrisk.market.history import History
from cdsrisk.market_risk import Historical
from cdsrisk.market_risk.tail import is_thin
from cdsrisk.measures.market_var.estimate import YEAR, Estimate, estimates
from cdsrisk.measures.market_var.peers import FEWEST_CHANGES
from cdsrisk.measures.market_var.tables import figure_keys
from cdsrisk.parallel import Mapper
from cdsrisk.schemas.flags import join_flags
from cdsrisk.settings import Settings

_FULL_ENOUGH = 0.8
"""A year competes if it has this share of the changes of the fullest, since a few days have a harsh tail."""


def worst_year_rows(history: History, book: Book, settings: Settings, mapper: Mapper) -> pd.DataFrame:
    all_history = settings.var.model_copy(update={"window_days": max(history.row(book.as_of), YEAR)})
    longest, horizon = settings.model_copy(update={"var": all_history}), settings.stress.horizon
    (estimate,) = estimates(history, book, longest, ["historical"], [horizon], mapper, detail=False)
    scopes, confidence = estimate.coverage.scopes, estimate.confidence
    found = [_worst(pnl, confidence) for pnl in estimate.pnl(np.arange(len(scopes)))]
    first, var, es, count = (np.stack(part) for part in zip(*found, strict=True))
    missing, dates = np.isnan(var), estimate.window.dates
    status = np.where(scopes.status == "ok", "insufficient_history", scopes.status)[:, None]
    raised = {flag: rows[:, None] for flag, rows in estimate.coverage.flagged.items()}
    raised |= {
        "proxied": scopes.any(book.positions.proxied)[:, None] | _borrows(estimate, first),
        "adjusted_scenarios": scopes.any(estimate.simulation.adjusted)[:, None],
        "thin_tail": np.stack([is_thin(row, confidence).diagonal() for row in count]),
        "no_loss": var <= 0,
    }
    return pd.DataFrame(
        {
            **figure_keys(scopes, confidence),
            "horizon": horizon,
            "start_date": np.where(missing, np.datetime64("NaT"), dates[first]).ravel(),
            "end_date": np.where(missing, np.datetime64("NaT"), dates[first + YEAR - 1]).ravel(),
            "var": var.ravel(),
            "es": es.ravel(),
            "observations": count.ravel(),
            "excluded_notional": np.repeat(scopes.excluded_notional, len(confidence)),
            "status": np.where(missing, status, "ok").ravel(),
            "flags": join_flags({flag: (mask & ~missing).ravel() for flag, mask in raised.items()}, var.size),
        }
    )


def _worst(pnl: Floats, confidence: tuple[float, ...]) -> tuple[Ints, Floats, Floats, Ints]:
    """For each confidence: the worst year's first day, VaR, ES and count. ES, then recency, breaks ties."""
    years = sliding_window_view(pnl, YEAR)
    count = (~np.isnan(years)).sum(axis=1)
    competes = (count >= max(_FULL_ENOUGH * count.max(), FEWEST_CHANGES))[:, None]
    tail = Historical().risk(np.where(competes, years, np.nan), confidence)
    first = np.lexsort((tail.es, np.where(competes, tail.var, -np.inf)), axis=0)[-1]
    levels = np.arange(len(confidence))
    return first, tail.var[first, levels], tail.es[first, levels], count[first]


def _borrows(estimate: Estimate, first: Ints) -> Bools:
    """By (row, confidence): a change in the chosen year is a proxy's."""
    coverage = estimate.coverage
    borrowed = coverage.borrowed & coverage.days
    return np.take_along_axis(sliding_window_view(borrowed, YEAR, axis=1).any(axis=2), first, axis=1)
