"""Market spreads by rating: the user's table, else the day's medians, else the reference table."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression

from cdsrisk.arrays import Floats, Ints
from cdsrisk.market.history import BASIS_POINT, History
from cdsrisk.ratings.matrix import state_of
from cdsrisk.ratings.published import REFERENCE_YEARS
from cdsrisk.ratings.spreads import fill_spreads, implied_ratings
from cdsrisk.schemas.grades import DEFAULT, NOTCHES
from cdsrisk.schemas.inputs import SENIOR
from cdsrisk.schemas.tenors import tenor_years

BENCHMARK_YEARS = 5.0

_FEWEST_CURVES = 3
_RECENT_DAYS = 5


@dataclass(frozen=True, eq=False)
class RatingSpreads:
    years: Floats
    spreads: Floats
    """Fractions a year, shaped (rating, year)."""
    source: Literal["rating_spreads", "medians", "reference"]

    @property
    def benchmark(self) -> Floats:
        """Each rating's five-year spread."""
        return self.spreads[:, np.searchsorted(self.years, BENCHMARK_YEARS)]

    def implied(self, tenors: Floats, spreads: Floats) -> Ints:
        """The rating that each row of (curve, tenor) implies, at five years or as near as its quotes reach.

        Curves slope, so a one-year spread held against five-year ones would flatter the name.
        """
        quoted = np.where(np.isnan(spreads), np.nan, tenors)
        shortest, longest = np.nanmin(quoted, axis=1, initial=np.inf), np.nanmax(quoted, axis=1, initial=0)
        terms = np.clip(BENCHMARK_YEARS, shortest, longest)
        ratings = np.zeros(len(spreads), dtype=np.int64)
        for years in np.unique(terms)[:, None]:
            own = spreads_at(years, tenors, spreads[terms == years])[:, 0]
            ratings[terms == years] = implied_ratings(own, spreads_at(years, self.years, self.spreads)[:, 0])
        return ratings


def rating_spreads(history: History, as_of: np.datetime64, states: tuple[str, ...]) -> RatingSpreads:
    """Spreads for each of the states but default."""
    ratings = tuple(state for state in states if state != DEFAULT)
    if given := _from_table(history.inputs.rating_spreads, as_of):
        return RatingSpreads(REFERENCE_YEARS, fill_spreads(given, ratings), "rating_spreads")
    medians = _medians(history, as_of, ratings)
    return RatingSpreads(
        REFERENCE_YEARS, fill_spreads(medians, ratings), "medians" if medians else "reference"
    )


def spreads_at(years: Floats, tenors: Floats, spreads: Floats) -> Floats:
    """Each row of (curve, tenor) at the years: linear between its quotes, and flat beyond them."""
    quoted = ~np.isnan(spreads)
    rows = [np.interp(years, tenors[has], row[has]) for row, has in zip(spreads, quoted, strict=True)]
    return np.reshape(rows, (len(spreads), len(years)))


def _from_table(table: pd.DataFrame, as_of: np.datetime64) -> dict[str, Floats]:
    if table.empty:
        return {}
    known = table[~(table["date"] > as_of)].sort_values("date", na_position="first")
    latest: dict[str, dict[float, float]] = {}
    for rating, tenor, spread in zip(known["rating"], known["tenor"], known["spread_bp"], strict=True):
        latest.setdefault(rating, {})[tenor_years(tenor)] = spread * BASIS_POINT
    return {
        rating: np.interp(REFERENCE_YEARS, sorted(curve), [curve[years] for years in sorted(curve)])
        for rating, curve in latest.items()
    }


def _medians(history: History, as_of: np.datetime64, ratings: tuple[str, ...]) -> dict[str, Floats]:
    """Of the rated senior curves quoted in the last week. Empty unless two ratings have enough of them."""
    stop = max(history.row(as_of) + 1, 0)
    latest = np.full(history.spreads.shape[1:], np.nan)
    for day in history.spreads[max(stop - _RECENT_DAYS, 0) : stop]:
        latest = np.where(np.isnan(day), latest, day)
    states = {notch: state_of(notch, ratings) for notch in NOTCHES}
    state = np.array([states.get(notch, -1) for notch in history.ratings.on(as_of, history.entity)])
    usable = (state >= 0) & (history.seniority == SENIOR) & ~np.isnan(latest).all(axis=1)
    counts = np.bincount(state[usable], minlength=len(ratings))
    enough = np.flatnonzero(counts >= _FEWEST_CURVES)
    if len(enough) < 2:
        return {}
    curves = spreads_at(REFERENCE_YEARS, history.tenor_years, latest[usable])
    logs = np.log([np.median(curves[state[usable] == index], axis=0) for index in enough])
    # A worse rating must not be tighter, or a downgrade would be a gain to the seller.
    rising = np.column_stack([isotonic_regression(column, weights=counts[enough]).x for column in logs.T])
    return {ratings[index]: row for index, row in zip(enough, np.exp(rising), strict=True)}
