"""The cells of a list of records, each read as its declared type."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from cdsrisk.readers import vocabulary
from cdsrisk.readers.cells import amounts, symbols, units
from cdsrisk.readers.cells.dates import as_days, month_end, read_dates, settle_order
from cdsrisk.readers.cells.headings import unit_in
from cdsrisk.readers.cells.names import reference_entity, tranche_in, without_footnote
from cdsrisk.readers.cells.numbers import Unit, decimal_marks, looks_like_number, parse_number, read_numbers
from cdsrisk.readers.context import Context, column_hint, quoted
from cdsrisk.readers.grids.grid import Cells, Mask, is_missing
from cdsrisk.readers.tables.columns import Column
from cdsrisk.readers.tables.key_columns import is_blank, parser_of
from cdsrisk.readers.tables.record_columns import AMOUNTS, HINTED, INDEX_TERMS, column_kinds
from cdsrisk.readers.tables.record_lists import Records
from cdsrisk.readers.tables.rejections import OVERLONG, Rejections, source_column, unreadable
from cdsrisk.readers.vocabulary import fold
from cdsrisk.schemas.table import Table

_BOUNDS = ("attachment", "detachment")
_LARGE_NOTIONAL = 1e8


@dataclass(frozen=True)
class _Conventions:
    order: str
    marks: dict[Cells, str]


def read_records(
    found: list[Records], table: Table, rejections: Rejections, context: Context
) -> pd.DataFrame:
    kinds = column_kinds(table)
    typed = [(kinds.get(n), n, r.grid, column.cells) for r in found for n, column in r.columns.items()]
    order = settle_order(
        (text for kind, _, _, cells in typed if kind == "date" for text in cells.distinct[1]), context
    )
    numeric = [
        (grid, cells)
        for kind, name, grid, cells in typed
        if kind == "number" and not (name in AMOUNTS and amounts.are_grouped(_digits(cells)))
    ]
    conventions = _Conventions(order, decimal_marks(numeric, context))
    frames = [_rows(records, table, conventions, rejections, context) for records in found if records.grid]
    rows = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
    if rows.empty and rejections.records:
        raise rejections.nothing_read()
    if rows.empty:
        if context.kind != "credit_events":
            context.warn("The table has headings but no rows.")
        return rows
    headings = {name: column.name for records in found for name, column in records.columns.items()}
    return _with_hints(_with_tranches(_in_declared_units(rows, headings, context)), table, context)


def _digits(cells: Cells) -> list[str]:
    return [text for text in cells.distinct[1] if not is_missing(text)]


def _rows(
    records: Records, table: Table, how: _Conventions, rejections: Rejections, context: Context
) -> pd.DataFrame:
    grid, kinds = records.grid, column_kinds(table)
    good = ~records.overlong
    rejections.add(grid, np.flatnonzero(records.overlong), OVERLONG)
    found: dict[str, Any] = {"source_row": grid.numbers, "source_column": source_column(grid, None)}
    for name, column in sorted(records.columns.items(), key=lambda item: item[1].cells.place):
        kind = kinds.get(name, "text")
        if name in AMOUNTS:
            found[name] = _amounts(records, column, how, context)
        elif kind == "number":
            found[name], found[f"{name}_unit"] = _numbers(name, records, how, context)
        elif kind == "date":
            found[name] = _dates(name, column.cells, how.order, context)
        else:
            found[name] = _texts(name, kind, column, context)
        may_be_blank = _may_be_blank(name, records, table, context)
        rows = np.flatnonzero(good & pd.isna(found[name]) & ~(column.cells.where(is_missing) & may_be_blank))
        rejections.add(grid, rows, unreadable(name, column.cells, rows))
        good[rows] = False
    if amount := next((records.columns[name] for name in AMOUNTS if name in records.columns), None):
        found |= _currencies(amount, found.get("currency"), context) if "currency" in kinds else {}
    return pd.DataFrame(found)[good]


def _may_be_blank(name: str, records: Records, table: Table, context: Context) -> Mask | bool:
    columns = records.columns
    if context.kind == "positions" and name in INDEX_TERMS:
        # An index has terms of its own, and a later check sets the other rows aside.
        return True
    if name in AMOUNTS[1:]:
        others = [columns[other].cells for other in AMOUNTS[1:] if other in columns and other != name]
        return bool(others) and ~others[0].where(is_missing)
    if name in ("event_date", "auction_date"):
        other = columns.get("auction_date" if name == "event_date" else "event_date")
        return other is not None and (name == "auction_date" or ~other.cells.where(is_missing))
    optional = all(column.optional for column in table.columns if column.name == name)
    return optional or (name in ("index", "side") and getattr(context.hints, name) is not None)


def _dates(name: str, cells: Cells, order: str, context: Context) -> NDArray[np.datetime64]:
    """A CDS that matures in `June 2029` does so on the 20th."""
    days = read_dates(cells, order, context)
    if name != "maturity" or context.kind != "positions" or not np.isnat(days).any():
        return days
    codes, texts = cells.distinct
    months = (month_end(text) or month_end(text.replace(" ", "-")) for text in texts)
    standard = as_days([end.replace(day=20) if end and end.month % 3 == 0 else None for end in months])[codes]
    if (np.isnat(days) & ~np.isnat(standard)).any():
        context.tell("A maturity that gives only its month was taken to be on the 20th.")
    return np.where(np.isnat(days), standard, days)


def _texts(name: str, kind: str, column: Column, context: Context) -> NDArray[Any]:
    codes, texts = column.cells.distinct
    if kind == "integer":
        return np.array([_count(text) for text in texts], float)[codes]
    parse = parser_of(name, column, context)
    values = [None if is_blank(text, parse) else text for text in texts]
    if name == "side":
        values = [text and _side_in_full(without_footnote(text), column, context) for text in values]
    if name == "entity" and context.kind == "positions" and (column.written or column.name) != name:
        values = _reference_entities(values, context)
    return np.array([None if text is None else parse(text) for text in values], object)[codes]


def _reference_entities(texts: list[str | None], context: Context) -> list[str | None]:
    names = [text and reference_entity(text) for text in texts]
    cut = ((text, name) for text, name in zip(texts, names, strict=True) if text and name and name != text)
    if example := next(cut, None):
        context.tell(
            "Reference obligations and footnote marks were left out of the names, "
            f"so that {quoted(example[0])} is {quoted(example[1])}."
        )
    return names


def _count(text: str) -> float:
    text = vocabulary.spellings("count").get(fold(text), text) if not looks_like_number(text) else text
    number = parse_number(text.replace(",", "."), ".")
    return number[0] if number and number[0].is_integer() and abs(number[0]) < 1e6 else np.nan


def _side_in_full(text: str, column: Column, context: Context) -> str:
    if fold(text) not in ("long", "short", "l"):
        return text
    if "protection" in fold(column.name + column.written):
        return "sell" if fold(text) == "short" else "buy"
    raise context.error(
        f"the side {quoted(text)} may be said of protection or of credit risk, which are opposites. "
        f"Write `buy` and `sell` (of protection) under {quoted(column.name)}."
    )


def _numbers(
    name: str, records: Records, how: _Conventions, context: Context
) -> tuple[units.Floats, NDArray[np.int8]]:
    column = records.columns[name]
    numbers = read_numbers(records.grid, column.cells, how.marks[column.cells])
    stated = unit_in(column.name.lower()) or unit_in(column.written.lower())
    # A hint may name the column `coupon_bp` only to say that it is the coupon.
    if column.hinted and column.name == name:
        stated = unit_in(column.written.lower()) or stated
    stated = stated or (context.hints.unit if name in ("yield", "coupon", "volatility") else None)
    in_heading = Unit[stated.upper()] if stated else Unit.UNSTATED
    return numbers.values, np.where(numbers.units > 0, numbers.units, np.int8(in_heading))


def _amounts(records: Records, column: Column, how: _Conventions, context: Context) -> units.Floats:
    grid, cells, mark = records.grid, column.cells, how.marks.get(column.cells)
    said = amounts.multiple_in(column.name)
    multiple = said or amounts.multiple_in(column.written) or records.multiple or 1
    if multiple == 1000 and amounts.have_thousands_appended(_digits(cells)):
        context.warn(
            f"{quoted(column.name)} is in thousands, but each amount already has its last three zeros, "
            "so none was multiplied."
        )
        multiple, mark = 1, None
    elif mark is None and multiple > 1 and (multiple > 1000 or "." in "".join(_digits(cells))):
        mark = decimal_marks([(grid, cells)], context)[cells]
    codes, texts = cells.distinct
    parts = [amounts.digits_and_multiple(text) for text in texts]
    digits = [text if mark else re.sub(r"[.,]|(?<=\d) (?=\d)", "", text) for text, _ in parts]
    values = read_numbers(grid, Cells(pa.array(digits, pa.string()), cells.place), mark or ".").values
    values = (values * np.array([own if own > 1 else multiple for _, own in parts], float))[codes]
    if multiple > 1 and not (said and column.hinted):
        _doubt_scale(np.abs(values[~np.isnan(values)]), multiple, column, context)
    if multiple > 1:
        context.tell(f"The amounts under {quoted(column.written or column.name)} are in {multiple:,}s.")
    return np.asarray(values)


def _doubt_scale(sizes: units.Floats, multiple: int, column: Column, context: Context) -> None:
    """Amounts that were written out in full often keep the heading that they had before."""
    median = np.median(sizes) if len(sizes) else 0
    round_ones = multiple == 1000 and not (sizes % 1e6).any()
    if median >= (_LARGE_NOTIONAL if round_ones else 20 * _LARGE_NOTIONAL):
        heading = column.written or column.name
        name = column.name if column.hinted else "notional"
        scale = "thousands" if multiple == 1000 else "millions"
        raise context.ask(
            f"the scale of {quoted(heading)} makes the median notional {median:,.0f}. "
            "Are the amounts already written in full?",
            column_hint(heading, f"{name} (units)") + f'  # or "{name} ({scale})"',
        )


def _currencies(amount: Column, given: NDArray[Any] | None, context: Context) -> dict[str, NDArray[Any]]:
    """A column of currencies comes first, then a sign or code in the amount's cell, then its heading."""
    codes, texts = amount.cells.distinct
    headed = amounts.currency_in(amount.written or amount.name)
    stated = np.array([amounts.currency_in(text) or headed for text in texts], object)[codes]
    if context.hints.currency:
        # A dollar sign does not say which dollar.
        stated[amount.cells.where(lambda text: amounts.currency_in(text.replace("$", "")) is None)] = None
    if given is None:
        return {"currency": stated} if pd.notna(stated).any() else {}
    if headed and (pd.notna(given) & (given != headed)).any():
        context.warn(
            f"{quoted(amount.name)} says {headed}, but some rows have another currency. "
            "Each notional was taken to be in its row's currency."
        )
    return {"currency": np.where(pd.isna(given), stated, given)}


