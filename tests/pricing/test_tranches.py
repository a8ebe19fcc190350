from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr, ndtri

from cdsrisk.errors import ModelError
from cdsrisk.pricing import DiscountCurve, bootstrap, price
from cdsrisk.pricing.pools import Pool
from cdsrisk.pricing.tranches import (
    Periods,
    base_tranches,
    fit_correlations,
    implied_base_correlations,
    price_tranches,
)

DAY, MATURITY, RATE = "2024-05-15", "2029-06-20", DiscountCurve.flat(0.03)
RISING = 0.002 + 0.0002 * np.arange(125)


def pool_of(hazards, recovery=0.4, weights=0.008, lost=0.0):
    hazards, recovery, weights = np.broadcast_arrays(hazards, recovery, weights)
    return Pool(weights, recovery, np.array([5.0]), hazards[None, None], lost)


def quarters(rate):
    ends = np.arange(1, 21) / 4
    return Periods(ends, np.exp(-rate * (ends - 1 / 8)), np.exp(-rate * ends) / 4)


def final_losses(pool, boundaries, correlations):
    return base_tranches(pool, quarters(0), np.array(boundaries), np.array(correlations)[:, None]).losses[
        :, 0, -1
    ]


def random_pool(seed, names):
    rng = np.random.default_rng(seed)
    weights = rng.uniform(0.5, 2, names)
    spreads = np.exp(rng.normal(-4.5, 0.8, (names, 1))) * [0.8, 1]
    return bootstrap(DAY, ["3Y", "5Y"], spreads, rng.uniform(0.1, 0.6, names), RATE), weights / weights.sum()


@pytest.mark.parametrize(
    ("pool", "expected"),
    [
        (pool_of(RISING), [1.579702, 2.343125]),
        (pool_of(RISING, np.where(np.arange(125) % 5, 0.4, 0.25)), [1.602929, 2.392638]),
        (pool_of(RISING[:123], lost=0.008 * (2 - 0.08625 - 0.57)), [1.134542, 2.096554]),
    ],
)
def test_expected_base_losses_match_financepy_and_an_independent_calculation(pool, expected):
    assert 100 * final_losses(pool, [0.03, 0.07], [0.45, 0.55]) == pytest.approx(expected, abs=1e-5)


def test_hulls_mezzanine_spread():
    bases = base_tranches(
        pool_of(np.full(125, 0.0083)), quarters(0.035), np.array([0.03, 0.06]), np.array([[0.15]])
    )
    assert 1e4 * np.diff(bases.protection[:, 0]) / np.diff(bases.annuity[:, 0]) == pytest.approx(348, abs=0.5)


def test_hulls_base_correlations():
    coupons, upfronts = np.array([500, 41.59, 11.95, 5.60, 2.00]) / 1e4, np.array([0.1034, 0, 0, 0, 0])
    detachments = np.array([0.03, 0.06, 0.09, 0.12, 0.22])
    found, fits = fit_correlations(
        pool_of(np.full(125, 0.00382)), quarters(0.03), detachments, coupons, upfronts
    )
    assert 100 * found == pytest.approx([17.7, 28.4, 36.5, 43.2, 60.5], abs=0.3)
    assert fits.all()


def test_ore_on_cdx_ig_43(real_data):
    folder, day = real_data / "indices/ig43-2025-02-10", np.datetime64("2025-02-10")
    rates, quotes = pd.read_csv(folder / "zero-rates.csv"), pd.read_csv(folder / "constituents.csv")
    years = (rates["date"].to_numpy("datetime64[D]") - day).astype(int) / 365
    tenors = ["6M", "1Y", "2Y", "3Y", "4Y", "5Y"]
    spreads = quotes.pivot(index="red", columns="tenor", values="spread_bp")[tenors] / 1e4
    discount = DiscountCurve.from_zero_rates(years, rates["zero_rate"])
    curves = bootstrap(day, tenors, spreads, quotes.groupby("red")["recovery"].first(), discount)
    prices = price_tranches(curves, "2029-12-20", 0.01, [0, 0.03, 0.07], [0, 0.4743590812, 0.5662010436])
    assert 100 * prices.value == pytest.approx([29.799, 5.298], abs=0.005)


def plain_capped_mean(defaults, units, cap, correlation):
    """In units. A name's loss is shared between the whole numbers either side."""
    z = np.linspace(-8, 8, 1601)
    distribution = np.zeros((int(cap + units.max()) + 3, len(z)))
    distribution[0] = 1
    for default, loss in zip(defaults, units, strict=True):
        p, whole = ndtr((ndtri(default) - np.sqrt(correlation) * z) / np.sqrt(1 - correlation)), int(loss)
        old, distribution = distribution, distribution * (1 - p)
        for jump, share in ((whole, 1 + whole - loss), (whole + 1, loss - whole)):
            distribution[jump:] += old[: len(old) - jump] * p * share
    weights = np.exp(-z * z / 2)
    return cap - np.maximum(cap - np.arange(len(distribution)), 0) @ distribution @ weights / weights.sum()


@pytest.mark.parametrize("correlation", [0.0, 0.02, 0.4, 0.98])
@pytest.mark.parametrize("units", [[1.0], [4.0, 4.0, 5.0], [6.0, 6.0, 6.0, 7.13, 0.37]])
def test_the_kernel_equals_its_plain_twin(units, correlation):
    units = np.resize(units, 31)
    hazards, unit = np.r_[0, np.geomspace(1e-3, 0.3, 29), 50], 0.6 / units.sum()
    pool = pool_of(hazards, weights=units / units.sum())
    for cap in (0.004, 0.08, 0.3):
        expected = unit * plain_capped_mean(
            -np.expm1(-5 * hazards), units, cap / unit, max(correlation, 1e-6)
        )
        assert final_losses(pool, [cap], [correlation]) == pytest.approx(expected, abs=1e-8)


