"""Reading one file."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path

import pandas as pd

from cdsrisk.options.sources import Source
from cdsrisk.readers.reading import REJECTED_COLUMNS, Reading
from cdsrisk.schemas.grades import grade_of
from cdsrisk.schemas.inputs import INPUT_TABLES


def is_data_file(path: Path) -> bool:
    return not path.name.lower().startswith((".", "~$", "readme"))


def hints_for(label: str, sources: Sequence[Source]) -> Source | None:
    return next((s for s in sources if fnmatchcase(label, s.files)), None)


def read_file(path: Path, kind: str, hints: Source | None = None, *, label: str) -> Reading:
    table = next(t for t in INPUT_TABLES if t.name == kind)
    rows = pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path)
    rows = rows.assign(source_file=label, source_row=range(2, len(rows) + 2))
    if kind == "ratings":
        rows = rows.assign(notch=rows["rating"], grade=rows["rating"].map(grade_of))
    rows = table.conform(rows.reindex(columns=table.names))
    rows["source_column"] = pd.Series(index=rows.index, dtype="str")
    return Reading(rows, pd.DataFrame(columns=REJECTED_COLUMNS), {}, ())


def rows_as_written(path: Path, hints: Source | None, cells: pd.DataFrame) -> list[str]:
    lines = path.read_text(errors="replace").splitlines()
    return [lines[row - 1] for row in cells["source_row"]]
