"""Weekly average premiums: the mean of the quotes from Monday to Friday, dated by the Friday."""

import numpy as np
import pandas as pd

from cdsrisk.arrays import Dates, Floats, Ints
from cdsrisk.market.history import BASIS_POINT, History
from cdsrisk.schemas.premiums import WEEKLY_PREMIUMS

WEEKDAYS = 5


def weekly_averages(
    history: History, as_of: np.datetime64, weeks: int, curves: Ints, closes: bool = False
) -> tuple[Dates, Floats]:
    """The last `weeks` Fridays on or before the date, and each week's spreads as (week, curve, tenor).

    A week without a quote is NaN. With `closes`, a week's last quote stands in for its mean.
    """
    friday = np.busday_offset(as_of, 0, roll="backward", weekmask="Fri")
    fridays, days = _weeks(history, friday, weeks, curves, as_of)
    if not closes:
        return fridays, _mean_and_count(days)[0]
    last = WEEKDAYS - 1 - np.argmax(~np.isnan(days[:, ::-1]), axis=1)
    return fridays, np.take_along_axis(days, last[:, None], axis=1)[:, 0]


def weekly_premiums(
    history: History, through: np.datetime64, since: np.datetime64 | None = None
) -> pd.DataFrame:
    """Each week that ends on or after `since`, up to the date. One in progress has its quotes so far."""
    friday = np.busday_offset(through, 0, roll="forward", weekmask="Fri")
    weeks = max(history.row(friday) // WEEKDAYS + 1, 0)
    if since is not None:
        weeks = min(weeks, max(int((friday - since).astype(np.int64)) // 7 + 1, 0))
    fridays, days = _weeks(history, friday, weeks, np.arange(len(history.entity)), through)
    means, counts = _mean_and_count(days)
    week, curve, tenor = np.nonzero(counts)
    return WEEKLY_PREMIUMS.conform(
        pd.DataFrame(
            {
                "week_ending": fridays[week],
                "entity": pd.Categorical(history.entity)[curve],
                "tenor": pd.Categorical(history.tenors)[tenor],
                "currency": pd.Categorical(history.currency)[curve],
                "seniority": pd.Categorical(history.seniority)[curve],
                "average_spread_bp": means[week, curve, tenor] / BASIS_POINT,
                "observations": counts[week, curve, tenor],
            }
        )
    )


def _weeks(
    history: History, friday: np.datetime64, weeks: int, curves: Ints, through: np.datetime64
) -> tuple[Dates, Floats]:
    """The weeks that end with `friday`, as (week, weekday, curve, tenor), blank after `through`."""
    first = history.row(friday) + 1 - WEEKDAYS * weeks
    days = np.full((weeks * WEEKDAYS, len(curves), len(history.tenors)), np.nan)
    start = max(first, 0)
    stop = min(history.row(min(friday, through)) + 1, len(history.dates))
    if start < stop:
        days[start - first : stop - first] = history.quotes[start:stop, curves]
    fridays = friday - np.arange(weeks)[::-1] * np.timedelta64(7, "D")
    return fridays, days.reshape(weeks, WEEKDAYS, *days.shape[1:])


def _mean_and_count(days: Floats) -> tuple[Floats, Ints]:
    counts = np.count_nonzero(~np.isnan(days), axis=1)
    return np.nansum(days, axis=1) / np.where(counts > 0, counts, np.nan), counts
