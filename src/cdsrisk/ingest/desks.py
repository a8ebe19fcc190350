"""Which position files are snapshots, and the whole book that they give on each date.

A *ledger* lists trades, and its files add up. A *snapshot* lists all that a desk holds, and replaces that
desk's last. A *desk* is a series of files whose names differ only in their date.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import PurePosixPath
from typing import NamedTuple

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Ints
from cdsrisk.errors import InputError
from cdsrisk.ingest.audit import Audit
from cdsrisk.ingest.files import SourceFile, as_delivered
from cdsrisk.ingest.frames import UNDATED, day_number, day_numbers
from cdsrisk.quality.checks import row_codes
from cdsrisk.readers import date_in_name
from cdsrisk.schemas.inputs import POSITIONS

CONTENT = [name for name in POSITIONS.names if name not in ("source_file", "source_row", "as_of", "until")]
# A ledger's later file may amend a few trades. One that changes this share of a file is no amendment.
_MOST_AMENDED = 0.2


@dataclass(frozen=True, eq=False)
class Sheet:
    """One desk's rows for one date."""

    day: int
    desk: str
    label: str
    rows: Ints
    is_short: bool = False


class WholeBook(NamedTuple):
    day: int
    sheets: Sequence[Sheet]
    """Each desk's latest."""
    dropped: Sequence[Sheet]
    """Those that gave way on this day to a new series of files, with which they share no position."""


class Reading(NamedTuple):
    sheets: Sequence[Sheet]
    dated_ledgers: Mapping[str, int]
    """The files that have a date, and yet are read as a ledger."""


def date_snapshots(audit: Audit, made_id: Bools, standing: Sequence[Sheet]) -> Reading:
    """Gives `as_of` to each row of a snapshot, and takes it from the others."""
    files = [each.file for each in audit.deliveries]
    named, desks = zip(*map(day_and_desk, files), strict=True)
    told = list(map(_reading_told, files))
    stated = day_numbers(audit.rows["as_of"])
    members = np.split(np.arange(len(stated)), audit.file.searchsorted(np.arange(len(files))))[1:]
    has_column = [bool(each.facts["as_of"]) for each in audit.deliveries]
    day = np.where(stated == UNDATED, np.array(named)[audit.file], stated)

    undecided = np.array([word != "ledger" for word in told])[audit.file] & (day != UNDATED) & audit.own
    repeating = {sheet.desk for sheet in standing}
    repeating |= {desk for n, desk in enumerate(desks) if has_column[n] and told[n] != "ledger"}
    undecided_rows = np.flatnonzero(undecided & ~np.isin(desks, list(repeating))[audit.file])
    repeating |= {desks[n] for n in _files_that_repeat(audit, day, made_id, undecided_rows, desks)}
    # A dated file that amends or follows a snapshot belongs with it.
    position = row_codes(audit.rows, ["position_id", "entity"])
    in_snapshot = (np.isin(desks, list(repeating))[audit.file] & undecided) | ~audit.own
    if (others := undecided & ~in_snapshot).any():
        repeating |= {desks[n] for n in audit.file[others][np.isin(position[others], position[in_snapshot])]}

    sheets, ledgers, as_of = [], {}, np.where(audit.own, UNDATED, stated)
    for n, (file, rows) in enumerate(zip(files, members, strict=True)):
        is_dated = has_column[n] or named[n] != UNDATED
        if told[n] == "snapshots" or (told[n] is None and is_dated and desks[n] in repeating):
            as_of[rows] = _row_days(file, stated[rows], named[n])
            days = pd.Series(rows).groupby(as_of[rows]).indices if len(rows) else {named[n]: rows}
            sheets += [Sheet(int(own), desks[n], file.label, rows[some]) for own, some in days.items()]
        elif is_dated:
            ledgers[file.label] = named[n]
    audit.rows["as_of"] = pd.Series(as_of.astype("datetime64[D]").astype("M8[s]")).where(as_of != UNDATED)
    if sheets:
        audit.days = as_of
    return Reading(sorted(sheets, key=lambda sheet: sheet.day), ledgers)


def join_desks(
    audit: Audit, sheets: Sequence[Sheet], made_id: Bools, before: Sequence[Sheet]
) -> tuple[list[WholeBook], Ints]:
    """Also gives the rows of the files that a later one for the same date replaces."""
    likeness = _Likeness(audit.rows, made_id)
    standing = {sheet.desk: sheet for sheet in before}
    dates, replaced = [], [np.empty(0, dtype=np.int64)]
    for day, own in groupby(sheets, key=lambda sheet: sheet.day):
        today = _one_for_each_desk(own, likeness, replaced)
        absent = [sheet for desk, sheet in standing.items() if desk not in today]
        renamed, dropped = [], []
        for new in (sheet for desk, sheet in today.items() if desk not in standing):
            alike = [old for old in absent if likeness.shared(old, new)]
            renamed += alike
            dropped += [] if alike else [old for old in absent if not likeness.are_other_books(old, new)]
        carried = (likeness.without(old, today.values()) for old in absent if old not in (*renamed, *dropped))
        standing = {**{sheet.desk: sheet for sheet in carried}, **today}
        lost = [old for old in dropped if len(old.rows) and old not in renamed]
        dates.append(WholeBook(day, list(standing.values()), lost))
    return dates, np.concatenate(replaced)


