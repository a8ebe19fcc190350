"""What positions have earned and been paid, apart from their clean value."""

from dataclasses import dataclass

import numpy as np

from cdsrisk.arrays import Floats
from cdsrisk.book.listing import Listing
from cdsrisk.pricing.dates import COUPON_YEAR, days_between

_ORIGIN = np.datetime64("2000-01-01")


@dataclass(frozen=True, eq=False)
class Earned:
    """By position, as known on a date, and positive for a gain to the holder.

    The first three run from any fixed day, so only their change between two dates has a meaning.
    """

    premium: Floats
    """Accrued through the date, paid or not."""
    protection: Floats | float = 0.0
    """What other entities' credit events have paid, once that has left the clean value."""
    exercise: Floats | float = 0.0
    """What an option was worth when it expired."""
    outstanding: Floats | float = 1.0
    """The share of the notional that an upfront is paid on, such as an index's factor."""


def running_premium(held: Listing, date: np.datetime64) -> Floats:
    """On the whole notional, from any forward start through the date, the maturity or the event."""
    last = np.fmin(np.minimum(held.maturity, date), held.event_date)
    days = days_between(_ORIGIN, np.fmax(last, held.effective - 1))
    return -held.notional * held.coupon * days / COUPON_YEAR
