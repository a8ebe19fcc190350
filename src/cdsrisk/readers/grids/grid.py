"""A sheet as columns of text, whatever the file's format."""

import csv
import html
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import zip_longest
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from cdsrisk.readers import vocabulary

Mask = NDArray[np.bool_]
Indices = NDArray[np.integer[Any]]

_SAMPLE = 60
_WHOLE_ROW = 30
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1b\x7f\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
# What scraping leaves of a web page: entities, and the tags of styled text.
_MARKUP = re.compile(r"(&#?\w+;)|</?(?:b|i|em|strong|span|font)\b[^<>]*>", re.I)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
# Ways to make a spreadsheet keep a cell as text: ="007", a quoted cell, and a leading apostrophe.
_KEPT_AS_TEXT = re.compile(r"""=?"([^"]*)"|'([=+\-@\d][^']*)""")


def clean(text: str) -> str:
    """The text with single spaces, composed accents and nothing invisible."""
    if ("&" in text and ";" in text) or "</" in text:
        text = _MARKUP.sub(lambda match: html.unescape(match[1] or ""), text)
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).translate(_FULL_WIDTH)
    text = " ".join(text.split())
    if text.startswith(("=", '"', "'")) and (match := _KEPT_AS_TEXT.fullmatch(text)):
        return (match[1] or match[2] or "").strip()
    return text


def is_missing(text: str) -> bool:
    """Whether a clean cell is blank or a vendor's marker for no value."""
    markers, errors = _markers()
    lower = text.casefold()
    return lower in markers or lower.startswith(errors)


@cache
def _markers() -> tuple[frozenset[str], tuple[str, ...]]:
    lists = vocabulary.table("lists")
    return frozenset(["", *lists["missing"]]), tuple(lists["errors"])


def column_letters(place: int) -> str:
    """`A` for 0, as in a spreadsheet."""
    before, last = divmod(place, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def column_place(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(letters[::-1])) - 1


@dataclass(frozen=True, eq=False)
class Cells:
    """One column. Python code sees only its distinct values or a sample, so that long columns stay fast."""

    text: pa.StringArray
    place: int
    """The column's position in the sheet, from 0."""

    def __getitem__(self, row: int) -> str:
        return clean(self.text[int(row)].as_py())

    @cached_property
    def distinct(self) -> tuple[NDArray[np.int32], list[str]]:
        """For each row an index into the list, and the list of clean values."""
        encoded = self.text.dictionary_encode()
        return encoded.indices.to_numpy(), [clean(text) for text in encoded.dictionary.to_pylist()]

    @cached_property
    def sample(self) -> list[str]:
        """Cells with a value, spread over the column. Empty only if the column has none."""
        found = _spread_over(self.text)
        if len(found) < _SAMPLE / 4 and len(self.text) > _SAMPLE:
            found = _spread_over(self.text.filter(~self.where(is_missing)))
        return found

    def share(self, test: Callable[[str], object]) -> float:
        """The share of the sample that passes the test."""
        passed = sum(count for text, count in Counter(self.sample).items() if test(text))
        return passed / max(len(self.sample), 1)

    def where(self, test: Callable[[str], object]) -> Mask:
        codes, texts = self.distinct
        return np.array([bool(test(text)) for text in texts], dtype=bool)[codes]


def _spread_over(text: pa.StringArray) -> list[str]:
    rows = np.linspace(0, len(text) - 1, min(len(text), _SAMPLE)).round().astype(np.int64)
    return [cell for cell in map(clean, text.take(rows).to_pylist()) if not is_missing(cell)]


@dataclass(frozen=True, eq=False)
class Grid:
    columns: tuple[Cells, ...]
    numbers: Indices
    """Each row's number in an editor or spreadsheet."""
    sheet: str | None = None
    separator: str | None = None
    """None for a workbook or Parquet file, whose numbers always have a decimal point."""
    widths: Indices | None = None
    """The number of fields on each line of a text file."""

    def __len__(self) -> int:
        return len(self.numbers)

    def take(self, rows: slice | Indices) -> "Grid":
        columns = tuple(
            Cells(cells.text[rows] if isinstance(rows, slice) else cells.text.take(rows), cells.place)
            for cells in self.columns
        )
        widths = None if self.widths is None else self.widths[rows]
        return replace(self, columns=columns, numbers=self.numbers[rows], widths=widths)

    def rows(self) -> list[list[str]]:
        columns = [map(clean, cells.text.to_pylist()) for cells in self.columns]
        return [list(row) for row in zip(*columns, strict=True)]

    def without_blank_rows(self) -> "Grid":
        blank = np.arange(len(self))
        for cells in self.columns:
            text = cells.text if len(blank) == len(self) else cells.text.take(blank)
            empty = pc.or_(pc.equal(text, ""), pc.utf8_is_space(text))
            blank = blank[empty.to_numpy(zero_copy_only=False)]
            if len(blank) == 0:
                return self
        return self.take(np.delete(np.arange(len(self)), blank))

    def locate(self, cells: Cells) -> str:
        """The column as a spreadsheet names it: `C`, or `Sheet1!C`."""
        return ("" if self.sheet is None else f"{self.sheet}!") + column_letters(cells.place)

    def at(self, row: int, cells: Cells) -> str:
        return f"row {self.numbers[row]}, column {self.locate(cells)}"

    def as_written(self, rows: Indices, place: int | None = None) -> list[str]:
        """Rows as text. Of a very wide row, only the first cell and the cell at `place` are shown."""
        whole = place is None or len(self.columns) <= _WHOLE_ROW
        shown = [c for c in self.columns if whole or c is self.columns[0] or c.place == place]
        records = zip(*(cells.text.take(rows).to_pylist() for cells in shown), strict=True)
        return [self._line(record if whole else (record[0], "...", record[-1])) for record in records]

    def _line(self, record: Iterable[str]) -> str:
        line = io.StringIO()
        csv.writer(line, delimiter=self.separator or ",", lineterminator="").writerow(record)
        return line.getvalue()


def columns_of(records: Sequence[Sequence[str]], first_place: int = 0) -> tuple[Cells, ...]:
    columns = zip_longest(*records, fillvalue="")
    return tuple(
        Cells(pa.array(cells, pa.string()), place) for place, cells in enumerate(columns, first_place)
    )
