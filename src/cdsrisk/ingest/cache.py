"""Readings of files, kept by content so that an unchanged file is not parsed again.

An entry is a zip archive of Arrow tables. The archive's checksums show any damage, and a damaged entry is
simply made again. Entries hold what was read and no verdicts, so the settings of the checks play no part.
"""

import hashlib
import io
import secrets
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from cdsrisk import __version__, readers
from cdsrisk.errors import InputError
from cdsrisk.ingest.files import SourceFile
from cdsrisk.ingest.frames import to_arrow
from cdsrisk.schemas.notice import Notice

_WRITTEN = pa.schema({"cell": pa.string(), "text": pa.large_string()})
_EMBEDDED = "embedded "


@dataclass(frozen=True, eq=False)
class Delivery:
    """One file as it was read. A column that holds only nulls is left out of its tables."""

    file: SourceFile
    sha256: str
    stamp: tuple[int, ...]
    """The size and times of the file before it was hashed. They show a change during this run only."""
    tables: Mapping[str, pa.Table]

    @property
    def rows(self) -> pa.Table:
        return self.tables["rows"]

    @property
    def rejected(self) -> pa.Table:
        return self.tables["rejected"]

    @property
    def size(self) -> int:
        """The number of rows, readable or not. In a wide file each value counts as a row."""
        return int(self.rows.num_rows + self.rejected.num_rows)

    @property
    def notices(self) -> list[Notice]:
        return [Notice(**fields) for fields in self.tables["notices"].to_pylist()]

    def embedded(self, kind: str) -> pa.Table | None:
        return self.tables.get(_EMBEDDED + kind)


def tables_of(reading: readers.Reading) -> dict[str, pa.Table]:
    return {
        "rows": to_arrow(reading.rows),
        "rejected": to_arrow(reading.rejected),
        "notices": pa.Table.from_pylist(
            [{"topic": n.topic, "message": n.message, "severity": n.severity} for n in reading.notices]
        ),
        **{_EMBEDDED + kind: to_arrow(rows) for kind, rows in reading.embedded.items() if len(rows)},
    }


def read_through(file: SourceFile, cache_dir: Path) -> Delivery:
    stamp, sha256 = _stamp(file), _sha256(file)
    entry = cache_dir / f"{_key(file, sha256)}.reading"
    tables = _load(entry)
    if tables is None or not {"rows", "rejected", "notices"} <= tables.keys():
        with _unchanged(file, stamp):
            tables = tables_of(readers.read_file(file.path, file.kind, file.hints, label=file.label))
        _save(entry, tables)
    return Delivery(file, sha256, stamp, tables)


def rows_as_written(delivery: Delivery, cells: pa.Table, cache_dir: Path) -> pa.ChunkedArray:
    """The text at each `source_row` and `source_column`. The file is opened for new cells only."""
    file = delivery.file
    entry = cache_dir / f"{_key(file, delivery.sha256)}.written"
    row, column = (cells[name].cast(pa.string()) for name in ("source_row", "source_column"))
    wanted = pc.binary_join_element_wise(row, column, " ", null_handling="replace")
    known = (_load(entry) or {}).get("cells", _WRITTEN.empty_table())
    new = pc.is_null(pc.index_in(wanted, known["cell"]))
    if pc.any(new).as_py():
        with _unchanged(file, delivery.stamp):
            texts = readers.rows_as_written(file.path, file.hints, cells.filter(new).to_pandas())
        known = pa.concat_tables([known, pa.table([wanted.filter(new), texts], schema=_WRITTEN)])
        _save(entry, {"cells": known})
    return known["text"].take(pc.index_in(wanted, known["cell"]))


def prune(cache_dir: Path, deliveries: Sequence[Delivery]) -> None:
    """Remove the entries of files that changed or went, and whatever a crash left half written."""
    used = {_key(delivery.file, delivery.sha256) for delivery in deliveries}
    for path in cache_dir.glob("*"):
        if path.suffix == ".tmp" or (path.suffix in (".reading", ".written") and path.stem not in used):
            with suppress(OSError):
                path.unlink()


def _key(file: SourceFile, sha256: str) -> str:
    # The label is in the key because a file's name can give its entity, tenor or date.
    hints = file.hints.model_dump_json() if file.hints else ""
    return hashlib.sha256(repr((__version__, file.label, hints, sha256)).encode()).hexdigest()


def _stamp(file: SourceFile) -> tuple[int, ...]:
    if not file.path.is_file():
        raise InputError(f"{file.label} is a broken link or no ordinary file. Restore or remove it.")
    status = file.path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _sha256(file: SourceFile) -> str:
    try:
        with file.path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{file.label} cannot be read ({error.strerror}). Make it readable.") from error


@contextmanager
def _unchanged(file: SourceFile, stamp: tuple[int, ...]) -> Iterator[None]:
    """What is read from a file that is still being delivered must not be kept under its earlier hash."""
    yield
    if _stamp(file) != stamp:
        raise InputError(
            f"{file.label} changed while it was being read. Run again once it is complete; a delivery is "
            "safest written under a name that starts with a dot, and then renamed."
        )


def _load(entry: Path) -> dict[str, pa.Table] | None:
    try:
        with zipfile.ZipFile(entry) as archive:
            if archive.comment.decode() != repr(archive.namelist()):
                return None
            return {name: pa.ipc.open_stream(archive.read(name)).read_all() for name in archive.namelist()}
    # Damage can surface as nearly any error of zipfile, a decompressor or Arrow, and the remedy is the same.
    except Exception:
        return None


def _save(entry: Path, tables: Mapping[str, pa.Table]) -> None:
    """A cache that cannot be written costs time, but must not fail the run."""
    staged = entry.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        with zipfile.ZipFile(staged, "w") as archive:
            # The checksums do not cover the directory, from which a member could go unnoticed.
            archive.comment = repr(list(tables)).encode()
            for name, table in tables.items():
                archive.writestr(name, _serialised(table))
        staged.replace(entry)
    except OSError:
        with suppress(OSError):
            staged.unlink()


def _serialised(table: pa.Table) -> memoryview:
    sink = io.BytesIO()
    with pa.ipc.new_stream(sink, table.schema, options=pa.ipc.IpcWriteOptions(compression="lz4")) as writer:
        writer.write_table(table)
    return sink.getbuffer()
