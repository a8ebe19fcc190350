"""One-week CreditMetrics VaR for each scope of a book: weekly spread moves with migrations and defaults."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Dates, Floats, Ints, Labels
from cdsrisk.book.holdings import Book
from cdsrisk.book.look_through import look_through
from cdsrisk.book.scopes import Scopes, build_scopes
from cdsrisk.market.history import History
from cdsrisk.measures.credit_var.flags import adjusted_notices, rating_flags
from cdsrisk.measures.credit_var.obligors import find_obligors
from cdsrisk.measures.credit_var.pools import find_pools
from cdsrisk.measures.credit_var.weekly_moves import FEWEST_WEEKS, factor_moves, weekly_moves
from cdsrisk.measures.credit_var.weekly_outcomes import Holdings, weekly_outcomes
from cdsrisk.measures.credit_var.weekly_var import Method, Outcome
from cdsrisk.parallel import SERIAL, Mapper
from cdsrisk.ratings.generator import HORIZON_YEARS
from cdsrisk.schemas.flags import join_flags
from cdsrisk.schemas.notice import Notice, listed
from cdsrisk.settings import Settings

METHOD, HORIZON = "creditmetrics", "1W"


@dataclass(frozen=True, eq=False)
class Forecast:
    """Figures for some rows of a book's scopes. Tables are shaped (row, confidence), and NaN if missing."""

    scopes: Scopes
    included: Bools
    """By position: it is in the figures."""
    observations: Ints
    flags: Labels
    flagged_share: Floats
    """By row."""
    material_flags: Labels
    outcomes: dict[int, Outcome] = field(default_factory=dict)
    """For each row that has figures."""
    fridays: Dates = field(default_factory=lambda: np.array([], dtype="datetime64[D]"))
    notices: tuple[Notice, ...] = ()

    @property
    def status(self) -> Labels:
        return self.scopes.status

    @property
    def excluded_notional(self) -> Floats:
        return self.scopes.excluded_notional

    @property
    def var(self) -> Floats:
        return self._figures(0)

    @property
    def es(self) -> Floats:
        return self._figures(1)

    def _figures(self, measure: int) -> Floats:
        figures = np.full(self.flags.shape, np.nan)
        for row, outcome in self.outcomes.items():
            figures[row] = outcome.stages[measure, -1]
        return figures


def creditmetrics_forecast(history: History, book: Book, settings: Settings, scopes: Scopes) -> Forecast:
    """VaR and ES for some of the book's scopes, as a weekly run on that date would publish them."""
    return forecast(history, book, settings, SERIAL, scopes, explain=False)


def forecast(
    history: History, book: Book, settings: Settings, mapper: Mapper, wanted: Scopes | None, explain: bool
) -> Forecast:
    levels = np.array(settings.var.confidence)
    legs = look_through(history, book, settings)
    if not legs.positions.priced.any():
        scopes = _select(build_scopes(book, np.full(len(book.positions), "no_quotes", dtype=object)), wanted)
        flags, count = np.full((len(scopes), len(levels)), "", dtype=object), len(scopes)
        nothing = np.zeros(len(book.positions), dtype=bool)
        return Forecast(
            scopes, nothing, np.zeros(count, dtype=np.int64), flags, np.full(count, np.nan), flags
        )
    obligors, moves = (
        find_obligors(history, legs, settings, as_paper=True),
        weekly_moves(history, book, settings),
    )
    parent, counted = obligors.parent, obligors.status == "ok"
    status = book.positions.status.copy()
    status[parent] = obligors.status
    status[parent[counted]] = "ok"
    short = (status == "ok") & (moves.weeks.sum(axis=1) < FEWEST_WEEKS)
    status[short] = "insufficient_history"
    scopes, included = _select(build_scopes(book, status), wanted), status == "ok"
    gross = np.abs(legs.positions.notional)
    left_out = np.bincount(parent, gross * ~counted, len(status))
    scopes = replace(scopes, excluded_notional=scopes.excluded_notional + scopes.add(left_out))

    weeks = scopes.any(moves.weeks)
    weekly = obligors.matrix.over(HORIZON_YEARS[HORIZON])
    method = Method(
        obligors.matrix.states, weekly, levels, settings.creditmetrics, settings.credit.seed, explain
    )
    leg_ratios = moves.ratios if legs is book else weekly_moves(history, legs, settings).ratios
    shocks, held_still = factor_moves(book, moves.fridays, settings)
    holdings = Holdings(
        book, obligors, included, moves.ratios, shocks, leg_ratios, find_pools(history, book, legs, settings)
    )
    outcomes = weekly_outcomes(holdings, scopes.weights, weeks, method, mapper)

    by_leg = {**legs.flagged, **rating_flags(obligors)}
    whole = np.maximum(np.bincount(parent, gross, len(status)), np.finfo(float).tiny)
    shares = {
        f: np.bincount(parent, gross * mask, len(status)) / whole for f, mask in by_leg.items() if mask.any()
    }
    shares |= {
        "adjusted_scenarios": 1.0 * (outcomes.adjusted > 0),
        "roll": moves.rolled,
        "held_still": 1.0 * held_still,
    }
    raised = scopes.raised(shares)
    borrows = (weeks & scopes.any(moves.borrowed)).any(axis=1)
    raised["proxied"] |= borrows
    share, material = scopes.materiality(outcomes.risk, shares)
    with_borrowed = scopes.materiality(outcomes.risk, shares | {"proxied": moves.borrowed.mean(axis=1)})
    share = np.where(borrows, with_borrowed[0], share)
    material = {
        flag: np.where(borrows, rows, material.get(flag, False)) for flag, rows in with_borrowed[1].items()
    }
    # The allowance keeps rounding from deciding a tie, such as 99 weeks at 99%.
    thin = ((weeks.sum(axis=1) + 1) * (1 - levels[:, None]) < 1 - 1e-9) & weeks.any(axis=1)
    flags, material_flags = (
        np.column_stack([join_flags(masks | {"thin_tail": rows}, len(scopes)) for rows in thin])
        for masks in (raised, material)
    )
    notices = (
        *obligors.notices,
        *_short_notices(book.positions.entity[short]),
        *adjusted_notices(METHOD, outcomes.adjusted),
    )
    return Forecast(
        scopes,
        included,
        weeks.sum(axis=1),
        flags,
        share,
        material_flags,
        outcomes.by_row,
        moves.fridays,
        notices,
    )


def _select(scopes: Scopes, wanted: Scopes | None) -> Scopes:
    if wanted is None:
        return scopes
    wanted_kinds = np.flatnonzero(pd.Series(scopes.scope, dtype=object).isin(set(wanted.scope)))
    keys = zip(*(text[wanted_kinds] for text in scopes.columns().values()), strict=True)
    row = dict(zip(keys, wanted_kinds.tolist(), strict=True))
    return scopes.select(
        np.array([row[key] for key in zip(*wanted.columns().values(), strict=True)], dtype=np.int64)
    )


def _short_notices(entities: Labels) -> tuple[Notice, ...]:
    message = (
        f"Fewer than {FEWEST_WEEKS} weekly changes within `var.window_weeks`, so left out of CreditMetrics "
        f"VaR: {listed(entities)}. Add earlier quotes."
    )
    notice = Notice(METHOD, message, "warning", "insufficient_history", frozenset(entities))
    return (notice,) if len(entities) else ()
