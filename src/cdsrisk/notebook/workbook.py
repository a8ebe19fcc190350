"""A date's main tables as an xlsx workbook."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from cdsrisk.errors import SettingsError, StoreError
from cdsrisk.schemas.catalog import BY_NAME
from cdsrisk.schemas.table import Column, Table
from cdsrisk.store.snapshot import day_reader
from cdsrisk.store.tables import Tables

SHEETS = (
    *("var", "limits", "pnl_explain", "valuations", "issuer_risk", "cs01_by_tenor", "ir01_by_tenor"),
    *("stress_tests", "stressed_var", "credit_var", "capital", "backtest_summary", "notices"),
)
_MOST_ROWS = 1_048_575
"""Below the headings of a sheet."""
_DAY_ZERO = np.datetime64("1899-12-30")


def export(tables: Tables, as_of: np.datetime64, file: Path) -> None:
    """A sheet for each table that has rows. Weekly figures are the latest up to the date."""
    if file.suffix.lower() != ".xlsx":
        raise SettingsError(f"{file} does not end in .xlsx. Give a name such as {file.stem or 'risk'}.xlsx.")
    read, content = day_reader(tables, as_of), io.BytesIO()
    frames = {BY_NAME[name]: read(name) for name in SHEETS if name in BY_NAME}
    frames[BY_NAME["pnl_explain"]] = read("pnl_explain")[read("pnl_explain")["as_of"] == as_of]
    with xlsxwriter.Workbook(content, {"constant_memory": True}) as workbook:
        for table, rows in frames.items():
            for number, first in enumerate(range(0, len(rows), _MOST_ROWS)):
                name = f"{table.name} {number + 1}" if number else table.name
                _write_sheet(workbook, name, table, rows.iloc[first : first + _MOST_ROWS])
        described = [
            (t.name, c.name, c.description) for t, rows in frames.items() if len(rows) for c in t.columns
        ]
        _write_sheet(workbook, _COLUMNS.name, _COLUMNS, pd.DataFrame(described, columns=_COLUMNS.names))
    try:
        file.write_bytes(content.getvalue())
    except OSError as error:
        raise StoreError(
            f"{file} cannot be written: {error.strerror}. Close it if it is open, or choose another place."
        ) from None


_COLUMNS = Table("columns", "", tuple(Column(name, "text", "") for name in ("sheet", "column", "meaning")))


def _write_sheet(workbook: Any, name: str, table: Table, rows: pd.DataFrame) -> None:
    sheet, bold = workbook.add_worksheet(name), workbook.add_format({"bold": True})
    # Each kind of cell has its own method, so that no text is ever taken for a formula, a link or a number.
    writers = {"text": sheet.write_string, "boolean": sheet.write_boolean}
    columns = []
    for place, column in enumerate(table.columns):
        values = rows[column.name]
        style = workbook.add_format({"num_format": _number_format(column, values)})
        longest = values.astype("str").str.len().max() if column.kind == "text" and values.count() else 14
        sheet.set_column(place, place, min(max(longest, len(column.name) + 2) + 1, 60))
        sheet.write_string(0, place, column.name, bold)
        columns.append((place, writers.get(column.kind, sheet.write_number), style, _cells(column, values)))
    for row in range(1, len(rows) + 1):
        for place, write, style, cells in columns:
            if (cell := next(cells)) is not None and cell != "":
                write(row, place, cell, style)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(rows), len(columns) - 1)


def _cells(column: Column, values: pd.Series) -> Iterator[object]:
    """None for a null. A date is a count of days, which its format shows as a date."""
    if column.kind == "date":
        values = (values - _DAY_ZERO).dt.days
    yield from (values.astype(object).where(values.notna(), None).tolist())


def _number_format(column: Column, values: pd.Series) -> str:
    if column.kind == "number" and values.abs().max() >= 100:
        return "#,##0.00"
    return {"text": "@", "date": "yyyy-mm-dd"}.get(column.kind, "General")
