"""What a run would make of one file, without Great Expectations, a cache or the other files."""

import datetime as dt
from collections.abc import Iterator
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from cdsrisk.errors import InputError
from cdsrisk.ingest.audit import Audit, open_audit, rejected_rows
from cdsrisk.ingest.cache import Cache
from cdsrisk.ingest.cuts import examine_ending
from cdsrisk.ingest.deliveries import ALWAYS, Delivery, held_in_memory
from cdsrisk.ingest.files import SourceFile
from cdsrisk.ingest.notices import with_items
from cdsrisk.ingest.periods import Period, periods_of, survey
from cdsrisk.ingest.record import tally
from cdsrisk.ingest.refusals import refusal
from cdsrisk.ingest.screening import screen_held, screen_others, screen_quotes
from cdsrisk.ingest.wording import counted, place, subjects
from cdsrisk.readers import Reading
from cdsrisk.schemas.inputs import POSITIONS
from cdsrisk.schemas.notice import Notice
from cdsrisk.settings import Settings

_SHOWN = 3


def preview_notices(
    reading: Reading, kind: str, settings: Settings, path: Path | None = None
) -> tuple[Notice, ...]:
    """A notice for each check that some of the file's rows fail, and one if they would stop a run.

    With the file's `path`, a cut in its last line is noticed too.
    """
    file = SourceFile(path or Path(), path.name if path else "", kind, None)
    try:
        examined = examine_ending(file, reading) if path else reading
        delivery = held_in_memory(file, examined)
        audit = _audit(delivery, settings)
    except InputError as error:
        return (Notice(kind, f"A run would stop. {error}", "warning"),)
    notices = [*examined.notices[len(reading.notices) :], *_failures(audit, delivery)]
    faults = tally(audit).faulty.total() + delivery.facts["unreadable"]
    if why := refusal(kind, faults, delivery.size, settings.quality):
        notices.append(Notice(kind, f"A run would stop: {' '.join(why)}", "warning"))
    return tuple(notices)


def _audit(delivery: Delivery, settings: Settings) -> Audit:
    today = np.datetime64(dt.datetime.now(ZoneInfo(settings.schedule.timezone)).date())
    quotes = [delivery] if delivery.file.kind == "quotes" else []
    others = screen_others(
        [delivery], survey(periods_of(quotes), Cache(None)), {}, settings, today, Cache(None)
    )
    if delivery.file.kind == POSITIONS.name:
        screen_held(audit := open_audit(POSITIONS, [delivery]), [], others)
        return audit
    if not quotes:
        return others.audits[delivery.file.kind]
    return screen_quotes(Period(ALWAYS, ALWAYS, quotes, quotes, ""), None, others)[0]


def _failures(audit: Audit, delivery: Delivery) -> Iterator[Notice]:
    failures = {check: (rows.head(_SHOWN), len(rows)) for check, rows in rejected_rows([delivery]).items()}
    failures |= {check: (audit.rows.take(rows[:_SHOWN]), len(rows)) for check, rows in audit.failing.items()}
    for check, (first, count) in failures.items():
        if count:
            places = map(place, first["source_row"], first["source_column"])
            details = first["reason"] if "reason" in first else subjects(first)
            items = [f"{where} ({detail})" for where, detail in zip(places, details, strict=True)]
            fate = "quarantined" if check.sets_aside else f"kept and flagged `{check.name}`"
            message = f"{counted(count, 'row')} would be {fate}, because {check.fault}: {{items}}."
            notice = Notice(
                audit.table.name, message, "info" if check.severity == "info" else "warning", check.name
            )
            yield with_items(notice, items, count)
