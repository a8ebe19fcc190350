"""What reading a file gives."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from cdsrisk.schemas.notice import Notice

REJECTED_COLUMNS = ["source_file", "source_row", "source_column", "reason", "row_text"]


@dataclass(frozen=True)
class Reading:
    rows: pd.DataFrame
    """The kind's declared columns and `source_column`, not yet validated. What the file omits is null."""
    rejected: pd.DataFrame
    """Rows and cells that could not be read, in `REJECTED_COLUMNS`."""
    embedded: Mapping[str, pd.DataFrame]
    """Rows of other kinds found in the file, by kind: the ratings and sectors of a Markit file."""
    notices: tuple[Notice, ...]
