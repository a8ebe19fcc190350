"""A workspace's inputs: its queries, its files and its suites."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cdsrisk.ingest.databases import Clock, Query, fetch
from cdsrisk.ingest.pipeline import Ingested, ingest, last_delivered
from cdsrisk.market.calendar import business_date, local_day
from cdsrisk.store.workspace import Workspace, local_inputs


def suites_folder(workspace: Workspace) -> Path:
    return workspace.root / "expectations"


def ingest_workspace(workspace: Workspace, dates: Sequence[np.datetime64] = ()) -> Ingested:
    """For a run of those dates; by default, of the last quoted. The caller holds the writer's lock."""
    settings, now = workspace.settings, dt.datetime.now(dt.UTC)
    schedule = settings.schedule
    clock = Clock(local_day(now, schedule), business_date(now, schedule), schedule.catch_up_days)
    queries = [Query(source, workspace.inputs) for source in settings.sources if source.query]
    asked = [day.astype("datetime64[D]") for day in dates]
    # Without a date, the quotes decide which date the other queries are for.
    later = [query for query in queries if not asked and query.kind != "quotes"]
    for query in queries:
        if query not in later:
            fetch(query, asked or [clock.business_date], bool(asked), clock)
    if later:
        last = last_delivered(*_folders(workspace), settings, clock.today, suites_folder(workspace))
        for query in later:
            fetch(query, [last], False, clock)
    return ingest_files(workspace, clock.today)


def ingest_files(workspace: Workspace, today: np.datetime64) -> Ingested:
    return ingest(*_folders(workspace), workspace.settings, today, suites_folder(workspace))


def _folders(workspace: Workspace) -> tuple[Path, Path]:
    return local_inputs(workspace), workspace.state / "cache"
