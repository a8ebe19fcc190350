"""Which dates a run is for."""

import datetime as dt
from zoneinfo import ZoneInfo

import holidays
import numpy as np

from cdsrisk.arrays import Dates
from cdsrisk.errors import InputError, LateDataError
from cdsrisk.settings.operations import Schedule


def as_date(day: np.datetime64) -> dt.date:
    return dt.date.fromisoformat(str(day))


def local_day(moment: dt.datetime, schedule: Schedule) -> np.datetime64:
    return np.datetime64(moment.astimezone(ZoneInfo(schedule.timezone)).date(), "D")


def business_calendar(schedule: Schedule, around: np.datetime64) -> np.busdaycalendar:
    """Weekdays less the holidays of the two years before the date and of its own."""
    closed = list(schedule.holidays)
    if schedule.calendar:
        year = as_date(around).year
        is_market = schedule.calendar in holidays.list_supported_financial()
        lookup = holidays.financial_holidays if is_market else holidays.country_holidays
        closed.extend(lookup(schedule.calendar, years=range(year - 2, year + 1)))
    return np.busdaycalendar(holidays=np.array(closed, dtype="datetime64[D]"))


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


def week_ends(dates: Dates) -> Dates:
    """The last of the sorted dates in each week."""
    fridays = np.busday_offset(dates, 0, roll="forward", weekmask="Fri")
    ends: Dates = dates[np.append(fridays[1:] != fridays[:-1], True)]
    return ends
