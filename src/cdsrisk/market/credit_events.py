"""Which entities have had a credit event by a date, and what their auctions fixed.

The `credit_events` input alone decides, where there is one. Otherwise a rating of D is an event, and a
selective default is one from the day on which the name's quotes have stopped.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Dates, Floats, Labels
from cdsrisk.market.rating_history import RatingHistory
from cdsrisk.schemas.inputs import SENIOR

_NEVER = np.datetime64("9999-12-31")
_NO_DATE = np.datetime64("NaT", "D")
_LOOK_BACK = np.timedelta64(60, "D")
"""A standard contract covers the events of so many days before its trade."""


@dataclass(frozen=True)
class Event:
    date: np.datetime64
    over: np.datetime64
    """The first day of a new life, in which quotes and trades are for contracts that it did not trigger."""
    auction: np.datetime64 = _NEVER
    recovery: float = np.nan
    """The final price, as a fraction."""
    seniority: str = ""

    def reaches(self, seniority: str) -> bool:
        """An event on senior debt triggers every tier, and one on a junior tier only that."""
        return self.seniority in ("", SENIOR, seniority)

    def prices(self, seniority: str) -> bool:
        return self.seniority in ("", seniority or SENIOR)


@dataclass(frozen=True, eq=False)
class Triggers:
    """What is known on a date of the event that triggered each contract."""

    date: Dates
    """NaT for a contract that is not triggered."""
    auction: Dates
    """NaT until the auction has been held."""
    recovery: Floats
    """The final price as a fraction; NaN until then."""

    @property
    def happened(self) -> Bools:
        return ~np.isnat(self.date)


@dataclass(frozen=True, eq=False)
class CreditEvents:
    by_entity: dict[str, list[Event]]
    """Oldest first."""
    stated: bool
    """They come from the `credit_events` input, and not from ratings."""

    def triggers(self, as_of: np.datetime64, entities: Labels, seniorities: Labels, since: Dates) -> Triggers:
        """For contracts held `since` those days.

        Where that day is NaT, any stated event triggers the contract, and a rating of D does while it stands.
        """
        count = len(entities)
        found = Triggers(np.full(count, _NO_DATE), np.full(count, _NO_DATE), np.full(count, np.nan))
        for row, event in self._known(as_of, entities, seniorities):
            if np.isnat(since[row]):
                covered = self.stated or as_of < event.over
            else:
                covered = since[row] < event.over and since[row] <= event.date + _LOOK_BACK
            # Each tier's auction may be a row of its own, with a date that is a few days off.
            if covered and not event.date > found.date[row] + _LOOK_BACK:
                found.date[row] = np.fmin(found.date[row], event.date)
                if event.auction <= as_of and event.prices(seniorities[row]):
                    found.auction[row], found.recovery[row] = event.auction, event.recovery
        return found

    def in_default(
        self, as_of: np.datetime64, entities: Labels, seniorities: Labels, last_quoted: Dates
    ) -> Bools:
        """Whether each curve has had an event, and has not been quoted in a new life since."""
        defaulted = np.zeros(len(entities), dtype=bool)
        for row, event in self._known(as_of, entities, seniorities):
            defaulted[row] |= not last_quoted[row] >= event.over
        return defaulted

    def _known(self, as_of: np.datetime64, entities: Labels, tiers: Labels) -> Iterator[tuple[int, Event]]:
        for row, entity in enumerate(entities.tolist() if self.by_entity else ()):
            for event in self.by_entity.get(entity, ()):
                if event.date <= as_of and event.reaches(tiers[row]):
                    yield row, event


def stated_events(rows: pd.DataFrame) -> CreditEvents:
    """A final price without a date counts from the event, and an auction without a price is still to come."""
    rows = rows.astype({"entity": "str", "seniority": "str"}).fillna({"seniority": ""})
    rows = rows.sort_values(["event_date", "seniority"])
    dates, auctions = (rows[name].to_numpy("datetime64[D]") for name in ("event_date", "auction_date"))
    events: dict[str, list[Event]] = {}
    for entity, tier, price, date, held in zip(
        rows["entity"], rows["seniority"], rows["final_price"], dates, auctions, strict=True
    ):
        auction = _NEVER if np.isnan(price) else date if np.isnat(held) else held
        over = min(auction + 1, date + _LOOK_BACK)
        events.setdefault(entity, []).append(Event(date, over, auction, price / 100, tier))
    return CreditEvents(events, stated=True)


def rated_events(ratings: RatingHistory, quoted_days: Callable[[str], Dates], oldest: int) -> CreditEvents:
    """`quoted_days` gives the days on which an entity is quoted. A quote stands for `oldest` weekdays."""
    events: dict[str, list[Event]] = {}
    for entity, start, outright, cured in ratings.default_spells():
        date = start if outright == start else np.fmin(outright, _stop(quoted_days(entity), start, oldest))
        over = _NEVER if np.isnat(cured) else cured
        if date < over:
            events.setdefault(entity, []).append(Event(date, over))
    return CreditEvents(events, stated=False)


def _stop(quoted: Dates, start: np.datetime64, oldest: int) -> np.datetime64:
    """The first day from `start` on which no quote stands."""
    first = np.searchsorted(quoted, start, side="right") - 1
    if first < 0:
        return start
    lapses = np.busday_offset(quoted[first:], oldest + 1)
    lapsed: np.datetime64 = lapses[np.argmax(lapses < np.append(quoted[first + 1 :], _NEVER))]
    return max(lapsed, start)
