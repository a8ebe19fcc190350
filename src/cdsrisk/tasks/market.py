"""Loading a workspace's inputs, and waiting for them."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import numpy as np
from prefect.context import FlowRunContext

from cdsrisk.arrays import Dates
from cdsrisk.errors import LateDataError
from cdsrisk.ingest import Ingested, ingest
from cdsrisk.market.calendar import business_date, local_day, quoted_date
from cdsrisk.market.history import History, build_history
from cdsrisk.schemas.inputs import INPUT_TABLES
from cdsrisk.settings.operations import Schedule
from cdsrisk.store.fingerprints import Fingerprints, fingerprints
from cdsrisk.store.upgrades import carry_over
from cdsrisk.store.workspace import Workspace, local_inputs, writer_lock
from cdsrisk.tasks.run import Run
from cdsrisk.tasks.step import logger, step, storage_step

# These change where and when a run happens, or reach the figures only through the validated rows.
_NO_BEARING: dict[str, Any] = {
    **dict.fromkeys(("alerts", "compute", "storage", "sources", "quality"), True),
    "schedule": set(Schedule.model_fields) - {"calendar", "holidays"},
}


@dataclass(frozen=True, eq=False)
class Market:
    ingested: Ingested
    history: History
    quoted: Dates
    """The dates that have a quote."""
    fingerprints: Fingerprints


@storage_step
def ingest_and_validate(workspace: Workspace) -> Ingested:
    settings = workspace.settings
    today = local_day(dt.datetime.now(dt.UTC), settings.schedule)
    ingested = ingest(local_inputs(workspace), workspace.state / "cache", settings, today)
    logger().info(
        "Read %d files: %d quotes and %d ratings accepted, %d rows quarantined.",
        len(ingested.files),
        len(ingested.inputs.quotes),
        len(ingested.inputs.ratings),
        len(ingested.quarantine),
    )
    return ingested


@step
def arrange_market(workspace: Workspace, ingested: Ingested) -> Market:
    inputs, settings = ingested.inputs, workspace.settings
    history = build_history(inputs, settings)
    quoted = history.dates[~np.isnan(history.spreads).all(axis=(1, 2))]
    logger().info("%d curves, quoted from %s to %s.", len(history.entity), quoted[0], quoted[-1])
    frames = {table.name: getattr(inputs, table.name) for table in INPUT_TABLES}
    bearing = settings.model_dump_json(exclude=_NO_BEARING, exclude_defaults=True)
    prints = fingerprints(frames, f"{inputs.currency} {inputs.lacks_positions} {bearing}")
    files = {file.label: file.sha256 for file in ingested.files}
    chosen = settings.model_dump(mode="json", exclude=_NO_BEARING, exclude_unset=True)
    if earlier := carry_over(workspace, frames, files, chosen, prints):
        logger().warning(
            "This is the first run since cdsrisk %s. The figures that it published stay as they are; "
            "`cdsrisk backfill` and `cdsrisk backtest` compute them with this version.",
            earlier,
        )
    return Market(ingested, history, quoted, prints)


def load_market(run: Run) -> Market:
    return arrange_market(run.workspace, ingest_and_validate(run.workspace))


def scheduled_date(run: Run) -> np.datetime64 | None:
    """The business date of this run's slot, once its quotes have come; None for a run on demand."""
    context = FlowRunContext.get()
    flow_run = context.flow_run if context else None
    if flow_run is None or flow_run.expected_start_time is None or flow_run.created is None:
        return None
    slot = flow_run.expected_start_time
    if not flow_run.auto_scheduled and abs(slot - flow_run.created) < dt.timedelta(minutes=1):
        return None
    schedule = run.workspace.settings.schedule
    due = business_date(slot, schedule)
    run.set_date(due)
    await_quotes.with_options(
        retries=schedule.late_retries,
        retry_delay_seconds=schedule.late_retry_seconds,
        retry_condition_fn=lambda _task, _run, state: isinstance(state.data, LateDataError),
    )(run.workspace, due)
    return due


@step
def await_quotes(workspace: Workspace, due: np.datetime64) -> None:
    """The workspace is free for other runs between looks."""
    with writer_lock(workspace):
        days = ingest_and_validate(workspace).inputs.quotes["date"].unique()
    quoted_date(np.sort(np.asarray(days).astype("datetime64[D]")), due)
