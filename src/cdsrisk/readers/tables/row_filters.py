"""Rows that a column marks as something else, such as the short-term ratings of an agency's history."""

import numpy as np

from cdsrisk.readers import vocabulary
from cdsrisk.readers.context import Context, listed, quoted
from cdsrisk.readers.grids.grid import Grid
from cdsrisk.readers.tables.columns import headed_columns
from cdsrisk.readers.tables.row_kinds import Row


def selected(body: Grid, headings: list[Row], context: Context) -> Grid:
    """The body less the rows that the `other_rows` rules of vendors.toml describe."""
    unwanted = np.zeros(len(body), bool)
    columns = headed_columns(body.columns, headings, context) if headings else []
    for column in columns:
        for rule in vocabulary.row_rules(context.kind):
            if not rule.heading.fullmatch(vocabulary.fold(column.name)):
                continue
            if rule.unless and any(rule.unless.fullmatch(vocabulary.fold(c.name)) for c in columns):
                continue
            texts = column.cells.distinct[1]
            others = sorted(set(filter(rule.cell.search, texts)))
            if others and any(map(rule.beside.search, texts)):
                unwanted |= column.cells.where(rule.cell.search)
                context.warn(
                    f"Rows were not read where {quoted(column.name)} is {listed(others)}: {rule.reason}."
                )
    return body.take(np.flatnonzero(~unwanted)) if unwanted.any() else body
