"""Each entity's one rating on any date, from several agencies' actions."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Dates, Ints, Labels
from cdsrisk.schemas.grades import DEFAULT, NOT_RATED, NOTCHES

_RANK = {notch: rank for rank, notch in enumerate(NOTCHES)}
_SELECTIVE = r"\b[SRL]D\b"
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
    outright: Bools
    """An agency declared a default that day, and not only on some of the debt."""

    def on(self, date: np.datetime64, entities: Labels) -> Labels:
        """Each entity's notch at the close of the date; `NR` if it has none."""
        latest = np.full(len(self.entities) + 1, -1)
        rows = np.flatnonzero(self.date <= date)
        np.maximum.at(latest, self.entity[rows], rows)
        notches: Labels = np.append(self.notch, NOT_RATED)[latest[self._numbers(entities)]]
        return notches

    def default_spells(self) -> Iterator[tuple[str, np.datetime64, np.datetime64, np.datetime64]]:
        """Each entity in default, with the days when that began, became outright and was cured, or NaT."""
        names, never = list(self.entities), np.datetime64("NaT", "D")
        defaulted: Bools = self.notch == DEFAULT
        carries_on = np.append(defaulted[1:] & (self.entity[1:] == self.entity[:-1]), False) & defaulted
        firsts = np.flatnonzero(defaulted & ~np.append(False, carries_on[:-1]))
        for first, stop in zip(firsts, np.flatnonzero(defaulted & ~carries_on) + 1, strict=True):
            outright = self.date[first:stop][self.outright[first:stop]]
            cured = stop < len(self.date) and self.entity[stop] == self.entity[first]
            yield (
                names[self.entity[first]],
                self.date[first],
                outright[0] if len(outright) else never,
                self.date[stop] if cured else never,
            )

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
    actions["selective"] = actions["rating"].astype("str").str.contains(_SELECTIVE, case=False)
    outright: dict[tuple[str, pd.Timestamp], bool] = {}
    rows: dict[tuple[str, pd.Timestamp], str] = {}
    current: dict[str, dict[str, str]] = {}
    default_day: dict[str, pd.Timestamp] = {}
    columns = ["entity", "date", "agency", "notch", "selective"]
    for entity, date, agency, notch, selective in actions[columns].itertuples(index=False):
        held = current.setdefault(entity, {})
        changed = held.get(agency) != notch
        held[agency] = notch
        if notch == DEFAULT:
            default_day[entity] = date
        elif changed and _RANK.get(notch, len(NOTCHES)) < _RANK["CC"] and default_day.get(entity) != date:
            default_day.pop(entity, None)
        rows[entity, date] = DEFAULT if entity in default_day else _combined(held.values(), split)
        outright[entity, date] = outright.get((entity, date), False) or (notch == DEFAULT and not selective)
    codes, entities = pd.factorize(np.array([entity for entity, _ in rows], dtype=object))
    return RatingHistory(
        entities={entity: number for number, entity in enumerate(entities)},
        entity=codes,
        date=np.array([date for _, date in rows], dtype="datetime64[D]"),
        notch=np.array(list(rows.values()), dtype=object),
        outright=np.array(list(outright.values()), dtype=bool),
    )


def _combined(notches: Iterable[str], split: str) -> str:
    ranks = sorted(_RANK[notch] for notch in notches if notch in _RANK)
    return NOTCHES[ranks[min(_PICK[split], len(ranks) - 1)]] if ranks else NOT_RATED
