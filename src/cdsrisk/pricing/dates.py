"""The dates of a standard CDS: maturities, coupons, accrual and settlement."""

import datetime
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from cdsrisk.arrays import Dates, Floats, Ints
from cdsrisk.errors import ModelError
from cdsrisk.pricing.calendars import WEEKENDS, Calendar
from cdsrisk.pricing.checks import common_shape
from cdsrisk.schemas.tenors import tenor_parts, tenor_years

Day: TypeAlias = np.datetime64 | datetime.date | str

CURVE_YEAR = 365.0
"""Days in a year of discounting and of hazard: Act/365F."""
COUPON_YEAR = 360.0
"""Days in a year of premium: Act/360."""

_FIRST_SEMIANNUAL_ROLL = np.datetime64("2015-12-20")
_TO_THE_20TH = np.timedelta64(19, "D")


def as_dates(given: ArrayLike | Day, name: str) -> Dates:
    """Whole days, from ISO text, `datetime.date` or `numpy.datetime64`."""
    values = np.asarray(given)
    try:
        dates = values.astype("datetime64[D]")
    except (TypeError, ValueError) as error:
        raise ModelError(f"{name} must be dates such as 2024-06-20: {error}.") from None
    if values.size and (values.dtype.kind in "biuf" or np.isnat(dates).any()):
        raise ModelError(f"{name} must be dates such as 2024-06-20, not numbers or missing values.")
    return dates


def as_day(given: Day, name: str) -> np.datetime64:
    if isinstance(given, np.datetime64) and given.dtype == "datetime64[D]" and not np.isnat(given):
        return given
    dates = as_dates(given, name)
    if dates.ndim:
        raise ModelError(f"{name} must be one date. Make a call for each date.")
    day: np.datetime64 = dates.ravel()[0]
    return day


def days_between(start: np.datetime64 | Dates, end: np.datetime64 | Dates) -> Ints:
    return np.asarray(end - start).astype(np.int64)


def years_between(start: np.datetime64 | Dates, end: np.datetime64 | Dates) -> Floats:
    return days_between(start, end) / CURVE_YEAR


def add_months(date: np.datetime64, months: Ints) -> Dates:
    """The same day of another month, or that month's last day if it is too short."""
    month = date.astype("datetime64[M]")
    target = month + months
    same_day = target.astype("datetime64[D]") + (date - month.astype("datetime64[D]"))
    shifted: Dates = np.minimum(same_day, (target + 1).astype("datetime64[D]") - 1)
    return shifted


def add_tenors(date: np.datetime64, tenors: Sequence[str]) -> Dates:
    """The date plus each tenor by the calendar, with no roll and no adjustment."""
    parts = [_parts(tenor) for tenor in tenors]
    months = np.array([count * {"M": 1, "Y": 12}.get(unit, 0) for count, unit in parts], dtype=np.int64)
    days = np.array([count * {"D": 1, "W": 7}.get(unit, 0) for count, unit in parts], dtype=np.int64)
    return add_months(date, months) + days


def standard_maturities(trade_date: Day, tenors: Sequence[str]) -> Dates:
    """The unadjusted maturity of the on-the-run contract of each tenor, such as `6M` or `5Y`.

    Contracts roll each quarter before 2015-12-20, and on 20 March and 20 September since. A tenor that is
    no whole number of quarters is rounded up to one.
    """
    day = as_day(trade_date, "trade_date")
    if isinstance(tenors, str):
        raise ModelError(f"tenors must be a list, such as [{tenors!r}].")
    return _standard_maturities(day, tuple(tenors)).copy()


@lru_cache(maxsize=64)
def _standard_maturities(day: np.datetime64, tenors: tuple[str, ...]) -> Dates:
    roll = _last_quarter(day)
    if day >= _FIRST_SEMIANNUAL_ROLL and roll % 6 == 5:
        roll -= 3
    return _twentieth(roll + 3 + 3 * np.array([_quarters(tenor) for tenor in tenors], dtype=np.int64))


