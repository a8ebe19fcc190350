import re

import numpy as np
import pandas as pd
import pytest

from cdsrisk.book.scopes import build_scopes
from cdsrisk.credit_risk import mixture_var
from cdsrisk.measures.credit_var import creditmetrics_forecast, creditmetrics_var
from cdsrisk.ratings import GRADES, SP_1981_2011, complete_matrix, scale_matrix
from tests.credit_risk.exact import joint_probabilities
from tests.markets import random_quotes
from tests.measures.credit_var.books import (
    FLAT,
    QUOTES,
    RATINGS,
    flat_value,
    market,
    one,
    position,
    rated,
    rows,
    run,
)
from tests.processes import ROOT

DOCS = ROOT / "docs"
WEEKLY = scale_matrix(complete_matrix(GRADES, SP_1981_2011)).over(1 / 52)
HAZARDS = -np.log(1 - SP_1981_2011[:, -1])
BOOKS = [
    position("a", "Acme", book="Rest"),
    position("b1", "Borealis", book="Borealis only"),
    position("b2", "Borealis", "buy", 4e6, "2027-06-20", book="Borealis only"),
    position("c", "Cobalt", "buy", 3e6, book="Rest"),
]


def by_hand(entity, grade, tenor="5Y", premium="mean"):
    """The reference contract's P/L as (rating and default, week), from the definition."""
    quotes = rows(QUOTES, entity=entity, tenor=tenor).set_index("date")["spread_bp"] / 1e4
    weeks, today = quotes.resample("W-FRI").agg(premium).to_numpy()[-104:], quotes.iloc[-1]
    spreads = today * weeks[1:] / weeks[:-1] + 0.6 * (HAZARDS - HAZARDS[GRADES.index(grade)])[:, None]
    return np.vstack([flat_value(np.maximum(spreads, 1e-5), today, int(tenor[0])), np.full(103, -6e6)])


@pytest.mark.parametrize(("premiums", "premium"), [("average", "mean"), ("close", "last")])
def test_a_contracts_distribution_is_the_definition(premiums, premium):
    tables = run(creditmetrics_var, market=FLAT, creditmetrics={"premiums": premiums})
    stored = rows(tables["pnl_distributions"], name="Cobalt 5Y")
    assert stored["pnl"].to_numpy() == pytest.approx(
        by_hand("Cobalt", "B", premium=premium).ravel()[:722], abs=1e-5
    )
    assert stored["probability"].tolist() == pytest.approx(
        [*np.repeat(WEEKLY[5, :-1] / 103, 103), WEEKLY[5, -1]]
    )
    assert stored["scenario_date"].max() == pd.Timestamp("2024-06-28")
    figure = one(tables["var"], name="Cobalt 5Y", confidence=0.99)
    assert (figure.observations, figure.status, figure.flags, figure.horizon) == (103, "ok", "", "1W")


@pytest.mark.parametrize(
    "sections",
    [{"inputs": {"positions": BOOKS}}, {"quotes": QUOTES[QUOTES.index % 97 > 11], "market": FLAT}],
    ids=["books", "gaps"],
)
def test_the_manuals_lines_recompute_every_figure(tmp_path, monkeypatch, sections):
    tables = run(creditmetrics_var, var={"confidence": [0.95, 0.99, 0.9995]}, **sections)
    for name in ("var", "pnl_distributions"):
        (tmp_path / "outputs" / name).mkdir(parents=True)
        tables[name].to_parquet(tmp_path / "outputs" / name / "part.parquet")
    (code,) = re.findall(r"```python\n(.*?)```", (DOCS / "methods/creditmetrics.md").read_text(), re.DOTALL)
    assert "cdsrisk" not in code
    monkeypatch.chdir(tmp_path)
    exec(code, manual := {})
    assert {"position", "entity", "total"} <= set(tables["var"]["scope"])
    for figure in tables["var"].itertuples():
        stored = rows(tables["pnl_distributions"], scope=figure.scope, name=figure.name)
        assert stored["probability"].sum() == pytest.approx(1, abs=1e-12)
        assert stored["to_rating"].nunique() <= 200
        assert manual["var_and_es"](stored, figure.confidence) == pytest.approx(
            (figure.var, figure.es), rel=1e-8
        )


def test_the_discrete_quantile_is_a_stored_loss():
    tables = run(creditmetrics_var, creditmetrics={"quantile": "discrete"})
    for figure in tables["var"].itertuples():
        stored = rows(tables["pnl_distributions"], scope=figure.scope, name=figure.name)
        loss, weights = -stored["pnl"], stored["probability"]
        assert figure.var == np.quantile(loss, figure.confidence, weights=weights, method="inverted_cdf")


