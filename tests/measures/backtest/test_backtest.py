import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cdsrisk.measures import credit_var as credit
from cdsrisk.measures.backtest import observe, periods, summarise
from cdsrisk.parallel import SERIAL, Threads
from tests.markets import history_of, random_quotes, settings_of
from tests.measures.market_var.runs import (
    KEY,
    METHODS,
    by_name,
    closes,
    flat_settings,
    position,
    rows_of,
    run,
    seller_pnl,
)

QUOTES = random_quotes(tenors=["5Y"], days=260)
END = np.datetime64("2024-06-28")
SETTINGS = flat_settings({"methods": ["historical", "parametric"]})


def backtest(quotes, settings=SETTINGS, last=None, start=None, mapper=SERIAL, **inputs):
    history = history_of(quotes, settings, **inputs)
    return by_name(observe(history, settings, periods(history, settings, start, END, last), mapper))


def series(tables, name, horizon="1D", method="historical"):
    rows = rows_of(
        tables["backtest_observations"], name=name, horizon=horizon, method=method, confidence=0.99
    )
    return rows.set_index("end_date")


def plain(frame, key):
    text = frame.select_dtypes("category").columns
    return frame.astype(dict.fromkeys(text, "str")).sort_values(key, ignore_index=True)


@pytest.fixture(scope="module")
def tables():
    return backtest(QUOTES)


def test_periods_follow_the_calendar_and_never_shift():
    settings = flat_settings({"horizons": ["1D", "1W", "10D"]})
    history = history_of(QUOTES[QUOTES.date != "2024-03-29"])
    whole = periods(history, settings, None, END, None)
    for _, rows in whole.groupby("horizon"):
        assert rows["forecast_date"].tolist()[1:] == rows["end_date"].tolist()[:-1]
        assert pd.Timestamp("2024-03-29") not in set(rows["end_date"])
    weeks = rows_of(whole, horizon="1W")["end_date"]
    assert weeks[weeks.dt.day_of_week != 4].tolist() == [pd.Timestamp("2024-03-28")]
    shorter = history_of(QUOTES[QUOTES.date > "2023-10-10"])
    latest = periods(shorter, settings, None, np.datetime64("2024-06-19"), 3)
    assert len(latest) == len(latest.merge(whole)) == 9
    assert rows_of(latest, horizon="1W")["end_date"].max() == pd.Timestamp("2024-06-14")
    assert periods(history, settings, None, END, 0).empty


@pytest.mark.parametrize("date", ["2024-03-15", "2024-06-21"])
def test_each_methods_forecast_is_the_figure_of_a_run_on_inputs_cut_at_that_date(date):
    methods = [*METHODS, "creditmetrics"]
    options = {"horizons": ["1D", "1W", "10D"], "window_days": 150, "window_weeks": 30}
    settings = settings_of(var=options, backtest={"methods": methods})
    quotes = random_quotes(("Acme", "Borealis", "Cobalt", "Dune"), days=500)
    late = (quotes.entity == "Dune") & (quotes.date < "2024-02-01")
    quotes = quotes[~late & ~((quotes.entity == "Acme") & (quotes.date == "2024-02-14"))]
    ratings = pd.DataFrame({"date": "2020-01-01", "entity": ["Acme", "Borealis", "Dune"], "rating": "BBB"})
    downgrade = pd.DataFrame({"date": ["2024-06-24"], "entity": "Acme", "rating": "B"})
    history = history_of(quotes, settings, ratings=pd.concat([ratings, downgrade]))
    chosen = rows_of(periods(history, settings, None, END, None), forecast_date=date)
    found = by_name(observe(history, settings, chosen))["backtest_observations"]

    cut = quotes[quotes.date <= date]
    runs = [
        run(cut, settings, ratings=ratings),
        run(cut, settings, None, credit.creditmetrics_var, ratings=ratings),
    ]
    published = pd.concat([tables["var"] for tables in runs])
    published = published[published["horizon"].isin(chosen["horizon"])]
    columns = [*KEY, "var", "es", "excluded_notional", "status", "flags"]
    assert set(found.dropna(subset="var")["method"]) == set(methods)
    pd.testing.assert_frame_equal(
        plain(found[columns], KEY), plain(published[columns], KEY), check_exact=True
    )
    totals = rows_of(found, horizon="1W", confidence=0.99).set_index(["method", "name"])["pnl"]
    covered = rows_of(found, method="creditmetrics", scope="entity", confidence=0.99, status="ok")
    assert "Dune" not in set(covered["name"])
    assert totals["creditmetrics", "total"] == pytest.approx(covered["pnl"].sum())