def _in_declared_units(rows: pd.DataFrame, headings: dict[str, str], context: Context) -> pd.DataFrame:
    names = [name for name in rows if f"{name}_unit" in rows]
    for name in names:
        rows[f"{name}_unit"] = rows[f"{name}_unit"].fillna(0).astype(np.int8)
    converted = {name: _in_declared_unit(rows, name, headings[name], context) for name in names}
    return rows.assign(**converted).drop(columns=[f"{name}_unit" for name in names])


def _in_declared_unit(rows: pd.DataFrame, name: str, heading: str, context: Context) -> units.Floats:
    sizes = units.unstated(rows, [name])
    if name == "coupon_bp":
        return units.converted(rows, name, units.coupon_unit(sizes, heading, context), Unit.BP)
    if name in ("coupon", "yield"):
        unit = units.rate_unit(sizes, f"{name}s", True, 'unit = "percent"  # or "decimal"', context)
        return units.converted(rows, name, unit, Unit.DECIMAL)
    if name in ("recovery", "correlation"):
        return units.shares(rows, name, context)
    if name == "final_price" and "recov" in fold(heading):
        return np.asarray(np.round(100 * units.shares(rows, name, context), 10), np.float64)
    if name in ("final_price", "upfront_points"):
        return units.converted(rows, name, Unit.PERCENT, Unit.PERCENT)
    if name in _BOUNDS:
        return units.fractions(rows, name, units.unstated(rows, _BOUNDS).max(initial=0) > 1, context)
    if name == "volatility":
        return units.fractions(rows, name, len(sizes) > 0 and np.median(sizes) > 3, context)
    if name == "weight":
        return units.fractions(rows, name, False, context)
    if name == "strike" and context.kind == "positions":
        # A strike of 0.6% is a spread, and one of 105% is a price.
        spread = (rows["strike_unit"] == Unit.PERCENT) & (rows[name] < 30)
        return np.asarray(rows[name].mask(spread, (rows[name] * 100).round(10)))
    return np.asarray(rows[name])


