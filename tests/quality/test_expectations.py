from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

from cdsrisk.quality.checks import Among, Check, Present, Trial, Within, row_codes
from cdsrisk.quality.expectations import column_suite, suite_of, validate
from cdsrisk.schemas.inputs import FX

CASES = [
    (Present(), [1.0, np.nan, np.inf], None, [1]),
    (Present(), ["a", None, ""], "str", [1]),
    (Present(), ["a", None, None], "category", [1, 2]),
    (Present(), [None, 3, 4], "Int64", [0]),
    (Present(), ["2024-01-02", None, "2024-01-03"], "datetime64[s]", [1]),
    (Within(), [np.inf, np.nan, -np.inf], None, [0, 2]),
    (Within(0, 1), [1.0, -1e-300, 1.0000001], None, [1, 2]),
    (Within(0, strictly_above=True), [0.0, 1e-300, -0.0], None, [0, 2]),
    (Within(0, 1), [np.nan] * 3, None, []),
    (Within(0, 1), [5, 0, 1], "int64", [0]),
    (Among(("buy", "sell")), ["buy", "1D", None], "str", [1]),
    (Among(("1D",)), ["buy", "1D", None], "category", [0]),
]


def check(rule):
    return Check("check", rule, "critical", "it is wrong")


def test_great_expectations_and_the_plain_rules_find_the_same_rows_whatever_the_index():
    columns = {f"c{n}": pd.Series(values, dtype=dtype) for n, (_, values, dtype, _) in enumerate(CASES)}
    frame = pd.DataFrame(columns).set_axis([7, 7, 0])
    checks = [(name, check(rule)) for name, (rule, *_) in zip(frame, CASES, strict=True)]
    expected = [rows for *_, rows in CASES]
    assert [verdict.rows.tolist() for verdict in validate(column_suite("t", checks), frame)] == expected
    assert [Trial(each, frame[name]).failing.tolist() for name, each in checks] == expected


def test_a_table_has_a_named_suite_on_its_own_columns():
    suite = suite_of(FX)
    rows = {"date": "2024-06-28", "currency": ["EUR", "EUR", "GBP"], "rate": [1.1, 1.2, 0], "source_row": 2}
    verdicts = validate(suite, FX.conform(pd.DataFrame({**rows, "source_file": "a.csv"})))
    failing = {
        (each.expectation_type, getattr(each, "column", None)): verdict.rows.tolist()
        for each, verdict in zip(suite.expectations, verdicts, strict=True)
        if len(verdict.rows)
    }
    assert suite.name == "cdsrisk.fx"
    assert failing == {
        ("expect_column_values_to_be_between", "rate"): [2],
        ("expect_compound_columns_to_be_unique", None): [0, 1],
    }


def test_an_expectation_that_breaks_does_not_pass():
    (verdict,) = validate(column_suite("t", [("absent", check(Present()))]), pd.DataFrame({"a": [1]}))
    assert verdict.rows is None
    assert "absent" in verdict.error


def test_threads_get_their_own_verdicts():
    def failing(n):
        suite = column_suite("t", [("a", check(Within(low=0)))])
        return validate(suite, pd.DataFrame({"a": [-1.0] * n + [1.0]}))[0].rows.tolist()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(failing, range(12))) == [list(range(n)) for n in range(12)]


def test_row_codes_stay_distinct_when_the_combinations_would_overflow():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(0, 5000, (3000, 8)).astype(float)).add_prefix("c")
    frame.iloc[::7, 2] = np.nan
    frame = pd.concat([frame, frame.iloc[:50]], ignore_index=True)
    codes = pd.Series(row_codes(frame, list(frame)))
    assert codes.between(0, 2**32).all()
    assert codes.duplicated(keep=False).equals(frame.duplicated(keep=False))
