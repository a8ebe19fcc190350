"""`cdsrisk serve`: a Prefect server and the schedules, on one machine."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from prefect import serve as serve_deployments
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from cdsrisk.cli.server import embedded_server
from cdsrisk.cli.terminal import say
from cdsrisk.errors import SettingsError
from cdsrisk.flows.backfill import backfill
from cdsrisk.flows.backtest import backtest
from cdsrisk.flows.daily import daily
from cdsrisk.flows.weekly import weekly
from cdsrisk.store.workspace import open_workspace


def serve(path: Path, port: int) -> None:
    workspace = open_workspace(path)
    schedule = workspace.settings.schedule
    crons: dict[str, tuple[Any, str | None]] = {
        "daily": (daily, schedule.daily),
        "weekly": (weekly, schedule.weekly),
        "backfill": (backfill, None),
        "backtest": (backtest, None),
    }
    deployments = [
        flow.to_deployment(
            name,
            schedule=_cron(name, cron, schedule.timezone),
            parameters={"workspace": str(workspace.root)},
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for name, (flow, cron) in crons.items()
    ]
    with embedded_server(port, full=True) as address, suppress(KeyboardInterrupt):
        say(f"Serving {workspace.root}. Prefect's UI is at {address}, and Ctrl-C stops.")
        say(f"Daily at `{schedule.daily}` and weekly at `{schedule.weekly}`, {schedule.timezone}.")
        # Schedules stay active while this is down, so that their slots run late and are not lost.
        serve_deployments(*deployments, limit=1, pause_on_shutdown=False, print_starting_message=False)


def _cron(name: str, expression: str | None, timezone: str) -> Any:
    try:
        return expression and Cron(expression, timezone=timezone)
    except ValueError:
        raise SettingsError(
            f"`schedule.{name}` = {expression!r} is no cron expression, as `0 19 * * 1-5` is."
        ) from None
