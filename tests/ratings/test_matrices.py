import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm, logm
from scipy.optimize import lsq_linear

from cdsrisk.errors import ModelError
from cdsrisk.ratings import (
    GRADES,
    SP_1981_2011,
    SP_1981_2019,
    complete_matrix,
    implied_ratings,
    rating_hazards,
    scale_matrix,
)
from cdsrisk.ratings.matrix import state_of
from cdsrisk.ratings.published import REFERENCE_SPREADS
from cdsrisk.ratings.spreads import fill_spreads

ADJUSTMENTS = ("projection", "diagonal", "weighted")
FORM_6 = complete_matrix(GRADES, SP_1981_2011)


def test_hazards_are_those_of_form_5():
    printed = [0, 0.00020002, 0.00080032, 0.00240288, 0.00904074, 0.04583454, 0.31224803]
    assert rating_hazards(SP_1981_2011[:, -1]) == pytest.approx(printed, abs=1e-8)


def test_weekly_default_probabilities_and_the_error_back_at_a_year():
    scaled = scale_matrix(FORM_6)
    expected = [2.2e-6, 1.34e-5, 3.72e-5, 1.239e-4, 7.281e-4, 6.751e-3]
    last_digits = np.array([1e-7] * 5 + [1e-6])
    assert (np.abs(scaled.over(1 / 52)[1:-1, -1] - expected) <= last_digits / 2).all()
    assert scaled.error == pytest.approx(1.13e-4, abs=5e-7)
    back = np.linalg.matrix_power(scaled.over(1 / 260), 260)
    assert np.abs(back - FORM_6.probabilities).max() == pytest.approx(scaled.error)
    assert scaled.over(1) == pytest.approx(FORM_6.probabilities, abs=1e-15)


@pytest.mark.parametrize(
    ("withdrawn", "row"),
    [("non_default", [0.675, 0.225, 0.1]), ("all", [6 / 9, 2 / 9, 1 / 9]), ("diagonal", [0.7, 0.2, 0.1])],
)
def test_withdrawn_mass(withdrawn, row):
    matrix = complete_matrix(("A", "B"), [[0.6, 0.2, 0.1], [0.1, 0.7, 0.2]], withdrawn)
    assert matrix.probabilities == pytest.approx(np.array([row, [0.1, 0.7, 0.2], [0, 0, 1]]))


@pytest.mark.parametrize("published", [SP_1981_2011, SP_1981_2019])
def test_projection_is_the_least_squares_row(published):
    matrix = complete_matrix(GRADES, published)
    generator, logarithm = scale_matrix(matrix).generator, logm(matrix.probabilities)
    for state in range(7):
        design = np.delete(np.eye(8), state, axis=1)
        design[state] = -1
        nearest = design @ lsq_linear(design, logarithm[state], (0, np.inf), method="bvls").x
        assert generator[state] == pytest.approx(nearest, abs=1e-12)


def test_diagonal_and_weighted_adjustments():
    logarithm = logm(FORM_6.probabilities)[:-1]
    negative = (logarithm < 0) & ~np.eye(7, 8, dtype=bool)
    floored, removed = np.where(negative, 0, logarithm), -(logarithm * negative).sum(axis=1, keepdims=True)
    weighted = floored - removed * np.abs(floored) / np.abs(floored).sum(axis=1, keepdims=True)
    assert negative.any()
    assert scale_matrix(FORM_6, "diagonal").generator[:-1] == pytest.approx(floored - removed * np.eye(7, 8))
    assert scale_matrix(FORM_6, "weighted").generator[:-1] == pytest.approx(weighted)


@pytest.mark.parametrize("adjustment", ADJUSTMENTS)
def test_a_valid_generator_is_found_again(adjustment):
    generator = np.array([[-0.3, 0.25, 0.05], [0.1, -0.4, 0.3], [0, 0, 0]])
    scaled = scale_matrix(complete_matrix(("A", "B"), expm(generator)[:-1]), adjustment)
    assert scaled.generator == pytest.approx(generator, abs=1e-12)


@given(st.integers(0, 10**6), st.integers(1, 17), st.sampled_from(ADJUSTMENTS), st.floats(0, 30))
def test_scaled_matrices_are_stochastic(seed, size, adjustment, years):
    rng = np.random.default_rng(seed)
    rows = rng.dirichlet(np.full(size + 1, 0.2), size) + np.eye(size, size + 1) * rng.uniform(0.05, 8)
    rows *= rng.uniform(0.8, 1, (size, 1)) / rows.sum(axis=1, keepdims=True)
    scaled = scale_matrix(complete_matrix([f"R{n}" for n in range(size)], rows), adjustment)
    matrix = scaled.over(years)
    assert ((matrix >= 0) & (matrix <= 1)).all()
    assert matrix == pytest.approx(expm(scaled.generator * years) if years != 1 else scaled.annual, abs=1e-9)
    assert matrix.sum(axis=1) == pytest.approx(1)
    assert matrix[-1, -1] == pytest.approx(1)
    assert (scaled.generator[~np.eye(size + 1, dtype=bool)] >= 0).all()


def test_a_matrix_without_a_real_logarithm_falls_back():
    scaled = scale_matrix(complete_matrix(("A", "B"), [[0.3, 0.6, 0.1], [0.6, 0.3, 0.1]]))
    assert scaled.scaling == "fallback"
    assert scaled.generator[0] == pytest.approx(np.log(0.3) * np.array([1, -6 / 7, -1 / 7]))
    with pytest.raises(ModelError, match="no real logarithm"):
        scale_matrix(complete_matrix(("A", "B"), [[0, 0.9, 0.1], [0.9, 0, 0.1]]))


@pytest.mark.parametrize(
    ("row", "message"),
    [([90, 10], "adds up to 100"), ([1.1, -0.1], "negative"), ([0, 1], "certain"), ([1], "shape")],
)
def test_bad_rows_are_refused(row, message):
    with pytest.raises(ModelError, match=message):
        complete_matrix(("A",), [row])


def test_a_notch_finds_its_state():
    notched = ("AA", "BBB+", "BBB", "B", "CCC", "D")
    found = [notched[state_of(notch, notched)] for notch in ("BBB+", "BBB-", "CC", "AAA", "BB")]
    assert found == ["BBB+", "BBB", "CCC", "AA", "B"]


def test_a_spread_implies_the_nearest_rating_in_ratio():
    assert implied_ratings([1, 199, 201, 9000], [25, 100, 400, 400]).tolist() == [0, 1, 3, 3]


def test_missing_ratings_follow_the_reference_shape():
    filled = fill_spreads({"A": 2 * REFERENCE_SPREADS[2], "BB": 8 * REFERENCE_SPREADS[4]}, GRADES)
    assert filled == pytest.approx(REFERENCE_SPREADS * np.array([2, 2, 2, 4, 8, 8, 8])[:, None])
