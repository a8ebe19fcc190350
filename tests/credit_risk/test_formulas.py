import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import norm

from cdsrisk.credit_risk import (
    correlation_spectrum,
    fit_loadings,
    mixture_var,
    tail_default_rate,
    worst_case_default_rate,
)
from cdsrisk.credit_risk.correlation import pairwise_correlation
from cdsrisk.errors import ModelError
from tests.credit_risk.exact import var_and_es


def test_vasicek_examples():
    assert 100 * 0.4 * worst_case_default_rate(0.02, 0.1, 0.999) == pytest.approx(5.1295, abs=5e-5)
    assert 10 * 0.6 * worst_case_default_rate(0.01, 0.2, 0.995) == pytest.approx(0.56753, abs=5e-6)


@pytest.mark.parametrize("probability", [0, 2e-6, 0.02, 0.4, 1])
@pytest.mark.parametrize("correlation", [0, 0.2, 0.95])
def test_vasicek_es_is_the_mean_over_the_factors_tail(probability, correlation):
    def rate(z):
        return norm.cdf((norm.ppf(probability) + correlation**0.5 * z) / (1 - correlation) ** 0.5) * norm.pdf(
            z
        )

    expected = quad(rate, norm.ppf(0.999), 12, epsabs=1e-16)[0] / 0.001
    assert tail_default_rate(probability, correlation, 0.999) == pytest.approx(expected, rel=1e-7)


def test_one_rating_interpolates_at_n_over_k_plus_1():
    losses = np.random.default_rng(0).standard_t(4, 103)
    var, _ = mixture_var([losses], [1], [0.5, 0.95, 0.99, 0.999])
    assert var == pytest.approx(np.quantile(losses, [0.5, 0.95, 0.99, 0.999], method="weibull"))


def test_a_default_is_never_blended_with_a_spread_move():
    var, es = mixture_var([[1, 2, 3], [100, 100, 100]], [0.98, 0.02], [0.97, 0.98, 0.985])
    assert var.tolist() == [3, 3, 100]
    assert es == pytest.approx([(0.01 * 3 + 0.02 * 100) / 0.03, 100, 100])


def test_discrete_quantiles_mind_rounding():
    var, es = mixture_var([np.arange(1.0, 501)], [1], 0.99, interpolate=False)
    assert (var[0], es[0]) == (495, pytest.approx(498))
    assert mixture_var([np.arange(10.0)], [1], 0.9, interpolate=False)[1] == pytest.approx([9])


@given(st.integers(0, 10**6), st.integers(1, 6), st.integers(1, 30), st.booleans())
def test_mixtures_match_a_fine_grid(seed, ratings, weeks, interpolate):
    rng = np.random.default_rng(seed)
    losses = (rng.normal(size=(ratings, weeks)) + rng.normal(0, 2, (ratings, 1))).round(1)
    weights, levels = rng.dirichlet(np.ones(ratings)), np.array([0.5003, 0.9003, 0.9903])
    grid = np.quantile(losses, (np.arange(40_000) + 0.5) / 40_000, axis=1, method="weibull").T
    atoms = grid if interpolate else losses
    expected = [var_and_es(atoms, np.repeat(weights, atoms.shape[1]) / atoms.shape[1], c) for c in levels]
    with_gap = np.insert(losses, 0, np.nan, axis=1)
    var, es = mixture_var(with_gap, weights, levels, interpolate)
    assert np.column_stack([var, es]) == pytest.approx(np.array(expected), abs=2e-3 if interpolate else 1e-9)
    assert (es >= var).all()
    assert (np.diff(var) >= 0).all()


def test_a_mixture_must_be_a_distribution():
    with pytest.raises(ModelError, match="add up to 1"):
        mixture_var([[1, 2]], [0.9], 0.99)
    with pytest.raises(ModelError, match="same number"):
        mixture_var([[1, 2], [1, np.nan]], [0.5, 0.5], 0.99)


def test_an_invalid_matrix_is_repaired_by_clipping_its_spectrum():
    spectrum = correlation_spectrum([[1, 0.9, 0.7], [0.9, 1, 0.3], [0.7, 0.3, 1]])
    repaired = spectrum.components @ spectrum.components.T
    assert not spectrum.valid
    assert repaired[np.triu_indices(3)] == pytest.approx([1, 0.89402, 0.69632, 1, 0.30097, 1], abs=5e-5)
    assert correlation_spectrum(repaired).valid


@pytest.mark.parametrize(("names", "factors"), [(2, 1), (3, 1), (12, 2), (60, 3)])
def test_fitted_loadings_give_a_factor_models_correlations_back(names, factors):
    rng = np.random.default_rng(names)
    truth = np.column_stack([rng.uniform(0.4, 0.7, names), rng.uniform(-0.45, 0.45, (names, factors - 1))])
    off_diagonal = 1 - np.eye(names)
    matrix = truth @ truth.T * off_diagonal
    fitted = fit_loadings(correlation_spectrum(matrix + np.eye(names)), factors)
    assert fitted @ fitted.T * off_diagonal == pytest.approx(matrix, abs=5e-3)


def test_pairwise_correlation_uses_the_dates_in_common():
    changes = np.random.default_rng(0).normal(size=(60, 4))
    changes[:20, 0], changes[30:, 2], changes[:, 3] = np.nan, np.nan, 0
    matrix = pairwise_correlation(changes, fewest=26)
    assert matrix[0, 1] == pytest.approx(np.corrcoef(changes[20:, :2].T)[0, 1])
    assert np.isnan([matrix[0, 2], matrix[1, 3]]).all()
