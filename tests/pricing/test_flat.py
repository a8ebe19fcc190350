import numpy as np
import pytest

from cdsrisk.pricing import discrete_legs, flat_annuity, flat_hazard, flat_value

SPREAD = 228.6275e-4


def test_the_worked_example():
    assert flat_hazard(SPREAD, 0.4) == pytest.approx(0.03810458, abs=5e-9)
    assert flat_annuity(SPREAD, 0.4, 0.0331, 5) == pytest.approx(4.20679987, abs=5e-9)
    assert 1e7 * flat_value(SPREAD, 0.01, 0.4, 0.0331, 5) == pytest.approx(541_110.15, abs=0.005)


def test_the_annuity_tends_to_the_term_as_rate_and_hazard_cancel():
    annuities = flat_annuity(0.005, 0.5, -0.01 + np.array([-1e-13, 0, 1e-13]), 5)
    np.testing.assert_allclose(annuities, 5, rtol=1e-12)


def test_discrete_legs_on_two_hazard_rates():
    protection, annuity = discrete_legs([1, 3], [0.02, 0.05], 0.4, [0.01, 0.03])
    first, second = np.exp(-0.02), np.exp(-0.12)
    assert protection == pytest.approx(0.6 * (np.exp(-0.01) * (1 - first) + np.exp(-0.09) * (first - second)))
    assert annuity == pytest.approx(np.exp(-0.01) * first + 2 * np.exp(-0.09) * second)


def test_discrete_legs_converge_to_the_continuous_ones():
    errors = []
    for periods in (20, 200, 2000):
        protection, annuity = discrete_legs(np.linspace(0, 5, periods + 1)[1:], SPREAD / 0.6, 0.4, 0.0331)
        errors.append([protection / annuity / SPREAD - 1, annuity / 4.20679987 - 1])
    np.testing.assert_allclose(np.divide(errors[:-1], errors[1:]), 10, rtol=0.01)
