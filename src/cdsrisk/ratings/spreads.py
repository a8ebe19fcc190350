"""Market spreads by rating, and the rating that a spread implies."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from cdsrisk.arrays import Floats, Ints
from cdsrisk.errors import ModelError
from cdsrisk.ratings.published import REFERENCE_SPREADS
from cdsrisk.schemas.grades import GRADES, NOTCHES


def fill_spreads(known: Mapping[str, Floats], ratings: Sequence[str]) -> Floats:
    """Spreads by (rating, reference year), from those of some ratings.

    The reference table gives the shape. Its log ratio to the known spreads is linear between known ratings
    and constant beyond them. With none known, the result is the reference table.
    """
    given = sorted(known, key=NOTCHES.index)
    logs = _between(ratings, GRADES, np.log(REFERENCE_SPREADS))
    if given:
        reference = _between(given, GRADES, np.log(REFERENCE_SPREADS))
        logs += _between(ratings, given, np.log([known[rating] for rating in given]) - reference)
    return np.exp(logs)


def _between(wanted: Sequence[str], given: Sequence[str], rows: Floats) -> Floats:
    at, knots = ([NOTCHES.index(rating) for rating in ratings] for ratings in (wanted, given))
    return np.column_stack([np.interp(at, knots, column) for column in rows.T])


def implied_ratings(spreads: ArrayLike, by_rating: ArrayLike) -> Ints:
    """For each spread, the index of the rating whose spread is nearest in ratio; the worse of equals."""
    own, typical = np.asarray(spreads, dtype=float), np.asarray(by_rating, dtype=float)
    if not ((own > 0).all() and (typical > 0).all()):
        raise ModelError("Only a positive spread implies a rating.")
    # Rounded, so that ratings with one spread tie whatever the last bit says.
    distance = np.abs(np.log(own[..., None] / typical[::-1])).round(12)
    nearest: Ints = len(typical) - 1 - distance.argmin(axis=-1)
    return nearest
