"""Day counts of interest rates. Each gives the length in years of the periods between some dates."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from cdsrisk.arrays import Dates, Floats

DayCount: TypeAlias = Callable[[Dates], Floats]


def actual_360(dates: Dates) -> Floats:
    return np.diff(dates).astype(np.float64) / 360


def actual_365(dates: Dates) -> Floats:
    return np.diff(dates).astype(np.float64) / 365


def actual_actual(dates: Dates) -> Floats:
    """A day of a leap year counts for 1/366."""
    years = dates.astype("datetime64[Y]")
    first, following = years.astype("datetime64[D]"), (years + 1).astype("datetime64[D]")
    parts: Floats = np.diff((dates - first) / (following - first))
    return np.diff(years).astype(np.float64) + parts


def thirty_360(dates: Dates) -> Floats:
    """The bond basis: a period that ends on a 31st keeps that day unless it began on a 30th or 31st."""
    months = dates.astype("datetime64[M]")
    days = (dates - months.astype("datetime64[D]")).astype(np.int64) + 1
    first = np.minimum(days[:-1], 30)
    last = np.where(first == 30, np.minimum(days[1:], 30), days[1:])
    years: Floats = (30 * np.diff(months).astype(np.int64) + last - first) / 360
    return years
