"""Market spreads by rating: the user's table, else the day's medians, else the reference table."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression

from cdsrisk.arrays import Floats, Ints, Labels, distinct_rows
from cdsrisk.market.curves import in_default
from cdsrisk.market.history import BASIS_POINT, History
from cdsrisk.ratings.matrix import state_of
from cdsrisk.ratings.published import REFERENCE_YEARS
from cdsrisk.ratings.spreads import TYPICAL_SPREADS, fill_spreads
from cdsrisk.schemas.grades import DEFAULT, NOTCHES
from cdsrisk.schemas.inputs import SENIOR
from cdsrisk.schemas.notice import Notice
from cdsrisk.schemas.tenors import tenor_years

BENCHMARK_YEARS = 5.0

_SOURCES = {
    "rating_spreads": "inputs/rating_spreads",
    "medians": "the day's median spreads by rating. Add inputs/rating_spreads to choose them",
    "reference": "a reference table, as too few rated names are quoted. Add inputs/rating_spreads",
}
_FEWEST_CURVES = 3
_RECENT_DAYS = 5
# Multiples of the typical spreads. A workspace of wide names alone must not pass for a wide market.
_WIDEST_RATED, _UNRATED_RANGE = 4.0, (0.4, 1.5)


@dataclass(frozen=True, eq=False)
class RatingSpreads:
    years: Floats
    spreads: Floats
    """Fractions a year, shaped (rating, year)."""
    source: Literal["rating_spreads", "medians", "reference"]
    ladder: Floats
    """What a spread is held against to imply a rating: as `spreads`, but always at the market's level."""

    @property
    def benchmark(self) -> Floats:
        """Each rating's five-year spread."""
        return self.spreads[:, np.searchsorted(self.years, BENCHMARK_YEARS)]

    @property
    def notice(self) -> Notice:
        return Notice("rating_spreads", f"Spreads by rating come from {_SOURCES[self.source]}.")

    def compared(self, tenors: Floats, spreads: Floats) -> tuple[Floats, Floats]:
        """Each curve's spread, and the ladder as (curve, rating), at five years or as near as it is quoted.

        Curves slope, so a one-year spread held against five-year ones would flatter the name.
        """
        quoted = np.where(np.isnan(spreads), np.nan, tenors)
        shortest, longest = np.nanmin(quoted, axis=1, initial=np.inf), np.nanmax(quoted, axis=1, initial=0)
        terms, term = np.unique(np.clip(BENCHMARK_YEARS, shortest, longest), return_inverse=True)
        own = spreads_at(np.array([BENCHMARK_YEARS]), tenors, spreads)[:, 0]
        return own, spreads_at(terms, self.years, self.ladder).T[term]


def rating_spreads(history: History, as_of: np.datetime64, states: tuple[str, ...]) -> RatingSpreads:
    """Spreads for each of the states but default."""
    ratings = tuple(state for state in states if state != DEFAULT)
    if given := _from_table(history.inputs.rating_spreads, as_of):
        ladder = fill_spreads(given, ratings, TYPICAL_SPREADS)
        return RatingSpreads(REFERENCE_YEARS, fill_spreads(given, ratings), "rating_spreads", ladder)
    curves, state = _recent_curves(history, as_of, ratings)
    medians, typical = _medians(curves, state, ratings), fill_spreads({}, ratings, TYPICAL_SPREADS)
    if medians:
        ladder = np.minimum(fill_spreads(medians, ratings, TYPICAL_SPREADS), _WIDEST_RATED * typical)
    else:
        ladder = typical * _level(curves, state, typical, state_of("BBB", ratings))
    if len(medians) < 2:
        return RatingSpreads(REFERENCE_YEARS, fill_spreads({}, ratings), "reference", ladder)
    return RatingSpreads(REFERENCE_YEARS, fill_spreads(medians, ratings), "medians", ladder)


def agency_states(notches: Labels, states: tuple[str, ...]) -> Ints:
    """Each name's state; -1 if it is unrated."""
    found = {notch: state_of(notch, states) for notch in set(notches) & set(NOTCHES)}
    return np.array([found.get(notch, -1) for notch in notches], dtype=np.int64)


def spreads_at(years: Floats, tenors: Floats, spreads: Floats) -> Floats:
    """Each row of (curve, tenor) at the years: linear between its quotes, and flat beyond them."""
    found = np.empty((len(spreads), len(years)))
    patterns, pattern = distinct_rows(~np.isnan(spreads))
    for number, has in enumerate(patterns):
        rows = pattern == number
        place = np.interp(years, tenors[has], np.arange(has.sum()))
        own = spreads[rows][:, has]
        lower, upper = own[:, np.floor(place).astype(int)], own[:, np.ceil(place).astype(int)]
        found[rows] = lower + place % 1 * (upper - lower)
    return found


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


def _recent_curves(history: History, as_of: np.datetime64, ratings: tuple[str, ...]) -> tuple[Floats, Ints]:
    """Live names' senior curves of the last week as (curve, reference year), and the state of each."""
    stop = max(history.row(as_of) + 1, 0)
    latest = np.full(history.spreads.shape[1:], np.nan)
    for day in history.spreads[max(stop - _RECENT_DAYS, 0) : stop]:
        latest = np.where(np.isnan(day), latest, day)
    notch = history.ratings.on(as_of, history.entity)
    single = history.rolling & (notch != DEFAULT) & (history.seniority == SENIOR)
    usable = np.flatnonzero(single & ~np.isnan(latest).all(axis=1))
    usable = usable[~in_default(history, as_of, usable)]
    curves = spreads_at(REFERENCE_YEARS, history.tenor_years, latest[usable])
    return curves, agency_states(notch[usable], ratings)


def _medians(curves: Floats, state: Ints, ratings: tuple[str, ...]) -> dict[str, Floats]:
    """Of each rating that has enough curves."""
    counts = np.bincount(state[state >= 0], minlength=len(ratings))
    enough = np.flatnonzero(counts >= _FEWEST_CURVES)
    if not len(enough):
        return {}
    logs = np.log([np.median(curves[state == index], axis=0) for index in enough])
    # A worse rating must not be tighter, or a downgrade would be a gain to the seller.
    rising = np.column_stack([isotonic_regression(column, weights=counts[enough]).x for column in logs.T])
    return {ratings[index]: row for index, row in zip(enough, np.exp(rising), strict=True)}


def _level(curves: Floats, state: Ints, typical: Floats, middling: int) -> Floats:
    """The median multiple of typical spreads, by year. If few names are rated, the rest count as middling."""
    if not len(curves):
        return np.ones(curves.shape[1])
    multiples = curves / typical[np.where(state < 0, middling, state)]
    if np.count_nonzero(state >= 0) >= _FEWEST_CURVES:
        multiples = multiples[state >= 0]
    level: Floats = np.clip(np.median(multiples, axis=0), *_UNRATED_RANGE)
    return level
