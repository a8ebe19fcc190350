"""One spelling for each entity.

Names join only on a statement: an alias in an entities file, a ticker beside the name in a quotes file, or
the same letters in another case or spacing.
"""

import unicodedata
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from cdsrisk.errors import InputError
from cdsrisk.ingest.audit import Audit
from cdsrisk.ingest.frames import first_days, relabel
from cdsrisk.ingest.notices import DatedNotice, notice_about
from cdsrisk.schemas.notice import Notice

_NAME_COLUMNS = ("entity", "counterparty", "index")
_RESPELLED = Notice(
    "entities",
    "Joined by case and spacing, or by a ticker that a quotes file gives: {items}.",
)


def fold(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def split_aliases(cell: object) -> list[str]:
    return [alias.strip() for alias in cell.split("|") if alias.strip()] if isinstance(cell, str) else []


def join_names(
    audits: Mapping[str, Audit], embedded_entities: pd.DataFrame
) -> tuple[dict[str, str], DatedNotice]:
    """Respell the names in every audit. Gives each folded name's spelling, and what was joined unasked."""
    columns = [(audit, name) for audit in audits.values() for name in _NAME_COLUMNS if name in audit.rows]
    mentions = {(audit.table.name, name): first_days(audit.rows[name], audit.days) for audit, name in columns}
    mentioned = pd.concat(mentions.values()).groupby(level=0).min()
    # The spelling that was quoted first, so that a later file cannot rename an entity.
    quoted = mentions["quotes", "entity"].sort_index().sort_values(kind="stable").index

    entities = audits["entities"].rows
    spelling = _spellings(_declared(entities), _tickers(embedded_entities), quoted, mentioned.index)
    stated = {alias for cell in entities["aliases"] for alias in split_aliases(cell)}
    joined = mentioned[[name not in stated and spelling[fold(name)] != name for name in mentioned.index]]
    for audit, column in columns:
        audit.rows[column] = relabel(audit.rows[column], lambda name: spelling.get(fold(name), name))
    pairs = np.array([f"{name} is {spelling[fold(name)]}" for name in joined.index], dtype=object)
    return spelling, notice_about(_RESPELLED, joined.to_numpy(np.int64), pairs.take)


def _spellings(
    declared: dict[str, str], tickers: dict[str, str], quoted: Iterable[str], others: Iterable[str]
) -> dict[str, str]:
    spelling = dict(declared)
    has_quotes = {declared.get(fold(name)) for name in quoted}
    for ticker, name in tickers.items():
        if ticker in declared and declared[ticker] not in has_quotes:
            spelling.setdefault(fold(name), declared[ticker])
            has_quotes.add(declared[ticker])
    for name in quoted:
        spelling.setdefault(fold(name), name)
    for ticker, name in tickers.items():
        spelling.setdefault(ticker, spelling.get(fold(name), name))
    for name in others:
        spelling.setdefault(fold(name), name)
    return spelling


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


def _tickers(embedded: pd.DataFrame) -> dict[str, str]:
    """Each folded ticker's entity. A ticker that stands beside several names is no statement about any."""
    claims: dict[str, set[str]] = {}
    for entity, cell in embedded[["entity", "aliases"]].drop_duplicates().itertuples(index=False):
        for ticker in split_aliases(cell):
            claims.setdefault(fold(ticker), set()).add(entity)
    return {ticker: min(names) for ticker, names in sorted(claims.items()) if len(set(map(fold, names))) == 1}
