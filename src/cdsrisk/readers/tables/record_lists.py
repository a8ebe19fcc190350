"""Inputs with one row for each thing: positions, entities, bonds and baskets."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdsrisk.readers import vocabulary
from cdsrisk.readers.cells.headings import role_of
from cdsrisk.readers.context import Context, NoTableError, column_hint, listed
from cdsrisk.readers.grids.grid import Grid, Mask
from cdsrisk.readers.tables.columns import Column, headed_columns
from cdsrisk.readers.tables.rejections import overlong_rows
from cdsrisk.readers.tables.row_filters import selected
from cdsrisk.readers.tables.row_kinds import COMMENT_MARKS
from cdsrisk.readers.vocabulary import Role, fold
from cdsrisk.schemas.table import Table

_TOP_ROWS = 100
_SIGNED = ("notional_bought", "notional_sold")
_UNIT_SUFFIX = re.compile(
    r"(?:[ _](?:in )?(?:bps?|pct|percent|decimal|mm?|mn|k|millions?|[A-Z]{3})| ?[%$€£])$", re.I
)


@dataclass(frozen=True, eq=False)
class Records:
    grid: Grid
    columns: dict[str, Column]
    overlong: Mask


def find_records(grids: list[Grid], table: Table, context: Context) -> list[Records]:
    found, failures = [], {}
    for grid in grids:
        try:
            found.append(_records(grid, table, context))
        except NoTableError as error:
            failures[str(grid.sheet)] = error
    if not found:
        raise next(iter(failures.values()))
    if failures:
        context.warn(f"Sheets that lack a column of {context.kind} were not read: {listed(list(failures))}.")
    return found


def heading_role(text: str, kind: str) -> Role | None:
    return role_of(text, kind) or role_of(_UNIT_SUFFIX.sub("", text), kind)


def _records(grid: Grid, table: Table, context: Context) -> Records:
    top = grid.take(slice(_TOP_ROWS)).rows()
    hinted = {fold(key): meaning for key, meaning in context.hints.columns.items()}
    wanted = {*table.names, *_SIGNED, "ticker"}

    def merit(row: list[str]) -> int:
        roles = (heading_role(hinted.get(fold(text), text), context.kind) for text in row)
        return len({role.name for role in roles if role} & wanted)

    at = max(range(len(top)), key=lambda row: merit(top[row]))
    body = _without_other_rows(grid.take(slice(at + 1, None)), top[at], context)
    body = selected(body, [top[at]], context)
    width = None if grid.widths is None else int(grid.widths[at])
    headed = headed_columns(body.columns[:width], [top[at]], context)
    columns = _by_role(headed, table, context)
    _require(columns, headed, table, context)
    if unread := [c.name for c in headed if c not in columns.values() and any(c.headings) and c.cells.sample]:
        context.tell(f"Columns not read: {listed(unread)}. To read one, set `columns` in [[sources]].")
    return Records(body, columns, overlong_rows(body, width, context))


def _without_other_rows(body: Grid, headings: list[str], context: Context) -> Grid:
    """The body less repeated headings, comments and totals."""
    if not body:
        return body
    rows = pd.DataFrame(body.rows())
    repeats = (rows == headings).all(axis=1)
    lead = rows.where(rows != "").bfill(axis=1)[0].fillna("")
    sparse = (rows != "").sum(axis=1) <= sum(map(bool, headings)) / 2
    totals = sparse & lead.map(fold).isin(vocabulary.words("summaries")) & (context.kind != "entities")
    notes = totals | lead.str.startswith(COMMENT_MARKS) | (lead == "")
    if notes.any():
        context.tell(f"Notes and totals were not read, the first in row {body.numbers[notes.argmax()]}.")
    known = [fold(text) for text in headings if text]
    if (other := ~repeats & (rows.map(fold).isin(known).sum(axis=1) > 1)).any():
        row = body.numbers[other.argmax()]
        raise context.error(f"row {row} starts a table with other headings. Put it in a file of its own.")
    return body.take(np.flatnonzero(~(repeats | notes)))


def _by_role(headed: list[Column], table: Table, context: Context) -> dict[str, Column]:
    ranked: dict[str, list[tuple[int, Column]]] = {}
    for column in headed:
        if role := heading_role(column.headings[0], context.kind):
            ranked.setdefault(role.name, []).append((-1 if column.hinted else role.rank, column))
    columns = {}
    for name, rivals in ranked.items():
        best = [column for rank, column in rivals if rank == min(rank for rank, _ in rivals)]
        if name in table.names and any(not column.cells.text.equals(best[0].cells.text) for column in best):
            raise context.error(
                f"two columns could be the `{name}`: {listed([c.name for c in best])}. Remove one."
            )
        columns[name] = best[0]
    for name in ("ticker", "country"):
        if "entity" not in columns and name in columns:
            columns["entity"] = columns.pop(name)
    by_tenor = ("tenor",) if "trade_date" in columns and "maturity" not in columns else ()
    also = {"positions": (*_SIGNED, *by_tenor), "entities": ("ticker",)}.get(context.kind, ())
    return {name: column for name, column in columns.items() if name in (*table.names, *also)}


def _require(columns: dict[str, Column], headed: list[Column], table: Table, context: Context) -> None:
    given = {
        *columns,
        "source_file",
        "source_row",
        *(n for n in ("date", "entity") if getattr(context.hints, n)),
    }
    given |= {"side", "notional"} if columns.keys() & set(_SIGNED) else set()
    given |= {"maturity"} if "tenor" in columns else set()
    missing = [column.name for column in table.columns if not column.optional and column.name not in given]
    if not missing:
        return
    others = [column.name for column in headed if column not in columns.values() and any(column.headings)]
    names = " and the column ".join(f"`{name}`" for name in missing)
    lack = "is missing. Add it" if len(missing) == 1 else "are missing. Add them"
    problem = f"{context.label}: the column {names} {lack}."
    if missing == ["side"]:
        hint = column_hint(columns["notional"].name, _SIGNED[0]) + f'  # or "{_SIGNED[1]}"'
        problem += f" Or is a positive notional protection bought? {context.remedy(hint)}"
    elif missing == ["date"]:
        problem += " Or is it the same throughout? " + context.remedy('date = "2024-06-28"')
    elif others:
        problem += f" Or is it one of {listed(others)}? {context.remedy(column_hint(others[0], missing[0]))}"
    raise NoTableError(problem)
