"""Excel workbooks to grids."""

import datetime
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from cdsrisk.readers.context import Context, listed
from cdsrisk.readers.grids import limits
from cdsrisk.readers.grids.grid import Grid, column_place, columns_of

Cell = tuple[int, int]

_BUILT_IN_PERCENT_FORMATS = {"9", "10"}
_LITERALS = re.compile(r'"[^"]*"|\\.|_.')
_CELL_TAG = re.compile(rb"<(?:\w+:)?c (?:[^>]*? )?r=[\"']([A-Z]+)(\d+)")
_STYLED_CELL = rb'<(?:\w+:)?c (?=[^>]*\bs="(?:%b)")[^>]*?\br="([A-Z]+)(\d+)"'


def xlsx_grids(data: bytes, archive: zipfile.ZipFile, context: Context) -> list[Grid]:
    limits.WORKBOOK_BYTES.check(context.label, sum(member.file_size for member in archive.infolist()))
    styles = _percent_styles(archive)
    percents = {}
    for name, xml in _sheet_parts(archive):
        _check_extent(xml, context)
        found = re.findall(_STYLED_CELL % b"|".join(styles), xml) if styles else []
        percents[name] = {(int(row) - 1, column_place(letters.decode())) for letters, row in found}
    return workbook_grids(data, percents, context)


def workbook_grids(data: bytes, percents: dict[str, set[Cell]], context: Context) -> list[Grid]:
    """A grid for each sheet. `percents` has, by sheet, the cells that Excel shows as percentages."""
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [book.get_sheet_by_name(name) for name in _chosen_sheets(book, context)]
    for sheet in sheets:
        limits.COLUMNS.check(context.label, sheet.width)
        limits.SHEET_CELLS.check(context.label, sheet.width * sheet.height)
    return [_grid(sheet, percents.get(sheet.name, set())) for sheet in sheets if sheet.start is not None]


def _chosen_sheets(book: CalamineWorkbook, context: Context) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if context.hints.sheets is not None:
        if absent := [name for name in context.hints.sheets if name not in names]:
            raise context.error(
                f"there is no sheet {listed(absent)}, only {listed(names)}. Correct `sheets` in [[sources]]."
            )
        return [name for name in names if name in context.hints.sheets]
    if hidden := [sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible]:
        context.warn(
            f"Hidden sheets were not read: {listed(hidden)}. To read them, set `sheets` in [[sources]]."
        )
    return [name for name in names if name not in hidden]


def _grid(sheet: CalamineSheet, percents: set[Cell]) -> Grid:
    top, left = sheet.start or (0, 0)
    values = sheet.to_python()
    records = [[_text(value) for value in row] for row in values]
    for row, place in percents:
        inside = 0 <= row - top < len(values) and 0 <= place - left < len(values[0])
        if inside and type(values[row - top][place - left]) in (int, float):
            records[row - top][place - left] = f"{Decimal(records[row - top][place - left]).scaleb(2):f}%"
    # A cell merged downwards speaks for each of its rows. Cells merged across are headings.
    for (first, place), (last, _) in sheet.merged_cell_ranges or ():
        if first >= top and 0 <= place - left < len(records[0]):
            for record in records[first - top + 1 : last - top + 1]:
                record[place - left] = records[first - top][place - left]
    return Grid(columns_of(records, left), np.arange(len(records)) + top + 1, sheet=sheet.name)


def _text(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return value.date().isoformat() if isinstance(value, datetime.datetime) else str(value)


def _check_extent(xml: bytes, context: Context) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell far from the table could exhaust memory."""
    rows, letters = 0, b""
    for match in _CELL_TAG.finditer(xml):
        if xml[xml.find(b">", match.end()) - 1] != ord("/"):
            rows = max(rows, int(match[2]))
            if (len(match[1]), match[1]) > (len(letters), letters):
                letters = match[1]
    limits.SHEET_CELLS.check(context.label, rows * (column_place(letters.decode()) + 1))


def _sheet_parts(archive: zipfile.ZipFile) -> Iterator[tuple[str, bytes]]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        if link in targets:
            yield sheet.get("name", ""), archive.read(posixpath.join("/xl", targets[link]).lstrip("/"))


def _percent_styles(archive: zipfile.ZipFile) -> list[bytes]:
    if "xl/styles.xml" not in archive.namelist():
        return []
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = _BUILT_IN_PERCENT_FORMATS | {
        custom.get("numFmtId", "")
        for custom in styles.iterfind("{*}numFmts/{*}numFmt")
        if "%" in _LITERALS.sub("", custom.get("formatCode", ""))
    }
    used = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return [b"%d" % index for index, style in used if style.get("numFmtId") in formats]
