"""Files as they were read. A file is parsed once, and opened again only for the rows that are wanted."""

import hashlib
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cdsrisk import readers
from cdsrisk.arrays import Bools, Ints
from cdsrisk.errors import InputError, UnfinishedFileError
from cdsrisk.ingest.cache import Cache, Contents, Entry
from cdsrisk.ingest.cuts import examine_ending
from cdsrisk.ingest.files import SourceFile
from cdsrisk.ingest.frames import UNDATED, day_numbers, sums_at, text_column, to_arrow
from cdsrisk.parallel import ALL_CORES
from cdsrisk.quality.user_suites import UserSuite
from cdsrisk.schemas.inputs import QUOTES, RATINGS
from cdsrisk.schemas.notice import Notice
from cdsrisk.store.hashing import Hashes, row_hashes

_ROWS_A_MEMBER = 2**18
# File systems keep times this coarsely, so a file that is younger may change and keep its stamp.
_SETTLED_NS = 2 * 10**9
_WRITTEN = pa.schema({"cell": pa.string(), "text": pa.large_string()})
_DAYS = pa.schema({"day": pa.int32(), "rows": pa.int64(), "hash": pa.uint64()})


class Span(NamedTuple):
    """Day numbers, both included."""

    first: int
    last: int


ALWAYS = Span(UNDATED, -UNDATED - 1)


class Days(NamedTuple):
    """A file's rows by day, in order. Only quotes are dated so: any other file has one day, `UNDATED`."""

    day: Ints
    rows: Ints
    hash: Hashes


