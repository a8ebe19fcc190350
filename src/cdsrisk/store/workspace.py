"""The folders of a workspace, and its one writer."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from cdsrisk.errors import StoreError
from cdsrisk.settings import Settings, load_settings
from cdsrisk.store.folder import Folder, open_folder
from cdsrisk.store.tables import Tables

WRITER = "writer.json"
"""In the state folder, from when a run takes the workspace until it lets go."""
_PATIENCE_SECONDS = 12 * 3600
_STATE = ".cdsrisk"
_LOCK = "writer.lock"


@dataclass(frozen=True, eq=False)
class Workspace:
    root: Path
    settings: Settings
    inputs: Folder
    tables: Tables
    superseded: Folder
    reports: Folder

    @property
    def state(self) -> Path:
        """Locks and caches. It can be deleted between runs."""
        return self.root / _STATE


def open_workspace(path: str | Path) -> Workspace:
    root = Path(path).expanduser().resolve()
    if not root.is_dir():
        raise StoreError(f"{root} is not a folder. Make a workspace with `cdsrisk init {path}`.")
    settings = load_settings(root)
    storage = settings.storage
    inputs, outputs, superseded, reports = (
        open_folder(location, root, storage.endpoint_url)
        for location in (storage.inputs, storage.outputs, storage.superseded, "reports")
    )
    return Workspace(root, settings, inputs, Tables(outputs, root / _STATE / "store"), superseded, reports)


@contextmanager
def writer_lock(workspace: Workspace, patient: bool = False) -> Iterator[None]:
    """The operating system holds the lock for the process, so it cannot outlive a writer that dies.

    A `patient` writer waits its turn for hours, unless the user has set how long to wait.
    """
    workspace.state.mkdir(exist_ok=True)
    storage = workspace.settings.storage
    by_default = "lock_wait_seconds" not in storage.model_fields_set
    wait = _PATIENCE_SECONDS if patient and by_default else storage.lock_wait_seconds
    lock = FileLock(workspace.state / _LOCK, timeout=wait)
    try:
        lock.acquire()
    except Timeout:
        raise StoreError(
            f"Another run is writing to {workspace.root}, and did not finish within {wait:g} s. "
            "Try again when it has, or raise `storage.lock_wait_seconds`."
        ) from None
    try:
        yield
    finally:
        lock.release()


def is_being_written(workspace: Workspace) -> bool:
    if not (workspace.state / WRITER).exists():
        return False
    try:
        with FileLock(workspace.state / _LOCK, timeout=0):
            return False
    except Timeout:
        return True


def local_inputs(workspace: Workspace) -> Path:
    """The inputs folder, or a mirror of it into which only changed objects are fetched."""
    remote = workspace.inputs
    if remote.is_local:
        return Path(remote.root)
    mirror = open_folder("mirror", workspace.state)
    fetched = json.loads(mirror.read("tags.json")) if mirror.exists("tags.json") else {}
    objects = remote.filesystem.find(remote.root, detail=True)
    tags = {
        path.removeprefix(f"{remote.root}/"): info["ETag"]
        for path, info in objects.items()
        if not path.endswith("/") and ".." not in path.split("/")
    }
    folder = Path(mirror.path("inputs"))
    if not fetched:
        shutil.rmtree(folder, ignore_errors=True)
    # Until the mirror is whole again, nothing in it is vouched for.
    mirror.remove("tags.json")
    for name in fetched.keys() - tags.keys():
        mirror.remove(f"inputs/{name}")
    for name, tag in tags.items():
        if fetched.get(name) != tag or not mirror.exists(f"inputs/{name}"):
            mirror.write(f"inputs/{name}", remote.read(name))
    mirror.write("tags.json", json.dumps(tags).encode())
    return folder
