"""From rows of positions to the book: ids for those that have none, the checks, and the snapshots."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Ints
from cdsrisk.errors import InputError
from cdsrisk.ingest.audit import Audit
from cdsrisk.ingest.desks import CONTENT, Sheet, WholeBook, date_snapshots, join_desks
from cdsrisk.ingest.frames import day_numbers
from cdsrisk.ingest.rivals import REPLACED, settle_keys
from cdsrisk.ingest.snapshots import Snapshot, Snapshots
from cdsrisk.ingest.validity import check_validity
from cdsrisk.quality.checks import Trial, declared, row_codes
from cdsrisk.quality.user_suites import UserSuite
from cdsrisk.schemas.inputs import POSITIONS, STILL_STANDING
from cdsrisk.settings.quality import Quality
from cdsrisk.store.hashing import row_hashes

# What may change while a trade lives.
_TERMS = [name for name in CONTENT if name not in ("position_id", "notional", "upfront_points", "close_date")]


class Screening(NamedTuple):
    rows: pd.DataFrame
    snapshots: Snapshots
    last_sheets: Sequence[Sheet]
    last_rows: pd.DataFrame
    """Those of the last sheets, end to end, without the ids that were made."""


def screen_positions(
    audit: Audit,
    standing: Sequence[Sheet],
    indices: pd.DataFrame,
    today: np.datetime64,
    suite: UserSuite | None,
    options: Quality,
) -> Screening:
    """`standing` has the sheets of the audit's earlier rows."""
    _fill_index_terms(audit.rows, indices)
    made = _make_ids(audit.rows)
    sheets, dated_ledgers = date_snapshots(audit, made, standing)
    books, replaced = join_desks(audit, sheets, made, standing)
    audit.record(REPLACED, replaced)
    check_validity(audit, today, suite)
    given = np.flatnonzero(audit.kept & ~made)
    audit.hear([_reused_ids(audit, given)], given)
    settle_keys(audit, np.flatnonzero(audit.kept & ~made), options)
    ledger = np.flatnonzero(audit.kept & audit.rows["as_of"].isna().to_numpy())
    audit.hear([_possible_copies(audit, ledger[made[ledger]])], ledger[made[ledger]])

    books = _checked(books, audit)
    dates = list(map(_snapshot, books))
    held = [np.concatenate([sheet.rows for sheet in book.sheets]) for book in books]
    as_of = np.array([None, *(book.day for book in books)], "datetime64[D]").astype("datetime64[s]")
    chosen = np.concatenate([ledger, *held])
    rows = audit.rows[POSITIONS.names].take(chosen).reset_index(drop=True)
    rows = _with_lots_numbered(rows.assign(as_of=as_of.repeat([len(ledger), *map(len, held)])), made[chosen])
    require_one_place(rows)
    last = held[-1] if held else ledger[:0]
    last_rows = audit.rows[POSITIONS.names].take(last)
    return Screening(
        _in_runs(rows, dates),
        Snapshots(dates, dated_ledgers, {sheet.label: sheet.day for sheet in sheets}),
        books[-1].sheets if books else [],
        last_rows.assign(position_id=last_rows["position_id"].mask(made[last])),
    )


def _checked(books: Sequence[WholeBook], audit: Audit) -> list[WholeBook]:
    """With the rows that passed."""
    faulty, kept = np.zeros(len(audit.rows), dtype=bool), audit.kept | ~audit.own
    for check, rows in audit.failing.items():
        faulty[rows] |= check.severity == "critical"
    unreadable = {each.file.label for each in audit.deliveries if each.facts["unreadable"]}

    def checked(sheet: Sheet) -> Sheet:
        is_short = sheet.is_short or sheet.label in unreadable or bool(faulty[sheet.rows].any())
        return replace(sheet, rows=sheet.rows[kept[sheet.rows]], is_short=is_short)

    return [book._replace(sheets=list(map(checked, book.sheets))) for book in books]


def _snapshot(book: WholeBook) -> Snapshot:
    carried = [sheet for sheet in book.sheets if sheet.day < book.day and len(sheet.rows)]
    return Snapshot(
        book.day,
        since=min((sheet.day for sheet in carried), default=book.day),
        current=[sheet.label for sheet in book.sheets if sheet.day == book.day],
        carried=[sheet.label for sheet in carried],
        dropped=[sheet.label for sheet in book.dropped],
        is_short=any(sheet.is_short for sheet in book.sheets),
    )


