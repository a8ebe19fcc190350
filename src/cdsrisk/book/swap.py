"""What swaps on one name and on an index have in common: a running coupon against the loss on one curve."""

from dataclasses import replace

import numpy as np

from cdsrisk.arrays import Floats, Ints
from cdsrisk.book.instrument import Instrument, Scenarios
from cdsrisk.market.history import BASIS_POINT
from cdsrisk.pricing.calendars import Calendar
from cdsrisk.pricing.dates import COUPON_YEAR, days_accrued, days_between

_SAME_TERM = 0.01
"""In years. The flat pricer counts a tenor in whole years, and a position in days."""


def extrapolated_share(years: Floats, shortest: Floats | float, longest: Floats | float) -> Floats:
    """How far each life lies from the nearest end of its curve, where it is outside the quoted ones."""
    nearest = np.clip(years, shortest, longest)
    outside = 1 - np.minimum(years, nearest) / np.maximum(years, nearest)
    return np.where(abs(years - nearest) > _SAME_TERM, outside, 0.0)


def swap_figures(swaps: Instrument, outstanding: Floats | float = 1.0) -> dict[str, Floats]:
    """Premium is paid on the `outstanding` share of each notional, and the annuity is that share's."""
    held, protection = swaps.held, _unit_value(swaps, coupon=0.0)
    annuity = protection - _unit_value(swaps, coupon=1.0)
    par_spread, rpv01 = np.full((2, len(held)), np.nan)
    return {
        "par_spread_bp": np.divide(protection, annuity, out=par_spread, where=annuity > 0) / BASIS_POINT,
        "accrued": 0.0 - held.notional * outstanding * held.coupon * _days_accrued(swaps) / COUPON_YEAR,
        "rpv01": np.divide(annuity, outstanding, out=rpv01, where=np.greater(outstanding, 0)),
    }


def _days_accrued(swaps: Instrument) -> Ints:
    """From the last coupon, or from a later start that the contract was traded forward for."""
    book, held = swaps.book, swaps.held
    days = np.zeros(len(held), dtype=np.int64)
    for currency in book.discounts if book.market.pricer == "isda" else ():
        own = held.currency == currency
        days[own] = days_accrued(book.as_of, held.maturity[own], Calendar.of(currency))
    step_in = np.busday_offset(held.trade_date + 1, 0, roll="forward")
    forward = (held.effective > book.as_of + 1) | (held.effective > step_in)
    days[forward] = np.clip(days_between(held.effective[forward], book.as_of + 1), 0, days[forward])
    return days


def _unit_value(swaps: Instrument, coupon: float) -> Floats:
    """The value of each position if it bought a notional of 1 at this coupon."""
    book, ones = swaps.book, np.ones(len(swaps.book.positions))
    unit = replace(book, positions=replace(book.positions, notional=ones, coupon=coupon * ones))
    values, adjusted = np.zeros((len(ones), 1)), np.zeros((len(ones), 1), dtype=bool)
    today = Scenarios(np.array(book.spreads[:, :, None], order="C"), book.recovery)
    type(swaps)(unit, swaps.rows).value(today, values, adjusted)
    own: Floats = values[swaps.rows, 0]
    return own
