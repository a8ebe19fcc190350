"""A scheduled run's business date, and the wait for its quotes."""

import datetime as dt

import numpy as np
from prefect.context import FlowRunContext

from cdsrisk.errors import LateDataError
from cdsrisk.ingest import Ingested
from cdsrisk.market.calendar import business_date, quoted_date
from cdsrisk.market.closes import is_holiday
from cdsrisk.schemas.notice import listed
from cdsrisk.settings import Settings
from cdsrisk.store.runs import published
from cdsrisk.store.workspace import Workspace, writer_lock
from cdsrisk.tasks.alerts import send_alert
from cdsrisk.tasks.market import ingest_and_validate, quoted_days
from cdsrisk.tasks.run import Run
from cdsrisk.tasks.step import logger, step

_USUAL_DAYS = 10


class _NearlyWholeError(LateDataError):
    """Worth waiting for, but no reason to go without the day's figures."""


def scheduled_date(run: Run, slot: dt.datetime | None) -> np.datetime64 | None:
    """The business date of the slot, or of Prefect's, once its quotes have come; None for a run on demand."""
    slot = slot or _prefect_slot()
    if slot is None:
        return None
    workspace, schedule = run.workspace, run.workspace.settings.schedule
    due = business_date(slot, schedule)
    run.set_date(due)
    run.patient = True
    try:
        step(
            await_quotes,
            retries=schedule.late_retries,
            retry_delay_seconds=schedule.late_retry_seconds,
            retry_condition_fn=lambda _task, _run, state: isinstance(state.data, LateDataError),
        )(workspace, due)
    except _NearlyWholeError as error:
        text = f"{error} The date is published without them, and restated when they come."
        logger().warning(text)
        details = {"flow": run.attempt.flow, "as_of": str(due)}
        send_alert(workspace.settings.alerts, str(workspace.root), "late-data", text, details)
    return due


def await_quotes(workspace: Workspace, due: np.datetime64) -> None:
    """The workspace is free for other runs between looks."""
    with writer_lock(workspace, patient=True):
        ingested = ingest_and_validate(workspace, [due])
        quoted_date(quoted_days(ingested), due)
        if due not in published(workspace.tables, "daily"):
            require_whole_delivery(ingested, due, workspace.settings)


def require_whole_delivery(ingested: Ingested, due: np.datetime64, settings: Settings) -> None:
    """Where some names are missing on most days, only a day that is thinner than most is waited for."""
    counts = ingested.days.set_index("date")[["entities", "rows"]]
    earlier = counts[counts.index < due].tail(_USUAL_DAYS)
    if earlier.empty or due not in counts.index:
        return
    today, usual = counts.loc[due], earlier.quantile(0.5, interpolation="lower")
    events = ingested.others.credit_events
    absent = set(ingested.missing(due))
    missing = absent - set(events.loc[events["event_date"] <= due, "entity"])
    if (today >= earlier.quantile(0.25, interpolation="lower")).all() or (absent and not missing):
        return
    text = (
        f"The delivery for {due} has {today['rows']:,} quotes of {today['entities']:,} names, where "
        f"{usual['rows']:,} of {usual['entities']:,} are usual."
    ) + (f" Missing: {listed(missing)}." if missing else "")
    # On one market's holiday, only the others deliver.
    if (today / usual).min() >= settings.schedule.min_delivered or is_holiday(np.array([due]), settings)[0]:
        raise _NearlyWholeError(text)
    raise LateDataError(
        f"{text} Add the rest, and the next scheduled run makes up the date; or publish it as it is with "
        f"`cdsrisk run --date {due}`."
    )


def _prefect_slot() -> dt.datetime | None:
    context = FlowRunContext.get()
    flow_run = context.flow_run if context else None
    if flow_run is None or flow_run.expected_start_time is None or flow_run.created is None:
        return None
    slot: dt.datetime = flow_run.expected_start_time
    return (
        slot if flow_run.auto_scheduled or abs(slot - flow_run.created) >= dt.timedelta(minutes=1) else None
    )
