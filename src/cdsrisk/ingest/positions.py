"""From rows of positions to the book: ids for those that have none, the checks, and the snapshots."""

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Ints
from cdsrisk.errors import InputError
from cdsrisk.ingest.audit import Audit
from cdsrisk.ingest.frames import as_declared
from cdsrisk.ingest.rivals import REPLACED, settle_keys
from cdsrisk.ingest.snapshots import Snapshots, date_snapshots, join_desks
from cdsrisk.ingest.validity import check_validity
from cdsrisk.quality.checks import Trial, declared, row_codes
from cdsrisk.quality.user_suites import UserSuite
from cdsrisk.schemas.inputs import POSITIONS
from cdsrisk.settings.quality import Quality
from cdsrisk.store.hashing import row_hashes

# All but what can change while a trade lives: its notional, its price, its close, and where it is listed.
_TERMS = (
    *(
        "entity",
        "side",
        "coupon_bp",
        "maturity",
        "trade_date",
        "book",
        "currency",
        "seniority",
        "counterparty",
    ),
    *("effective_date", "option_type", "strike", "expiry", "attachment", "detachment"),
)


def screen_positions(
    audit: Audit, indices: pd.DataFrame, today: np.datetime64, suite: UserSuite | None, options: Quality
) -> tuple[pd.DataFrame, Snapshots]:
    _fill_index_terms(audit.rows, indices)
    made = _make_ids(audit.rows)
    snapshots, replaced = join_desks(audit, date_snapshots(audit, made), made)
    audit.record(REPLACED, replaced)
    check_validity(audit, today, suite)
    given = np.flatnonzero(audit.kept & ~made)
    audit.hear([_reused_ids(audit, given)], given)
    settle_keys(audit, np.flatnonzero(audit.kept & ~made), options)
    ledger = np.flatnonzero(audit.kept & audit.rows["as_of"].isna().to_numpy())
    audit.hear([_possible_copies(audit, ledger[made[ledger]])], ledger[made[ledger]])

    rows = audit.rows[POSITIONS.names].assign(made=made)
    book = pd.concat([rows.take(ledger), snapshots.whole_books(rows, audit.kept)], ignore_index=True)
    book = _with_lots_numbered(book)
    _require_one_place(book)
    return as_declared(POSITIONS, book.drop(columns="made")), snapshots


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


def _with_lots_numbered(book: pd.DataFrame) -> pd.DataFrame:
    """Rows without ids may have the same terms, and all count. The largest keeps the plain id."""
    lots = book[book["made"]].sort_values(
        ["notional", "upfront_points", "close_date", "source_file"], ascending=False
    )
    number = lots.groupby(row_codes(lots, POSITIONS.key)).cumcount() + 1
    later = number[number > 1]
    ids = book["position_id"].astype("str")
    ids[later.index] += " #" + later.astype("str")
    return book.assign(position_id=ids)


def _reused_ids(audit: Audit, rows: Ints) -> Trial:
    trades = audit.rows.take(rows)
    key = row_codes(trades, POSITIONS.key)
    owners = pd.Series(row_codes(trades, ["entity", "book"])).groupby(key).transform("nunique")
    files = pd.Series(audit.file[rows]).groupby(key).transform("nunique")
    return Trial(declared("id_reused"), (owners > 1) & (files > 1))


def _possible_copies(audit: Audit, rows: Ints) -> Trial:
    files = pd.Series(audit.file[rows]).groupby(row_codes(audit.rows.take(rows), ["position_id"]))
    return Trial(declared("possible_copy", severity="warning"), files.transform("nunique") > 1)


def _require_one_place(book: pd.DataFrame) -> None:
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
