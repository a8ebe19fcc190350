import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from cdsrisk.errors import ModelError
from cdsrisk.pricing import DiscountCurve, bootstrap, upfront_from_spread
from cdsrisk.pricing.options import IndexOptions, Underlying

DAY, EXPIRY, MATURITY = np.array(["2021-04-22", "2021-07-21", "2026-06-20"], dtype="datetime64[D]")
LIBOR = DiscountCurve.from_zero_rates([2, 3, 4, 5, 7], np.array([0.253, 0.447, 0.664, 0.889, 1.238]) / 100)


def options(spread_bp, coupon, recovery, kind, expiry=EXPIRY):
    curve = bootstrap(DAY, [MATURITY], [spread_bp / 1e4], recovery, LIBOR)
    return IndexOptions(curve, expiry, MATURITY, coupon, kind, kind)


IG, HY = options(52.0387, 0.01, 0.4, "spread"), options(296.4475, 0.05, 0.3, "price")


def test_forwards_of_the_reference():
    assert [IG.forward, HY.forward] == pytest.approx([-0.02168367, -0.08179505], abs=1e-8)


@pytest.mark.parametrize(
    ("index", "strike", "volatility", "markit", "reference", "allowed"),
    [
        (IG, 0.005, 0.421145, (35.16, 11.62), (35.076, 11.611), 0.15),
        (IG, 0.006, 0.532978, (18.49, 43.80), (18.443, 43.793), 0.15),
        (IG, 0.010, 0.838087, (4.82, 221.45), (4.769, 221.463), 0.15),
        (HY, 105, 0.082992, (60.73, 376.34), (60.209, 377.950), 2),
    ],
)
def test_premiums_match_markit_and_an_independent_calculation(
    index, strike, volatility, markit, reference, allowed
):
    values = index.value(strike, volatility, [True, False])
    assert 1e4 * values == pytest.approx(reference, abs=0.005)
    assert 1e4 * values == pytest.approx(markit, abs=allowed)
    assert index.implied_volatility(strike, values, [True, False]) == pytest.approx(volatility, abs=1e-9)


@pytest.mark.parametrize(("folder", "index", "unit", "allowed"), [("ig", IG, 1e-4, 0.15), ("hy", HY, 1, 2)])
def test_every_three_month_premium_of_markit(real_data, folder, index, unit, allowed):
    quotes = pd.read_csv(real_data / f"indices/{folder}36-2021-04-22/options.csv").query(
        "expiry == '2021-07-21'"
    )
    values = index.value(unit * quotes["strike"], quotes["vol"], quotes["type"] == "payer")
    assert len(quotes) == 18
    assert 1e4 * values == pytest.approx(quotes["premium_bp"].to_numpy(), abs=allowed)


def test_opengamma_on_a_curve_of_four_prices(real_data):
    day, expiry, maturity = np.array(["2014-02-13", "2014-03-19", "2018-12-20"], dtype="datetime64[D]")
    rates, prices = (
        pd.read_csv(real_data / "indices/hy21-2014-02-13" / f"{n}.csv") for n in ("zero-rates", "index")
    )
    years = (rates["date"].to_numpy("datetime64[D]") - day).astype(int) / 365
    discount = DiscountCurve.from_zero_rates(years, rates["zero_rate"])
    curve = bootstrap(
        day, list(prices["maturity"]), [0.05] * 4, 0.3, discount, upfronts=1 - prices["price"] / 100
    )
    assert IndexOptions(curve, expiry, maturity, 0.05).forward == pytest.approx(-0.07149840399, abs=1e-10)
    underlying = Underlying(day, expiry, maturity, 0.05, 0.3, discount)
    values = [
        underlying.value(np.array([-0.071444434]), -0.06, 0.3, "spread", payer)[0] for payer in (True, False)
    ]
    assert 1e4 * np.array(values) == pytest.approx([15.885, 130.308], abs=0.02)


@pytest.mark.parametrize(
    ("spread_bp", "strike", "volatility"), [(60, 0.004, 0.5), (900, 0.2, 1.8), (300, 0.03, 0.02)]
)
def test_the_kernel_equals_its_plain_twin(spread_bp, strike, volatility):
    discount, expiry = DiscountCurve.flat(0.04), DAY + 365
    index = IndexOptions(bootstrap(DAY, [MATURITY], [spread_bp / 1e4], 0.4, discount), expiry, MATURITY, 0.01)

    def upfront(spread):
        return upfront_from_spread(expiry, MATURITY, 0.01, np.minimum(spread, 30), 0.4, discount)

    def mean(median, start, less):
        z = np.linspace(start, 9, 401)
        return integrate.simpson((upfront(median * np.exp(volatility * z)) - less) * stats.norm.pdf(z), x=z)

    median = optimize.brentq(mean, 1e-4, 1, (-9, index.forward), xtol=1e-14)
    kink = max(np.log(strike / median) / volatility, -9)
    payer = mean(median, kink, upfront(strike)) * np.exp(-0.04 * 370 / 365)
    assert index.value(strike, volatility) == pytest.approx(payer, abs=2e-8)


@given(st.floats(0.05, 20), st.floats(0, 3), st.booleans())
def test_parity_holds_and_value_rises_with_volatility(moneyness, volatility, by_price):
    index, strike = (HY, 100 * moneyness**0.1) if by_price else (IG, 0.005 * moneyness)
    (payer, receiver), more = index.value(strike, [[volatility], [volatility + 0.1]], [True, False])
    # With no volatility a payer less a receiver is the forward contract, of which one is worth nothing.
    certain = index.value(strike, 0, [True, False])
    assert certain.min() == pytest.approx(0, abs=1e-15)
    assert payer - receiver == pytest.approx(certain[0] - certain[1], abs=1e-14)
    assert min(payer, receiver) >= 0
    assert (more >= [payer - 1e-12, receiver - 1e-12]).all()


def test_at_expiry_an_option_is_worth_its_exercise():
    gain = np.diff(upfront_from_spread(DAY, MATURITY, 0.01, [0.005, 0.008], 0.4, LIBOR))[0]
    values = options(80, 0.01, 0.4, "spread", DAY).value(0.005, 0.5, [True, False])
    assert values == pytest.approx([gain * LIBOR.discount(5 / 365), 0], abs=1e-12)


def test_a_premium_that_no_volatility_gives_has_none():
    assert np.isnan(IG.implied_volatility(0.003, [1e-5, 0.9, np.nan])).all()


def test_mistaken_units_and_dates_are_refused():
    with pytest.raises(ModelError, match="fraction a year, not 60"):
        IG.value(60, 0.5)
    with pytest.raises(ModelError, match="points of 100"):
        HY.value(1.05, 0.1)
    with pytest.raises(ModelError, match="true, or false"):
        IG.value(0.006, 0.5, "receiver")
    with pytest.raises(ModelError, match="before the maturity"):
        options(80, 0.01, 0.4, "spread", MATURITY)
