"""Market spreads by rating, and the rating that a spread implies."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from cdsrisk.arrays import Floats, Ints
from cdsrisk.errors import ModelError
from cdsrisk.ratings.matrix import state_of
from cdsrisk.ratings.published import REFERENCE_SPREADS
from cdsrisk.schemas.grades import GRADES, NOTCHES, grade_of

_BBB = REFERENCE_SPREADS[GRADES.index("BBB")]
TYPICAL_SPREADS = np.outer([25, 45, 65, 100, 225, 425, 1000], 1e-4 * _BBB / _BBB[4])
"""By (grade, reference year): round five-year spreads of a calm CDS market, with the reference table's slope.

That table's own grades lie too close together to tell names apart.
"""


def fill_spreads(
    known: Mapping[str, Floats], ratings: Sequence[str], shape: Floats = REFERENCE_SPREADS
) -> Floats:
    """Spreads by (rating, reference year), from those of some ratings.

    The log ratio of the known spreads to `shape` is linear between known ratings and constant beyond them.
    With none known, the result is `shape`.
    """
    given = sorted(known, key=NOTCHES.index)
    logs = _between(ratings, GRADES, np.log(shape))
    if given:
        reference = _between(given, GRADES, np.log(shape))
        logs += _between(ratings, given, np.log([known[rating] for rating in given]) - reference)
    return np.exp(logs)


def _between(wanted: Sequence[str], given: Sequence[str], rows: Floats) -> Floats:
    at, knots = ([NOTCHES.index(rating) for rating in ratings] for ratings in (wanted, given))
    return np.column_stack([np.interp(at, knots, column) for column in rows.T])


def implied_ratings(spreads: ArrayLike, by_rating: ArrayLike) -> Ints:
    """For each spread, the index of the rating whose spread is nearest in ratio; the worse of equals.

    `by_rating` has the ratings on its last axis, and may have a row for each spread.
    """
    own, typical = np.asarray(spreads, dtype=float), np.asarray(by_rating, dtype=float)
    if not ((own > 0).all() and (typical > 0).all()):
        raise ModelError("Only a positive spread implies a rating.")
    # Rounded, so that ratings with one spread tie whatever the last bit says.
    distance = np.abs(np.log(own[..., None] / typical[..., ::-1])).round(12)
    nearest: Ints = typical.shape[-1] - 1 - distance.argmin(axis=-1)
    return nearest


def market_states(agency: Ints, spreads: Floats, by_rating: Floats, ratings: Sequence[str]) -> Ints:
    """The agency's rating, or one grade above the implied where that is two grades or more below it.

    `by_rating` is shaped (name, rating).
    """
    implied = implied_ratings(spreads, by_rating)
    grade = np.array([GRADES.index(grade_of(rating)) for rating in ratings])
    above = np.array([state_of(GRADES[max(number - 1, 0)], ratings) for number in grade])
    # Where several grades trade alike, a name that trades with its own is not in dispute.
    wide = spreads > 1.5 * by_rating[np.arange(len(agency)), agency]
    return np.where(wide & (grade[implied] - grade[agency] >= 2), np.maximum(above[implied], agency), agency)
