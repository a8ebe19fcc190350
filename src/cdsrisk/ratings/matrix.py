"""One-year transition matrices, and the hazard rates of their ratings."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from cdsrisk.arrays import Floats
from cdsrisk.errors import ModelError
from cdsrisk.schemas.grades import DEFAULT, NOTCHES, grade_of

Withdrawn = Literal["non_default", "all", "diagonal"]

# A published row lacks its withdrawals, and may pass 1 by rounding. Beyond these sums it is a mistake.
_ROW_SUMS = (0.5, 1.02)


@dataclass(frozen=True, eq=False)
class TransitionMatrix:
    """One-year probabilities from each state (row) to each state. States run from best to `D`."""

    states: tuple[str, ...]
    probabilities: Floats


def complete_matrix(
    ratings: Sequence[str], rows: ArrayLike, withdrawn: Withdrawn = "non_default"
) -> TransitionMatrix:
    """A published matrix with its withdrawn mass put back and default made absorbing.

    `rows` has a row for each rating, and a column for each rating and then for default.
    """
    if withdrawn not in get_args(Withdrawn):
        raise ModelError(f"withdrawn is {withdrawn!r}; choose from {get_args(Withdrawn)}.")
    cells = np.array(rows, dtype=float)
    _check_rows(ratings, cells)
    missing = 1 - cells.sum(axis=1)
    if withdrawn == "diagonal":
        cells[np.diag_indices(len(ratings))] += missing
    elif withdrawn == "non_default":
        cells[:, :-1] *= (1 + missing / cells[:, :-1].sum(axis=1))[:, None]
    else:
        cells /= (1 - missing)[:, None]
    if (cells < 0).any():
        raise ModelError("A row adds up to more than 1, by more than its diagonal can give up.")
    return TransitionMatrix((*ratings, DEFAULT), np.vstack([cells, np.eye(len(ratings) + 1)[-1]]))


def _check_rows(ratings: Sequence[str], cells: Floats) -> None:
    if cells.shape != (len(ratings), len(ratings) + 1):
        raise ModelError(
            f"{len(ratings)} ratings need {len(ratings)} rows of {len(ratings) + 1} probabilities, "
            f"default last, but the shape is {cells.shape}."
        )
    for rating, row in zip(ratings, cells, strict=True):
        if not (row >= 0).all():
            raise ModelError(f"Row {rating} has a probability that is negative or missing.")
        if not _ROW_SUMS[0] <= row.sum() <= _ROW_SUMS[1]:
            raise ModelError(f"Row {rating} adds up to {row.sum():.4g}, not to 1 less its withdrawals.")
        if row[-1] >= 1 or not row[:-1].any():
            raise ModelError(f"Row {rating} makes default certain, so it has no hazard rate.")


def rating_hazards(default_probabilities: ArrayLike) -> Floats:
    """The constant hazard rates that give these one-year default probabilities."""
    probabilities = np.asarray(default_probabilities, dtype=float)
    if not ((probabilities >= 0) & (probabilities < 1)).all():
        raise ModelError("A default probability must be at least 0 and below 1.")
    hazards: Floats = np.abs(np.log1p(-probabilities))
    return hazards


def state_of(notch: str, states: Sequence[str]) -> int:
    """The index of the notch among the states, else of its grade, else of the nearest rating.

    Between two equally near ratings it is the worse.
    """
    for label in (notch, grade_of(notch)):
        if label in states:
            return states.index(label)
    rank = NOTCHES.index(notch)
    rated = [index for index, state in enumerate(states) if state != DEFAULT]
    return min(reversed(rated), key=lambda index: abs(NOTCHES.index(states[index]) - rank))
