"""What a measure returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from cdsrisk.schemas.notice import Notice, one_for_each_cause
from cdsrisk.schemas.table import Table


@dataclass(frozen=True)
class Results:
    """Rows for some tables, and what a reader of them should know."""

    tables: Mapping[Table, pd.DataFrame] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()


def combine(parts: Iterable[Results]) -> Results:
    """All rows and notices of the parts, with each table in its declared form."""
    frames: dict[Table, list[pd.DataFrame]] = {}
    notices: list[Notice] = []
    for part in parts:
        notices += part.notices
        for table, frame in part.tables.items():
            frames.setdefault(table, []).append(table.conform(frame))
    tables = {table: table.conform(pd.concat(rows, ignore_index=True)) for table, rows in frames.items()}
    return Results(tables, one_for_each_cause(notices))
