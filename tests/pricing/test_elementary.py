import numpy as np
from numba import njit

from cdsrisk.pricing.elementary import exp, log


@njit
def both(x, y):
    return np.array([exp(value) for value in x]), np.array([log(value) for value in y])


def test_exp_and_log_agree_with_the_c_library():
    x = np.r_[np.linspace(-690, 690, 20_001), np.linspace(-1, 1, 20_001)]
    exponentials, logarithms = both(x, np.exp(x))
    np.testing.assert_allclose(exponentials, np.exp(x), rtol=1e-15)
    np.testing.assert_allclose(logarithms, np.log(np.exp(x)), rtol=1e-15)
