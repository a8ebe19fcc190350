"""Agreement with QuantLib on seeded random dates, curves and trades."""

import datetime as dt

import numpy as np
import pytest
import QuantLib as ql

from cdsrisk.pricing import (
    DiscountCurve,
    bootstrap,
    ois_curve,
    par_yield_curve,
    premium_schedule,
    price,
    standard_maturities,
    swap_curve,
)

TENORS = ["6M", "1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y"]
NOTIONAL = 10_000_000
WEEKDAYS = ql.WeekendsOnly()


def to_ql(date):
    return ql.DateParser.parseISO(str(date))


def random_market(rng, today):
    days = np.sort(rng.choice(np.arange(10, 5000), 20, replace=False))
    forwards = rng.uniform(-0.015, 0.06) + rng.normal(0, 0.004, 20)
    factors = np.exp(-np.cumsum(forwards * np.diff(days, prepend=0) / 365))
    spreads = np.exp(rng.uniform(np.log(5e-4), np.log(0.1))) * np.cumprod(rng.uniform(0.99, 1.08, 8))
    curves = bootstrap(
        today,
        TENORS,
        spreads,
        rng.uniform(0.1, 0.6),
        DiscountCurve.from_discount_factors(days / 365, factors),
    )
    start = to_ql(today)
    ql.Settings.instance().evaluationDate = start
    discount = ql.DiscountCurve([start, *(start + int(n) for n in days)], [1, *factors], ql.Actual365Fixed())
    rates = curves.hazards[0]
    # QuantLib's protection leg stops at the last node, so the last rate is given a far node of its own.
    nodes = [start, *map(to_ql, curves.maturities), start + 6000]
    hazard = ql.HazardRateCurve(nodes, [rates[0], *rates, rates[-1]], ql.Actual365Fixed())
    discount.enableExtrapolation()
    return spreads, curves, discount, hazard


def quantlib_swap(today, maturity, coupon):
    schedule = ql.Schedule(
        to_ql(today),
        to_ql(maturity),
        ql.Period("3M"),
        WEEKDAYS,
        ql.Following,
        ql.Unadjusted,
        ql.DateGeneration.CDS,
        False,
    )
    return ql.CreditDefaultSwap(
        ql.Protection.Buyer, NOTIONAL, 0.0, coupon, schedule, ql.Following, ql.Actual360(), True, True,
        to_ql(today), WEEKDAYS.advance(to_ql(today), 3, ql.Days), ql.FaceValueClaim(), ql.Actual360(True),
        True, to_ql(today),
    )  # fmt: skip


def extra_day(maturity, coupon, discount, hazard):
    """What QuantLib's premium leg has over the standard model's when the maturity is a Saturday.

    It follows the name to the day before the last payment, so it charges one more day of premium on a default
    on the Sunday after protection has ended.
    """
    end = to_ql(maturity)
    if end.weekday() != ql.Saturday:
        return 0.0
    default = hazard.survivalProbability(end) - hazard.survivalProbability(end + 1)
    return NOTIONAL * coupon / 360 * default * discount.discount(end)


def random_weekday(rng):
    return np.busday_offset("2009-07-01", rng.integers(0, 4500))


@pytest.mark.parametrize("seed", range(6))
def test_values_agree_given_the_same_nodes_and_quotes_reprice(seed):
    rng = np.random.default_rng(seed)
    around_coupons = np.array(["2019-03-19", "2019-03-20", "2020-06-19", "2020-06-22"], dtype="datetime64[D]")
    for today in [*around_coupons, *(random_weekday(rng) for _ in range(30))]:
        spreads, curves, discount, hazard = random_market(rng, today)
        engine = ql.IsdaCdsEngine(
            ql.DefaultProbabilityTermStructureHandle(hazard),
            curves.recovery[0],
            ql.YieldTermStructureHandle(discount),
        )
        maturities = standard_maturities(today, [f"{3 * n}M" for n in rng.integers(2, 50, 4)])
        coupons = rng.choice([0.0025, 0.01, 0.05], 4)
        values = NOTIONAL * price(curves, maturities, coupons).value[0]
        for maturity, coupon, value in zip(maturities, coupons, values, strict=True):
            swap = quantlib_swap(today, maturity, coupon)
            swap.setPricingEngine(engine)
            expected = swap.NPV() + extra_day(maturity, coupon, discount, hazard)
            assert value == pytest.approx(expected, abs=0.01), (today, maturity)
        fitted = ~curves.adjusted[0]
        repriced = price(curves, curves.maturities, 0).par_spread[0]
        np.testing.assert_allclose(1e4 * repriced[fitted], 1e4 * spreads[fitted], rtol=0, atol=1e-6)


