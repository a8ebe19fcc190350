import numpy as np
from numba import njit

from cdsrisk.pricing.elementary import exp, log
from cdsrisk.pricing.packs import WIDE, load, store, where


@njit
def both(x, y):
    return np.array([exp(value) for value in x]), np.array([log(value) for value in y])


def test_exp_and_log_agree_with_the_c_library():
    x = np.r_[np.linspace(-690, 690, 20_001), np.linspace(-1, 1, 20_001)]
    exponentials, logarithms = both(x, np.exp(x))
    np.testing.assert_allclose(exponentials, np.exp(x), rtol=1e-15)
    np.testing.assert_allclose(logarithms, np.log(np.exp(x)), rtol=1e-15)


@njit
def in_packs(x, out):
    for place in range(0, len(x), WIDE):
        pack = load(x, place, WIDE, len(x) - place)
        store(out, place, where(pack > 0, log(pack) / 2, 1 - exp(-abs(pack))), len(x) - place)


def test_packs_compute_lane_by_lane_and_write_nothing_past_their_count():
    x, out = np.linspace(-3, 5, 2 * WIDE + 3), np.full(3 * WIDE, 7.0)
    in_packs(x, out)
    np.testing.assert_allclose(out[: len(x)], np.where(x > 0, np.log(abs(x)) / 2, -np.expm1(x)), rtol=1e-13)
    assert (out[len(x) :] == 7).all()
