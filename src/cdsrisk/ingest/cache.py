"""Work that is kept under a hash of all that it rests on, so that it is not done again.

An entry is a zip archive of Arrow tables and JSON. Its checksums show any damage, and a damaged entry is
simply made again.
"""

import hashlib
import io
import json
import secrets
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import pyarrow as pa

from cdsrisk import __version__

Contents: TypeAlias = Mapping[str, Any]
"""Arrow tables, or values that JSON can hold."""

_JSON = b"json"


@dataclass(eq=False)
class Entry:
    path: Path | None
    make: Callable[[], Contents]
    _unsaved: Contents | None = None

    def __getitem__(self, name: str) -> Any:
        """One member, read by itself; None if the entry has none of that name."""
        if self._unsaved is None and self.path:
            # Damage can surface as nearly any error of zipfile or Arrow, and the remedy is the same.
            with suppress(Exception):
                return _load(self.path, name)
        return (self._unsaved or self.store(self.make())).get(name)

    @property
    def is_made(self) -> bool:
        return self._unsaved is not None or (self.path is not None and self.path.exists())

    def store(self, contents: Contents) -> Contents:
        """A cache that cannot be written costs time and memory, but must not fail the run."""
        self._unsaved = None if self.path and _save(self.path, contents) else contents
        return contents


@dataclass(frozen=True)
class Cache:
    folder: Path | None
    """Without one, entries last only as long as the process holds them."""
    _used: set[str] = field(default_factory=set)

    def entry(self, kind: str, key: object, make: Callable[[], Contents]) -> Entry:
        """The `repr` of the key must differ wherever the contents would."""
        name = self.keep(kind, key)
        return Entry(self.folder and self.folder / name, make)

    def keep(self, kind: str, key: object) -> str:
        name = f"{hashlib.sha256(repr((__version__, key)).encode()).hexdigest()[:32]}.{kind}"
        self._used.add(name)
        return name

    def prune(self) -> None:
        """Remove the entries that nothing asked for, and whatever a crash left half written."""
        for path in self.folder.glob("*") if self.folder else ():
            if path.name not in self._used:
                with suppress(OSError):
                    path.unlink()


def _load(path: Path, name: str) -> Any:
    with zipfile.ZipFile(path) as archive:
        if archive.comment != _listed(archive.namelist()):
            raise zipfile.BadZipFile
        if name not in archive.namelist():
            return None
        content = archive.read(name)
    if content.startswith(_JSON):
        return json.loads(content.removeprefix(_JSON))
    return pa.ipc.open_stream(content).read_all()


def _save(path: Path, contents: Contents) -> bool:
    staged = path.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with zipfile.ZipFile(staged, "w") as archive:
            archive.comment = _listed(list(contents))
            for name, value in contents.items():
                archive.writestr(name, _serialised(value))
        staged.replace(path)
    except OSError:
        with suppress(OSError):
            staged.unlink()
        return False
    return True


def _listed(names: list[str]) -> bytes:
    """The checksums do not cover the directory, from which a member could go unnoticed."""
    return hashlib.sha256(repr(names).encode()).hexdigest().encode()


def _serialised(value: Any) -> bytes | memoryview:
    if not isinstance(value, pa.Table):
        return _JSON + json.dumps(value).encode()
    sink = io.BytesIO()
    with pa.ipc.new_stream(sink, value.schema, options=pa.ipc.IpcWriteOptions(compression="lz4")) as writer:
        writer.write_table(value)
    return sink.getbuffer()
