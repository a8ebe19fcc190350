"""Millions of rows held cheaply: text as categories, days as whole numbers, unused columns as views."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa

from cdsrisk.arrays import Bools, Ints
from cdsrisk.schemas.table import Column, Table
from cdsrisk.store.hashing import Hashes

UNDATED = int(np.iinfo(np.int32).min)
"""The day number of a row without a date. It sorts first, so such a row counts on every date."""

SOURCE_COLUMN = Column("source_column", "text", "The sheet and column, in a wide file.", optional=True)

_TEXT = pa.dictionary(pa.int32(), pa.string())
_NO_LABELS = pd.CategoricalDtype(pd.Index([], dtype="str"))
_SECONDS_A_DAY = 86_400


def to_arrow(frame: pd.DataFrame) -> pa.Table:
    used = {name: values for name, values in frame.items() if has_values(values)}
    return pa.table({name: _arrow(values) for name, values in used.items()})


def _arrow(values: pd.Series) -> pa.Array:
    if values.dtype.kind == "M":
        return pa.array(values.dt.as_unit("s"))
    if values.dtype.kind in "biuf":
        return pa.array(values, from_pandas=True)
    return pa.array(values.astype("category")).cast(_TEXT)


def from_arrow(tables: Sequence[pa.Table], columns: Sequence[Column]) -> pd.DataFrame:
    """The tables end to end, in the given columns. Whole numbers stay floats if one is null."""
    filled = [table for table in tables if table.num_rows]
    if not filled:
        return _no_rows(tuple(columns)).copy(deep=False)
    whole = pa.concat_tables(filled, promote_options="permissive")
    return pd.DataFrame(
        {
            column.name: whole[column.name].to_pandas()
            if column.name in whole.column_names
            else _nulls(column, whole.num_rows)
            for column in columns
        },
        copy=False,
    )


@cache
def _no_rows(columns: tuple[Column, ...]) -> pd.DataFrame:
    return pd.DataFrame({column.name: _nulls(column, 0) for column in columns})


def _nulls(column: Column, length: int) -> pd.Series:
    if column.kind == "text":
        codes = np.full(length, -1, dtype=np.int8)
        return pd.Series(pd.Categorical.from_codes(codes, dtype=_NO_LABELS, validate=False), copy=False)
    null = np.datetime64("NaT", "s") if column.kind == "date" else np.nan
    return pd.Series(np.broadcast_to(null, length), copy=False)


def select(rows: pd.DataFrame, chosen: Bools) -> pd.DataFrame:
    """The chosen rows, numbered anew. A column that is a view of one null stays one."""
    count = int(chosen.sum())
    columns = {
        name: values.array[:count] if _is_view(values) else values.array[chosen]
        for name, values in rows.items()
    }
    return pd.DataFrame(columns, copy=False)


def has_values(values: pd.Series) -> bool:
    return bool((values.iloc[:1] if _is_view(values) else values).notna().any())


def _is_view(values: pd.Series) -> bool:
    return bool(values.dtype.kind == "f" and values.to_numpy().strides == (0,))


def as_declared(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """In the declared types with plain text, which is the easier to work with where a table is small."""
    return plain_text(table.conform(rows))


def plain_text(rows: pd.DataFrame) -> pd.DataFrame:
    categorical = [name for name, dtype in rows.dtypes.items() if isinstance(dtype, pd.CategoricalDtype)]
    return rows.astype(dict.fromkeys(categorical, "str")) if categorical else rows


def text_column(codes: np.ndarray, labels: Sequence[str]) -> pd.Series:
    return pd.Series(
        pd.Categorical.from_codes(codes, pd.Index(labels, dtype="str"), validate=False), copy=False
    )


def relabel(text: pd.Series, rename: Callable[[str], str] = str, default: str | None = None) -> pd.Series:
    """Categorical text with its labels renamed, merged and sorted, and with a default for nulls."""
    codes = text.cat.codes.to_numpy()
    fills = default is not None and len(codes) > 0 and codes.min() < 0
    # A null has the code -1, which picks the last entry.
    renamed = np.array([*map(rename, text.cat.categories.tolist()), default if fills else None], dtype=object)
    new_codes, labels = pd.factorize(renamed, sort=True)
    narrow = new_codes.astype(np.min_scalar_type(-len(labels) - 2))
    return text_column(narrow[codes], labels).set_axis(text.index)


def day_numbers(dates: pd.Series) -> Ints:
    """Days since 1970-01-01."""
    days = dates.to_numpy().astype("datetime64[s]", copy=False).view(np.int64) // _SECONDS_A_DAY
    numbers: Ints = days.clip(min=UNDATED, out=days).astype(np.int32)
    return numbers


def day_number(date: np.datetime64) -> int:
    return int(date.astype("datetime64[D]").astype(np.int64))


def day_of_week(days: Ints) -> Ints:
    """Monday is 0."""
    return (days + 3) % 7


def weekday_numbers(days: Ints) -> Ints:
    """Consecutive for consecutive weekdays. A weekend has the number of the Monday after it."""
    weeks, rest = np.divmod(days + 3, 7)
    numbers: Ints = 5 * weeks + np.minimum(rest, 5)
    return numbers


def sums_at(place: Ints, hashes: Hashes) -> Hashes:
    sums = np.zeros(place.max(initial=-1) + 1, dtype=np.uint64)
    np.add.at(sums, place, hashes)
    return sums


def first_days(names: pd.Series, days: Ints) -> pd.Series:
    """The first day of each label of categorical text that occurs."""
    codes = names.cat.codes.to_numpy()
    never = np.iinfo(days.dtype).max
    first = np.full(len(names.cat.categories) + 1, never, dtype=days.dtype)
    np.minimum.at(first, codes, days)
    return pd.Series(first[:-1], index=names.cat.categories)[first[:-1] != never]
