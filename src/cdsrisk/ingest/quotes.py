"""From valid quotes to one flagged quote for each date, curve and tenor."""

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Floats, Ints
from cdsrisk.ingest.audit import Audit
from cdsrisk.ingest.bases import basis_changes, basis_shifts
from cdsrisk.ingest.cuts import cut_short
from cdsrisk.ingest.frames import day_of_week, relabel, text_column, weekday_numbers
from cdsrisk.ingest.rivals import set_aside_duplicates
from cdsrisk.quality.checks import Check, Trial, declared, row_codes
from cdsrisk.quality.duplicates import OTHER_CLAUSE, REPEAT, SUPERSEDED, far_coupons
from cdsrisk.quality.series import quotes_needed, series_trials
from cdsrisk.settings.quality import Quality

_WEEKEND = declared("weekend", severity="info")
_FORMER_NAME = declared("former_name", severity="info")
_NEW_BASIS = declared("new_basis", severity="warning")
_SERIES = ("entity", "currency", "seniority", "tenor")
# Day numbers of valid quotes fit in this many bits, with room to look a week either way.
_DAY_BITS = 16
_SATURDAY = 5
# A lost digit divides a spread by ten; the rest leaves room for a market move.
_LOST_DIGIT = 5


def reconcile_quotes(audit: Audit, named_since: Ints, options: Quality) -> Ints:
    """Set aside weekends and duplicates, then fill `flags` and `basis_shift`.

    `named_since` is the first day of the name that each row came under. Gives the rows that later quotes will
    be compared with: the last few of each series.
    """
    keys = (row_codes(audit.rows, _SERIES) << _DAY_BITS) + audit.days
    order, key = _by_series_and_date(keys, audit.kept)
    _set_aside_weekends(audit, order, key)
    rivals = _set_aside_rivals(audit, order, key, named_since, options)
    audit.kept &= audit.own
    if (earlier := audit.file < 0).any():
        order, key = _by_series_and_date(keys, audit.kept | earlier)
    elif not (kept := audit.kept[order]).all():
        order, key = order[kept], key[kept]

    first = np.diff(key >> _DAY_BITS, prepend=-1) != 0
    rows = audit.rows
    spread = rows["spread_bp"].to_numpy()[order]
    _refuse_lost_digits(audit, order, first, spread)
    crossed = (rows["bid_bp"].to_numpy() > rows["ask_bp"].to_numpy())[order]
    trials = list(series_trials(first, weekday_numbers(audit.days)[order], spread, crossed, options))
    audit.hear(trials, order)
    _measure_basis_shifts(audit, order, first, keys, rivals)
    rows["flags"] = _flags(audit, [*(trial.check for trial in trials), _NEW_BASIS])

    series, needed = np.cumsum(first), quotes_needed(options)
    latest: Ints = order[series != np.append(series, np.zeros(needed))[needed:]]
    return latest


def _by_series_and_date(keys: Ints, chosen: Bools) -> tuple[Ints, Ints]:
    """The chosen rows in that order, and their keys. Equal keys stay in the order of files and rows."""
    rows = np.flatnonzero(chosen)
    key = keys[rows]
    row_bits = len(chosen).bit_length()
    if int(key.max(initial=0)).bit_length() + row_bits > 63:
        order = np.argsort(key, kind="stable")
        return rows[order], key[order]
    # Sorting numbers that carry their row is several times as fast as a stable argsort.
    key <<= row_bits
    key |= rows
    key.sort()
    return key & ((1 << row_bits) - 1), key >> row_bits


def _set_aside_weekends(audit: Audit, order: Ints, key: Ints) -> None:
    on_weekend = (day_of_week(audit.days) >= _SATURDAY)[order]
    weekend = np.flatnonzero(on_weekend)
    nearby = _weekday_quotes_nearby(key, on_weekend, day_of_week(audit.days[order[weekend]]))
    audit.hear([Trial(_WEEKEND, pd.Series(nearby))], order[weekend])


def _set_aside_rivals(audit: Audit, order: Ints, key: Ints, named_since: Ints, options: Quality) -> Ints:
    """Gives the sound rows that yielded to another clause or file."""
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
    audit.hear([far], rows)
    since = pd.Series(np.where(far.values == 0, named_since[rows], 0))
    former = Trial(_FORMER_NAME, since.groupby(contract).transform("max") - since)
    audit.hear([former], rows)
    near = (far.values.to_numpy() == 0) & (former.values.to_numpy() == 0)
    failing = set_aside_duplicates(audit, rows[near], key[near], options)
    return np.sort(np.concatenate([failing[check] for check in (OTHER_CLAUSE, SUPERSEDED, REPEAT)]))


def _refuse_lost_digits(audit: Audit, order: Ints, first: Bools, spread: Floats) -> None:
    at_the_end = (audit.rows["open_end"].notna().to_numpy() & audit.own)[order] & ~first
    for place in np.flatnonzero(at_the_end):
        if spread[place] * _LOST_DIGIT < spread[place - 1]:
            evidence = (
                f"its last quote is {spread[place]:g} bp where the one before was {spread[place - 1]:g}"
            )
            raise cut_short(audit.rows["source_file"].iloc[order[place]], evidence)


def _measure_basis_shifts(audit: Audit, order: Ints, first: Bools, keys: Ints, rivals: Ints) -> None:
    places = basis_changes(audit.rows, order, first)
    places = places[audit.own[order[places]]]
    unknown = new = order[places]
    if len(new) and len(rivals):
        shifts = audit.rows["basis_shift"].to_numpy(copy=True)
        shifts[new] = basis_shifts(audit.rows, keys, new, order[places - 1], rivals)
        audit.rows["basis_shift"], unknown = shifts, new[np.isnan(shifts[new])]
    audit.record(_NEW_BASIS, unknown)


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
