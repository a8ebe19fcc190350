"""Each position's sensitivity to the zero rate at each of a few tenors."""

from dataclasses import replace

import numpy as np

from cdsrisk.arrays import Floats
from cdsrisk.book.holdings import Book
from cdsrisk.market.discounting import RATE_YEARS
from cdsrisk.market.history import BASIS_POINT
from cdsrisk.pricing.discount import DiscountCurve


def ir01_by_tenor(book: Book) -> Floats:
    """Shaped (position, rate tenor): the change in value when that zero rate rises by 1 bp and quotes stay.

    The rise fades linearly to the tenors on either side, so the parts add up to a parallel one.
    """
    held, today = book.positions, book.spreads[:, :, None]
    ir01 = np.zeros((len(held), len(RATE_YEARS)))
    if held.priced.any():
        # A contract also rests on the quote after its maturity.
        longest = max(held.years[held.priced].max(), book.nodes[book.needed.any(axis=0)].max(initial=0))
        for tenor in range(min(int(np.searchsorted(RATE_YEARS, longest)) + 1, len(RATE_YEARS))):
            discounts = {code: _raised(curve, tenor) for code, curve in book.discounts.items()}
            ir01[:, tenor] = replace(book, discounts=discounts).pnl(today).pnl[:, 0]
    return ir01


def _raised(curve: DiscountCurve, tenor: int) -> DiscountCurve:
    years = np.union1d(curve.times[1:], [*RATE_YEARS, 2 * RATE_YEARS[-1]])
    rise = np.interp(years, RATE_YEARS, np.arange(len(RATE_YEARS)) == tenor)
    return DiscountCurve.from_zero_rates(years, curve.zero_rate(years) + BASIS_POINT * rise)
