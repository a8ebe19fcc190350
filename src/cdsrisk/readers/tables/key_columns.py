"""The cells of key columns, read once for all the series of a table."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from numpy.typing import NDArray

from cdsrisk.readers import vocabulary
from cdsrisk.readers.cells import symbols
from cdsrisk.readers.cells.dates import as_days, month_end, month_number, parse_date, read_dates, year_end
from cdsrisk.readers.cells.headings import tenor_of_label
from cdsrisk.readers.context import Context, quoted
from cdsrisk.readers.grids.grid import Cells, Mask, is_missing
from cdsrisk.readers.tables.columns import Column
from cdsrisk.readers.tables.layouts import Panel
from cdsrisk.readers.tables.series_inputs import SHAPES
from cdsrisk.readers.vocabulary import fold
from cdsrisk.schemas.index_names import IndexName, parse_index
from cdsrisk.schemas.tenors import tenor_label

BLANK, UNREADABLE = -1, -2
_COMPACT_MONTH = re.compile(r"(?:19|20)[0-9]{2}(?:0[1-9]|1[0-2])")


@dataclass(frozen=True)
class Labels:
    """Numbers the texts of a whole file, so that no column of strings is ever built."""

    codes: dict[str, int] = field(default_factory=dict)

    def code(self, text: str | None) -> int:
        return UNREADABLE if text is None else self.codes.setdefault(text, len(self.codes))

    def of_cells(self, cells: Cells, parse: symbols.Parser) -> NDArray[np.int32]:
        codes, texts = cells.distinct
        return np.array(
            [BLANK if is_blank(text, parse) else self.code(parse(text)) for text in texts], np.int32
        )[codes]

    def categorical(self, codes: NDArray[np.int32]) -> pd.Categorical:
        texts = list(self.codes)
        used = np.zeros(len(texts) + 2, bool)
        used[codes] = True
        order = sorted(np.flatnonzero(used[:-2]), key=texts.__getitem__)
        renumbered = np.full(len(used), -1, np.int16 if len(order) < 2**15 - 1 else np.int32)
        renumbered[order] = np.arange(len(order))
        categories = pd.Index([texts[code] for code in order], dtype="str")
        return pd.Categorical.from_codes(renumbered[codes], categories, validate=False)


def is_blank(text: str, parse: symbols.Parser) -> bool:
    """In a column of names, `NA` is a ticker."""
    return is_missing(text) and not (text == "NA" and parse is str)


@dataclass(frozen=True)
class Key:
    values: NDArray[Any]
    """Dates, or the codes of labels."""
    cells: Cells


def read_keys(panel: Panel, order: str, labels: Labels, context: Context) -> dict[str, Key]:
    shape, columns = SHAPES[context.kind], panel.keys
    keys = {}
    for name, column in columns.items():
        if name in ("date", "maturity"):
            keys[name] = Key(_dates(column, order, context), column.cells)
        elif name in (*shape.keys, *shape.carried):
            keys[name] = Key(labels.of_cells(column.cells, parser_of(name, column, context)), column.cells)
    if "year" in columns:
        keys["date"] = Key(_dates_from_parts(columns, context), columns["year"].cells)
    for source in ("entity", "ticker"):
        keys |= _from_names(panel, source, keys, labels, context.kind)
    if "maturity" in keys and "maturity" not in shape.keys:
        maturity = keys.pop("maturity")
        if "tenor" not in keys and not all("tenor" in series.keys for series in panel.series):
            keys["tenor"] = _tenors_to(maturity, panel, keys, order, labels, context)
    return keys


def period_end(text: str, order: str, context: Context) -> date | None:
    """A date, or the last day of a month or year."""
    if day := parse_date(text, order):
        return day
    if day := month_end(text) or year_end(text):
        context.warn("A month or a year was taken as its last day, so as not to look ahead.")
    return day


def _dates(column: Column, order: str, context: Context) -> NDArray[np.datetime64]:
    codes, texts = column.cells.distinct
    # A few such numbers could as well be days, with the year in two digits.
    if all(map(_COMPACT_MONTH.fullmatch, filter(None, texts))) and (
        len(texts) > 24 or fold(column.name) == "yyyymm"
    ):
        return as_days([period_end(f"{text[:4]}-{text[4:]}", order, context) for text in texts])[codes]
    if column.cells.share(month_end) < 0.5:
        return read_dates(column.cells, order, context)
    # `Mar-14` is March 2014 to Excel. But followed by `Mar-15`, it may be a day without its year.
    months = [text[:-3] for text in texts if month_number(text[:-3])]
    if sum(a == b for a, b in pairwise(months)) * 2 >= len(months) > 0:
        raise context.error(
            f"the dates under {quoted(column.name)}, such as {quoted(texts[0])}, may be months or days. "
            "Write them with the year in full, as 2024-06-28."
        )
    return as_days([period_end(text, order, context) for text in texts])[codes]


def _dates_from_parts(columns: dict[str, Column], context: Context) -> NDArray[np.datetime64]:
    parts = [columns[name].cells.text for name in ("year", "month", "day") if name in columns]
    if "month" not in columns:
        parts = parts[:1]
    codes, texts = Cells(pc.binary_join_element_wise(*parts, "|"), 0).distinct
    pieces = ([piece.strip().removesuffix(".0") for piece in text.split("|")] for text in texts)
    days = [
        period_end("-".join(month_number(piece) or piece for piece in day), "", context) for day in pieces
    ]
    return as_days(days)[codes]


def parser_of(name: str, column: Column, context: Context) -> symbols.Parser:
    if name == "entity" and context.kind == "rating_spreads":
        return symbols.notch
    if name == "entity" and context.kind == "fx":
        return symbols.currency_or_pair
    if name != "tenor":
        return symbols.PARSERS.get(name, str)
    months = vocabulary.common_headings("month")
    in_months = "month" in fold(column.name) or not months.isdisjoint(map(fold, column.headings))
    unit = "M" if in_months else symbols.unit_of_counts(column.cells.sample) or "Y"
    if any(map(symbols.bare_count, column.cells.sample)):
        context.tell(
            f"The numbers under {quoted(column.name)} are tenors in {'months' if unit == 'M' else 'years'}."
        )
    # Markit's curves start at the contract that is about to mature.
    spot = dict.fromkeys(("0m", "0y"), "0M") if context.kind == "quotes" else {}
    return lambda text: symbols.counted_tenor(text, unit) or tenor_of_label(text) or spot.get(fold(text))


def _from_names(panel: Panel, source: str, keys: dict[str, Key], labels: Labels, kind: str) -> dict[str, Key]:
    """The keys inside names such as `ACME CDS EUR SR 5Y D14 Corp`, where no column gives them."""
    described = panel.name_facts(source, kind)
    if not any(described):
        return {}
    cells = panel.keys[source].cells
    codes, texts = cells.distinct

    wanted = [name for name in SHAPES[kind].keys if name not in (*keys, "entity", "date")]
    found = {name: [facts.get(name, "") for facts in described] for name in wanted}
    if source in keys:
        found[source] = [
            f.get("entity") or f.get("code") or text for f, text in zip(described, texts, strict=True)
        ]
    return {
        name: Key(np.array([labels.code(text) if text else BLANK for text in values], np.int32)[codes], cells)
        for name, values in found.items()
        if any(values)
    }


def _index_series(panel: Panel) -> Iterator[tuple[Mask | bool, IndexName]]:
    """The rows of each series of a standard index, in a table that names them down or holds only one."""
    cells = panel.keys["entity"].cells if "entity" in panel.keys else None
    across = {one.keys.get("entity") or panel.clues.get("entity", ("",))[0] for one in panel.series}
    for name in cells.distinct[1] if cells else across if len(across) == 1 else ():
        if (index := parse_index(name)) and index.series:
            yield cells.where(name.__eq__) if cells else True, index


def _tenors_to(
    maturity: Key, panel: Panel, keys: dict[str, Key], order: str, labels: Labels, context: Context
) -> Key:
    """A standard contract rolls twice a year, so it matures within about a quarter of its tenor."""
    start = (
        keys["date"].values
        if "date" in keys
        else as_days([parse_date(panel.clues.get("date", ("",))[0], order)])
    )
    years = (maturity.values - start) / np.timedelta64(1, "D") / 365.25
    months = np.where(years < 0.755, 6, 12 * np.round(years))
    months = np.where((np.abs(years - months / 12) < 0.3) & (years > 0), months, 0).astype(np.int64)
    # But an index's tenor counts from the start of its series.
    for rows, index in _index_series(panel):
        first = np.datetime64(index.family.maturity(index.series or 0, 0), "M")
        life = (maturity.values.astype("datetime64[M]") - first).astype(np.int64)
        months = np.where(rows, np.where((life > 0) & (life % 12 == 0), life, 0), months)
    distinct, codes = np.unique(months, return_inverse=True)
    context.tell("There is no tenor column, so each maturity was taken as the nearest standard tenor.")
    tenors = [labels.code(tenor_label(int(count)) if count else None) for count in distinct]
    return Key(np.array(tenors, np.int32)[codes], maturity.cells)
