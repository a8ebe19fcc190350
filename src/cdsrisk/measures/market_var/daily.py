"""The day's market VaR, with its distributions, its contributions and its change."""

from collections.abc import Iterable, Iterator
from typing import TypeAlias

import numpy as np
import pandas as pd

from cdsrisk.arrays import Labels
from cdsrisk.book.holdings import Book
from cdsrisk.market.history import History
from cdsrisk.measures.market_var.change import change_rows
from cdsrisk.measures.market_var.estimate import Estimate, estimates
from cdsrisk.measures.market_var.peers import FEWEST_CHANGES
from cdsrisk.measures.market_var.tables import (
    contribution_rows,
    distribution_rows,
    factor_rows,
    proxy_rows,
    var_rows,
)
from cdsrisk.measures.results import Results
from cdsrisk.parallel import ALL_CORES, Mapper
from cdsrisk.schemas.attribution import PROXIES, VAR_CHANGES, VAR_CONTRIBUTIONS, VAR_FACTORS
from cdsrisk.schemas.notice import Notice, listed
from cdsrisk.schemas.risk import PNL_DISTRIBUTIONS, VAR
from cdsrisk.schemas.table import Table
from cdsrisk.settings import Settings
from cdsrisk.settings.var import Var

_TABLES = (VAR, PNL_DISTRIBUTIONS, VAR_CONTRIBUTIONS, VAR_FACTORS, VAR_CHANGES, PROXIES)
_Lacks: TypeAlias = tuple[Labels, Labels, Labels, Labels]
"""The entities that are left out, borrow all their history, borrow some days, and have adjusted scenarios."""


def market_var(history: History, book: Book, settings: Settings, mapper: Mapper = ALL_CORES) -> Results:
    options = settings.var
    if not options.daily_methods or not len(book.positions):
        cause = "no position is held" if options.daily_methods else "`var.methods` names no daily method"
        notice = Notice(VAR.name, f"There is no market VaR, because {cause}.")
        return Results({table: table.empty() for table in _TABLES}, (notice,))
    detail = len(book.positions) <= options.detail_limit
    frames: dict[Table, list[pd.DataFrame]] = {table: [] for table in _TABLES}
    lacks: list[_Lacks] = []
    for estimate in estimates(history, book, settings, options.daily_methods, options.horizons, mapper):
        frames[VAR].append(var_rows(estimate))
        frames[PNL_DISTRIBUTIONS].append(distribution_rows(estimate, detail))
        frames[VAR_CONTRIBUTIONS].append(contribution_rows(estimate, book))
        frames[VAR_FACTORS].append(factor_rows(estimate))
        if estimate.name == options.headline_method:
            frames[PROXIES].append(proxy_rows(estimate, history, book))
            lacks.append(_lacks(estimate, book))
    frames[VAR_CHANGES].append(change_rows(history, book, pd.concat(frames[VAR]), settings, mapper))
    tables = {table: dated(table, rows, book.as_of) for table, rows in frames.items()}
    return Results(tables, tuple(_notices(lacks, options)))


def dated(table: Table, frames: Iterable[pd.DataFrame], as_of: np.datetime64) -> pd.DataFrame:
    """The frames as one, in the table's declared form."""
    filled = [frame for frame in frames if len(frame)]
    return (
        table.conform(pd.concat(filled, ignore_index=True).assign(as_of=as_of)) if filled else table.empty()
    )


def _notices(headline: list[_Lacks], options: Var) -> Iterator[Notice]:
    """Each cause once, whichever horizons it touches."""
    left_out, short, gapped, adjusted = (
        frozenset[str]().union(*names) for names in zip(*headline, strict=True)
    )
    lack = f"Fewer than {FEWEST_CHANGES} changes in the window, or no move at all"
    if left_out:
        remedy = "No peer has enough to lend" if options.proxies else "`var.proxies` is off"
        message = f"{lack}, so left out of VaR: {listed(left_out)}. {remedy}. Add earlier quotes."
        yield Notice(VAR.name, message, "warning", "insufficient_history", left_out)
    if short:
        message = f"{lack}, so VaR uses their peers' shocks: {listed(short)}. See `proxies`."
        yield Notice(VAR.name, message, "warning", "insufficient_history", short)
    if gapped - short:
        message = (
            "In the VaR of books and totals, peers' shocks fill the gaps in the history of: "
            f"{listed(gapped - short)}. If those days are holidays, add their calendar to `var.holidays`."
        )
        yield Notice(VAR.name, message, cause="proxied")
    if adjusted:
        message = (
            f"In some scenarios of `{options.headline_method}`, no non-negative hazard rate fits the shocked "
            f"curve, and `market.negative_hazard` applies: {listed(adjusted)}."
        )
        yield Notice(VAR.name, message, cause="adjusted_scenarios")


def _lacks(estimate: Estimate, book: Book) -> _Lacks:
    window, held = estimate.window, np.isin(np.arange(len(book.curves)), book.positions.curve)
    return (
        book.entity[~window.covered & held],
        book.entity[window.short & window.covered],
        book.entity[~window.short & window.borrowed.any(axis=1)],
        book.positions.entity[estimate.simulation.adjusted > 0],
    )
