"""Weekly premiums, matrices, CreditMetrics and credit VaR, exposures, and the rolling backtest."""

import datetime as dt
from itertools import zip_longest
from pathlib import Path

import numpy as np
from prefect import flow

from cdsrisk.book.notices import book_notices
from cdsrisk.market.history import History
from cdsrisk.measures.results import Results, combine
from cdsrisk.parallel import Mapper
from cdsrisk.schemas.risk import VAR
from cdsrisk.settings import Settings
from cdsrisk.tasks import figures
from cdsrisk.tasks.alerts import exceedances_of_week
from cdsrisk.tasks.backtests import extend_backtest, rolling_periods, summarise_backtest
from cdsrisk.tasks.cluster import over_dates
from cdsrisk.tasks.deliveries import scheduled_date
from cdsrisk.tasks.market import Market, load_market
from cdsrisk.tasks.planning import Plan, plan_run
from cdsrisk.tasks.publishing import input_tables, premium_tables, publish_date, withdraw_dates
from cdsrisk.tasks.reporting import write_reports
from cdsrisk.tasks.run import Run, open_run, writing


@flow(name="cdsrisk-weekly", flow_run_name="weekly", persist_result=False)
def weekly(
    workspace: str | Path = ".",
    date: dt.date | None = None,
    slot: dt.datetime | None = None,
    accept_loss: bool = False,
) -> dt.date:
    """Publish one date's credit risk and backtest: `date`, else the slot's, else the last quoted.

    Prefect knows its own slot; another scheduler passes `slot`. `accept_loss` confirms a loss of history.
    """
    with open_run(workspace, "weekly", accept_loss) as run:
        due = np.datetime64(date) if date else scheduled_date(run, slot)
        with writing(run) as mapper:
            market = load_market(run, [] if due is None else [due])
            plan = plan_run(run, market, due, scheduled=date is None and due is not None)
            publish_weeks(run, market, plan, mapper)
            withdraw_dates(run, market)
            write_reports(run.workspace, plan.as_of)
    return plan.date


def publish_weeks(run: Run, market: Market, plan: Plan, mapper: Mapper) -> None:
    workspace, settings, dates = run.workspace, market.settings, [*plan.dates, *plan.amended]
    if not dates:
        return
    windows = [rolling_periods(workspace, market, as_of) for as_of in dates]
    backtest = extend_backtest(run, market, windows, mapper)
    undated = [
        *input_tables(market),
        *premium_tables(workspace, market, plan.latest),
        *backtest.changes,
    ]
    news = [backtest.news]
    computed = over_dates(weekly_figures, market.history, plan.dates, settings, mapper)
    # Of an amended date, only the backtest's summary reaches back to the correction.
    for as_of, window, risk in zip_longest(dates, windows, computed):
        observations = backtest.observations(window)
        summary = summarise_backtest(observations, as_of, settings, "rolling")
        results = combine([risk or Results(), summary, figures.desk_tests(observations, as_of, settings)])
        if as_of in plan.alerted:
            news.append(exceedances_of_week(as_of, observations))
        publish_date(run, market, plan, as_of, results, undated, news)
        undated, news = [], []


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
            figures.capital_charges(history, book, settings),
        ]
    )
