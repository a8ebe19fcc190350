"""The rating from which each entity migrates: the agency's, unless it has none or the market disputes it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cdsrisk.arrays import Bools, Floats, Ints, Labels
from cdsrisk.measures.credit_var.rating_spreads import RatingSpreads, agency_states
from cdsrisk.ratings.matrix import state_of
from cdsrisk.ratings.spreads import implied_ratings, market_states
from cdsrisk.schemas.grades import NOTCHES, grade_of
from cdsrisk.schemas.notice import Notice, listed

UNRATED = -1


@dataclass(frozen=True, eq=False)
class StartingRatings:
    """By entity. A rating is a state of the matrix, or `UNRATED`."""

    states: tuple[str, ...]
    notch: Labels
    agency: Ints
    by_spread: Ints
    state: Ints

    @property
    def implied(self) -> Bools:
        implied: Bools = (self.agency == UNRATED) & (self.state != UNRATED)
        return implied

    @property
    def disputed(self) -> Bools:
        disputed: Bools = (self.agency != UNRATED) & (self.state != self.agency)
        return disputed

    def notices(self, names: Labels, pooled: Bools) -> Iterator[Notice]:
        """An index without members is `pooled`, and no rating is expected of it."""
        for notch in sorted(set(self.notch) & set(NOTCHES)):
            if grade_of(state := self.states[state_of(notch, self.states)]) != grade_of(notch):
                message = f"The matrix has no {notch}, so such entities migrate as {state}."
                yield Notice("matrices", message, "warning")
        if len(unrated := names[(self.agency == UNRATED) & ~pooled]):
            taken = Counter(self.states[index] for index in np.sort(self.state[self.implied & ~pooled]))
            tally = ", ".join(f"{count:,} {rating}" for rating, count in taken.items())
            effect = (
                f"Ratings implied by spreads stand in ({tally}), with the flag `implied_rating`."
                if taken
                else 'Unrated names have no CreditMetrics or credit VaR, since `credit.unrated = "exclude"`.'
            )
            message = (
                f"No rating is known for {listed(unrated)}. {effect} Add their ratings to inputs/ratings."
            )
            yield Notice("ratings", message, "warning", "unrated", frozenset(unrated))
        if len(disputed := names[self.disputed]):
            message = (
                f"The spreads of {listed(disputed)} imply a rating two grades or more below the agency's, so "
                "credit VaR starts from one grade above the implied. `rating_assignments` has both."
            )
            yield Notice("credit_var", message, "info", "disputed_rating", frozenset(disputed))


def starting_ratings(
    notch: Labels,
    tenors: Floats,
    spreads: Floats,
    states: tuple[str, ...],
    market: RatingSpreads,
    *,
    imply: bool | Bools,
    dispute: bool,
) -> StartingRatings:
    """`spreads` is shaped (entity, tenor)."""
    agency, (own, ladder) = agency_states(notch, states), market.compared(tenors, spreads)
    by_spread = implied_ratings(own, ladder)
    rated = market_states(agency, own, ladder, states[:-1]) if dispute else agency
    state = np.where(agency == UNRATED, np.where(imply, by_spread, UNRATED), rated)
    return StartingRatings(states, notch, agency, by_spread, state)
