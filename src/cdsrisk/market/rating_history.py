"""Each entity's one rating on any date, from several agencies' actions."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Dates, Ints, Labels
from cdsrisk.schemas.grades import DEFAULT, NOT_RATED, NOTCHES

_RANK = {notch: rank for rank, notch in enumerate(NOTCHES)}
_PICK = {"best": 0, "second_best": 1, "worst": len(NOTCHES)}


@dataclass(frozen=True, eq=False)
class RatingHistory:
    """A row for each day on which an agency acted on an entity, sorted by entity and date."""

    entities: dict[str, int]
    """The number of each entity."""
    entity: Ints
    """The number of each row's entity."""
    date: Dates
    notch: Labels
    """The combined rating from that day on: a notch, `D` or `NR`."""

    def on(self, date: np.datetime64, entities: Labels) -> Labels:
        """Each entity's notch at the close of the date; `NR` if it has none."""
        latest = np.full(len(self.entities) + 1, -1)
        rows = np.flatnonzero(self.date <= date)
        np.maximum.at(latest, self.entity[rows], rows)
        notches: Labels = np.append(self.notch, NOT_RATED)[latest[self._numbers(entities)]]
        return notches

    def last_default(self, date: np.datetime64, entities: Labels) -> Dates:
        """The day, up to the date, on which each entity last entered default; NaT if it never did."""
        defaulted: Bools = self.notch == DEFAULT
        entered = defaulted.copy()
        entered[1:] &= ~(defaulted[:-1] & (self.entity[1:] == self.entity[:-1]))
        rows = np.flatnonzero(entered & (self.date <= date))
        days = np.full(len(self.entities) + 1, np.datetime64("NaT", "D"))
        np.fmax.at(days, self.entity[rows], self.date[rows])
        found: Dates = days[self._numbers(entities)]
        return found

    def _numbers(self, entities: Labels) -> Ints:
        """An entity without ratings gets -1, which picks the spare last entry of an array."""
        return np.array([self.entities.get(entity, -1) for entity in entities], dtype=np.int64)


def rating_history(ratings: pd.DataFrame, split: str) -> RatingHistory:
    """Combine the agencies' current ratings by the `split` rule.

    One agency's default is a default, until on a later day some agency moves the entity to a rating above
    `CC`. A withdrawal does not cure a default.
    """
    actions = ratings.astype({"entity": "str", "agency": "str", "notch": "str"}).sort_values(
        ["entity", "date"]
    )
    rows: dict[tuple[str, pd.Timestamp], str] = {}
    current: dict[str, dict[str, str]] = {}
    default_day: dict[str, pd.Timestamp] = {}
    for entity, date, agency, notch in actions[["entity", "date", "agency", "notch"]].itertuples(index=False):
        held = current.setdefault(entity, {})
        changed = held.get(agency) != notch
        held[agency] = notch
        if notch == DEFAULT:
            default_day[entity] = date
        elif changed and _RANK.get(notch, len(NOTCHES)) < _RANK["CC"] and default_day.get(entity) != date:
            default_day.pop(entity, None)
        rows[entity, date] = DEFAULT if entity in default_day else _combined(held.values(), split)
    codes, entities = pd.factorize(np.array([entity for entity, _ in rows], dtype=object))
    return RatingHistory(
        entities={entity: number for number, entity in enumerate(entities)},
        entity=codes,
        date=np.array([date for _, date in rows], dtype="datetime64[D]"),
        notch=np.array(list(rows.values()), dtype=object),
    )


def _combined(notches: Iterable[str], split: str) -> str:
    ranks = sorted(_RANK[notch] for notch in notches if notch in _RANK)
    return NOTCHES[ranks[min(_PICK[split], len(ranks) - 1)]] if ranks else NOT_RATED
