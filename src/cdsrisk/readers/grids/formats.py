"""Any supported file to grids. The content tells the format, since extensions are often wrong."""

import gzip
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from cdsrisk.errors import InputError
from cdsrisk.readers.context import Context
from cdsrisk.readers.grids import limits
from cdsrisk.readers.grids.decoding import to_utf8
from cdsrisk.readers.grids.grid import Cells, Grid
from cdsrisk.readers.grids.text_files import text_grid
from cdsrisk.readers.grids.workbooks import workbook_grids, xlsx_grids

_GZIP, _ZIP, _XLS, _PARQUET = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_UNSUPPORTED = {
    rb"\s*<(?:!doctype|html|\?xml|table|head|meta)": "a web page or XML",
    rb'\s*(?:\{\s*"|\[\s*[\[{])': "JSON",
    rb"%PDF": "a PDF",
    rb"version https://git-lfs": "a Git LFS pointer, not the data",
}
_EXPORT_AGAIN = "Export it again as CSV, xlsx, xls or Parquet."


def load(path: Path, context: Context) -> bytes | list[Grid]:
    """The UTF-8 of a text file, or the sheets of any other."""
    try:
        limits.FILE_BYTES.check(context.label, path.stat().st_size)
        data = path.read_bytes()
    except OSError as error:
        raise context.error(
            f"cannot be opened ({error.strerror}). Check the path and its permissions."
        ) from None
    if data.startswith(_GZIP):
        with _as_damaged("gzip file", context):
            data = _unpacked(gzip.GzipFile(fileobj=io.BytesIO(data)), context)
    if data.startswith(_ZIP):
        with _as_damaged("workbook or zip file", context), zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "xl/workbook.xml" in archive.namelist():
                return xlsx_grids(data, archive, context)
            data = _only_member(archive, context)
    if data.startswith(_XLS):
        with _as_damaged("or password-protected workbook", context):
            return workbook_grids(data, {}, context)
    if data.startswith(_PARQUET):
        with _as_damaged("Parquet file", context):
            return [_parquet_grid(data, context)]
    return _text(data, context)


def load_grids(path: Path, context: Context) -> list[Grid]:
    """The sheets that hold anything, without their blank rows."""
    content = load(path, context)
    grids = [text_grid(content, context)] if isinstance(content, bytes) else content
    grids = [_split_again(grid.without_blank_rows(), context) for grid in grids]
    if not any(grids):
        raise context.error("the file is empty. Export it again, or remove it.")
    return [grid for grid in grids if grid]


def _text(data: bytes, context: Context) -> bytes:
    for start, name in _UNSUPPORTED.items():
        if re.match(start, data[:200].removeprefix(b"\xef\xbb\xbf"), re.I):
            raise context.error(f"this is {name}. {_EXPORT_AGAIN}")
    return to_utf8(data, context)


@contextmanager
def _as_damaged(what: str, context: Context) -> Iterator[None]:
    # Each decoder has its own errors for bad bytes, and a panic in the Rust one is not even an Exception.
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise context.error(f"this is a damaged {what} ({cause}). {_EXPORT_AGAIN}") from error


def _unpacked(stream: gzip.GzipFile, context: Context) -> bytes:
    """The stream is measured before it is kept, so that refusing a huge one takes no memory."""
    while stream.read(1 << 24):
        limits.FILE_BYTES.check(context.label, stream.tell())
    stream.rewind()
    return stream.read()


def _only_member(archive: zipfile.ZipFile, context: Context) -> bytes:
    members = [m for m in archive.infolist() if not m.is_dir() and not m.filename.startswith("__MACOSX")]
    if len(members) != 1 or members[0].filename.lower().endswith(".xlsx"):
        raise context.error(
            "this is an archive of several files or of a workbook, or a workbook in a format other than xlsx "
            "and xls. Unpack it, or save it as xlsx."
        )
    limits.FILE_BYTES.check(context.label, members[0].file_size)
    return archive.read(members[0])


def _parquet_grid(data: bytes, context: Context) -> Grid:
    """The column names are row 0, so that records count from 1."""
    file = pq.ParquetFile(pa.BufferReader(data))
    limits.COLUMNS.check(context.label, file.metadata.num_columns)
    limits.FILE_CELLS.check(context.label, file.metadata.num_rows * file.metadata.num_columns)
    table = file.read()
    columns = []
    for place, (name, column) in enumerate(zip(table.column_names, table.columns, strict=True)):
        text = pa.chunked_array([[name], *_as_text(column).chunks], pa.string()).combine_chunks()
        text.validate(full=True)
        columns.append(Cells(text, place))
    return Grid(tuple(columns), np.arange(len(table) + 1))


def _as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_nested(column.type):
        lists = column.to_pylist()
        return pa.chunked_array([["|".join(map(str, items or ())) for items in lists]], pa.string())
    return column.cast(pa.string()).fill_null("")


def _split_again(grid: Grid, context: Context) -> Grid:
    """Excel puts each line in one cell when it opens a file with another country's separator."""
    used = [cells for cells in grid.take(slice(100)).columns if cells.sample]
    if len(used) != 1 or used[0].share(re.compile("[,;\t|]").search) < 0.9:
        return grid
    if context.kind == "entities" and not re.search("[,;\t|]", used[0][0]):
        return grid
    if any(cells.sample for cells in grid.columns if cells.place != used[0].place):
        return grid
    lines = next(cells for cells in grid.columns if cells.place == used[0].place).text.to_pylist()
    inner = text_grid("\n".join(" ".join(line.splitlines()) for line in lines).encode(), context)
    return replace(inner, numbers=grid.numbers[inner.numbers - 1], sheet=grid.sheet).without_blank_rows()
