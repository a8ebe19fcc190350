"""What a run would make of one file, without Great Expectations, a cache or the other files."""

import datetime as dt
from collections.abc import Iterator
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from cdsrisk.errors import InputError
from cdsrisk.ingest.audit import Audit, sets_aside
from cdsrisk.ingest.cache import Delivery, tables_of
from cdsrisk.ingest.files import SourceFile
from cdsrisk.ingest.quarantine import refusal, set_aside
from cdsrisk.ingest.screening import screen
from cdsrisk.ingest.wording import counted, listing, place, subjects
from cdsrisk.quality.checks import Check, judge_plainly
from cdsrisk.readers import Reading
from cdsrisk.schemas.notice import Notice
from cdsrisk.settings import Settings

_SHOWN = 3


def doubts(reading: Reading, kind: str, settings: Settings) -> tuple[Notice, ...]:
    """A notice for each check that some of the file's rows fail, and one if they would stop a run."""
    delivery = Delivery(SourceFile(Path(), "", kind, None), "", (), tables_of(reading))
    today = np.datetime64(dt.datetime.now(ZoneInfo(settings.schedule.timezone)).date())
    try:
        audit = screen([delivery], settings, today, judge_plainly).audits[kind]
    except InputError as error:
        return (Notice(kind, f"A run would stop. {error}", "warning"),)
    notices = [*_rejections(audit), *_failures(audit)]
    faults = int((set_aside(audit)["severity"] == "critical").sum())
    if why := refusal(kind, faults, delivery.size, settings.quality):
        notices.append(Notice(kind, f"A run would stop: {' '.join(why)}", "warning"))
    return tuple(notices)


def _rejections(audit: Audit) -> Iterator[Notice]:
    for check, rows in audit.rejected.items():
        if len(rows):
            first = rows.head(_SHOWN)
            heading = f"{counted(len(rows), 'row')} would be quarantined"
            yield _notice(audit, check, _message(heading, first, list(first["reason"]), len(rows)))


def _failures(audit: Audit) -> Iterator[Notice]:
    for check, rows in audit.findings.items():
        if len(rows):
            fate = "quarantined" if sets_aside(check) else f"kept and flagged `{check.name}`"
            first = audit.rows.take(rows[:_SHOWN])
            heading = f"{counted(len(rows), 'row')} would be {fate}, because {check.fault}"
            yield _notice(audit, check, _message(heading, first, subjects(first), len(rows)))


def _notice(audit: Audit, check: Check, message: str) -> Notice:
    return Notice(audit.table.name, message, "info" if check.severity == "info" else "warning")


def _message(heading: str, first: pd.DataFrame, details: list[str], count: int) -> str:
    places = map(place, first["source_row"], first["source_column"])
    items = [f"{where} ({detail})" for where, detail in zip(places, details, strict=True)]
    return f"{heading}: {listing(items, count=count, most=_SHOWN, separator='; ')}."
