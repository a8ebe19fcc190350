import numpy as np
import pytest
from scipy.stats import multivariate_normal

from cdsrisk.credit_risk.structural import (
    Simulation,
    calibrate_barrier,
    default_correlation,
    defaulted_paths,
    simulate_defaults,
    simulate_pair,
)
from cdsrisk.credit_risk.structural.barriers import expected_ahead
from cdsrisk.errors import ModelError
from tests.credit_risk.structural.plain import flat, survival_under

CURVES = {
    "tight": flat(1e-4),
    "ordinary": flat(0.03),
    "distressed": flat(2.0),
    "a safe year between two risky ones": lambda t: np.exp(
        -np.interp(t, [0, 0.5, 1.5, 2], [0, 0.1, 0.1, 0.4])
    ),
    "certain default": lambda t: np.maximum(1 - t / 1.5, 0),
    "no default": flat(0),
}


@pytest.mark.parametrize("name", CURVES)
def test_barriers_return_their_default_probabilities(name):
    barrier = calibrate_barrier(CURVES[name], 2)
    wanted = CURVES[name](np.arange(1, 25) / 12)
    # The plain cells' error falls with the square of their size, so two sizes give the limit.
    coarse, fine = (survival_under(barrier.levels, 1 / 12, cells) for cells in (300, 600))
    assert (4 * fine - coarse) / 3 == pytest.approx(wanted, abs=1e-5)


def test_the_first_steps_against_the_multivariate_normal():
    barrier, times = calibrate_barrier(flat(0.1), 1, step=1 / 3), np.arange(1, 4) / 3
    above = multivariate_normal(cov=np.minimum.outer(times, times), abseps=1e-8, releps=0, seed=0)
    assert above.cdf(-barrier.levels) == pytest.approx(np.exp(-0.1), abs=1e-6)


def test_simulated_indices_return_the_default_probabilities():
    barriers = [calibrate_barrier(curve, 2) for curve in CURVES.values()]
    defaults = simulate_defaults(barriers, 0.4, Simulation(100_000))
    for curve, steps in zip(CURVES.values(), defaults, strict=True):
        wanted = curve(np.arange(1, 25) / 12)
        found = (steps[:, None] > np.arange(24)).mean(axis=0)
        assert np.all(np.abs(found - wanted) <= 4 * np.sqrt(wanted * (1 - wanted) / len(steps)))


def test_a_longer_barrier_starts_with_the_shorter():
    short, long = (calibrate_barrier(flat(0.03), years) for years in (1.4, 10))
    assert np.array_equal(short.levels, long.levels[:17])


def test_expectations_ahead_match_going_forward_from_each_point():
    barrier = calibrate_barrier(flat(0.2), 2)
    amounts, steps = np.linspace(0.6, 0.3, 24), np.array([0, 5, 5, 17, 22, 23])
    index = barrier.levels[steps] + [0.5, 0.03, 1.2, 0.3, 0.2, 0.1]
    wanted = [
        -np.diff(survival_under(barrier.levels[step + 1 :], 1 / 12, start=x), prepend=1) @ amounts[step + 1 :]
        for step, x in zip(steps, index, strict=True)
    ]
    assert expected_ahead(barrier, amounts, steps, index) == pytest.approx(wanted, abs=1e-3)


@pytest.mark.parametrize("correlation", [-0.5, 0, 0.3, 0.9])
def test_one_step_default_correlation_is_the_bivariate_normals(correlation):
    first, second = (calibrate_barrier(flat(rate), 1, step=1) for rate in (0.1, 0.25))
    (paths,) = defaulted_paths([second], Simulation())
    found = default_correlation(simulate_pair(first, paths, correlation), 1)
    joint = multivariate_normal(cov=[[1, correlation], [correlation, 1]]).cdf([*first.levels, *second.levels])
    p, q = 1 - np.exp([-0.1, -0.25])
    wanted = (joint - p * q) / np.sqrt(p * (1 - p) * q * (1 - q))
    assert abs(found.correlation.value - wanted) < 4 * found.correlation.standard_error < 0.025


def test_like_names_with_one_index_default_together():
    barrier = calibrate_barrier(flat(0.05), 3)
    (paths,) = defaulted_paths([barrier], Simulation(5000))
    assert default_correlation(simulate_pair(barrier, paths, 1), 3).correlation.value == pytest.approx(1)


def test_impossible_arguments_are_refused():
    barrier = calibrate_barrier(flat(0.05), 1)
    (paths,) = defaulted_paths([barrier], Simulation(1000))
    for call in (
        lambda: calibrate_barrier(flat(-0.01), 1),
        lambda: calibrate_barrier(flat(np.nan), 1),
        lambda: calibrate_barrier(flat(0.01), 0),
        lambda: simulate_defaults([barrier], -0.1, Simulation()),
        lambda: simulate_pair(barrier, paths, 1.1),
        lambda: simulate_pair(calibrate_barrier(flat(0.05), 1, step=0.25), paths, 0),
        lambda: default_correlation(simulate_pair(barrier, paths, 0), 2),
        lambda: Simulation(paths=0),
    ):
        with pytest.raises(ModelError):
            call()
