"""Separated text to a grid."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from cdsrisk.errors import InputError
from cdsrisk.readers import vocabulary
from cdsrisk.readers.cells.dates import looks_like_date
from cdsrisk.readers.cells.numbers import looks_like_number
from cdsrisk.readers.context import Context
from cdsrisk.readers.grids import limits
from cdsrisk.readers.grids.grid import Cells, Grid, Indices, Mask, clean, columns_of

ARROW_FROM_BYTES = 1 << 16
_BLOCK = 1 << 18
_SEPARATORS = "\t;,|"
_DECLARED = re.compile(rb'"?sep=(.)"?[,;\t]*\n', re.I)
_HEAD_LINES = 80
_HEAD_BYTES = 1 << 21


def text_grid(text: bytes, context: Context) -> Grid:
    """The grid of UTF-8 text whose lines end in line feeds."""
    head = text[:_HEAD_BYTES].decode(errors="ignore").split("\n")
    lines = list(islice(filter(str.strip, head), _HEAD_LINES))
    if declared := _DECLARED.match(text):
        separator, text = declared[1].decode(), text[declared.end() - 1 :]
    else:
        separator = _separator(lines)
    widths = [len(_split(line, separator)) for line in lines]
    limits.COLUMNS.check(context.label, max(widths, default=0))
    if len(text) >= ARROW_FROM_BYTES and separator != " " and widths:
        grid = _arrow_grid(text, separator, Counter(widths).most_common(1)[0][0], context)
        if grid is not None:
            return grid
    return _python_grid(text.decode(), separator, context)


def lines_at(text: bytes, numbers: Indices) -> list[str]:
    """The lines with these numbers, counting from 1."""
    wanted, starts, passed = np.unique(numbers), {1: 0}, 1
    for offset, ends in _line_ends(text):
        count = int(np.count_nonzero(ends))
        here = wanted[slice(*np.searchsorted(wanted, [passed, passed + count], side="right"))]
        if len(here):
            found = np.flatnonzero(ends)[here - passed - 1] + offset + 1
            starts.update(zip(here.tolist(), found.tolist(), strict=True))
        passed += count
    spans = ((starts[number], text.find(b"\n", starts[number])) for number in numbers.tolist())
    return [text[first : None if last < 0 else last].decode() for first, last in spans]


def _line_ends(text: bytes) -> Iterator[tuple[int, Mask]]:
    """Block by block, which stays in the processor's cache."""
    codes = np.frombuffer(text, np.uint8)
    for offset in range(0, len(codes), _BLOCK):
        yield offset, codes[offset : offset + _BLOCK] == ord("\n")


