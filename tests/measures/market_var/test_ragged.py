import numpy as np
import pandas as pd
import pytest

from cdsrisk.market import changes
from tests.markets import random_quotes, settings_of
from tests.measures.market_var.runs import (
    KEY,
    closes,
    figure,
    flat_settings,
    rows_of,
    run,
    seller_pnl,
    weibull_var,
)

QUOTES = random_quotes(days=300)
IS_ACME = QUOTES.entity == "Acme"


def scenarios(tables, name, horizon="1D"):
    rows = rows_of(tables["pnl_distributions"], name=name, method="historical", horizon=horizon)
    return rows.set_index("scenario_date")["pnl"]


def without(*dates):
    return QUOTES[~(IS_ACME & QUOTES.date.isin(pd.to_datetime(dates)))]


def test_a_move_across_a_gap_counts_once_when_the_quote_returns():
    quotes = without("2024-03-12", "2024-03-13").copy()
    quotes.loc[IS_ACME & (QUOTES.date > "2024-03-13"), "spread_bp"] *= 3
    tables, acme = run(quotes), closes(quotes, "Acme")
    today = acme.iloc[-1]
    row = figure(tables, "Acme 5Y")
    assert row["var"] == pytest.approx(weibull_var(seller_pnl(today, today * (acme / acme.shift()).dropna())))
    assert (row["observations"], row["flags"]) == (297, "")
    assert scenarios(tables, "Acme 5Y", "1W")["2024-03-20"] == pytest.approx(
        seller_pnl(today, today * acme["2024-03-20"] / acme["2024-03-11"])
    )
    total = figure(tables, "total")
    assert (total["observations"], total["flags"], total["excluded_notional"]) == (299, "proxied", 0)
    assert (total["material_flags"], 0 < total["flagged_share"] < 0.01) == ("", True)
    assert rows_of(tables["proxies"], horizon="1D")[["borrowed_changes", "used_for"]].values.tolist() == [
        [2, "sums"]
    ]


def test_in_a_sum_what_a_gap_borrowed_comes_off_the_move_across_it():
    quotes = rows_of(without("2024-03-12", "2024-03-13"), tenor="5Y")
    tables = run(
        quotes,
        flat_settings({"methods": ["parametric", "historical"], "valuation": "delta", "shocks": "absolute"}),
    )
    others = scenarios(tables, "Borealis") + scenarios(tables, "Cobalt")
    in_the_sum = (scenarios(tables, "total") - others)["2024-03-12":"2024-03-14"]
    assert (in_the_sum != 0).all()
    assert in_the_sum.sum() == pytest.approx(scenarios(tables, "Acme")["2024-03-14"])


def test_a_move_across_a_long_gap_is_scaled_to_a_day():
    quotes = without(*pd.bdate_range("2024-02-01", periods=16))
    acme = closes(quotes, "Acme")
    moved = acme.iloc[-1] * (acme["2024-02-23"] / acme["2024-01-31"]) ** (1 / 4)
    assert scenarios(run(quotes), "Acme 5Y")["2024-02-23"] == pytest.approx(seller_pnl(acme.iloc[-1], moved))


def test_a_tenor_that_returns_repays_what_it_took_from_its_neighbour():
    quotes = QUOTES[~(IS_ACME & (QUOTES.tenor == "3Y") & (QUOTES.date == "2024-03-13"))]
    short, long = closes(QUOTES, "Acme", "3Y"), closes(QUOTES, "Acme")
    ratio = short["2024-03-14"] / short["2024-03-12"] / (long["2024-03-13"] / long["2024-03-12"])
    assert scenarios(run(quotes), "Acme 3Y")["2024-03-14"] == pytest.approx(
        seller_pnl(short.iloc[-1], short.iloc[-1] * ratio, 3)
    )


