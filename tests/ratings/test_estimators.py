import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import binomtest

from cdsrisk.errors import ModelError
from cdsrisk.ratings import confidence_intervals, estimate_matrix, rating_spells
from cdsrisk.schemas.grades import DEFAULT, NOT_RATED

ESTIMATORS = ("cohort", "duration", "aalen_johansen")
RATINGS = ("A", "BBB", "BB")
GENERATOR = np.array(
    [[-0.15, 0.12, 0.02, 0.01], [0.08, -0.25, 0.14, 0.03], [0.01, 0.15, -0.31, 0.15], [0, 0, 0, 0]]
)
START = np.datetime64("2000-01-01")


def simulated_history(entities, seed, withdrawal=0.05, years=10):
    rng, rows = np.random.default_rng(seed), []
    for entity in range(entities):
        day, state = int(rng.integers(365 * years // 2)), int(rng.integers(3))
        while day < 365 * years:
            rows.append((entity, START + day, (*RATINGS, DEFAULT, NOT_RATED)[state]))
            if state > 2:
                break
            rates = np.append(np.maximum(GENERATOR[state], 0), withdrawal)
            day += 1 + int(365 * rng.exponential(1 / rates.sum()))
            state = rng.choice(5, p=rates / rates.sum())
    return rows


def spells_of(rows, **window):
    return rating_spells(*zip(*rows, strict=True), RATINGS, **window)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_known_generator_is_recovered(estimator):
    spells = spells_of(simulated_history(6000, seed=1))
    estimate, truth = estimate_matrix(spells, estimator), expm(GENERATOR)
    errors = np.sqrt(truth * (1 - truth) / np.maximum(estimate.entity_years, 1)[:, None])
    assert (np.abs(estimate.probabilities - truth) <= 4 * errors + 1e-12).all()
    assert errors.max() < 0.006


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_intervals_cover_the_truth_about_as_often_as_they_say(estimator):
    truth, covered = expm(GENERATOR)[:-1], []
    for seed in range(12):
        lower, upper = confidence_intervals(spells_of(simulated_history(250, seed)), estimator)
        covered.append((lower[:-1] <= truth) & (truth <= upper[:-1]))
        assert (upper - lower).max() < 0.16
    assert np.mean(covered) > 0.88


SMALL = [
    ("stays", "2021-01-01", "A"),
    ("stays", "2022-01-01", "A+"),
    ("falls", "2021-01-01", "A"),
    ("falls", "2021-03-15", "BBB"),
    ("falls", "2021-10-20", "D"),
    ("falls", "2021-12-01", "NR"),
    ("leaves", "2021-01-01", "A"),
    ("leaves", "2021-02-06", "NR"),
    ("joins", "2021-05-27", "BBB"),
]


def test_a_history_small_enough_to_count():
    spells = spells_of(SMALL)
    cohort, duration, johansen = (estimate_matrix(spells, name) for name in ESTIMATORS)
    assert cohort.probabilities[0] == pytest.approx([0.5, 0, 0, 0.5])
    in_a, in_bbb = (365 + 73 + 36) / 365, (219 + 219) / 365
    assert duration.entity_years == pytest.approx([in_a, in_bbb, 0, 0])
    rates = np.array([[-1 / in_a, 1 / in_a, 0, 0], [0, -1 / in_bbb, 0, 1 / in_bbb], [0] * 4, [0] * 4])
    assert duration.probabilities == pytest.approx(expm(rates))
    # One of two at risk falls to BBB, and later one of two at risk there defaults.
    assert johansen.probabilities[:2] == pytest.approx(np.array([[0.5, 0.25, 0, 0.25], [0, 0.5, 0, 0.5]]))


def test_a_cohort_keeps_a_default_that_is_cured_within_the_year():
    rows = [("x", "2021-01-01", "BB"), ("x", "2021-04-01", "D"), ("x", "2021-06-01", "BB")]
    spells = spells_of(rows, end=np.datetime64("2022-01-01"))
    assert estimate_matrix(spells, "cohort").probabilities[2, 3] == 1


def test_cohort_intervals_are_clopper_pearson():
    spells = spells_of(simulated_history(200, seed=3))
    counts, (lower, upper) = (
        estimate_matrix(spells, "cohort").transitions,
        confidence_intervals(spells, "cohort"),
    )
    exact = binomtest(int(counts[1, 2]), int(counts[1].sum())).proportion_ci()
    assert (lower[1, 2], upper[1, 2]) == pytest.approx(exact)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_an_unseen_move_still_has_an_upper_bound(estimator):
    assert confidence_intervals(spells_of(SMALL), estimator)[1][0, 2] > 0.5


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_row_order_and_later_rows_change_nothing(estimator):
    rows, end = simulated_history(100, seed=2), START + 1200
    known = spells_of([row for row in rows if row[1] <= end], end=end)
    shuffled = spells_of([rows[n] for n in np.random.default_rng(0).permutation(len(rows))], end=end)
    assert np.array_equal(confidence_intervals(known, estimator), confidence_intervals(shuffled, estimator))


def test_a_window_leaves_out_earlier_moves():
    estimate = estimate_matrix(spells_of(SMALL, start=np.datetime64("2021-05-27")), "duration")
    assert estimate.transitions.sum() == estimate.transitions[1, 3] == 1
    assert estimate.entity_years[:2] == pytest.approx([219 / 365, (146 + 219) / 365])


@pytest.mark.parametrize(
    ("row", "message"), [(("x", "2021-01-01", "Baa"), "not a rating"), (SMALL[0], "two")]
)
def test_bad_histories_are_refused(row, message):
    with pytest.raises(ModelError, match=message):
        spells_of([*SMALL, row])
