"""One spelling for each entity.

Names join only on a statement: an alias in an entities file, a ticker beside the name in a quotes file, or
the same letters in another case or spacing.
"""

import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
import pandas as pd

from cdsrisk.arrays import Ints
from cdsrisk.errors import InputError
from cdsrisk.ingest.audit import Audit
from cdsrisk.ingest.frames import first_days, relabel
from cdsrisk.ingest.notices import DatedNotice, notice_about
from cdsrisk.ingest.periods import Survey
from cdsrisk.schemas.index_names import index_name, looks_like_index
from cdsrisk.schemas.notice import Notice

_NAME_COLUMNS = ("entity", "counterparty", "index")
_RESPELLED = Notice(
    "entities",
    "Joined by case and spacing, or by a ticker that a quotes file gives: {items}.",
)
# A ticker that passes to another name within so many days marks a renaming, and not a new company.
_LONGEST_RENAMING = 14


@dataclass(frozen=True, eq=False)
class Spelling:
    by_folded: Mapping[str, str]
    joined: Mapping[str, tuple[int, str]]
    """Each name of the quotes that is spelled anew or joined by another: its first day, and its spelling."""

    def __call__(self, name: str) -> str:
        return self.by_folded.get(fold(name), name)

    def apply(self, rows: pd.DataFrame) -> None:
        for column in rows.columns.intersection(_NAME_COLUMNS):
            rows[column] = relabel(rows[column], self)

    def first_days(self, names: pd.Series) -> Ints:
        """For names as the quotes spell them, the day on which each began; 0 unless it is joined."""
        days = [self.joined.get(name, (0,))[0] for name in names.cat.categories.tolist()]
        by_row: Ints = np.array([*days, 0], dtype=np.int32)[names.cat.codes.to_numpy()]
        return by_row


@lru_cache(maxsize=2**16)
def fold(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", index_name(name) or name).casefold().split())


def split_aliases(cell: object) -> list[str]:
    return [alias.strip() for alias in cell.split("|") if alias.strip()] if isinstance(cell, str) else []


def join_names(audits: Mapping[str, Audit], survey: Survey, held: pd.Series) -> tuple[Spelling, DatedNotice]:
    """Respell the names in every audit. Gives the spelling, and what was joined unasked."""
    filled = [audit for audit in audits.values() if len(audit.rows)]
    columns = [(audit, name) for audit in filled for name in _NAME_COLUMNS if name in audit.rows]
    mentions = [
        survey.first_days,
        held,
        *(first_days(audit.rows[name], audit.days) for audit, name in columns),
    ]
    mentioned = pd.concat(mentions).groupby(level=0).min()
    # The spelling that was quoted first, so that a later file cannot rename an entity.
    quoted = survey.first_days.sort_index().sort_values(kind="stable")

    entities = audits["entities"].rows
    by_folded = _spellings(
        _declared(entities), dict(_tickers(survey)), quoted.index.tolist(), mentioned.index
    )
    spelled = {name: by_folded[fold(name)] for name in mentioned.index}
    targets = {spelled[name] for name in quoted.index if spelled[name] != name}
    since = {fold(name): day for name, day in quoted[::-1].items()}
    spelling = Spelling(
        by_folded, {n: (since[fold(n)], spelled[n]) for n in quoted.index if spelled[n] in targets}
    )
    stated = {alias for cell in entities["aliases"] for alias in split_aliases(cell)}
    joined = mentioned[[name not in stated and own != name for name, own in spelled.items()]]
    for audit in filled:
        spelling.apply(audit.rows)
    pairs = np.array([f"{name} is {spelled[name]}" for name in joined.index], dtype=object)
    return spelling, notice_about(_RESPELLED, joined.to_numpy(np.int64), pairs.take)


def _spellings(
    declared: dict[str, str], tickers: dict[str, list[str]], quoted: Iterable[str], others: Iterable[str]
) -> dict[str, str]:
    spelling = dict(declared)
    has_quotes = {declared.get(fold(name)) for name in quoted}
    for ticker, (name, *_) in tickers.items():
        if ticker in declared and declared[ticker] not in has_quotes:
            spelling.setdefault(fold(name), declared[ticker])
            has_quotes.add(declared[ticker])
    for names in (names for names in tickers.values() if len(names) > 1):
        kept = next((spelling[fold(name)] for name in names if fold(name) in spelling), names[0])
        for name in names:
            spelling.setdefault(fold(name), kept)
    for name in quoted:
        spelling.setdefault(fold(name), name)
    for ticker, (name, *_) in tickers.items():
        spelling.setdefault(ticker, spelling.get(fold(name), name))
    for name in others:
        spelling.setdefault(fold(name), name)
    return {folded: index_name(name) or name for folded, name in spelling.items()}


def _declared(entities: pd.DataFrame) -> dict[str, str]:
    rows = entities.dropna(subset="entity").astype({"entity": "str"}).sort_values("entity")
    spelling: dict[str, str] = {}
    for name in rows["entity"]:
        spelling.setdefault(fold(name), name)
    for row in rows.itertuples():
        entity = spelling[fold(row.entity)]
        for alias in split_aliases(row.aliases):
            if (other := spelling.setdefault(fold(alias), entity)) != entity:
                raise InputError(
                    f"{row.source_file}, row {row.source_row}, column aliases: {alias!r} is an alias of "
                    f"{entity}, but also names {other}. Keep it for one of them, or make the two one entity."
                )
    return spelling


def _tickers(survey: Survey) -> Iterator[tuple[str, list[str]]]:
    """Each folded ticker's names in turn. Beside several at once, or years apart, it says nothing of any."""
    claims: dict[str, set[str]] = {}
    for entity, cell in survey.described[["entity", "aliases"]].drop_duplicates().itertuples(index=False):
        for ticker in split_aliases(cell):
            # The series of an index may share a ticker, and stay apart.
            if not looks_like_index(entity) and not looks_like_index(ticker):
                claims.setdefault(fold(ticker), set()).add(entity)
    first, last = survey.first_days.to_dict(), survey.last_days.to_dict()
    for ticker, names in sorted(claims.items()):
        in_turn = sorted(names & first.keys(), key=lambda name: (first[name], name))
        if in_turn and all(
            fold(old) == fold(new) or 0 < first[new] - last[old] <= _LONGEST_RENAMING
            for old, new in pairwise(in_turn)
        ):
            yield ticker, in_turn