@pytest.mark.parametrize("horizon", ["1D", "1W"])
def test_pnl_is_close_to_close_with_time_held_still(tables, horizon):
    rows, spreads = series(tables, "Acme 5Y", horizon).query("status == 'ok'"), closes(QUOTES, "Acme")
    expected = seller_pnl(spreads[rows["forecast_date"]].to_numpy(), spreads[rows.index].to_numpy())
    assert rows["pnl"].to_numpy() == pytest.approx(expected)
    assert rows["exceedance"].tolist() == (-expected > rows["var"]).tolist()


def test_a_period_does_not_depend_on_the_others_or_on_the_mapper(tables):
    def remote(function, chunks):
        return Threads(2)(
            pickle.loads(pickle.dumps(function)), (pickle.loads(pickle.dumps(c)) for c in chunks)
        )

    part = backtest(QUOTES.sample(frac=1, random_state=0), start=np.datetime64("2024-02-07"), mapper=remote)
    for name, last in (("backtest_observations", "confidence"), ("backtest_drivers", "rank")):
        key = [*KEY[:-1], "forecast_date", last]
        expected = tables[name].query("forecast_date >= '2024-02-07'")
        pd.testing.assert_frame_equal(plain(part[name], key), plain(expected, key), check_exact=True)


def test_a_default_is_paid_out_and_named_as_the_driver():
    quotes = QUOTES[(QUOTES.entity != "Acme") | (QUOTES.date < "2024-06-25")]
    tables = backtest(quotes, last=6, ratings=[{"date": "2024-06-25", "entity": "Acme", "rating": "D"}])
    for horizon, end in (("1D", "2024-06-25"), ("1W", "2024-06-28")):
        row = series(tables, "Acme 5Y", horizon).loc[end]
        assert (row["pnl"], row["exceedance"], row["status"]) == (pytest.approx(-6e6), True, "ok")
        driver = rows_of(tables["backtest_drivers"], horizon=horizon, end_date=end, method="historical").iloc[
            0
        ]
        assert driver[["entity", "rank", "defaulted"]].tolist() == ["Acme", 1, True]
    assert series(tables, "Acme 5Y").loc["2024-06-26", "status"] == "defaulted"


def test_every_exceedance_of_the_total_has_its_drivers(tables):
    exceeded = rows_of(tables["backtest_observations"], scope="total").query("exceedance == True")
    key, drivers = ["method", "horizon", "end_date"], tables["backtest_drivers"]
    assert len(exceeded) > 5
    assert set(exceeded[key].itertuples(index=False)) == set(drivers[key].itertuples(index=False))
    for row in drivers.itertuples():
        assert row.pnl == pytest.approx(series(tables, row.entity, row.horizon).loc[row.end_date, "pnl"])
        assert row.share == pytest.approx(
            row.pnl / series(tables, "total", row.horizon).loc[row.end_date, "pnl"]
        )


def test_a_name_whose_quotes_stood_still_made_nothing_and_is_no_driver():
    quotes = random_quotes([f"Name {n}" for n in range(12)], days=80)
    before, last = (quotes["date"] == day for day in ("2024-06-27", "2024-06-28"))
    widening = np.where(quotes.loc[last, "entity"] == "Name 0", 3, 1)
    quotes.loc[last, "spread_bp"] = quotes.loc[before, "spread_bp"].to_numpy() * widening
    tables = backtest(quotes, settings_of(var={"methods": ["historical"], "horizons": ["1D"]}), last=1)
    assert tables["backtest_drivers"]["entity"].tolist() == ["Name 0"]
    others = rows_of(tables["backtest_observations"], scope="entity").query("name != 'Name 0'")
    assert set(others["pnl"]) == {0}


