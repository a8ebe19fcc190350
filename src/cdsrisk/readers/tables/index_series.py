"""Tables of index quotes, whose series may have a column of its own and whose tenor often goes unsaid."""

import re
from dataclasses import replace
from pathlib import PurePosixPath

import pyarrow as pa
import pyarrow.compute as pc

from cdsrisk.readers.cells.names import with_series_number
from cdsrisk.readers.cells.symbols import series_number
from cdsrisk.readers.context import Context, quoted
from cdsrisk.readers.grids.grid import Cells
from cdsrisk.readers.tables.columns import Column
from cdsrisk.readers.vocabulary import fold, words
from cdsrisk.schemas.index_names import looks_like_index, parse_index

USUAL_TENOR = "5Y"


def index_in_path(label: str) -> str | None:
    """The one standard index with which the file's name starts, as `cdx-ig-43-members.csv` does."""
    parts = re.split(r"[ _.-]+", PurePosixPath(label).stem)
    for count in range(len(parts), 0, -1):
        if index := parse_index(" ".join(parts[:count])):
            rest = parts[count:]
            # `cdx-ig-hy` and `cdx-ig-hvol` are not the index.
            return (
                index.name
                if not rest or not rest[0].isalpha() or fold(rest[0]) in words("after_index")
                else None
            )
    return None


def with_index_series(columns: list[Column], context: Context) -> list[Column]:
    """One column of names in place of an index's name, series and version."""
    series, version = (_numbers(columns, name) for name in ("series", "version"))
    if context.kind != "quotes" or series is None:
        return columns
    named = [
        column for column in columns if column.cells.share(looks_like_index) > 0 and column is not series
    ]
    roles = {role.name for column in columns if (role := column.role(context.kind))}
    if named:
        names = max(named, key=lambda column: column.cells.share(parse_index))
    elif not roles & {"entity", "ticker"} and (name := _only_index(context)):
        names = Column(Cells(pa.repeat(name, len(series.cells.text)), series.cells.place), ("entity",))
    else:
        return columns
    parts = [column.cells.text for column in (names, series, version) if column]
    codes, texts = Cells(pc.binary_join_element_wise(*parts, "|"), 0).distinct
    joined = pa.array(
        [_in_full(*(part.strip() for part in text.rsplit("|", len(parts) - 1))) for text in texts]
    )
    whole = replace(names, cells=Cells(joined.take(codes), names.cells.place))
    return [whole if column is series else column for column in columns if column not in (names, version)]


def _numbers(columns: list[Column], name: str) -> Column | None:
    headed = (column for column in columns if fold(column.name) in (name, f"index{name}"))
    return next((column for column in headed if column.cells.share(series_number) > 0.5), None)


def _only_index(context: Context) -> str | None:
    if hint := context.hints.index or context.hints.entity:
        return hint
    if name := index_in_path(context.label):
        context.warn(f"The index {quoted(name)} was taken from the file's name.")
    return name


def _in_full(name: str, series: str, version: str = "") -> str:
    if not looks_like_index(name):
        return name
    name = with_series_number(name, series_number(series) or "")
    index = parse_index(name)
    return f"{name} V{number}" if index and not index.version and (number := series_number(version)) else name
