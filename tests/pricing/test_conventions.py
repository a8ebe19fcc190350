"""Calendars, forward starts, and the ways to quote a curve."""

import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cdsrisk.errors import ModelError
from cdsrisk.pricing import (
    Calendar,
    DiscountCurve,
    bootstrap,
    days_accrued,
    flat_value,
    premium_schedule,
    price,
    spread_from_upfront,
    standard_maturities,
    upfront_from_spread,
)
from cdsrisk.pricing.conversion import par_spreads
from cdsrisk.pricing.dates import years_between
from cdsrisk.pricing.portfolio import Contracts, FlatPricer, IsdaPricer
from tests.pricing import plain

SLOPED = DiscountCurve.from_zero_rates([0.1, 0.7, 1.3, 4.0], [-0.005, 0.0, 0.02, 0.045])
TODAY = np.datetime64("2024-04-10")
TENORS = ["6M", "1Y", "3Y", "5Y"]


@pytest.mark.parametrize(
    ("currency", "date", "days"),
    [
        ("JPY", "2026-10-15", 22),
        ("EUR", "2026-10-15", 25),
        ("USD", "2022-07-12", 22),
        ("EUR", "2022-07-12", 23),
    ],
)
def test_accrual_starts_on_the_currencys_business_day(currency, date, days):
    assert days_accrued(date, "2031-12-20", Calendar.of(currency)) == days


def test_a_last_payment_waits_for_the_end_of_a_run_of_holidays():
    payments, days = premium_schedule("2026-07-01", "2026-09-20", Calendar.of("JPY"))
    assert (payments.astype(str).tolist(), days.tolist()) == (["2026-09-24"], [91])


def test_holidays_move_coupons_settlement_and_the_last_payment():
    today, holidays = (
        dt.date(2026, 3, 18),
        [dt.date(2026, 3, 20), *(dt.date(2026, 9, n) for n in (21, 22, 23))],
    )
    nodes, spreads = [dt.date(2026, 9, 20), dt.date(2026, 12, 20)], [0.03, 0.04]
    curves = bootstrap(today, nodes, spreads, 0.35, SLOPED, calendar=Calendar(holidays))
    hazards = plain.bootstrap(today, nodes, spreads, 0.35, SLOPED, holidays)
    np.testing.assert_allclose(curves.hazards[0], hazards, rtol=1e-9)
    annuities = [plain.legs(today, end, nodes, hazards, SLOPED, holidays)[1] for end in nodes]
    np.testing.assert_allclose(price(curves, nodes, 0.01).annuity[0], annuities, rtol=0, atol=1e-11)


@pytest.mark.parametrize("spread", [0.9, 1.9])
def test_long_segments_of_a_distressed_curve_match_the_plain_twin(spread):
    today, nodes = dt.date(2024, 4, 10), [dt.date(2024, 6, 20), dt.date(2027, 6, 20)]
    curves = bootstrap(today, nodes, [0.8 * spread, spread], 0.4, SLOPED)
    protection, annuity = plain.legs(today, nodes[1], nodes, curves.hazards[0], SLOPED)
    assert 0.6 * protection - spread * annuity == pytest.approx(0, abs=1e-12)
    assert price(curves, nodes[1], 0).annuity.item() == pytest.approx(annuity, abs=1e-12)


def test_forward_starts_match_the_plain_twin():
    curves = bootstrap(TODAY, ["6M", "1Y", "2Y"], [0.02, 0.04, 0.06], 0.4, SLOPED)
    nodes, end = curves.maturities.tolist(), dt.date(2025, 12, 20)
    # The day after step-in, around a node that is a coupon date, and in the last period.
    starts = [dt.date(2024, 4, 12), *(nodes[1] + n * plain.DAY for n in (-1, 0, 1, 2)), dt.date(2025, 11, 2)]
    terms = (TODAY.item(), end, nodes, curves.hazards[0], SLOPED)
    expected = np.array([plain.legs(*terms, effective=start) for start in starts])
    prices = price(curves, end, 0.01, effective_dates=starts)
    np.testing.assert_allclose(prices.protection[0], 0.6 * expected[:, 0], rtol=0, atol=1e-12)
    np.testing.assert_allclose(prices.annuity[0], expected[:, 1], rtol=0, atol=1e-12)
    assert not prices.accrued.any()
    running = price(curves, end, 0.01, effective_dates=[TODAY - 30, TODAY + 1])
    assert (running.cash_settlement == price(curves, end, 0.01).cash_settlement).all()
    with pytest.raises(ModelError, match="before its maturity"):
        price(curves, end, 0.01, effective_dates=end)


