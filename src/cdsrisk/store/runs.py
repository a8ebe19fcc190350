"""The `runs` record."""

import datetime as dt
import json
import secrets
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cdsrisk import __version__
from cdsrisk.errors import StoreError
from cdsrisk.schemas.operations import RUNS, UPGRADES
from cdsrisk.settings import Settings
from cdsrisk.store import cache
from cdsrisk.store.fingerprints import Fingerprint
from cdsrisk.store.parquet import decode, encode
from cdsrisk.store.tables import Tables

_LOG = replace(RUNS, columns=tuple(c for c in RUNS.columns if c.name not in ("settings", "input_hashes")))
_WORTH_CACHING = 20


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
    input_facts: str | None = None,
    error: str | None = None,
    news: str | None = None,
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
        "input_facts": input_facts,
        "error": error,
        "news": news,
        **(fingerprint._asdict() if fingerprint else {}),
    }
    return RUNS.conform(pd.DataFrame([row]))


def run_log(tables: Tables) -> pd.DataFrame:
    """`runs` in order, without its bulky columns. A run's file never changes, so most come from a cache."""
    identities, entry = tables.parts(RUNS), tables.cache and tables.cache / f"runs-{__version__}.parquet"
    known = _LOG.empty()
    if entry:
        with suppress(OSError, StoreError):
            known = _LOG.conform(decode(entry.read_bytes(), str(entry), _LOG).to_pandas(date_as_object=False))
    new = tables.read(_LOG, list(set(identities).difference(known["run_id"].tolist())))
    rows = pd.concat([known[known["run_id"].isin(identities)], new]).sort_values("run_id", ignore_index=True)
    if entry and len(new) >= _WORTH_CACHING:
        cache.save(entry, encode(_LOG, rows, ""))
    return rows


def published(tables: Tables, flow: str) -> dict[np.datetime64, Fingerprint]:
    """The dates that the flow has completed, in order, with what each was last computed from."""
    return _dates(tables, flow, "ok")


def withdrawn(tables: Tables, flow: str) -> dict[np.datetime64, Fingerprint]:
    """Likewise, the dates that it had completed and that have been withdrawn since."""
    return _dates(tables, flow, "withdrawn")


def _dates(tables: Tables, flow: str, status: str) -> dict[np.datetime64, Fingerprint]:
    runs = run_log(tables)
    runs = runs[(runs["flow"] == flow) & (runs["status"] != "failed")]
    latest = runs.drop_duplicates("as_of", keep="last")
    done = runs[runs["status"] == "ok"].drop_duplicates("as_of", keep="last").sort_values("as_of")
    done = done[done["as_of"].isin(latest.loc[latest["status"] == status, "as_of"])]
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
