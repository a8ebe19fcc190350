"""From valid quotes to one flagged quote for each date, curve and tenor."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Ints
from cdsrisk.ingest.audit import Audit, Hearing, hear
from cdsrisk.ingest.frames import day_of_week, relabel, text_column, weekday_numbers
from cdsrisk.ingest.rivals import duplicate_hearings
from cdsrisk.quality.checks import Check, Judge, Trial, declared, row_codes
from cdsrisk.quality.duplicates import far_coupons
from cdsrisk.quality.series import series_trials
from cdsrisk.settings.quality import Quality

_WEEKEND = declared("weekend", severity="info")
_SERIES = ("entity", "currency", "seniority", "tenor")
# Day numbers of valid quotes fit in this many bits, with room to look a week either way.
_DAY_BITS = 16
_SATURDAY = 5


def reconcile_quotes(audit: Audit, options: Quality, judge: Judge) -> None:
    """Set aside weekends and duplicates, then fill the `flags` column."""
    order, key = _by_series_and_date(audit)
    hear(_redundancy_hearings(audit, order, key, options), judge)
    if not (kept := audit.kept[order]).all():
        order, key = order[kept], key[kept]

    first = np.diff(key >> _DAY_BITS, prepend=-1) != 0
    rows = audit.rows
    crossed = (rows["bid_bp"].to_numpy() > rows["ask_bp"].to_numpy())[order]
    weekday = weekday_numbers(audit.days)[order]
    trials = list(series_trials(first, weekday, rows["spread_bp"].to_numpy()[order], crossed, options))
    hear((Hearing(audit, trial, order) for trial in trials), judge)
    rows["flags"] = _flags(audit, [trial.check for trial in trials])


def _by_series_and_date(audit: Audit) -> tuple[Ints, Ints]:
    """The kept rows in that order, and their keys. Equal keys stay in the order of files and rows."""
    rows = np.flatnonzero(audit.kept)
    key = row_codes(audit.rows, _SERIES)
    key <<= _DAY_BITS
    key += audit.days
    key = key[rows]
    row_bits = len(audit.kept).bit_length()
    if int(key.max(initial=0)).bit_length() + row_bits > 63:
        order = np.argsort(key, kind="stable")
        return rows[order], key[order]
    # Sorting numbers that carry their row is several times as fast as a stable argsort.
    key <<= row_bits
    key |= rows
    key.sort()
    return key & ((1 << row_bits) - 1), key >> row_bits


def _redundancy_hearings(audit: Audit, order: Ints, key: Ints, options: Quality) -> Iterator[Hearing]:
    on_weekend = (day_of_week(audit.days) >= _SATURDAY)[order]
    weekend = np.flatnonzero(on_weekend)
    nearby = _weekday_quotes_nearby(key, on_weekend, day_of_week(audit.days[order[weekend]]))
    yield Hearing(audit, Trial(_WEEKEND, pd.Series(nearby)), order[weekend])

    repeated = key[1:] == key[:-1]
    contested = np.zeros(len(key), dtype=bool)
    contested[1:] = repeated
    contested[:-1] |= repeated
    rows, key = order[contested], key[contested]
    rivals = (
        audit.rows[["doc_clause", "coupon_bp", "spread_bp"]].take(rows).assign(key=key, file=audit.file[rows])
    )
    contract = row_codes(rivals, ["key", "file", "doc_clause"])
    far = far_coupons(contract, rivals["coupon_bp"].to_numpy(), rivals["spread_bp"].to_numpy())
    yield Hearing(audit, far, rows)
    near = far.values.to_numpy() == 0
    yield from duplicate_hearings(audit, rows[near], key[near], options)


def _weekday_quotes_nearby(key: Ints, on_weekend: Bools, day: Ints) -> Ints:
    """For each weekend quote, its series' quotes from the Monday before to the Monday after.

    Weekly and monthly series have none. A weekend quote first counts on that second Monday, so no figure
    comes to depend on a later quote.
    """
    monday = key[on_weekend] - day
    weekdays = key[~on_weekend] if len(monday) else key[:0]
    return np.searchsorted(weekdays, monday + 7, side="right") - np.searchsorted(weekdays, monday)


def _flags(audit: Audit, checks: list[Check]) -> pd.Series:
    bits = np.zeros(len(audit.rows), dtype=np.int8)
    for bit, check in enumerate(checks):
        bits[audit.failing[check]] |= 1 << bit
    labels = [
        ",".join(check.name for bit, check in enumerate(checks) if combination >> bit & 1)
        for combination in range(int(bits.max(initial=0)) + 1)
    ]
    return relabel(text_column(bits, labels))