def _split(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return line.split(separator)


def _separator(lines: list[str]) -> str:
    """The separator that yields the most dates, numbers and known headings: commas may be decimal marks."""

    def merit(separator: str) -> tuple[int, int]:
        records = [record for line in lines if len(record := _split(line, separator)) > 1]
        return sum(_is_known(clean(field)) for record in records for field in record[:40]), len(records)

    best = max(_SEPARATORS, key=merit)
    known, split_lines = merit(best)
    unquoted = not any(line.startswith('"') and line.endswith('"') for line in lines)
    return (
        " " if split_lines <= len(lines) / 2 and unquoted and merit(" ")[0] > max(known, len(lines)) else best
    )


def _is_known(field: str) -> bool:
    if any(separator in field for separator in "\t;|"):
        return False
    return (
        looks_like_number(field)
        or looks_like_date(field)
        or vocabulary.fold(field) in vocabulary.all_headings()
    )


def _python_grid(text: str, separator: str, context: Context) -> Grid:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    records, numbers, spanning, line = [], [], {}, 1
    try:
        for record in reader:
            if reader.line_num > line:
                spanning[line] = record
            if record:
                records.append(record)
                numbers.append(line)
            line = reader.line_num + 1
    except csv.Error:
        raise _unclosed(line, context) from None
    widths = np.array([len(record) for record in records], dtype=np.int32)
    _check_size(len(records), int(widths.max(initial=0)), context)
    alike = np.bincount(widths)
    for line, record in spanning.items():
        whole = alike[len(record)] >= max(2, alike.max())
        if any(_swallows_rows(cell, len(record), whole, separator) for cell in record):
            raise _unclosed(line, context)
    return Grid(columns_of(records), np.array(numbers, dtype=np.int64), separator=separator, widths=widths)


def _unclosed(line: int, context: Context) -> InputError:
    return context.error(
        f"line {line} opens a quotation mark that it does not close, or holds an overlong cell. Correct it."
    )


def _swallows_rows(cell: str, width: int, whole: bool, separator: str) -> bool:
    """Whether a cell that spans lines holds later rows. A `whole` record is as wide as most others."""
    if whole and (cell.count(separator) < width - 1 or _is_known(clean(cell))):
        return False
    later = (line.split(separator) for line in cell.split("\n")[1:])
    return any(
        len(fields) > 1 and (len(fields) >= width or any(_is_known(clean(field)) for field in fields))
        for fields in later
    )


def _check_size(rows: int, columns: int, context: Context) -> None:
    limits.COLUMNS.check(context.label, columns)
    limits.FILE_CELLS.check(context.label, rows * columns)


def _arrow_grid(text: bytes, separator: str, width: int, context: Context) -> Grid | None:
    """The same grid as `_python_grid`, many times sooner. None if a cell spans lines."""
    lines = sum(int(np.count_nonzero(ends)) for _, ends in _line_ends(text)) + (not text.endswith(b"\n"))
    _check_size(lines, width, context)
    ragged: dict[int, str] = {}
    try:
        table = _arrow_table(text, separator, width, None)
    except pa.ArrowInvalid:
        try:
            table = _arrow_table(text, separator, width, ragged)
        except pa.ArrowInvalid:
            return None
    if len(table) + len(ragged) != lines:
        return None
    columns = tuple(Cells(column.combine_chunks(), place) for place, column in enumerate(table.columns))
    grid = Grid(columns, np.arange(1, lines + 1), separator=separator, widths=np.full(lines, width, np.int32))
    return _with_ragged_rows(grid, ragged, separator, context) if ragged else grid


def _arrow_table(text: bytes, separator: str, width: int, ragged: dict[int, str] | None) -> pa.Table:
    """Lines of another width are an error, or go to `ragged` by number. Only a serial read numbers them."""

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        assert ragged is not None
        ragged[row.number] = row.text
        return "skip"

    names = [str(place) for place in range(width)]
    return arrow_csv.read_csv(
        pa.BufferReader(text),
        arrow_csv.ReadOptions(column_names=names, use_threads=ragged is None, block_size=1 << 22),
        arrow_csv.ParseOptions(
            delimiter=separator,
            ignore_empty_lines=False,
            invalid_row_handler=None if ragged is None else set_aside,
        ),
        arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
    )


def _with_ragged_rows(grid: Grid, ragged: dict[int, str], separator: str, context: Context) -> Grid:
    records = [_split(line, separator) for line in ragged.values()]
    widths = np.full(len(grid), len(grid.columns), np.int32)
    rows = np.array(list(ragged)) - 1
    widths[rows] = [len(record) for record in records]
    _check_size(len(grid), int(widths.max()), context)
    regular = len(grid) - len(rows)
    order = np.insert(np.arange(regular), rows - np.arange(len(rows)), regular + np.arange(len(rows)))
    columns = []
    for place in range(widths.max()):
        above = grid.columns[place].text if place < len(grid.columns) else pa.repeat("", regular)
        below = pa.array([record[place] if place < len(record) else "" for record in records], pa.string())
        columns.append(Cells(pa.concat_arrays([above, below]).take(order), place))
    return replace(grid, columns=tuple(columns), widths=widths)
