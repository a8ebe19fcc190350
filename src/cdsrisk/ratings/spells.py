"""A rating history as the periods that entities spent in each rating."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cdsrisk.arrays import Dates, Ints
from cdsrisk.errors import ModelError
from cdsrisk.ratings.matrix import state_of
from cdsrisk.schemas.grades import DEFAULT, GRADES, NOT_RATED, NOTCHES

CENSORED = -1


@dataclass(frozen=True, eq=False)
class Spells:
    """One row for each period from a rating action to the entity's next, sorted by entity and date."""

    states: tuple[str, ...]
    """From best to `D`."""
    entity: Ints
    """Numbered from 0."""
    start: Dates
    stop: Dates
    state: Ints
    next_state: Ints
    """The state from `stop` on; `CENSORED` after a withdrawal."""
    end: np.datetime64
    """The last day observed."""


def rating_spells(
    entities: ArrayLike,
    dates: ArrayLike,
    notches: ArrayLike,
    ratings: Sequence[str] = GRADES,
    start: np.datetime64 | None = None,
    end: np.datetime64 | None = None,
) -> Spells:
    """The spells between `start` and `end`, by default the first and the last action.

    Each action is a notch, `D` or `NR`, and an entity has at most one a day. An entity that is rated again
    after a default or a withdrawal starts anew.
    """
    days = np.asarray(dates, dtype="datetime64[D]")
    if not len(days) or np.isnat(days).any():
        raise ModelError("A rating history needs at least one action, and a date for each.")
    states = (*ratings, DEFAULT)
    last = days.max() if end is None else end
    names = np.asarray(entities)
    order = np.lexsort((days, names))
    order = order[days[order] <= last]
    names, days, state = names[order], days[order], _states(np.asarray(notches, dtype=str)[order], states)
    follows = np.append(names[1:] == names[:-1], False)[: len(names)]
    stop = np.where(follows, np.roll(days, -1), last)
    if (follows & (stop == days)).any():
        raise ModelError("An entity has two ratings on one day. Combine its agencies first.")
    begin = days if start is None else np.maximum(days, start)
    kept = (state != CENSORED) & (state != len(ratings)) & (begin < stop)
    after = np.where(follows, np.roll(state, -1), state)
    entity = np.unique(names[kept], return_inverse=True)[1]
    return Spells(states, entity, begin[kept], stop[kept], state[kept], after[kept], last)


def _states(notches: np.ndarray[tuple[int, ...], np.dtype[np.str_]], states: tuple[str, ...]) -> Ints:
    labels, codes = np.unique(notches, return_inverse=True)
    if unknown := sorted(set(labels.tolist()) - {*NOTCHES, DEFAULT, NOT_RATED}):
        raise ModelError(f"{unknown[0]!r} is not a rating such as BBB+, D or NR.")
    indices = [CENSORED if label == NOT_RATED else state_of(label, states) for label in labels.tolist()]
    return np.array(indices, dtype=np.int64)[codes]
