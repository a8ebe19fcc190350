"""What a run would make of one file, without Great Expectations, a cache or the other files."""

import datetime as dt
from collections.abc import Iterator
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from cdsrisk.errors import InputError
from cdsrisk.ingest.audit import Audit, sets_aside
from cdsrisk.ingest.cache import Delivery, tables_of
from cdsrisk.ingest.files import SourceFile
from cdsrisk.ingest.notices import DatedNotice
from cdsrisk.ingest.quarantine import refusal, set_aside
from cdsrisk.ingest.screening import screen
from cdsrisk.ingest.wording import counted, place, subjects
from cdsrisk.quality.checks import judge_plainly
from cdsrisk.readers import Reading
from cdsrisk.schemas.notice import Notice
from cdsrisk.settings import Settings

_SHOWN = 3


def preview_notices(reading: Reading, kind: str, settings: Settings) -> tuple[Notice, ...]:
    """A notice for each check that some of the file's rows fail, and one if they would stop a run."""
    delivery = Delivery(SourceFile(Path(), "", kind, None), "", (), tables_of(reading))
    today = np.datetime64(dt.datetime.now(ZoneInfo(settings.schedule.timezone)).date())
    try:
        audit = screen([delivery], settings, today, judge_plainly).audits[kind]
    except InputError as error:
        return (Notice(kind, f"A run would stop. {error}", "warning"),)
    notices = list(filter(None, _failures(audit)))
    faults = int((set_aside(audit)["severity"] == "critical").sum())
    if why := refusal(kind, faults, delivery.size, settings.quality):
        notices.append(Notice(kind, f"A run would stop: {' '.join(why)}", "warning"))
    return tuple(notices)


def _failures(audit: Audit) -> Iterator[Notice | None]:
    failures = {check: (rows.head(_SHOWN), len(rows)) for check, rows in audit.rejected.items()}
    failures |= {check: (audit.rows.take(rows[:_SHOWN]), len(rows)) for check, rows in audit.failing.items()}
    for check, (first, count) in failures.items():
        places = map(place, first["source_row"], first["source_column"])
        details = first["reason"] if "reason" in first else subjects(first)
        items = [f"{where} ({detail})" for where, detail in zip(places, details, strict=True)]
        fate = "quarantined" if sets_aside(check) else f"kept and flagged `{check.name}`"
        message = f"{counted(count, 'row')} would be {fate}, because {check.fault}: {{items}}."
        notice = Notice(
            audit.table.name, message, "info" if check.severity == "info" else "warning", check.name
        )
        yield DatedNotice(notice, np.zeros(count, np.int64), items).on(0)
