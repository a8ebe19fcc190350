"""Numbers as people write them: either decimal mark, grouped digits, units and accountants' negatives."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from cdsrisk.readers import vocabulary
from cdsrisk.readers.context import Context, quoted
from cdsrisk.readers.grids.grid import Cells, Grid, Mask, clean, is_missing


class Unit(IntEnum):
    UNSTATED = 0
    BP = 1
    PERCENT = 2
    DECIMAL = 3


@dataclass(frozen=True)
class Numbers:
    values: NDArray[np.float64]
    """As written, whatever the unit. NaN where the cell is blank or unreadable."""
    units: NDArray[np.int8]
    unreadable: Mask


class _Written(NamedTuple):
    digits: str
    exponent: str
    negative: bool
    suffix: str


_MONEY = r"(?:[A-Z]{0,2}[$€£¥]|[A-Z]{3}(?![A-Za-z]))"
_NUMBER = re.compile(
    rf"(?:{_MONEY} ?(?=\())?(?P<open>\( ?)?(?P<sign>[+-])? ?(?P<percent>%)?"
    r"(?:[A-Z]{0,2}[$€£¥] ?|[A-Z]{3} )?(?P<late_sign>-)?"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?)(?P<exponent>[eE][+-]?\d{1,3})?(?P<last_sign>-)?"
    # Reports set a closing bracket in a column of its own, which is often lost.
    rf"(?(open)(?: ?\))?) ?(?P<suffix>%|(?i:bps?|pb))?(?: ?{_MONEY})?(?(open)(?: ?\))?)",
    re.ASCII,
)
_MULTIPLE = re.compile(r"(.*\d) ?([A-Za-z]{1,8})\.?")
_SAME_SIGNS = str.maketrans("\u2212\u2013\u2019", "--'")
_WELL_FORMED = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})(?:[{mark}]\d*)?"
    )
    for mark, group in (".,", ",.")
}
_PLAIN = {".": r"^-?\d+(\.\d+)?([eE][+-]?\d+)?$", ",": r"^-?\d+(,\d+)?$"}
# Beyond any real figure, and small enough that no change of unit overflows.
_LARGEST = 1e30
_CHUNK = 1 << 17
_EVIDENCE = 2_000


def _written(text: str) -> _Written | None:
    match = _NUMBER.fullmatch(text.translate(_SAME_SIGNS)) if len(text) < 50 else None
    if match is None:
        return None
    negative = bool(match["open"] or match["sign"] == "-" or match["late_sign"] or match["last_sign"])
    return _Written(
        match["digits"], match["exponent"] or "", negative, match["suffix"] or match["percent"] or ""
    )


def _possible_marks(text: str) -> str:
    """The decimal marks under which the text is a number."""
    written = _written(text)
    return "".join(m for m, form in _WELL_FORMED.items() if form.fullmatch(written.digits)) if written else ""


@lru_cache(maxsize=1 << 16)
def looks_like_number(text: str) -> bool:
    return bool(_possible_marks(text))


def parse_number(text: str, mark: str) -> tuple[float, Unit] | None:
    written = _written(text)
    if written is None or not _WELL_FORMED[mark].fullmatch(written.digits):
        return None
    value = float(re.sub(rf"[^\d{mark}]", "", written.digits).replace(",", ".") + written.exponent)
    unit = Unit.UNSTATED if not written.suffix else Unit.PERCENT if written.suffix == "%" else Unit.BP
    return (-value if written.negative else value, unit) if value < _LARGEST else None


def split_multiple(text: str) -> tuple[str, int]:
    """`10mm` is `10` and a million."""
    match = _MULTIPLE.fullmatch(text)
    multiple = vocabulary.spellings("multiple").get(match[2].casefold()) if match else None
    return (match[1], int(multiple)) if match and multiple else (text, 1)


def decimal_marks(columns: Sequence[tuple[Grid, Cells]], context: Context) -> dict[Cells, str]:
    """Each column's decimal mark: by its own cells if they show one, else by the rest of the file."""
    if context.hints.decimal:
        return {cells: context.hints.decimal for _, cells in columns}
    evidence = {cells: _evidence(grid, cells) for grid, cells in columns}
    in_file = sum((votes for votes, _ in evidence.values()), Counter[str]())
    marks = {}
    for grid, cells in columns:
        votes, doubtful = evidence[cells]
        mark = _agreed(votes or in_file)
        if mark is None and doubtful and (in_file or "," in doubtful or grid.separator == ";"):
            raise ask_decimal_mark(grid, cells, doubtful, context)
        marks[cells] = mark or max(".,", key=lambda mark: votes[mark])
    return marks


