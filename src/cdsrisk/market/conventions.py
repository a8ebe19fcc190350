"""Quoted spreads as par spreads.

A quoted spread only writes an upfront, on a flat curve of its own. The par spreads of the curve that meets
all of a name's upfronts mark each quoted contract at its own quote, and every measure then reads those.
"""

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Floats
from cdsrisk.market.grid import Grid
from cdsrisk.market.rates import curve_from, rates_by_currency
from cdsrisk.pricing.calendars import Calendar
from cdsrisk.pricing.conversion import par_spreads
from cdsrisk.pricing.dates import standard_maturities
from cdsrisk.settings import Settings


def as_par_spreads(
    grid: Grid, rolling: Bools, recovery: Floats, rates: pd.DataFrame, settings: Settings
) -> Floats:
    """Shaped as the grid's quotes. The flat pricer is itself the flat convention, so it keeps them."""
    if not len(grid.coupons) or settings.market.pricer == "flat":
        return grid.quotes
    several = (grid.first_row < len(grid.dates)).sum(axis=1) > 1
    curves = np.flatnonzero(rolling & several & ~np.isnan(grid.coupons).all(axis=(0, 2)))
    if not len(curves):
        return grid.quotes
    spreads, by_currency, currencies = grid.quotes.copy(), rates_by_currency(rates), grid.curves[curves, 1]
    standing = np.full((len(curves), len(grid.tenors)), np.nan)
    made, tenors = np.zeros(standing.shape, dtype=np.int64), grid.tenors.tolist()
    for row, date in enumerate(grid.dates):
        quotes = grid.quotes[row, curves]
        fresh = ~np.isnan(quotes)
        standing[made < row - settings.market.max_quote_age_days] = np.nan
        standing[fresh], made[fresh] = quotes[fresh], row
        # A quote that is carried stands as the par spread that it was on its own day.
        coupons, ends = grid.coupons[row, curves], standard_maturities(date, tenors)
        wanted = ~np.isnan(coupons).all(axis=1)
        for currency in set(currencies[wanted].tolist()):
            some = wanted & (currencies == currency)
            discount, rate = (
                curve_from(by_currency.get(currency), date, settings),
                recovery[row, curves[some]],
            )
            standing[some] = par_spreads(
                date, ends, standing[some], coupons[some], rate, discount, Calendar.of(currency)
            )
        spreads[row, curves] = np.where(fresh, standing, np.nan)
    return spreads
