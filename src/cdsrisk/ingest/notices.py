"""Notices about dated rows, worded for any date from the rows known by then."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from cdsrisk.arrays import Ints
from cdsrisk.ingest.audit import UNREADABLE, Audit, sets_aside
from cdsrisk.ingest.frames import UNDATED
from cdsrisk.ingest.wording import excerpt, subjects
from cdsrisk.quality.checks import Check
from cdsrisk.quality.duplicates import OTHER_CLAUSE
from cdsrisk.schemas.notice import Notice


@dataclass(frozen=True, eq=False)
class DatedNotice:
    notice: Notice
    """In its message, `{items}` stands for the first few items and the number of the rest."""
    days: Ints
    """From when each item counts, in order."""
    first_items: Sequence[str] = ()

    def on(self, day: int) -> Notice | None:
        count = int(np.searchsorted(self.days, day, side="right"))
        rest = count - len(self.first_items)
        items = "; ".join([*self.first_items[:count], *([f"and {rest:,} more"] if rest > 0 else [])])
        message = self.notice.message.replace("{items}", items, 1)
        return replace(self.notice, message=message) if count else None


def notice_from(day: int, notice: Notice) -> DatedNotice:
    return DatedNotice(notice, np.array([day]))


def notice_about(
    notice: Notice, days: Ints, describe: Callable[[Ints], Iterable[str]], shown: int = 5
) -> DatedNotice:
    """`describe` words the items at some positions. Ties go by that text, never by the order of rows."""
    in_order = np.sort(days)
    early = np.flatnonzero(days <= in_order[:shown].max(initial=days.min(initial=0)))
    items = sorted(zip(days[early].tolist(), describe(early), strict=True))
    return DatedNotice(notice, in_order, [str(text) for _, text in items[:shown]])


def notices_on(audit: Audit) -> Iterator[DatedNotice]:
    """What the reader told, and each failed check that a user should hear of without looking it up."""
    kind = audit.table.name
    yield from _readers_notices(audit)
    shown = 50 if kind == "positions" else 3
    if len(unreadable := audit.rejected[UNREADABLE]):
        days = np.full(len(unreadable), UNDATED)
        yield notice_about(_notice(kind, UNREADABLE), days, partial(_unreadable, unreadable), shown)
    for check, rows in audit.failing.items():
        if len(rows) and (kind == "positions" or check.severity == "critical" or check.remedy):
            describe = partial(_described, audit, rows)
            yield notice_about(_notice(kind, check), audit.days[rows], describe, shown)


def _readers_notices(audit: Audit) -> Iterator[DatedNotice]:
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
        yield notice_about(notice, np.array(list(first_days.values())), np.array(list(first_days)).take)


def _notice(kind: str, check: Check) -> Notice:
    fate = "Quarantined" if sets_aside(check) else "Kept and flagged"
    fate = "Left out of every figure and total" if kind == "positions" else fate
    message = f"{fate}, because {check.fault}: {{items}}. {check.remedy}".rstrip()
    return Notice(kind, message, "info" if check == OTHER_CLAUSE else "warning", check.name)


def _unreadable(rejected: pd.DataFrame, some: Ints) -> list[str]:
    return [f"{excerpt(row.row_text)} in {row.source_file}" for row in rejected.take(some).itertuples()]


def _described(audit: Audit, failing: Ints, some: Ints) -> list[str]:
    rows = audit.rows.take(failing[some])
    what = subjects(rows)
    if audit.table.name == "positions":
        what = [f"{text} (notional {size:,.0f})" for text, size in zip(what, rows["notional"], strict=True)]
    return [f"{text} in {file}" for text, file in zip(what, rows["source_file"], strict=True)]
