"""The quotes that stand on a date."""

from dataclasses import dataclass

import numpy as np

from cdsrisk.arrays import Bools, Dates, Floats, Ints, Labels
from cdsrisk.market.history import History
from cdsrisk.pricing.dates import add_tenors, standard_maturities, years_between
from cdsrisk.settings import Settings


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
    """NaN unless the status is `ok`."""
    status: Labels
    """`ok`, `no_quotes` so far, `no_recent_quote`, `expired_tenor` or `same_maturity` as a longer tenor."""
    age: Ints
    """Weekdays since the quote."""
    stale: Bools
    """The quote was flagged as stale, or is carried from an earlier day."""
    recovery: Floats


def quoted_so_far(history: History, as_of: np.datetime64) -> Bools:
    """Shaped (curve, tenor) as the history is: there has been a quote by the date."""
    return history.first_row <= min(history.row(as_of), len(history.dates) - 1)


def latest_quotes(history: History, as_of: np.datetime64, curves: Ints, settings: Settings) -> Quotes:
    seen = quoted_so_far(history, as_of)
    columns = np.flatnonzero(seen.any(axis=0))
    tenors = tuple(history.tenors[column] for column in columns)
    listed = seen[curves][:, columns]
    spreads, stale = np.full(listed.shape, np.nan), np.zeros(listed.shape, dtype=bool)
    age = np.zeros(listed.shape, dtype=np.int64)

    today = history.row(as_of)
    last = min(today, len(history.dates) - 1)
    curve, tenor = np.nonzero(listed)
    for row in range(last, max(today - settings.market.max_quote_age_days, 0) - 1, -1):
        cell = (row, curves[curve], columns[tenor])
        found = ~np.isnan(history.spreads[cell])
        spreads[curve, tenor], age[curve, tenor] = history.spreads[cell], today - row
        stale[curve, tenor] = found & (history.stale[cell] | (row < today))
        curve, tenor = curve[~found], tenor[~found]
        if not len(curve):
            break
    status = np.array(["no_quotes", "ok"], dtype=object)[listed.astype(np.int64)]
    status[listed & np.isnan(spreads)] = "no_recent_quote"

    if settings.market.pricer == "flat":
        maturities, nodes = add_tenors(as_of, tenors), history.tenor_years[columns]
    else:
        maturities = standard_maturities(as_of, tenors)
        nodes = years_between(as_of, maturities)
    _drop_unusable(nodes, spreads, status)
    recovery = history.recovery[max(last, 0), curves]
    return Quotes(tenors, columns, maturities, nodes, spreads, status, age, stale, recovery)


def _drop_unusable(nodes: Floats, spreads: Floats, status: Labels) -> None:
    """Standard maturities are quarterly, so a short tenor may be over, and two tenors may be one contract."""
    for tenor in np.flatnonzero((nodes <= 0) | (nodes == np.append(nodes[1:], np.inf))):
        dropped = ~np.isnan(spreads[:, tenor])
        if nodes[tenor] > 0:
            longer = spreads[:, tenor + 1 :][:, nodes[tenor + 1 :] == nodes[tenor]]
            dropped &= ~np.isnan(longer).all(axis=1)
        spreads[dropped, tenor] = np.nan
        status[dropped, tenor] = "same_maturity" if nodes[tenor] > 0 else "expired_tenor"
