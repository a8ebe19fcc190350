"""Self-contained HTML reports, made from the published tables alone."""

import datetime
from functools import cache

from cdsrisk.reports.page import render_page
from cdsrisk.reports.published import Published, Read
from cdsrisk.reports.sections import (
    backtest,
    baskets,
    bonds,
    contributions,
    counterparties,
    credit,
    curves,
    distribution,
    exposure,
    migration,
    premiums,
    quality,
    stress,
    summary,
    valuations,
    var,
)
from cdsrisk.reports.wording import day
from cdsrisk.settings import Settings

__all__ = ["render_backtest_report", "render_report"]

_DAY = (
    summary.section,
    var.section,
    contributions.section,
    distribution.section,
    stress.section,
    backtest.section,
    valuations.section,
    premiums.section,
    curves.section,
    migration.section,
    credit.section,
    exposure.section,
    bonds.section,
    counterparties.section,
    baskets.section,
    quality.section,
)
_BACKTEST = (summary.backtest_section, backtest.section, quality.section)


def render_report(read: Read, as_of: datetime.date, settings: Settings) -> str:
    """The day's report. `read` gives a table's rows for that day by the table's name."""
    data = Published(cache(read), as_of, settings)
    sections = [section(data) for section in _DAY]
    return render_page(f"CDS risk on {day(as_of)}", summary.subtitle(data), sections)


def render_backtest_report(read: Read, as_of: datetime.date, settings: Settings) -> str:
    """The report of a backtest that ends on `as_of`."""
    data = Published(cache(read), as_of, settings)
    sections = [section(data) for section in _BACKTEST]
    return render_page(f"VaR backtest to {day(as_of)}", backtest.window(data), sections)
