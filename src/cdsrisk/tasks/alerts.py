"""Events for Prefect's automations and for a webhook."""

import datetime as dt
import os
import time
from collections.abc import Mapping
from typing import Any

import httpx
import numpy as np
import pandas as pd
from prefect.events import emit_event

from cdsrisk.measures.results import Results
from cdsrisk.settings.operations import Alerts, EventName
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


@step
def raise_alerts(
    workspace: Workspace, as_of: np.datetime64, results: Results, observations: pd.DataFrame | None = None
) -> None:
    """Limit breaches; and for books and the total, the week's exceedances and any red traffic light."""
    tables = {table.name: rows for table, rows in results.tables.items()}
    found: list[tuple[EventName, str, pd.DataFrame]] = []
    if (limits := tables.get("limits")) is not None:
        found.append(("limit-breach", "VaR limits breached", limits[limits["breached"].fillna(False)]))
    if observations is not None:
        recent = _of_books(observations[observations["end_date"] > as_of - np.timedelta64(7, "D")])
        exceeded = recent.loc[recent["exceedance"].fillna(False), [*_KEY, "end_date", "var", "pnl"]]
        found.append(("exceedance", "Losses above VaR in the week", exceeded))
    if (summary := tables.get("backtest_summary")) is not None:
        red = _of_books(summary[summary["traffic_light"] == "red"])
        found.append(("red-light", "Backtests in the red zone", red[[*_KEY, "observations", "exceedances"]]))
    for name, title, rows in found:
        if len(rows):
            text = f"{title} on {as_of}: {len(rows)}."
            logger().info(text)
            details = {"as_of": str(as_of), "count": len(rows), "rows": _records(rows.head(_MOST_ROWS))}
            send_alert(workspace.settings.alerts, str(workspace.root), name, text, details)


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
