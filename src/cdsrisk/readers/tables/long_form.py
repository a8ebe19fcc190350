"""Tables in any layout to one row for each value."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cdsrisk.readers.cells import symbols
from cdsrisk.readers.cells.dates import as_days, settle_order
from cdsrisk.readers.cells.headings import describe
from cdsrisk.readers.cells.numbers import Unit, decimal_marks, read_numbers
from cdsrisk.readers.context import Context, listed, quoted
from cdsrisk.readers.grids.grid import Cells, Mask, is_missing
from cdsrisk.readers.tables.key_columns import BLANK, UNREADABLE, Key, Labels, period_end, read_keys
from cdsrisk.readers.tables.layouts import Panel
from cdsrisk.readers.tables.rejections import OVERLONG, Rejections, source_column, unreadable
from cdsrisk.readers.tables.series import Field, Series
from cdsrisk.readers.tables.series_inputs import SHAPES
from cdsrisk.readers.tables.titles import FILE_NAME, TITLE
from cdsrisk.readers.vocabulary import fold, roles

NO_VALUE = "no value: the spread is empty"

Array = NDArray[Any]
Piece = dict[str, Array]
"""Some rows of the result. An array of one element stands for every row."""


@dataclass(frozen=True)
class _Values:
    values: Array
    units: NDArray[np.int8] | None
    present: Mask
    unreadable: Mask


@dataclass(frozen=True)
class _Reader:
    """What is settled once for the whole file."""

    context: Context
    order: str
    marks: dict[Cells, str]
    rejections: Rejections
    labels: Labels = field(default_factory=Labels)
    parsed: dict[Cells, _Values] = field(default_factory=dict)


def observations(panels: list[Panel], rejections: Rejections, context: Context) -> pd.DataFrame:
    """The keys, the fields as written with a `<field>_unit` each, `source_row` and `source_column`."""
    numeric = [(p.grid, f.column.cells) for p in panels for one in p.series for f in one.fields.values()]
    marks = decimal_marks(list(dict.fromkeys(numeric)) if context.kind != "ratings" else [], context)
    reader = _Reader(context, settle_order(_date_texts(panels), context), marks, rejections)
    pieces = [
        piece
        for panel in panels
        for piece in _pieces(panel, reader, located=len(panel.series) > 1 or len(panels) > 1)
    ]
    pieces = [piece for piece in pieces if len(piece["source_row"])]
    if not pieces:
        raise rejections.nothing_read()
    names = dict.fromkeys(name for piece in pieces for name in piece)
    return pd.DataFrame({name: _joined(name, pieces, reader.labels) for name in names}, copy=False)


def _date_texts(panels: list[Panel]) -> Iterator[str]:
    for panel in panels:
        for name in panel.keys.keys() & {"date", "maturity"}:
            yield from panel.keys[name].cells.distinct[1]
        yield from (one.keys["date"] for one in panel.series if "date" in one.keys)
        if (
            "date" in panel.clues
            and "date" not in panel.keys
            and any("date" not in s.keys for s in panel.series)
        ):
            yield panel.clues["date"][0]


def _joined(name: str, pieces: list[Piece], labels: Labels) -> Array | pd.Categorical:
    dtype = next(piece[name].dtype for piece in pieces if name in piece)
    absent = np.array([{"f": np.nan, "M": "NaT"}.get(dtype.kind, 0 if dtype == np.int8 else BLANK)], dtype)
    parts = [piece.get(name, absent) for piece in pieces]
    sizes = [len(piece["source_row"]) for piece in pieces]
    if dtype == np.int32 and all(len(part) == 1 for part in parts):
        return labels.categorical(np.concatenate(parts)).repeat(sizes)
    joined = (
        parts[0] if len(parts[0]) == sum(sizes) else np.concatenate(list(map(np.broadcast_to, parts, sizes)))
    )
    return labels.categorical(joined) if dtype == np.int32 else joined


def _pieces(panel: Panel, reader: _Reader, *, located: bool) -> Iterator[Piece]:
    keys = read_keys(panel, reader.order, reader.labels, reader.context)
    used = np.zeros(len(panel.grid), bool)
    for whole in panel.series:
        for series, rows in _by_field(whole, panel, reader.context):
            values = {name: _values(one, panel, reader) for name, one in series.fields.items()}
            own = [values[name] for name in values if name in SHAPES[reader.context.kind].values]
            present = rows & np.logical_or.reduce([one.present for one in own])
            used |= present
            yield _piece(
                panel, series, keys, values, present, reader, located or panel.grid.sheet is not None
            )
    if "field" not in panel.keys:
        _account_for_empty_rows(panel, keys, ~used, reader)
    reader.parsed.clear()


def _by_field(series: Series, panel: Panel, context: Context) -> Iterator[tuple[Series, Mask]]:
    """Where a column says which field each row holds, a series for each field with the rows that hold it."""
    general = SHAPES[context.kind].values[0]
    if "field" not in panel.keys or general not in series.fields:
        yield series, np.ones(len(panel.grid), bool)
        return
    cells, ranks = panel.keys["field"].cells, roles(context.kind)
    described = {text: describe(text, context.kind) for text in cells.distinct[1]}
    known = {
        t: f
        for t, f in described.items()
        if "word" in f and f["field"] in SHAPES[context.kind].values and not f.keys() & {"entity", "tenor"}
    }
    words = {f["field"]: f["word"] for f in sorted(known.values(), key=lambda f: -ranks[f["word"]].rank)}
    read = {text: facts for text, facts in known.items() if facts["word"] == words[facts["field"]]}
    if others := [text for text in described if text not in read]:
        context.warn(f"Rows were not read where {quoted(panel.keys['field'].name)} is {listed(others)}.")
    for text, facts in read.items():
        column = series.fields[general]
        fields = {facts["field"]: replace(column, facts=column.facts | facts)}
        yield replace(series, fields=fields), cells.where(text.__eq__)


def _values(one: Field, panel: Panel, reader: _Reader) -> _Values:
    cells = one.column.cells
    if cells not in reader.parsed:
        if reader.context.kind == "ratings":
            codes = reader.labels.of_cells(cells, symbols.rating_symbol)
            reader.parsed[cells] = _Values(codes, None, codes != BLANK, codes == UNREADABLE)
        else:
            numbers = read_numbers(panel.grid, cells, reader.marks[cells])
            present = ~np.isnan(numbers.values) | numbers.unreadable
            reader.parsed[cells] = _Values(numbers.values, numbers.units, present, numbers.unreadable)
    return reader.parsed[cells]


def _piece(
    panel: Panel,
    series: Series,
    keys: dict[str, Key],
    values: dict[str, _Values],
    present: Mask,
    reader: _Reader,
    located: bool,
) -> Piece:
    shape = SHAPES[reader.context.kind]
    piece = {
        name: found for name in shape.keys if (found := _key(name, series, panel, keys, reader)) is not None
    }
    cells = next(iter(series.fields.values())).column.cells if located else None
    good = present & ~panel.overlong
    reader.rejections.add(panel.grid, np.flatnonzero(present & panel.overlong), OVERLONG, cells)
    faults = [(name, keys.get(name), _faulty(name, piece, keys, shape.required)) for name in shape.keys]
    faults += [(n, Key(v.values, series.fields[n].column.cells), v.unreadable) for n, v in values.items()]
    for role, key, faulty in faults:
        name = shape.subject if role == "entity" else role
        if faulty.any() and (rows := np.flatnonzero(good & faulty)).size:
            reasons = unreadable(name, key.cells, rows) if key else f"unreadable {name}: no heading gives it"
            reader.rejections.add(panel.grid, rows, reasons, cells)
            good[rows] = False
    piece |= {name: keys[name].values for name in shape.carried if name in keys}
    for name, one in values.items():
        piece[name] = one.values
        if one.units is not None:
            piece[f"{name}_unit"] = _units(name, one.units, series, piece, reader)
    piece.pop("unit", None)
    piece["source_row"] = panel.grid.numbers.astype(np.int64, copy=False)
    place = source_column(panel.grid, cells)
    piece["source_column"] = np.array([BLANK if place is None else reader.labels.code(place)], np.int32)
    if good.all():
        return piece
    return {name: array[good] if len(array) == len(good) else array for name, array in piece.items()}


def _key(name: str, series: Series, panel: Panel, keys: dict[str, Key], reader: _Reader) -> Array | None:
    """The key of each row: from the heading, else from a column, else from what surrounds the table."""

    def constant(text: str) -> Array:
        if name == "date":
            return as_days([period_end(text, reader.order, reader.context)])
        value = symbols.notch(text) if name == "entity" and reader.context.kind == "rating_spreads" else text
        return np.array([reader.labels.code(value)], np.int32)

    facts = next(iter(series.fields.values())).facts
    if name in series.keys:
        return constant(series.keys[name])
    if name == "quote_type" and name in facts and name not in keys:
        return constant(facts[name])
    text, place = panel.clues.get(name, (facts.get(f"usual_{name}"), "the vendor's layout"))
    if name in keys:
        values = keys[name].values
        fill = text and name not in ("date", "maturity") and (not place or name not in ("entity", "tenor"))
        return np.where(values == BLANK, constant(text), values) if text and fill else values
    # A title's date may be that of the export, which is no reason to date what needs none.
    idle = name == "date" and place and name not in SHAPES[reader.context.kind].required
    if (
        text is None
        or idle
        or ("nameless" in facts and name == "entity")
        or (name == "unit" and "unit" in facts)
    ):
        return None
    if place:
        guessed = name in ("entity", "tenor", "date") and place in (FILE_NAME, TITLE)
        reader.context.tell(
            f"The {name} {quoted(text)} was taken from {place}.", "warning" if guessed else "info"
        )
    return constant(text)


def _faulty(name: str, piece: Piece, keys: dict[str, Key], required: tuple[str, ...]) -> Mask:
    values = piece.get(name)
    if values is not None and values.dtype.kind == "M":
        undated: Mask = np.isnat(values)
        optional = name not in required and name in keys
        return undated & ~keys[name].cells.where(is_missing) if optional else undated
    blank = np.array([True]) if values is None else values == BLANK
    if name == "tenor" and "maturity" in piece:
        blank = blank & np.isnat(piece["maturity"])
    faulty: Mask = (blank & (name in required)) | (values is not None and values == UNREADABLE)
    return faulty


def _units(
    name: str, in_cells: NDArray[np.int8], series: Series, piece: Piece, reader: _Reader
) -> NDArray[np.int8]:
    """The unit in the cell, else in the heading, else (for spreads and rates) that of the row or table."""
    main = ("spread", "bid", "ask", "rate", "zero_rate", "par_yield", "ois_rate", "swap_rate", "deposit_rate")
    own = series.fields[name].facts.get("unit")
    beside = (
        field.facts.get("unit") for other, field in series.fields.items() if other in main and name in main
    )
    stated = np.zeros(1, np.int8)
    if unit := own or next(filter(None, beside), None):
        stated += Unit[unit.upper()]
    elif name in main and "unit" in piece:
        conditions = [piece["unit"] == reader.labels.code(unit.name.lower()) for unit in Unit]
        stated = np.select(conditions, list(Unit)).astype(np.int8)
    return np.where(in_cells > 0, in_cells, stated) if in_cells.any() else stated


def _account_for_empty_rows(panel: Panel, keys: dict[str, Key], empty: Mask, reader: _Reader) -> None:
    """A row with no value is no observation. It is rejected if it is not a row of the table at all."""
    if not empty.any():
        return
    if "date" in keys:
        stray = empty & np.isnat(keys["date"].values) & ~keys["date"].cells.where(is_missing)
        rows = np.flatnonzero(stray)
        reader.rejections.add(panel.grid, rows, unreadable("date", keys["date"].cells, rows))
        empty = empty & ~stray
    if len(panel.series) > 1 or "entity" not in keys or not empty.any():
        return
    rows = np.flatnonzero(empty)
    if fold(next(iter(panel.series[0].fields.values())).column.name) == "spreadbp":
        reader.rejections.add(panel.grid, rows, NO_VALUE)
    else:
        reader.context.tell(f"Rows without a value were skipped, such as row {panel.grid.numbers[rows[0]]}.")
