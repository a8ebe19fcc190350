"""The quotes that stand on a date."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cdsrisk.arrays import Bools, Dates, Floats, Ints, Labels
from cdsrisk.market.history import History
from cdsrisk.market.rolls import own_ratios, roll_ratios, roll_rows
from cdsrisk.pricing.dates import add_tenors, standard_maturities, years_between
from cdsrisk.settings import Settings

_AGES = 100_000
"""Weekdays back to a quote that was never made."""


@dataclass(frozen=True, eq=False)
class Quotes:
    """Some curves' latest quotes. Tables are shaped (curve, tenor)."""

    tenors: tuple[str, ...]
    """Those that any curve of the history has been quoted at by the date."""
    tenor_columns: Ints
    """Their places in the history."""
    maturities: Dates
    nodes: Floats
    """Years to each maturity, as the pricer counts them."""
    spreads: Floats
    """Par spreads to the maturities; NaN unless the status is `ok`."""
    status: Labels
    """`ok`, `no_quotes` so far, `no_recent_quote`, `expired_tenor` or `same_maturity` as a longer tenor."""
    age: Ints
    """Weekdays since the last quote."""
    stale: Bools
    """The quote was flagged as stale, or is carried from an earlier day."""
    recovery: Floats
    last_quoted: Dates
    """By curve: the day of its latest quote."""


def quoted_so_far(history: History, as_of: np.datetime64) -> Bools:
    """Shaped (curve, tenor) as the history is: there has been a quote by the date."""
    return history.first_row <= min(history.row(as_of), len(history.dates) - 1)


def quoted_days_before(history: History, date: np.datetime64) -> Iterator[np.datetime64]:
    """Latest first."""
    for row in range(min(history.row(date - 1), len(history.dates) - 1), -1, -1):
        if not np.isnan(history.spreads[row]).all():
            yield history.dates[row]


def latest_quotes(
    history: History, as_of: np.datetime64, curves: Ints, settings: Settings, *, last_marks: bool = False
) -> Quotes:
    """With `last_marks`, a curve whose quotes are all too old stays as it last stood."""
    seen = quoted_so_far(history, as_of)
    columns = np.flatnonzero(seen.any(axis=0))
    tenors = tuple(history.tenors[column] for column in columns)
    today, oldest, listed = history.row(as_of), settings.market.max_quote_age_days, seen[curves]
    last = min(today, len(history.dates) - 1)
    spreads, rows = history.last_quotes(today, curves)
    latest = np.where(listed, rows, -_AGES).max(axis=1, initial=-_AGES)
    # Tenors age against their curve's latest quote, so that no day without a quote changes its shape.
    recent = listed & (rows >= latest[:, None] - oldest)
    standing = recent & (latest >= today - oldest)[:, None]
    lapsed = recent & ~standing & last_marks
    spreads[~(standing | lapsed)] = np.nan
    _carry_over_rolls(history, as_of, curves, spreads, rows, lapsed)
    stale = lapsed | standing & ((rows < today) | history.stale[max(last, 0), curves])
    spreads, stale, age = spreads[:, columns], stale[:, columns], today - rows[:, columns]
    status = np.array(["no_quotes", "ok"], dtype=object)[listed[:, columns].astype(np.int64)]
    status[listed[:, columns] & np.isnan(spreads)] = "no_recent_quote"

    if settings.market.pricer == "flat":
        maturities, nodes = add_tenors(as_of, tenors), history.tenor_years[columns]
    else:
        maturities = standard_maturities(as_of, tenors)
        nodes = years_between(as_of, maturities)
    _drop_unusable(nodes, spreads, status)
    recovery = history.recovery[max(last, 0), curves]
    last_quoted = np.busday_offset(history.dates[0], latest)
    return Quotes(tenors, columns, maturities, nodes, spreads, status, age, stale, recovery, last_quoted)


def _carry_over_rolls(
    history: History, as_of: np.datetime64, curves: Ints, spreads: Floats, rows: Ints, lapsed: Bools
) -> None:
    """A quote from before the last roll is for an earlier maturity, so its curve is read at today's."""
    old = ~np.isnan(spreads) & (rows < roll_rows(history, as_of)) & history.rolling[curves, None]
    quoted = spreads.copy()
    for row in np.unique(rows[old]).tolist():
        for cells in (old & (rows == row) & lapsed, old & (rows == row) & ~lapsed):
            if not len(some := np.flatnonzero(cells.any(axis=1))):
                continue
            if lapsed[cells].any():
                ratios = own_ratios(history, history.date(row), as_of, quoted[some])
            else:
                ratios = np.nan_to_num(roll_ratios(history, row, as_of, curves[some]), nan=1.0)
            spreads[cells] *= ratios[cells[some]]


def _drop_unusable(nodes: Floats, spreads: Floats, status: Labels) -> None:
    """Standard maturities are quarterly, so a short tenor may be over, and two tenors may be one contract."""
    for tenor in np.flatnonzero((nodes <= 0) | (nodes == np.append(nodes[1:], np.inf))):
        dropped = ~np.isnan(spreads[:, tenor])
        if nodes[tenor] > 0:
            longer = spreads[:, tenor + 1 :][:, nodes[tenor + 1 :] == nodes[tenor]]
            dropped &= ~np.isnan(longer).all(axis=1)
        spreads[dropped, tenor] = np.nan
        status[dropped, tenor] = "same_maturity" if nodes[tenor] > 0 else "expired_tenor"
