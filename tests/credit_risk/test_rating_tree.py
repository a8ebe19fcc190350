from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import truncexpon

from cdsrisk.credit_risk.rating_tree import (
    calibrate_tree,
    exposure_profile,
    survival_from_bond_spreads,
    tree_legs,
)
from cdsrisk.errors import ModelError
from cdsrisk.reproduce.rating_tree import example

MATRIX = np.array([[0.8, 0.15, 0.05], [0.3, 0.6, 0.1], [0, 0, 1]])
TIMES = np.array([0, 0.25, 0.5, 0.75, 0.9])
HAZARDS = np.tile([1.0, 5.0], (4, 1))


@pytest.fixture
def tree():
    return calibrate_tree(MATRIX, 0, HAZARDS, np.exp(-0.1 * TIMES))


@pytest.mark.parametrize(
    ("side", "expected", "pfe"),
    [
        (1, [0.7289, 1.9514, 2.2955, 1.1616], [5.1336, 9.8683, 9.2400, 4.7695]),
        (-1, [0.5250, 1.1578, 1.2148, 0.5455], [4.0736, 7.2001, 5.5245, 2.1144]),
    ],
)
def test_the_exposures_of_the_published_bb_swap_at_par(side, expected, pfe):
    trees, legs = example()
    par = legs.protection[4, 0, 4] / legs.annuity[4, 0, 4]
    profile = exposure_profile(trees, side * 100 * (legs.protection - par * legs.annuity), [0.99])
    assert profile.expected[4, [1, 4, 8, 16]] == pytest.approx(expected, abs=1e-3)
    assert profile.pfe[4, [1, 4, 8, 16], 0] == pytest.approx(pfe, abs=1e-3)


@given(st.integers(0, 10**6), st.sampled_from([0, 1e-6, 0.02, 1, 50]), st.integers(1, 21))
def test_matrices_are_valid_and_reprice_the_curve(seed, level, states):
    rng = np.random.default_rng(seed)
    forwards = level * rng.random(40) * (rng.random(40) > 0.2)
    survival = np.exp(-np.append(0, np.cumsum(forwards)))
    matrix = rng.dirichlet(np.full(states + 1, 0.2), states + 1)
    tree = calibrate_tree(matrix, start := rng.integers(states), rng.lognormal(0, 2, (40, states)), survival)
    assert tree.matrices.min() >= 0
    assert np.abs(tree.matrices.sum(axis=-1) - 1).max() < 1e-12
    reached = np.eye(states + 1)[start]
    for step, transitions in enumerate(tree.matrices, start=1):
        reached = reached @ transitions
        assert abs(1 - reached[-1] - survival[step]) < 1e-10
        assert np.abs(reached[:-1] - tree.probability[step]).max() < 1e-12


@pytest.mark.parametrize("accrual", [False, True])
def test_backward_induction_is_the_sum_over_all_paths(tree, accrual):
    legs = tree_legs(tree, TIMES, np.exp(-0.04 * TIMES), 0.3, accrual=accrual)
    for node, state in product(range(4), range(2)):
        protection = annuity = 0
        for moves in product(range(3), repeat=4 - node):
            path = (state, *moves)
            chance = np.prod([tree.matrices[node + n, path[n], path[n + 1]] for n in range(len(moves))])
            for n, (start, end) in enumerate(zip(TIMES[node:], TIMES[node + 1 :], strict=False)):
                if path[n + 1] < 2:
                    annuity += chance * (end - start) * np.exp(-0.04 * (end - TIMES[node]))
                elif path[n] < 2:
                    hazard = -np.log(1 - tree.matrices[node + n, path[n], 2])
                    lived = (end - start) * (truncexpon.mean(hazard) / hazard if accrual else 1)
                    discount = np.exp(-0.04 * (start + lived - TIMES[node]))
                    protection += chance * 0.7 * discount
                    annuity += chance * accrual * lived * discount
        assert legs.protection[node, state] == pytest.approx(protection, abs=1e-14)
        assert legs.annuity[node, state] == pytest.approx(annuity, abs=1e-14)


def test_quantiles_at_a_node_and_between_two(tree):
    values = np.tile([2.0, 10.0], (5, 1))
    defaulted = 1 - np.exp(-0.025)
    below = defaulted + (1 - defaulted) * 0.8 / 0.95
    discrete = exposure_profile(tree, values, [0.01, below, 0.9])
    assert discrete.pfe[1].tolist() == [0, 2, 10]
    between = exposure_profile(tree, values, [0.9], interpolate=True).pfe[:, 0]
    assert between[:2] == pytest.approx([2, 2 + 8 * (0.9 - below) / (1 - below)])


def test_the_payout_counts_only_in_the_step_of_default(tree):
    profile = exposure_profile(tree, np.zeros((5, 2)), [0.95, 0.99], payout=60)
    assert profile.expected == pytest.approx(np.append(0, -60 * np.diff(np.exp(-0.1 * TIMES))))
    assert profile.pfe.T.tolist() == [[0] * 5, [0, 60, 60, 60, 60]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: survival_from_bond_spreads(np.array([0.2]), np.array([10.0]), 0.4), "Lower the recovery"),
        (lambda: calibrate_tree(MATRIX, 0, HAZARDS, np.exp(TIMES)), "never rise"),
        (lambda: calibrate_tree(MATRIX, 0, 0 * HAZARDS, np.exp(-TIMES)), "positive hazard"),
        (lambda: calibrate_tree(MATRIX[:2], 0, HAZARDS, np.exp(-TIMES)), "square"),
    ],
)
def test_impossible_arguments_are_refused(call, message):
    with pytest.raises(ModelError, match=message):
        call()
