"""Telling headings from data, one row at a time."""

import re
from dataclasses import dataclass

from cdsrisk.readers.cells import symbols
from cdsrisk.readers.cells.dates import looks_like_date, month_end, serial_date, year_end
from cdsrisk.readers.cells.headings import role_of
from cdsrisk.readers.cells.numbers import looks_like_number
from cdsrisk.readers.grids.grid import is_missing

Row = list[str]

COMMENT_MARKS = ("# ", "```")

# Most cells are such, and this one test rules out the slower ones.
_SMALL_NUMBER = re.compile(r"[0-9]{1,4}(?:\.[0-9]+)?").fullmatch
_LABELS = {
    "date",
    "year",
    "entity",
    "ticker",
    "country",
    "tenor",
    "maturity",
    "currency",
    "seniority",
    "doc_clause",
    "unit",
    "field",
    "agency",
}


def is_day(text: str) -> bool:
    return not _SMALL_NUMBER(text) and (looks_like_date(text) or month_end(text) is not None)


def may_be_day(text: str) -> bool:
    return not _SMALL_NUMBER(text) and (is_day(text) or serial_date(text) is not None)


def filled(row: Row) -> list[int]:
    return [place for place, text in enumerate(row) if text]


@dataclass(frozen=True)
class RowKinds:
    kind: str

    def is_value(self, text: str) -> bool:
        if self.kind == "ratings":
            return symbols.rating(text) is not None
        return bool(_SMALL_NUMBER(text)) or (looks_like_number(text) and not looks_like_date(text))

    def label(self, text: str) -> str | None:
        """The key that the text names, as `Date` and `Currency` do."""
        role = role_of(text, self.kind)
        return role.name if role and role.name in _LABELS else None

    def words(self, row: Row) -> set[int]:
        """The places of the cells that are not dates, values, numbers or markers."""
        return {
            place
            for place, text in enumerate(row)
            if not (is_missing(text) or looks_like_number(text) or is_day(text) or self.is_value(text))
        }

    def is_data(self, row: Row) -> bool:
        values = [text for text in row if self.is_value(text)]
        return bool(values) and not self._heads_columns(row, values)

    def _heads_columns(self, row: Row, values: list[str]) -> bool:
        """Whether the values are really headings: tenors in years, Excel's day numbers, or codes."""
        if any(map(is_day, row)):
            return False
        # A short word such as DT is as likely to be a ticker.
        lead = next(filter(None, row))
        if len(lead) > 3 and self.label(lead) in ("date", "ticker"):
            return self.kind == "ratings" or all(map(str.isdecimal, values)) or self._is_axis(values)
        return self._is_axis(values) and (any(map(self.label, row)) or not (row[0] or self.words(row)))

    def _is_axis(self, values: list[str]) -> bool:
        counted = values == [str(number) for number in range(len(values))]
        tenors = len(set(values)) > 1 and symbols.are_usual_tenors(values[:12])
        return counted or tenors or all(map(serial_date, values)) or all(map(year_end, values))
