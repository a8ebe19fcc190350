import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cdsrisk.measures.premiums import weekly_averages, weekly_premiums
from tests.markets import history_of, random_quotes


@given(st.integers(0, 1000), st.integers(0, 20))
def test_weekly_premiums_match_a_plain_group_by(seed, days_back):
    quotes = random_quotes(days=40, seed=seed).sample(frac=0.7, random_state=seed)
    through = np.datetime64("2024-07-02") - days_back
    known = quotes[quotes["date"] <= through]
    friday = known["date"] + pd.to_timedelta(4 - known["date"].dt.day_of_week, "D")
    expected = known.groupby([friday, "entity", "tenor"])["spread_bp"].agg(["mean", "size"])
    found = weekly_premiums(history_of(quotes), through)
    assert list(zip(found["week_ending"], found["entity"], found["tenor"], strict=True)) == list(
        expected.index
    )
    np.testing.assert_allclose(found["average_spread_bp"], expected["mean"], rtol=1e-13)
    assert found["observations"].tolist() == expected["size"].tolist()


def test_a_week_in_progress_is_no_scenario_and_a_close_survives_a_holiday():
    days = ["2024-03-18", "2024-03-22", "2024-03-25", "2024-03-28", "2024-04-02"]
    history = history_of({"date": days, "entity": "Acme", "tenor": "5Y", "spread_bp": [10, 20, 30, 50, 999]})
    arguments = (history, np.datetime64("2024-04-02"), 3, np.array([0]))
    fridays, means = weekly_averages(*arguments)
    assert fridays.astype(str).tolist() == ["2024-03-15", "2024-03-22", "2024-03-29"]
    assert means.ravel() * 1e4 == pytest.approx([np.nan, 15, 40], nan_ok=True)
    assert weekly_averages(*arguments, closes=True)[1].ravel() * 1e4 == pytest.approx(
        [np.nan, 20, 50], nan_ok=True
    )
