"""The table of trades that `cdsrisk price` takes, read by the rules of the other inputs."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Floats
from cdsrisk.readers.cells import units
from cdsrisk.readers.cells.headings import unit_in
from cdsrisk.readers.cells.numbers import Unit, decimal_marks, read_numbers
from cdsrisk.readers.context import Context, listed, quoted
from cdsrisk.readers.grids.formats import load_grids
from cdsrisk.readers.grids.grid import Grid
from cdsrisk.readers.inputs.records import read_records
from cdsrisk.readers.tables.columns import Column, headed_columns
from cdsrisk.readers.tables.record_columns import heading_role
from cdsrisk.readers.tables.record_lists import Records
from cdsrisk.readers.tables.rejections import Rejections, overlong_rows
from cdsrisk.readers.vocabulary import fold
from cdsrisk.schemas import table
from cdsrisk.schemas.index_names import IndexName, parse_index

QUOTES = ("spread_bp", "upfront_points", "clean_price")
"""The ways to quote a trade, in order of preference."""

_TERMS = table.Table(
    "trades",
    "The terms of each trade to price.",
    (
        table.Column("trade_date", "date", "The day of the trade."),
        table.Column("maturity", "date", "The last day of protection.", optional=True),
        table.Column("tenor", "text", "In place of a maturity.", optional=True),
        table.Column("currency", "text", "Which rates discount the trade.", optional=True),
        table.Column("coupon_bp", "number", "The running coupon.", optional=True),
        table.Column("recovery", "number", "The recovery rate.", optional=True),
        table.Column("notional", "number", "The notional; of an index, the original one."),
        table.Column("effective_date", "date", "The first day of protection.", optional=True),
    ),
)
_NEEDED = (("trade_date",), ("notional",), QUOTES)
_NEEDED_BUT_FOR_INDICES = (("maturity", "tenor"), ("coupon_bp",))
_OWN_HEADINGS = {
    "cleanprice": (0, "clean_price"),
    "price": (1, "clean_price"),
    "effectivedate": (0, "effective_date"),
    "indexfactor": (0, "factor"),
    "factor": (1, "factor"),
}
_QUOTE_ROLES = {"spread": "spread_bp", "upfront": "upfront_points"}
_TOP_ROWS = 100


@dataclass(frozen=True, eq=False)
class Trades:
    """In the file's order."""

    rows: pd.DataFrame
    """The terms, `factor` and `QUOTES`, null where the file gives none."""
    indices: list[IndexName | None]
    """The standard index that each row names."""
    written: pd.DataFrame
    """The file's columns as text. Those that were read are under their names in `rows`."""
    records: Records
    context: Context

    def refuse(self, faulty: Bools | pd.Series, name: str, rule: str) -> None:
        """Stop at the first faulty row, if there is one."""
        if faulty.any():
            row, others = int(np.argmax(faulty)), int(faulty.sum()) - 1
            column = self.records.columns.get(name)
            raise self.context.error(
                f"row {self.records.grid.numbers[row]}, column `{column.name if column else name}`, "
                f"value {quoted(column.cells[row] if column else '')}: {rule}"
                + (f" The same goes for {others:,} later row{'s' * (others > 1)}." if others else "")
            )


def read_trades(path: Path, context: Context) -> Trades:
    grid = _only_table(load_grids(path, context), context)
    at = _heading_row(grid, context)
    body, width = grid.take(slice(at + 1, None)), None if grid.widths is None else int(grid.widths[at])
    headed = headed_columns(body.columns[:width], grid.take(slice(at, at + 1)).rows(), context)
    indices = _indices(headed, len(body))
    columns = _by_name(headed, _NEEDED if any(indices) else _NEEDED + _NEEDED_BUT_FOR_INDICES, context)
    if not body:
        raise context.error("the table has headings but no trades. Add some.")
    records = Records(body, columns, overlong_rows(body, width, context))
    terms = {name: column for name, column in columns.items() if name in _TERMS.names}
    rejections = Rejections(context)
    rows = read_records([Records(body, terms, records.overlong)], _TERMS, rejections, context)
    refuse_rejected(rejections.frame(), context)
    names = {column: name for name, column in columns.items()}
    written = pd.concat(
        [pd.Series(c.cells.text.to_pylist(), name=names.get(c, c.name), dtype="str") for c in headed], axis=1
    )
    trades = Trades(_TERMS.conform(rows.filter(_TERMS.names)), indices, written, records, context)
    for name in QUOTES:
        trades.rows[name] = _quotes(name, trades) if name in columns else np.nan
    trades.rows["factor"] = _factors(trades) if "factor" in columns else np.nan
    return trades


