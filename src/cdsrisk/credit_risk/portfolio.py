"""The CreditMetrics simulation of a portfolio's loss from migrations and defaults."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cdsrisk.arrays import Floats, Ints
from cdsrisk.credit_risk import kernel
from cdsrisk.credit_risk.copula import (
    Copula,
    kernel_draws,
    kernel_order,
    kernel_rows,
    rating_thresholds,
    shared_normals,
)
from cdsrisk.credit_risk.importance import forced_draws, shift_density, worst_shift
from cdsrisk.credit_risk.pools import PoolPosition
from cdsrisk.credit_risk.sample import LossSample, confidences
from cdsrisk.errors import ModelError

# Each batch has its own random stream, so this number is part of what a seed means.
_BATCH = 4 * kernel.TILE
# The strata's shifts, as multiples of the worst. Where fewer than one default is expected, the last stratum
# instead forces one costly move, chosen by its probability times the square of its loss.
_LADDER = np.array([0.0, 0.45, 0.8, 1.05])


@dataclass(frozen=True, eq=False)
class Portfolio:
    """Exposures, a row each. States run from the best rating to default."""

    copula: Copula
    probabilities: Floats
    """Of each state at the horizon, shaped (row, state)."""
    losses: Floats
    """In each state; negative for a gain."""
    recovery_shocks: Floats | None = None
    """Shaped (row, 256): equally likely additions to the loss on default. See `beta_recovery_shocks`."""
    pools: Sequence[PoolPosition] = ()
    """Further positions, which `losses` and `expected_losses` leave out."""

    def __post_init__(self) -> None:
        rows, shape = len(self.copula.names), np.shape(self.losses)
        if not rows or len(shape) != 2 or shape[0] != rows or shape != np.shape(self.probabilities):
            raise ModelError("Probabilities and losses must both be shaped (row, state), with a row a name.")
        if self.recovery_shocks is not None and self.recovery_shocks.shape != (rows, kernel.RECOVERY_LEVELS):
            raise ModelError(f"Recovery shocks must be shaped ({rows}, {kernel.RECOVERY_LEVELS}).")
        if not np.isfinite(self.losses).all():
            raise ModelError("Every loss must be a finite number.")

    @property
    def expected_losses(self) -> Floats:
        expected: Floats = (self.probabilities * self.losses).sum(axis=1, dtype=float)
        if self.recovery_shocks is not None:
            expected += self.probabilities[:, -1] * self.recovery_shocks.mean(axis=1)
        return expected

    @property
    def one_at_a_time(self) -> Floats:
        """As `losses`, with what the pools lose if that row alone moves."""
        losses = self.losses.astype(float)
        for pool in self.pools:
            np.add.at(losses, pool.rows, pool.one_at_a_time)
        return losses


class Simulation:
    """Scenarios of a portfolio. Memory grows with its rows plus the scenarios, not with their product.

    Under importance sampling the scenarios take turns among four strata, and each is weighted as a draw from
    the mixture of all four. The first is plain, so no weight is much above four times the mean.
    """

    def __init__(
        self, portfolio: Portfolio, scenarios: int = 100_000, seed: int = 0, aim: float | None = None
    ) -> None:
        """`aim` is the confidence at which importance sampling aims; without it, sampling is plain."""
        if scenarios < len(_LADDER) or seed < 0:
            raise ModelError(f"A simulation needs at least {len(_LADDER)} scenarios and a seed of 0 or more.")
        self._scenarios, self._seed = scenarios, seed
        self._order = order = kernel_order(portfolio.copula)
        self._copula, self._probabilities = portfolio.copula.take(order), portfolio.probabilities[order]
        thresholds = rating_thresholds(self._probabilities, self._copula.degrees_of_freedom)
        self._rows = kernel_rows(self._copula, thresholds)
        self._losses = portfolio.losses[order].astype(float, order="C")
        self._shocks = np.zeros((len(order), 0))
        if portfolio.recovery_shocks is not None:
            self._shocks = portfolio.recovery_shocks[order].astype(float, order="C")
        place = np.argsort(order)
        self._pools = [(pool, _members(self._rows, place[pool.rows])) for pool in portfolio.pools]
        self._shift, guide = None, portfolio.one_at_a_time[order]
        if aim is not None:
            self._shift = worst_shift(self._copula, thresholds, guide, confidences(aim)[0])
        self._sizes = np.square(np.maximum(guide, 0))
        expected_defaults = self._probabilities[:, -1] @ (guide[:, -1] > 0)
        can_lose = (self._probabilities * self._sizes).any()
        self._forcing = aim is not None and can_lose and expected_defaults < 1
        self._ladder = np.append(_LADDER[:-1], 0) if self._forcing else _LADDER

    def sample(self) -> LossSample:
        losses, weights = [], []
        for normals, draws in self._batches():
            losses.append(_total(self._rows, self._losses, draws, self._shocks))
            for pool, members in self._pools:
                sums = _pool_sums(pool, members, draws)
                losses[-1] += np.multiply(sums, pool.multiples(*sums)).sum(axis=0)
            weights.append(1 / self._density(normals, draws))
        loss, weight = (np.concatenate(parts)[: self._scenarios] for parts in (losses, weights))
        return LossSample(loss, weight / weight.sum(), 1 if self._shift is None else len(_LADDER))

    def contributions(self, weightings: Sequence[Floats]) -> Floats:
        """Each row's loss summed under each weighting of the scenarios, shaped (row, weighting).

        With a sample's `var_weights` or `es_weights`, the rows add up to its VaR or ES. The scenarios are
        run again rather than kept.
        """
        sums = np.zeros((len(self._order), len(weightings)))
        for draws, weights in self._weighted_batches(weightings):
            kernel.add_weighted_losses(self._rows, self._losses, self._shocks, draws, _tiled(weights), sums)
        return sums[np.argsort(self._order)] + self.pool_contributions(weightings)

    def pool_contributions(self, weightings: Sequence[Floats]) -> Floats:
        """The part of `contributions` that is the pools', whose defaults share a loss by their size."""
        sums = np.zeros((len(self._order), len(weightings)))
        for draws, weights in self._weighted_batches(weightings) if self._pools else ():
            for pool, members in self._pools:
                own, no_shocks = np.zeros((len(pool.rows), len(weightings))), np.zeros((len(pool.rows), 0))
                multiples = pool.multiples(*_pool_sums(pool, members, draws))
                for table, multiple in zip((pool.defaults, pool.migration), multiples, strict=True):
                    kernel.add_weighted_losses(
                        members, table, no_shocks, draws, _tiled(weights * multiple), own
                    )
                np.add.at(sums, pool.rows, own)
        return sums

    def _weighted_batches(self, weightings: Sequence[Floats]) -> Iterator[tuple[kernel.Draws, Floats]]:
        if any(len(weights) != self._scenarios for weights in weightings):
            raise ModelError(f"Each weighting needs a weight for each of the {self._scenarios} scenarios.")
        for number, (normals, draws) in enumerate(self._batches()):
            part = np.array([weights[number * _BATCH :][:_BATCH] for weights in weightings], dtype=float)
            yield draws, np.pad(part, ((0, 0), (0, normals.shape[1] - part.shape[1])))

    def _batches(self) -> Iterator[tuple[Floats, kernel.Draws]]:
        copula, strata = self._copula, len(_LADDER)
        for number, start in enumerate(range(0, self._scenarios, _BATCH)):
            rng = np.random.default_rng([self._seed, number])
            normals = shared_normals(copula, min(self._scenarios - start, _BATCH), rng)
            size = normals.shape[1]
            if self._shift is not None:
                normals += self._shift[:, None] * np.tile(self._ladder, size // strata)
            if self._forcing:
                moves, last = (self._probabilities, self._sizes), np.arange(strata - 1, size, strata)
                yield normals, forced_draws(copula, self._rows, *moves, normals, last, rng)
            else:
                yield normals, kernel_draws(copula, normals, rng)

    def _density(self, normals: Floats, draws: kernel.Draws) -> Floats:
        """How much likelier each scenario is than under plain sampling, up to a constant."""
        if self._shift is None:
            return np.ones(normals.shape[1])
        if not self._forcing:
            return shift_density(normals, self._shift, _LADDER)
        forced = _total(self._rows, self._sizes, draws)
        forced /= (self._probabilities * self._sizes).sum()
        return shift_density(normals, self._shift, _LADDER[:-1]) + forced


def _total(rows: kernel.Rows, losses: Floats, draws: kernel.Draws, shocks: Floats | None = None) -> Floats:
    total = np.zeros((len(draws.words), kernel.TILE))
    kernel.add_losses(rows, losses, np.zeros((len(losses), 0)) if shocks is None else shocks, draws, total)
    return total.ravel()


def _pool_sums(pool: PoolPosition, members: kernel.Rows, draws: kernel.Draws) -> tuple[Floats, Floats]:
    return _total(members, pool.defaults, draws), _total(members, pool.migration, draws)


def _members(rows: kernel.Rows, chosen: Ints) -> kernel.Rows:
    """A name's draws do not depend on the other rows, so these move as they do in the whole portfolio."""
    loadings = rows.loadings[chosen]
    repeats = np.append(False, (loadings[1:] == loadings[:-1]).all(axis=1))
    return kernel.Rows(
        rows.name[chosen], rows.keys[chosen], loadings, repeats, rows.own[chosen], rows.thresholds[chosen]
    )


def _tiled(weights: Floats) -> Floats:
    return weights.reshape(len(weights), -1, kernel.TILE).swapaxes(0, 1).copy()