def test_a_forward_start_converts_both_ways():
    terms, discount = (TODAY, "2029-06-20", 0.01), DiscountCurve.flat(0.04)
    starts = ["2027-12-20", "2024-04-11"]
    upfronts = upfront_from_spread(*terms, 0.03, 0.4, discount, effective_date=starts)
    assert 1e7 * upfronts[0] == pytest.approx(203_263.56, abs=0.01)  # QuantLib
    np.testing.assert_allclose(
        spread_from_upfront(*terms, upfronts, 0.4, discount, effective_date=starts), 0.03
    )
    assert np.isnan(spread_from_upfront(*terms, [0.3, -0.1], 0.4, discount, effective_date=starts[0])).all()


def test_both_pricers_of_a_book_take_forward_starts():
    spreads, discount = np.array([0.01, 0.015, 0.02, 0.03]), DiscountCurve.flat(0.03)
    ends = standard_maturities(TODAY, TENORS)
    nodes, starts = years_between(TODAY, ends), np.array([ends[2] + 1, TODAY])
    terms = (np.arange(2), np.zeros(2, np.int64), nodes[[3, 3]], np.array([2.0, -1.0]), np.full(2, 0.01))
    held = Contracts(
        TODAY, discount, nodes, np.ones((1, 4), bool), *terms, start=years_between(TODAY, starts)
    )
    exact = price(bootstrap(TODAY, TENORS, spreads, 0.4, discount), ends[3], 0.01, effective_dates=starts)
    flat = flat_value(spreads, 0.01, 0.4, 0.03, nodes)
    for pricer, expected in ((IsdaPricer, exact.value[0]), (FlatPricer, [flat[3] - flat[2], flat[3]])):
        values = np.zeros((2, 1))
        pricer(held).value(
            spreads[None, :, None].copy(), np.array([0.4]), 0.0, values, np.zeros((2, 1), bool)
        )
        np.testing.assert_allclose(values[:, 0], held.notional * expected, rtol=1e-12)


def test_a_curve_is_fitted_to_upfronts_at_explicit_maturities():
    tenors, upfronts = ["2025-01-31", "3Y", dt.date(2029, 6, 20)], [[0.1, 0.25, 0.32], [np.nan, -0.05, -0.06]]
    curves = bootstrap(TODAY, tenors, 0.05, 0.4, SLOPED, upfronts=upfronts)
    assert curves.maturities.astype(str).tolist() == ["2025-01-31", "2027-06-20", "2029-06-20"]
    marks = price(curves, curves.maturities, 0.05).upfront
    np.testing.assert_allclose(np.where(np.isnan(upfronts), np.nan, marks), upfronts, atol=1e-14)


@given(st.integers(0, 10_000))
def test_par_spreads_mark_every_contract_at_its_own_quote(seed):
    rng = np.random.default_rng(seed)
    day, calendar = np.datetime64("2010-01-01") + seed, Calendar.of("USD")
    spreads = np.exp(rng.uniform(-6, -1, (40, 1)) + np.cumsum(rng.normal(0, 0.3, (40, 4)), axis=1))
    spreads[rng.random(spreads.shape) < 0.3] = np.nan
    coupons, recovery = rng.choice([np.nan, 0.01, 0.05], spreads.shape), rng.choice([0.25, 0.4], 40)
    ends = standard_maturities(day, TENORS)
    par = par_spreads(day, ends, spreads, coupons, recovery, SLOPED, calendar, np.full(40, 0.4))
    assert (np.isnan(par) == np.isnan(spreads)).all()
    running = np.nan_to_num(np.where(np.isnan(coupons), spreads, coupons))
    upfronts = upfront_from_spread(day, ends, running, spreads, 0.4, SLOPED, calendar=calendar)
    curves = bootstrap(day, TENORS, par, recovery, SLOPED, calendar=calendar)
    fitted = ~np.isnan(spreads) & ~np.maximum.accumulate(curves.adjusted, axis=1)
    np.testing.assert_allclose(price(curves, ends, running).upfront[fitted], upfronts[fitted], atol=1e-11)


def test_a_quoted_spread_that_no_hazard_fits_still_shows_it():
    ends, spreads = standard_maturities(TODAY, ["1Y", "3Y"]), np.array([[0.1, 0.02]])
    par = par_spreads(TODAY, ends, spreads, np.full((1, 2), 0.05), np.array([0.4]), SLOPED)
    assert bootstrap(TODAY, ends, par, 0.4, SLOPED).status.tolist() == ["negative_hazard_zeroed"]
