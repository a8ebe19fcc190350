"""Which quotes count as a day's close."""

from functools import lru_cache

import holidays
import numpy as np

from cdsrisk.arrays import Bools, Dates, Floats, Ints
from cdsrisk.market.history import History
from cdsrisk.market_risk.changes import carry_over_holidays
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
    days = [day for code in codes for year in years for day in _holidays(code, year)]
    return np.busdaycalendar(holidays=np.array([*days, *extra], dtype="datetime64[D]"))


@lru_cache(maxsize=1024)
def _holidays(code: str, year: int) -> tuple[object, ...]:
    is_market = code in holidays.list_supported_financial()
    return tuple((holidays.financial_holidays if is_market else holidays.country_holidays)(code, years=year))


def read_closes(
    history: History, first: int, last: int, curves: Ints, tenors: Ints, settings: Settings
) -> tuple[Floats, Bools]:
    """The closes of a range of rows, with days on the last axis, and which were quoted on their own day.

    `curves` and `tenors` are broadcast together.
    """
    start = first - LONGEST_CLOSURE
    known = history.spreads[max(start, 0) : max(last + 1, 0), curves, tenors]
    quotes = np.full((*known.shape[1:], last + 1 - start), np.nan)
    quotes[..., max(-start, 0) :][..., : len(known)] = np.moveaxis(known, 0, -1)
    closes = carry_over_holidays(quotes, is_holiday(weekdays(history, start, last), settings))
    return closes[..., LONGEST_CLOSURE:], ~np.isnan(quotes[..., LONGEST_CLOSURE:])
