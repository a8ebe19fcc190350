"""Weekly premiums, matrices, CreditMetrics and credit VaR, exposures, and the rolling backtest."""

import datetime as dt

import numpy as np
from prefect import flow

from cdsrisk.book.notices import book_notices
from cdsrisk.market.history import History
from cdsrisk.measures.results import Results, combine
from cdsrisk.parallel import Mapper
from cdsrisk.schemas.risk import VAR
from cdsrisk.settings import Settings
from cdsrisk.tasks import figures
from cdsrisk.tasks.alerts import raise_alerts
from cdsrisk.tasks.backtests import extend_backtest, rolling_periods, summarise_backtest
from cdsrisk.tasks.cluster import over_dates
from cdsrisk.tasks.market import Market, load_market, scheduled_date
from cdsrisk.tasks.planning import Plan, plan_run
from cdsrisk.tasks.publishing import (
    average_weeks,
    input_tables,
    publish_tables,
    validate_results,
    withdraw_dates,
)
from cdsrisk.tasks.reporting import write_reports
from cdsrisk.tasks.run import Run, open_run, writing


@flow(name="cdsrisk-weekly", flow_run_name="weekly", persist_result=False)
def weekly(workspace: str = ".", date: dt.date | None = None) -> dt.date:
    """Publish one date's credit risk and backtest: `date`, else the slot's, else the last quoted."""
    with open_run(workspace, "weekly") as run:
        slot = None if date else scheduled_date(run)
        with writing(run) as mapper:
            market = load_market(run)
            plan = plan_run(run, market, date, slot)
            publish_weeks(run, market, plan, mapper)
            write_reports(run.workspace, plan.as_of, plan.dates)
    return plan.date


def publish_weeks(run: Run, market: Market, plan: Plan, mapper: Mapper) -> None:
    workspace, settings = run.workspace, run.workspace.settings
    if plan.dates:
        windows = [rolling_periods(workspace, market, as_of) for as_of in plan.dates]
        backtest = extend_backtest(run, market, windows, mapper)
        undated = [*input_tables(market), average_weeks(market, plan.latest), *backtest.replacements]
        computed = over_dates(weekly_figures, market.history, plan.dates, settings, mapper)
        for as_of, window, risk in zip(plan.dates, windows, computed, strict=True):
            observations = backtest.observations(window)
            results = combine([risk, summarise_backtest(observations, as_of, settings, "rolling")])
            dated = validate_results(market, "weekly", as_of, results)
            publish_tables(run, market, "weekly", as_of, [*undated, *dated])
            undated = []
            if as_of in plan.alerted:
                raise_alerts(workspace, as_of, results, observations)
    withdraw_dates(run, "weekly", plan.withdrawn)


def weekly_figures(history: History, as_of: np.datetime64, settings: Settings, mapper: Mapper) -> Results:
    book = figures.build_book(history, as_of, settings)
    var = figures.creditmetrics_var(history, book, settings, mapper)
    return combine(
        [
            Results(notices=tuple(book_notices(history, book, settings))),
            figures.migration_tables(history, as_of, settings),
            var,
            figures.limit_use(var.tables[VAR], settings),
            figures.credit_var(history, book, settings, mapper),
            figures.exposure_profiles(history, book, settings, mapper),
            figures.bond_spreads(history, book, settings, mapper),
            figures.counterparty_risk(history, book, settings, mapper),
            figures.basket_spreads(history, book, settings, mapper),
        ]
    )
