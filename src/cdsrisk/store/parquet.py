"""One Parquet file of a declared table."""

from collections.abc import Mapping
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from cdsrisk.arrays import Ints
from cdsrisk.errors import StoreError
from cdsrisk.schemas.table import Table
from cdsrisk.store.hashing import codes_and_labels

FORMAT_VERSION = 1
VERSION_KEY = b"cdsrisk.format_version"
_DIGEST_KEY = b"cdsrisk.digest"


def encode(table: Table, frame: pd.DataFrame, digest: str) -> bytes:
    """The file's bytes, with the rows in the order of their key."""
    order = _order(frame, table.key or tuple(table.names))
    arrays = [_arrow(frame[field.name], field.type, order) for field in table.arrow_schema]
    data = pa.Table.from_arrays(arrays, names=table.names)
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


def decode(content: bytes, path: str, columns: list[str], categorical: list[str]) -> pa.Table:
    try:
        file = pq.ParquetFile(pa.BufferReader(content), read_dictionary=categorical)
        _check_version(file.metadata.metadata or {}, path)
        return file.read(columns)
    except (pa.ArrowException, OSError, KeyError) as error:
        raise _damaged(path, error) from error


def stored_digest(stream: IO[bytes], path: str) -> str:
    """The digest of a file's rows, from its footer."""
    try:
        metadata = pq.read_metadata(stream).metadata or {}
    except pa.ArrowInvalid as error:
        raise _damaged(path, error) from error
    _check_version(metadata, path)
    return str(metadata.get(_DIGEST_KEY, b"").decode())


def _check_version(metadata: Mapping[bytes, bytes], path: str) -> None:
    version = metadata.get(VERSION_KEY, b"").decode()
    if not version.isdigit():
        raise StoreError(f"{path} was not written by cdsrisk. Move it out of the outputs folder.")
    if int(version) > FORMAT_VERSION:
        raise StoreError(
            f"{path} has format version {version}, and this cdsrisk knows {FORMAT_VERSION}. "
            "Nothing was changed. Upgrade cdsrisk, or use another outputs folder."
        )


def _damaged(path: str, error: Exception) -> StoreError:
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
    return array.cast(pa.dictionary(pa.int32(), kind) if pa.types.is_dictionary(array.type) else kind)
