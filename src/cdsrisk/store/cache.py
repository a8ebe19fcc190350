"""Files that only save time. One that is missing, damaged or cannot be written is no fault."""

import io
import secrets
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from cdsrisk import __version__


@dataclass
class Arrays:
    """Named arrays under keys that say what they were made from. Without a folder, nothing is kept."""

    folder: Path | None
    used: set[Path] = field(default_factory=set)

    def get(self, key: str, make: Callable[[], Mapping[str, Any]], names: Sequence[str]) -> list[Any]:
        """Those of the key's arrays that are named."""
        entry = self.folder and self.folder / f"{key}-{__version__}.npz"
        if entry:
            self.used.add(entry)
            # The archive's checksums show any damage, which can surface as nearly any error.
            with suppress(Exception), entry.open("rb") as stream, np.load(stream) as archive:
                return [archive[name] for name in names]
        arrays, content = make(), io.BytesIO()
        if entry:
            np.savez(content, **arrays)
            save(entry, content.getbuffer())
        return [arrays[name] for name in names]

    def prune(self) -> None:
        """Remove what was not asked for."""
        for entry in set(self.folder.glob("*") if self.folder else ()) - self.used:
            with suppress(OSError):
                entry.unlink()


def save(path: Path, content: bytes | memoryview) -> None:
    """In one step, since readers hold no lock."""
    staged = path.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        staged.write_bytes(content)
        staged.replace(path)
    except OSError:
        with suppress(OSError):
            staged.unlink()
