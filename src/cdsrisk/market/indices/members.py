"""An index's members on a date: who survives, who has defaulted, and what is left of the notional."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from cdsrisk.arrays import Bools, Dates, Floats, Ints, Labels
from cdsrisk.market.indices.catalog import Index
from cdsrisk.market.recoveries import assumed_recovery
from cdsrisk.schemas.inputs import SENIOR

if TYPE_CHECKING:
    from cdsrisk.market.history import History

USUAL_WAIT = np.timedelta64(30, "D")
"""From an event to its auction. A default that is known only from a rating is taken to settle then."""

_ALWAYS = np.datetime64("1900-01-01")


@dataclass(frozen=True, eq=False)
class Members:
    """The listed ones, defaulted or not. Weights are shares of the original notional."""

    entity: Labels
    weight: Floats
    event_date: Dates
    """NaT for a survivor."""
    auction: Dates
    """NaT until it has been held."""
    recovery: Floats
    """The final price as a fraction, and until the auction the assumed recovery. NaN for a survivor."""
    settled: Bools
    """It has been paid out, and is no longer in the index's quote."""
    unlisted: float
    """The weight of the other members, which is 1 if none is listed."""

    @property
    def live(self) -> Bools:
        return np.isnat(self.event_date)

    @property
    def pending(self) -> Bools:
        """It has defaulted, and is still in the factor."""
        return ~self.live & ~self.settled

    @property
    def factor(self) -> float:
        # Equal weights add up to 1 only after rounding.
        return round(float(self.weight[~self.settled].sum()) + self.unlisted, 12)

    def loss(self, chosen: Bools) -> float:
        """What the defaults of some members pay on an original notional of 1."""
        return float(self.weight[chosen] @ (1 - self.recovery[chosen]))

    def defaulting(self, chosen: Ints, recovery: Floats, date: np.datetime64) -> "Members":
        """The members if some defaulted on a date, and were paid out at once."""
        changes = {"event_date": date, "auction": date, "recovery": recovery, "settled": True}
        after = replace(self, **{name: getattr(self, name).copy() for name in changes})
        for name, values in changes.items():
            getattr(after, name)[chosen] = values
        return after


def members_on(history: "History", index: Index, curve: int, as_of: np.datetime64) -> Members:
    """`curve` is that of the index's quotes, or -1. A member leaves the factor when it leaves those."""
    names, steps = index.listed.members, history.indices.steps
    tiers = np.full(len(names), index.seniority, dtype=object)
    for member in (place for place, name in enumerate(names) if name in history.events.by_entity):
        quoted = set(history.seniority[_quoted_by(history, names[member], as_of)])
        if index.seniority == SENIOR and len(quoted) == 1:
            tiers[member] = quoted.pop()
    found = history.events.triggers(as_of, names, tiers, np.full(len(names), _start(history, index, curve)))
    auction, recovery, settled = found.auction, found.recovery, np.zeros(len(names), dtype=bool)
    for member in np.flatnonzero(found.happened).tolist():
        if np.isnan(recovery[member]):
            recovery[member] = _assumed_recovery(history, names[member], tiers[member], found.date[member])
        if not history.events.stated and found.date[member] + USUAL_WAIT <= as_of:
            auction[member] = found.date[member] + USUAL_WAIT
        dropped = np.maximum(auction[member], steps.dropped.get((curve, names[member]), _ALWAYS))
        settled[member] = dropped <= min(as_of, steps.horizon)
    return Members(names, index.listed.weights, found.date, auction, recovery, settled, index.listed.unlisted)


def _start(history: "History", index: Index, curve: int) -> np.datetime64:
    """The day from which a member's default counts. A name may have defaulted in an earlier life."""
    if index.family and index.series:
        return np.datetime64(index.family.start(index.series))
    if history.events.stated or curve < 0:
        return _ALWAYS
    return history.date(int(history.first_row[curve].min()))


def _quoted_by(history: "History", entity: str, date: np.datetime64) -> Bools:
    curves: Bools = history.entity == entity
    curves[curves] = history.first_row[curves].min(axis=1) <= min(history.row(date), len(history.dates) - 1)
    return curves


def _assumed_recovery(history: "History", entity: str, seniority: str, date: np.datetime64) -> float:
    if (curves := _quoted_by(history, entity, date) & (history.seniority == seniority)).any():
        return float(history.recovery[np.clip(history.row(date), 0, len(history.dates) - 1), curves].min())
    names, tiers = np.array([[entity], [seniority]], dtype=object)
    return float(assumed_recovery(history.inputs.entities, names, tiers, history.settings)[0])