def test_gaps_are_missing_and_holidays_are_not():
    absent = (QUOTES.entity == "Acme") & QUOTES.date.isin(pd.to_datetime(["2024-03-29", "2024-04-10"]))
    tables = backtest(QUOTES[~absent], start=np.datetime64("2024-03-22"))
    daily, acme = series(tables, "Acme 5Y"), closes(QUOTES, "Acme")
    untested = daily.query("status != 'ok'")
    assert untested["status"].tolist() == ["holiday", "no_close"]
    assert untested[["pnl", "exceedance"]].isna().all(axis=None)
    assert daily.loc["2024-04-01", "pnl"] == pytest.approx(seller_pnl(acme["2024-03-28"], acme["2024-04-01"]))
    week = series(tables, "Acme 5Y", "1W").loc["2024-03-29", "pnl"]
    assert week == pytest.approx(seller_pnl(acme["2024-03-22"], acme["2024-03-28"]))
    assert daily.loc["2024-04-11", "pnl"] == pytest.approx(seller_pnl(acme["2024-04-09"], acme["2024-04-11"]))
    total = series(tables, "total").loc["2024-04-10"]
    assert total["pnl"] == pytest.approx(
        sum(series(tables, n).loc["2024-04-10", "pnl"] for n in ("Borealis", "Cobalt"))
    )
    assert "partial_close" in total["flags"]
    summary = by_name(summarise(tables["backtest_observations"], END, SETTINGS))["backtest_summary"]
    assert set(rows_of(summary, name="Acme 5Y", horizon="1D")["missing"]) == {1}


def test_the_summary_of_shuffled_observations(tables):
    shuffled = tables["backtest_observations"].sample(frac=1, random_state=0)
    summary = by_name(summarise(shuffled, END, SETTINGS, "range"))["backtest_summary"]
    ordered = by_name(summarise(tables["backtest_observations"], END, SETTINGS, "range"))["backtest_summary"]
    pd.testing.assert_frame_equal(summary, ordered, check_exact=True)
    row = rows_of(summary, name="total", method="parametric", horizon="1D", confidence=0.99).iloc[0]
    losses = {}
    for method in ("historical", "parametric"):
        rows = series(tables, "total", method=method).dropna(subset="var")
        excess = -rows["pnl"] - rows["var"]
        losses[method] = (excess * ((excess > 0) - 0.01)).mean()
    assert (row["observations"], row["missing"], row["exceedances"]) == (199, 60, (excess > 0).sum())
    assert row["binomial_p"] == pytest.approx(stats.binomtest(row["exceedances"], 199, 0.01).pvalue)
    assert row["quantile_loss"] == pytest.approx(losses["parametric"])
    assert row["relative_loss"] == pytest.approx(losses["parametric"] / losses["historical"])
    assert "dynamic_quantile needs 200 observations" in row["untested"]


def test_a_hedged_book_is_never_exceeded_and_a_large_one_keeps_books_only():
    held = [position(side, "Acme", side, trade_date="2024-06-03") for side in ("buy", "sell")]
    rows = backtest(QUOTES, flat_settings({"detail_limit": 1}), last=30, positions=held)[
        "backtest_observations"
    ]
    assert set(rows["scope"]) == {"book", "total"}
    assert "monte_carlo" not in set(rows["method"])
    assert rows["forecast_date"].min() == pd.Timestamp("2024-06-03")
    assert set(by_name(summarise(rows, END, SETTINGS))["backtest_summary"]["traffic_light"]) == {"green"}


def test_too_little_history_is_shown_as_missing():
    rows = backtest(random_quotes(days=20), settings_of())["backtest_observations"]
    summary = by_name(summarise(rows, END, SETTINGS))["backtest_summary"]
    assert set(summary["status"]) == {"no_observations"}
    assert summary["kupiec_p"].isna().all()
    nothing = backtest(random_quotes(days=1))["backtest_observations"]
    assert "no backtest" in summarise(nothing, END, SETTINGS).notices[0].message