@dataclass(frozen=True, eq=False)
class Delivery:
    file: SourceFile
    sha256: str
    key: str
    """It changes with all that the reading rests on."""
    stamp: list[int]
    """The size and times of the file before it was hashed."""
    facts: Mapping[str, Any]
    """What a run needs to know of the file without its rows."""
    days: Days
    is_new: Bools
    """For each day: no earlier run has validated these rows."""
    _entry: Entry
    _cache: Cache
    _held: dict[str, pa.Table | None] = field(default_factory=dict)

    @property
    def size(self) -> int:
        """The number of rows, readable or not. In a wide file each value counts as a row."""
        return int(self._starts[-1] + self.facts["unreadable"] + self.facts["blank"])

    @property
    def first_day(self) -> int:
        return int(self.days.day[0]) if len(self.days.day) else UNDATED

    @property
    def notices(self) -> list[Notice]:
        return [Notice(self.file.kind, message, severity) for message, severity in self.facts["notices"]]

    def table(self, name: str) -> pa.Table | None:
        """`rejected`, or the rows of another kind that stand in the file. Columns of nulls are left out."""
        if name not in self._held:
            self._held[name] = self._entry[name] if name in self.facts["tables"] else None
        return self._held[name]

    def rows(self, span: Span = ALWAYS) -> tuple[pa.Table, Bools]:
        """The rows of those days, and which of them are new."""
        first, last = self.days.day.searchsorted(span.first), self.days.day.searchsorted(span.last, "right")
        start, stop = int(self._starts[first]), int(self._starts[last])
        members = (
            range(start // _ROWS_A_MEMBER, (stop - 1) // _ROWS_A_MEMBER + 1) if stop > start else range(0)
        )
        tables = [self.table(f"rows {n}") for n in members]
        # Spans are asked for in order, so only the last member can be wanted again.
        self._held.clear()
        if tables and stop < self._starts[-1]:
            self._held[f"rows {members[-1]}"] = tables[-1]
        rows = (
            pa.concat_tables(tables).slice(start % _ROWS_A_MEMBER, stop - start) if tables else pa.table({})
        )
        return rows, np.repeat(self.is_new[first:last], self.days.rows[first:last])

    def as_written(self, cells: pa.Table) -> pa.ChunkedArray:
        """The text at each `source_row` and `source_column`. The file is opened for new cells only."""
        entry = self._cache.entry("written", _key(self.file, self.sha256), dict)
        row, column = (cells[name].cast(pa.string()) for name in ("source_row", "source_column"))
        wanted = pc.binary_join_element_wise(row, column, " ", null_handling="replace")
        known = entry["cells"] or _WRITTEN.empty_table()
        new = pc.is_null(pc.index_in(wanted, known["cell"]))
        if pc.any(new).as_py():
            with _unchanged(self.file, self.stamp):
                texts = readers.rows_as_written(
                    self.file.path, self.file.hints, cells.filter(new).to_pandas()
                )
            known = pa.concat_tables([known, pa.table([wanted.filter(new), texts], schema=_WRITTEN)])
            entry.store({"cells": known})
        return known["text"].take(pc.index_in(wanted, known["cell"]))

    @cached_property
    def _starts(self) -> Ints:
        return np.concatenate([[0], self.days.rows.cumsum()])


def receive(
    files: Sequence[SourceFile], suites: Mapping[str, UserSuite], cache: Cache
) -> tuple[list[Delivery], Callable[[], None]]:
    """Also gives what to call once they are validated, so that the next run knows them by their stamps."""
    register = cache.entry("register", (), dict)
    days = _days_of(register["days"] or _DAYS.empty_table())
    known, validated, now = register["files"] or {}, pd.Index(days.hash).unique(), time.time_ns()
    deliveries, noted, start = [], {}, 0
    for file in files:
        stamp, before, suite = _stamp(file), known.get(file.label, {}), suites.get(file.kind)
        sha256 = before["sha256"] if before.get("stamp") == stamp else _sha256(file)
        key = (*_key(file, sha256), suite and suite.text)
        entry = cache.entry("reading", key, partial(_read, file, stamp, suite))
        cache.keep("written", _key(file, sha256))
        if before.get("entry") == (name := cache.keep("reading", key)) and before["stop"] <= len(days.day):
            facts, own = before["facts"], Days._make(each[before["start"] : before["stop"]] for each in days)
            is_new = np.zeros(len(own.day), dtype=bool)
        else:
            facts, own = entry["facts"], _days_of(entry["days"])
            is_new = validated.get_indexer(own.hash) < 0
        deliveries.append(Delivery(file, sha256, name, stamp, facts, own, is_new, entry, cache))
        settled = stamp if now - max(stamp[1:]) > _SETTLED_NS else None
        place = {"start": start, "stop": (start := start + len(own.day))}
        noted[file.label] = {"stamp": settled, "sha256": sha256, "entry": name, "facts": facts, **place}

    def note_as_validated() -> None:
        # Validation takes long enough for a file that is still being written to have grown.
        for delivery in deliveries:
            _require_stamp(delivery.file, delivery.stamp)
        if noted != known:
            columns = map(np.concatenate, zip(*(delivery.days for delivery in deliveries), strict=True))
            register.store({"files": noted, "days": pa.table(list(columns), schema=_DAYS)})

    return deliveries, note_as_validated


def held_in_memory(file: SourceFile, reading: readers.Reading) -> Delivery:
    entry = Entry(None, partial(_contents, file, reading))
    days = _days_of(entry["days"])
    return Delivery(file, "", "", [], entry["facts"], days, np.zeros(len(days.day), bool), entry, Cache(None))


def _read(file: SourceFile, stamp: list[int], suite: UserSuite | None) -> Contents:
    with _unchanged(file, stamp):
        reading = readers.read_file(file.path, file.kind, file.hints, label=file.label)
        reading = examine_ending(file, reading)
    if suite and len(reading.rows):
        reading = replace(reading, rows=reading.rows.assign(unmet=suite.unmet(reading.rows, file.label)))
    return _contents(file, reading)


def _contents(file: SourceFile, reading: readers.Reading) -> Contents:
    rows = reading.rows
    day: Ints = np.full(len(rows), UNDATED, dtype=np.int32)
    if file.kind == QUOTES.name:
        day = day_numbers(rows["date"])
        if file.hints and file.hints.vendor:
            rows = rows.assign(vendor=text_column(np.zeros(len(rows), np.int8), [file.hints.vendor]))
    table = to_arrow(rows)
    pieces = (rows[start : start + _ROWS_A_MEMBER] for start in range(0, len(rows) or 1, _ROWS_A_MEMBER))
    hashes = np.concatenate(list(ALL_CORES(partial(row_hashes, columns=table.column_names), pieces)))
    if (day[1:] < day[:-1]).any():
        table = table.take(np.argsort(day, kind="stable"))
    tables = {
        f"rows {n}": table.slice(start, _ROWS_A_MEMBER)
        for n, start in enumerate(range(0, len(rows), _ROWS_A_MEMBER))
    }
    others = {**reading.embedded, "rejected": reading.rejected}
    tables |= {name: to_arrow(frame) for name, frame in others.items() if len(frame)}
    blank = int(is_blank(reading.rejected).sum())
    facts = {
        "tables": list(tables),
        "notices": [[notice.message, notice.severity] for notice in reading.notices],
        "unreadable": len(reading.rejected) - blank,
        "blank": blank,
        "as_of": np.unique(day_numbers(rows["as_of"].dropna())).tolist() if "as_of" in rows else [],
    }
    days = _by_day(day, hashes, reading.embedded.get(RATINGS.name))
    return {"facts": facts, "days": days, **tables}


def is_blank(rejected: pd.DataFrame) -> pd.Series:
    return rejected["reason"].str.startswith("no value", na=False)


def _by_day(day: Ints, hashes: Hashes, ratings: pd.DataFrame | None) -> pa.Table:
    place, days = pd.factorize(day, sort=True)
    sums = sums_at(place, hashes)
    if ratings is not None and len(days):
        beside = days.searchsorted(day_numbers(ratings["date"])).clip(max=len(days) - 1)
        np.add.at(sums, beside, row_hashes(ratings, RATINGS.names))
    return pa.table([days, np.bincount(place), sums], schema=_DAYS)


def _days_of(table: pa.Table) -> Days:
    return Days(*(column.to_numpy() for column in table.columns))


def _key(file: SourceFile, sha256: str) -> tuple[str, ...]:
    # The label is in the key because a file's name can give its entity, tenor or date.
    return file.label, file.hints.model_dump_json() if file.hints else "", sha256


def _stamp(file: SourceFile) -> list[int]:
    """Programs can set a file's time of modification, but not its time of change."""
    if not file.path.is_file():
        raise InputError(f"{file.label} is a broken link or no ordinary file. Restore or remove it.")
    status = file.path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def _sha256(file: SourceFile) -> str:
    try:
        with file.path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{file.label} cannot be read ({error.strerror}). Make it readable.") from error


@contextmanager
def _unchanged(file: SourceFile, stamp: list[int]) -> Iterator[None]:
    """What is read from a file that is still being delivered is neither kept nor held against it."""
    try:
        yield
    finally:
        _require_stamp(file, stamp)


def _require_stamp(file: SourceFile, stamp: list[int]) -> None:
    if _stamp(file) != stamp:
        raise UnfinishedFileError(
            f"{file.label} changed while it was being read. Run again once it is complete; a delivery is "
            "safest written under a name that starts with a dot, and then renamed."
        )