@pytest.mark.parametrize(("copula", "freedom"), [("gaussian", None), ("student_t", 4)])
def test_the_total_matches_every_set_of_ratings_enumerated(copula, freedom):
    grades, levels = {"Acme": "BB", "Borealis": "B", "Cobalt": "CCC"}, [0.95, 0.99, 0.999]
    credit = {"correlation": 0.4, "copula": copula, "degrees_of_freedom": 4}
    tables = run(
        creditmetrics_var,
        inputs={"ratings": rated(grades)},
        market=FLAT,
        credit=credit,
        var={"confidence": levels},
    )
    a, b, c = (by_hand(name, grade) + by_hand(name, grade, "3Y") for name, grade in grades.items())
    losses = -(a[:, None, None] + b[:, None] + c).reshape(-1, 103)
    var, es = mixture_var(losses, joint_probabilities(WEEKLY[4:7], 0.4, freedom).ravel(), levels)
    total = rows(tables["var"], scope="total")
    assert (np.abs(total["var"] - var) <= 4 * total["standard_error"] + 1e-3 * var).all()
    assert total["es"].to_numpy() == pytest.approx(es, rel=0.02)


def test_a_book_of_one_name_is_the_single_name_figure():
    var = run(creditmetrics_var, inputs={"positions": BOOKS[:1]})["var"]
    assert set(var["scope"]) == {"position", "entity", "book", "total"}
    assert (var.groupby("confidence")[["var", "es"]].nunique() == 1).all(axis=None)


def test_bought_protection_nets_against_sold():
    hedged = [position("sold", "Acme"), position("bought", "Acme", "buy"), position("other", "Cobalt")]
    var = rows(run(creditmetrics_var, inputs={"positions": hedged})["var"], confidence=0.99)
    assert one(var, scope="entity", name="Acme").es == pytest.approx(0, abs=1e-6)
    assert one(var, scope="total").es == pytest.approx(one(var, name="other").es, rel=0.005)


def test_the_parts_add_up_and_the_spread_part_is_history_alone():
    tables = run(creditmetrics_var, market=FLAT)
    parts, key = tables["creditmetrics_parts"], ["scope", "name", "confidence"]
    sums = parts.groupby(key)[["var", "es"]].sum()
    assert sums.to_numpy() == pytest.approx(
        tables["var"].set_index(key).loc[sums.index, ["var", "es"]].to_numpy()
    )
    grades = {"Acme": "A", "Borealis": "BBB", "Cobalt": "B"}
    staying = sum(
        by_hand(name, g, tenor)[GRADES.index(g)] for name, g in grades.items() for tenor in ("3Y", "5Y")
    )
    total = rows(parts, scope="total", confidence=0.99)
    assert one(total, part="spread").var == pytest.approx(np.quantile(-staying, 0.99, method="weibull"))
    defaults = 12e6 * WEEKLY[[2, 3, 5], -1].sum() / 0.01
    assert one(total, part="default").es == pytest.approx(defaults, rel=0.1)


def test_200_sets_stand_for_all_of_a_large_books():
    names = [f"name {n}" for n in range(120)]
    quotes = random_quotes(names, ("5Y",), days=250)
    inputs = {"ratings": rated({name: GRADES[2 + n % 5] for n, name in enumerate(names)})}
    kept, every = (
        run(
            creditmetrics_var,
            quotes,
            inputs,
            market=FLAT,
            var={"detail_limit": 0},
            creditmetrics={"rating_sets": most},
        )
        for most in (200, 20_000)
    )
    assert len(kept["pnl_distributions"]) <= 200 * 49 < len(every["pnl_distributions"]) / 10
    thinned, full = (
        rows(tables["creditmetrics_parts"], scope="total")[["var", "es"]].to_numpy()
        for tables in (kept, every)
    )
    assert thinned == pytest.approx(full, abs=0.005 * full[::2, 0].sum())


def test_market_spreads_by_rating_scale_the_spread():
    table = [{"rating": r, "tenor": "5Y", "spread_bp": s} for r, s in {"A": 50.0, "BBB": 125.0}.items()]
    later = [row | {"date": "2024-07-01", "spread_bp": 900.0} for row in table]
    inputs = {"rating_spreads": table + later}
    tables = run(creditmetrics_var, inputs=inputs, market=FLAT, credit={"revaluation": "spreads"})
    quotes = rows(QUOTES, entity="Acme", tenor="5Y")["spread_bp"].to_numpy() / 1e4
    moved = quotes[-1] * quotes[-5:].mean() / quotes[-10:-5].mean() * 2.5
    stored = one(tables["pnl_distributions"], name="Acme 5Y", to_rating="BBB", scenario=102)
    assert stored.pnl == pytest.approx(flat_value(moved, quotes[-1]))
    assert "inputs/rating_spreads" in tables["notices"]


