"""Interest and exchange rates as risk factors, and sums by sector, rating and region."""

import numpy as np
import pandas as pd
import pytest

from cdsrisk.measures.valuation import valuations
from tests.markets import random_quotes
from tests.measures.market_var.runs import (
    KEY,
    METHODS,
    figure,
    flat_settings,
    position,
    rows_of,
    run,
    weibull_var,
)

QUOTES = random_quotes(("Acme", "Borealis"), ["5Y"], days=200).assign(currency="EUR")
DAYS = QUOTES["date"].unique()
RNG = np.random.default_rng(3)
FX = pd.DataFrame(
    {"date": DAYS, "currency": "EUR", "rate": np.exp(0.006 * RNG.standard_normal(200).cumsum())}
)
RATES = pd.DataFrame(
    {
        "date": DAYS,
        "currency": "EUR",
        "tenor": "5Y",
        "zero_rate": 0.03 + 5e-4 * RNG.standard_normal(200).cumsum(),
    }
)
HELD = [position("a", "Acme", coupon_bp=500), position("b", "Borealis", "buy", book="Other")]


def valued(quotes=QUOTES, held=HELD, settings=None, rates=RATES):
    return run(quotes, settings, measure=valuations, positions=held, fx=FX, rates=rates)


@pytest.mark.parametrize("factors", [["fx"], ["spread", "fx"]])
def test_a_foreign_position_with_no_spread_risk_has_the_var_of_its_value(factors):
    quotes = rows_of(QUOTES, entity="Acme")
    quotes = quotes.assign(spread_bp=80.0) if "spread" in factors else quotes
    tables = run(quotes, flat_settings({"factors": factors}), positions=HELD[:1], fx=FX, rates=RATES)
    value, rates = valued(quotes, HELD[:1])["valuations"]["mtm"].item(), FX["rate"].to_numpy()
    pnl = value * rates[-1] * (rates[1:] / rates[:-1] - 1)
    assert figure(tables, "total")["var"] == pytest.approx(weibull_var(pnl))
    deviation = value * rates[-1] * np.diff(np.log(rates)).std(ddof=1)
    assert figure(tables, "total", "parametric")["var"] == pytest.approx(2.326348 * deviation)
    assert all(figure(tables, "total", method)["var"] > 0 for method in METHODS)
    assert figure(tables, "a")["var"] == 0


@pytest.mark.parametrize("pricer", ["isda", "flat"])
def test_rate_sensitivities_add_up_and_give_the_var_of_a_full_revaluation(pricer):
    settings = flat_settings({"factors": ["rates"], "methods": ["historical"]}, market={"pricer": pricer})
    tables = valued(settings=settings)
    today = tables["valuations"].set_index("position_id")
    by_tenor = tables["ir01_by_tenor"].groupby("position_id")["ir01"].sum()
    assert by_tenor.to_numpy() == pytest.approx(today["ir01"].to_numpy(), rel=1e-3)
    rise = np.quantile(RATES["zero_rate"].diff().dropna(), 0.99, method="weibull")
    higher = valued(settings=settings, rates=RATES.assign(zero_rate=RATES["zero_rate"] + rise))["valuations"]
    var = figure(run(QUOTES, settings, positions=HELD, fx=FX, rates=RATES), "a")["var"]
    assert var == pytest.approx(today.loc["a", "mtm"] - higher["mtm"].iloc[0], rel=0.005)


def test_var_by_factor_adds_up_and_each_kind_alone_is_its_own_run():
    inputs = {"positions": HELD, "fx": FX, "rates": RATES}
    tables = run(QUOTES, flat_settings({"factors": ["spread", "rates", "fx"]}), **inputs)
    parts, whole = tables["var_factors"], tables["var"].set_index(KEY)
    sums = parts.groupby(KEY)[["var_contribution", "es_contribution"]].sum()
    np.testing.assert_allclose(sums, whole.loc[sums.index, ["var", "es"]])
    alone = run(QUOTES, flat_settings(), **inputs)
    assert alone["var_factors"].empty
    spread = rows_of(parts, factor="spread").set_index(KEY)["var"]
    np.testing.assert_allclose(spread, alone["var"].set_index(KEY).loc[spread.index, "var"])


def test_a_factor_without_a_history_is_held_still_and_flagged():
    tables = run(QUOTES, flat_settings({"factors": ["spread", "fx"]}), positions=HELD, fx=FX.tail(5))
    assert figure(tables, "total")["flags"] == "extrapolated,held_still"


def test_a_group_has_the_var_of_a_book_of_its_positions():
    entities = {"entity": ["Acme", "Borealis"], "sector": ["Energy", None]}
    ratings = [{"date": "2020-01-02", "entity": "Borealis", "rating": "BB+"}]
    settings = flat_settings({"group_by": ["sector", "rating"]})
    var = run(QUOTES, settings, positions=HELD, fx=FX, entities=entities, ratings=ratings)["var"]
    by_name = {name: rows_of(var, name=name)["var"].tolist() for name in set(var["name"])}
    assert by_name["Energy"] == by_name["NR"] == by_name["Main"]
    assert by_name["unassigned"] == by_name["BB"] == by_name["Other"]


def test_a_basket_is_counted_as_left_out_of_the_total():
    basket = {
        "basket_id": "b",
        "entity": ["Acme", "Borealis"],
        "side": "sell",
        "notional": 5e6,
        "currency": "EUR",
    }
    total = figure(run(QUOTES, positions=HELD, fx=FX, baskets=basket), "total")
    assert (total["excluded_notional"], total["flags"]) == (
        5e6 * FX["rate"].iloc[-1],
        "extrapolated,incomplete",
    )
