"""One-week CreditMetrics VaR for each scope of a book: weekly spread moves with migrations and defaults."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Dates, Floats, Ints, Labels, repeated
from cdsrisk.book.holdings import Book
from cdsrisk.book.look_through import look_through
from cdsrisk.book.scopes import Scopes, Shares, build_scopes
from cdsrisk.market.history import History
from cdsrisk.measures.credit_var.flags import WeeklyFlags, adjusted_notices, rating_flags, weekly_flags
from cdsrisk.measures.credit_var.obligors import Obligors, find_obligors
from cdsrisk.measures.credit_var.pools import find_pools
from cdsrisk.measures.credit_var.weekly_moves import FEWEST_WEEKS, factor_moves, weekly_moves
from cdsrisk.measures.credit_var.weekly_outcomes import Holdings, weekly_outcomes
from cdsrisk.measures.credit_var.weekly_var import Method, Outcome
from cdsrisk.parallel import SERIAL, Mapper
from cdsrisk.ratings.generator import HORIZON_YEARS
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
    flagged: WeeklyFlags
    outcomes: dict[int, Outcome] = field(default_factory=dict)
    """For each row that has figures."""
    fridays: Dates = field(default_factory=lambda: np.array([], dtype="datetime64[D]"))
    notices: tuple[Notice, ...] = ()

    @property
    def flags(self) -> Labels:
        return self.flagged.flags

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
    levels, legs = np.array(settings.var.confidence), look_through(history, book, settings)
    if not legs.positions.priced.any():
        return _nothing(book, wanted, levels)
    obligors = find_obligors(history, legs, settings, as_paper=True)
    moves, parent, counted = weekly_moves(history, book, settings), obligors.parent, obligors.status == "ok"
    status = book.positions.status.copy()
    status[parent] = obligors.status
    status[parent[counted]] = "ok"
    short = (status == "ok") & (moves.weeks.sum(axis=1) < FEWEST_WEEKS)
    status[short] = "insufficient_history"
    scopes, included = _select(build_scopes(book, status), wanted), status == "ok"
    left_out = obligors.by_position(np.abs(legs.positions.notional) * ~counted, len(status))
    scopes = replace(scopes, excluded_notional=scopes.excluded_notional + scopes.add(left_out))

    weeks, weekly = scopes.any(moves.weeks), obligors.matrix.over(HORIZON_YEARS[HORIZON])
    options, seed = settings.creditmetrics, settings.credit.seed
    method = Method(obligors.matrix.states, weekly, levels, options, seed, explain)
    leg_ratios = moves.ratios if legs is book else weekly_moves(history, legs, settings).ratios
    shocks, held_still = factor_moves(book, moves.fridays, settings)
    pools = find_pools(history, book, legs, settings)
    holdings = Holdings(book, obligors, included, moves.ratios, shocks, leg_ratios, pools)
    outcomes = weekly_outcomes(holdings, scopes.weights, weeks, method, mapper)

    own = {"adjusted_scenarios": outcomes.adjusted > 0, "held_still": held_still}
    shares = {**_of_legs(obligors, len(status)), **own, "roll": moves.rolled}
    flagged = weekly_flags(scopes, shares, outcomes.risk, weeks, moves.borrowed, levels)
    notices = (
        *obligors.notices,
        *_short_notices(book.positions.entity[short]),
        *adjusted_notices(METHOD, outcomes.adjusted),
    )
    return Forecast(scopes, included, weeks.sum(axis=1), flagged, outcomes.by_row, moves.fridays, notices)


def _nothing(book: Book, wanted: Scopes | None, levels: Floats) -> Forecast:
    scopes = _select(build_scopes(book, repeated("no_quotes", len(book.positions))), wanted)
    blank, included = (
        repeated("", (len(scopes), len(levels))),
        np.zeros(len(book.positions), bool),
    )
    flagged = WeeklyFlags(blank, blank, np.full(len(scopes), np.nan))
    return Forecast(scopes, included, np.zeros(len(scopes), dtype=np.int64), flagged)


def _of_legs(obligors: Obligors, positions: int) -> Shares:
    """Each position's share of its legs' flags, by their notional."""
    gross, flagged = (
        np.abs(obligors.legs.positions.notional),
        {**obligors.legs.flagged, **rating_flags(obligors)},
    )
    whole = np.maximum(obligors.by_position(gross, positions), np.finfo(float).tiny)
    return {flag: obligors.by_position(gross * share, positions) / whole for flag, share in flagged.items()}


def _select(scopes: Scopes, wanted: Scopes | None) -> Scopes:
    if wanted is None:
        return scopes
    rows = np.flatnonzero(pd.Series(scopes.scope, dtype=object).isin(set(wanted.scope)))
    known = dict(
        zip(zip(*(text[rows] for text in scopes.columns().values()), strict=True), rows, strict=True)
    )
    keys = zip(*wanted.columns().values(), strict=True)
    return scopes.select(np.array([known[key] for key in keys], dtype=np.int64))


def _short_notices(entities: Labels) -> tuple[Notice, ...]:
    message = (
        f"Fewer than {FEWEST_WEEKS} weekly changes within `var.window_weeks`, so left out of CreditMetrics "
        f"VaR: {listed(entities)}. Add earlier quotes."
    )
    notice = Notice(METHOD, message, "warning", "insufficient_history", frozenset(entities))
    return (notice,) if len(entities) else ()
