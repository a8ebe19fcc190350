"""A few weighted sets of ratings that stand for a book's correlated migrations over a short horizon.

Within a week nearly nothing happens, so plain draws would hold a handful of defaults. Instead, three draws in
four are each made to contain one chosen move, and everything else is drawn given that move. Weighting every
draw by the mixture of all the ways in which it could have come about removes the bias.
"""

from dataclasses import dataclass

import numpy as np

from cdsrisk.arrays import Bools, Floats, Ints
from cdsrisk.credit_risk import kernel
from cdsrisk.credit_risk.copula import kernel_draws, kernel_rows, rating_thresholds, shared_normals
from cdsrisk.credit_risk.importance import forced_draws
from cdsrisk.credit_risk.portfolio import Portfolio
from cdsrisk.credit_risk.sample import LossSample

_PLAIN_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class RatingSets:
    """Sorted from the least loss to the greatest."""

    moves: tuple[Ints, Ints, Ints]
    """The set, the row and the new state of every change of state."""
    losses: Floats
    probabilities: Floats
    sample: LossSample
    """The simulated losses that the sets represent."""

    def probability_error(self, given_set: Floats) -> float:
        """The standard error of an event's probability, from its probability given each set."""
        return self.sample.mean_error(np.interp(self.sample.losses, self.losses, given_set))


@dataclass(frozen=True, eq=False)
class Moves:
    """Every change of state in some weighted scenarios."""

    weights: Floats
    """By scenario."""
    scenario: Ints
    """By move, like the rest."""
    row: Ints
    state: Ints
    loss: Floats

    def only(self, kept: Bools) -> "Moves":
        by_move = (self.scenario[kept], self.row[kept], self.state[kept], self.loss[kept])
        return Moves(self.weights, *by_move)

    def rating_sets(self, most: int) -> RatingSets:
        """At most so many of the scenarios, weighted to keep the mean loss and its distribution's shape."""
        count = len(self.weights)
        sample = LossSample(np.bincount(self.scenario, self.loss, count).astype(float), self.weights)
        chosen, probabilities = _representatives(sample, most)
        place = np.full(count, -1)
        place[chosen] = np.arange(len(chosen))
        kept = self.only(place[self.scenario] >= 0)
        moves = place[kept.scenario], kept.row, kept.state
        return RatingSets(moves, sample.losses[chosen], probabilities, sample)


def simulate_moves(portfolio: Portfolio, current: Ints, simulations: int, seed: int) -> Moves:
    """The portfolio has a row for each name, and no loss in the name's `current` state."""
    count = simulations + -simulations % kernel.TILE
    sizes = np.abs(portfolio.losses)
    mean_size = (portfolio.probabilities * sizes).sum()
    forced = round(count * (1 - _PLAIN_SHARE)) if mean_size else 0
    scenario, row, state = _moves(portfolio, current, count, forced, np.random.default_rng(seed))
    density = count - forced + forced * np.bincount(scenario, sizes[row, state], count) / (mean_size or 1)
    return Moves(1 / density / (1 / density).sum(), scenario, row, state, portfolio.losses[row, state])


def _moves(
    portfolio: Portfolio, current: Ints, count: int, forced: int, rng: np.random.Generator
) -> tuple[Ints, Ints, Ints]:
    """The scenario, row and new state of every move. The first scenarios each have one forced move."""
    copula, probabilities = portfolio.copula, portfolio.probabilities
    rows = kernel_rows(copula, rating_thresholds(probabilities, copula.degrees_of_freedom))
    normals = shared_normals(copula, count, rng)
    if forced:
        sizes = np.abs(portfolio.losses)
        draws = forced_draws(copula, rows, probabilities, sizes, normals, np.arange(forced), rng)
    else:
        draws = kernel_draws(copula, normals, rng)
    room = np.empty((len(current) * kernel.TILE, 3), np.int64)
    tiles = range(count // kernel.TILE)
    found = [room[: kernel.find_moves(rows, current, draws, tile, room)].copy() for tile in tiles]
    scenario, row, state = np.concatenate(found).T
    return scenario, row, state


def _representatives(sample: LossSample, most: int) -> tuple[Ints, Floats]:
    """Scenarios spread evenly both by rank and by loss, and their probabilities.

    Every scenario shares its weight between the representatives on either side so as to keep its loss.
    """
    losses, first, group, repeats = np.unique(
        sample.losses, return_index=True, return_inverse=True, return_counts=True
    )
    weights = np.bincount(group, sample.weights).astype(float)
    if len(losses) <= most:
        return first, weights
    by_rank = np.searchsorted(np.cumsum(repeats), np.linspace(1, len(sample.losses), most // 2))
    by_loss = np.searchsorted(losses, np.linspace(losses[0], losses[-1], most // 4))
    # Both sides of each step in loss, so that no weight is shared across a gap such as a default's.
    kept = np.unique([*by_rank, *by_loss, *(by_loss[1:] - 1)])
    place = np.interp(losses, losses[kept], np.arange(len(kept)))
    lower = np.minimum(place.astype(np.int64), len(kept) - 2)
    upward = weights * (place - lower)
    shares = np.bincount(lower, weights - upward, len(kept)) + np.bincount(lower + 1, upward, len(kept))
    return first[kept], shares.astype(float)
