import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cdsrisk.errors import ModelError
from cdsrisk.pricing import (
    DiscountCurve,
    bootstrap,
    days_accrued,
    premium_schedule,
    price,
    spread_from_upfront,
    standard_maturities,
    upfront_from_spread,
)
from tests.pricing import plain

TODAY = "2019-03-22"
ONE_PERCENT = DiscountCurve.flat(0.01)
SLOPED = DiscountCurve.from_zero_rates([0.1, 0.7, 1.3, 4.0], [-0.005, 0.0, 0.02, 0.045])
TENORS = ["6M", "1Y", "3Y", "5Y"]


def fit(quotes_bp, recovery=0.4, discount=ONE_PERCENT, **options):
    return bootstrap(
        TODAY, list(quotes_bp), np.array([*quotes_bp.values()]) / 1e4, recovery, discount, **options
    )


@pytest.mark.parametrize(
    ("quotes", "recovery", "rate", "survival"),
    [
        ({"5Y": 100}, 0.2, 0.01, [0.935683]),
        ({"5Y": 100}, 0.4, 0.01, [0.915176]),
        ({"5Y": 100}, 0.6, 0.01, [0.875501]),
        (
            {"6M": 1214, "1Y": 1769, "2Y": 2471, "3Y": 2816},
            0.6,
            0.01,
            [0.794567, 0.550574, 0.168378, 0.010221],
        ),
        ({"1Y": 3000, "3Y": 2000, "5Y": 1600}, 0.4, 0.01, [0.531013, 0.383765, 0.321022]),
        ({"1Y": 60, "5Y": 60}, 0.4, -0.0101389, [0.987397, 0.948077]),
    ],
)
def test_survival_probabilities_computed_independently(quotes, recovery, rate, survival):
    curves = fit(quotes, recovery, DiscountCurve.flat(rate))
    assert curves.status.tolist() == ["ok"]
    np.testing.assert_allclose(curves.survival(curves.maturities)[0], survival, rtol=0, atol=2e-6)


@pytest.mark.parametrize(
    ("date", "tenor", "maturity"),
    [
        ("2016-03-19", "5Y", "2020-12-20"),
        ("2016-03-20", "5Y", "2021-06-20"),
        ("2016-03-20", "3M", "2016-09-20"),
        ("2015-06-19", "5Y", "2020-06-20"),
        ("2015-06-20", "5Y", "2020-09-20"),
        ("2015-12-20", "5Y", "2020-12-20"),
        ("2016-03-20", "1M", "2016-09-20"),
    ],
)
def test_rolls(date, tenor, maturity):
    assert str(standard_maturities(date, [tenor])[0]) == maturity


@pytest.mark.parametrize(
    ("date", "accrued"),
    [("2009-03-18", 24_166.67), ("2009-03-19", 0), ("2009-03-20", 277.78), ("2009-06-19", 25_555.56)],
)
def test_accrued(date, accrued):
    prices = price(bootstrap(date, ["5Y"], [0.02], 0.4, ONE_PERCENT), "2014-06-20", 0.01)
    assert 1e7 * prices.accrued.item() == pytest.approx(accrued, abs=0.005)


def test_a_saturday_maturity_is_covered_and_paid_on_monday():
    payments, days = premium_schedule("2009-10-01", "2010-03-20")
    assert payments.astype(str).tolist() == ["2009-12-21", "2010-03-22"]
    assert days.tolist() == [91, 90]


def test_on_the_eve_of_maturity_the_whole_last_period_has_accrued():
    assert days_accrued("2019-06-19", ["2019-06-20", "2019-09-20"]).tolist() == [92, 0]


def test_every_day_of_a_year_reprices_its_quotes_and_fair_upfronts():
    spreads = np.array([0.004, 0.006, 0.011, 0.016])
    for day in np.arange("2020-03-01", "2021-03-01", dtype="datetime64[D]"):
        curves = bootstrap(day, ["3M", "1Y", "3Y", "5Y"], spreads, 0.4, SLOPED)
        np.testing.assert_allclose(price(curves, curves.maturities, spreads).value, 0, atol=1e-14)
        prices = price(curves, curves.maturities, 0.05)
        dirty = prices.value - prices.accrued * prices.settlement_discount
        np.testing.assert_allclose(dirty - prices.cash_settlement * prices.settlement_discount, 0, atol=1e-15)