def refuse_rejected(rejected: pd.DataFrame, context: Context) -> None:
    if len(rejected):
        first = rejected.sort_values("source_row").iloc[0]
        raise context.error(
            f"row {first['source_row']}: {first['reason'].rstrip('.')}. Correct it, or remove the row."
        )


def _only_table(grids: list[Grid], context: Context) -> Grid:
    tables = [
        grid for grid in grids if any(_merit(row, context) > 3 for row in grid.take(slice(_TOP_ROWS)).rows())
    ]
    if len(tables) > 1:
        sheets = listed([str(grid.sheet) for grid in tables])
        raise context.error(f"the sheets {sheets} each hold trades. Put them on one sheet.")
    return (tables or grids)[0]


def _heading_row(grid: Grid, context: Context) -> int:
    return int(np.argmax([_merit(row, context) for row in grid.take(slice(_TOP_ROWS)).rows()]))


def _merit(headings: list[str], context: Context) -> int:
    hinted = {fold(key): meaning for key, meaning in context.hints.columns.items()}
    return len({found[1] for text in headings if (found := _meaning(hinted.get(fold(text), text)))})


def _meaning(heading: str) -> tuple[int, str] | None:
    """How good a heading this is for its column, best lowest, and that column's name."""
    if fold(heading) in _OWN_HEADINGS:
        return _OWN_HEADINGS[fold(heading)]
    if role := heading_role(heading, "positions"):
        if role.name == "date":
            return 100 + role.rank, "trade_date"
        if role.name in _TERMS.names:
            return role.rank, role.name
    role = heading_role(heading, "quotes")
    return (role.rank, _QUOTE_ROLES[role.name]) if role and role.name in _QUOTE_ROLES else None


def _indices(headed: list[Column], count: int) -> list[IndexName | None]:
    """From the first column of names that has a standard index. Its series may have a column of its own."""
    by_heading = {fold(column.headings[0]): column.cells.text.to_pylist() for column in headed}
    series = by_heading.get("series", [""] * count)
    for heading, names in by_heading.items():
        if re.search("index|entity|name|ticker|underl|security|instrument|description", heading):
            pairs = zip(names, series, strict=True)
            found = [
                parse_index(f"{name} {number or ''}") or parse_index(name or "") for name, number in pairs
            ]
            if any(found):
                return found
    return [None] * count


def _by_name(
    headed: list[Column], needed: tuple[tuple[str, ...], ...], context: Context
) -> dict[str, Column]:
    best: dict[str, tuple[int, Column]] = {}
    meanings = [(found, column) for column in headed if (found := _meaning(column.headings[0]))]
    for (rank, name), column in sorted(meanings, key=lambda pair: pair[0]):
        if name in best and best[name][0] == rank:
            raise context.error(f"two columns could be the `{name}`. Remove one.")
        best.setdefault(name, (rank, column))
    if "effective_date" in best and "trade_date" not in best:
        best["trade_date"] = best.pop("effective_date")
    for names in needed:
        if not best.keys() & set(names):
            raise context.error(
                f"the column {' or '.join(f'`{name}`' for name in names)} is missing. Add it."
            )
    return {name: column for name, (_, column) in best.items()}


def _factors(trades: Trades) -> Floats:
    grid, cells = trades.records.grid, trades.records.columns["factor"].cells
    numbers = read_numbers(grid, cells, decimal_marks([(grid, cells)], trades.context)[cells])
    trades.refuse(numbers.unreadable, "factor", "this is not a number. Correct it.")
    return np.where(numbers.units == Unit.PERCENT, numbers.values / 100, numbers.values)


def _quotes(name: str, trades: Trades) -> Floats:
    """Spreads in basis points; upfronts and prices in points, which are percent of notional."""
    grid, columns, context = trades.records.grid, trades.records.columns, trades.context
    column = columns[name]
    numeric = [
        (grid, columns[other].cells) for other in (*QUOTES, "coupon_bp", "recovery") if other in columns
    ]
    numbers = read_numbers(grid, column.cells, decimal_marks(numeric, context)[column.cells])
    trades.refuse(numbers.unreadable, name, "this is not a number. Correct it.")
    stated = unit_in(column.name.lower()) or (context.hints.unit if name == "spread_bp" else None)
    unit = np.where(numbers.units > 0, numbers.units, Unit[stated.upper()] if stated else Unit.UNSTATED)
    rows = pd.DataFrame({name: numbers.values, f"{name}_unit": unit})
    if name == "spread_bp":
        rows["source_column"] = pd.Categorical([column.name] * len(rows))
        return units.converted(rows, name, units.spread_unit(rows, [name], False, context), Unit.BP)
    if name == "upfront_points" and len(units.unstated(rows, [name])) and "point" not in fold(column.name):
        context.warn(f"{quoted(column.name)} states no unit. It was read as points: percent of notional.")
    return units.converted(rows, name, Unit.PERCENT, Unit.PERCENT)
