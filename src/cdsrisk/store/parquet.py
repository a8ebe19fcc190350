"""One Parquet file of a declared table."""

import io
from typing import IO, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from cdsrisk.arrays import Ints
from cdsrisk.errors import StoreError
from cdsrisk.schemas.table import Table
from cdsrisk.store.hashing import codes_and_labels

FORMAT_VERSION = 2
VERSION_KEY = b"cdsrisk.format_version"
_DIGEST_KEY = b"cdsrisk.digest"


class Footer(NamedTuple):
    version: int
    names: list[str]
    digest: str
    """Of the file's rows. A column of nulls does not change it."""

    def is_current(self, table: Table) -> bool:
        return self.version == FORMAT_VERSION and self.names == table.names


def encode(table: Table, frame: pd.DataFrame, digest: str) -> bytes:
    """The file's bytes, with the rows in the order of their key."""
    order = _order(frame, table.key or tuple(table.names))
    arrays = [_arrow(frame[field.name], field.type, order) for field in table.arrow_schema]
    return _serialised(table, pa.Table.from_arrays(arrays, names=table.names), digest)


def without_rows(table: Table) -> bytes:
    return _serialised(table, table.arrow_schema.empty_table(), "0" * 16)


def decode(content: bytes, path: str, table: Table, categorical: bool = False) -> pa.Table:
    """The table's columns. One that was declared after the file was written holds nulls."""
    try:
        metadata = pq.read_metadata(pa.BufferReader(content))
        stored = _footer(metadata, path).names
        coded = [column.name for column in table.columns if categorical and column.kind == "text"]
        file = pq.ParquetFile(
            pa.BufferReader(content), metadata=metadata, read_dictionary=[n for n in coded if n in stored]
        )
        data = file.read([name for name in table.names if name in stored])
    except (pa.ArrowException, OSError) as error:
        raise _damaged(path, error) from error
    for column, field in zip(table.columns, table.arrow_schema, strict=True):
        if column.name not in stored:
            if not column.optional:
                raise _damaged(path, f"it has no column `{column.name}`")
            kind = pa.dictionary(pa.int32(), field.type) if column.name in coded else field.type
            data = data.append_column(column.name, pa.nulls(metadata.num_rows, kind))
    return data.select(table.names)


def upgraded(content: bytes, path: str, table: Table) -> bytes:
    """The same rows in the same order, in the current format and with every declared column."""
    footer = read_footer(io.BytesIO(content), path)
    if unknown := [name for name in footer.names if name not in table.names]:
        raise StoreError(
            f"{path} has the column `{unknown[0]}`, which this cdsrisk does not know. Nothing was changed. "
            "Upgrade cdsrisk, or use another outputs folder."
        )
    return _serialised(table, decode(content, path, table), footer.digest)


def read_footer(stream: IO[bytes], path: str) -> Footer:
    try:
        return _footer(pq.read_metadata(stream), path)
    except pa.ArrowInvalid as error:
        raise _damaged(path, error) from error


def _serialised(table: Table, data: pa.Table, digest: str) -> bytes:
    text = [column.name for column in table.columns if column.kind in ("text", "date")]
    # Readers skip files by date. Ranges of other columns would cost a third of the time and skip nothing.
    dates = [column.name for column in table.columns if column.kind == "date"]
    sink = pa.BufferOutputStream()
    # Without Arrow's own schema in the file, categorical text reads back as plain strings everywhere.
    with pq.ParquetWriter(
        sink,
        data.schema,
        store_schema=False,
        use_dictionary=text,
        write_statistics=dates,
        write_batch_size=65_536,
    ) as writer:
        writer.write_table(data)
        writer.add_key_value_metadata({VERSION_KEY: str(FORMAT_VERSION), _DIGEST_KEY: digest})
    return bytes(sink.getvalue())


def _footer(metadata: pq.FileMetaData, path: str) -> Footer:
    entries = metadata.metadata or {}
    version = entries.get(VERSION_KEY, b"").decode()
    if not version.isdigit():
        raise StoreError(f"{path} was not written by cdsrisk. Move it out of the outputs folder.")
    if int(version) > FORMAT_VERSION:
        raise StoreError(
            f"{path} has format version {version}, and this cdsrisk knows {FORMAT_VERSION}. "
            "Nothing was changed. Upgrade cdsrisk, or use another outputs folder."
        )
    return Footer(int(version), metadata.schema.names, entries.get(_DIGEST_KEY, b"").decode())


def _damaged(path: str, error: Exception | str) -> StoreError:
    return StoreError(f"{path} cannot be read ({error}). Restore it, or move it away and run its date again.")


def _order(frame: pd.DataFrame, key: tuple[str, ...]) -> Ints | None:
    """The rows in the order of the key; nothing if they are in it already."""
    rank = np.zeros(len(frame), dtype=np.int64)
    for name in key:
        codes, values = codes_and_labels(frame[name])
        # A null has the code -1, which picks the last place.
        places = np.append(np.argsort(values.argsort()), len(values))
        if rank.max(initial=0) >= 2**62 // len(places):
            rank = pd.factorize(rank, sort=True)[0]
        rank = rank * len(places) + places[codes]
    return None if np.all(rank[1:] >= rank[:-1]) else np.argsort(rank, kind="stable")


def _arrow(values: pd.Series, kind: pa.DataType, order: Ints | None) -> pa.Array:
    if values.isna().all():
        return pa.nulls(len(values), kind)
    array = pa.array(values, from_pandas=True)
    if order is not None:
        array = array.take(order)
    if not pa.types.is_dictionary(array.type):
        return array.cast(kind)
    # Only the labels in use, in the order of their first rows, so that the same rows give the same bytes.
    used = array.indices.dictionary_encode()
    return pa.DictionaryArray.from_arrays(used.indices, array.dictionary.take(used.dictionary).cast(kind))
