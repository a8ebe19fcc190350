"""The days on which a contract makes no payment."""

import datetime
from collections.abc import Iterable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from cdsrisk.arrays import Dates
from cdsrisk.errors import ModelError


class Calendar:
    """Weekends and some holidays. A payment that falls on one moves to the following business day."""

    def __init__(self, holidays: Iterable[np.datetime64 | datetime.date | str] = ()) -> None:
        try:
            self.holidays: Dates = np.busdaycalendar(holidays=np.array([*holidays], "datetime64[D]")).holidays
        except (TypeError, ValueError) as error:
            raise ModelError(f"holidays must be a list of dates such as 2024-03-20: {error}.") from None
        self._declared = np.datetime64("0001-01-01")
        self._key = self.holidays.tobytes()

    @staticmethod
    @cache
    def of(currency: str) -> "Calendar":
        """That of a currency's standard contracts. The model knows only the holidays that move a coupon."""
        if currency.upper() == "JPY":
            import holidays

            days = holidays.country_holidays("JP", years=range(1995, 2100))
            return Calendar(day for day in days if day.month in (3, 9) and 20 <= day.day <= 24)
        if currency.upper() == "USD":
            # Juneteenth meets a coupon date when it falls on a Sunday, and is kept on Monday the 20th.
            twentieths = (datetime.date(year, 6, 20) for year in range(2022, 2200))
            calendar = Calendar(day for day in twentieths if day.weekday() == 0)
            calendar._declared = np.datetime64("2021-06-17")
            return calendar
        return WEEKENDS

    def known_on(self, date: np.datetime64) -> "Calendar":
        """A price cannot allow for holidays that had yet to be declared."""
        return self if date >= self._declared else WEEKENDS

    def following(self, dates: ArrayLike) -> Dates:
        """Each date, or the next business day."""
        moved: Dates = np.busday_offset(np.asarray(dates), 0, roll="forward", holidays=self.holidays)
        return moved

    def after(self, date: np.datetime64, business_days: int) -> np.datetime64:
        return np.busday_offset(date, business_days, roll="backward", holidays=self.holidays)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Calendar) and (self._key, self._declared) == (other._key, other._declared)

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        return f"<Calendar of weekends and {len(self.holidays)} holidays>"


WEEKENDS = Calendar()
