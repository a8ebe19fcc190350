"""Inputs with one row for each thing, such as positions: where the table's headings and rows are."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from cdsrisk.readers import vocabulary
from cdsrisk.readers.cells import symbols
from cdsrisk.readers.cells.amounts import multiple_in_title
from cdsrisk.readers.cells.dates import date_in_name
from cdsrisk.readers.cells.names import figure_in, without_footnote
from cdsrisk.readers.cells.numbers import looks_like_number, read_numbers
from cdsrisk.readers.context import Context, NoTableError, listed, quoted
from cdsrisk.readers.grids.grid import Cells, Grid, Indices, Mask, is_missing
from cdsrisk.readers.tables.columns import Column, headed_columns
from cdsrisk.readers.tables.index_series import index_in_path
from cdsrisk.readers.tables.record_columns import by_role, column_kinds, heading_roles, require
from cdsrisk.readers.tables.rejections import overlong_rows
from cdsrisk.readers.tables.row_filters import selected
from cdsrisk.readers.tables.row_kinds import COMMENT_MARKS, Row, is_day
from cdsrisk.readers.tables.surfaces import unpivoted
from cdsrisk.readers.vocabulary import fold
from cdsrisk.schemas.index_names import index_name
from cdsrisk.schemas.table import Kind, Table

_TOP_ROWS = 100


@dataclass(frozen=True, eq=False)
class Records:
    grid: Grid
    columns: dict[str, Column]
    overlong: Mask
    multiple: int | None = None
    """The scale of amounts, where a title states one."""


def find_records(grids: list[Grid], table: Table, context: Context) -> list[Records]:
    found, failures = [], {}
    for grid in grids:
        try:
            found.append(_records(grid, table, context))
        except NoTableError as error:
            failures[str(grid.sheet)] = error
    if not found:
        raise next(iter(failures.values()))
    if failures:
        context.warn(f"Sheets that lack a column of {context.kind} were not read: {listed(list(failures))}.")
    return found


def _records(grid: Grid, table: Table, context: Context) -> Records:
    top = grid.take(slice(_TOP_ROWS)).rows()
    first, start = _heading_rows(top, table, context)
    headings = _joined(top[first:start]) if start else [""] * len(grid.columns)
    body, notes = _without_other_rows(grid.take(slice(start, None)), top[first:start], context)
    body = selected(body, [headings], context)
    width = None if grid.widths is None or not start else int(grid.widths[first:start].max())
    headed = headed_columns(body.columns[:width], [headings], context)
    overlong = overlong_rows(body, width, context)
    if long_form := unpivoted(headed, context):
        headed, body, overlong = long_form[0], body.take(long_form[1]), overlong[long_form[1]]
    columns = by_role(headed, table, context)
    if "index" in table.names and "index" not in columns and not context.hints.index:
        columns |= _index_of_file(body, [text for row in top[:first] for text in row if text], context)
    if "date" in table.names and "date" not in columns and not context.hints.date:
        columns |= _date_of_file(body, context)
    if context.kind == "positions" and "side" not in columns and not context.hints.side:
        titles = dict(zip(grid.numbers[:first].tolist(), map(" ".join, top), strict=False))
        columns |= _sides_of_sections(body, titles | notes, context) or _sides_of_coupons(columns, context)
    require(columns, headed, table, context)
    read = {column.cells for column in columns.values()}
    if unread := [c.name for c in headed if c.cells not in read and any(c.headings) and c.cells.sample]:
        context.tell(f"Columns not read: {listed(unread)}. To read one, set `columns` in [[sources]].")
    scales = {multiple_in_title(text) for text in (*map(" ".join, top[:first]), *notes.values())} - {None}
    kept = np.flatnonzero(~_totals(body, columns, table, context))
    columns = {name: _rows_of(column, kept, column_kinds(table)[name]) for name, column in columns.items()}
    return Records(body.take(kept), columns, overlong[kept], scales.pop() if scales else None)


def _rows_of(column: Column, rows: Indices, kind: Kind) -> Column:
    codes, texts = column.cells.distinct
    figures = texts if kind == "text" else list(map(figure_in, texts))
    text = column.cells.text if figures == texts else pa.array(figures, pa.string()).take(codes)
    return replace(column, cells=Cells(text.take(rows), column.cells.place))


def _totals(body: Grid, columns: dict[str, Column], table: Table, context: Context) -> Mask:
    """Rows that hold only sums: under no name at all, or last of all under `Total`, which is also a name."""
    kinds = column_kinds(table)
    numbers = [c.cells for name, c in columns.items() if kinds[name] in ("number", "integer")]
    others = [column.cells for column in columns.values() if column.cells not in numbers]
    totals = np.zeros(len(body), bool)
    if context.kind == "positions" and len(body) > 1:
        totals = np.logical_and.reduce([cells.where(is_missing) for cells in others])
        if {"entity", "maturity"} <= columns.keys():
            # Without the cells to their left, the sums slide under the first headings.
            totals |= columns["maturity"].cells.where(is_missing) & columns["entity"].cells.where(
                lambda text: "," in text and looks_like_number(text)
            )
    last = len(body) - 1
    said = [text for cells in others if last > 0 and (text := cells[last])]
    if len(said) == 1 and fold(said[0]) in vocabulary.words("summaries"):
        values = (read_numbers(body, cells, ".").values for cells in numbers)
        totals[last] = any(np.isclose(np.nansum(own[:-1]), own[-1]) for own in values)
    if totals.any():
        context.tell(f"Totals were not read, the first in row {body.numbers[totals.argmax()]}.")
    return totals


def _heading_rows(top: list[Row], table: Table, context: Context) -> tuple[int, int]:
    """The first row of the headings, and the row after them. Both are 0 in a file without any."""
    hinted = {fold(key): meaning for key, meaning in context.hints.columns.items()}
    wanted = column_kinds(table).keys()

    def merit(span: tuple[int, int]) -> int:
        texts = (hinted.get(fold(text), text) for text in _joined(top[slice(*span)]))
        named = ([r.name for r in heading_roles(text, context.kind) if r.name in wanted] for text in texts)
        return len({names[0] for names in named if names})

    at = max(range(len(top)), key=lambda row: merit((row, row + 1)))
    if not merit((at, at + 1)) and _is_data(top[0]):
        return 0, 0
    # A heading may be broken over up to three rows, or have its scale or unit in the row below.
    spans = [
        (first, first + size)
        for size in (1, 2, 3)
        for first in range(max(0, at - size + 1), min(at, len(top) - size) + 1)
        if size == 1 or not any(_is_data(row) or sum(map(bool, row)) < 2 for row in top[first : first + size])
    ]
    first, end = max(spans, key=lambda span: (merit(span), span[0], span[1] if span[0] == at else -span[1]))
    below = [text for row in top[end : end + 1] for text in row if text]
    units = all(text[0] in "([" or text.lstrip("$'") in ("%", "000", "000s", "bp", "bps") for text in below)
    return first, end + (bool(below) and units and not _is_data(below))


def _is_data(row: Row) -> bool:
    return any(is_day(text) or (looks_like_number(text) and text.strip("($'0)")) for text in row)


def _joined(rows: list[Row]) -> Row:
    return [" ".join(filter(None, texts)) for texts in zip(*rows, strict=True)]


def _without_other_rows(body: Grid, headings: list[Row], context: Context) -> tuple[Grid, dict[int, str]]:
    """The body less repeated headings, comments, totals and titles, and the text of those by row number."""
    if not body or not headings:
        return body, {}
    rows = pd.DataFrame(cells := body.rows())
    repeats = pd.concat([(rows == row).all(axis=1) for row in headings], axis=1).any(axis=1)
    lead = pd.Series([next(filter(None, row), "") for row in cells], dtype="str")
    filled, width = (rows != "").sum(axis=1), sum(map(bool, _joined(headings)))
    notes = lead.str.startswith(COMMENT_MARKS) | (lead == "")
    if context.kind not in ("entities", "indices", "credit_events"):
        first_words = lead.str.split(" ").str[0].map(fold).isin(("total", "subtotal"))
        totals = lead.map(fold).isin(vocabulary.words("summaries")) | (first_words & (filled < 3))
        notes |= (filled <= width / 2) & (totals | ((filled == 1) & lead.map(_is_title)))
    if notes.any():
        context.tell(f"Notes and totals were not read, the first in row {body.numbers[notes.argmax()]}.")
    known = [fold(text) for row in headings for text in row if fold(text)]
    if (other := ~repeats & (rows.map(fold).isin(known).sum(axis=1) > 1)).any():
        row = body.numbers[other.argmax()]
        raise context.error(f"row {row} starts a table with other headings. Put it in a file of its own.")
    texts = dict(zip(body.numbers[notes].tolist(), lead[notes], strict=True))
    return body.take(np.flatnonzero(~(repeats | notes))), texts


def _index_of_file(body: Grid, titles: list[str], context: Context) -> dict[str, Column]:
    """A column of the one standard index that a title, the sheet's name or the file's name gives."""
    named = set(filter(None, map(index_name, titles)))
    name = (
        (named.pop() if len(named) == 1 else None)
        or index_name(body.sheet or "")
        or index_in_path(context.label)
    )
    if name is None:
        return {}
    context.tell(f"The index {quoted(name)} was taken from the title, or the name of the sheet or file.")
    return {"index": Column(Cells(pa.repeat(name, len(body)), 0), ("index",))}


def _date_of_file(body: Grid, context: Context) -> dict[str, Column]:
    if not (dated := date_in_name(context.label, context.hints.date_order)):
        return {}
    context.tell("The date was taken from the file's name.")
    return {"date": Column(Cells(pa.repeat(str(dated[0]), len(body)), 0), ("date",))}


def _is_title(text: str) -> bool:
    return bool(_side_in(text) or multiple_in_title(text))


def _side_in(title: str) -> str | None:
    """The one side that a title such as `Credit default swaps - sell protection` names."""
    words = without_footnote(title).split()
    pairs = (" ".join(words[place : place + 2]) for place in range(len(words) - 1))
    sides = {symbols.PARSERS["side"](pair) for pair in pairs if "protection" in pair.casefold()} - {None}
    return sides.pop() if len(sides) == 1 else None


def _sides_of_sections(body: Grid, titles: dict[int, str], context: Context) -> dict[str, Column]:
    """A column of sides, from the titles that stand over the rows."""
    sides = {number: side for number, text in titles.items() if (side := _side_in(text))}
    if not sides:
        return {}
    context.tell(f"The sides were taken from the titles above the rows, the first in row {min(sides)}.")
    texts = pa.array(["", *sides.values()], pa.string()).take(np.searchsorted(list(sides), body.numbers))
    return {"side": Column(Cells(texts, 0), ("side",))}


def _sides_of_coupons(columns: dict[str, Column], context: Context) -> dict[str, Column]:
    """Under `Receive/(Pay)`, a coupon in brackets is paid. With none in brackets, they may have been lost."""
    column = columns.get("coupon_bp")
    legend = re.search(r"\((pay|receive)\w*\)", column.name.casefold()) if column else None
    if (
        column is None
        or legend is None
        or not (marked := column.cells.where(re.compile("^[(-]").match)).any()
    ):
        return {}
    context.warn(f"There is no side, so it was taken from the sign under {quoted(column.name)}.")
    sides = np.where(marked == (legend[1] == "pay"), "buy", "sell")
    return {"side": Column(Cells(pa.array(sides, pa.string()), column.cells.place), ("side",))}
