"""Curves, valuations, market VaR and the day's report."""

import datetime as dt

import numpy as np
from prefect import flow

from cdsrisk.market.history import History
from cdsrisk.measures.results import Results, combine
from cdsrisk.parallel import Mapper
from cdsrisk.schemas.risk import VAR
from cdsrisk.settings import Settings
from cdsrisk.tasks import figures
from cdsrisk.tasks.alerts import raise_alerts
from cdsrisk.tasks.cluster import over_dates
from cdsrisk.tasks.market import Market, load_market, scheduled_date
from cdsrisk.tasks.planning import Plan, plan_run
from cdsrisk.tasks.publishing import input_tables, publish_tables, validate_results, withdraw_dates
from cdsrisk.tasks.reporting import write_reports
from cdsrisk.tasks.run import Run, open_run, writing


@flow(name="cdsrisk-daily", flow_run_name="daily", persist_result=False)
def daily(workspace: str = ".", date: dt.date | None = None) -> dt.date:
    """Publish one date's market risk: `date`, else the scheduled slot's, else the last quoted."""
    with open_run(workspace, "daily") as run:
        slot = None if date else scheduled_date(run)
        with writing(run) as mapper:
            market = load_market(run)
            plan = plan_run(run, market, date, slot)
            publish_days(run, market, plan, mapper)
            write_reports(run.workspace, plan.as_of, plan.dates)
    return plan.date


def publish_days(run: Run, market: Market, plan: Plan, mapper: Mapper) -> None:
    undated = input_tables(market)
    computed = over_dates(daily_figures, market.history, plan.dates, run.workspace.settings, mapper)
    for as_of, results in zip(plan.dates, computed, strict=True):
        dated = validate_results(market, "daily", as_of, results)
        publish_tables(run, market, "daily", as_of, [*undated, *dated])
        undated = []
        if as_of in plan.alerted:
            raise_alerts(run.workspace, as_of, results)
    withdraw_dates(run, "daily", plan.withdrawn)


def daily_figures(history: History, as_of: np.datetime64, settings: Settings, mapper: Mapper) -> Results:
    book = figures.build_book(history, as_of, settings)
    values = figures.valuations(history, book, settings, mapper)
    var = figures.market_var(history, book, settings, mapper)
    stress = figures.stress_tests(history, book, settings, mapper)
    limits = figures.limit_use(var.tables[VAR], settings)
    return combine([values, var, stress, limits])
