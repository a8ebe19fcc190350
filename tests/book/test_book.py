import pickle

import numpy as np
import pandas as pd
import pytest

from cdsrisk.book import holdings as book_module
from cdsrisk.book.holdings import build_book
from cdsrisk.book.scopes import build_scopes
from cdsrisk.market.curves import AMBIGUOUS, NO_CURVE, find_curve, market_curves
from cdsrisk.pricing import DiscountCurve
from tests.book.books import DAY, book_of, position, quotes_of
from tests.markets import history_of, random_quotes, settings_of
from tests.pricing import plain

PRICERS = pytest.mark.parametrize("pricer", ["isda", "flat"])
CURVE = {"1Y": 80, "3Y": 120, "5Y": 150, "10Y": 190}


def shocked(book, count=50):
    rng = np.random.default_rng(0)
    return book.spreads[:, :, None] * np.exp(rng.normal(0, 0.05, (*book.spreads.shape, count)))


def statuses(book):
    return dict(zip(book.positions.id, book.positions.status, strict=True))


def mixed_book(pricer):
    quotes = (
        quotes_of("Acme", CURVE)
        + quotes_of("Borealis", {"5Y": 9000})
        + quotes_of("Cobalt", {"1Y": 30, "10Y": 70})
    )
    terms = [
        (name, end)
        for name in ("Cobalt", "Acme", "Borealis")
        for end in ("2024-07-03", "2028-12-20", "2040-03-20")
    ]
    positions = [
        position(f"{side} {n}", name, maturity=end, side=side, currency=("USD", "EUR")[n % 2])
        for n, (name, end) in enumerate(terms)
        for side in ("buy", "sell")
    ]
    return book_of(quotes, [*positions, position("unknown", "Nobody")], pricer=pricer)


@PRICERS
def test_unchanged_spreads_give_exactly_nothing_and_opposite_copies_cancel(pricer):
    book = mixed_book(pricer)
    scenarios = shocked(book, 131)
    scenarios[:, :, [0, 77, 130]] = book.spreads[:, :, None]
    pnl = book.pnl(scenarios).pnl
    assert (pnl[:, [0, 77, 130]] == 0).all()
    assert (pnl[:18, 1] != 0).all()
    np.testing.assert_array_equal(pnl[:9], -pnl[9:18])


@PRICERS
def test_parts_of_a_book_give_the_same_bits(pricer, monkeypatch):
    monkeypatch.setattr(book_module, "_CHUNK_CELLS", 600)
    book = mixed_book(pricer)
    scenarios = shocked(book)
    whole = book.pnl(scenarios).pnl
    parts = [pickle.loads(pickle.dumps(part)) for part in book.chunks(50)]
    assert len(parts) == 3
    assert sorted(np.concatenate([part.rows for part in parts])) == list(range(18))
    for part in [*parts, book.take([2, 0])]:
        np.testing.assert_array_equal(part.pnl(scenarios[part.curve_rows]).pnl, whole[part.rows])


def test_pnl_is_the_plain_models_change_in_value():
    book = book_of(
        quotes_of("Acme", {"6M": 80, "1Y": 120, "5Y": 150}), [position("a", maturity="2025-02-11")]
    )
    today, nodes = DAY.item(), [pd.Timestamp(date).date() for date in ("2024-12-20", "2025-06-20")]

    def value(spreads):
        discount = DiscountCurve.flat(0.03)
        hazards = plain.bootstrap(today, nodes, spreads, 0.4, discount)
        protection, annuity = plain.legs(today, book.positions.maturity.item(), nodes, hazards, discount)
        return 1e7 * (0.6 * protection - 0.01 * annuity)

    assert book.positions.value.item() == pytest.approx(value([0.008, 0.012]), abs=1e-5)
    assert book.needed.tolist() == [[True, True, False]]
    pnl = book.pnl(np.array([[[0.01, np.nan], [0.011, 0.011], [np.nan, 0.02]]])).pnl[0]
    assert pnl[0] == pytest.approx(value([0.01, 0.011]) - value([0.008, 0.012]), abs=1e-5)
    assert np.isnan(pnl[1])


def test_the_flat_pricer_uses_the_tenor_and_its_rate():
    rates = {"3Y": 0.0247, "5Y": 0.0331}
    book = book_of(quotes_of("Acme", {"3Y": 90, "5Y": 100}), pricer="flat", flat_rate=rates)
    pnl = book.pnl(np.array([[[0.009], [228.6275e-4]]])).pnl[:, 0]
    np.testing.assert_allclose(pnl, [0, -541_110.15], atol=0.005)


