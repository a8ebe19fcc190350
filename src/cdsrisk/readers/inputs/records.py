"""The cells of positions, entities, bonds and baskets, each read as its declared type."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from cdsrisk.readers import vocabulary
from cdsrisk.readers.cells import symbols, units
from cdsrisk.readers.cells.dates import read_dates, settle_order
from cdsrisk.readers.cells.headings import unit_in
from cdsrisk.readers.cells.numbers import (
    Unit,
    decimal_marks,
    looks_like_number,
    parse_number,
    read_numbers,
    split_multiple,
)
from cdsrisk.readers.context import Context, quoted
from cdsrisk.readers.grids.grid import Cells, Grid, Mask, is_missing
from cdsrisk.readers.tables.columns import Column
from cdsrisk.readers.tables.key_columns import is_blank, parser_of
from cdsrisk.readers.tables.record_lists import Records
from cdsrisk.readers.tables.rejections import OVERLONG, Rejections, source_column, unreadable
from cdsrisk.readers.vocabulary import fold
from cdsrisk.schemas.table import Table

_AMOUNTS = ("notional", "notional_bought", "notional_sold")


@dataclass(frozen=True)
class _Conventions:
    order: str
    marks: dict[Cells, str]


def read_records(
    found: list[Records], table: Table, rejections: Rejections, context: Context
) -> pd.DataFrame:
    types = {column.name: column.kind for column in table.columns} | dict.fromkeys(_AMOUNTS, "number")
    typed = [
        (types.get(name), name, r.grid, column.cells) for r in found for name, column in r.columns.items()
    ]
    order = settle_order(
        (text for kind, _, _, cells in typed if kind == "date" for text in cells.distinct[1]), context
    )
    numeric = [
        (grid, cells)
        for kind, name, grid, cells in typed
        if kind == "number" and not _is_grouped(name, cells)
    ]
    conventions = _Conventions(order, decimal_marks(numeric, context))
    frames = [_rows(records, table, conventions, rejections, context) for records in found if records.grid]
    rows = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
    if rows.empty and rejections.records:
        raise rejections.nothing_read()
    if rows.empty:
        context.warn("The table has headings but no rows.")
        return rows
    headings = {name: column.name for records in found for name, column in records.columns.items()}
    return _finished(_in_declared_units(rows, headings, context), table, context)


def _is_grouped(name: str, cells: Cells) -> bool:
    """No notional has three decimals, so `500,000` and `500.000` need no further evidence."""
    marked = [text for text in cells.distinct[1] if "," in text or "." in text]
    return (
        name in _AMOUNTS
        and bool(marked)
        and all(re.fullmatch(r"\D*[1-9]\d{0,2}(?:[.,]\d{3})+\W*", t) for t in marked)
    )


def _rows(
    records: Records, table: Table, how: _Conventions, rejections: Rejections, context: Context
) -> pd.DataFrame:
    grid, declared = records.grid, {column.name: column for column in table.columns}
    good = ~records.overlong
    rejections.add(grid, np.flatnonzero(records.overlong), OVERLONG)
    found: dict[str, Any] = {"source_row": grid.numbers, "source_column": source_column(grid, None)}
    for name, column in records.columns.items():
        kind = declared[name].kind if name in declared else "number" if name in _AMOUNTS else "text"
        if kind == "number":
            found[name], found[f"{name}_unit"], faulty = _numbers(name, grid, column, how, context)
        else:
            found[name] = (
                read_dates(column.cells, how.order, context)
                if kind == "date"
                else _texts(name, kind, column, context)
            )
            faulty = pd.isna(found[name]) & ~column.cells.where(is_missing)
        if name in _AMOUNTS[1:] or (name in declared and not declared[name].optional):
            faulty = pd.isna(found[name])
        rows = np.flatnonzero(good & faulty)
        rejections.add(grid, rows, unreadable(name, column.cells, rows))
        good[rows] = False
    return pd.DataFrame(found)[good]


def _texts(name: str, kind: str, column: Column, context: Context) -> NDArray[Any]:
    codes, texts = column.cells.distinct
    if kind == "integer":
        return np.array([_count(text) for text in texts], float)[codes]
    parse = parser_of(name, column, context)
    if name == "side":
        texts = [_side_in_full(text, column, context) for text in texts]
    return np.array([None if is_blank(text, parse) else parse(text) for text in texts], object)[codes]


def _count(text: str) -> float:
    text = vocabulary.spellings("count").get(fold(text), text) if not looks_like_number(text) else text
    number = parse_number(text.replace(",", "."), ".")
    return number[0] if number and number[0].is_integer() and abs(number[0]) < 1e6 else np.nan


def _side_in_full(text: str, column: Column, context: Context) -> str:
    if fold(text) not in ("long", "short", "l"):
        return text
    if "protection" in fold(column.name):
        return "sell" if fold(text) == "short" else "buy"
    raise context.error(
        f"the side {quoted(text)} may be said of protection or of credit risk, which are opposites. "
        f"Write `buy` and `sell` (of protection) under {quoted(column.name)}."
    )


def _numbers(
    name: str, grid: Grid, column: Column, how: _Conventions, context: Context
) -> tuple[units.Floats, NDArray[np.int8], Mask]:
    cells, mark = column.cells, how.marks.get(column.cells)
    scale: float | units.Floats = 1.0
    if name in _AMOUNTS:
        codes, texts = cells.distinct
        parts = [split_multiple(text) for text in texts]
        multiple = _multiple_in(column.name)
        if mark is None and multiple > 1:
            mark = decimal_marks([(grid, cells)], context)[cells]
        digits = [text if mark else re.sub("[.,]", "", text) for text, _ in parts]
        cells = Cells(pa.array(digits, pa.string()).take(codes), cells.place)
        scale = np.array([own if own > 1 else multiple for _, own in parts], float)[codes]
    numbers = read_numbers(grid, cells, mark or ".")
    stated = unit_in(column.name.lower()) or (context.hints.unit if name in ("yield", "coupon") else None)
    in_heading = Unit[stated.upper()] if stated else Unit.UNSTATED
    return (
        numbers.values * scale,
        np.where(numbers.units > 0, numbers.units, np.int8(in_heading)),
        numbers.unreadable,
    )


def _multiple_in(heading: str) -> int:
    """A million for `Notional (mm)`."""
    words = re.findall(r"[a-z]+|000s?", heading.casefold())
    return max((int(vocabulary.spellings("multiple").get(word, 1)) for word in words), default=1)


def _in_declared_units(rows: pd.DataFrame, headings: dict[str, str], context: Context) -> pd.DataFrame:
    for name in [name for name in rows if f"{name}_unit" in rows]:
        rows[f"{name}_unit"] = rows[f"{name}_unit"].fillna(0).astype(np.int8)
        sizes = units.unstated(rows, [name])
        if name == "coupon_bp":
            rows[name] = units.converted(
                rows, name, units.coupon_unit(sizes, headings[name], context), Unit.BP
            )
        elif name in ("coupon", "yield"):
            unit = units.rate_unit(sizes, f"{name}s", True, 'unit = "percent"  # or "decimal"', context)
            rows[name] = units.converted(rows, name, unit, Unit.DECIMAL)
        elif name in ("recovery", "correlation"):
            rows[name] = units.shares(rows, name, context)
        del rows[f"{name}_unit"]
    return rows


def _finished(rows: pd.DataFrame, table: Table, context: Context) -> pd.DataFrame:
    for name in ("date", "entity", "currency", "seniority"):
        if name in table.names and (hint := getattr(context.hints, name)):
            value = np.datetime64(hint, "s") if name == "date" else symbols.PARSERS.get(name, str)(hint)
            rows[name] = rows[name].fillna(value) if name in rows else value
    if context.kind == "positions":
        if "tenor" in rows:
            context.warn(
                "There is no maturity, so each is that of the standard contract of its tenor and trade date."
            )
            rows = rows.assign(maturity=maturities(rows)).drop(columns="tenor")
        return _with_sides(rows, context)
    if context.kind == "entities" and (names := [name for name in ("aliases", "ticker") if name in rows]):
        joined = rows[names].astype(object).fillna("").agg("|".join, axis=1)
        aliases = [
            "|".join(dict.fromkeys(filter(None, map(str.strip, re.split("[|;]", text))))) for text in joined
        ]
        return rows.drop(columns=names).assign(aliases=[text or None for text in aliases])
    return rows


def maturities(rows: pd.DataFrame) -> pd.Series:
    """Each trade's own, else the standard one of its tenor and trade date, else null."""
    # The pricer imports numba, which other files should not have to wait for.
    from cdsrisk.pricing import standard_maturities

    found = rows.get("maturity", pd.Series(pd.NaT, rows.index, "datetime64[s]")).copy()
    for traded, trades in rows[found.isna() & rows["tenor"].notna()].groupby("trade_date"):
        found[trades.index] = standard_maturities(traded, trades["tenor"].tolist())
    return found


def _with_sides(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    """The side from a signed notional, or a notional without the sign that only repeats the side."""
    for name, sides in (("notional_bought", ("buy", "sell")), ("notional_sold", ("sell", "buy"))):
        if name in rows:
            rows = rows.assign(side=np.where(rows[name] >= 0, *sides), notional=rows[name].abs()).drop(
                columns=name
            )
    negative = rows["notional"] < 0
    if negative.sum() > 1 and any((negative == (rows["side"] == side)).all() for side in ("buy", "sell")):
        context.tell("The sign of each notional repeats its side, so only the size was kept.")
        return rows.assign(notional=rows["notional"].abs())
    return rows
