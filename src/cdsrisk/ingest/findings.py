"""The findings that a user should hear of without looking them up."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from cdsrisk.arrays import Ints
from cdsrisk.ingest.audit import UNREADABLE, Audit
from cdsrisk.ingest.frames import UNDATED
from cdsrisk.ingest.remarks import Remark, remark_about
from cdsrisk.ingest.rivals import REPLACED
from cdsrisk.ingest.wording import excerpt, subjects
from cdsrisk.quality.checks import Check
from cdsrisk.quality.duplicates import OTHER_CLAUSE, OTHER_COUPON, SUPERSEDED
from cdsrisk.quality.series import UNIT_CHANGE
from cdsrisk.schemas.notice import Notice

_LATER = "The later file is the one whose path sorts last; rename the files if the wrong one won."
_MESSAGES = {
    SUPERSEDED: f"Replaced by other values from a later file: {{items}}. {_LATER}",
    REPLACED: f"Not used, since a later file gives the whole anew: {{items}}. {_LATER}",
    OTHER_CLAUSE: "Set aside for a quote under another clause: {items}. `quality.clauses` sets the order.",
    OTHER_COUPON: "Set aside for a quote whose coupon is nearer the spread: {items}.",
    UNIT_CHANGE: f"Kept and flagged, though {UNIT_CHANGE.fault}: {{items}}. "
    "If the unit did change, split the file and give each part its `unit` in [[sources]].",
}


def remarks_on(audit: Audit) -> Iterator[Remark]:
    kind = audit.table.name
    yield from _readers_remarks(audit)
    shown = 50 if kind == "positions" else 3
    if len(unreadable := audit.rejected[UNREADABLE]):
        days = np.full(len(unreadable), UNDATED)
        yield remark_about(_notice(kind, UNREADABLE), days, partial(_unreadable, unreadable), shown)
    for check, rows in audit.findings.items():
        if len(rows) and (kind == "positions" or check.severity == "critical" or check in _MESSAGES):
            yield remark_about(
                _notice(kind, check), audit.days[rows], partial(_described, audit, rows), shown
            )


def _readers_remarks(audit: Audit) -> Iterator[Remark]:
    """Each counts from its file's first date. What holds for many files, such as daily ones, is said once."""
    files: dict[Notice, dict[str, int]] = {}
    starts = np.cumsum([0, *(delivery.rows.num_rows for delivery in audit.deliveries)])
    for delivery, start, stop in zip(audit.deliveries, starts, starts[1:], strict=False):
        label = delivery.file.label
        first_day = int(audit.days[start:stop].min()) if stop > start else UNDATED
        for notice in delivery.notices:
            general = replace(notice, message="{items}: " + notice.message.removeprefix(f"{label}: "))
            files.setdefault(general, {})[label] = first_day
    for notice, first_days in files.items():
        yield remark_about(notice, np.array(list(first_days.values())), np.array(list(first_days)).take)


def _notice(kind: str, check: Check) -> Notice:
    if kind == "positions":
        return Notice(
            kind, f"Left out of every figure and total, because {check.fault}: {{items}}.", "warning"
        )
    message = _MESSAGES.get(check, f"Quarantined, because {check.fault}: {{items}}.")
    return Notice(kind, message, "info" if check == OTHER_CLAUSE else "warning")


def _unreadable(rejected: pd.DataFrame, some: Ints) -> list[str]:
    rows = rejected.take(some)
    return [f"{excerpt(row.row_text)} in {row.source_file}" for row in rows.itertuples()]


def _described(audit: Audit, failing: Ints, some: Ints) -> list[str]:
    rows = audit.rows.take(failing[some])
    what = subjects(rows)
    if audit.table.name == "positions":
        what = [f"{text} (notional {size:,.0f})" for text, size in zip(what, rows["notional"], strict=True)]
    return [f"{text} in {file}" for text, file in zip(what, rows["source_file"], strict=True)]
