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
        self._key = self.holidays.tobytes()

    @staticmethod
    @cache
    def of(currency: str) -> "Calendar":
        """That of a currency's standard contracts: Tokyo's for JPY, and for most others weekends alone."""
        if currency.upper() == "JPY":
            import holidays

            days = holidays.country_holidays("JP", years=range(1995, 2100), categories=("public", "bank"))
            return Calendar(days)
        if currency.upper() == "USD":
            # Juneteenth meets a coupon date when it falls on a Sunday, and is kept on Monday the 20th.
            twentieths = (datetime.date(year, 6, 20) for year in range(2022, 2200))
            return Calendar(day for day in twentieths if day.weekday() == 0)
        return WEEKENDS

    def following(self, dates: ArrayLike) -> Dates:
        """Each date, or the next business day."""
        moved: Dates = np.busday_offset(np.asarray(dates), 0, roll="forward", holidays=self.holidays)
        return moved

    def after(self, date: np.datetime64, business_days: int) -> np.datetime64:
        if not business_days:
            return np.busday_offset(date, 0, roll="forward", holidays=self.holidays)
        return np.busday_offset(date, business_days, roll="backward", holidays=self.holidays)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Calendar) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        return f"<Calendar of weekends and {len(self.holidays)} holidays>"


WEEKENDS = Calendar()
