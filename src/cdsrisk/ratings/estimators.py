"""One-year transition matrices estimated from a rating history, with withdrawals censored.

Each estimator is a function of sums over spells. It takes a weight for each spell, which is all that a
bootstrap needs.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from cdsrisk.arrays import Floats, Ints
from cdsrisk.errors import ModelError
from cdsrisk.ratings.generator import exponential
from cdsrisk.ratings.spells import CENSORED, Spells

Estimator = Literal["cohort", "duration", "aalen_johansen"]

_YEAR_DAYS = 365
_RESAMPLES = 200


@dataclass(frozen=True, eq=False)
class Estimate:
    """Shaped (state, state). A rating that was never observed stays where it is."""

    probabilities: Floats
    transitions: Floats
    """How many such moves were seen. Only the cohort estimator counts staying as a move."""
    entity_years: Floats
    """For each state: the time that entities were observed in it."""


def estimate_matrix(spells: Spells, estimator: Estimator) -> Estimate:
    if estimator not in _ESTIMATORS:
        raise ModelError(f"estimator is {estimator!r}; choose from {tuple(_ESTIMATORS)}.")
    return _ESTIMATORS[estimator](spells, np.ones(len(spells.entity)))


def confidence_intervals(
    spells: Spells, estimator: Estimator, level: float = 0.95, seed: int = 0
) -> tuple[Floats, Floats]:
    """The lower and upper ends for each cell: Clopper-Pearson for cohorts, else a bootstrap of entities.

    A bootstrap cannot produce a move that never happened, so every interval reaches at least as far as the
    exact one for no event in the years observed.
    """
    if not 0 < level < 1:
        raise ModelError(f"The level of an interval is a fraction such as 0.95, not {level}.")
    estimate, tail = estimate_matrix(spells, estimator), (1 - level) / 2
    years = estimate.entity_years[:, None]
    if estimator == "cohort":
        lower, upper = _clopper_pearson(estimate.transitions, years, tail)
    else:
        resample = partial(_resampled, spells, _ESTIMATORS[estimator], np.random.default_rng(seed))
        lower, upper = np.quantile([resample() for _ in range(_RESAMPLES)], [tail, 1 - tail], axis=0)
    unseen = 1 - tail ** (1 / np.maximum(years, 1e-3))
    lower, upper = np.minimum(lower, 1 - unseen), np.maximum(upper, unseen)
    lower[-1] = upper[-1] = estimate.probabilities[-1]
    return np.minimum(lower, estimate.probabilities), np.maximum(upper, estimate.probabilities)


def _clopper_pearson(events: Floats, trials: Floats, tail: float) -> tuple[Floats, Floats]:
    others = trials - events
    lower = np.where(events > 0, betaincinv(np.maximum(events, 1), others + 1, tail), 0)
    upper = np.where(others > 0, betaincinv(events + 1, np.maximum(others, 1), 1 - tail), 1)
    return lower, upper


def _resampled(
    spells: Spells, estimator: Callable[[Spells, Floats], Estimate], rng: np.random.Generator
) -> Floats:
    entities = int(spells.entity.max(initial=0)) + 1
    copies = np.bincount(rng.integers(entities, size=entities), minlength=entities)
    return estimator(spells, copies[spells.entity].astype(float)).probabilities


def _cohort(spells: Spells, weight: Floats) -> Estimate:
    """Ratings on each anniversary of the end against those a year before.

    An entity that is withdrawn within the year leaves that cohort, and one that defaults stays in default.
    """
    size = len(spells.states)
    counts = np.zeros((size, size))
    ends = np.flatnonzero((spells.next_state == CENSORED) | (spells.next_state == size - 1))
    life = np.searchsorted(ends, np.arange(len(weight))) + spells.entity
    end, earliest, years = pd.Timestamp(spells.end), np.append(spells.start, spells.end).min(), 0
    while (opening := end - pd.DateOffset(years=years + 1)) >= earliest:
        first, last = opening.to_datetime64(), (end - pd.DateOffset(years=years)).to_datetime64()
        members = np.flatnonzero((spells.start <= first) & (first < spells.stop))
        begun = np.flatnonzero(spells.start < last)
        final = begun[np.searchsorted(life[begun], life[members], side="right") - 1]
        outcome = np.where(spells.stop[final] <= last, spells.next_state[final], spells.state[final])
        seen = outcome != CENSORED
        counts += _tally((spells.state[members[seen]], outcome[seen]), weight[members[seen]], counts.shape)
        years += 1
    totals = counts.sum(axis=1)
    shares = counts / np.maximum(totals, 1)[:, None]
    return Estimate(shares + np.diag(totals == 0), counts, totals)


def _duration(spells: Spells, weight: Floats) -> Estimate:
    """The maximum-likelihood generator: moves divided by the time spent in the rating."""
    counts, years = _moves_by_day(spells, weight).sum(axis=0), _entity_years(spells, weight)
    rates = counts / np.where(years > 0, years, 1)[:, None]
    return Estimate(exponential(rates - np.diag(rates.sum(axis=1))), counts, years)


def _aalen_johansen(spells: Spells, weight: Floats) -> Estimate:
    """The product over the days of a year of each day's observed moves, with all years laid on that one."""
    size = len(spells.states)
    moves = _moves_by_day(spells, weight)
    # A spell is at risk on a day of the year once for each turn of the year, give or take its two ends.
    (first_year, first_day), (last_year, last_day) = (
        np.divmod((days - spells.end).astype(np.int64), _YEAR_DAYS) for days in (spells.start, spells.stop)
    )
    entries, exits = (_tally((day, spells.state), weight, moves.shape[:2]) for day in (first_day, last_day))
    at_risk = _tally((spells.state,), weight * (last_year - first_year), (size,))
    at_risk = at_risk + np.cumsum(entries - exits, axis=0)
    steps = moves / np.maximum(at_risk, 1)[:, :, None]
    steps += np.eye(size) * (1 - steps.sum(axis=2, keepdims=True))
    while len(steps) > 1:
        paired = len(steps) // 2 * 2
        steps = np.concatenate([steps[0:paired:2] @ steps[1:paired:2], steps[paired:]])
    return Estimate(np.clip(steps[0], 0, 1), moves.sum(axis=0), _entity_years(spells, weight))


def _moves_by_day(spells: Spells, weight: Floats) -> Floats:
    """Shaped (day of a year that closes with the end, from, to)."""
    size = len(spells.states)
    moved = (spells.next_state != CENSORED) & (spells.next_state != spells.state)
    day = ((spells.stop[moved] - spells.end).astype(np.int64) - 1) % _YEAR_DAYS
    cells = (day, spells.state[moved], spells.next_state[moved])
    return _tally(cells, weight[moved], (_YEAR_DAYS, size, size))


def _entity_years(spells: Spells, weight: Floats) -> Floats:
    days = (spells.stop - spells.start).astype(np.int64)
    return _tally((spells.state,), weight * days, (len(spells.states),)) / _YEAR_DAYS


def _tally(indices: tuple[Ints, ...], weight: Floats, shape: tuple[int, ...]) -> Floats:
    sums = np.bincount(np.ravel_multi_index(indices, shape), weight, int(np.prod(shape)))
    return sums.astype(float).reshape(shape)


_ESTIMATORS: dict[str, Callable[[Spells, Floats], Estimate]] = {
    "cohort": _cohort,
    "duration": _duration,
    "aalen_johansen": _aalen_johansen,
}
