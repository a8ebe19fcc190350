"""The transition matrix that a workspace uses on a date."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from cdsrisk.arrays import Floats
from cdsrisk.errors import InputError, ModelError
from cdsrisk.market.history import History
from cdsrisk.ratings.estimators import Estimator, estimate_matrix
from cdsrisk.ratings.generator import FALLBACK, ScaledMatrix, scale_matrix
from cdsrisk.ratings.matrix import complete_matrix, state_of
from cdsrisk.ratings.published import SP_1981_2011, SP_1981_2019
from cdsrisk.ratings.spells import Spells, rating_spells
from cdsrisk.schemas.grades import DEFAULT, GRADES, NOT_RATED, NOTCHES
from cdsrisk.schemas.notice import Notice
from cdsrisk.settings import Settings
from cdsrisk.settings.credit import Matrix

TOPIC = "matrices"

_SCALES = {"grades": GRADES, "notches": (*NOTCHES[: NOTCHES.index("B-") + 1], "CCC")}
_LARGE_ERROR = 0.005


@dataclass(frozen=True, eq=False)
class ChosenMatrix:
    matrix: ScaledMatrix
    source: str
    notices: tuple[Notice, ...]


@dataclass(frozen=True, eq=False)
class _Rows:
    """A matrix before its withdrawals are put back, shaped (rating, rating and default)."""

    source: str
    ratings: tuple[str, ...]
    cells: Floats
    notices: tuple[Notice, ...] = ()


def scaled_matrix(history: History, as_of: np.datetime64, settings: Settings) -> ScaledMatrix:
    return choose_matrix(history, as_of, settings).matrix


def choose_matrix(history: History, as_of: np.datetime64, settings: Settings) -> ChosenMatrix:
    options, given = settings.matrix, history.inputs.matrices
    if options.source == "sp_1981_2019":
        rows = _Rows("S&P 1981-2019", GRADES, SP_1981_2019)
    elif options.source == "auto" and len(given):
        rows = _from_file(given)
    elif options.source == "auto" or options.source == "sp_1981_2011":
        rows = _Rows("S&P 1981-2011", GRADES, SP_1981_2011)
    else:
        rows = _estimated(observed_spells(history, as_of, options), options.source, options)
    try:
        matrix, doubts = _scaled(rows.ratings, rows.cells.tobytes(), options)
    except ModelError as error:
        raise InputError(f"{rows.source}: {error} Correct it, or choose another `matrix.source`.") from None
    if len(given) and options.source != "auto":
        doubts += (Notice(TOPIC, f"`matrix.source` is `{options.source}`, so inputs/matrices is not used."),)
    return ChosenMatrix(matrix, rows.source, rows.notices + doubts)


def observed_spells(history: History, as_of: np.datetime64, options: Matrix) -> Spells | None:
    """The rating history known on the date. It ends with its last action: nothing later was observed."""
    ratings = history.ratings
    known = ratings.date <= as_of
    if not known.any():
        return None
    start = None
    if options.estimation_years:
        opening = pd.Timestamp(ratings.date[known].max()) - pd.DateOffset(years=options.estimation_years)
        start = np.datetime64(opening.date())
    actions = (ratings.entity[known], ratings.date[known], ratings.notch[known])
    return rating_spells(*actions, _SCALES[options.scale], start)


# A backtest asks for the same matrix on each of its dates.
@lru_cache(maxsize=8)
def _scaled(
    ratings: tuple[str, ...], cells: bytes, options: Matrix
) -> tuple[ScaledMatrix, tuple[Notice, ...]]:
    rows = np.frombuffer(cells).reshape(len(ratings), -1)
    matrix = scale_matrix(complete_matrix(ratings, rows, options.withdrawn), options.adjustment)
    return matrix, tuple(Notice(TOPIC, message, "warning") for message in _doubts(matrix))


def _doubts(matrix: ScaledMatrix) -> list[str]:
    doubts = []
    error = f"Scaled back to a year, its worst cell is off by {matrix.error:.2g}."
    if matrix.scaling == FALLBACK:
        doubts.append(
            "The transition matrix has no real logarithm, so it is scaled as if a rating changed at most "
            f"once a year. {error} Check the matrix, or choose another `matrix.source`."
        )
    elif matrix.error > _LARGE_ERROR:
        doubts.append(
            f"No generator fits the transition matrix well. {error} Try another `matrix.adjustment`."
        )
    if len(falls := np.flatnonzero(np.diff(matrix.hazards) < -1e-12)):
        pairs = ", ".join(f"{matrix.states[i]} to {matrix.states[i + 1]}" for i in falls)
        doubts.append(
            f"The matrix's default probability falls from {pairs}, so by rating hazards such a downgrade "
            'tightens a spread. `credit.revaluation = "spreads"` avoids that in CreditMetrics VaR.'
        )
    return doubts


def _from_file(cells: pd.DataFrame) -> _Rows:
    source = str(cells["source_file"].astype("str").min())
    cells = cells.astype({"from_rating": "str", "to_rating": "str"})
    table = cells.pivot(index="from_rating", columns="to_rating", values="probability")
    ratings = tuple(notch for notch in NOTCHES if notch in table.index)
    if DEFAULT not in table.columns or not ratings:
        raise InputError(f"{source}: the matrix needs a row for each rating and a column `D`. Add them.")
    if rowless := sorted(set(table.columns) - {*ratings, DEFAULT, NOT_RATED}):
        raise InputError(f"{source}: the matrix has a column {rowless[0]} but no such row. Add the row.")
    if columnless := [rating for rating in ratings if rating not in table.columns]:
        raise InputError(
            f"{source}: the matrix has a row {columnless[0]} but no such column. Add the column."
        )
    notices: tuple[Notice, ...] = ()
    if DEFAULT in table.index and table.loc[DEFAULT, list(ratings)].sum() > 0:
        notices = (Notice(TOPIC, f"{source}: moves out of default are ignored, as default is final."),)
    return _Rows(source, ratings, table.loc[list(ratings), [*ratings, DEFAULT]].fillna(0).to_numpy(), notices)


def _estimated(spells: Spells | None, estimator: Estimator, options: Matrix) -> _Rows:
    ratings = _SCALES[options.scale]
    cells, thin = _published_on(ratings, options), np.ones(len(ratings), dtype=bool)
    if spells is not None:
        estimate = estimate_matrix(spells, estimator)
        thin = estimate.entity_years[:-1] < options.minimum_entity_years
        cells[~thin] = estimate.probabilities[:-1][~thin]
    messages = []
    if thin.any():
        messages.append(
            f"The rating history has under {options.minimum_entity_years:g} entity-years in "
            f"{', '.join(np.array(ratings)[thin])}, so those rows of the {estimator} estimate come from S&P "
            "1981-2011. Add history, or lower `matrix.minimum_entity_years`."
        )
    if len(safe := np.array(ratings)[~thin & (cells[:, -1] == 0)]):
        messages.append(
            f"The {estimator} estimate gives {', '.join(safe)} no chance of default within a year, since the "
            "rating history shows none. `transition_estimates` has the upper bounds."
        )
    notices = tuple(Notice(TOPIC, message, "warning") for message in messages)
    return _Rows(f"{estimator} estimate", ratings, cells, notices)


def _published_on(ratings: tuple[str, ...], options: Matrix) -> Floats:
    """S&P's rows on another scale: a notch stays as its grade does, and moves to other grades' middles."""
    annual = complete_matrix(GRADES, SP_1981_2011, options.withdrawn).probabilities
    cells = np.zeros((len(ratings), len(ratings) + 1))
    for row, rating in enumerate(ratings):
        grade = state_of(rating, GRADES)
        columns = [*(ratings.index(other) for other in GRADES), len(ratings)]
        columns[grade] = row
        cells[row, columns] = annual[grade]
    return cells
