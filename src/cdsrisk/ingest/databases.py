"""Inputs from a database. What a query returns is kept as a file among the inputs, and read like any other.

A query with `:date`, or for a snapshot of positions, has one file for each date. Any other query returns a
table that grows, and each file holds the rows that were not in the result before.
"""

import decimal
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from cdsrisk.errors import InputError, LateDataError, SettingsError, StoreError
from cdsrisk.ingest.files import KINDS
from cdsrisk.settings.sources import Source
from cdsrisk.store.folder import Folder

_DATE_PARAMETER = re.compile(r"(?<![:\w\\]):date(?![:\w])")
_KEPT = re.compile(r"(\d{4}-\d\d-\d\d)(?:-part\d+)?\.parquet")
_FETCHED_ON = b"cdsrisk.fetched_on"
# Names that start with a dot are no input.
_LAST_RESULT, _EARLIER = ".last-result.parquet", ".earlier"


@dataclass(frozen=True)
class Clock:
    today: np.datetime64
    business_date: np.datetime64
    catch_up_days: int


@dataclass(frozen=True)
class Query:
    source: Source
    inputs: Folder

    def __post_init__(self) -> None:
        if self.kind not in KINDS or not re.fullmatch(r"\w+(/\w[\w .-]*)+", self.folder):
            raise SettingsError(
                f'The [[sources]] entry with a query has files = "{self.source.files}". Name the folder in '
                'which to keep its results, such as "positions/trading-system".'
            )

    @property
    def folder(self) -> str:
        return self.source.files.removeprefix("inputs/").rstrip("/")

    @property
    def kind(self) -> str:
        return self.folder.partition("/")[0]

    @property
    def takes_date(self) -> bool:
        return bool(_DATE_PARAMETER.search(self.source.query or ""))

    @property
    def is_snapshot(self) -> bool:
        return self.kind == "positions" and self.source.positions != "ledger"

    def kept(self) -> list[np.datetime64]:
        matches = map(_KEPT.fullmatch, self.inputs.names(self.folder))
        return sorted(np.datetime64(match[1]) for match in matches if match)

    def read(self, name: str) -> pa.Table | None:
        path = f"{self.folder}/{name}"
        return pq.read_table(pa.BufferReader(self.inputs.read(path))) if self.inputs.exists(path) else None

    def write(self, name: str, rows: pa.Table) -> None:
        sink = pa.BufferOutputStream()
        pq.write_table(rows, sink)
        self.inputs.write(f"{self.folder}/{name}", bytes(sink.getvalue()))


def fetch(query: Query, dates: Sequence[np.datetime64], asked: bool, clock: Clock) -> None:
    """Keep the results that a run for those dates lacks. `asked`: the user named them."""
    if not query.takes_date and not query.is_snapshot:
        _fetch_changes(query, clock)
        return
    kept, last = query.kept(), max(dates)
    if query.takes_date:
        since = max(kept[-1], np.busday_offset(last, -clock.catch_up_days, roll="backward")) if kept else last
        missed = np.arange(since, last)
        due = sorted({*dates, *missed[np.is_busday(missed)]})
    else:
        # The table shows the present, which must not pass for a date before one that is kept.
        due = [] if kept and kept[-1] > last else [last]
    due = [day for day in due if day not in kept or (day == last and _may_change(query, day, asked, clock))]
    found = {day: _run(query, day) for day in due}
    for day, rows in found.items():
        if len(rows):
            _keep(query, day, rows, clock)
    if (
        last in found
        and not len(found[last])
        and last not in kept
        and (query.is_snapshot or not query.kept())
    ):
        raise LateDataError(
            f"The query for {query.folder} returns no rows for {last}. "
            "Run again once they are there, or give another date."
        )


def _may_change(query: Query, day: np.datetime64, asked: bool, clock: Clock) -> bool:
    """A past date's result stands, so that its figures can be reproduced."""
    if day >= clock.business_date:
        return True
    kept = None if asked else query.read(f"{day}.parquet")
    return kept is not None and (kept.schema.metadata or {}).get(_FETCHED_ON) == str(clock.today).encode()


