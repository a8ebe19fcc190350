"""Which dates a run is for."""

import datetime as dt
from functools import lru_cache
from zoneinfo import ZoneInfo

import holidays
import numpy as np

from cdsrisk.arrays import Dates
from cdsrisk.errors import InputError, LateDataError
from cdsrisk.settings.operations import Schedule

# A country's national holidays leave out those that its regions set, and those that only its markets keep.
_CENTRES = {"AU": "NSW", "CA": "ON", "CH": "ZH", "GB": "ENG", "UK": "ENG"}
_EURO_AREA = ("AT", "BE", "DE", "ES", "FI", "FR", "GR", "IE", "IT", "LU", "NL", "PT")
_MARKETS = {"US": "XNYS", "JP": "XJPX", **dict.fromkeys(_EURO_AREA, "XECB")}


def as_date(day: np.datetime64) -> dt.date:
    return dt.date.fromisoformat(str(day))


def local_day(moment: dt.datetime, schedule: Schedule) -> np.datetime64:
    """A moment that names no time zone is in the schedule's."""
    local = moment.astimezone(ZoneInfo(schedule.timezone)) if moment.tzinfo else moment
    return np.datetime64(local.date(), "D")


def business_calendar(schedule: Schedule, around: np.datetime64) -> np.busdaycalendar:
    """Weekdays less the holidays from two years before the date to the year after it."""
    year = as_date(around).year
    years = range(year - 2, year + 2)
    closed = (
        [day for each in years for day in holidays_of(schedule.calendar, each)] if schedule.calendar else []
    )
    return np.busdaycalendar(holidays=np.array([*closed, *schedule.holidays], dtype="datetime64[D]"))


@lru_cache(maxsize=1024)
def holidays_of(code: str, year: int) -> tuple[dt.date, ...]:
    """An exchange's holidays; or a country's, with those on which its financial centre closes too."""
    if code in _exchanges():
        return tuple(holidays.financial_holidays(code, years=year))
    public = holidays.country_holidays(code, years=year)
    country = public.country
    if country in _CENTRES:
        public = holidays.country_holidays(country, subdiv=_CENTRES[country], years=year)
    market = holidays_of(_MARKETS[country], year) if country in _MARKETS else ()
    return tuple(sorted({*public, *market}))


@lru_cache(maxsize=1)
def _exchanges() -> frozenset[str]:
    return frozenset(holidays.list_supported_financial())


def business_date(slot: dt.datetime, schedule: Schedule) -> np.datetime64:
    """The date that a scheduled slot stands for, however late it is run."""
    day = local_day(slot, schedule)
    calendar = business_calendar(schedule, day)
    if schedule.lag_days == 0:
        return np.busday_offset(day, 0, roll="backward", busdaycal=calendar)
    return np.busday_offset(day, -schedule.lag_days, roll="forward", busdaycal=calendar)


def quoted_date(quoted: Dates, wanted: np.datetime64 | None) -> np.datetime64:
    """The wanted date, by default the last quoted. Another day's quotes never stand in for its own."""
    last: np.datetime64 = quoted[-1]
    if wanted is None:
        return last
    if wanted > last:
        raise LateDataError(
            f"There are no quotes for {wanted}: the last are for {last}. Add the day's file to the quotes "
            "folder. If the day is a holiday, name it in `schedule.calendar` or `schedule.holidays`."
        )
    if wanted not in quoted:
        after = np.searchsorted(quoted, wanted)
        nearest = " or ".join(str(day) for day in quoted[max(after - 1, 0) : after + 1])
        raise InputError(
            f"There are no quotes for {wanted}. Add them, or run a quoted date such as {nearest}."
        )
    return wanted


def quoted_range(quoted: Dates, start: np.datetime64, end: np.datetime64) -> Dates:
    dates = quoted[(quoted >= start) & (quoted <= end)]
    if not len(dates):
        raise InputError(
            f"There are no quotes from {start} to {end}. Choose dates between {quoted[0]} and {quoted[-1]}."
        )
    return dates


def weekdays_between(start: dt.date, end: dt.date) -> list[np.datetime64]:
    days = np.arange(np.datetime64(start), np.datetime64(end) + 1)
    return list(days[np.is_busday(days)])


def week_ends(dates: Dates) -> Dates:
    """The last of the sorted dates in each week."""
    fridays = np.busday_offset(dates, 0, roll="forward", weekmask="Fri")
    ends: Dates = dates[np.append(fridays[1:] != fridays[:-1], True)]
    return ends
