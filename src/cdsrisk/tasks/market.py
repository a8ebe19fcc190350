"""Loading a workspace's inputs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cdsrisk.arrays import Dates
from cdsrisk.ingest import Ingested, ingest_workspace
from cdsrisk.market.history import History
from cdsrisk.schemas.inputs import QUOTES
from cdsrisk.settings import Settings
from cdsrisk.settings.operations import Schedule
from cdsrisk.store.fingerprints import Fingerprint, Fingerprints, Quoted, fingerprints, reach_of
from cdsrisk.store.history import OTHER_INPUTS, history_of
from cdsrisk.store.upgrades import carry_over
from cdsrisk.store.workspace import Workspace
from cdsrisk.tasks.losses import refuse_losses
from cdsrisk.tasks.run import Run
from cdsrisk.tasks.step import logger, storage_step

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
    settings: Settings

    def fingerprint(self, flow: str, as_of: np.datetime64, since: np.datetime64 | None = None) -> Fingerprint:
        return self.fingerprints.on(as_of, reach_of(flow, self.settings), since)


def load_market(run: Run, dates: Sequence[np.datetime64] = ()) -> Market:
    """`dates` are those asked for, which a source that is queried by date needs to know."""
    return arrange_market(run, ingest_and_validate(run.workspace, dates))


@storage_step
def ingest_and_validate(workspace: Workspace, dates: Sequence[np.datetime64]) -> Ingested:
    ingested = ingest_workspace(workspace, dates)
    logger().info(
        "Read %d files: %d rows accepted, %d quarantined.",
        len(ingested.files),
        sum(file.accepted for file in ingested.files),
        sum(file.quarantined for file in ingested.files),
    )
    return ingested


@storage_step
def arrange_market(run: Run, ingested: Ingested) -> Market:
    workspace, settings, inputs = run.workspace, run.workspace.settings, ingested.others
    months = [part for part in ingested.parts if part.table is QUOTES]
    history = history_of(workspace.tables, months, inputs, settings)
    quoted = quoted_days(ingested)
    logger().info("%d curves, quoted from %s to %s.", len(history.entity), quoted[0], quoted[-1])

    others = {table.name: getattr(inputs, table.name) for table in OTHER_INPUTS}
    others["short_snapshots"] = pd.DataFrame({"as_of": np.array(inputs.short_snapshots, "datetime64[s]")})
    bearing = settings.model_dump_json(exclude=_NO_BEARING, exclude_defaults=True)
    model = f"{inputs.currency} {inputs.lacks_positions} {inputs.has_credit_events} {bearing}"
    summary = Quoted(ingested.days.set_index("date")["hash"], ingested.first_quoted)
    prints = fingerprints(summary, others, model, history)
    if not run.accept_loss:
        refuse_losses(workspace.tables, ingested, prints)

    files = {file.label: file.sha256 for file in ingested.files}
    chosen = settings.model_dump(mode="json", exclude=_NO_BEARING, exclude_unset=True)
    if earlier := carry_over(workspace, months, others, files, chosen, prints):
        logger().warning(
            "This is the first run since cdsrisk %s. The figures that it published stay as they are; "
            "`cdsrisk backfill` and `cdsrisk backtest` compute them with this version.",
            earlier,
        )
    return Market(ingested, history, quoted, prints, settings)


def quoted_days(ingested: Ingested) -> Dates:
    """A quote that is dated on a weekend counts from the Monday after."""
    return np.unique(np.busday_offset(ingested.days["date"].to_numpy("datetime64[D]"), 0, roll="forward"))
