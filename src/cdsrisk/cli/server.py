"""The Prefect server that a command talks to.

Without `PREFECT_API_URL` it is Prefect's own server application, run on a thread of this process or of a
child that ends with it. Prefect's temporary server outlives a killed run and drops task history at exit.
"""

import datetime as dt
import logging
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from typing import Any
from urllib.parse import urlsplit

import httpx
from filelock import FileLock
from prefect import get_client, settings
from prefect.events import emit_event
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker

from cdsrisk.errors import SettingsError

_RECORDING_SECONDS = 20
_ENDS = ("COMPLETED", "FAILED", "CRASHED")
_STOPPING = "cdsrisk.server-stopping"


def configured_api() -> str | None:
    return settings.get_current_settings().api.url


@contextmanager
def prefect_api(embedded: Callable[[], str] | None) -> Iterator[None]:
    """The configured server, else the one at the `embedded` address."""
    configured = configured_api()
    if embedded and not configured:
        with settings.temporary_settings({settings.PREFECT_API_URL: f"{embedded()}/api"}), recorded():
            yield
        return
    if get_client(sync_client=True).api_healthcheck() is not None:
        raise SettingsError(
            f"The Prefect server at {urlsplit(str(configured)).netloc.rpartition('@')[2]} does not answer. "
            "Start it, or unset PREFECT_API_URL to use the embedded one."
        )
    yield


@contextmanager
def embedded_server(port: int, full: bool) -> Iterator[str]:
    """Serve on loopback, and yield the address. A `full` server adds the scheduler and the UI."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise SettingsError(
            f"Port {port} cannot be used ({error.strerror}). Choose another with --port."
        ) from None
    address = f"http://127.0.0.1:{listener.getsockname()[1]}"
    overrides: dict[Any, Any] = {
        settings.PREFECT_API_URL: f"{address}/api",
        settings.PREFECT_SERVER_UI_API_URL: f"{address}/api",
        settings.PREFECT_SERVER_UI_ENABLED: full,
        # Even to find that no block needs registering, the server would import every Prefect integration.
        settings.PREFECT_MEMOIZE_BLOCK_AUTO_REGISTRATION: full,
        settings.PREFECT_API_BLOCKS_REGISTER_ON_START: full,
        settings.PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL: 0.2,
        settings.PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE: 100,
        settings.PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL: 1,
    }
    with listener, settings.temporary_settings(overrides), _serving(listener, full):
        yield address


@contextmanager
def recorded() -> Iterator[None]:
    """End only when the server has stored what the block did."""
    started = dt.datetime.now(dt.UTC)
    try:
        yield
    finally:
        with suppress(httpx.HTTPError):
            _await_recording(started)


@contextmanager
def _serving(listener: socket.socket, full: bool) -> Iterator[None]:
    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=not full)
    server = uvicorn.Server(
        uvicorn.Config(app, log_config=None, access_log=False, timeout_graceful_shutdown=1)
    )
    thread = threading.Thread(target=copy_context().run, args=(server.run, [listener]), daemon=True)
    home = settings.get_current_settings().home
    home.mkdir(parents=True, exist_ok=True)
    # Two servers that start on a new database would both try to create it.
    with FileLock(home / "cdsrisk-start.lock"):
        thread.start()
        while not server.started and thread.is_alive():
            time.sleep(0.02)
    if not server.started:
        raise SettingsError(f"The embedded Prefect server did not start. Check its database in {home}.")
    try:
        yield
    finally:
        # Stopping cancels the server's services, which each log that as an error.
        logging.disable(logging.ERROR)
        server.should_exit = True
        thread.join(timeout=10)
        logging.disable(logging.NOTSET)


def _await_recording(since: dt.datetime) -> None:
    """Wait until the server has stored this process's events and task runs. It takes each kind in order."""
    marker = emit_event(_STOPPING, resource={"prefect.resource.id": "cdsrisk.server"})
    EventsWorker.drain_all(timeout=_RECORDING_SECONDS)
    APILogWorker.drain_all(timeout=_RECORDING_SECONDS)
    client = get_client(sync_client=True)

    def latest(**criteria: Any) -> list[Any]:
        query = {"filter": {"occurred": {"since": since.isoformat()}, **criteria}, "limit": 1}
        return list(client.request("POST", "/events/filter", json=query).json()["events"])

    if marker:
        _wait_for(lambda: bool(latest(id={"id": [str(marker.id)]})))
    if ends := latest(event={"name": [f"prefect.task-run.{state.title()}" for state in _ENDS]}):
        identity = ends[0]["resource"]["prefect.resource.id"].rpartition(".")[2]
        ended = {"task_runs": {"id": {"any_": [identity]}, "state": {"type": {"any_": _ENDS}}}}
        _wait_for(lambda: bool(client.request("POST", "/task_runs/count", json=ended).json()))


def _wait_for(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + _RECORDING_SECONDS
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
