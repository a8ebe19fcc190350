"""Events for Prefect's automations and for a webhook."""

import datetime as dt
import logging
import os
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

import httpx
import numpy as np
import pandas as pd
from prefect.events import emit_event

from cdsrisk.schemas.backtests import BACKTEST_SUMMARY
from cdsrisk.schemas.desk import LIMITS
from cdsrisk.schemas.table import Table
from cdsrisk.settings.operations import Alerts, EventName
from cdsrisk.store.hashing import row_hashes
from cdsrisk.store.tables import Tables
from cdsrisk.store.workspace import Workspace
from cdsrisk.tasks.step import logger, step

_MOST_ROWS = 50
_KEY = ["scope", "name", "currency", "method", "horizon", "confidence"]


def send_alert(
    alerts: Alerts, workspace: str, name: EventName, text: str, details: Mapping[str, Any]
) -> None:
    """A webhook that cannot be reached is a warning, and never fails the run."""
    event = f"cdsrisk.{name}"
    payload = {"text": text, "workspace": workspace, **details}
    emit_event(event, resource={"prefect.resource.id": f"cdsrisk.workspace.{workspace}"}, payload=payload)
    url = os.environ.get("CDSRISK_WEBHOOK_URL") or (
        alerts.webhook_url and alerts.webhook_url.get_secret_value()
    )
    if not url or name not in alerts.events:
        return
    try:
        _post(url, {"event": event, "occurred": dt.datetime.now(dt.UTC).isoformat(), **payload})
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        # The error's own text holds the URL, which is a credential.
        cause = (
            error.response.status_code if isinstance(error, httpx.HTTPStatusError) else type(error).__name__
        )
        logger().warning(
            "The webhook did not take the %s event (%s). Check `alerts.webhook_url`.", name, cause
        )


@dataclass(frozen=True, eq=False)
class Finding:
    """Rows that someone should hear of."""

    event: EventName
    title: str
    as_of: np.datetime64
    rows: pd.DataFrame
    restated: bool = False
    """They were not so when the date was first published."""

    @property
    def text(self) -> str:
        return f"{self.title} on {self.as_of}{', after a restatement' * self.restated}: {len(self.rows)}."


def findings(as_of: np.datetime64, tables: Mapping[Table, pd.DataFrame]) -> list[Finding]:
    """Limit breaches; and for books and the total, any red traffic light."""
    limits, summary = (tables.get(table, table.empty()) for table in (LIMITS, BACKTEST_SUMMARY))
    red = _of_books(summary[summary["traffic_light"] == "red"])[[*_KEY, "observations", "exceedances"]]
    return [
        Finding("limit-breach", "Limits breached", as_of, limits[limits["breached"].fillna(False)]),
        Finding("red-light", "Backtests in the red zone", as_of, red),
    ]


def new_findings(as_of: np.datetime64, found: Sequence[Finding], stored: Tables, part: str) -> list[Finding]:
    """Those of a date's findings that its stored figures do not have."""
    before = findings(as_of, {table: stored.read(table, [part]) for table in (LIMITS, BACKTEST_SUMMARY)})
    keys = (list(LIMITS.key), _KEY)
    return [
        replace(now, rows=_without(now.rows, then.rows, key), restated=True)
        for now, then, key in zip(found, before, keys, strict=True)
    ]


def exceedances_of_week(as_of: np.datetime64, observations: pd.DataFrame) -> Finding:
    recent = observations[observations["end_date"] > as_of - np.timedelta64(7, "D")]
    return Finding("exceedance", "Losses above VaR in the week", as_of, _exceeded(recent))


def new_exceedances(as_of: np.datetime64, now: pd.DataFrame, before: pd.DataFrame) -> Finding:
    rows = _without(_exceeded(now), _exceeded(before), [*_KEY, "end_date"])
    return Finding("exceedance", "Earlier losses found above VaR", as_of, rows, restated=True)


@step
def raise_alerts(workspace: Workspace, found: Sequence[Finding]) -> None:
    for finding in sorted(found, key=lambda each: get_args(EventName).index(each.event)):
        logger().log(logging.WARNING if finding.restated else logging.INFO, finding.text)
        details = {
            "as_of": str(finding.as_of),
            "restated": finding.restated,
            "count": len(finding.rows),
            "rows": _records(finding.rows.head(_MOST_ROWS)),
        }
        send_alert(workspace.settings.alerts, str(workspace.root), finding.event, finding.text, details)


def _exceeded(observations: pd.DataFrame) -> pd.DataFrame:
    rows = _of_books(observations)
    return rows.loc[rows["exceedance"].fillna(False), [*_KEY, "end_date", "var", "pnl"]]


def _without(rows: pd.DataFrame, others: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    return rows[~np.isin(row_hashes(rows, key), row_hashes(others, key))]


def _of_books(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["scope"].isin(["book", "total"])]


def _records(rows: pd.DataFrame) -> list[dict[str, Any]]:
    dates = {name: rows[name].dt.strftime("%Y-%m-%d") for name in rows.select_dtypes("datetime")}
    plain = rows.assign(**dates).astype(object)
    return list(plain.where(plain.notna(), None).to_dict("records"))


def _post(url: str, body: Mapping[str, Any]) -> None:
    for pause in (0.5, 2, None):
        try:
            httpx.post(url, json=body, timeout=10).raise_for_status()
            return
        except httpx.HTTPError as error:
            if pause is None or not _can_pass(error):
                raise
            time.sleep(pause)


def _can_pass(error: httpx.HTTPError) -> bool:
    if isinstance(error, httpx.HTTPStatusError):
        return error.response.is_server_error or error.response.status_code == httpx.codes.TOO_MANY_REQUESTS
    return isinstance(error, httpx.TimeoutException | httpx.NetworkError | httpx.RemoteProtocolError)
