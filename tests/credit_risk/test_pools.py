from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from cdsrisk.credit_risk import Simulation
from cdsrisk.credit_risk.pools import PoolPosition
from tests.credit_risk.exact import given_factor
from tests.credit_risk.test_simulation import assert_near, portfolio_of, rated


def tranche(names, attachment, detachment, migration):
    grid = np.unique([0, attachment, detachment, 0.6])
    losses = np.clip(grid - attachment, 0, detachment - attachment)
    return PoolPosition(np.arange(names), np.full(names, 0.6 / names), grid, losses, migration)


@pytest.mark.parametrize(("attachment", "detachment"), [(0, 0.03), (0.03, 0.07), (0.07, 0.15)])
def test_a_tranche_matches_the_mixed_binomial(attachment, detachment):
    names, nothing = 50, np.zeros((50, 2))
    sold = tranche(names, attachment, detachment, nothing)
    portfolio = replace(portfolio_of([[0.985, 0.015]] * names, nothing), pools=[sold])
    simulation = Simulation(portfolio, 20_000, aim=0.999)
    sample = simulation.sample()
    weights, given = given_factor([0.985, 0.015], 0.2)
    exact = weights @ stats.binom.pmf(np.arange(names + 1), names, given[:, 1:])
    losses = np.clip(0.6 * np.arange(names + 1) / names - attachment, 0, detachment - attachment)
    assert_near(sample, losses, exact, 0.999)
    assert simulation.contributions([sample.es_weights(0.999)]).sum() == pytest.approx(sample.es(0.999))


def test_a_whole_pool_offsets_its_members_in_every_scenario():
    members = rated([2, 3, 4, 5, 6], [1.0] * 5)
    chosen = np.array([4, 0, 2, 1, 3])
    own = members.losses[chosen]
    whole = np.array([0, 2 * own[:, -1].sum()])
    hedge = PoolPosition(chosen, own[:, -1], whole, -whole, -own * (np.arange(8) < 7))
    assert Simulation(replace(members, pools=[hedge]), 4000).sample().losses == pytest.approx(0, abs=1e-9)


def test_downgrades_cannot_cost_more_than_the_tranche():
    migration = np.tile([0, 0.02, 0], (10, 1))
    portfolio = portfolio_of([[0.6, 0.3, 0.1]] * 10, 0 * migration)
    sample = Simulation(replace(portfolio, pools=[tranche(10, 0, 0.1, migration)]), 4000).sample()
    assert sample.losses.max() == pytest.approx(0.1)
