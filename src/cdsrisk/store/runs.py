"""The `runs` record."""

import datetime as dt
import json
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cdsrisk import __version__
from cdsrisk.schemas.operations import RUNS, UPGRADES
from cdsrisk.settings import Settings
from cdsrisk.store.fingerprints import Fingerprint
from cdsrisk.store.tables import Tables


@dataclass(frozen=True)
class Attempt:
    """One flow run, which may publish several dates."""

    flow: str
    started_at: dt.datetime
    prefect_run_id: str | None

    def of(self, flow: str) -> "Attempt":
        """A backfill publishes in the name of the daily and the weekly flow."""
        return replace(self, flow=flow)


def new_run_id(now: dt.datetime) -> str:
    return f"{now:%Y%m%dT%H%M%S%f}-{secrets.token_hex(2)}"


def run_row(
    attempt: Attempt,
    settings: Settings,
    as_of: np.datetime64 | None,
    status: str,
    *,
    input_hashes: Mapping[str, str] | None = None,
    fingerprint: Fingerprint | None = None,
    error: str | None = None,
) -> pd.DataFrame:
    now = dt.datetime.now(dt.UTC)
    row = {
        "run_id": new_run_id(now),
        "flow": attempt.flow,
        "as_of": as_of,
        "status": status,
        "started_at": attempt.started_at,
        "finished_at": now,
        "version": __version__,
        "prefect_run_id": attempt.prefect_run_id,
        "settings": settings.model_dump_json(),
        "input_hashes": input_hashes and json.dumps(input_hashes, sort_keys=True),
        "error": error,
        **(fingerprint._asdict() if fingerprint else {}),
    }
    return RUNS.conform(pd.DataFrame([row]))


def published(tables: Tables, flow: str) -> dict[np.datetime64, Fingerprint]:
    """The dates that the flow has completed, in order, with what each was last computed from."""
    runs = tables.read(RUNS).sort_values("run_id")
    latest = runs[(runs["flow"] == flow) & (runs["status"] != "failed")].drop_duplicates("as_of", keep="last")
    done = latest[latest["status"] == "ok"].sort_values("as_of")
    days = done["as_of"].to_numpy().astype("datetime64[D]")
    return dict(zip(days, stored_fingerprints(tables, done, "as_of"), strict=True))


def stored_fingerprints(tables: Tables, rows: pd.DataFrame, dated_by: str) -> list[Fingerprint]:
    """Those of the rows, as this version would have taken them from the same inputs."""
    values = {name: rows[name].tolist() for name in Fingerprint._fields}
    for (_, field), changes in tables.read(UPGRADES).groupby(["upgraded_at", "field"]):
        if field != "version":
            days = rows[dated_by] if field == "data_digest" else [pd.NaT] * len(rows)
            later = {(each.dated, each.earlier): each.later for each in changes.itertuples()}
            values[field] = [later.get(pair, pair[1]) for pair in zip(days, values[field], strict=True)]
    return [Fingerprint(*row) for row in zip(*values.values(), strict=True)]
