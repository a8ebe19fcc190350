"""The rows that were set aside, as the table `quarantine` lists them."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from cdsrisk.ingest.audit import Audit, rejected_rows
from cdsrisk.ingest.deliveries import Delivery
from cdsrisk.ingest.frames import plain_text
from cdsrisk.schemas.quality import QUARANTINE

_CONTEXT = ("source_file", "source_row", "source_column", "date", "entity", "tenor")


def set_aside(audit: Audit) -> pd.DataFrame:
    """The rows that failed the audit's checks, still without their text."""
    context = audit.rows[[name for name in _CONTEXT if name in audit.rows]]
    pieces = [
        plain_text(context.take(rows)).assign(check=check.name, severity=check.severity, reason=check.fault)
        for check, rows in audit.failing.items()
        if len(rows) and check.sets_aside
    ]
    return pd.concat(pieces, ignore_index=True) if pieces else pd.DataFrame()


def quarantine_of(
    kind: str, failed: pd.DataFrame, sources: Iterable[Delivery], rejecting: Sequence[Delivery]
) -> pd.DataFrame:
    """The `failed` rows with their text from the `sources`, and what the readers rejected of some files."""
    pieces = [with_text(failed, sources)] if len(failed) else []
    if any("rejected" in each.facts["tables"] for each in rejecting):
        found = rejected_rows(rejecting).items()
        pieces += [
            plain_text(rows).assign(check=c.name, severity=c.severity) for c, rows in found if len(rows)
        ]
    if not pieces:
        return QUARANTINE.empty()
    return QUARANTINE.conform(pd.concat(pieces, ignore_index=True).assign(kind=kind))


def with_text(rows: pd.DataFrame, sources: Iterable[Delivery]) -> pd.DataFrame:
    if rows.empty:
        return rows
    rows, by_label = rows.reset_index(drop=True), {each.file.label: each for each in sources}
    places = rows[["source_row", "source_column"]].astype({"source_row": "int64"})
    cells, by_file = pa.Table.from_pandas(places, preserve_index=False), rows.groupby("source_file").indices
    texts = [by_label[label].as_written(cells.take(some)) for label, some in by_file.items()]
    joined = pa.chunked_array([chunk for text in texts for chunk in text.chunks], pa.large_string())
    return rows.assign(row_text=joined.to_pandas().set_axis(np.concatenate(list(by_file.values()))))