@pytest.mark.parametrize(
    ("today", "spreads", "recovery", "discount"),
    [
        (dt.date(2019, 3, 22), [0.002, 0.004, 0.01], 0.4, SLOPED),
        (dt.date(2019, 6, 19), [0.9, 0.8, 0.74], 0.5, SLOPED),
        (dt.date(2020, 6, 19), [0.1, 0.1, 0.01], 0.25, SLOPED),
        (dt.date(2020, 9, 20), [0.006, 0.006, 0.006], 0.4, DiscountCurve.flat(-0.0101389)),
        (dt.date(2005, 9, 13), [3.82, 3.3, 3.25], 0.15, DiscountCurve.flat(0.0)),
    ],
    ids=["calm", "distressed", "negative hazard", "r + h near 0", "near default"],
)
def test_the_kernels_match_their_plain_twin(today, spreads, recovery, discount):
    curves = bootstrap(today, ["6M", "1Y", "2Y"], spreads, recovery, discount)
    nodes = curves.maturities.tolist()
    hazards = plain.bootstrap(today, nodes, spreads, recovery, discount)
    np.testing.assert_allclose(curves.hazards[0], hazards, rtol=1e-9)
    # Maturities of any kind: tomorrow, on a node, just around one, on no coupon date, and past the last.
    offsets = [(today, 1), (today, 2), *((nodes[1], n) for n in (-1, 0, 1, 2, 3, 45)), (nodes[2], 1500)]
    maturities = [date + n * plain.DAY for date, n in offsets]
    expected = np.array([plain.legs(today, end, nodes, curves.hazards[0], discount) for end in maturities])
    prices = price(curves, maturities, 0.01)
    np.testing.assert_allclose(prices.protection[0], (1 - recovery) * expected[:, 0], rtol=0, atol=1e-12)
    np.testing.assert_allclose(prices.annuity[0], expected[:, 1], rtol=0, atol=1e-12)


def test_a_negative_hazard_follows_the_policy_and_spares_other_curves():
    spreads = [[0.1, 0.02], [0.01, 0.02]]
    zeroed = bootstrap(TODAY, ["1Y", "3Y"], spreads, 0.4, ONE_PERCENT)
    assert zeroed.status.tolist() == ["negative_hazard_zeroed", "ok"]
    assert zeroed.adjusted.tolist() == [[False, True], [False, False]]
    assert zeroed.hazards[0, 1] == 0
    rejected = bootstrap(TODAY, ["1Y", "3Y"], spreads, 0.4, ONE_PERCENT, negative_hazard="reject")
    assert rejected.status.tolist() == ["negative_hazard", "ok"]
    assert np.isnan(price(rejected, "2020-06-20", 0.01).value[:, 0]).tolist() == [True, False]
    assert rejected.hazards[1].tolist() == zeroed.hazards[1].tolist()


def test_a_quote_that_no_hazard_reaches_means_default_at_once():
    curves = fit({"1Y": 100, "2Y": 20_000})
    assert curves.status.tolist() == ["unreachable_quote_capped"]
    assert curves.survival(curves.maturities[0] + 1).item() < 1e-9
    assert price(curves, curves.maturities[1], 0).protection.item() == pytest.approx(0.6, rel=0.02)
    assert fit({"1Y": 100, "2Y": 20_000}, negative_hazard="reject").status.tolist() == ["unreachable_quote"]


def test_a_flat_curve_is_fitted_even_when_nothing_survives_its_first_years():
    curves = fit(dict.fromkeys(["1Y", "5Y", "10Y", "30Y"], 38_200), recovery=0.5)
    assert curves.status.tolist() == ["ok"]
    np.testing.assert_allclose(price(curves, curves.maturities, 0).par_spread, 3.82, rtol=1e-11)


def wild_spreads(seed, count):
    rng = np.random.default_rng(seed)
    return np.exp(
        rng.uniform(-11, 2, (count, 1)) + np.cumsum(rng.normal(0, 0.3, (count, len(TENORS))), axis=1)
    )


@given(st.integers(0, 10_000), st.floats(0, 0.99), st.floats(-0.05, 0.4))
def test_any_quotes_are_repriced_or_named(seed, recovery, rate):
    spreads = wild_spreads(seed, 300)
    curves = bootstrap(
        np.datetime64("2010-01-01") + seed, TENORS, spreads, recovery, DiscountCurve.flat(rate)
    )
    assert ((curves.hazards >= 0) & np.isfinite(curves.hazards)).all()
    values = price(curves, curves.maturities, spreads).value
    assert (abs(values[~curves.adjusted]) < 1e-12).all()
    assert (values[curves.adjusted & (curves.hazards == 0)] > 0).all()
    assert (values[curves.adjusted & (curves.hazards > 0)] < 0).all()


