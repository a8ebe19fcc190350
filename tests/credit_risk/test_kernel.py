"""The tuned loops against a plain twin, which says what they must compute."""

import numpy as np
import pytest
from scipy import stats

from cdsrisk.credit_risk import Copula, kernel, rating_thresholds
from cdsrisk.credit_risk.copula import kernel_draws, kernel_rows, shared_normals
from cdsrisk.credit_risk.importance import forced_draws

TILES = 2


def plain_hash(first, second):
    x = first * np.uint32(0x9E3779B1)
    x = ((x ^ (x >> 15)) + second) * np.uint32(0x85EBCA6B)
    return (x ^ (x >> 16)) * np.uint32(0xC2B2AE35)


def plain_normals(radius_bits, angle_bits):
    uniform = (radius_bits | 1).view(np.int32) / 2**31
    radius, angle = (
        np.sign(uniform) * np.sqrt(-2 * np.log(np.abs(uniform))),
        angle_bits.view(np.int32) / 2**32,
    )
    return np.concatenate([radius * np.cos(np.pi * angle), radius * np.sin(np.pi * angle)], axis=-1)


def states_in(rows, draws, tile, current):
    moves = np.empty((len(current) * kernel.TILE, 3), np.int64)
    scenario, row, state = moves[: kernel.find_moves(rows, current, draws, tile, moves)].T
    assert (state != current[row]).all()
    states = np.repeat(current[:, None], kernel.TILE, axis=1)
    states[row, scenario - tile * kernel.TILE] = state
    return states


def plain_indices(rows, draws):
    """Credit indices and random bits, shaped (row, tile, scenario)."""
    first, second = (draws.words[:, n] ^ rows.keys[:, n, None, None] for n in (0, 1))
    bits = plain_hash(first, second), plain_hash(second, first)
    index = np.einsum("rf,tfs->rts", rows.loadings, draws.factors) + rows.own[:, None, None] * plain_normals(
        *bits
    )
    if len(draws.scale):
        index *= draws.scale
    if len(draws.forced_name):
        index = np.where(draws.forced_name == rows.name[:, None, None], draws.forced_index, index)
    return index, np.concatenate(bits, axis=-1)


@pytest.mark.parametrize(
    ("states", "freedom", "forcing", "recovery"),
    [(8, None, False, False), (2, 4.0, False, True), (18, None, True, True), (23, 6.0, True, False)],
)
def test_the_kernel_is_its_plain_twin(states, freedom, forcing, recovery):
    rng, count = np.random.default_rng(states), 13
    loadings = np.repeat(rng.uniform(-0.5, 0.5, (7, 3)) * (rng.random((7, 3)) < 0.7), 2, axis=0)[:count]
    copula = Copula([f"name {row // 2}" for row in range(count)], loadings, freedom)
    probabilities, losses = rng.dirichlet(np.ones(states), count), rng.normal(0, 1e6, (count, states))
    shocks = rng.normal(0, 1e5, (count, kernel.RECOVERY_LEVELS if recovery else 0))
    rows = kernel_rows(copula, rating_thresholds(probabilities, freedom))
    normals = shared_normals(copula, TILES * kernel.TILE, rng)
    draws = kernel_draws(copula, normals, rng)
    if forcing:
        draws = forced_draws(copula, rows, probabilities, np.abs(losses), normals, np.arange(0, 3000, 3), rng)

    index, bits = plain_indices(rows, draws)
    distance = index[..., None] - rows.thresholds[:, None, None]
    state, row = (distance >= 0).sum(axis=-1), np.arange(count)[:, None, None]
    expected = losses[row, state]
    if recovery:
        expected += (state == states - 1) * shocks[row, plain_hash(bits, np.uint32(0x27D4EB2F)) >> 24]
    # Single precision may put an index on either side of a threshold that it all but touches.
    clear = (np.abs(distance) > 5e-5).all(axis=(0, 3))
    assert clear.mean() > 0.98

    total = np.zeros((TILES, kernel.TILE))
    kernel.add_losses(rows, losses, shocks, draws, total)
    assert np.allclose(total[clear], expected.sum(axis=0)[clear], rtol=0, atol=1e-6)
    found = states_in(rows, draws, 1, np.arange(count) % states)
    assert np.array_equal(found[:, clear[1]], state[:, 1, clear[1]])
    weights, sums = rng.random((TILES, 3, kernel.TILE)) * clear[:, None], np.zeros((count, 3))
    kernel.add_weighted_losses(rows, losses, shocks, draws, weights, sums)
    assert sums == pytest.approx(np.einsum("rts,tws->rw", expected, weights), rel=1e-10)


def test_normals_are_box_muller_into_the_far_tail():
    rng = np.random.default_rng(0)
    bits = rng.integers(2**32, size=(2, 200_000), dtype=np.uint32)
    bits[0, :6] = 0, 1, 2**32 - 1, 5, 1000, 2**20
    normals = kernel.normals_from(bits.ravel())
    errors = np.abs(normals - plain_normals(*bits))
    # The logarithm's rounding shows only where the radius is next to nothing.
    assert errors[np.abs(normals) > 0.2].max() < 2e-5
    assert errors.max() < 4e-4
    assert stats.kstest(normals, "norm").pvalue > 0.01


def test_names_draw_independently():
    names, tiles, rng = 200, 20, np.random.default_rng(0)
    copula = Copula([f"name {n}" for n in range(names)], np.zeros((names, 0)))
    rows = kernel_rows(copula, rating_thresholds(np.full((names, 8), 1 / 8)))
    draws = kernel_draws(copula, shared_normals(copula, tiles * kernel.TILE, rng), rng)
    states = np.hstack([states_in(rows, draws, tile, np.zeros(names, int)) for tile in range(tiles)])
    for values in (states, states == 7, np.abs(states - 3.5)):
        scores = np.corrcoef(values)[np.triu_indices(names, 1)] * np.sqrt(states.shape[1])
        assert np.abs(scores).max() < 5
        assert scores.std() == pytest.approx(1, abs=0.02)
    assert stats.chisquare(np.bincount(states.ravel())).pvalue > 0.001
    defaults = np.bincount((states == 7).sum(axis=0).clip(12, 40))[12:]
    binomial = np.diff([0, *stats.binom.cdf(np.arange(12, 40), names, 1 / 8), 1])
    assert stats.chisquare(defaults, binomial * defaults.sum()).pvalue > 0.001
