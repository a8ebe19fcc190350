"""Reading the published tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa

from cdsrisk.schemas.table import Table
from cdsrisk.store import parquet
from cdsrisk.store.folder import Folder

SUFFIX = ".parquet"


@dataclass(frozen=True)
class Tables:
    """A folder for each table, in which each file is one part of its rows."""

    folder: Folder
    cache: Path | None = None
    """Where to keep what is slow to read again."""

    def parts(self, table: Table) -> list[str]:
        return [name.removesuffix(SUFFIX) for name in self.folder.names(table.name) if name.endswith(SUFFIX)]

    def read(
        self, table: Table, parts: Sequence[str] | None = None, categorical: bool = False
    ) -> pd.DataFrame:
        """The rows of those of the parts that exist; by default all."""
        stored = self.parts(table)
        chosen = stored if parts is None else sorted(set(parts).intersection(stored))
        names = [file_name(table, part) for part in chosen]
        pieces = [
            parquet.decode(content, self.folder.path(name), table, categorical)
            for name, content in zip(names, self.folder.read_many(names), strict=True)
        ]
        if not pieces:
            return table.empty()
        return table.conform(pa.concat_tables(pieces).to_pandas(date_as_object=False))

    def footer(self, table: Table, part: str) -> parquet.Footer:
        name = file_name(table, part)
        with self.folder.open(name) as stream:
            return parquet.read_footer(stream, self.folder.path(name))


def file_name(table: Table, part: str) -> str:
    return f"{table.name}/{part}{SUFFIX}"
