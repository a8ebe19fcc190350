"""One-week CreditMetrics VaR for each scope of a book: weekly spread moves with migrations and defaults."""

from dataclasses import dataclass, field

import numpy as np

from cdsrisk.arrays import Bools, Dates, Floats, Ints, Labels
from cdsrisk.book.holdings import Book
from cdsrisk.book.scopes import Scopes, build_scopes
from cdsrisk.market.history import History
from cdsrisk.measures.credit_var.flags import adjusted_notices, scope_flags
from cdsrisk.measures.credit_var.obligors import find_obligors
from cdsrisk.measures.credit_var.weekly_moves import FEWEST_WEEKS, weekly_moves
from cdsrisk.measures.credit_var.weekly_outcomes import weekly_outcomes
from cdsrisk.measures.credit_var.weekly_var import Method, Outcome
from cdsrisk.parallel import SERIAL, Mapper
from cdsrisk.ratings.generator import HORIZON_YEARS
from cdsrisk.schemas.flags import with_flag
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
    if not book.positions.priced.any():
        scopes = _select(build_scopes(book), wanted)
        flags = np.full((len(scopes), len(levels)), "", dtype=object)
        return Forecast(scopes, book.positions.priced, np.zeros(len(scopes), dtype=np.int64), flags)
    obligors = find_obligors(history, book, settings, as_paper=True)
    moves = weekly_moves(history, book, settings)
    short = (obligors.status == "ok") & (moves.weeks.sum(axis=1) < FEWEST_WEEKS)
    status = np.where(short, "insufficient_history", obligors.status)
    scopes, included = _select(build_scopes(book, status), wanted), status == "ok"

    weeks = scopes.add(moves.weeks.astype(float)) > 0
    weekly = obligors.matrix.over(HORIZON_YEARS[HORIZON])
    method = Method(
        obligors.matrix.states, weekly, levels, settings.creditmetrics, settings.credit.seed, explain
    )
    outcomes, adjusted = weekly_outcomes(
        book, obligors, included, moves.ratios, scopes.weights, weeks, method, mapper
    )

    flags = scope_flags(scopes, obligors, adjusted)
    flags = _flagged(flags, "proxied", (weeks * scopes.add(moves.borrowed.astype(float))).sum(axis=1) > 0)
    # The allowance keeps rounding from deciding a tie, such as 99 weeks at 99%.
    thin = (weeks.sum(axis=1)[:, None] + 1) * (1 - levels) < 1 - 1e-9
    flags = np.column_stack([_flagged(flags, "thin_tail", column & weeks.any(axis=1)) for column in thin.T])
    notices = (
        *obligors.notices,
        *_short_notices(book.positions.entity[short]),
        *adjusted_notices(METHOD, adjusted),
    )
    return Forecast(scopes, included, weeks.sum(axis=1), flags, outcomes, moves.fridays, notices)


def _select(scopes: Scopes, wanted: Scopes | None) -> Scopes:
    if wanted is None:
        return scopes
    row = {key: number for number, key in enumerate(zip(*scopes.columns().values(), strict=True))}
    keys = zip(*wanted.columns().values(), strict=True)
    return scopes.select(np.array([row[key] for key in keys], dtype=np.int64))


def _flagged(flags: Labels, flag: str, rows: Bools) -> Labels:
    flags = flags.copy()
    flags[rows] = [with_flag(text, flag) for text in flags[rows]]
    return flags


def _short_notices(entities: Labels) -> tuple[Notice, ...]:
    message = (
        f"Fewer than {FEWEST_WEEKS} weekly changes within `var.window_weeks`, so left out of CreditMetrics "
        f"VaR: {listed(entities)}. Add earlier quotes."
    )
    notice = Notice(METHOD, message, "warning", "insufficient_history", frozenset(entities))
    return (notice,) if len(entities) else ()
