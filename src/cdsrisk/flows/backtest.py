"""An out-of-sample backtest in one pass over history."""

import datetime as dt
from pathlib import Path

from prefect import flow

from cdsrisk.tasks.backtests import extend_backtest, range_periods, summarise_backtest
from cdsrisk.tasks.market import load_market
from cdsrisk.tasks.planning import plan_backtest
from cdsrisk.tasks.publishing import input_tables, publish_date, withdraw_dates
from cdsrisk.tasks.reporting import write_backtest_report
from cdsrisk.tasks.run import open_run, writing


@flow(name="cdsrisk-backtest", flow_run_name="backtest", persist_result=False)
def backtest(
    workspace: str | Path = ".",
    start: dt.date | None = None,
    end: dt.date | None = None,
    accept_loss: bool = False,
) -> dt.date:
    """Test every period from `start` to `end`, by default all of history."""
    with open_run(workspace, "backtest", accept_loss) as run, writing(run) as mapper:
        market = load_market(run)
        plan = plan_backtest(run, market, start, end)
        periods = range_periods(run.workspace, market, start, plan.as_of)
        tested = extend_backtest(run, market, [periods], mapper)
        summary = summarise_backtest(
            tested.observations(periods), plan.as_of, run.workspace.settings, "range"
        )
        undated = [*input_tables(market), *tested.changes]
        publish_date(run, market, plan, plan.as_of, summary, undated, [tested.news])
        withdraw_dates(run, market)
        write_backtest_report(run.workspace, plan.as_of)
    return plan.date