def test_a_curve_gives_the_same_bits_alone_or_among_others():
    spreads = wild_spreads(0, 301)

    def values(rows):
        return price(bootstrap(TODAY, TENORS, rows, 0.4, SLOPED), ["2021-02-03", "2031-06-20"], 0.01).value

    together = values(spreads)
    np.testing.assert_array_equal(values(spreads[::-1])[::-1], together)
    np.testing.assert_array_equal(np.vstack([values(row) for row in spreads[:40]]), together[:40])


def test_a_missing_tenor_is_as_if_it_were_not_listed():
    nan = np.nan
    ragged = bootstrap(TODAY, TENORS, [[nan, 0.01, nan, 0.02], [0.01, nan, nan, nan], [nan] * 4], 0.4, SLOPED)
    assert ragged.status.tolist() == ["ok", "ok", "no_quotes"]
    ends = ["2019-09-20", "2022-01-05", "2030-06-20"]
    for row, quotes in enumerate([{"1Y": 100, "5Y": 200}, {"6M": 100}]):
        alone = fit(quotes, discount=SLOPED)
        np.testing.assert_allclose(
            price(ragged, ends, 0.01).value[row], price(alone, ends, 0.01).value[0], atol=1e-14
        )
        np.testing.assert_array_equal(ragged.survival(ends)[row], alone.survival(ends)[0])


def test_conversion_matches_the_plain_twin_and_comes_back():
    today, maturity = dt.date(2020, 6, 19), dt.date(2022, 3, 20)
    spreads = np.array([0.0005, 0.05, 0.3, 2.0])
    upfronts = upfront_from_spread(today, maturity, 0.05, spreads, 0.25, SLOPED)
    for spread, upfront in zip(spreads, upfronts, strict=True):
        hazards = plain.bootstrap(today, [maturity], [spread], 0.25, SLOPED)
        protection, annuity = plain.legs(today, maturity, [maturity], hazards, SLOPED)
        assert upfront == pytest.approx(
            (0.75 * protection - 0.05 * annuity) / SLOPED.discount(5 / 365), abs=1e-12
        )
    np.testing.assert_allclose(
        spread_from_upfront(today, maturity, 0.05, upfronts, 0.25, SLOPED), spreads, rtol=1e-11
    )


def test_an_upfront_that_no_spread_gives_is_nan():
    spreads = spread_from_upfront(TODAY, "2024-06-20", 0.01, [0.7, -0.2, np.nan, np.inf, 0.0], 0.4, SLOPED)
    np.testing.assert_allclose(spreads, [np.nan] * 4 + [0.01], rtol=1e-12)
    assert upfront_from_spread(TODAY, "2024-06-20", 0.01, 0.01, 0.4, SLOPED) == pytest.approx(0, abs=1e-15)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit({"5Y": 100}, recovery=40), "recovery must be a fraction"),
        (lambda: fit({"5Y": -1}), "at least 0"),
        (lambda: fit({"5Y": 100, "3Y": 90}), "3Y ends on 2022-06-20"),
        (lambda: fit({"1M": 100, "3M": 90}), "3M ends on 2019-09-20"),
        (lambda: fit({"five": 100}), "not a tenor"),
        (lambda: fit({"5Y": 100}, recovery=[0.4, 0.3]), "one for each of the 1 curves"),
        (lambda: fit({"5Y": 100}, negative_hazard="ignore"), "'zero' or 'reject'"),
        (lambda: bootstrap(TODAY, TENORS, [0.01], 0.4, SLOPED), "a column for each"),
        (lambda: bootstrap(20190322, ["5Y"], [0.01], 0.4, SLOPED), "must be dates"),
        (lambda: price(fit({"5Y": 100}), TODAY, 0.01), "not after the trade date"),
        (lambda: price(fit({"5Y": 100}), ["2020-06-20"] * 2, [0.01] * 3), "do not broadcast"),
        (lambda: DiscountCurve.from_zero_rates([1, 1], [0.01, 0.02]), "distinct"),
        (lambda: DiscountCurve.from_discount_factors([1], [0]), "above 0"),
    ],
)
def test_bad_arguments_are_explained(call, message):
    with pytest.raises(ModelError, match=message):
        call()