def test_no_scenario_depends_on_another_and_an_unknown_one_is_nan():
    hazards = RISING * np.array([1, 3, np.nan, 1, 1])[:, None, None]
    correlations, boundaries = np.array([[0.3, 0.6, 0.3, np.nan, 0.3]]), np.array([0.03, 0.8])
    many = base_tranches(replace(pool_of(RISING), hazards=hazards), quarters(0.03), boundaries, correlations)
    one = base_tranches(pool_of(RISING), quarters(0.03), boundaries, correlations[:, :1])
    assert (many.annuity[:, [0, 4]] == one.annuity).all()
    assert (many.protection[:, [0, 4]] == one.protection).all()
    assert np.isnan(many.protection[:, 2:4]).all()


@pytest.mark.parametrize("seed", range(3))
def test_losses_and_write_downs_agree_with_simulation(seed):
    rng = np.random.default_rng(seed)
    hazards, recovery, weights = rng.uniform(0.01, 0.3, 20), rng.uniform(0.1, 0.7, 20), rng.uniform(1, 2, 20)
    weights *= 0.9 / weights.sum()
    latent = np.sqrt(0.4) * rng.normal(size=(100_000, 1)) + np.sqrt(0.6) * rng.normal(size=(100_000, 20))
    dead = ndtr(latent) < -np.expm1(-5 * hazards)
    lost, recovered = 0.07 + dead @ (weights * (1 - recovery)), 0.03 + dead @ (weights * recovery)
    boundaries, once = np.array([0.05, 0.15, 0.4, 0.8, 1.0]), Periods(np.array([5.0]), np.ones(1), np.ones(1))
    found = base_tranches(pool_of(hazards, recovery, weights, 0.07), once, boundaries, np.array([[0.4]]))
    for k, top in enumerate(boundaries):
        losses = np.minimum(lost, top) - min(0.07, top)
        left = np.maximum(np.minimum(top, 1 - recovered) - lost, 0)
        assert found.outstanding[k] == pytest.approx(max(min(top, 0.97) - 0.07, 0))
        assert found.protection[k, 0] == pytest.approx(losses.mean(), abs=4 * losses.std() / 316 + 1e-12)
        final = 2 * found.annuity[k, 0] - found.outstanding[k]
        assert final == pytest.approx(left.mean(), abs=4 * left.std() / 316 + 1e-12)


@given(st.integers(0, 1000), st.integers(1, 30))
def test_a_capital_structure_adds_up_to_the_index(seed, names):
    curves, weights = random_pool(seed, names)
    boundaries = np.r_[0, np.sort(np.random.default_rng(seed).random(3)), 1]
    slices = price_tranches(curves, MATURITY, 0.01, boundaries, [0.2, 0.3, 0.5, 0.7, 0.9], weights=weights)
    whole, members = (
        price_tranches(curves, MATURITY, 0.01, [0, 1], 0.5, weights=weights),
        price(curves, MATURITY, 0.01),
    )
    assert np.diff(boundaries) @ slices.value == pytest.approx(whole.value[0], abs=1e-12)
    # The index pays losses when they happen, and the tranche in the middle of each quarter.
    assert whole.protection == pytest.approx(weights @ members.protection, rel=2e-4)
    assert whole.annuity == pytest.approx(weights @ members.annuity, rel=5e-4)
    pool = pool_of(curves.hazards[:, 0], curves.recovery, weights)
    expected_loss = pool.losses @ -np.expm1(-5 * curves.hazards[:, 0])
    assert np.diff(final_losses(pool, boundaries, [0.2, 0.3, 0.5, 0.7, 0.9])).sum() == pytest.approx(
        expected_loss
    )


def test_implied_correlations_reprice_and_stop_at_a_quote_that_nothing_fits():
    curves, weights = random_pool(0, 25)
    points, correlations = [0, 0.05, 0.1, 0.2], [0, 0.25, 0.4, 0.6]
    upfronts = price_tranches(curves, MATURITY, 0.05, points, correlations, weights=weights).upfront
    implied = implied_base_correlations(curves, MATURITY, 0.05, points[1:], upfronts, weights=weights)
    assert implied == pytest.approx(correlations[1:], abs=1e-8)
    upfronts[1] = 0.99
    implied = implied_base_correlations(curves, MATURITY, 0.05, points[1:], upfronts, weights=weights)
    assert np.isnan(implied).tolist() == [False, True, True]


def test_too_steep_a_skew_is_an_arbitrage():
    bases = base_tranches(
        pool_of(RISING), quarters(0), np.array([0.03, 0.04, 0.07]), np.array([[0.2], [0.7], [0.7]])
    )
    assert bases.between(np.array([0, 1]), np.array([1, 2])).arbitrage.ravel().tolist() == [True, False]


def test_percentages_are_refused():
    curves, _ = random_pool(0, 5)
    with pytest.raises(ModelError, match="fractions from 0 to 1"):
        price_tranches(curves, MATURITY, 0.01, [3, 7], 0.3)
    with pytest.raises(ModelError, match="from 0 to 1, not 30"):
        price_tranches(curves, MATURITY, 0.01, [0.03, 0.07], 30)