def test_rolls_and_schedules_agree():
    rng = np.random.default_rng(1)
    for today in (random_weekday(rng) for _ in range(150)):
        rule = ql.DateGeneration.CDS2015 if today >= np.datetime64("2015-12-20") else ql.DateGeneration.CDS
        maturities = standard_maturities(today, TENORS)
        assert [to_ql(m) for m in maturities] == [
            ql.cdsMaturity(to_ql(today), ql.Period(t), rule) for t in TENORS
        ]
        coupons = [ql.as_coupon(flow) for flow in quantlib_swap(today, maturities[2], 0.01).coupons()]
        expected = [(c.date(), c.accrualDays()) for c in coupons if c.date() > to_ql(today) + 1]
        payments, days = premium_schedule(today, maturities[2])
        assert list(zip(map(to_ql, payments), days, strict=True)) == expected


def assert_same_discounts(ours, helpers, today):
    theirs = ql.PiecewiseLogLinearDiscount(today, helpers, ql.Actual365Fixed())
    days = np.arange(1, 3600, 17)
    expected = [theirs.discount(today + int(n)) for n in days]
    np.testing.assert_allclose(ours.discount(days / 365), expected, rtol=1e-10)


@pytest.mark.parametrize("level", [0.045, -0.008])
@pytest.mark.parametrize("date", [dt.date(2021, 3, 10), dt.date(2023, 8, 17)])
def test_ois_and_par_yield_curves_agree(date, level):
    today = ql.Settings.instance().evaluationDate = to_ql(date)
    tenors = ["1M", "3M", "6M", "1Y", "18M", "2Y", "5Y", "10Y"]
    rates = level + np.linspace(0, 0.006, len(tenors))
    index = ql.OvernightIndex("overnight", 0, ql.USDCurrency(), WEEKDAYS, ql.Actual360())
    swaps = [
        ql.OISRateHelper(2, ql.Period(tenor), rate, index, paymentConvention=ql.ModifiedFollowing)
        for tenor, rate in zip(tenors, rates, strict=True)
    ]
    assert_same_discounts(ois_curve(date, tenors, rates), swaps, today)

    bonds = []
    for tenor, rate in zip(tenors, rates, strict=True):
        schedule = ql.MakeSchedule(today, today + ql.Period(tenor), ql.Period("6M"), backwards=True)
        day_count = ql.ActualActual(ql.ActualActual.ISMA)
        bonds.append(ql.FixedRateBondHelper(ql.makeQuoteHandle(100), 0, 100, schedule, [rate], day_count))
    assert_same_discounts(par_yield_curve(date, tenors, rates), bonds, today)


@pytest.mark.parametrize(
    ("currency", "months", "deposits", "swaps"),
    [
        ("USD", 6, ql.Actual360(), ql.Thirty360(ql.Thirty360.BondBasis)),
        ("EUR", 12, ql.Actual360(), ql.Thirty360(ql.Thirty360.BondBasis)),
        ("GBP", 6, ql.Actual365Fixed(), ql.ActualActual(ql.ActualActual.ISDA)),
    ],
)
@pytest.mark.parametrize("date", ["2009-05-21", "2011-08-29"])
def test_curves_of_deposits_and_swaps_agree(date, currency, months, deposits, swaps):
    today = ql.Settings.instance().evaluationDate = to_ql(date)
    tenors, rates = ["1M", "6M", "1Y", "2Y", "5Y", "10Y"], np.linspace(0.01, 0.04, 6)
    moved = (WEEKDAYS, ql.ModifiedFollowing, False, deposits)
    index = ql.IborIndex("libor", ql.Period("3M"), 2, ql.USDCurrency(), *moved)
    frequency = ql.Period(months, ql.Months).frequency()
    helpers = [
        ql.DepositRateHelper(rate, ql.Period(tenor), 2, *moved)
        if place < 3
        else ql.SwapRateHelper(
            rate, ql.Period(tenor), WEEKDAYS, frequency, ql.ModifiedFollowing, swaps, index
        )
        for place, (tenor, rate) in enumerate(zip(tenors, rates, strict=True))
    ]
    assert_same_discounts(swap_curve(date, tenors, rates, currency), helpers, today)
