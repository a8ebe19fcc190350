"""The rows that were set aside, and when they are too many for a run to go on."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from cdsrisk.errors import InputError
from cdsrisk.ingest.audit import Audit, sets_aside
from cdsrisk.ingest.cache import Delivery, rows_as_written
from cdsrisk.ingest.frames import plain_text
from cdsrisk.ingest.wording import counted, excerpt, place
from cdsrisk.schemas.quality import QUARANTINE
from cdsrisk.settings.quality import Quality

_ROWS_SHOWN = 5
_FILES_SHOWN = 5
_LOCATION = ["source_file", "source_row", "source_column"]


def quarantine_of(audits: Iterable[Audit], cache_dir: Path) -> pd.DataFrame:
    pieces = []
    for audit in audits:
        if any(map(len, audit.rejected.values())) or not audit.kept.all():
            rows = set_aside(audit)
            rows["row_text"] = rows["row_text"].fillna(_as_written(audit, rows, cache_dir))
            pieces.append(QUARANTINE.conform(rows))
    return pd.concat(pieces, ignore_index=True) if pieces else QUARANTINE.empty()


def set_aside(audit: Audit) -> pd.DataFrame:
    """The audit's rows of `quarantine`. Only those that the reader rejected have their text yet."""
    context = [*_LOCATION, *(name for name in ("date", "entity", "tenor") if name in audit.rows)]
    pieces = [rows.assign(check=c.name, severity=c.severity) for c, rows in audit.rejected.items()]
    pieces += [
        audit.rows[context].take(rows).assign(check=check.name, severity=check.severity, reason=check.fault)
        for check, rows in audit.failing.items()
        if len(rows) and sets_aside(check)
    ]
    return pd.concat(map(plain_text, pieces), ignore_index=True).assign(kind=audit.table.name)


def _as_written(audit: Audit, rows: pd.DataFrame, cache_dir: Path) -> pd.Series:
    deliveries = {delivery.file.label: delivery for delivery in audit.deliveries}
    readable = rows[~rows["check"].isin([check.name for check in audit.rejected])]
    cells = pa.Table.from_pandas(
        readable[["source_row", "source_column"]].astype({"source_row": "int64"}), preserve_index=False
    )
    by_file = readable.groupby("source_file").indices
    texts = [
        rows_as_written(deliveries[label], cells.take(some), cache_dir) for label, some in by_file.items()
    ]
    joined = pa.chunked_array([chunk for text in texts for chunk in text.chunks], pa.large_string())
    return joined.to_pandas().set_axis(readable.index[np.concatenate([np.empty(0, int), *by_file.values()])])


def enforce_limits(deliveries: Iterable[Delivery], quarantine: pd.DataFrame, options: Quality) -> None:
    critical = quarantine[quarantine["severity"] == "critical"]
    counts = critical["source_file"].value_counts().to_dict()
    refusals = {
        delivery.file.label: why
        for delivery in deliveries
        if (why := refusal(delivery.file.kind, counts.get(delivery.file.label, 0), delivery.size, options))
    }
    lines = []
    for label, (cause, remedy) in list(refusals.items())[:_FILES_SHOWN]:
        lines += [f"{label}: {cause}", *_examples(critical[critical["source_file"] == label]), remedy]
    if len(refusals) > _FILES_SHOWN:
        lines.append(f"{counted(len(refusals) - _FILES_SHOWN, 'more file')} would stop the run too.")
    if lines:
        raise InputError("\n".join(lines))


def refusal(kind: str, faults: int, size: int, options: Quality) -> tuple[str, str] | None:
    """The cause and the remedy, if a file with so many faulty rows stops the run."""
    if size == 0 and kind == "credit_events":
        return None
    if size == 0:
        return f"the file is empty of {kind}.", "Fill it, or remove it."
    cause = f"{faults:,} of {counted(size, 'row')} ({faults / size:.1%}) failed validation."
    if faults and kind == "matrices":
        return cause, "A matrix with a cell left out would give wrong probabilities. Correct the file."
    # No other figure rests on a basket, so the day's VaR does not wait for one.
    if kind != "baskets" and faults / size > options.max_bad_share:
        limit = f"{100 * options.max_bad_share:g}%"
        return cause, f"The limit is {limit}. Correct the file, or raise `quality.max_bad_share`."
    return None


def _examples(faults: pd.DataFrame) -> Iterator[str]:
    """The first rows, with every check that failed among them if there is room."""
    faults = faults.sort_values("source_row", kind="stable")
    shown = np.sort(np.argsort(faults.groupby("check").cumcount().to_numpy(), kind="stable")[:_ROWS_SHOWN])
    for row in faults.iloc[shown].itertuples():
        yield f"  {place(row.source_row, row.source_column)}: {row.reason}: {excerpt(row.row_text)}"