def test_the_flat_pricer_interpolates_the_spread():
    book = book_of(
        quotes_of("Acme", {"3Y": 100, "5Y": 200}), [position("a", maturity=DAY + 1460)], pricer="flat"
    )
    decay = 0.03 + 0.015 / 0.6
    assert book.positions.value.item() == pytest.approx(1e7 * 0.005 * (1 - np.exp(-4 * decay)) / decay)


@PRICERS
def test_delta_and_gamma_explain_a_parallel_move(pricer):
    book = book_of(
        quotes_of("Acme", CURVE), [position("a", maturity="2028-09-20", coupon_bp=500)], pricer=pricer
    )
    move = 0.002
    pnl = book.pnl(book.spreads[:, :, None] + move).pnl.item()
    linear = book.delta().sum() * move
    assert book.gamma().sum() * move**2 / 2 == pytest.approx(pnl - linear, rel=0.01)
    assert ((book.delta() != 0) == book.depends).all()


def test_reference_contracts_and_their_names():
    quotes = (
        quotes_of("Acme", CURVE)
        + quotes_of("Borealis", {"1Y": 50, "7Y": 60})
        + quotes_of("Cobalt", {"5Y": 50})
        + quotes_of("Cobalt", {"5Y": 90}, currency="EUR", seniority="subordinated")
    )
    held = book_of(quotes).positions
    assert held.id.tolist() == [
        "Acme 3Y",
        "Acme 5Y",
        "Borealis 7Y",
        "Cobalt 5Y EUR subordinated",
        "Cobalt 5Y USD senior",
    ]
    assert held.maturity[1] == np.datetime64("2029-06-20")
    np.testing.assert_allclose(held.coupon * 1e4, [120, 150, 60, 90, 50])
    np.testing.assert_allclose(held.value, 0, atol=1e-8)
    np.testing.assert_allclose(held.jump_to_default, [-6e6, -6e6, -6e6, -8e6, -6e6])


def test_old_quotes_and_defaults_stay_listed():
    quotes = [
        *quotes_of("Carried", {"5Y": 50}, date="2024-06-14"),
        *quotes_of("Dead", {"5Y": 50}, date="2024-06-13"),
        *quotes_of("Failed", {"5Y": 5000}),
        *quotes_of("Partly", {"3Y": 50}, date="2024-01-02"),
        *quotes_of("Partly", {"5Y": 50}),
    ]
    book = book_of(quotes, ratings=[{"date": "2024-06-28", "entity": "Failed", "rating": "D"}])
    assert statuses(book) == {
        "Carried 5Y": "ok",
        "Dead 5Y": "no_recent_quote",
        "Failed 5Y": "defaulted",
        "Partly 3Y": "no_recent_quote",
        "Partly 5Y": "ok",
    }
    assert np.isnan(book.positions.value[1:4]).all()
    scopes = build_scopes(book)
    assert (scopes.notional[-1], scopes.excluded_notional[-1]) == (2e7, 3e7)
    assert scopes.flags()[[0, 4, -1]].tolist() == ["stale", "", "incomplete,stale"]
    assert scopes.status[scopes.name == "Dead"].tolist() == ["no_recent_quote"]


def test_which_positions_are_held_and_priced():
    ratings = [
        {"date": "2022-01-03", "entity": "Acme", "rating": "D"},
        {"date": "2023-01-03", "entity": "Acme", "rating": "B"},
    ]
    positions = [
        position("before the default", trade_date="2021-06-01"),
        position("traded today", trade_date=DAY),
        position("traded tomorrow", trade_date=DAY + 1),
        position("closed today", close_date=DAY),
        position("closed tomorrow", close_date=DAY + 1),
        position("matures today", maturity=DAY),
        position("matures tomorrow", maturity=DAY + 1),
        position("junior", seniority="subordinated"),
    ]
    assert statuses(book_of(quotes_of("Acme", CURVE), positions, ratings=ratings)) == {
        "before the default": "defaulted",
        "closed tomorrow": "ok",
        "junior": "no_quotes",
        "matures tomorrow": "ok",
        "traded today": "ok",
    }


def test_finding_a_curve():
    quotes = [
        *quotes_of("Acme", {"5Y": 50}, currency="EUR"),
        *quotes_of("Acme", {"5Y": 50}, currency="GBP"),
        *quotes_of("Acme", {"5Y": 50}, date=DAY + 3),
        *quotes_of("Borealis", {"5Y": 50}, seniority="subordinated"),
    ]
    history = history_of(quotes)
    assert [find_curve(history, day, "Acme") for day in (DAY - 1, DAY, DAY + 3)] == [NO_CURVE, AMBIGUOUS, 2]
    assert find_curve(history, DAY, "Acme", "GBP") == 1
    assert find_curve(history, DAY, "Borealis") == 3
    assert find_curve(history, DAY, "Borealis", seniority="senior") == NO_CURVE


