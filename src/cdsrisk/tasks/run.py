"""The life of a flow run in its workspace: one writer at a time, and every failure on record."""

import datetime as dt
import errno
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from uuid import UUID

import numpy as np
from prefect import get_client, runtime
from prefect.context import FlowRunContext
from prefect.exceptions import PrefectException
from prefect.states import Crashed

from cdsrisk.errors import CdsRiskError, LateDataError, StoreError
from cdsrisk.parallel import Mapper
from cdsrisk.settings.operations import Alerts
from cdsrisk.store.folder import open_folder
from cdsrisk.store.migration import prepare
from cdsrisk.store.publication import publish
from cdsrisk.store.runs import Attempt, run_row
from cdsrisk.store.workspace import WRITER, Workspace, open_workspace, writer_lock
from cdsrisk.tasks.alerts import send_alert
from cdsrisk.tasks.cluster import open_mapper
from cdsrisk.tasks.step import is_storage_fault, logger, storage_step


@dataclass(eq=False)
class Run:
    workspace: Workspace
    attempt: Attempt
    as_of: np.datetime64 | None = None
    """The business date, once it is known."""
    accept_loss: bool = False
    """The user has confirmed that the inputs may have lost history."""
    patient: bool = False
    """Nobody is at a terminal, so it queues behind other runs."""

    def set_date(self, as_of: np.datetime64) -> None:
        self.as_of = as_of
        name = f"{self.attempt.flow} {as_of} ({self.workspace.root.name})"
        context = FlowRunContext.get()
        if context and context.flow_run and self.attempt.flow != "backfill":
            get_client(sync_client=True).set_flow_run_name(context.flow_run.id, name)


@contextmanager
def open_run(path: str | Path, flow: str, accept_loss: bool = False) -> Iterator[Run]:
    """Whatever stops the run is recorded in `runs` and announced, and then raised again."""
    try:
        workspace = open_workspace(path)
    except CdsRiskError as error:
        send_alert(Alerts(), str(path), "run-failed", f"The {flow} run failed: {error}", {"flow": flow})
        raise
    attempt = Attempt(flow, dt.datetime.now(dt.UTC), runtime.flow_run.id)
    context = FlowRunContext.get()
    deployed = bool(context and context.flow_run and context.flow_run.deployment_id)
    run = Run(workspace, attempt, accept_loss=accept_loss, patient=deployed)
    try:
        yield run
    except BaseException as error:
        refusal = _storage_error(error, workspace) if is_storage_fault(error) else None
        _announce_failure(run, refusal or error)
        # With the store itself at fault, or in another's hands, nothing more is written to it.
        if not isinstance(error, StoreError):
            with suppress(Exception), writer_lock(workspace):
                prepare(workspace.tables, workspace.superseded)
                _record_failure(run, _reason(refusal or error))
        if refusal:
            raise refusal from error
        raise


@contextmanager
def writing(run: Run) -> Iterator[Mapper]:
    """Hold the workspace, put right what a dead writer left, and start the threads or the cluster."""
    workspace = run.workspace
    state = open_folder(".", workspace.state)
    with writer_lock(workspace, run.patient):
        recover_store(workspace)
        if state.exists(WRITER):
            _bury(workspace, json.loads(state.read(WRITER)))
        state.write(WRITER, json.dumps(vars(run.attempt), default=str).encode())
        try:
            with open_mapper(workspace.settings) as mapper:
                yield mapper
        finally:
            state.remove(WRITER)


@storage_step
def recover_store(workspace: Workspace) -> None:
    for outcome in prepare(workspace.tables, workspace.superseded):
        logger().warning(outcome)


def _bury(workspace: Workspace, writer: dict[str, str]) -> None:
    """Record a run that was killed before it could record anything itself."""
    started = dt.datetime.fromisoformat(writer["started_at"])
    dead = Run(workspace, Attempt(writer["flow"], started, writer["prefect_run_id"]))
    error = CdsRiskError(f"Its process, started at {started:%Y-%m-%d %H:%M} UTC, was killed.")
    _record_failure(dead, str(error))
    _announce_failure(dead, error)
    with suppress(PrefectException):
        client = get_client(sync_client=True)
        identity = UUID(writer["prefect_run_id"])
        state = client.read_flow_run(identity).state
        if state and not state.is_final():
            client.set_flow_run_state(identity, Crashed(message=str(error)), force=True)


def _record_failure(run: Run, reason: str) -> None:
    workspace = run.workspace
    row = run_row(run.attempt, workspace.settings, run.as_of, "failed", error=reason)
    publish(workspace.tables, workspace.superseded, [], row)


def _announce_failure(run: Run, error: BaseException) -> None:
    alerts, root, flow = run.workspace.settings.alerts, str(run.workspace.root), run.attempt.flow
    details = {"flow": flow, "as_of": None if run.as_of is None else str(run.as_of)}
    if isinstance(error, LateDataError):
        send_alert(alerts, root, "late-data", str(error), details)
        if "late-data" in alerts.events:
            # One fault pages once. Prefect still gets both events.
            alerts = alerts.model_copy(update={"events": ()})
    send_alert(alerts, root, "run-failed", f"The {flow} run failed: {_reason(error)}", details)


def _reason(error: BaseException) -> str:
    if isinstance(error, CdsRiskError):
        return str(error)
    return f"{type(error).__name__}: {error}" if isinstance(error, Exception) else "It was interrupted."


def _storage_error(error: BaseException, workspace: Workspace) -> StoreError:
    full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    remedy = "Free some space" if full else "Check the `[storage]` settings and the access rights"
    return StoreError(
        f"The storage of {workspace.root} failed ({error}). What was published is intact. "
        f"{remedy}, and run again."
    )
