"""Refusing inputs that have lost much of their history, as when a file was cut short."""

from collections.abc import Iterator

import pandas as pd

from cdsrisk.errors import InputError
from cdsrisk.ingest import Ingested
from cdsrisk.schemas.inputs import POSITIONS, QUOTES
from cdsrisk.schemas.notice import listed
from cdsrisk.schemas.operations import INPUT_FILES
from cdsrisk.store.fingerprints import Fingerprints
from cdsrisk.store.history import QUOTE_DATES, stored_parts
from cdsrisk.store.parts import dated_part
from cdsrisk.store.runs import published, run_log
from cdsrisk.store.tables import Tables

_DAYS = 2
"""So many days' rows may go without a question, which lets a bad delivery be taken back."""
_SHARE = 0.05
"""Likewise, of a kind whose rows do not come by the day."""


def refuse_losses(tables: Tables, ingested: Ingested, prints: Fingerprints) -> None:
    if losses := list(_losses(tables, ingested, prints)):
        raise InputError(
            f"The inputs have lost history, so nothing was changed. {' '.join(losses)} Restore the files and "
            "run again. If the loss is meant, run once with --accept-loss."
        )


def _losses(tables: Tables, ingested: Ingested, prints: Fingerprints) -> Iterator[str]:
    good = run_log(tables).query("status == 'ok'")
    if good.empty:
        return
    last = good.iloc[-1]
    before = tables.read(INPUT_FILES, [dated_part(last["as_of"].date(), last["flow"])])
    present = {(file.label, file.sha256) for file in ingested.files}
    altered = before[
        [pair not in present for pair in zip(before["source_file"], before["sha256"], strict=True)]
    ]
    for kind, files in altered.groupby("kind")["source_file"]:
        if kind == QUOTES.name:
            loss = _lost_quotes(tables, ingested)
        else:
            had = int(before.loc[before["kind"] == kind, "accepted_rows"].sum())
            loss = _lost_rows(tables, ingested, prints, kind, had)
        if loss:
            yield f"{loss}; changed or gone: {listed(files)}."


def _lost_quotes(tables: Tables, ingested: Ingested) -> str | None:
    digests = {part.name: part.digest for part in ingested.parts if part.table is QUOTES}
    months = [part.name for part in stored_parts(tables, QUOTES) if digests.get(part.name) != part.digest]
    had, has = (
        tables.read(QUOTE_DATES, months)["date"].value_counts(),
        ingested.days.set_index("date")["rows"],
    )
    short = had - has.reindex(had.index, fill_value=0)
    short = short[short > 0]
    emptied = short.index.difference(has.index).intersection(
        pd.DatetimeIndex(list(published(tables, "daily")))
    )
    if short.empty or (short.sum() <= _DAYS * had.median() and len(emptied) <= 1):
        return None
    return (
        f"{short.sum():,} quotes from {short.index.min():%Y-%m-%d} to {short.index.max():%Y-%m-%d} are "
        f"missing, and published dates left without any: {len(emptied):,}"
    )


def _lost_rows(tables: Tables, ingested: Ingested, prints: Fingerprints, kind: str, had: int) -> str | None:
    """A book of today may shrink as it likes, since that restates nothing. It may not vanish."""
    has = sum(file.accepted for file in ingested.files if file.kind == kind)
    rows = getattr(ingested.others, kind)
    daily = "date" in rows and rows["date"].nunique() > _DAYS
    allowed = _DAYS * has / rows["date"].nunique() if daily else _SHARE * had
    if has and had - has <= max(allowed, _DAYS):
        return None
    done = [pair for flow in ("daily", "weekly") for pair in published(tables, flow).items()]
    restated = {day for day, was in done if prints.on(day).restates(was)}
    if len(restated) > 1 or (kind == POSITIONS.name and had and not has):
        return f"The {kind} have {has:,} rows where they had {had:,}"
    return None