def _with_tranches(rows: pd.DataFrame) -> pd.DataFrame:
    """The bounds of a tranche that is written as `3-7%`."""
    if "tranche" not in rows:
        return rows
    found = {text: bounds[1:] for text in rows["tranche"].dropna().unique() if (bounds := tranche_in(text))}
    for place, name in enumerate(_BOUNDS):
        values = rows["tranche"].map({text: bounds[place] for text, bounds in found.items()}).astype(float)
        rows[name] = rows[name].fillna(values) if name in rows else values
    return rows.drop(columns="tranche")


def _with_hints(rows: pd.DataFrame, table: Table, context: Context) -> pd.DataFrame:
    for name in HINTED:
        if name in table.names and (hint := getattr(context.hints, name)):
            value = np.datetime64(hint, "s") if name == "date" else symbols.PARSERS.get(name, str)(hint)
            rows[name] = rows[name].fillna(value) if name in rows else value
    return rows


def maturities(rows: pd.DataFrame) -> pd.Series:
    """Each trade's own, else the standard one of its tenor and trade date, else null."""
    # The pricer imports numba, which other files should not have to wait for.
    from cdsrisk.pricing import standard_maturities

    found = rows.get("maturity", pd.Series(pd.NaT, rows.index, "datetime64[s]")).copy()
    for traded, trades in rows[found.isna() & rows["tenor"].notna()].groupby("trade_date"):
        found[trades.index] = standard_maturities(traded, trades["tenor"].tolist())
    return found
