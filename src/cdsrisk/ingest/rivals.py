"""Rows that share a key, and things that several files give."""

import numpy as np
import pandas as pd

from cdsrisk.arrays import Ints
from cdsrisk.ingest.audit import Audit
from cdsrisk.quality.checks import Check, Trial, declared, row_codes
from cdsrisk.quality.duplicates import CONFLICT, NO_CLAUSE, OTHER_CLAUSE, clause_ranks, duplicate_trials
from cdsrisk.schemas.grades import DEFAULT
from cdsrisk.settings.quality import Quality

# Two symbols for one notch, such as `SD` and `D`, are one rating.
_NOT_CONTENT = ("quote_type", "source_file", "source_row", "flags", "doc_clause", "rating")
# The same spread in percent and in basis points differs in its last bits.
_DECIMALS = 9
_MADE_OF_MEMBERS = {"baskets": ("basket_id", "incomplete_basket"), "indices": ("index", "incomplete_index")}

REPLACED = declared("replaced", severity="info")


def settle_rivals(audit: Audit, options: Quality) -> None:
    """For any kind but quotes and positions."""
    kind, rows = audit.table.name, np.flatnonzero(audit.kept)
    if kind == "entities":
        audit.hear([_conflicting_descriptions(audit.rows.take(rows))], rows)
        return
    if kind == "matrices":
        audit.hear([_files_behind(audit, [])])
    if kind in _MADE_OF_MEMBERS:
        whole, check = _MADE_OF_MEMBERS[kind]
        audit.hear([_files_behind(audit, [whole]), _incomplete(audit, whole, declared(check))])
    settle_keys(audit, np.flatnonzero(audit.kept), options)


def settle_keys(audit: Audit, rows: Ints, options: Quality) -> None:
    key = row_codes(audit.rows, audit.table.key)[rows]
    contested = pd.Series(key).duplicated(keep=False).to_numpy()
    set_aside_duplicates(audit, rows[contested], key[contested], options)


def set_aside_duplicates(audit: Audit, rows: Ints, key: Ints, options: Quality) -> dict[Check, Ints]:
    """For rows that share their key, in the order of files and rows. Gives each check's failing rows."""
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
    failing = {trial.check: rows[trial.failing] for trial in duplicate_trials(rivals)}
    for check, found in failing.items():
        if check != OTHER_CLAUSE or table.name == "quotes":
            audit.record(check, found)
    return failing


def _files_behind(audit: Audit, whole: list[str]) -> Trial:
    """A matrix, a basket or an index is one thing: cells or members of two files would make a third."""
    file = pd.Series(audit.file)
    return Trial(REPLACED, file.groupby(row_codes(audit.rows, whole)).transform("max") - file)


def _incomplete(audit: Audit, whole: str, check: Check) -> Trial:
    """A basket or index less a member is another. An unreadable row may belong to any in its file."""
    members = audit.rows
    member = pd.Series(row_codes(members, ["source_file", whole, "entity"]))
    contents = pd.Series(row_codes(members, [name for name in audit.table.names if name != "source_row"]))
    faulty = pd.Series(~audit.kept) | (contents.groupby(member).transform("nunique") > 1)
    unreadable = [
        each.file.label for each in audit.deliveries if each.facts["unreadable"] or each.facts["blank"]
    ]
    faulty |= members["source_file"].isin(unreadable)
    incomplete = faulty.groupby(row_codes(members, ["source_file", whole])).transform("any")
    return Trial(check, incomplete)


def _conflicting_descriptions(entities: pd.DataFrame) -> Trial:
    """An entity may have several rows, such as one for each alias. They add up, unless they disagree."""
    groups = entities.groupby(["source_file", "entity"])
    versions = np.max(
        [groups[name].transform("nunique") for name in ("sector", "region", "recovery", "capital_bucket")],
        axis=0,
    )
    return Trial(CONFLICT, pd.Series((versions > 1).astype(np.int8)))