def test_a_holiday_is_no_gap():
    tables, acme = run(without("2024-03-29", "2024-04-01")), closes(QUOTES, "Acme")
    own, today = scenarios(tables, "Acme 5Y"), acme.iloc[-1]
    assert len(own) == 297
    assert own["2024-04-02"] == pytest.approx(
        seller_pnl(today, today * acme["2024-04-02"] / acme["2024-03-28"])
    )
    others = scenarios(tables, "Borealis") + scenarios(tables, "Cobalt")
    assert scenarios(tables, "total")["2024-03-29"] == pytest.approx(others["2024-03-29"])
    assert (tables["var"]["flags"] == "").all()


def test_a_further_calendar_can_be_named():
    quotes, brazil = without("2023-11-15"), flat_settings({"holidays": ["BR"]})
    assert [figure(run(quotes, s), "total")["flags"] for s in (flat_settings(), brazil)] == ["proxied", ""]


def test_a_position_does_not_depend_on_unrelated_names():
    quotes = without("2024-03-13", "2024-03-29")
    quotes = quotes[(quotes.entity != "Acme") | (quotes.date > "2023-09-01")]
    others = random_quotes(["Zenith"], ["1Y", "4Y"], days=700, seed=4)
    alone, among = (run(q)["var"] for q in (rows_of(quotes, entity="Acme"), pd.concat([quotes, others])))
    mine = [v[v["name"].str.startswith("Acme")].set_index(KEY) for v in (alone, among)]
    pd.testing.assert_frame_equal(*mine, rtol=1e-10)


@pytest.mark.parametrize("shocks", ["relative", "absolute"])
def test_a_new_name_borrows_from_its_rating_and_sector(shocks):
    quotes = QUOTES[~IS_ACME | (QUOTES.date > "2024-06-20")]
    ratings = [{"date": "2020-01-01", "entity": e, "rating": "BBB"} for e in ("Acme", "Borealis", "Cobalt")]
    sectors = {"entity": ["Acme", "Borealis", "Cobalt"], "sector": ["Energy", "Banks", "Energy"]}
    tables = run(quotes, flat_settings({"shocks": shocks}), ratings=ratings, entities=sectors)
    today, peer = closes(QUOTES, "Acme").iloc[-1], np.log(closes(QUOTES, "Cobalt")).diff().dropna()[:-6]
    moved = today * (np.exp(peer) if shocks == "relative" else 1 + peer)
    assert scenarios(tables, "Acme 5Y").to_numpy()[:-6] == pytest.approx(seller_pnl(today, moved).to_numpy())
    assert (tables["var"].query("name in ('Acme 5Y', 'Acme', 'total')")["flags"] == "proxied").all()
    proxy = rows_of(tables["proxies"], horizon="1D").iloc[0]
    assert proxy[["own_changes", "peer_group", "peers", "used_for"]].tolist() == [5, "BBB, Energy", 1, "all"]


def test_without_a_proxy_the_total_says_what_it_leaves_out():
    tables = run(QUOTES[~IS_ACME | (QUOTES.date > "2024-06-20")], flat_settings({"proxies": False}))
    acme, total = rows_of(tables["var"], name="Acme 5Y"), rows_of(tables["var"], name="total")
    assert acme["var"].isna().all()
    assert set(acme["status"]) == {"insufficient_history"}
    assert set(zip(total["flags"], total["excluded_notional"], strict=True)) == {("incomplete", 2e7)}
    others = rows_of(run(QUOTES[~IS_ACME])["var"], name="total")
    assert total["var"].tolist() == pytest.approx(others["var"].tolist(), rel=1e-12)
    assert any("Acme" in n.message and n.severity == "warning" for n in tables["notices"])


@pytest.mark.parametrize(
    ("days", "status"), [(1, "insufficient_history"), (60, "insufficient_history"), (61, "ok")]
)
def test_sixty_changes_are_needed(days, status):
    var = rows_of(run(random_quotes(days=days))["var"], horizon="1D", confidence=0.99)
    assert set(var["status"]) == {status}
    assert set(var["flags"]) == {"thin_tail" if status == "ok" else ""}


