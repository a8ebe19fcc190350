"""A position whose loss is not a sum over names, such as a tranche or an index option."""

from dataclasses import dataclass

import numpy as np

from cdsrisk.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class PoolPosition:
    """Defaults add up to a loss of the pool, which decides the position's. Migrations add to that."""

    rows: Ints
    """The portfolio's row for each member."""
    shares: Floats
    """What the pool loses on each member's default."""
    grid: Floats
    """Losses of the pool, rising from 0."""
    losses: Floats
    """The position's loss at each."""
    migration: Floats
    """Shaped (member, state): the position's loss if that member alone migrates, and 0 on default."""

    @property
    def defaults(self) -> Floats:
        """Shaped as `migration`: the loss of the pool."""
        table = np.zeros(self.migration.shape)
        table[:, -1] = self.shares
        return table

    @property
    def one_at_a_time(self) -> Floats:
        """Shaped as `migration`: the loss if that member alone moves."""
        return self.migration + self.on_defaults(self.defaults)

    def on_defaults(self, pool_loss: Floats) -> Floats:
        losses: Floats = np.interp(pool_loss, self.grid, self.losses)
        return losses

    def multiples(self, pool_loss: Floats, migration: Floats) -> tuple[Floats, Floats]:
        """The position's loss in some scenarios, as multiples of their two sums over members.

        Downgrades cannot take a tranche further than the loss of its whole pool would.
        """
        direct = self.on_defaults(pool_loss)
        bounds = (-np.inf, self.losses.max()) if self.losses[-1] > 0 else (self.losses.min(), np.inf)
        total = direct + migration
        kept = np.divide(total.clip(*bounds), total, out=np.ones(len(total)), where=total != 0)
        return kept * direct / np.where(pool_loss > 0, pool_loss, 1), kept
