"""Index options in a book. The mathematics has its own tests, against published values."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cdsrisk.book.look_through import look_through
from cdsrisk.measures.valuation import valuations
from cdsrisk.pricing import Calendar, DiscountCurve, bootstrap, upfront_from_spread
from cdsrisk.pricing.options import IndexOptions
from cdsrisk.schemas.valuation import VALUATIONS
from tests.book.derivatives import DAY, EXPIRY, INDEX, MATURITY, SETTINGS, N, by_id, inputs, market, option

DISCOUNT, USD = DiscountCurve.flat(0.03), Calendar.of("USD")
SPREAD = inputs()["quotes"]["spread_bp"].iloc[-1] / 1e4


def pricer(spread=SPREAD, **kinds):
    curve = bootstrap(DAY, [MATURITY], [spread], 0.4, DISCOUNT, calendar=USD)
    return IndexOptions(curve, EXPIRY, MATURITY, 0.01, **kinds)


def table(positions, **changed):
    history, book = market(positions, **changed)
    return valuations(history, book, SETTINGS).tables[VALUATIONS].set_index("position_id")


def event(entity="C", date="2024-05-06", auction="2024-06-05"):
    return [{"entity": entity, "event_date": date, "auction_date": auction, "final_price": 10}]


def test_value_and_greeks_are_those_of_the_array_interface():
    rows = table([option("payer"), option("sold", "receiver", side="sell")])
    today, wider, widest = (
        N * pricer(SPREAD + n * 1e-4).value(0.02, 0.5, [True, False]) * [1, -1] for n in range(3)
    )
    assert rows["mtm"].tolist() == pytest.approx(today)
    assert rows["cs01"].tolist() == pytest.approx(wider - today)
    assert rows["gamma"].tolist() == pytest.approx(widest - 2 * wider + today, rel=1e-5)
    payer = rows.loc["payer"]
    assert payer["vega"] == pytest.approx(N * pricer().value(0.02, 0.51) - today[0])
    tomorrow = replace(pricer(), curve=replace(pricer().curve, trade_date=DAY + 1))
    assert payer["theta"] == pytest.approx(N * tomorrow.value(0.02, 0.5) - today[0])
    assert (payer["instrument"], payer["volatility"], payer["strike"], payer["flags"]) == (
        "option",
        0.5,
        200,
        "",
    )


def test_a_price_strike_with_a_price_volatility():
    surface = [
        {"date": DAY, "index": INDEX, "expiry": EXPIRY, "strike": 96, "volatility": 0.07, "kind": "price"}
    ]
    value = table([option("p", strike=96)], volatilities=surface).loc["p", "mtm"]
    assert value == pytest.approx(N * pricer(strike_kind="price", volatility_kind="price").value(96, 0.07))


def test_a_payer_collects_the_defaults_since_its_trade_and_no_earlier_ones():
    trades = [option("before"), option("after", trade_date="2024-06-10"), option("undated", trade_date=None)]
    rows = table([*trades, option("receiver", "receiver")], credit_events=event())
    assert rows.loc["after", "mtm"] == pytest.approx(5 / 6 * N * pricer().value(0.02, 0.5))
    strike = upfront_from_spread(EXPIRY, MATURITY, 0.01, 0.02, 0.4, DISCOUNT, calendar=USD)
    forward = N * (5 / 6 * pricer().forward + 0.9 / 6 - strike) * DISCOUNT.discount(87 / 365)
    assert rows.loc["before", "mtm"] - rows.loc["receiver", "mtm"] == pytest.approx(forward)
    assert rows.loc["undated", "mtm"] == rows.loc["before", "mtm"]
    assert rows.loc[["before", "undated"], "flags"].tolist() == ["", "assumed_trade_date"]


def test_an_option_that_cannot_be_priced_says_why_and_is_never_a_plain_index():
    trades = [
        option("bare"),
        option("long", expiry="2030-01-01"),
        option("on", attachment=0, detachment=0.03),
    ]
    rows = table([*trades, option("over", expiry=DAY), option("name", entity="A")], volatilities=None)
    assert rows["status"].to_dict() == {
        "bare": "no_volatility",
        "long": "unsupported_terms",
        "name": "no_volatility",
        "on": "unsupported_terms",
        "over": "matured",
    }
    assert rows["mtm"].isna().all()


def test_an_old_or_a_narrow_surface_is_flagged():
    surface = [{"date": DAY - 30, "index": INDEX, "expiry": EXPIRY, "strike": 150, "volatility": 0.5}]
    assert (
        table([option("p")], volatilities=surface).loc["p", "flags"]
        == "extrapolated_volatility,old_volatility"
    )


@pytest.mark.parametrize("members", [True, False])
def test_legs_carry_the_options_cs01_with_or_without_members(members):
    changed = {} if members else {"indices": None, "quotes": inputs()["quotes"].replace(INDEX, "CDX IG 42")}
    changed |= {} if members else {"volatilities": inputs()["volatilities"].assign(index="CDX IG 42")}
    history, book = market([option("p", entity=INDEX if members else "CDX IG 42")], **changed)
    legs = look_through(history, book, SETTINGS)
    whole, parts = (each.pnl(each.spreads[:, :, None] + 1e-4).pnl.sum() for each in (book, legs))
    assert parts == pytest.approx(whole, rel=0.02)
    [pool] = book.instruments[0].pool_losses(history, SETTINGS)
    assert (pool.pnl[0], pool.grid[-1]) == (0, pytest.approx(pool.loss.sum()))
    assert (np.diff(pool.pnl) > 0).all()


def test_markits_surfaces_through_a_book(real_data):
    day, expiry = np.array(["2021-04-22", "2021-07-21"], dtype="datetime64[D]")
    rates = {"date": day, "currency": "USD", "tenor": ["2Y", "3Y", "4Y", "5Y", "7Y"]}
    rates["zero_rate"] = np.array([0.253, 0.447, 0.664, 0.889, 1.238]) / 100
    for name, spread, recovery, coupon, allowed in (
        ("IG", 52.0387, 0.4, 100, 0.15),
        ("HY", 296.4475, 0.3, 500, 2),
    ):
        folder, index = real_data / f"indices/{name.lower()}36-2021-04-22", f"CDX {name} 36"
        surface = pd.read_csv(folder / "vols.csv").rename(columns={"term": "tenor", "vol": "volatility"})
        quoted = pd.read_csv(folder / "options.csv").query("expiry == '2021-07-21'")
        terms = {"entity": index, "coupon_bp": coupon, "maturity": "2026-06-20", "trade_date": day}
        _, book = market(
            [
                option(str(n), row.type, row.strike, expiry, **terms)
                for n, row in enumerate(quoted.itertuples())
            ],
            day=day,
            quotes=[{"date": day, "entity": index, "tenor": "5Y", "spread_bp": spread, "recovery": recovery}],
            volatilities=surface.assign(date=day, index=index),
            rates=rates,
        )
        values = by_id(book, book.positions.value / N * 1e4)
        assert [values[str(n)] for n in range(18)] == pytest.approx(
            quoted["premium_bp"].tolist(), abs=allowed
        )
