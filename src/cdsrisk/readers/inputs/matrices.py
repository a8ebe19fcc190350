"""Transition matrices: a square with labelled rows and columns, or a row for each cell."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from cdsrisk.readers import vocabulary
from cdsrisk.readers.cells import symbols
from cdsrisk.readers.cells.headings import role_of
from cdsrisk.readers.cells.numbers import decimal_marks, looks_like_number, parse_number
from cdsrisk.readers.context import Context, NoTableError, listed, quoted
from cdsrisk.readers.grids.grid import Cells, Grid, is_missing
from cdsrisk.readers.tables.rejections import source_column
from cdsrisk.readers.tables.row_kinds import Row, filled
from cdsrisk.schemas.grades import NOT_RATED

_MOST_ROWS = 5_000
_ONE_YEAR = re.compile(r"(?:one|(?<![\d.])1)[ -]?(?:y\b|yr|year)|12[ -]?m|annual", re.I)
_OTHER_HORIZON = re.compile(
    r"(?:two|three|five|seven|ten|(?<![\d.])(?:[2-9]|10|15|20))[ -]?(?:y\b|yr|year)|quarterly|monthly", re.I
)


class _Entry(NamedTuple):
    from_rating: str
    to_rating: str
    row: int
    cells: Cells


def matrices(grids: list[Grid], context: Context) -> pd.DataFrame:
    """A matrix is of no use with a cell missing, so any fault stops the reading."""
    grids = [grid for grid in grids if len(grid) <= _MOST_ROWS]
    found = [(grid, entries) for grid in grids if (entries := _long(grid, context) or _square(grid, context))]
    if not found:
        raise NoTableError(
            f"{context.label}: no row of rating labels heads a matrix. Label the columns and the rows "
            "with their ratings (AAA, AA, ..., D), "
            "or give the columns `from_rating`, `to_rating` and `probability`."
        )
    if len(found) > 1:
        names = [str(grid.sheet) for grid, _ in found]
        raise context.ask(
            f"the sheets {listed(names)} each hold a matrix. Which is for one year?",
            f'sheets = ["{names[0]}"]',
        )
    grid, entries = found[0]
    marks = decimal_marks(
        [(grid, cells) for cells in dict.fromkeys(entry.cells for entry in entries)], context
    )
    rows = pd.DataFrame(
        (
            e.from_rating,
            e.to_rating,
            _number(grid, e, marks[e.cells], context),
            grid.numbers[e.row],
            source_column(grid, e.cells),
        )
        for e in entries
        if e.from_rating != NOT_RATED
    ).set_axis(["from_rating", "to_rating", "probability", "source_row", "source_column"], axis=1)
    # SD and D, or WR and NR, may be columns of their own.
    sums = {"probability": "sum", "source_column": "first"}
    rows = rows.groupby(["from_rating", "to_rating", "source_row"], sort=False, as_index=False).agg(sums)
    return rows.assign(probability=(rows["probability"] / _whole(rows, context)).round(14))


def _long(grid: Grid, context: Context) -> list[_Entry]:
    rows = grid.rows()
    for at, row in enumerate(rows[:100]):
        places = {role.name: place for place, text in enumerate(row) if (role := role_of(text, "matrices"))}
        if {"from_rating", "to_rating", "probability"} <= places.keys():
            return [
                _Entry(
                    _state(grid, index, places["from_rating"], context),
                    _state(grid, index, places["to_rating"], context),
                    index,
                    grid.columns[places["probability"]],
                )
                for index in range(at + 1, len(rows))
                if len(filled(rows[index])) > 1
                and rows[index] != row
                and ("tenor" not in places or symbols.counted_tenor(rows[index][places["tenor"]]) == "1Y")
            ]
    return []


def _state(grid: Grid, row: int, place: int, context: Context) -> str:
    cells = grid.columns[place]
    if notch := symbols.notch(cells[row]):
        return notch
    raise context.error(f"{grid.at(row, cells)} holds {quoted(cells[row])}, which is no rating. Correct it.")


def _is_header(row: Row) -> bool:
    return sum(symbols.notch(text) is not None for text in row) >= 3


def _square(grid: Grid, context: Context) -> list[_Entry]:
    rows = grid.rows()
    at = next((index for index, row in enumerate(rows) if _is_header(row)), None)
    if at is None:
        return []
    places = [place for place in filled(rows[at]) if symbols.notch(rows[at][place])]
    body = [
        index for index in range(at + 1, len(rows)) if any(looks_like_number(rows[index][p]) for p in places)
    ]
    labelled = [
        place
        for place in range(len(rows[at]))
        if place not in places and any(symbols.notch(rows[index][place]) for index in body)
    ]
    if not labelled:
        others = (
            rows[index][place] for index in body for place in filled(rows[index]) if place not in places
        )
        bare = places == filled(rows[at]) and all(map(str.isdecimal, others))
        return _in_order_of_columns(grid, at, places, body, context) if bare else []
    label = min(labelled, key=lambda place: abs(place - places[0]))
    _check_other_columns(grid, at, rows[at], label, places, context)
    chosen = _one_year_rows(grid, rows, at, [i for i in body if rows[i][label]], label, context)
    if unlabelled := [index for index in body if not rows[index][label]]:
        context.tell(f"Rows without a rating, such as row {grid.numbers[unlabelled[0]]}, were not read.")
    return [
        _Entry(
            _state(grid, index, label, context), _state(grid, at, place, context), index, grid.columns[place]
        )
        for index in chosen
        for place in places
    ]


def _in_order_of_columns(
    grid: Grid, header: int, places: list[int], body: list[int], context: Context
) -> list[_Entry]:
    """Rows without labels, one for each column or for each but default. Staying put must be likeliest."""
    states = [_state(grid, header, place, context) for place in places]
    if len(body) not in (len(states), sum(state not in ("D", NOT_RATED) for state in states)):
        return []
    for own, row in zip(places[: (len(body) + 1) // 2], body, strict=False):
        sizes = {place: parse_number(grid.columns[place][row].replace(",", "."), ".") for place in places}
        if max(places, key=lambda place: sizes[place] or (0.0,)) != own:
            return []
    title = " ".join(text for row in grid.take(slice(header)).rows() for text in row)
    if _OTHER_HORIZON.search(title) and not _ONE_YEAR.search(title):
        return []
    context.warn("The rows have no labels. They were taken to be in the order of the columns.")
    return [
        _Entry(start, end, row, grid.columns[place])
        for start, row in zip(states, body, strict=False)
        for end, place in zip(states, places, strict=True)
    ]


def _check_other_columns(
    grid: Grid, at: int, header: Row, label: int, states: list[int], context: Context
) -> None:
    """Among the ratings, any other heading is a misspelt one. Beside them, it may be a count or a total."""
    others = [
        place for place in filled(header) if place > min(label, states[0]) and place not in (label, *states)
    ]
    for place in others:
        if states[0] < place < states[-1] and vocabulary.fold(header[place]) not in vocabulary.words(
            "summaries"
        ):
            _state(grid, at, place, context)
    if others:
        context.warn(f"Columns that are no rating were not read: {listed([header[p] for p in others])}.")


def _one_year_rows(
    grid: Grid, rows: list[Row], header: int, body: list[int], label: int, context: Context
) -> list[int]:
    """Agencies stack the matrices of several horizons, each under a line that names it."""
    blocks: list[list[int]] = []
    for index in body:
        if vocabulary.fold(rows[index][label]) not in vocabulary.words("summaries"):
            if not blocks or rows[index][label] == rows[blocks[-1][0]][label]:
                blocks.append([])
            blocks[-1].append(index)
    starts = [0, *(block[-1] + 1 for block in blocks)]
    titles = [
        " ".join(text for row in rows[start : block[0]] for text in row)
        for start, block in zip(starts, blocks, strict=False)
    ]
    yearly = [block for block, title in zip(blocks, titles, strict=True) if _ONE_YEAR.search(title)]
    if len(blocks) == 1 and (yearly or not _OTHER_HORIZON.search(titles[0])):
        return blocks[0]
    if len(yearly) != 1 or any(
        _is_header(row) and row != rows[header] for row in rows[header : yearly[0][0]]
    ):
        raise context.error(
            f"the table from row {grid.numbers[header]} is not plainly one matrix for one year. "
            "Keep only the one-year matrix, with no other horizon in its title."
        )
    context.tell(
        f"Of {len(blocks)} matrices, the one for one year was read, from row {grid.numbers[yearly[0][0]]}."
    )
    return yearly[0]


def _number(grid: Grid, entry: _Entry, mark: str, context: Context) -> float:
    text = entry.cells[entry.row]
    if is_missing(text):
        return 0.0
    if (number := parse_number(text, mark)) is None or number[0] < 0:
        raise context.error(
            f"{grid.at(entry.row, entry.cells)} holds {quoted(text)}, which is no probability. Correct it."
        )
    return number[0]


def _whole(rows: pd.DataFrame, context: Context) -> float:
    """1 or 100, by the sums of the rows. They fall short where withdrawn ratings are left out."""
    cells = rows.drop_duplicates(["from_rating", "to_rating"])
    sums = cells.groupby("from_rating", sort=False)["probability"].sum()
    whole = 100.0 if np.median(sums) > 10 else 1.0
    if len(odd := sums[(sums > 0) & ~(sums / whole).between(0.6, 1.01)]):
        row = rows.loc[rows["from_rating"] == odd.index[0], "source_row"].iloc[0]
        raise context.error(
            f"the probabilities from {odd.index[0]} (row {row}) sum to {odd.iloc[0]:g}, not about {whole:g}. "
            "Each row must hold the probabilities of leaving one rating, in percent or as fractions."
        )
    if whole == 100:
        context.tell("The probabilities are in percent, since rows sum to about 100.")
    return whole