@pytest.mark.parametrize(("weeks", "status"), [(26, "insufficient_history"), (27, "ok")])
def test_26_weekly_changes_are_needed(weeks, status):
    recent = QUOTES["date"] > pd.Timestamp("2024-06-28") - pd.Timedelta(weeks=weeks)
    var = run(creditmetrics_var, QUOTES[recent | (QUOTES["entity"] != "Acme")])["var"]
    figure, total = one(var, name="Acme 5Y", confidence=0.99), one(var, scope="total", confidence=0.99)
    assert (figure.status, np.isnan(figure.var)) == (status, status != "ok")
    assert (total.excluded_notional, total.flags) == (
        (0, "proxied") if status == "ok" else (2e7, "incomplete")
    )
    assert figure.flags == ("thin_tail" if status == "ok" else "")
    assert one(var, name="Acme 5Y", confidence=0.95).flags == ""


@pytest.mark.parametrize(("window", "flags"), [(99, "thin_tail"), (100, "")])
def test_99_changes_just_reach_99_percent(window, flags):
    var = run(creditmetrics_var, var={"window_weeks": window})["var"]
    assert set(rows(var, confidence=0.99)["flags"]) <= {flags, f"adjusted_scenarios,{flags}".strip(",")}


def test_a_week_in_progress_is_no_scenario():
    stored = run(creditmetrics_var, as_of=np.datetime64("2024-06-27"))["pnl_distributions"]
    assert stored["scenario_date"].max() == pd.Timestamp("2024-06-21")


def test_unrated_and_defaulted_names():
    inputs = {"ratings": rated({"Borealis": "BBB", "Cobalt": "D"})}
    implied = rows(run(creditmetrics_var, inputs=inputs)["var"], confidence=0.95)
    assert one(implied, name="Acme 5Y").flags == "implied_rating"
    assert one(implied, name="Cobalt 5Y").status == "defaulted"
    excluded = run(creditmetrics_var, inputs=inputs, credit={"unrated": "exclude"})
    assert set(rows(excluded["var"], name="Acme 5Y")["status"]) == {"unrated"}
    assert "No rating is known for Acme" in excluded["notices"]
    nothing = run(creditmetrics_var, inputs={"ratings": rated(dict.fromkeys(RATINGS, "D"))})
    assert nothing["var"]["var"].isna().all()
    assert nothing["pnl_distributions"].empty


def test_above_the_detail_limit_only_books_and_the_total_keep_distributions():
    tables = run(creditmetrics_var, inputs={"positions": BOOKS}, var={"detail_limit": 3})
    assert set(tables["pnl_distributions"]["scope"]) == {"book", "total"}
    assert tables["var"]["var"].notna().all()


def test_the_backtests_forecast_is_the_published_figure():
    history, book, settings = market(inputs={"positions": BOOKS})
    scopes = build_scopes(book)
    forecast = creditmetrics_forecast(
        history, book, settings, scopes.select(np.isin(scopes.scope, ["book", "total"]))
    )
    var = run(creditmetrics_var, inputs={"positions": BOOKS})["var"].query("scope in ('book', 'total')")
    assert np.array_equal([forecast.var.ravel(), forecast.es.ravel()], [var["var"], var["es"]])


def test_wal_mart_has_the_smallest_five_year_var(real_data):
    quotes, ratings = (
        pd.read_csv(real_data / "seven-names" / kind / f"{kind}.csv") for kind in ("quotes", "ratings")
    )
    var = run(creditmetrics_var, quotes, {"ratings": ratings}, np.datetime64("2012-03-30"))["var"]
    five_year = var[var["name"].str.endswith(" 5Y")].set_index("name")
    assert five_year["var"].notna().sum() == 14
    assert set(five_year.groupby("confidence")["var"].idxmin()) == {"Wal-Mart 5Y"}


@pytest.mark.parametrize("revaluation", ["hazards", "spreads"])
def test_a_books_migrations_are_all_but_those_of_a_full_revaluation(revaluation):
    positions = [position("large", "Borealis"), position("nothing", "Acme", notional=1e-3)]
    sections = {"credit": {"revaluation": revaluation}, "var": {"confidence": [0.99, 0.999]}}
    stored = run(creditmetrics_var, inputs={"positions": positions}, **sections)["pnl_distributions"]
    exact, sets = (
        rows(stored, name=name).pivot(index="to_rating", columns="scenario", values="pnl")
        for name in ("large", "total")
    )
    errors = np.abs(sets.to_numpy() - exact.loc["BB"].to_numpy()).max(axis=1)
    assert errors.min() < 0.01 * (exact.loc["BBB"] - exact.loc["BB"]).min()