def test_a_missing_tenor_moves_with_its_neighbour():
    tables = run(QUOTES[~(IS_ACME & (QUOTES.tenor == "3Y") & (QUOTES.date < "2024-06-28"))])
    today, ratios = closes(QUOTES, "Acme", "3Y").iloc[-1], 1 + closes(QUOTES, "Acme").pct_change().dropna()
    assert figure(tables, "Acme 3Y")["var"] == pytest.approx(
        weibull_var(seller_pnl(today, today * ratios, 3))
    )
    assert [figure(tables, name)["flags"] for name in ("Acme 3Y", "Acme 5Y")] == ["filled_tenor", ""]


def test_weekly_quotes_give_a_weekly_var_only():
    fridays = random_quotes(days=500).query("date.dt.day_of_week == 4")
    tables = run(fridays, flat_settings({"holidays": []}))
    assert figure(tables, "total")["status"] == "insufficient_history"
    assert figure(tables, "total", horizon="1W")["observations"] == 99
    assert figure(tables, "total", "filtered", "1W")["var"] == figure(tables, "total", horizon="1W")["var"]


@pytest.mark.parametrize("frozen_days", [200, 297, 300])
@pytest.mark.parametrize("others", [True, False])
def test_a_frozen_quote_never_gives_an_unflagged_figure(frozen_days, others):
    quotes = QUOTES.copy()
    quotes.loc[IS_ACME & (QUOTES.date >= QUOTES.date.unique()[-frozen_days]), "spread_bp"] = 15_000
    var = rows_of(run(quotes if others else quotes[IS_ACME], settings_of())["var"], name="Acme 5Y")
    if frozen_days == 300 and not others:
        assert set(var["status"]) == {"insufficient_history"}
    else:
        assert var["flags"].str.contains("stale").all()
        assert frozen_days < 300 or (var["flags"].str.contains("proxied") & (var["var"] > 0)).all()


@pytest.mark.parametrize("shocks", ["relative", "absolute"])
def test_a_bankruptcy_and_its_end_give_losses_that_the_contract_allows(shocks):
    quotes = QUOTES.copy()
    quotes.loc[IS_ACME & QUOTES.date.between("2024-02-01", "2024-06-26"), "spread_bp"] *= 400
    settings = settings_of(var={"shocks": shocks, "distribution": "student_t"})
    for date in ("2024-02-01", "2024-06-26", "2024-06-27"):
        var = rows_of(run(quotes, settings, date)["var"], name="Acme 5Y").query("method != 'parametric'")
        assert (var["es"] < 6.2e6).all()
        assert ((var["var"] > 0) | var["flags"].str.contains("no_loss")).all()


def test_a_covariance_that_rests_on_one_jump_is_flagged():
    quotes = QUOTES.copy()
    quotes.loc[IS_ACME & (QUOTES.date < "2024-03-13"), "spread_bp"] *= 20
    flagged = rows_of(run(quotes)["var"], flags="one_jump")
    assert set(flagged["method"]) == {"parametric", "monte_carlo"}
    assert set(flagged["horizon"]) == {"1D", "1W"}
    assert set(flagged["name"]) == {"Acme 3Y", "Acme 5Y", "Acme", "total"}


def test_a_long_window_read_in_pieces_gives_the_same_figures(monkeypatch):
    quotes = QUOTES.sample(frac=0.8, random_state=0)
    quotes = quotes[(quotes.entity != "Cobalt") | ~quotes.date.between("2024-01-10", "2024-02-20")]
    settings = settings_of(var={"methods": ["historical", "filtered"]})
    whole = run(quotes, settings)["var"]
    monkeypatch.setattr(changes, "_LONGEST_KEPT", 100)
    monkeypatch.setattr(changes, "_SPAN", 37)
    pd.testing.assert_frame_equal(run(quotes, settings)["var"], whole, rtol=1e-12)