def test_tenors_that_coincide_or_have_expired_are_set_aside():
    history = history_of(
        quotes_of("Acme", {"0M": 5, "1M": 10, "3M": 20, "5Y": 90}) + quotes_of("Borealis", {"1M": 10})
    )
    curves = market_curves(history, DAY, [0, 1], settings_of())
    assert curves.quotes.status.tolist() == [
        ["expired_tenor", "same_maturity", "ok", "ok"],
        ["no_quotes", "ok", "no_quotes", "no_quotes"],
    ]
    assert (np.diff(curves.survival(np.array([0, 0.1, 1, 9]))) < 0).all()


def test_the_flat_survival_curve_passes_through_each_tenor():
    history = history_of(quotes_of("Acme", {"1Y": 60, "5Y": 120}) + quotes_of("Borealis", {"3Y": 300}))
    survival = market_curves(history, DAY, [0, 1], settings_of(market={"pricer": "flat"})).survival(
        np.array([1, 5])
    )
    np.testing.assert_allclose(survival, np.exp([[-0.01, -0.1], [-0.05, -0.25]]))


def test_an_adjusted_curve_is_flagged_and_a_rejected_one_is_left_out():
    quotes = quotes_of("Acme", {"1Y": 1000, "3Y": 200}) + quotes_of("Borealis", {"3Y": 100})
    assert build_scopes(book_of(quotes)).flags().tolist() == ["adjusted_curve", ""] * 2 + ["adjusted_curve"]
    rejected = build_scopes(book_of(quotes, negative_hazard="reject"))
    assert rejected.status.tolist() == ["negative_hazard", "ok"] * 2 + ["ok"]
    assert (rejected.flags()[-1], rejected.excluded_notional[-1]) == ("incomplete", 1e7)


@pytest.mark.parametrize("policy", ["zero", "reject"])
def test_scenario_curves_follow_the_policy_and_are_counted(policy):
    positions = [position("long", maturity="2027-06-20"), position("short", maturity="2025-06-20")]
    book = book_of(quotes_of("Acme", {"1Y": 100, "3Y": 200}), positions, negative_hazard=policy)
    result = book.pnl(np.array([[[0.011, 0.1], [0.021, 0.02]]]))
    assert result.adjusted.tolist() == [[False, True], [False, False]]
    assert (result.pnl > 0).tolist() == [[True, policy == "zero"], [True, True]]
    assert np.isfinite(result.pnl).all()


def test_scopes_convert_where_they_can():
    positions = [
        position("a", book="flow"),
        position("b", currency="EUR", book="flow"),
        position("c", currency="JPY"),
        position("d", "Nobody", currency="EUR"),
    ]
    fx = [{"date": DAY + n, "currency": "EUR", "rate": rate} for n, rate in ((-9, 2.0), (-1, 1.5), (1, 9.0))]
    book = book_of(quotes_of("Acme", CURVE), positions, fx=fx)
    scopes = build_scopes(book)
    sums = scopes.add(np.array([1.0, 10.0, 100.0, np.nan]))
    assert list(
        zip(scopes.scope, scopes.name, scopes.currency, sums, scopes.excluded_notional, strict=True)
    ) == [
        ("position", "a", "USD", 1, 0),
        ("position", "b", "EUR", 10, 0),
        ("position", "c", "JPY", 100, 0),
        ("position", "d", "EUR", 0, 1e7),
        ("entity", "Acme", "JPY", 100, 0),
        ("entity", "Acme", "USD", 16, 0),
        ("entity", "Nobody", "USD", 0, 1.5e7),
        ("book", "flow", "USD", 16, 0),
        ("book", "unassigned", "JPY", 100, 0),
        ("book", "unassigned", "USD", 0, 1.5e7),
        ("total", "total", "JPY", 100, 0),
        ("total", "total", "USD", 16, 1.5e7),
    ]
    assert scopes.flags()[:2].tolist() == ["", "proxied"]
    fewer = build_scopes(book, np.array(["ok", "unrated", "unrated", "ok"], dtype=object))
    totals = fewer.select(fewer.scope == "total")
    assert totals.status.tolist() == ["unrated", "ok"]
    assert totals.excluded_notional.tolist() == [1e7, 3e7]


@PRICERS
def test_a_date_before_any_quote_has_an_empty_book(pricer):
    settings = settings_of(market={"pricer": pricer})
    book = build_book(history_of(random_quotes(days=3)), np.datetime64("2020-01-02"), settings)
    assert book.pnl(np.empty((0, 0, 4))).pnl.shape == (0, 4)
    assert len(build_scopes(book)) == 0
