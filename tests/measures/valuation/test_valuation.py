import numpy as np
import pandas as pd
import pytest

from cdsrisk.errors import InputError
from cdsrisk.market.discounting import discount_curve
from cdsrisk.market.upfronts import spreads_from_upfronts
from cdsrisk.pricing import DiscountCurve, ois_curve, par_yield_curve
from cdsrisk.schemas.inputs import RATES
from tests.book.books import DAY, market_of, position, quotes_of, valued
from tests.markets import random_quotes, settings_of, tidy
from tests.pricing import plain

NODES = [pd.Timestamp(date).date() for date in ("2024-12-20", "2025-06-20")]


def plain_legs(spreads, recovery=0.4, rate=0.03, maturity="2025-03-20"):
    discount = DiscountCurve.flat(rate)
    hazards = plain.bootstrap(DAY.item(), NODES, spreads, recovery, discount)
    protection, annuity = plain.legs(DAY.item(), pd.Timestamp(maturity).date(), NODES, hazards, discount)
    return (1 - recovery) * protection, annuity


def test_each_figure_of_a_seasoned_sale_matches_the_plain_model():
    def value(*market, **named):
        protection, annuity = plain_legs(*market, **named)
        return -1e7 * (protection - 0.05 * annuity)

    sale = position("a", side="sell", coupon_bp=500, maturity="2025-03-20", trade_date="2020-02-03")
    tables, _ = valued(quotes_of("Acme", {"6M": 200, "1Y": 300, "5Y": 400}), [sale])
    row, spreads = tables["valuations"].iloc[0], [0.02, 0.03]
    mtm, (protection, annuity) = value(spreads), plain_legs(spreads)
    expected = {
        "mtm": mtm,
        "accrued": 1e7 * 0.05 * 9 / 360,
        "rpv01": annuity,
        "par_spread_bp": 1e4 * protection / annuity,
        "cs01": value([0.0201, 0.0301]) - mtm,
        "ir01": value(spreads, rate=0.0301) - mtm,
        "recovery01": value(spreads, recovery=0.41) - mtm,
        "jump_to_default": -6e6 - mtm,
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected, abs=1e-5)
    assert (row["side"], row["status"], row["flags"]) == ("sell", "ok", "")
    by_tenor = tables["cs01_by_tenor"].set_index("tenor")["cs01"].to_dict()
    assert by_tenor == pytest.approx(
        {"6M": value([0.0201, 0.03]) - mtm, "1Y": value([0.02, 0.0301]) - mtm}, abs=1e-5
    )
    hazards = plain.bootstrap(DAY.item(), NODES, spreads, 0.4, DiscountCurve.flat(0.03))
    curve = tables["hazard_curves"]
    np.testing.assert_allclose(curve["hazard_rate"][:2], hazards, rtol=1e-10)
    assert curve["survival_probability"][1] == pytest.approx(
        np.exp(-(175 * hazards[0] + 182 * hazards[1]) / 365)
    )


def test_the_flat_pricer_publishes_the_worked_example():
    quotes, bought = quotes_of("Acme", {"5Y": 228.6275}), position("a", maturity=DAY + 1825)
    tables, _ = valued(quotes, [bought], pricer="flat", flat_rate=0.0331)
    assert tables["hazard_curves"]["hazard_rate"].item() == pytest.approx(0.03810458, abs=5e-9)
    assert tables["valuations"]["rpv01"].item() == pytest.approx(4.20679987, abs=5e-9)
    assert tables["valuations"]["mtm"].item() == pytest.approx(541_110.15, abs=0.005)


def test_a_position_that_is_not_priced_keeps_its_reason_and_notional():
    positions = [
        position("closed", close_date="2024-01-02"),
        position("long", maturity="2035-06-20"),
        position("matured", maturity="2024-06-20"),
        position("stranger", "Nobody"),
    ]
    tables, notices = valued(quotes_of("Acme", {"5Y": 100}), positions)
    rows = tables["valuations"].set_index("position_id").sort_index()
    assert rows["status"].tolist() == ["closed", "ok", "matured", "no_quotes"]
    assert rows["flags"].tolist() == ["", "extrapolated", "", ""]
    assert (rows["notional"] == 1e7).all()
    assert rows.drop("long")[["mtm", "accrued", "cs01", "jump_to_default"]].isna().all(axis=None)
    assert any("`no_quotes`" in notice.message and "stranger" in notice.message for notice in notices)


@pytest.mark.parametrize("positions", [[position("a", "Nobody")], [position("a", trade_date=DAY + 1)]])
def test_a_book_with_nothing_to_price_still_has_its_curves(positions):
    tables, notices = valued(quotes_of("Acme", {"5Y": 100}), positions)
    assert tables["hazard_curves"]["status"].tolist() == ["ok"]
    assert tables["valuations"]["mtm"].isna().all()
    assert [notice.severity for notice in notices if notice.topic == "valuations"] == ["warning"]


@pytest.mark.parametrize(
    ("policy", "status"), [("zero", "negative_hazard_zeroed"), ("reject", "negative_hazard")]
)
def test_the_rows_of_a_curve_name_the_policy(policy, status):
    quotes = quotes_of("Acme", {"1Y": 1000, "3Y": 200}) + quotes_of("Borealis", {"3Y": 100})
    tables, notices = valued(quotes, negative_hazard=policy)
    rows = tables["hazard_curves"]
    assert rows["status"].tolist() == [status, status, "ok"]
    assert rows["adjusted"].tolist() == [False, True, False]
    assert rows["hazard_rate"].isna().tolist() == [policy == "reject"] * 2 + [False]
    assert any("1 of the 2 curves (Acme)" in notice.message for notice in notices)


