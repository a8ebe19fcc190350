"""The positions of all files, screened a month of snapshots at a time where they are many.

Each batch of files depends on those before it only through the desks' last sheets, so a new day's snapshot
costs its own month's work. Ledgers go with the last batch.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count, groupby, pairwise

import numpy as np
import pandas as pd

from cdsrisk.ingest.audit import Audit, open_audit
from cdsrisk.ingest.cache import Cache, Contents, Entry
from cdsrisk.ingest.deliveries import Delivery
from cdsrisk.ingest.desks import Sheet, day_and_desk
from cdsrisk.ingest.files import lateness
from cdsrisk.ingest.frames import UNDATED, as_declared, first_days, from_arrow, to_arrow
from cdsrisk.ingest.positions import Screening, require_one_place
from cdsrisk.ingest.quarantine import quarantine_of, set_aside
from cdsrisk.ingest.record import Tally, tally
from cdsrisk.ingest.snapshots import Snapshot, Snapshots
from cdsrisk.schemas.inputs import POSITIONS, STILL_STANDING
from cdsrisk.schemas.quality import QUARANTINE
from cdsrisk.store.hashing import digest, row_hashes

LEAST_ROWS = 100_000

Batch = Sequence[Delivery]
Screen = Callable[[Audit, Sequence[Sheet]], Screening]


@dataclass(frozen=True, eq=False)
class Mentions:
    """What must be known of all positions before any can be screened."""

    first_days: pd.Series
    """Of each name, as the files spell it."""
    currencies: Counter[str]


@dataclass(frozen=True, eq=False)
class Book:
    rows: pd.DataFrame
    snapshots: Snapshots
    tally: Tally
    quarantine: pd.DataFrame


def batches_of(deliveries: Sequence[Delivery]) -> list[Batch]:
    """Files keep their order within a batch. One that holds several dates makes all files one batch."""
    days = {each: each.facts["as_of"] or [day_and_desk(each.file)[0]] for each in deliveries}
    if any(len(own) > 1 for own in days.values()):
        return [deliveries]
    dated = sorted((each for each in deliveries if days[each] != [UNDATED]), key=days.__getitem__)
    numbers, number, rows = {}, 0, 0
    for _, month in groupby(dated, key=lambda each: np.datetime64(days[each][0], "D").astype("M8[M]")):
        if rows >= LEAST_ROWS:
            number, rows = number + 1, 0
        for each in month:
            numbers[each], rows = number, rows + each.size
    batches: list[list[Delivery]] = [[] for _ in range(number + 1)]
    for each in deliveries:
        batches[numbers.get(each, number)].append(each)
    return [batch for batch in batches if batch]


def mentions_of(batches: Sequence[Batch], cache: Cache) -> Mentions:
    entries = [cache.entry("mentions", _files(batch), partial(_mentions, batch)) for batch in batches]
    facts = [entry["facts"] for entry in entries]
    first: dict[str, int] = {}
    for name, day in (pair for each in facts for pair in each["names"]):
        first[name] = min(day, first.get(name, day))
    currencies = sum((Counter[str](each["currencies"]) for each in facts), Counter[str]())
    return Mentions(pd.Series(first, dtype="int64"), currencies)


def screen_book(batches: Sequence[Batch], screen: Screen, bearing: object, cache: Cache) -> Book:
    """`bearing` stands for all that `screen` reads beside the rows."""
    entries = list(_entries(batches, screen, bearing, cache))
    facts, total = [entry["facts"] for entry in entries], Tally(POSITIONS.name)
    for each in facts:
        total.add_json(each["tally"])
    tables = [entry["rows"] for entry in entries]
    rows = from_arrow(tables, POSITIONS.columns)
    if len(entries) > 1:
        # What stood at the end of a batch stands until the first snapshot of the next.
        following = [np.datetime64(each["dates"][0][0], "D") for each in facts[1:] if each["dates"]]
        ends = np.array([*following, *[STILL_STANDING] * (len(tables) - len(following))], "datetime64[s]")
        rows["until"] = rows["until"].mask(
            rows["until"] == STILL_STANDING, ends.repeat(list(map(len, tables)))
        )
        require_one_place(rows)
    snapshots = Snapshots(
        [Snapshot(*each) for batch in facts for each in batch["dates"]],
        *(
            {label: day for batch in facts for label, day in batch[name].items()}
            for name in ("ledgers", "files")
        ),
    )
    set_aside_rows = from_arrow([entry["quarantine"] for entry in entries], QUARANTINE.columns)
    return Book(as_declared(POSITIONS, rows), snapshots, total, as_declared(QUARANTINE, set_aside_rows))


def _entries(batches: Sequence[Batch], screen: Screen, bearing: object, cache: Cache) -> Iterator[Entry]:
    """A batch with a dated ledger is tried again with ever more of the batches after it.

    A file may pass for a ledger only because its desk's second file is in a later batch.
    """
    before, start = None, 0
    while start < len(batches):
        for stop in (start + 2**n for n in count()):
            files = sorted(
                (each for batch in batches[start:stop] for each in batch),
                key=lambda d: lateness(d.file.label),
            )
            key = (_files(files), before and before["facts"]["standing"], bearing)
            entry = cache.entry("book", key, partial(_screened, files, before, screen))
            if stop >= len(batches) or not entry["facts"]["ledgers"]:
                break
        yield entry
        before, start = entry, stop


def _mentions(batch: Batch) -> Contents:
    audit = open_audit(POSITIONS, batch)
    names = pd.concat([first_days(audit.rows[name], audit.days) for name in ("entity", "counterparty")])
    currencies = audit.rows["currency"].value_counts()
    return {"facts": {"names": list(names.items()), "currencies": currencies[currencies > 0].to_dict()}}


def _screened(files: Batch, before: Entry | None, screen: Screen) -> Contents:
    sheets = before["facts"]["sheets"] if before else []
    starts = np.cumsum([0, *(size for *_, size in sheets)])
    standing = [
        Sheet(day, desk, label, np.arange(*rows), is_short)
        for (day, desk, label, is_short, _), rows in zip(sheets, pairwise(starts), strict=True)
    ]
    audit = open_audit(POSITIONS, files, earlier=before["standing"] if before else None)
    rows, snapshots, last, last_rows = screen(audit, standing)
    sheets = [[sheet.day, sheet.desk, sheet.label, sheet.is_short, len(sheet.rows)] for sheet in last]
    facts = {
        "tally": tally(audit).count_rejected(files, snapshots.file_days).as_json(),
        "dates": snapshots.dates,
        "ledgers": snapshots.dated_ledgers,
        "files": snapshots.file_days,
        "sheets": sheets,
        "standing": repr((sheets, digest(row_hashes(last_rows, POSITIONS.names)))),
    }
    quarantine = quarantine_of(POSITIONS.name, set_aside(audit), files, files)
    tables = {"rows": rows, "standing": last_rows, "quarantine": quarantine}
    return {"facts": facts, **{name: to_arrow(frame) for name, frame in tables.items()}}


def _files(batch: Batch) -> list[str]:
    return [each.key for each in batch]