def _keep(query: Query, day: np.datetime64, rows: pa.Table, clock: Clock) -> None:
    if (before := query.read(f"{day}.parquet")) is not None:
        if before.column_names == rows.column_names and sorted(_texts(before)) == sorted(_texts(rows)):
            return
        count = sum(name.startswith(str(day)) for name in query.inputs.names(f"{query.folder}/{_EARLIER}"))
        query.write(f"{_EARLIER}/{day}-{count + 1}.parquet", before)
    query.write(f"{day}.parquet", rows.replace_schema_metadata({_FETCHED_ON: str(clock.today)}))


def _fetch_changes(query: Query, clock: Clock) -> None:
    rows, kept = _run(query, clock.today), query.kept()
    before = query.read(_LAST_RESULT) if kept else None
    known = set(_texts(before)) if before else set()
    new = rows.filter(pa.array([text not in known for text in _texts(rows)], pa.bool_()))
    if len(new):
        count = kept.count(clock.today)
        query.write(f"{clock.today}{f'-part{count + 1}' if count else ''}.parquet", new)
    if len(new) or (len(rows) and len(rows) != len(known)):
        query.write(_LAST_RESULT, rows)
    if not kept and not len(rows):
        raise LateDataError(f"The query for {query.folder} returns no rows. Run again once they are there.")


def _texts(rows: pa.Table) -> list[str]:
    cells = (column.cast(pa.string()).fill_null("").to_pylist() for column in rows.columns)
    return ["\t".join(row) for row in zip(*cells, strict=True)]


def _run(query: Query, day: np.datetime64) -> pa.Table:
    """Nothing is committed, and no message shows the URL, which may hold a password."""
    variable = query.source.url_variable
    if not (url := os.environ.get(variable)):
        raise SettingsError(f"The query for {query.folder} needs its database's URL. Set {variable} to it.")
    try:
        import sqlalchemy as sql
    except ImportError:
        raise SettingsError(
            f"The query for {query.folder} needs the sql extra. Install cdsrisk with `[sql]`."
        ) from None
    try:
        engine = sql.create_engine(url, poolclass=sql.NullPool)
    except ImportError as error:
        raise SettingsError(f"The database in {variable} needs a driver. Install {error.name}.") from None
    except (sql.exc.ArgumentError, ValueError):
        raise SettingsError(
            f"{variable} is not a URL that SQLAlchemy knows. Write it as postgresql+psycopg://user:password@host/name."
        ) from None
    statement = sql.text(query.source.query or "")
    if query.takes_date:
        statement = statement.bindparams(sql.bindparam("date", day.astype("datetime64[D]").item(), sql.Date))
    try:
        connection = engine.connect()
    except sql.exc.SQLAlchemyError as error:
        cause = _cause(error, engine.url.password)
        raise StoreError(
            f"The database in {variable} cannot be reached ({cause}). Check it, and run again."
        ) from None
    try:
        with connection:
            result = connection.execute(statement)
            names, rows = list(result.keys()), result.all()
    except sql.exc.SQLAlchemyError as error:
        cause = _cause(error, engine.url.password)
        raise InputError(
            f"The query for {query.folder} failed ({cause}). Correct it in [[sources]]."
        ) from None
    if len(set(names)) < len(names):
        raise InputError(
            f"The query for {query.folder} gives two columns one name. Tell them apart with `AS`."
        )
    return pa.table([_column([row[n] for row in rows]) for n in range(len(names))], names=names)


def _cause(error: Exception, password: str | None) -> str:
    text = " ".join(str(getattr(error, "orig", None) or error).split())
    return (text.replace(password, "***") if password else text)[:200]


def _column(values: list[Any]) -> pa.Array:
    """Numbers and dates keep their type. SQLite allows several in a column, which is then text."""
    values = [float(value) if isinstance(value, decimal.Decimal) else value for value in values]
    try:
        array = pa.array(values)
        if pa.types.is_primitive(array.type) and not pa.types.is_null(array.type):
            return array
    except (pa.ArrowException, OverflowError):
        pass
    return pa.array([None if value is None else str(value) for value in values], pa.string())
