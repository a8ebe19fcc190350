"""The tables of rating hazards, scaled matrices and estimated matrices."""

from typing import get_args

import numpy as np
import pandas as pd

from cdsrisk.arrays import Floats
from cdsrisk.market.history import History
from cdsrisk.measures.credit_var.matrix import TOPIC, choose_matrix, observed_spells
from cdsrisk.measures.results import Results, combine
from cdsrisk.ratings.estimators import Estimator, confidence_intervals, estimate_matrix
from cdsrisk.ratings.generator import HORIZON_YEARS
from cdsrisk.ratings.spells import CENSORED, Spells
from cdsrisk.schemas.credit import RATING_HAZARDS, TRANSITION_ESTIMATES, TRANSITION_MATRICES
from cdsrisk.schemas.notice import Notice
from cdsrisk.settings import Settings


def migration_tables(history: History, as_of: np.datetime64, settings: Settings) -> Results:
    chosen = choose_matrix(history, as_of, settings)
    matrix = chosen.matrix
    defaults = matrix.annual[:-1, -1]
    hazards = pd.DataFrame(
        {
            "as_of": as_of,
            "rating": matrix.states[:-1],
            "default_probability": defaults,
            "hazard_rate": matrix.hazards,
            "survival_probability": 1 - defaults,
        }
    )
    matrices = pd.concat(
        _cells(matrix.states, probability=matrix.over(years)).assign(horizon=horizon)
        for horizon, years in HORIZON_YEARS.items()
    ).assign(as_of=as_of, source=chosen.source, scaling=matrix.scaling, scaling_error=matrix.error)
    tables = Results({RATING_HAZARDS: hazards, TRANSITION_MATRICES: matrices}, chosen.notices)
    return combine([tables, _estimates(history, as_of, settings)])


def _estimates(history: History, as_of: np.datetime64, settings: Settings) -> Results:
    spells = observed_spells(history, as_of, settings.matrix)
    if spells is None or not ((spells.next_state != spells.state) & (spells.next_state != CENSORED)).any():
        message = "No matrix is estimated, since inputs/ratings shows no move between its states."
        return Results({TRANSITION_ESTIMATES: TRANSITION_ESTIMATES.empty()}, (Notice(TOPIC, message),))
    rows = pd.concat(_estimate(spells, name, settings.credit.seed) for name in get_args(Estimator))
    return Results({TRANSITION_ESTIMATES: rows[rows["entity_years"] > 0].assign(as_of=as_of)})


def _estimate(spells: Spells, estimator: Estimator, seed: int) -> pd.DataFrame:
    estimate = estimate_matrix(spells, estimator)
    lower, upper = confidence_intervals(spells, estimator, seed=seed)
    return _cells(
        spells.states,
        probability=estimate.probabilities,
        lower=lower,
        upper=upper,
        transitions=estimate.transitions,
        entity_years=np.repeat(estimate.entity_years, len(spells.states)),
    ).assign(estimator=estimator)


def _cells(states: tuple[str, ...], **columns: Floats) -> pd.DataFrame:
    labels = {"from_rating": np.repeat(states, len(states)), "to_rating": np.tile(states, len(states))}
    return pd.DataFrame(labels | {name: values.ravel() for name, values in columns.items()})
