import numpy as np
import pandas as pd
import pytest

from cdsrisk.measures.backtest import observe, periods
from cdsrisk.measures.capital import desk_tests
from cdsrisk.parallel import SERIAL
from cdsrisk.schemas.backtests import BACKTEST_OBSERVATIONS
from cdsrisk.schemas.capital import DESK_BACKTESTS
from tests.markets import history_of, settings_of
from tests.measures.credit_var.books import position

AS_OF = np.datetime64("2024-06-28")


def year(days=250, lost=0, actually_lost=0, missing=0, holidays=0, levels=(0.975, 0.99)):
    """The losses come last, and the missing days and holidays first."""
    day = np.arange(days)
    status = np.select([day < missing, day < missing + holidays], ["no_close", "holiday"], "ok")
    series = {
        "forecast_date": pd.bdate_range(end="2024-06-27", periods=days),
        "var": 1.0,
        "pnl": np.where(status == "ok", -2.0 * (day >= days - lost), np.nan),
        "actual_pnl": -2.0 * (day >= days - actually_lost),
        "status": status,
    }
    labels = {"scope": "book", "name": "Desk", "currency": "USD", "horizon": "1D"}
    return pd.concat(
        pd.DataFrame(series | labels).assign(confidence=level, method=method)
        for level in levels
        for method in ("historical", "filtered")
    )


def verdicts(observations, window=250):
    results = desk_tests(observations, AS_OF, settings_of(capital={}, var={"window_days": window}))
    return results.tables[DESK_BACKTESTS].set_index("confidence"), " ".join(
        n.message for n in results.notices
    )


@pytest.mark.parametrize(
    ("case", "exceptions", "passes", "multiplier"),
    [
        ({"lost": 4, "holidays": 9}, 4, [True, True], 1.5),
        ({"lost": 4, "missing": 2}, 6, [True, True], 1.76),
        ({"lost": 3, "actually_lost": 12}, 12, [True, True], 2),
        ({"lost": 13, "actually_lost": 3}, 13, [True, False], 2),
        ({"lost": 31}, 31, [False, False], 2),
        ({"days": 300, "missing": 51}, 1, [True, True], 1.5),
    ],
)
def test_exceptions_are_counted_as_the_rules_say(case, exceptions, passes, multiplier):
    rows, notices = verdicts(year(**case))
    assert rows["method"].tolist() == ["historical"] * 2
    assert (rows["exceptions"].tolist(), rows["passes"].tolist()) == ([exceptions] * 2, passes)
    assert rows["multiplier"].tolist() == pytest.approx([np.nan, multiplier], nan_ok=True)
    assert (set(rows["flags"]), notices) == ({""}, "")


def test_a_short_backtest_can_fail_but_not_pass():
    rows, _ = verdicts(year(days=100, lost=13))
    assert rows["passes"].tolist() == [pd.NA, False]
    assert set(rows["flags"]) == {"short_backtest"}


def test_settings_that_the_rules_do_not_allow_are_told():
    rows, notices = verdicts(year(levels=(0.95, 0.99)), window=500)
    assert rows[["status", "flags"]].to_numpy().tolist() == [
        ["not_backtested", ""],
        ["ok", "not_twelve_months"],
    ]
    assert "for 97.5%" in notices
    assert "`var.window_days = 250`" in notices
    rows, notices = verdicts(year().iloc[:0])
    assert (len(rows), notices) == (0, "")


def test_a_jump_and_a_missing_close_in_a_backtest_are_both_exceptions():
    var = {"methods": ["historical"], "horizons": ["1D"], "confidence": [0.975, 0.99], "window_days": 250}
    settings, dates = settings_of(capital={}, var=var), pd.bdate_range(end="2024-06-14", periods=100)
    spreads = 100 + 5.0 * (np.arange(100) == 30) + 50 * (np.arange(100) >= 94)
    quotes = pd.DataFrame({"date": dates, "entity": "Acme", "tenor": "5Y", "spread_bp": spreads}).drop(97)
    history = history_of(quotes, settings, positions=[position("sold", "Acme")])
    found = observe(history, settings, periods(history, settings, None, history.dates[-1], 8), SERIAL)
    rows, _ = verdicts(found.tables[BACKTEST_OBSERVATIONS])
    counts = ["days", "missing", "hypothetical_exceptions", "exceptions"]
    assert rows.loc[0.99, counts].tolist() == [8, 1, 2, 2]
    assert rows.loc[0.99, "actual_exceptions"] >= 1
