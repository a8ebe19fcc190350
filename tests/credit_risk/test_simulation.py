import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from cdsrisk.credit_risk import (
    Copula,
    LossSample,
    Portfolio,
    Simulation,
    beta_recovery_shocks,
    rating_thresholds,
)
from cdsrisk.credit_risk.mixture import mixture_var
from cdsrisk.credit_risk.rating_sets import simulate_moves
from cdsrisk.errors import ModelError
from cdsrisk.ratings import GRADES, SP_1981_2011, SP_1981_2019, complete_matrix, scale_matrix
from tests.credit_risk.exact import given_factor, joint_losses, joint_probabilities, var_and_es

MATRIX = scale_matrix(complete_matrix(GRADES, SP_1981_2011))
LEVELS = np.array([0, 0.1, 0.3, 1.1, 4, 17, 45, 60])


def portfolio_of(probabilities, losses, correlation=0.2, freedom=None, shocks=None):
    names = [f"name {n}" for n in range(len(losses))]
    copula = Copula(names, np.full((len(names), 1), np.sqrt(correlation)), freedom)
    return Portfolio(copula, np.array(probabilities), np.array(losses), shocks)


def rated(ratings, sizes, years=1, **others):
    losses = np.array(sizes)[:, None] * (LEVELS - LEVELS[ratings, None])
    return portfolio_of(MATRIX.over(years)[ratings], losses, **others)


def pool(names, probability, **others):
    return portfolio_of([[1 - probability, probability]] * names, [[0, 1]] * names, **others)


def assert_near(sample, losses, probabilities, confidence):
    var, es = var_and_es(losses, probabilities, confidence)
    assert abs(sample.es(confidence) - es) <= 4 * sample.es_error(confidence) + 1e-9
    # A lumpy loss has no smooth quantile, so VaR is held to the probability of passing the exact one.
    passing = sample.losses > var + 1e-9
    exact = probabilities[losses > var + 1e-9].sum()
    assert abs(sample.weights @ passing - exact) <= 4 * sample.mean_error(passing) + 1e-12


def test_thresholds_of_table_24_4():
    thresholds = rating_thresholds(SP_1981_2019)
    assert thresholds[0, :3] == pytest.approx([1.2719, 2.4089, 2.8070], abs=5e-5)
    assert thresholds[3, [0, 1, 2, 6]] == pytest.approx([-3.7190, -3.0618, -1.7866, 2.9290], abs=5e-5)
    assert thresholds[0, -1] == np.inf


def test_the_bbb_bond_of_the_creditmetrics_manual():
    probabilities = np.array([0.02, 0.33, 5.95, 86.93, 5.30, 1.17, 0.12, 0.18]) / 100
    values = np.array([109.37, 109.19, 108.66, 107.55, 102.02, 98.10, 83.64, 51.13])
    bond = portfolio_of([probabilities], [-values])
    assert -bond.expected_losses[0] == pytest.approx(107.09, abs=0.005)
    sample = Simulation(bond, 400_000, aim=0.99).sample()
    squares = (sample.losses - bond.expected_losses[0]) ** 2
    assert np.sqrt(sample.weights @ squares) == pytest.approx(
        2.99, abs=0.005 + 4 * sample.mean_error(squares) / 6
    )
    assert -sample.var(0.99) == 98.10


@pytest.mark.parametrize("aim", [None, 0.999])
def test_two_names_match_the_bivariate_normal(aim):
    book = rated([3, 5], [2.0, 1.0], correlation=0.4)
    edges = np.pad(stats.norm.ppf(book.probabilities.cumsum(axis=1)[:, :-1]).clip(-9), ((0, 0), (1, 1)))
    edges[:, 0], edges[:, -1] = -9, 9
    corners = np.stack(np.meshgrid(*edges, indexing="ij"), axis=-1)
    joint = np.diff(np.diff(stats.multivariate_normal([0, 0], [[1, 0.4], [0.4, 1]]).cdf(corners), axis=0))
    sample = Simulation(book, 400_000, aim=aim).sample()
    for confidence in (0.95, 0.99, 0.999):
        assert_near(sample, joint_losses(book.losses), joint, confidence)


