"""Quoted spreads as par spreads.

A quoted spread only writes an upfront, on a flat curve of its own. The par spreads of the curve that meets
all of a name's upfronts mark each quoted contract at its own quote, and every measure then reads those.
"""

import hashlib
from collections.abc import Callable, Mapping
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cdsrisk.arrays import Bools, Dates, Floats, Ints
from cdsrisk.market.grid import Grid
from cdsrisk.market.rates import Rates, curve_from, rates_by_currency
from cdsrisk.pricing.calendars import Calendar
from cdsrisk.pricing.conversion import par_spreads
from cdsrisk.pricing.dates import standard_maturities
from cdsrisk.settings import Settings

Memo = Callable[[str, Callable[[], Floats]], Floats]
"""Gives what a function returned before under the same key, or else calls it."""


class _Month(NamedTuple):
    """The curves that are quoted in a month, or whose quotes stand as it begins."""

    dates: Dates
    tenors: NDArray[np.str_]
    currencies: NDArray[np.str_]
    quotes: Floats
    coupons: Floats
    recovery: Floats
    standing: Floats
    made: Ints
    """The row of each standing spread, counted from the month's first."""


def as_par_spreads(
    grid: Grid,
    rolling: Bools,
    recovery: Floats,
    rates: pd.DataFrame,
    settings: Settings,
    memo: Memo | None = None,
) -> Floats:
    """Shaped as the grid's quotes. The flat pricer is itself the flat convention, so it keeps them."""
    if not len(grid.coupons) or settings.market.pricer == "flat":
        return grid.quotes
    several = (grid.first_row < len(grid.dates)).sum(axis=1) > 1
    converted = rolling & several & ~np.isnan(grid.coupons).all(axis=(0, 2))
    if not converted.any():
        return grid.quotes
    spreads, by_currency = grid.quotes.copy(), rates_by_currency(rates)
    standing, made = np.full(grid.first_row.shape, np.nan), np.zeros(grid.first_row.shape, dtype=np.int64)
    rate_hashes = pd.util.hash_pandas_object(rates.drop(columns=["source_file", "source_row"]), index=False)
    starts = np.unique(grid.dates.astype("datetime64[M]"), return_index=True)[1]
    for start, stop in pairwise([*starts, len(grid.dates)]):
        fresh = ~np.isnan(grid.quotes[start:stop])
        curves = np.flatnonzero(converted & (fresh.any(axis=0) | ~np.isnan(standing)).any(axis=1))
        month = _Month(
            grid.dates[start:stop],
            grid.tenors,
            np.array(grid.curves[curves, 1].tolist(), dtype=str),
            quotes=grid.quotes[start:stop].take(curves, axis=1),
            coupons=grid.coupons[start:stop].take(curves, axis=1),
            recovery=recovery[start:stop].take(curves, axis=1),
            standing=standing[curves],
            made=np.where(np.isnan(standing[curves]), 0, made[curves] - start),
        )
        convert = partial(_convert, month, by_currency, settings)
        known_rates = rate_hashes.to_numpy()[rates["date"] <= month.dates[-1]].sum()
        result = memo(_key(month, f"{known_rates} {settings.market}"), convert) if memo else convert()
        spreads[start:stop, curves], standing[curves] = result[:-1], result[-1]
        made = np.where(fresh.any(axis=0), stop - 1 - fresh[::-1].argmax(axis=0), made)
    return spreads


def _convert(month: _Month, rates: Mapping[str, Rates], settings: Settings) -> Floats:
    """A row of par spreads for each date, and then one of those that stand at the end."""
    standing, made, spreads = month.standing.copy(), month.made.copy(), []
    for row, date in enumerate(month.dates):
        quotes, coupons = month.quotes[row], month.coupons[row]
        fresh = ~np.isnan(quotes)
        standing[made < row - settings.market.max_quote_age_days] = np.nan
        standing[fresh], made[fresh] = quotes[fresh], row
        # A quote that is carried stands as the par spread that it was on its own day.
        ends, wanted = standard_maturities(date, month.tenors.tolist()), ~np.isnan(coupons).all(axis=1)
        for currency in set(month.currencies[wanted].tolist()):
            some = wanted & (month.currencies == currency)
            discount, recovery = curve_from(rates.get(currency), date, settings), month.recovery[row, some]
            standing[some] = par_spreads(
                date, ends, standing[some], coupons[some], recovery, discount, Calendar.of(currency)
            )
        spreads.append(np.where(fresh, standing, np.nan))
    return np.stack([*spreads, standing])


def _key(month: _Month, context: str) -> str:
    digest = hashlib.sha256(context.encode())
    for array in month:
        digest.update(array.tobytes())
    return f"par-{digest.hexdigest()[:32]}"
