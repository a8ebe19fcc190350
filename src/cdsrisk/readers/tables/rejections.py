"""Rows and cells that cannot be read."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from cdsrisk.errors import InputError
from cdsrisk.readers.context import Context, quoted
from cdsrisk.readers.grids.grid import Cells, Grid, Indices, Mask, clean, is_missing
from cdsrisk.readers.reading import REJECTED_COLUMNS

OVERLONG = "unreadable row: it has more cells than there are headings"


@dataclass(frozen=True)
class Rejections:
    context: Context
    records: list[tuple[str, int, str | None, str, str]] = field(default_factory=list)

    def add(
        self, grid: Grid, rows: Indices, reasons: Sequence[str] | str, cells: Cells | None = None
    ) -> None:
        """`cells` locates the value in a table that has several to a row."""
        if len(rows) == 0:
            return
        column = source_column(grid, cells)
        reasons = [reasons] * len(rows) if isinstance(reasons, str) else reasons
        texts = grid.as_written(rows, cells.place if cells else None)
        for number, reason, text in zip(grid.numbers[rows].tolist(), reasons, texts, strict=True):
            self.records.append((self.context.label, number, column, reason, text))

    def frame(self) -> pd.DataFrame:
        frame = pd.DataFrame(self.records, columns=REJECTED_COLUMNS)
        types = dict.fromkeys(REJECTED_COLUMNS, "str") | {"source_row": "Int64"}
        return frame.astype(types).sort_values("source_row", kind="stable", ignore_index=True)

    def nothing_read(self) -> InputError:
        if not self.records:
            return self.context.error(
                f"the table holds no {self.context.kind}. Export it again, or remove it."
            )
        _, row, column, reason, text = self.records[0]
        place = f"row {row}" + (f", column {column}" if column else "")
        return self.context.error(
            f"no row can be read. The first fault is at {place} ({quoted(text)}): {reason}. Correct the file."
        )


def source_column(grid: Grid, cells: Cells | None) -> str | None:
    """A row of a workbook is always located, since its number alone does not give the sheet."""
    if cells is None:
        return None if grid.sheet is None else grid.locate(grid.columns[0])
    return grid.locate(cells)


def unreadable(name: str, cells: Cells, rows: Indices) -> list[str]:
    texts = map(clean, cells.text.take(rows).to_pylist())
    return [
        f"unreadable {name}: " + ("the cell is empty" if is_missing(text) else quoted(text)) for text in texts
    ]


def overlong_rows(body: Grid, width: int | None, context: Context) -> Mask:
    """Rows with cells beyond the headings. A stray separator has moved their values under other headings."""
    overlong = np.zeros(len(body), bool)
    if width is None or body.widths is None or not body:
        return overlong
    for cells in body.columns[width:]:
        overlong |= cells.where(bool)
    # Among rows that end with the last heading, even an empty extra field shows a shift.
    if (body.widths == width).mean() > 0.9:
        overlong |= body.widths > width
    if overlong.mean() > 0.5:
        row = overlong.argmax()
        raise context.error(
            f"row {body.numbers[row]} has {body.widths[row]} cells under {width} headings, as most rows do. "
            "Add the missing headings, or put quotation marks around cells that hold the separator."
        )
    if (short := np.flatnonzero(body.widths < width)).size:
        context.warn(
            f"Rows with fewer cells than headings: {len(short):,}, "
            f"the first being row {body.numbers[short[0]]}. "
            "The last cells were taken as empty. Check that the file is whole."
        )
    return overlong
