"""`cdsrisk serve`: a Prefect server and the schedules, on one machine."""

import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from prefect import get_client
from prefect import serve as serve_deployments
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Cron
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType

from cdsrisk.cli.server import embedded_server, recorded
from cdsrisk.cli.terminal import say
from cdsrisk.errors import SettingsError, StoreError
from cdsrisk.flows.backfill import backfill
from cdsrisk.flows.backtest import backtest
from cdsrisk.flows.daily import daily
from cdsrisk.flows.weekly import weekly
from cdsrisk.store.workspace import Workspace, open_workspace

# The workspace takes one writer at a time, but a run that waits for its quotes must not hold up the others.
_RUNS_AT_ONCE = 4


def serve(path: Path, port: int) -> None:
    workspace = open_workspace(path)
    schedule = workspace.settings.schedule
    flows: dict[str, tuple[Any, Any]] = {
        "daily": (daily, _cron("daily", schedule.daily, schedule.timezone)),
        "weekly": (weekly, _cron("weekly", schedule.weekly, schedule.timezone)),
        "backfill": (backfill, None),
        "backtest": (backtest, None),
    }
    with (
        _only_server(workspace),
        embedded_server(port, full=True) as address,
        recorded(),
        suppress(KeyboardInterrupt),
    ):
        # Servers that share Prefect's home share its deployments, and must not both take a free name.
        with FileLock(get_current_settings().home / "cdsrisk-deploy.lock"):
            suffix = _name_suffix(workspace.root)
            deployments = [
                flow.to_deployment(
                    name + suffix,
                    schedule=cron,
                    parameters={"workspace": str(workspace.root)},
                    entrypoint_type=EntrypointType.MODULE_PATH,
                )
                for name, (flow, cron) in flows.items()
            ]
            deployments[0].apply()
        say(f"Serving {workspace.root}. Prefect's UI is at {address}, and Ctrl-C stops.")
        say(f"Daily at `{schedule.daily}` and weekly at `{schedule.weekly}`, {schedule.timezone}.")
        # Schedules stay active while this is down, so that their slots run late and are not lost.
        serve_deployments(
            *deployments, limit=_RUNS_AT_ONCE, pause_on_shutdown=False, print_starting_message=False
        )


@contextmanager
def _only_server(workspace: Workspace) -> Iterator[None]:
    workspace.state.mkdir(exist_ok=True)
    try:
        lock = FileLock(workspace.state / "serve.lock").acquire(timeout=0)
    except Timeout:
        raise StoreError(
            f"Another `cdsrisk serve` is serving {workspace.root}. Stop that one first."
        ) from None
    with lock:
        yield


def _name_suffix(root: Path) -> str:
    """The first workspace to be served has the plain names. Any other has its own name in them."""
    label = re.sub(r"[^\w.-]+", "-", root.name)
    own = f"-{label}-{hashlib.sha256(bytes(root)).hexdigest()[:6]}"
    owners = {}
    for suffix in (own, ""):
        with suppress(ObjectNotFound):
            found = get_client(sync_client=True).read_deployment_by_name(f"{daily.name}/daily{suffix}")
            owners[suffix] = found.parameters.get("workspace")
    return own if own in owners or owners.get("", str(root)) != str(root) else ""


def _cron(name: str, expression: str | None, timezone: str) -> Any:
    try:
        return expression and Cron(expression, timezone=timezone)
    except ValueError:
        raise SettingsError(
            f"`schedule.{name}` = {expression!r} is no cron expression, as `0 19 * * 1-5` is."
        ) from None
