"""A Great Expectations project in the workspace: every table's suite, its latest result, and Data Docs."""

import datetime as dt
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import great_expectations as gx
import pandas as pd
from great_expectations.data_context.types.base import ProgressBarsConfig

from cdsrisk.ingest.frames import plain_text
from cdsrisk.ingest.workspace import ingest_files, suites_folder
from cdsrisk.market.calendar import local_day
from cdsrisk.quality.expectations import LOCK, parsed_suite, suite_of
from cdsrisk.quality.user_suites import user_suites
from cdsrisk.schemas.catalog import DATED_TABLES
from cdsrisk.schemas.inputs import INPUT_TABLES, QUOTES
from cdsrisk.schemas.table import Table
from cdsrisk.store.workspace import Workspace


def write_data_docs(workspace: Workspace) -> Path:
    """Writes the folder `gx`, or renews our part of it. Gives the first page."""
    latest, own = dict(_latest_rows(workspace)), user_suites(suites_folder(workspace))
    with LOCK:
        context: Any = gx.get_context(mode="file", project_root_dir=workspace.root)
        context.variables.progress_bars = ProgressBarsConfig(globally=False)
        source = context.data_sources.add_or_update_pandas("cdsrisk")
        for table, rows in latest.items():
            batches = source.add_dataframe_asset(table.name).add_batch_definition_whole_dataframe("latest")
            suites = [suite_of(table)]
            if user := own.get(table.name):
                suites.append(parsed_suite(user.text, user.label))
                suites[-1].name = f"workspace.{table.name}"
            for suite in map(context.suites.add_or_update, suites):
                definition = gx.ValidationDefinition(name=suite.name, data=batches, suite=suite)
                context.validation_definitions.add_or_update(definition).run(
                    batch_parameters={"dataframe": plain_text(rows)}, run_id=gx.RunIdentifier("cdsrisk")
                )
        context.build_data_docs()
    return workspace.root / "gx/uncommitted/data_docs/local_site/index.html"


def _latest_rows(workspace: Workspace) -> Iterator[tuple[Table, pd.DataFrame]]:
    """Of each table that has any: the accepted inputs, a month of quotes, and the last published results."""
    ingested = ingest_files(workspace, local_day(dt.datetime.now(dt.UTC), workspace.settings.schedule))
    yield QUOTES, [part for part in ingested.parts if part.table is QUOTES][-1].load()
    for table in INPUT_TABLES:
        if len(rows := getattr(ingested.others, table.name)):
            yield table, rows
    for table in DATED_TABLES:
        dated = [part for part in workspace.tables.parts(table) if part[0].isdigit()]
        if dated and len(rows := workspace.tables.read(table, dated[-1:])):
            yield table, rows
