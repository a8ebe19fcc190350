"""Reading several files of a store as one run left them, without a lock."""

import json
import time
from collections.abc import Callable
from typing import TypeVar

from cdsrisk.errors import StoreError
from cdsrisk.schemas.operations import RUNS
from cdsrisk.store.publication import JOURNAL
from cdsrisk.store.tables import Tables

Result = TypeVar("Result")

PATIENCE_SECONDS = 60.0


def steadily(tables: Tables, read: Callable[[], Result]) -> Result:
    """Read again if a run published meanwhile, since its files take their names one at a time."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        if (before := _state(tables)) is not None:
            try:
                result = read()
            except (StoreError, OSError):
                if _state(tables) == before:
                    raise
            else:
                if _state(tables) == before:
                    return result
        if time.monotonic() > deadline:
            raise StoreError(
                f"{tables.folder.root} is in the middle of a publication. Try again when the run has "
                "finished. If it was interrupted, `cdsrisk run` completes it."
            )
        time.sleep(0.1)


def _state(tables: Tables) -> list[str] | None:
    """The runs that have published; None while one is renaming its files."""
    try:
        renaming = json.loads(tables.folder.read(JOURNAL))["committed"]
    except FileNotFoundError:
        renaming = False
    return None if renaming else tables.parts(RUNS)
