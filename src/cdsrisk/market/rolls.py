"""Like maturities. A tenor such as 5Y names a later maturity after each roll, which is no market move."""

from functools import cache

import numpy as np

from cdsrisk.arrays import Bools, Dates, Floats, Ints
from cdsrisk.market.discounting import discount_curve
from cdsrisk.market.history import History
from cdsrisk.pricing.calendars import Calendar
from cdsrisk.pricing.curve_arrays import fit_curves, unit_legs
from cdsrisk.pricing.dates import days_between, standard_maturities
from cdsrisk.pricing.segments import build_timeline

_SHORTEST_DAYS = 30
"""A maturity that has passed, or all but, is read as one this far away."""
_MOST_LENDERS = 100


def last_roll(history: History, dates: Dates | np.datetime64) -> Dates:
    """The day since which each date's tenors have named the same maturities.

    Under the flat pricer a tenor is a constant term, so nothing rolls.
    """
    rolls = _roll_dates()[: None if history.settings.market.pricer == "isda" else 1]
    return np.asarray(rolls[np.maximum(np.searchsorted(rolls, dates, side="right") - 1, 0)])


def roll_rows(history: History, dates: Dates | np.datetime64) -> Ints:
    """The first row after each date's last roll."""
    first = np.busday_offset(last_roll(history, dates), 0, roll="forward")
    return np.asarray(np.busday_count(history.dates[0], first))


def roll_ratios(history: History, row: int, other_date: np.datetime64, curves: Ints) -> Floats:
    """Shaped (curve, tenor): what takes a row's spreads to the maturities that their tenors had on a date.

    A curve with one tenor has no slope to read, so it borrows the median ratio of those that have. The ratio
    is NaN where there are none.
    """
    date, ratios = history.date(row), np.ones((len(curves), len(history.tenors)))
    if last_roll(history, date) == last_roll(history, other_date) or not history.rolling[curves].any():
        return ratios
    spreads = _since_the_roll(history, row)
    quoted = ~np.isnan(spreads) & history.rolling[:, None]
    several = quoted[curves].sum(axis=1) > 1
    ratios[several] = own_ratios(history, date, other_date, curves[several], spreads[curves[several]])
    if len(single := np.flatnonzero(~several & history.rolling[curves])):
        # A curve is flat up to its shortest quote, so that tenor has no step to lend.
        sloped = quoted & (np.cumsum(quoted, axis=1) > 1)
        ratios[single] = np.nan
        for tenor in np.flatnonzero(sloped.any(axis=0) & quoted[curves[single]].any(axis=0)):
            lenders = np.flatnonzero(sloped[:, tenor])
            lenders = lenders[:: len(lenders) // _MOST_LENDERS + 1]
            lent = own_ratios(history, date, other_date, lenders, spreads[lenders])[:, tenor]
            ratios[single, tenor] = np.where(quoted[curves[single], tenor], np.median(lent), np.nan)
    return ratios


def own_ratios(
    history: History, date: np.datetime64, other_date: np.datetime64, curves: Ints, spreads: Floats
) -> Floats:
    """As `roll_ratios`, from each curve's own `spreads[curve, tenor]` of a date alone."""
    ratios = np.ones(spreads.shape)
    own, other = (standard_maturities(day, history.tenors) for day in (date, other_date))
    # Of two tenors with one maturity, the longer counts.
    usable = (own > date) & (own < np.append(own[1:], own[-1] + 1))
    days = np.maximum(days_between(date, np.append(own, other)), _SHORTEST_DAYS)
    recovery = history.recovery[np.clip(history.row(date), 0, len(history.dates) - 1), curves]
    for currency in set(history.currency[curves]):
        rows: Bools = (history.currency[curves] == currency) & ~np.isnan(spreads[:, usable]).all(axis=1)
        tenors = usable & ~np.isnan(spreads[rows]).all(axis=0)
        if rows.any():
            discount = discount_curve(history, date, currency, history.settings)
            calendar = Calendar.of(currency)
            hazards, _ = fit_curves(
                date, own[tenors], spreads[rows][:, tenors], recovery[rows], discount, calendar
            )
            timeline = build_timeline(date, days.max(), discount, calendar)
            protection, annuity = unit_legs(timeline, days_between(date, own[tenors]), hazards, days)
            now, then = np.split(protection / np.where(annuity > 0, annuity, np.nan), 2, axis=1)
            ratios[rows] = np.divide(then, now, out=np.ones(now.shape), where=(now > 0) & (then > 0))
    return ratios


def _since_the_roll(history: History, row: int) -> Floats:
    """Shaped (curve, tenor): the latest quotes that stand on a row and were made since the last roll."""
    first = max(
        row - history.settings.market.max_quote_age_days, int(roll_rows(history, history.date(row))), 0
    )
    spreads = np.full(history.spreads.shape[1:], np.nan)
    for quotes in history.spreads[first : max(row + 1, 0)]:
        np.copyto(spreads, quotes, where=~np.isnan(quotes))
    return spreads


@cache
def _roll_dates() -> Dates:
    quarters = np.arange("1979-12", "2120-01", 3, dtype="datetime64[M]").astype("datetime64[D]") + 19
    maturities = np.concatenate([standard_maturities(day, ["5Y"]) for day in quarters])
    rolls: Dates = quarters[np.append(True, maturities[1:] != maturities[:-1])]
    return rolls
