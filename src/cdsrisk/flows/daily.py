"""Curves, valuations, market VaR and the day's report."""

import datetime as dt
from pathlib import Path

import numpy as np
from prefect import flow

from cdsrisk.market.history import History
from cdsrisk.measures.results import Results, combine
from cdsrisk.parallel import Mapper
from cdsrisk.schemas.risk import VAR
from cdsrisk.settings import Settings
from cdsrisk.tasks import figures
from cdsrisk.tasks.cluster import over_dates
from cdsrisk.tasks.deliveries import scheduled_date
from cdsrisk.tasks.market import Market, load_market
from cdsrisk.tasks.planning import Plan, plan_run
from cdsrisk.tasks.publishing import input_tables, publish_date, withdraw_dates
from cdsrisk.tasks.reporting import write_reports
from cdsrisk.tasks.run import Run, open_run, writing


@flow(name="cdsrisk-daily", flow_run_name="daily", persist_result=False)
def daily(
    workspace: str | Path = ".",
    date: dt.date | None = None,
    slot: dt.datetime | None = None,
    accept_loss: bool = False,
) -> dt.date:
    """Publish one date's market risk: `date`, else the scheduled slot's, else the last quoted.

    Prefect knows its own slot; another scheduler passes `slot`. `accept_loss` confirms a loss of history.
    """
    with open_run(workspace, "daily", accept_loss) as run:
        due = np.datetime64(date) if date else scheduled_date(run, slot)
        with writing(run) as mapper:
            market = load_market(run, [] if due is None else [due])
            plan = plan_run(run, market, due, scheduled=date is None and due is not None)
            publish_days(run, market, plan, mapper)
            withdraw_dates(run, market)
            write_reports(run.workspace, plan.as_of)
    return plan.date


def publish_days(run: Run, market: Market, plan: Plan, mapper: Mapper) -> None:
    undated = input_tables(market)
    for dates, compute in ((plan.dates, daily_figures), (plan.amended, stress_figures)):
        computed = over_dates(compute, market.history, dates, market.settings, mapper)
        for as_of, results in zip(dates, computed, strict=True):
            publish_date(run, market, plan, as_of, results, undated)
            undated = []


def daily_figures(history: History, as_of: np.datetime64, settings: Settings, mapper: Mapper) -> Results:
    book = figures.build_book(history, as_of, settings)
    values = figures.valuations(history, book, settings, mapper)
    indices = figures.index_values(history, as_of, settings)
    var = figures.market_var(history, book, settings, mapper)
    stress = figures.stress_tests(history, book, settings, mapper)
    pnl = figures.pnl_explain(history, book, settings)
    stakes = figures.find_stakes(history, book, settings)
    limits = figures.limit_use(var.tables[VAR], settings, stakes)
    return combine([values, indices, pnl, var, stress, figures.issuer_risk(stakes), limits])


def stress_figures(history: History, as_of: np.datetime64, settings: Settings, mapper: Mapper) -> Results:
    """The only daily figures that read quotes from before the VaR's window."""
    return figures.stress_tests(history, figures.build_book(history, as_of, settings), settings, mapper)
