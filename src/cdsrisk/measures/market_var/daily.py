"""The day's market VaR, with its distributions, its contributions and its change."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from cdsrisk.book.holdings import Book
from cdsrisk.market.history import History
from cdsrisk.measures.market_var.change import change_rows
from cdsrisk.measures.market_var.estimate import Estimate, estimates
from cdsrisk.measures.market_var.peers import FEWEST_CHANGES
from cdsrisk.measures.market_var.tables import contribution_rows, distribution_rows, proxy_rows, var_rows
from cdsrisk.measures.results import Results
from cdsrisk.parallel import ALL_CORES, Mapper
from cdsrisk.schemas.attribution import PROXIES, VAR_CHANGES, VAR_CONTRIBUTIONS
from cdsrisk.schemas.notice import Notice
from cdsrisk.schemas.risk import PNL_DISTRIBUTIONS, VAR
from cdsrisk.schemas.table import Table
from cdsrisk.settings import Settings
from cdsrisk.settings.var import Var

_TABLES = (VAR, PNL_DISTRIBUTIONS, VAR_CONTRIBUTIONS, VAR_CHANGES, PROXIES)
_MOST_NAMED = 8


def market_var(history: History, book: Book, settings: Settings, mapper: Mapper = ALL_CORES) -> Results:
    options = settings.var
    if not options.daily_methods or not len(book.positions):
        cause = "no position is held" if options.daily_methods else "`var.methods` names no daily method"
        notice = Notice(VAR.name, f"There is no market VaR, because {cause}.")
        return Results({table: table.empty() for table in _TABLES}, (notice,))
    detail = len(book.positions) <= options.detail_limit
    frames: dict[Table, list[pd.DataFrame]] = {table: [] for table in _TABLES}
    notices: list[Notice] = []
    for estimate in estimates(history, book, settings, options.daily_methods, options.horizons, mapper):
        frames[VAR].append(var_rows(estimate))
        frames[PNL_DISTRIBUTIONS].append(distribution_rows(estimate, detail))
        frames[VAR_CONTRIBUTIONS].append(contribution_rows(estimate, book))
        if estimate.name == options.headline_method:
            frames[PROXIES].append(proxy_rows(estimate, history, book))
            notices += _notices(estimate, book, options)
    frames[VAR_CHANGES].append(change_rows(history, book, pd.concat(frames[VAR]), settings, mapper))
    return Results({table: dated(table, rows, book.as_of) for table, rows in frames.items()}, tuple(notices))


def dated(table: Table, frames: Iterable[pd.DataFrame], as_of: np.datetime64) -> pd.DataFrame:
    """The frames as one, in the table's declared form."""
    filled = [frame for frame in frames if len(frame)]
    return (
        table.conform(pd.concat(filled, ignore_index=True).assign(as_of=as_of)) if filled else table.empty()
    )


def _notices(estimate: Estimate, book: Book, options: Var) -> Iterator[Notice]:
    window, horizon = estimate.window, estimate.horizon
    lack = f"Fewer than {FEWEST_CHANGES} changes in the window, or no move at all"
    if len(names := book.entity[~window.covered]):
        remedy = "No peer has enough to lend" if options.proxies else "`var.proxies` is off"
        message = f"{lack}, so left out of the {horizon} VaR: {_listed(names)}. {remedy}. Add earlier quotes."
        yield Notice(VAR.name, message, "warning")
    if len(names := book.entity[window.short & window.covered]):
        message = f"{lack}, so the {horizon} VaR uses their peers' shocks: {_listed(names)}. See `proxies`."
        yield Notice(VAR.name, message, "warning")
    if len(names := book.entity[~window.short & window.borrowed.any(axis=1)]):
        message = (
            f"In the {horizon} VaR of books and totals, peers' shocks fill the gaps in the history of: "
            f"{_listed(names)}. If those days are holidays, add their calendar to `var.holidays`."
        )
        yield Notice(VAR.name, message)
    if count := estimate.simulation.adjusted_count:
        names = book.positions.entity[estimate.simulation.adjusted]
        message = (
            f"In {count:,} position scenarios of `{estimate.name}` at {horizon}, no non-negative hazard rate "
            f"fits the shocked curve, and `market.negative_hazard` applies: {_listed(names)}."
        )
        yield Notice(VAR.name, message)


def _listed(names: Iterable[str]) -> str:
    distinct = sorted(set(names))
    more = len(distinct) - _MOST_NAMED
    return ", ".join(distinct[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
