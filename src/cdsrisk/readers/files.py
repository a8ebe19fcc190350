"""Reading one file of any kind."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cdsrisk.readers.context import Context, listed
from cdsrisk.readers.grids.formats import load, load_grids
from cdsrisk.readers.grids.grid import Grid, column_place
from cdsrisk.readers.grids.text_files import lines_at
from cdsrisk.readers.inputs import credit_events, entities, exchange_rates, indices, positions, quotes, rates
from cdsrisk.readers.inputs.index_quotes import with_one_spelling
from cdsrisk.readers.inputs.matrices import matrices
from cdsrisk.readers.inputs.ratings import with_notches
from cdsrisk.readers.inputs.records import read_records
from cdsrisk.readers.reading import Reading
from cdsrisk.readers.tables.layouts import find_panels
from cdsrisk.readers.tables.long_form import observations
from cdsrisk.readers.tables.record_lists import find_records
from cdsrisk.readers.tables.rejections import Rejections
from cdsrisk.readers.tables.series_inputs import SHAPES
from cdsrisk.schemas.inputs import INPUT_TABLES
from cdsrisk.settings.sources import Source

_TABLES = {table.name: table for table in INPUT_TABLES}
_FINISHES = {
    "quotes": quotes.quotes,
    "rating_spreads": quotes.rating_spreads,
    "rates": rates.rates,
    "fx": exchange_rates.fx,
}
_RECORD_FINISHES = {
    "positions": positions.positions,
    "entities": entities.entities,
    "credit_events": credit_events.credit_events,
    "indices": indices.members,
    "volatilities": indices.with_terms_from_names,
    "base_correlations": indices.with_terms_from_names,
}
_NOT_DATA = ("thumbs.db", "desktop.ini", "_success")


def is_data_file(path: Path) -> bool:
    """False for hidden files, Office's lock files, unfinished downloads and notes."""
    name = path.name.lower()
    unfinished = name.endswith((".tmp", ".part", ".crdownload", "~"))
    return not (
        name.startswith((".", "~$", "readme")) or name.endswith(".md") or unfinished or name in _NOT_DATA
    )


def hints_for(label: str, sources: Sequence[Source]) -> Source | None:
    """All the entries whose pattern matches the file's path under `inputs/`, or its name, as one."""
    merged: dict[str, object] = {}
    columns: dict[str, str] = {}
    for source in sources:
        pattern = source.files.replace("\\", "/").removeprefix("./").removeprefix("inputs/")
        names = (label, label.rpartition("/")[2])
        if label.startswith(pattern.rstrip("/") + "/") or any(
            n == pattern or fnmatchcase(n, pattern) for n in names
        ):
            merged |= source.model_dump(exclude_defaults=True)
            columns |= source.columns
    return Source.model_validate(merged | {"columns": columns}) if merged else None


def read_file(path: Path, kind: str, hints: Source | None = None, *, label: str) -> Reading:
    """The file's rows as the input table `kind`. `label` names it in `source_file` and in messages.

    Raises InputError if the file is damaged, holds no such table, or leaves its meaning in doubt.
    """
    context = Context(label, kind, hints or Source(files=label))
    rejections = Rejections(context)
    rows, embedded = _rows(load_grids(path, context), rejections, context)
    if idle := sorted(context.hints.columns.keys() - context.hinted_columns):
        context.warn(f"The `columns` hint names {listed(idle)}, which the file does not have.")
    return Reading(
        rows=_declared(rows, kind, label),
        rejected=rejections.frame(),
        embedded={other: _declared(frame, other, label) for other, frame in embedded.items()},
        notices=tuple(context.notices),
    )


def _rows(
    grids: list[Grid], rejections: Rejections, context: Context
) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    kind = context.kind
    if kind == "matrices":
        return matrices(grids, context), {}
    if kind not in SHAPES:
        found = find_records(grids, _TABLES[kind], context)
        rows = read_records(found, _TABLES[kind], rejections, context)
        finish = _RECORD_FINISHES.get(kind)
        return finish(rows, found, context) if finish and len(rows) else rows, {}
    panels = find_panels(grids, context)
    rows = observations(panels, rejections, context)
    if kind == "ratings":
        return with_notches(rows), {}
    return _FINISHES[kind](rows, panels, context), quotes.embedded(rows) if kind == "quotes" else {}


@cache
def _types(kind: str) -> dict[str, Any]:
    return dict(_TABLES[kind].empty().dtypes) | {"source_column": "str"}


def _declared(rows: pd.DataFrame, kind: str, label: str) -> pd.DataFrame:
    """Every declared column, in its declared type. Only the text of quotes is categorical, to save memory."""
    table, rows = _TABLES[kind], with_one_spelling(rows.reset_index(drop=True))
    texts = {column.name for column in table.columns if column.kind == "text"} | {"source_column"}
    columns, blank = {}, pd.Series(np.nan, rows.index)
    for name, dtype in _types(kind).items():
        if name in texts and (name not in rows or name == "source_file"):
            known = name == "source_file"
            codes = np.full(len(rows), 0 if known else -1, np.int8)
            values = pd.Series(
                pd.Categorical.from_codes(codes, pd.Index([label] if known else [], dtype="str"))
            )
        else:
            values = rows.get(name, blank)
        columns[name] = values if name in texts and kind == "quotes" else values.astype(dtype)
    return pd.DataFrame(columns, copy=False)


def rows_as_written(path: Path, hints: Source | None, cells: pd.DataFrame) -> list[str]:
    """The text of the rows that `source_row` and `source_column` locate, in the same order."""
    context = Context(path.name, "quotes", hints or Source(files=path.name))
    numbers = cells["source_row"].to_numpy(np.int64)
    columns = cells["source_column"].astype(object).fillna("").reset_index(drop=True)
    if (columns == "").all() and isinstance(text := load(path, context), bytes):
        return lines_at(text, numbers)
    grids = {grid.sheet or "": grid for grid in load_grids(path, context)}
    texts = np.empty(len(cells), object)
    for column, rows in columns.groupby(columns).indices.items():
        sheet, _, letters = column.rpartition("!")
        grid = grids[sheet]
        place = column_place(letters) if letters else None
        texts[rows] = grid.as_written(np.searchsorted(grid.numbers, numbers[rows]), place)
    return list(texts)