@pytest.mark.parametrize("pricer", ["isda", "flat"])
@pytest.mark.parametrize(
    "positions", [[], [position("a"), position("b", "Aardvark"), position("c", "Cobalt")]]
)
def test_later_rows_and_the_order_of_rows_change_nothing(pricer, positions):
    quotes = random_quotes(days=5).assign(currency="USD").drop(index=[4, 19])
    later = random_quotes(["Aardvark", "Acme"], ["1Y", "4Y", "5Y", "7Y"], days=3, end="2024-07-03")
    everything = pd.concat([quotes, later.assign(currency="USD"), later.assign(currency="EUR")])
    future = {
        "ratings": [{"date": DAY + 1, "entity": "Acme", "rating": "D"}],
        "rates": [{"date": DAY + 1, "currency": "USD", "tenor": "5Y", "zero_rate": 0.1}],
    }
    tables, notices = valued(quotes, positions, pricer=pricer)
    others, other_notices = valued(
        everything.sample(frac=1, random_state=0), positions[::-1], pricer=pricer, **future
    )
    assert notices == other_notices
    for name, rows in tables.items():
        pd.testing.assert_frame_equal(rows, others[name], check_exact=True)


def curve_of(rates, currency="USD"):
    rows = [{"date": DAY, "currency": currency, **row} for row in rates]
    history, settings = market_of(quotes_of("Acme", {"5Y": 100}), rates=rows)
    return discount_curve(history, DAY, currency, settings)


def test_zero_rates_and_discount_factors_may_share_a_curve():
    curve = curve_of(
        [
            {"maturity": DAY, "discount_factor": 1.0},
            {"tenor": "1Y", "zero_rate": -0.005},
            {"maturity": DAY + 730, "discount_factor": 0.95},
        ]
    )
    first = np.exp(0.005)
    np.testing.assert_allclose(
        curve.discount([1, 1.5, 2, 3]), [first, (first * 0.95) ** 0.5, 0.95, 0.95**2 / first]
    )


def test_par_yields_and_swap_rates_are_bootstrapped():
    tenors, rates, years = ["10Y", "3M", "2Y"], [0.04, 0.05, 0.045], np.arange(12.0)
    for kind, currency, expected in (
        ("par_yield", "USD", par_yield_curve(DAY, tenors, rates)),
        ("ois_rate", "USD", ois_curve(DAY, tenors, rates)),
        ("ois_rate", "GBP", ois_curve(DAY, tenors, rates, currency="GBP")),
    ):
        curve = curve_of([{"tenor": t, kind: r} for t, r in zip(tenors, rates, strict=True)], currency)
        np.testing.assert_allclose(curve.discount(years), expected.discount(years), rtol=1e-14)


def test_the_latest_rates_of_the_currency_are_used_and_old_ones_are_noticed():
    rates = [
        {"date": DAY + days, "currency": currency, "tenor": "5Y", "zero_rate": rate}
        for days, currency, rate in (
            (-60, "USD", 0.01),
            (-30, "USD", 0.02),
            (1, "USD", 0.09),
            (0, "EUR", 0.07),
        )
    ]
    history, settings = market_of(quotes_of("Acme", {"5Y": 100}), rates=rates)
    found = [discount_curve(history, DAY, code, settings).zero_rate(3) for code in ("USD", "EUR", "JPY")]
    np.testing.assert_allclose(found, [0.02, 0.07, 0.03])
    _, notices = valued(quotes_of("Acme", {"5Y": 100}), rates=rates)
    assert [notice.message for notice in notices] == [
        "The latest USD interest rates are those of 2024-05-29. Add newer ones."
    ]


def test_rates_that_no_curve_fits_name_their_file():
    with pytest.raises(InputError, match=r"rates/test\.csv: the USD rates of 2024-06-28: No discount factor"):
        curve_of([{"tenor": "10Y", "par_yield": 0.01}, {"tenor": "11Y", "par_yield": 0.9}])


def test_upfront_quotes_become_spreads():
    discount = DiscountCurve.flat(0.03)

    def points(recovery):
        hazards = plain.bootstrap(DAY.item(), NODES[1:], [0.2], recovery, discount)
        protection, annuity = plain.legs(DAY.item(), NODES[1], NODES[1:], hazards, discount)
        return 100 * ((1 - recovery) * protection - 0.05 * annuity) / discount.discount(5 / 365)

    shared = {"date": DAY, "entity": "Acme", "tenor": "1Y", "coupon_bp": 500, "spread_bp": np.nan}
    rows = [
        {"upfront_points": points(0.25)},
        {"upfront_points": points(0.1), "recovery": 0.1},
        {"upfront_points": points(0.4), "entity": "Borealis"},
        {"upfront_points": 3.0, "spread_bp": 77.0},
        {"upfront_points": 99.0},
        {"upfront_points": 3.0, "coupon_bp": np.nan},
        {"upfront_points": 3.0, "tenor": "0M"},
    ]
    entities = tidy("entities", [{"entity": "Acme", "recovery": 0.25}])
    quotes = tidy("quotes", [shared | row for row in rows])
    spreads = spreads_from_upfronts(quotes, RATES.empty(), entities, settings_of())
    np.testing.assert_allclose(spreads, [2000, 2000, 2000, 77, np.nan, np.nan, np.nan], rtol=1e-10)


@pytest.mark.parametrize("rate", [3, {}, {"five": 0.03}, {"12M": 0.01, "1Y": 0.02}])
def test_a_flat_rate_that_cannot_be_meant_is_refused(rate):
    with pytest.raises(ValueError, match="flat_rate"):
        settings_of(market={"flat_rate": rate})
