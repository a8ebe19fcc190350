"""Text files that were cut in their last line, as when `431.80` is left as `43`.

Such a file ends without a line break. So do many that are whole, and only further evidence refuses one.
"""

import os
import re
from dataclasses import replace

import numpy as np

from cdsrisk.errors import UnfinishedFileError
from cdsrisk.ingest.files import SourceFile
from cdsrisk.ingest.wording import excerpt
from cdsrisk.readers import Reading
from cdsrisk.schemas.inputs import QUOTES
from cdsrisk.schemas.notice import Notice

_ENDING_BYTES = 8192
_LEAST_LINES = 3
_SEPARATORS = "\t;|,"
_NUMBER = re.compile(r'\s*"?-?\d+(?:[.,](\d*))?')
_QUOTED = re.compile(r'"[^"]*"')
_REMEDY = "Deliver it again, or if it is whole, end it with a line break."


def examine_ending(file: SourceFile, reading: Reading) -> Reading:
    """Refuses a cut file. A quote that may be cut is marked `open_end`, to be held against its series."""
    *above, last = _last_lines(file)
    if not last.strip() or not above or reading.rows.empty:
        return reading
    separator = next((mark for mark in _SEPARATORS if mark in above[-1]), ",")
    *theirs, own = (_QUOTED.sub('""', line).split(separator) for line in (*above, last))
    row = _count_lines(file)
    is_last = (reading.rows["source_row"] == row).to_numpy(bool, na_value=False)
    was_rejected = bool((reading.rejected["source_row"] == row).any())
    # Short lists of other kinds are often typed, and a typist leaves out empty cells and zeros.
    is_exported = file.kind == QUOTES.name or len(above) >= _LEAST_LINES
    if is_exported and len({len(cells) for cells in theirs}) == 1 and len(own) < len(theirs[0]):
        # A note under the table has fewer cells too, but it does not begin as the rows do.
        if is_last.any() or (was_rejected and _shape(own[0]) == _shape(theirs[-1][0])):
            raise cut_short(file.label, f"its last line, {excerpt(last)}, has fewer cells than those above")
        return reading
    number = _NUMBER.fullmatch(own[-1])
    column = [found for cells in theirs if (found := _NUMBER.fullmatch(cells[-1]))]
    if not number or not is_last.any():
        return reading
    decimals = [found[1] or "" for found in column]
    # A zero at the end shows that the writer pads its numbers.
    is_padded = len(set(map(len, decimals))) == 1 and any(each.endswith("0") for each in decimals)
    if is_exported and is_padded and len(number[1] or "") < len(decimals[0]):
        raise cut_short(file.label, f"its last number, {own[-1]}, has fewer decimals than all above it")
    if len(column) >= _LEAST_LINES and len(own[-1]) <= min(len(found[0]) for found in column) - 2:
        message = (
            f"{file.label}: It ends in {own[-1]}, shorter than the numbers above, and may be cut. {_REMEDY}"
        )
        reading = replace(reading, notices=(*reading.notices, Notice(file.kind, message, "warning")))
    if file.kind == QUOTES.name and not number[1]:
        return replace(reading, rows=reading.rows.assign(open_end=np.where(is_last, 1.0, np.nan)))
    return reading


def cut_short(label: str, evidence: str) -> UnfinishedFileError:
    return UnfinishedFileError(f"{label} looks cut short: {evidence}, and no line break follows. {_REMEDY}")


def _last_lines(file: SourceFile) -> list[str]:
    """Nothing for other formats, whose readers notice a cut themselves."""
    with file.path.open("rb") as stream:
        start = stream.seek(max(stream.seek(0, os.SEEK_END) - _ENDING_BYTES, 0))
        ending = stream.read()
    if re.search(rb"[\x00-\x08]", ending):
        return [""]
    return re.split(r"\r\n?|\n", ending.decode("latin-1"))[1 if start else 0 :] or [""]


def _count_lines(file: SourceFile) -> int:
    with file.path.open("rb") as stream:
        return 1 + sum(block.count(b"\n") for block in iter(lambda: stream.read(1 << 24), b""))


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "0", cell)
