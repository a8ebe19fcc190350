"""The table `quarantine`, in a part for each period of quotes. The first also holds the other inputs."""

from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from cdsrisk.ingest.accepted import Part, ScreenedPeriod
from cdsrisk.ingest.audit import Audit
from cdsrisk.ingest.cache import Cache, Contents, Entry
from cdsrisk.ingest.frames import as_declared, from_arrow, plain_text, to_arrow
from cdsrisk.ingest.quarantine import quarantine_of, set_aside, with_text
from cdsrisk.schemas.inputs import QUOTES
from cdsrisk.schemas.quality import QUARANTINE
from cdsrisk.store.hashing import digest, row_hashes


def quarantine_parts(
    periods: Sequence[ScreenedPeriod], others: Iterable[Audit], positions: pd.DataFrame, cache: Cache
) -> list[Part]:
    entries = {
        number: cache.entry("quarantine", (each.key, sources), partial(_made, each))
        for number, each in enumerate(periods)
        if (sources := _sources(each))
    }
    if len(due := [periods[number] for number, entry in entries.items() if not entry.is_made]) > 1:
        # Asking for all the text at once opens a file of many periods only once.
        with_text(pd.concat(map(_set_aside, due)), [d for each in due for d in each.period.deliveries])
    rest = [
        quarantine_of(a.table.name, set_aside(a), a.deliveries, a.deliveries) for a in others if a.deliveries
    ]
    rest = [rows for rows in (*rest, positions) if len(rows)]
    parts = [_part("all", entries.pop(0, None), rest)] if rest or 0 in entries else []
    for number, entry in entries.items():
        month = np.datetime64(periods[number].period.span.first, "D").astype("datetime64[M]")
        parts.append(_part(str(month), entry, []))
    return parts


def _sources(screened: ScreenedPeriod) -> list[tuple[str, str]]:
    """The files whose text the period's quarantine quotes."""
    period, labels = screened.period, screened.facts["tally"]["set_aside"]
    files = [each for each in period.deliveries if each.file.label in labels]
    files += [each for each in period.opening if "rejected" in each.facts["tables"]]
    return [(repr(each.file.hints) + each.file.label, each.sha256) for each in files]


def _set_aside(screened: ScreenedPeriod) -> pd.DataFrame:
    return plain_text(from_arrow([screened.entry["set_aside"]], QUARANTINE.columns))


def _made(screened: ScreenedPeriod) -> Contents:
    period = screened.period
    rows = quarantine_of(QUOTES.name, _set_aside(screened), period.deliveries, period.opening)
    return {"rows": to_arrow(rows), "hash": int(row_hashes(rows, QUARANTINE.names).sum(dtype=np.uint64))}


def _part(name: str, entry: Entry | None, more: list[pd.DataFrame]) -> Part:
    def load() -> pd.DataFrame:
        own = [as_declared(QUARANTINE, from_arrow([entry["rows"]], QUARANTINE.columns))] if entry else []
        return pd.concat([*own, *more], ignore_index=True)

    hashes = [row_hashes(rows, QUARANTINE.names) for rows in more]
    hashes.append(np.array([entry["hash"] if entry else 0], dtype=np.uint64))
    return Part(QUARANTINE, name, digest(np.concatenate(hashes)), load)
