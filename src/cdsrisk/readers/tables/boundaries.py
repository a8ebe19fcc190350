"""Finding the tables on a sheet: where the data starts, which rows head it, and where it ends."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from cdsrisk.readers import vocabulary
from cdsrisk.readers.cells import symbols
from cdsrisk.readers.cells.headings import plain_heading, role_of, vendor_facts
from cdsrisk.readers.context import Context, NoTableError, listed
from cdsrisk.readers.grids.grid import Grid, Indices, is_missing
from cdsrisk.readers.tables.row_kinds import COMMENT_MARKS, Row, RowKinds, filled, is_day, may_be_day
from cdsrisk.readers.tables.series_inputs import SHAPES

_TOP_ROWS = 150
_LEFT_COLUMNS = 80


@dataclass(frozen=True, eq=False)
class Block:
    """One table. Each row of `headings` has a cell for each column of `body`."""

    body: Grid
    headings: list[Row]
    preamble: list[Row]
    anchor: int
    """The column of dates, or else the first."""
    heading_width: int | None
    """The number of fields that the headings of a text file have."""
    one_of_several: bool = False


def find_blocks(grid: Grid, context: Context) -> list[Block]:
    """The tables of a sheet, which may be stacked one below another."""
    kinds = RowKinds(context.kind)
    first = _block(grid, kinds)
    if first is None:
        symbols_only = " (a symbol such as BBB or Baa2, not a number)" if context.kind == "ratings" else ""
        raise NoTableError(
            f"{context.label}: no row holds a readable `{SHAPES[context.kind].plain_heading}`{symbols_only}. "
            "Add the missing column or rows, or move the file to the folder of its kind."
        )
    starts = _later_tables(first, kinds)
    blocks = [replace(first, body=first.body.take(slice(starts[0]))) if starts else first]
    for start, end in pairwise([*starts, len(first.body)]):
        part = first.body.take(slice(start, end))
        if (block := _block(part, kinds)) is None:
            _tell_of_notes(part, np.arange(len(part)), context)
        else:
            repeats = not block.preamble and block.headings == blocks[-1].headings
            blocks.append(replace(block, preamble=blocks[-1].preamble) if repeats else block)
    titled = len({str(block.preamble) for block in blocks}) > 1
    return [
        replace(b, body=_without_notes(b, kinds, context), one_of_several=titled) for b in blocks if b.body
    ]


def _left(grid: Grid, rows: slice | Indices) -> list[Row]:
    return replace(grid, columns=grid.columns[:_LEFT_COLUMNS]).take(rows).rows()


def _block(grid: Grid, kinds: RowKinds) -> Block | None:
    top = _left(grid, slice(_TOP_ROWS))
    found = _dated_start(top, kinds) or _undated_start(top, kinds)
    if found is None:
        return None
    start, anchor = found
    model = top[start]
    while start and _is_faulty_data(top[start - 1], top[: start - 1], model, anchor, kinds):
        start -= 1
    above = grid.take(slice(start)).rows()
    first = start
    while first and _is_heading(above[first - 1], model, kinds, first == start, _gap_above(grid, first)):
        first -= 1
    width = None if grid.widths is None or first == start else int(grid.widths[first:start].max())
    return Block(grid.take(slice(start, None)), above[first:], above[:first], anchor, width)


def _gap_above(grid: Grid, row: int) -> bool:
    return bool(grid.numbers[row] - grid.numbers[row - 1] > 1)


def _dated_start(top: list[Row], kinds: RowKinds) -> tuple[int, int] | None:
    """The first row of data and the column of dates, in a table whose dates run down."""
    counts = Counter(place for row in top for place, text in enumerate(row) if is_day(text))
    if not counts:
        return None
    anchor = min(counts, key=lambda place: (counts[place] < 0.8 * max(counts.values()), place))
    data = [index for index, row in enumerate(top) if kinds.is_data(row)]
    dated = [index for index in data if is_day(top[index][anchor])]
    if dated and len(dated) >= len(data) / 4:
        return dated[0], anchor
    # The values may start far below the first date.
    if counts[anchor] >= 10:
        return max(index for index, row in enumerate(top) if is_day(row[anchor])), anchor
    return None


def _undated_start(top: list[Row], kinds: RowKinds) -> tuple[int, int] | None:
    """The first run of rows with values that is too large to be a preamble."""
    runs = [list(run) for data, run in groupby(range(len(top)), lambda row: kinds.is_data(top[row])) if data]
    sizes = [sum(kinds.is_value(text) for row in run for text in top[row]) for run in runs]
    for run, size in zip(runs, sizes, strict=True):
        if size >= max(sizes) / 3:
            return run[0], min(filled(top[row])[0] for row in run)
    return None


def _is_faulty_data(row: Row, above: list[Row], model: Row, anchor: int, kinds: RowKinds) -> bool:
    """Whether a row just above the first good one is data too, though a cell is blank or unreadable."""
    headed = any(kinds.label(text) for earlier in above for text in earlier)
    new_words = kinds.words(row) - kinds.words(model) - {anchor}
    if is_day(row[anchor]):
        return len(new_words) <= headed
    if any(kinds.label(text) for text in row) or not filled(row):
        return False
    if kinds.is_data(row):
        values = [text for text in row if kinds.is_value(text)]
        same_width = is_day(model[anchor]) or len(filled(row)) >= len(filled(model)) / 2
        return same_width and (headed or not symbols.are_usual_tenors(values))
    # A row of a long table may have no readable value at all.
    keys = kinds.words(model)
    under_headings = any(all(kinds.label(earlier[place]) for place in keys) for earlier in above)
    return bool(keys) and under_headings and keys <= set(filled(row)) and not any(map(is_day, row))


def _is_heading(row: Row, model: Row, kinds: RowKinds, lowest: bool, gap_below: bool) -> bool:
    corner = filled(model)[0]
    beyond = [place for place in filled(row) if place > corner]
    if lowest:
        return bool(beyond or kinds.label(row[corner]))
    if not beyond or (gap_below and len(beyond) == 1) or (row[corner] and kinds.is_data(row)):
        return False
    over_dates = any(is_day(model[place]) for place in beyond if place < len(model))
    return not row[corner] or bool(kinds.label(row[corner])) or len(beyond) > 1 or over_dates


def _undated_rows(block: Block) -> Indices:
    return np.flatnonzero(~block.body.columns[block.anchor].where(may_be_day))


def _later_tables(block: Block, kinds: RowKinds) -> list[int]:
    """The rows of the body at which another table starts, under headings of its own."""
    body, anchor = block.body, block.anchor
    candidates = _undated_rows(block)
    long = bool(kinds.words(_left(body, slice(1))[0]) - {anchor})
    idle, headings = set(), []
    for index, row in zip(candidates.tolist(), _left(body, candidates), strict=True):
        if kinds.is_data(row) or not index:
            continue
        idle.add(index)
        names = {row[place] for place in kinds.words(row) - {anchor} if plain_heading(row[place])}
        enough = len(names) > 1 or bool(names and _gap_above(body, index))
        title = len(filled(row)) == 1 and vendor_facts(row[filled(row)[0]], kinds.kind)
        labelled = kinds.label(row[anchor]) and sum(not is_missing(text) for text in row) > 1
        known = sum(role_of(text, kinds.kind) is not None for text in names) > 1
        apart = _gap_above(body, index) and len(names) > 2 and not any(map(symbols.tenor, names))
        if labelled or known or apart or (enough and not long) or (title and len(candidates) < len(body)):
            headings.append(index)
    starts = set()
    for index in headings:
        while index - 1 in idle:
            index -= 1
        starts.add(index)
    return sorted(starts)


def _without_notes(block: Block, kinds: RowKinds, context: Context) -> Grid:
    """The body less comments, totals and footnotes. Any other odd row stays, to be rejected with a reason."""
    body = block.body
    candidates = _undated_rows(block)
    notes, last = [], len(body) - 1
    for index, row in zip(candidates[::-1].tolist(), _left(body, candidates[::-1]), strict=True):
        lead = next(filter(None, row), "")
        total = len(candidates) < len(body) and vocabulary.fold(lead) in vocabulary.words("summaries")
        footnote = index == last and len(filled(row)) <= 2 and not kinds.is_data(row)
        if footnote or (total and lead == row[block.anchor]) or lead.startswith(COMMENT_MARKS):
            notes.append(index)
            last -= index == last
    if not notes:
        return body
    _tell_of_notes(body, np.array(notes[::-1]), context)
    return body.take(np.delete(np.arange(len(body)), notes))


def _tell_of_notes(grid: Grid, rows: Indices, context: Context) -> None:
    texts = [text.strip(",;\t") for text in grid.as_written(rows)]
    context.tell(f"Notes and totals from row {grid.numbers[rows[0]]} were not read: {listed(texts, 2)}.")