@pytest.mark.parametrize("freedom", [None, 4.0])
@pytest.mark.parametrize("years", [1 / 52, 1])
def test_a_hedged_book_matches_quadrature(freedom, years):
    book = rated([2, 4, 5], [3.0, 2.0, -1.0], years, correlation=0.3, freedom=freedom)
    sample = Simulation(book, 60_000, aim=0.999).sample()
    for confidence in (0.99, 0.999):
        assert_near(
            sample,
            joint_losses(book.losses),
            joint_probabilities(book.probabilities, 0.3, freedom),
            confidence,
        )


@pytest.mark.parametrize(("freedom", "aim"), [(None, None), (None, 0.999), (5.0, 0.999)])
@pytest.mark.parametrize("probability", [0.002, 0.02])
def test_a_uniform_pool_matches_the_mixed_binomial(probability, freedom, aim):
    weights, conditional = given_factor([1 - probability, probability], 0.2, freedom)
    defaults = np.arange(101)
    exact = stats.binom.pmf(defaults[:, None], 100, conditional[:, 1].clip(1e-200, 1)) @ weights
    sample = Simulation(pool(100, probability, freedom=freedom), aim=aim).sample()
    for confidence in (0.99, 0.999):
        assert_near(sample, defaults, exact, confidence)


def test_standard_errors_are_the_scatter_over_seeds_and_importance_sampling_cuts_it():
    rng = np.random.default_rng(0)
    book, scatter = rated(rng.integers(2, 6, 300), rng.uniform(1, 3, 300)), {}
    for aim in (None, 0.999):
        samples = [Simulation(book, 20_000, seed, aim).sample() for seed in range(40)]
        figures = np.array(
            [[s.var(0.999), s.es(0.999), s.var_error(0.999), s.es_error(0.999)] for s in samples]
        )
        scatter[aim] = figures[:, :2].std(axis=0, ddof=1)
        assert figures[:, 2:].mean(axis=0) == pytest.approx(scatter[aim], rel=0.35)
    assert (scatter[None][1] / scatter[0.999][1]) ** 2 > 20


@given(st.integers(0, 10**6), st.integers(1, 12), st.sampled_from([1 / 52, 1]), st.booleans())
def test_contributions_add_up_and_the_tail_is_ordered(seed, names, years, beta):
    rng = np.random.default_rng(seed)
    sizes = rng.normal(1, 1, names)
    shocks = 100 * sizes[:, None] * beta_recovery_shocks(np.full(names, 0.4), 0.25) if beta else None
    simulation = Simulation(
        rated(rng.integers(7, size=names), sizes, years, shocks=shocks), 9001, seed, 0.999
    )
    sample, levels = simulation.sample(), (0.9, 0.99, 0.999)
    var, es = [sample.var(level) for level in levels], [sample.es(level) for level in levels]
    weightings = [weigh(level) for weigh in (sample.var_weights, sample.es_weights) for level in levels]
    assert simulation.contributions(weightings).sum(axis=0) == pytest.approx(var + es, abs=1e-7)
    assert var == sorted(var)
    assert (np.array(es) >= var).all()
    assert sample.histogram(50, 0.9999)[1].sum() == pytest.approx(1)


def test_es_contributions_are_each_names_mean_loss_in_the_tail():
    book = rated([4, 5], [1.0, 1.7], correlation=0.3)
    joint, losses = joint_probabilities(book.probabilities, 0.3), joint_losses(book.losses)
    var = var_and_es(losses, joint, 0.97)[0]
    tail = np.where(losses > var, joint, 0) / 0.03
    tail[losses == var] = 1 - tail.sum()
    simulation = Simulation(book, 400_000, aim=0.97)
    shares = simulation.contributions([simulation.sample().es_weights(0.97)])[:, 0]
    assert shares == pytest.approx(
        [tail.sum(axis=1) @ book.losses[0], tail.sum(axis=0) @ book.losses[1]], rel=0.05
    )


