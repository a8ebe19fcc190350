"""What one row of a book's scopes stands to lose over a horizon, as a portfolio to simulate."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array

from cdsrisk.arrays import Floats, Ints
from cdsrisk.credit_risk.portfolio import Portfolio
from cdsrisk.measures.credit_var.obligors import Obligors
from cdsrisk.measures.credit_var.pools import Pool, pool_positions
from cdsrisk.pricing.dates import years_between


@dataclass(frozen=True, eq=False)
class Exposure:
    """A row for each name and length of exposure. A name's rows are in order of length."""

    portfolio: Portfolio
    name: Ints
    """Each row's name, numbered from 0."""
    entity: Ints
    """Each name's entity among the obligors. The names of an index without members share one."""

    def by_name(self, amounts: Floats) -> Floats:
        return np.bincount(self.name, amounts).astype(float)


@dataclass(frozen=True, eq=False)
class Stakes:
    """What the legs lose, in their own currencies, on a move that comes within so many years."""

    obligors: Obligors
    leg: Ints
    years: Floats
    losses: Floats
    """Shaped (stake, state)."""
    recovery_shocks: Floats | None
    pools: list[Pool]
    """Their legs are among the stakes, but do not add up."""

    def exposure(self, weights: csr_array, horizon: float) -> Exposure:
        """Of one row of the scopes, netted by entity and by how long within the horizon each stake runs."""
        obligors, weight = self.obligors, weights.toarray()[0, self.leg]
        held = np.flatnonzero(weight)
        lives, life = np.unique(self.years[held].clip(0, horizon), return_inverse=True)
        keys, key = np.unique(obligors.of_leg[self.leg[held]] * len(lives) + life, return_inverse=True)
        entity, life = np.divmod(keys, len(lives))
        netting = csr_array((weight[held], (key, held)), shape=(len(keys), len(self.leg)))
        row, copula, netting = obligors.names_of(entity, netting)
        adding = np.ones(len(self.leg))
        for pool in self.pools:
            adding[pool.legs] = 0
        sums = netting @ diags_array(adding)
        portfolio = Portfolio(
            copula,
            np.array([obligors.matrix.over(years) for years in lives])[
                life[row], obligors.state[entity[row]]
            ],
            sums @ self.losses,
            None if self.recovery_shocks is None else sums @ self.recovery_shocks,
            list(pool_positions(self.pools, netting, self.losses)),
        )
        _, first, name = np.unique(
            np.array(copula.names, dtype=object), return_index=True, return_inverse=True
        )
        return Exposure(portfolio, name, entity[row[first]])


def find_stakes(obligors: Obligors, losses: Floats, shortfalls: Floats | None, pools: list[Pool]) -> Stakes:
    """`losses` is shaped (leg, state), and the `shortfalls` of a random recovery (curve, level).

    A forward contract counts as running now, with a second stake that takes its payout back until it starts.
    """
    book, held = obligors.legs, obligors.legs.positions
    forward = np.flatnonzero((held.effective > book.as_of + 1) & (obligors.status == "ok"))
    covered = book.recovery_exposure()
    covered[forward] = held.notional[forward]
    refunds = np.zeros((len(forward), losses.shape[1]))
    refunds[:, -1] = covered[forward] * (1 - book.recovery[held.curve[forward]])
    leg, losses = np.append(np.arange(len(held)), forward), np.vstack([losses, refunds])
    losses[forward] -= refunds
    years = np.append(held.years, years_between(book.as_of, held.effective[forward]))
    for pool in pools:
        years[pool.legs] = pool.years
    covered = np.append(covered, -covered[forward])
    shocks = None if shortfalls is None else -covered[:, None] * shortfalls[held.curve[leg]]
    return Stakes(obligors, leg, years, losses, shocks, pools)
