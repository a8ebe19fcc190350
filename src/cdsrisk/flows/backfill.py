"""The daily and weekly flows over a range of dates."""

import datetime as dt
from pathlib import Path

import numpy as np
from prefect import flow

from cdsrisk.flows.daily import publish_days
from cdsrisk.flows.weekly import publish_weeks
from cdsrisk.market.calendar import quoted_range, week_ends, weekdays_between
from cdsrisk.tasks.market import load_market
from cdsrisk.tasks.planning import plan_backfill
from cdsrisk.tasks.publishing import withdraw_dates
from cdsrisk.tasks.reporting import write_reports
from cdsrisk.tasks.run import open_run, writing


@flow(name="cdsrisk-backfill", flow_run_name="backfill {start} to {end}", persist_result=False)
def backfill(start: dt.date, end: dt.date, workspace: str | Path = ".", accept_loss: bool = False) -> dt.date:
    """Publish daily figures for each quoted date of the range, and weekly ones for each week's last.

    Dates that are published and up to date are skipped, so a backfill resumes where it stopped.
    """
    with open_run(workspace, "backfill", accept_loss) as run, writing(run) as mapper:
        market = load_market(run, weekdays_between(start, end))
        dates = quoted_range(market.quoted, np.datetime64(start), np.datetime64(end))
        days = plan_backfill(run, market, "daily", dates)
        publish_days(run, market, days, mapper)
        weeks = plan_backfill(run, market, "weekly", week_ends(dates))
        publish_weeks(run, market, weeks, mapper)
        withdraw_dates(run, market)
        write_reports(run.workspace, days.as_of)
    return days.date