@lru_cache(maxsize=64)
def coupon_days(trade_date: np.datetime64, years: int, calendar: Calendar = WEEKENDS) -> Ints:
    """Days to each adjusted coupon date, from at least one in the past to at least one beyond `years`."""
    months = _last_quarter(trade_date) + np.arange(-3, 12 * years + 7, 3)
    return days_between(trade_date, calendar.known_on(trade_date).following(_twentieth(months)))


def years_to_cover(days: float) -> int:
    """A generous round figure, so that nearly all contracts of a date share one cached schedule."""
    return 40 * (1 + int(days // (40 * CURVE_YEAR)))


def settlement_days(trade_date: np.datetime64, calendar: Calendar = WEEKENDS) -> int:
    """Days to cash settlement, on the third business day after the trade."""
    return int(days_between(trade_date, calendar.after(trade_date, 3)))


def days_accrued(trade_date: Day, maturities: ArrayLike, calendar: Calendar = WEEKENDS) -> Ints:
    """Days of premium from the last coupon date to the step-in date, which is the day after the trade."""
    day = as_day(trade_date, "trade_date")
    return accrual_days(day, days_between(day, live_maturities(day, maturities)), calendar)


def accrual_days(trade_date: np.datetime64, maturity_days: Ints, calendar: Calendar = WEEKENDS) -> Ints:
    coupons = coupon_days(trade_date, years_to_cover(0), calendar)
    # The last period includes the maturity, so no period starts on that day.
    return 1 - coupons[coupons.searchsorted(np.minimum(1, maturity_days - 1), side="right") - 1]


def live_maturities(day: np.datetime64, maturities: ArrayLike) -> Dates:
    ends = as_dates(maturities, "maturities")
    if (ends <= day).any():
        raise ModelError(f"The maturity {ends.min()} is not after the trade date {day}. Leave it out.")
    return ends


def start_days(day: np.datetime64, effective_dates: ArrayLike, maturities: Dates) -> Ints:
    """Days to the first day of protection, which is the step-in date at the earliest."""
    starts = np.maximum(days_between(day, as_dates(effective_dates, "effective_dates")), 1)
    common_shape(effective_dates=starts, maturities=maturities)
    if ((starts > 1) & (starts >= days_between(day, maturities))).any():
        raise ModelError("Each effective date must be before its maturity.")
    return starts


def premium_schedule(trade_date: Day, maturity: Day, calendar: Calendar = WEEKENDS) -> tuple[Dates, Ints]:
    """The payment date of each coupon that a buyer on the trade date pays, and the days that it covers."""
    day, end = as_day(trade_date, "trade_date"), as_day(maturity, "maturity")
    start = day + 1 - days_accrued(day, end, calendar)
    coupons = day + coupon_days(day, years_to_cover(int(days_between(day, end))), calendar)
    regular = coupons[(coupons > start) & (coupons < end)]
    payments = np.append(regular, calendar.known_on(day).following(end))
    return payments, np.diff(np.hstack([start, regular, end + 1])).astype(np.int64)


def _parts(tenor: str) -> tuple[int, str]:
    try:
        return tenor_parts(tenor)
    except (TypeError, ValueError):
        raise ModelError(f"{tenor!r} is not a tenor such as 6M or 5Y.") from None


def _quarters(tenor: str) -> int:
    _parts(tenor)
    return math.ceil(4 * tenor_years(tenor))


def _last_quarter(date: np.datetime64) -> int:
    """The month, counted from January 1970, of the last quarterly 20th on or before the date."""
    month = int((date - _TO_THE_20TH).astype("datetime64[M]").astype(np.int64))
    return month - (month + 1) % 3


def _twentieth(months: Ints) -> Dates:
    dates: Dates = months.astype("datetime64[M]").astype("datetime64[D]") + _TO_THE_20TH
    return dates