@pytest.mark.parametrize("years", [1 / 52, 1])
def test_the_order_of_rows_changes_nothing_and_the_seed_does(years):
    book, order = rated([6, 6, 6, 6, 6, 2], [1.0, 2, 3, -1, 5, 4], years), np.array([3, 5, 0, 4, 2, 1])
    shuffled = Portfolio(book.copula.take(order), book.probabilities[order], book.losses[order])
    first, second, other = (
        Simulation(b, 5000, seed, 0.99).sample() for b, seed in [(book, 0), (shuffled, 0), (book, 1)]
    )
    assert np.array_equal([first.losses, first.weights], [second.losses, second.weights])
    assert not np.array_equal(first.losses, other.losses)


def test_rows_of_one_name_move_together():
    copula = Copula(["Acme", "Acme"], np.full((2, 1), 0.3))
    hedged = Portfolio(copula, np.array([[0.9, 0.1]] * 2), np.array([[0, 5.0], [0, -5.0]]))
    assert not Simulation(hedged, 5000, aim=0.99).sample().losses.any()


def test_memory_does_not_grow_with_names_times_scenarios():
    book = pool(1000, 0.01)
    Simulation(book, 100).contributions([np.ones(100)])
    Simulation(book, 100).sample()
    tracemalloc.start()
    simulation = Simulation(book, 100_000, aim=0.999)
    simulation.contributions([simulation.sample().es_weights(0.999)])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.15 * 1000 * 100_000


def test_beta_recovery_has_the_beta_tail():
    shocks = beta_recovery_shocks([0.4], 0.25)
    sample = Simulation(portfolio_of([[0.9, 0.1]], [[0, 0.6]], shocks=shocks), 200_000, aim=0.99).sample()
    recovery = stats.beta(0.4 * 2.84, 0.6 * 2.84)
    assert recovery.std() == pytest.approx(0.25)
    es = 1 - recovery.expect(ub=recovery.ppf(0.1), conditional=True)
    assert abs(sample.es(0.99) - es) <= 4 * sample.es_error(0.99)


def test_beta_recoveries_keep_their_mean_and_stay_between_0_and_1():
    means = np.array([0, 0.001, 0.05, 0.4, 0.999])
    shocks = beta_recovery_shocks(means, 0.45)
    assert shocks.mean(axis=1) == pytest.approx(0, abs=1e-15)
    assert (np.abs(means[:, None] - shocks - 0.5) <= 0.5 + 1e-6).all()


def test_plain_sample_quantiles_mind_rounding():
    sample = LossSample(np.arange(1.0, 501), np.full(500, 1 / 500))
    assert (sample.var(0.99), sample.es(0.99)) == (495, pytest.approx(498))


@pytest.mark.parametrize("freedom", [None, 4.0])
@pytest.mark.parametrize("most", [40, 10_000])
def test_rating_sets_match_quadrature(freedom, most):
    current = np.array([2, 4, 5, 6])
    book = rated(current, [3.0, 2.0, 1.0, -0.5], 1 / 52, correlation=0.3, freedom=freedom)
    exact = joint_probabilities(book.probabilities, 0.3, freedom)
    sets = simulate_moves(book, current, 20_000, seed=0).rating_sets(most)
    assert len(sets.losses) <= most
    owner, row, state = sets.moves
    assert sets.losses == pytest.approx(np.bincount(owner, book.losses[row, state]))
    assert sets.probabilities @ sets.losses == pytest.approx(sets.sample.weights @ sets.sample.losses)
    for confidence in (0.99, 0.999):
        es = mixture_var(sets.losses[:, None], sets.probabilities, confidence)[1][0]
        expected = var_and_es(joint_losses(book.losses), exact, confidence)[1]
        assert abs(es - expected) <= 4 * sets.sample.es_error(confidence)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Copula(["a"], np.array([[0.8, 0.7]])), "less than 1"),
        (lambda: Copula(["a"], np.array([0.5])), "a row for each name"),
        (lambda: portfolio_of([[0.5, 0.5]], [[0, 1, 2]]), "shaped"),
        (lambda: portfolio_of([[0.5, 0.5]], [[0, np.nan]]), "finite"),
        (lambda: Simulation(portfolio_of([[0.5, 0.4]], [[0, 1]])), "add up to 1"),
        (lambda: Simulation(pool(2, 0.1), aim=99), "a fraction"),
    ],
)
def test_bad_arguments_are_refused(build, message):
    with pytest.raises(ModelError, match=message):
        build()
