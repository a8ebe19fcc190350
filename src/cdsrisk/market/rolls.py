"""Like maturities. A tenor such as 5Y names a later maturity after each roll, which is no market move."""

from functools import cache

import numpy as np
from scipy.interpolate import PchipInterpolator

from cdsrisk.arrays import Dates, Floats, Ints, distinct_rows
from cdsrisk.market.history import History
from cdsrisk.pricing.dates import standard_maturities, years_between

_FURTHEST_YEARS = 0.5
"""How far beyond its quotes a curve keeps its slope."""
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
    ratios[several] = own_ratios(history, date, other_date, spreads[curves[several]])
    if len(single := np.flatnonzero(~several & history.rolling[curves])):
        sloped = quoted & (quoted.sum(axis=1, keepdims=True) > 1)
        ratios[single] = np.nan
        for tenor in np.flatnonzero(sloped.any(axis=0) & quoted[curves[single]].any(axis=0)):
            lenders = np.flatnonzero(sloped[:, tenor])
            lenders = lenders[:: len(lenders) // _MOST_LENDERS + 1]
            lent = own_ratios(history, date, other_date, spreads[lenders])[:, tenor]
            ratios[single, tenor] = np.where(quoted[curves[single], tenor], np.median(lent), np.nan)
    return ratios


def own_ratios(history: History, date: np.datetime64, other_date: np.datetime64, spreads: Floats) -> Floats:
    """As `roll_ratios`, from each curve's own `spreads[curve, tenor]` of a date alone.

    Spreads are read on a smooth curve that never overshoots its quotes. Hazard rates that are flat between
    quotes would put kinks in it, and those would pass for market moves.
    """
    own, other = (years_between(date, standard_maturities(day, history.tenors)) for day in (date, other_date))
    # Of two tenors with one maturity, the longer counts.
    quoted = ~np.isnan(spreads) & (own > 0) & (own < np.append(own[1:], np.inf))
    ratios = np.ones(spreads.shape)
    patterns, pattern = distinct_rows(quoted)
    for number in np.flatnonzero(patterns.sum(axis=1) > 1):
        tenors, rows = patterns[number], np.flatnonzero(pattern == number)[:, None]
        nodes, quotes, wanted = own[tenors], spreads[rows, tenors], np.maximum(other[tenors], 0)
        curve, inside = PchipInterpolator(nodes, quotes, axis=1), np.clip(wanted, nodes[0], nodes[-1])
        ends = curve(inside)
        read = ends + curve(inside, 1) * np.clip(wanted - inside, -_FURTHEST_YEARS, _FURTHEST_YEARS)
        ratios[rows, tenors] = np.clip(read, ends / 2, 2 * ends) / quotes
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
