"""`cdsrisk check`: how one file would be read."""

import sys
from pathlib import Path

import pandas as pd
from pydantic import ValidationError

from cdsrisk.cli.csv_output import write_csv
from cdsrisk.errors import InputError, SettingsError
from cdsrisk.ingest import preview_notices
from cdsrisk.readers import Reading, guess_kind, hints_for, read_file
from cdsrisk.schemas.inputs import INPUT_TABLES
from cdsrisk.schemas.notice import Notice
from cdsrisk.schemas.table import Table
from cdsrisk.schemas.tenors import tenor_years
from cdsrisk.settings import Settings, load_settings
from cdsrisk.settings.sources import Source

_TABLES = {table.name: table for table in INPUT_TABLES}
_NOT_TIDY = ("flags", "source_file", "source_row", "until", "basis_shift")
_SUMMARISED = (
    "index",
    "entity",
    "tenor",
    "currency",
    "seniority",
    "doc_clause",
    "agency",
    "book",
    "from_rating",
)
_SHOWN = 8


def check(
    file: Path,
    workspace: Path,
    kind: str | None,
    entity: str | None,
    tenor: str | None,
    unit: str | None,
    csv: bool,
) -> None:
    if kind is not None and kind not in _TABLES:
        raise SettingsError(f"--kind {kind} is not a kind of input. Use one of {', '.join(_TABLES)}.")
    if not file.is_file():
        raise InputError(f"{file} is not a file. Give the path of one input file.")
    settings = load_settings(workspace)
    options = {name: value for name, value in (("entity", entity), ("tenor", tenor), ("unit", unit)) if value}
    folder, name = _place(file)
    if not (kind := kind or folder):
        kind = guess_kind(file, _hints(name, settings, options), label=name)
        print(f"Reading it as {kind}. Use --kind if it is another kind of input.", file=sys.stderr)
    label = f"{kind}/{name}"
    reading = read_file(file, kind, _hints(label, settings, options), label=label)
    rows = _tidy(reading, _TABLES[kind])
    lines = _lines((*reading.notices, *preview_notices(reading, kind, settings, file)), label)
    if csv:
        write_csv(rows, sys.stdout)
        print(*lines, sep="\n", end="\n" if lines else "", file=sys.stderr)
    else:
        print(*_summary(rows, reading, kind, label), *lines, sep="\n")


def _place(file: Path) -> tuple[str | None, str]:
    """The kind that the file's folder names, if any, and the file's path below that folder."""
    parts = file.absolute().parts
    for depth in range(len(parts) - 2, 0, -1):
        # Outside a workspace, a folder of `indices` as often holds their quotes.
        near = depth >= len(parts) - 3 and parts[depth] != "indices"
        if parts[depth] in _TABLES and (parts[depth - 1] == "inputs" or near):
            return parts[depth], "/".join(parts[depth + 1 :])
    return None, file.name


def _hints(label: str, settings: Settings, options: dict[str, str]) -> Source | None:
    try:
        given = Source.model_validate({"files": "*", **options})
    except ValidationError as error:
        fault = error.errors()[0]
        rule = fault["msg"].removeprefix("Value error, ")
        raise SettingsError(f"--{fault['loc'][0]} {fault['input']}: {rule}.") from None
    reporting = Source(files="fx/*", quote_currency=settings.market.currency)
    return hints_for(label, [reporting, *settings.sources, given])


def _tidy(reading: Reading, table: Table) -> pd.DataFrame:
    """The rows in an order that does not depend on the file's, and without their place in it."""
    names = [name for name in table.names if name not in _NOT_TIDY]
    order = [*table.key, *(name for name in names if name not in table.key)]
    return reading.rows[names].sort_values(order, key=_sortable, ignore_index=True)


def _sortable(values: pd.Series) -> pd.Series:
    if values.name != "tenor":
        return values
    return values.map({tenor: tenor_years(tenor) for tenor in values.dropna().unique()}).astype(float)


def _summary(rows: pd.DataFrame, reading: Reading, kind: str, label: str) -> list[str]:
    lines = [f"{label}: {len(rows):,} rows of {kind} read, {len(reading.rejected):,} unreadable."]
    if rows.empty:
        return lines
    given = rows.dropna(axis="columns", how="all")
    for name, values in given.items():
        if values.dtype.kind == "M":
            span = f"{values.min():%Y-%m-%d} to {values.max():%Y-%m-%d}"
            lines.append(f"  {name:<16}{span}, {values.nunique():,} distinct")
        elif values.dtype.kind == "f":
            lines.append(
                f"  {name:<16}{values.min():,.8g} to {values.max():,.8g}, median {values.median():,.8g}"
            )
        elif name in _SUMMARISED:
            distinct = sorted(values.dropna().unique(), key=tenor_years if name == "tenor" else str)
            more = f" and {len(distinct) - 2 * _SHOWN:,} more" if len(distinct) > 2 * _SHOWN else ""
            lines.append(f"  {name:<16}{', '.join(distinct[: 2 * _SHOWN])}{more}")
    lines += [f"  It also holds {len(frame):,} rows of {other}." for other, frame in reading.embedded.items()]
    return [*lines, "", given.head(_SHOWN).to_string(index=False, na_rep=""), ""]


def _lines(notices: tuple[Notice, ...], label: str) -> list[str]:
    titles = {"info": "Note", "warning": "Warning"}
    ordered = sorted(notices, key=lambda notice: notice.severity)
    return [f"{titles[notice.severity]}: {notice.message.removeprefix(f'{label}: ')}" for notice in ordered]