def _in_runs(rows: pd.DataFrame, snapshots: Sequence[Snapshot]) -> pd.DataFrame:
    """One row for each run of snapshots that list it unchanged.

    Runs start afresh each month, so that past months never change, and where a faulty row comes or goes. A
    trade that is listed ahead of its date joins no run until then.
    """
    dated = rows["as_of"].notna().to_numpy()
    dates = np.array([each.day for each in snapshots], "datetime64[D]")
    months, short = dates.astype("datetime64[M]"), np.array([each.is_short for each in snapshots])
    stretch = np.cumsum(np.append(0, (months[1:] != months[:-1]) | (short[1:] != short[:-1])))
    listed = rows[dated]
    place = dates.astype(np.int64).searchsorted(day_numbers(listed["as_of"]))
    traded = np.minimum(listed["as_of"].to_numpy(), listed["trade_date"].to_numpy())
    content = row_codes(listed.assign(stretch=stretch[place], traded=traded), [*CONTENT, "stretch", "traded"])
    order = np.lexsort((place, content))
    starts = (np.diff(content[order], prepend=-1) != 0) | (np.diff(place[order], prepend=-1) != 1)
    until = np.append(dates, STILL_STANDING)[place[order][np.roll(starts, -1)] + 1]
    runs = listed.take(order[starts]).assign(until=until).sort_index()
    return pd.concat([rows[~dated].assign(until=rows["as_of"][~dated]), runs], ignore_index=True)


def _fill_index_terms(rows: pd.DataFrame, indices: pd.DataFrame) -> None:
    """A position on one of the user's indices may leave its coupon and maturity to the index."""
    for name in ("coupon_bp", "maturity") if len(indices) else ():
        terms = indices.groupby("index")[name].agg(["min", "max"])
        agreed = terms["min"].where(terms["min"] == terms["max"])
        rows[name] = rows[name].fillna(agreed.reindex(rows["entity"].astype("str")).set_axis(rows.index))


def _make_ids(rows: pd.DataFrame) -> Bools:
    """Such as `Acme sell 2029-06-20 3fa2c1`, where the end stands for all the terms."""
    made: Bools = rows["position_id"].isna().to_numpy()
    if made.any():
        codes, hashes = pd.factorize(row_hashes(rows[made], _TERMS))
        examples = rows[made].take(np.unique(codes, return_index=True)[1])
        shown = (examples[name].astype("str") for name in ("entity", "side", "maturity"))
        names = [f"{e} {s} {m} {int(h) % 16**6:06x}" for e, s, m, h in zip(*shown, hashes, strict=True)]
        ids = rows["position_id"].to_numpy(object, copy=True)
        ids[made] = np.array(names, dtype=object)[codes]
        rows["position_id"] = pd.Series(ids, dtype="str").astype("category")
    return made


def _with_lots_numbered(book: pd.DataFrame, made: Bools) -> pd.DataFrame:
    """Rows without ids may have the same terms, and all count. The largest keeps the plain id."""
    lots = book[made].sort_values(
        ["notional", "upfront_points", "close_date", "source_file"], ascending=False
    )
    number = lots.groupby(row_codes(lots, POSITIONS.key)).cumcount() + 1
    later = number[number > 1]
    if later.empty:
        return book
    ids = book["position_id"].astype("str")
    ids[later.index] += " #" + later.astype("str")
    return book.assign(position_id=ids.astype("category"))


def _reused_ids(audit: Audit, rows: Ints) -> Trial:
    trades = audit.rows.take(rows)
    key = row_codes(trades, POSITIONS.key)
    owners = pd.Series(row_codes(trades, ["entity", "book"])).groupby(key).transform("nunique")
    files = pd.Series(audit.file[rows]).groupby(key).transform("nunique")
    return Trial(declared("id_reused"), (owners > 1) & (files > 1))


def _possible_copies(audit: Audit, rows: Ints) -> Trial:
    files = pd.Series(audit.file[rows]).groupby(row_codes(audit.rows.take(rows), ["position_id"]))
    return Trial(declared("possible_copy", severity="warning"), files.transform("nunique") > 1)


def require_one_place(book: pd.DataFrame) -> None:
    """An id in two files that count on the same day would be held twice."""
    in_ledger = book["as_of"].isna()
    twice = book.duplicated(list(POSITIONS.key)) | (
        ~in_ledger & book["position_id"].isin(book.loc[in_ledger, "position_id"])
    )
    if not twice.any():
        return
    row = book[twice].iloc[0]
    rivals = book[(book["position_id"] == row.position_id) & (in_ledger | (book["as_of"] == row.as_of))]
    other = rivals.iloc[0]
    remedy = (
        f"{other.source_file} has no date, so it is a ledger, which adds to every snapshot. If it is a "
        "snapshot too, put its date in its name as 2024-06-28, or give it `date` and "
        '`positions = "snapshots"` in [[sources]].'
        if pd.isna(other.as_of)
        else "Give each desk's positions ids of their own."
    )
    raise InputError(
        f"{row.source_file}, row {row.source_row:.0f}: the position {row.position_id} is also in "
        f"{other.source_file}, and both count on {row.as_of:%Y-%m-%d}. {remedy}"
    )
