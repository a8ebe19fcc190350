"""Rows that share a key, made ready for the checks on duplicates."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cdsrisk.arrays import Ints
from cdsrisk.ingest.audit import Audit, Hearing
from cdsrisk.quality.checks import Trial, declared, row_codes
from cdsrisk.quality.duplicates import CONFLICT, NO_CLAUSE, OTHER_CLAUSE, clause_ranks, duplicate_trials
from cdsrisk.schemas.grades import DEFAULT
from cdsrisk.settings.quality import Quality

# Two symbols for one notch, such as `SD` and `D`, are one rating.
_NOT_CONTENT = ("source_file", "source_row", "flags", "doc_clause", "rating")
# The same spread in percent and in basis points differs in its last bits.
_DECIMALS = 9


def rival_hearings(audit: Audit, options: Quality) -> Iterator[Hearing]:
    """For any kind but quotes."""
    rows = np.flatnonzero(audit.kept)
    if audit.table.name == "entities":
        yield Hearing(audit, _conflicting_descriptions(audit.rows.take(rows)), rows)
        return
    if audit.table.name in ("matrices", "baskets"):
        yield Hearing(audit, Trial(declared("replaced", severity="info"), pd.Series(_files_behind(audit))))
    if audit.table.name == "baskets":
        yield Hearing(audit, _incomplete_baskets(audit))
    if audit.table.name == "positions":
        trades = audit.rows.take(rows)
        owners = pd.Series(row_codes(trades, ["entity", "book"])).groupby(row_codes(trades, ["position_id"]))
        files = pd.Series(audit.file[rows]).groupby(row_codes(trades, ["position_id"]))
        reused = (owners.transform("nunique") > 1) & (files.transform("nunique") > 1)
        yield Hearing(audit, Trial(declared("id_reused"), reused.astype(np.int8)), rows)
    key = row_codes(audit.rows, audit.table.key)[rows]
    contested = pd.Series(key).duplicated(keep=False).to_numpy()
    yield from duplicate_hearings(audit, rows[contested], key[contested], options)


def duplicate_hearings(audit: Audit, rows: Ints, key: Ints, options: Quality) -> Iterator[Hearing]:
    """For the rows that share their key. Those of one key come in the order of files and rows."""
    table = audit.table
    content = [name for name in table.names if name not in (*table.key, *_NOT_CONTENT)]
    given = [name for name in content if len(rows) and audit.rows[name].notna().any()]
    values = audit.rows[given].take(rows)
    rivals = pd.DataFrame(
        {"key": pd.factorize(key)[0], "file": audit.file[rows], "clause": NO_CLAUSE, "prevails": 0}
    )
    rivals["value"] = row_codes(values.assign(**values.select_dtypes("float").round(_DECIMALS)), given)
    if table.name == "quotes":
        currency, clause = (audit.rows[name].take(rows) for name in ("currency", "doc_clause"))
        rivals["clause"] = clause_ranks(currency, clause, options.clauses)
    if table.name == "ratings":
        # Issuers in a distressed exchange are rated D and rated again on one day. The default is the news.
        rivals["prevails"] = (audit.rows["notch"].take(rows) == DEFAULT).to_numpy().astype(np.int8)
    rivals["scope"] = pd.factorize(row_codes(rivals, ["key", "file", "clause"]))[0]
    for trial in duplicate_trials(rivals):
        if trial.check != OTHER_CLAUSE or table.name == "quotes":
            yield Hearing(audit, trial, rows)


def _files_behind(audit: Audit) -> Ints:
    """A matrix, or a basket, is one thing: cells or members from two files would make up a third."""
    whole = row_codes(audit.rows, ["basket_id"] if "basket_id" in audit.rows else [])
    file = pd.Series(audit.file)
    behind: Ints = (file.groupby(whole).transform("max") - file).to_numpy()
    return behind


def _incomplete_baskets(audit: Audit) -> Trial:
    """A basket less a member would be another basket. An unreadable row may belong to any in its file."""
    members = audit.rows
    member = pd.Series(row_codes(members, ["source_file", "basket_id", "entity"]))
    contents = pd.Series(row_codes(members, [name for name in audit.table.names if name != "source_row"]))
    faulty = pd.Series(~audit.kept) | (contents.groupby(member).transform("nunique") > 1)
    unreadable = {label for rows in audit.rejected.values() for label in rows["source_file"]}
    faulty |= members["source_file"].isin(unreadable)
    incomplete = faulty.groupby(row_codes(members, ["source_file", "basket_id"])).transform("any")
    return Trial(declared("incomplete_basket"), incomplete.astype(np.int8))


def _conflicting_descriptions(entities: pd.DataFrame) -> Trial:
    """An entity may have several rows, such as one for each alias. They add up, unless they disagree."""
    groups = entities.groupby(["source_file", "entity"])
    versions = np.max(
        [groups[name].transform("nunique") for name in ("sector", "region", "recovery")], axis=0
    )
    return Trial(CONFLICT, pd.Series((versions > 1).astype(np.int8)))