def ask_decimal_mark(grid: Grid, cells: Cells, text: str, context: Context) -> Exception:
    row = int(cells.where(lambda cell: cell.startswith(text)).argmax())
    return context.ask(
        f"{grid.at(row, cells)} holds {quoted(text)}, and nothing in the file shows whether that mark "
        "groups thousands or starts the decimals. Which is the decimal mark?",
        'decimal = "."  # or ","',
    )


def _evidence(grid: Grid, cells: Cells) -> tuple[Counter[str], str | None]:
    """How many cells can be read with one mark only, and a cell that each mark reads differently."""
    # A look at the raw bytes spares most columns the search, cell by cell, for commas.
    any_comma = (np.frombuffer(cells.text.buffers()[2] or b"", np.uint8) == ord(",")).any()
    with_comma = cells.text.filter(pc.match_substring(cells.text, ",")) if any_comma else cells.text[:0]
    texts = [clean(text) for text in with_comma[:_EVIDENCE].unique().to_pylist()]
    if grid.separator is not None:
        texts += [text for text in cells.sample if "," not in text]
        if len(with_comma):
            texts += map(clean, cells.text[:_EVIDENCE].unique().to_pylist())
    votes, doubtful = Counter[str](), None
    for text in dict.fromkeys(split_multiple(text)[0] for text in texts):
        marks = _possible_marks(text)
        if len(marks) == 1:
            votes[marks] += 1
        elif marks and doubtful is None and ("." in text or "," in text):
            doubtful = text
    return votes, doubtful


def _agreed(votes: Counter[str]) -> str | None:
    """The mark of nine cells in ten. The others are then unreadable."""
    return next((mark for mark, count in votes.items() if count >= 0.9 * votes.total()), None)


def read_numbers(grid: Grid, cells: Cells, mark: str) -> Numbers:
    size = len(cells.text)
    numbers = Numbers(np.empty(size), np.zeros(size, np.int8), np.zeros(size, bool))
    for start in range(0, size, _CHUNK):
        numbers.values[start : start + _CHUNK] = _plain_numbers(cells.text[start : start + _CHUNK], mark)
    others = np.flatnonzero(~(np.abs(numbers.values) < _LARGEST))
    codes, texts = Cells(cells.text.take(others), cells.place).distinct
    # A workbook's true numbers have a point, even beside text cells with a comma.
    typed = grid.separator is None
    parsed = [(typed and "," not in t and parse_number(t, ".")) or parse_number(t, mark) for t in texts]
    numbers.values[others] = np.array([number[0] if number else np.nan for number in parsed])[codes]
    numbers.units[others] = np.array([number[1] if number else 0 for number in parsed], np.int8)[codes]
    unreadable = [not number and not is_missing(text) for number, text in zip(parsed, texts, strict=True)]
    numbers.unreadable[others] = np.array(unreadable, bool)[codes]
    return numbers


def _plain_numbers(text: pa.StringArray, mark: str) -> NDArray[np.float64]:
    """The cells that Arrow can convert, and NaN for the rest."""
    if mark == ".":
        try:
            return np.asarray(text.cast(pa.float64()))
        except pa.ArrowInvalid:
            pass
    text = pc.ascii_trim_whitespace(text)
    plain = pc.if_else(pc.match_substring_regex(text, _PLAIN[mark]), text, "nan")
    return np.asarray(pc.replace_substring(plain, ",", ".").cast(pa.float64()))
