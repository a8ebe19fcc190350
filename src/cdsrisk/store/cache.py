"""Files that only save time. One that is missing, damaged or cannot be written is no fault."""

import secrets
from contextlib import suppress
from pathlib import Path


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
