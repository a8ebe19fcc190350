"""The declaration of a table."""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import pandas as pd
import pyarrow as pa

Kind = Literal["text", "number", "integer", "boolean", "date", "timestamp"]

# Timestamps are in microseconds because Spark rejects nanoseconds.
_ARROW_TYPES = {
    "text": pa.string(),
    "number": pa.float64(),
    "integer": pa.int64(),
    "boolean": pa.bool_(),
    "date": pa.date32(),
    "timestamp": pa.timestamp("us", tz="UTC"),
}
_PANDAS_TYPES = {
    "text": "str",
    "number": "float64",
    "integer": "Int64",
    "boolean": "boolean",
    "date": "datetime64[s]",
    "timestamp": "datetime64[us, UTC]",
}


@dataclass(frozen=True)
class Column:
    """One column. Bounds are inclusive unless `positive`, and a number is never infinite."""

    name: str
    kind: Kind
    description: str
    optional: bool = False
    minimum: float | None = None
    maximum: float | None = None
    positive: bool = False
    allowed: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Table:
    """One table. No two rows share a `key`; an empty key allows repeats.

    In memory a table is a DataFrame whose dates are `datetime64[s]`, whose text is `str` or categorical, and
    whose missing values are NaN or NaT.
    """

    name: str
    description: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    ordered: tuple[tuple[str, str], ...] = ()
    """Pairs of columns (low, high) where high is never below low."""

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def arrow_schema(self) -> pa.Schema:
        return pa.schema([pa.field(column.name, _ARROW_TYPES[column.kind]) for column in self.columns])

    def empty(self) -> pd.DataFrame:
        return _no_rows(self).copy(deep=False)

    def conform(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The frame in the declared columns and types. An absent optional column is filled with nulls."""
        if len(frame) == 0:
            return self.empty()
        if list(frame.columns) == self.names and all(map(_fits, frame.dtypes, self.columns)):
            return frame.copy(deep=False)
        unknown = [name for name in frame.columns if name not in self.names]
        absent = [c.name for c in self.columns if not c.optional and c.name not in frame.columns]
        if unknown or absent:
            raise ValueError(f"{self.name}: undeclared columns {unknown}, absent columns {absent}")
        return pd.DataFrame({c.name: _typed(frame, c) for c in self.columns}, copy=False)


@cache
def _no_rows(table: Table) -> pd.DataFrame:
    return pd.DataFrame({c.name: pd.Series(dtype=_PANDAS_TYPES[c.kind]) for c in table.columns})


def _fits(dtype: object, column: Column) -> bool:
    return str(dtype) == _PANDAS_TYPES[column.kind] or (column.kind == "text" and str(dtype) == "category")


def _typed(frame: pd.DataFrame, column: Column) -> pd.Series:
    dtype = _PANDAS_TYPES[column.kind]
    if column.name not in frame.columns:
        return pd.Series(index=frame.index, dtype=dtype)
    values = frame[column.name]
    return values if _fits(values.dtype, column) else values.astype(dtype)
