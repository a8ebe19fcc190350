from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cdsrisk.quality.checks import Among, Check, Present, Trial, Unique, Within, judge_plainly, row_codes
from cdsrisk.quality.expectations import judge_by_expectations

JUDGES = pytest.mark.parametrize("judge", [judge_by_expectations, judge_plainly])


def trial(rule, values, dtype=None, severity="critical"):
    return Trial(Check("check", rule, severity, "it is wrong"), pd.Series(values, dtype=dtype))


def verdicts(judge, trials):
    return [rows.tolist() for rows in judge(trials)]


@JUDGES
def test_each_rule_finds_its_rows_in_every_type_of_column(judge):
    cases = [
        (trial(Present(), [1.0, np.nan, np.inf]), [1]),
        (trial(Present(), ["a", None, "", None], "str"), [1, 3]),
        (trial(Present(), ["a", None], "category"), [1]),
        (trial(Present(), [None, 3], "Int64"), [0]),
        (trial(Present(), [True, None], "boolean"), [1]),
        (trial(Present(), ["2024-01-02", None], "datetime64[s]"), [1]),
        (trial(Present(), [None, "2024-01-02"], "datetime64[us, UTC]"), [0]),
        (trial(Within(), [1.0, np.inf, np.nan, -np.inf]), [1, 3]),
        (trial(Within(0, 1), [0.0, 1.0, -1e-300, 1.0000001]), [2, 3]),
        (trial(Within(0, strictly_above=True), [0.0, 1e-300, -0.0]), [0, 2]),
        (trial(Within(0, 1), [2, None, 1, 2], "Int64"), [0, 3]),
        (trial(Within(0, 1), [np.nan, np.nan]), []),
        (trial(Within(0, 1), [5, 0], "int8", severity="warning"), [0]),
        (trial(Among(("buy", "sell")), ["buy", "1D", None, "1D"], "str"), [1, 3]),
        (trial(Among(("1D",)), ["buy", "1D"], "category"), [0]),
        (trial(Unique(), [4, 5, 4, 6, 4]), [0, 2, 4]),
        (trial(Unique(), [5, 6]), []),
        (trial(Present(), [], "str"), []),
    ]
    assert verdicts(judge, [each for each, _ in cases]) == [rows for _, rows in cases]


@JUDGES
def test_positions_are_given_whatever_the_index(judge):
    values = pd.Series([1.0, -1.0, 2.0], index=[7, 7, 0])
    assert verdicts(judge, [Trial(Check("check", Within(low=0), "critical", ""), values)]) == [[1]]


def test_every_failing_row_of_a_long_column_is_listed():
    size = 150_001
    low, high, null = [*range(0, 60_000, 20)], [70_000, size - 1], [1, 70_001, 100_000]
    values = np.ones(size)
    values[low], values[high], values[null] = -1, np.inf, np.nan
    counts = np.arange(size, dtype=np.int32) % 1000
    trials = [
        trial(Within(low=0), values),
        trial(Present(), values),
        trial(Within(high=998), counts),
        trial(Present(), [None, 1.0]),
    ]
    assert verdicts(judge_by_expectations, trials) == [low + high, null, [*range(999, size, 1000)], [0]]


def test_an_expectation_that_breaks_does_not_pass():
    with pytest.raises((RuntimeError, ValueError)):
        judge_by_expectations([trial(Within(low=2, high=1), [1.5])])


def test_threads_get_their_own_verdicts():
    def failing(n):
        return verdicts(judge_by_expectations, [trial(Within(low=0), [-1.0] * n + [1.0])])[0]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(failing, range(12))) == [list(range(n)) for n in range(12)]


_NUMBERS = st.lists(st.sampled_from([-1.0, 0.0, 0.5, 1.0, 2.0, np.nan, np.inf]), max_size=8)
_TRIALS = st.one_of(
    st.builds(
        trial, st.sampled_from([Present(), Within(), Within(0, 1, True)]), _NUMBERS, st.just("float64")
    ),
    st.builds(
        trial,
        st.sampled_from([Present(), Among(("a",)), Among(("b", "c"))]),
        st.lists(st.sampled_from(["a", "b", "c", None]), max_size=6),
        st.sampled_from(["str", "category"]),
    ),
    st.builds(trial, st.just(Unique()), st.lists(st.integers(0, 5), max_size=5), st.just("int64")),
)


@settings(max_examples=15)
@given(st.lists(_TRIALS, min_size=4, max_size=20))
def test_pooled_expectations_agree_with_the_plain_judge(trials):
    assert verdicts(judge_by_expectations, trials) == verdicts(judge_plainly, trials)


def test_row_codes_stay_distinct_when_the_combinations_would_overflow():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(0, 5000, (3000, 8)).astype(float)).add_prefix("c")
    frame.iloc[::7, 2] = np.nan
    frame = pd.concat([frame, frame.iloc[:50]], ignore_index=True)
    codes = pd.Series(row_codes(frame, list(frame)))
    assert codes.between(0, 2**32).all()
    assert codes.duplicated(keep=False).equals(frame.duplicated(keep=False))
