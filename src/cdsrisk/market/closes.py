"""Weekdays and holidays. The close before a holiday stands over it."""

from functools import lru_cache

import numpy as np

from cdsrisk.arrays import Bools, Dates
from cdsrisk.market.calendar import holidays_of
from cdsrisk.market.history import History
from cdsrisk.settings import Settings

LONGEST_CLOSURE = 10
"""Weekdays to look back for the close that stands over a run of holidays."""


def weekdays(history: History, first: int, last: int) -> Dates:
    """The dates of a range of rows, which may reach outside the history."""
    return np.busday_offset(history.dates[0], np.arange(first, last + 1))


def is_holiday(dates: Dates, settings: Settings) -> Bools:
    """By the calendar alone, so that one name's gaps never depend on which other names are quoted."""
    codes = (*settings.var.holidays, *filter(None, [settings.schedule.calendar]))
    years = range(dates[0].item().year, dates[-1].item().year + 1)
    return ~np.is_busday(dates, busdaycal=_calendar(codes, settings.schedule.holidays, years))


@lru_cache(maxsize=256)
def _calendar(codes: tuple[str, ...], extra: tuple[object, ...], years: range) -> np.busdaycalendar:
    days = [day for code in codes for year in years for day in holidays_of(code, year)]
    return np.busdaycalendar(holidays=np.array([*days, *extra], dtype="datetime64[D]"))