class _Likeness:
    """What sheets have in common."""

    def __init__(self, rows: pd.DataFrame, made_id: Bools) -> None:
        self.made_id = made_id
        self.position = row_codes(rows, ["position_id", "entity", "book"])
        self.trade = row_codes(rows, ["position_id", "entity"])
        self.book = rows["book"].cat.codes.to_numpy()

    def shared(self, one: Sheet, other: Sheet) -> int:
        return int(np.isin(self.position[one.rows], self.position[other.rows]).sum())

    def are_other_books(self, one: Sheet, other: Sheet) -> bool:
        ours, theirs = set(self.book[one.rows]), set(self.book[other.rows])
        return -1 not in ours | theirs and not ours & theirs

    def without(self, old: Sheet, newer: Iterable[Sheet]) -> Sheet:
        """Less the trades that have moved to another desk."""
        moved = np.isin(self.trade[old.rows], np.concatenate([self.trade[sheet.rows] for sheet in newer]))
        return replace(old, rows=old.rows[~moved | self.made_id[old.rows]])


def _one_for_each_desk(
    sheets: Iterable[Sheet], likeness: _Likeness, replaced: list[Ints]
) -> dict[str, Sheet]:
    """Of one date. A later file with most of another's positions replaces it; one with a few amends it."""
    today: dict[str, Sheet] = {}
    for new in sheets:
        for old in today.values():
            # Without ids, two desks may well hold the same terms. Only its name then shows a correction.
            related = new.desk.startswith(old.desk) or not likeness.made_id[new.rows].any()
            shared = likeness.shared(old, new) if related else 0
            if new.desk == old.desk or 2 * shared > len(old.rows):
                replaced.append(old.rows)
                today[old.desk] = replace(new, desk=old.desk)
                break
            if 2 * shared > len(new.rows):
                made = likeness.made_id[old.rows] & np.isin(
                    likeness.position[old.rows], likeness.position[new.rows]
                )
                replaced.append(old.rows[made])
                today[old.desk] = replace(old, rows=np.concatenate([old.rows[~made], new.rows]))
                break
        else:
            today[new.desk] = new
    return today


def _reading_told(file: SourceFile) -> str | None:
    hints = file.hints
    return (hints.positions or ("snapshots" if hints.query else None)) if hints else None


def day_and_desk(file: SourceFile) -> tuple[int, str]:
    label = as_delivered(file.label)
    date, rest = date_in_name(label, file.hints.date_order if file.hints else None) or (None, label)
    if file.hints and file.hints.date:
        date = np.datetime64(file.hints.date)
    return UNDATED if date is None else day_number(date), rest.casefold().removesuffix(
        PurePosixPath(label).suffix
    )


def _files_that_repeat(audit: Audit, day: Ints, made_id: Bools, rows: Ints, desks: Sequence[str]) -> set[int]:
    """The dated files that list positions again, other than as a ledger does to close or amend a few."""
    if len(np.unique(day[rows])) < 2:
        return set()
    dated = audit.rows.take(rows)
    listed_rows = pd.DataFrame(
        {
            "position": row_codes(dated, ["position_id", "entity"]),
            "content": row_codes(dated, CONTENT),
            "closes": dated["close_date"].notna().to_numpy(),
            "file": audit.file[rows],
            "day": day[rows],
            # Rows with neither an id nor a trade date cannot be a ledger's: nothing could ever close one.
            "bare": made_id[rows] & dated["trade_date"].isna().to_numpy(),
        }
    ).sort_values(["day", "file"])
    files = listed_rows.groupby("file").agg(size=("day", "size"), bare=("bare", "all"))
    listed_rows = listed_rows.drop_duplicates(["position", "day"], keep="last")
    before = listed_rows.groupby("position")[["file", "content"]].shift()
    repeats = listed_rows.assign(earlier=before["file"], same=listed_rows["content"] == before["content"])
    pairs = repeats.groupby(["earlier", "file"], as_index=False).agg(
        shared=("day", "size"), same=("same", "any"), closes=("closes", "all")
    )
    many = pairs["shared"] >= _MOST_AMENDED * files["size"].reindex(pairs["earlier"]).to_numpy()
    found = pairs.loc[pairs["same"] | (many & ~pairs["closes"]), ["earlier", "file"]].to_numpy(np.int64)
    bare = files.index[files["bare"]]
    in_series = pd.Index([desks[n] for n in bare]).duplicated(keep=False)
    return {*found.ravel().tolist(), *bare[in_series]}


def _row_days(file: SourceFile, stated: Ints, named: int) -> Ints:
    """A row without `as_of` takes the file's one date."""
    days = np.unique(stated[stated != UNDATED]).tolist() or [named]
    if days == [UNDATED]:
        raise InputError(
            f"{file.label} is a snapshot without a date. Put one in its name, such as 2024-06-28, or give it "
            "an `as_of` column, or `date` in [[sources]]."
        )
    if len(days) > 1 and (stated == UNDATED).any():
        raise InputError(f"{file.label} holds several snapshots, and some rows have no `as_of`. Fill it in.")
    return np.where(stated == UNDATED, days[0], stated)
