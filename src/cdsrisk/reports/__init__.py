"""Self-contained HTML reports, made from the published tables alone."""

import datetime
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from cdsrisk.reports.blocks import Section
from cdsrisk.reports.notices import backtest_notices, day_notices
from cdsrisk.reports.page import render_page
from cdsrisk.reports.published import Published, Read
from cdsrisk.reports.sections import (
    backtest,
    baskets,
    bonds,
    capital,
    contributions,
    counterparties,
    credit,
    curves,
    derivatives,
    distribution,
    exposure,
    indices,
    issuers,
    migration,
    pnl,
    premiums,
    quality,
    stress,
    summary,
    valuations,
    var,
)
from cdsrisk.reports.wording import day
from cdsrisk.schemas.notice import Notice
from cdsrisk.settings import Settings

__all__ = ["render_backtest_report", "render_report"]

_DAY = (
    summary.section,
    pnl.section,
    var.section,
    contributions.section,
    issuers.section,
    distribution.section,
    stress.section,
    backtest.section,
    valuations.section,
    indices.section,
    derivatives.section,
    premiums.section,
    curves.section,
    migration.section,
    credit.section,
    capital.section,
    exposure.section,
    bonds.section,
    counterparties.section,
    baskets.section,
)
_BACKTEST = (summary.backtest_section, backtest.section)


def render_report(read: Read, as_of: datetime.date, settings: Settings) -> str:
    """The day's report. `read` gives a table's rows for that day by the table's name."""
    data = Published(cache(read), as_of, settings)
    return _page(f"CDS risk on {day(as_of)}", summary.subtitle(data), _DAY, data, day_notices(data))


def render_backtest_report(read: Read, as_of: datetime.date, settings: Settings) -> str:
    """The report of a backtest that ends on `as_of`."""
    data = Published(cache(read), as_of, settings)
    title = f"VaR backtest to {day(as_of)}"
    return _page(title, backtest.window(data), _BACKTEST, data, backtest_notices(data))


def _page(
    title: str,
    subtitle: str,
    makers: Sequence[Callable[[Published], Section | None]],
    data: Published,
    notices: Sequence[Notice],
) -> str:
    # The quotes are millions of rows, which Arrow decodes while Python makes the other sections.
    with ThreadPoolExecutor(1) as pool:
        pool.submit(data.read, "quotes")
        sections = [section for make in makers if (section := make(data))]
    sections.append(quality.section(data))
    return render_page(title, subtitle, sections, [n for n in notices if n.severity == "info"])
