import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cdsrisk.errors import ModelError
from cdsrisk.pricing import (
    DiscountCurve,
    adjust_for_skew,
    bootstrap,
    credit_event_cash,
    days_accrued,
    intrinsic_value,
    ois_curve,
    price,
    upfront_from_spread,
)
from cdsrisk.pricing.segments import build_timeline
from cdsrisk.pricing.skew import MOST_SCALE, scale_hazards
from tests.pricing import plain

TODAY, DISCOUNT = np.datetime64("2024-04-10"), DiscountCurve.flat(0.03)


def test_a_reported_trade_in_cdx_ig():
    swaps = ois_curve(
        "2025-06-03",
        ["2Y", "3Y", "4Y", "5Y", "6Y"],
        np.array([3.71555, 3.62225, 3.61665, 3.6459, 3.6949]) / 100,
    )
    upfront = upfront_from_spread("2025-06-03", "2030-06-20", 0.01, 54.955e-4, 0.4, swaps)
    cash = 50e6 * (upfront - 0.01 * days_accrued("2025-06-03", "2030-06-20") / 360)
    assert cash == pytest.approx(-1_130_371.51, abs=0.3e-4 * 50e6)


def test_a_coupon_between_event_and_auction_is_rebated_and_else_the_accrued_is_due():
    hertz = 1e6 * np.array(credit_event_cash("2020-05-22", "2020-06-24", 0.26375, 0.05))
    assert hertz == pytest.approx([736_250, 4_166.67], abs=0.005)
    assert credit_event_cash("2020-04-01", "2020-05-06", 0.1, 0.05) == pytest.approx((0.9, -0.05 * 13 / 360))


def test_the_intrinsic_value_is_the_weighted_sum_of_plain_legs():
    members = bootstrap(TODAY, ["6M", "1Y"], [[0.01, 0.02], [0.5, 0.4]], [0.4, 0.2], DISCOUNT)
    nodes, end = members.maturities.tolist(), np.datetime64("2025-03-20").item()
    legs = np.array([plain.legs(TODAY.item(), end, nodes, rates, DISCOUNT) for rates in members.hazards])
    protection, annuity = np.array([0.75 * 0.6, 0.25 * 0.8]) @ legs[:, 0], np.array([0.75, 0.25]) @ legs[:, 1]
    index = intrinsic_value(members, end, 0.05, [0.6, 0.2])
    assert index.value == pytest.approx([protection - 0.05 * annuity], abs=1e-12)
    assert index.par_spread == pytest.approx([protection / annuity], abs=1e-12)


@given(st.integers(0, 10_000))
def test_scales_are_recovered_from_the_upfronts_that_they_give(seed):
    rng = np.random.default_rng(seed)
    spreads = np.exp(rng.uniform(-7, -1, (12, 1))) * [1, 1.05, 1.1]
    members = bootstrap(TODAY, ["1Y", "3Y", "5Y"], spreads, rng.uniform(0.1, 0.6, 12), DISCOUNT)
    ends, weights = TODAY + np.cumsum(rng.integers(100, 1500, 3)), rng.uniform(0, 1, 12)
    scales = np.exp(rng.normal(0, 0.7, 3))
    # The same curves on a finer grid, scaled by hand.
    grid = np.union1d(members.maturities, ends)
    by_hand = bootstrap(TODAY, grid, np.zeros((12, len(grid))), members.recovery, DISCOUNT)
    by_hand.hazards[:] = members.hazards[:, np.minimum(members.maturities.searchsorted(grid), 2)]
    by_hand.hazards[:] *= scales[np.minimum(ends.searchsorted(grid), 2)]
    upfronts = intrinsic_value(by_hand, ends, 0.05, weights).upfront
    adjusted, found = adjust_for_skew(members, ends, 0.05, upfronts, weights)
    np.testing.assert_allclose(found, scales, rtol=1e-8)
    np.testing.assert_allclose(adjusted.survival(grid + 99), by_hand.survival(grid + 99), atol=1e-9)


def test_a_scenario_is_scaled_alike_alone_or_among_others_and_an_unreachable_one_is_named():
    hazards = np.random.default_rng(0).uniform(0.001, 0.2, (30, 2, 5))
    upfronts = np.array([[0.1, 0.2, -0.5, 0.7, np.nan]])
    terms = (np.full(30, 0.6), np.ones(30), np.array([1500]), 0.01)

    def scaled(lanes):
        timeline, nodes = build_timeline(TODAY, 1800, DISCOUNT), np.array([400, 1800])
        return scale_hazards(timeline, nodes, hazards[:, :, lanes], *terms, upfronts[:, lanes])

    together = scaled(slice(None))
    assert together.fitted.tolist() == [[True, True, False, False, False]]
    np.testing.assert_array_equal(together.scales[0, 2:], [0, MOST_SCALE, np.nan])
    assert scaled(slice(1, 2)).scales.item() == together.scales[0, 1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda members: intrinsic_value(members, "2029-06-20", 0.01, [1]), "each of the 2 members"),
        (lambda members: adjust_for_skew(members, "2029-06-20", 0.01, 0.9), "can reach, not 0.9"),
        (
            lambda members: adjust_for_skew(members, ["2029-06-20", "2027-06-20"], 0.01, [0, 0]),
            "shortest first",
        ),
        (lambda members: credit_event_cash("2020-05-22", "2020-06-24", 26.375, 0.05), "fraction of par"),
    ],
)
def test_bad_arguments_are_explained(call, message):
    with pytest.raises(ModelError, match=message):
        call(bootstrap(TODAY, ["5Y"], [[0.01], [0.02]], 0.4, DISCOUNT))


def test_cdx_hy_21_against_opengamma(real_data):
    folder, day, end = real_data / "indices/hy21-2014-02-13", np.datetime64("2014-02-13"), "2018-12-20"
    names, rates = pd.read_csv(folder / "constituents.csv"), pd.read_csv(folder / "zero-rates.csv")
    years = (rates["date"].to_numpy("datetime64[D]") - day).astype(float) / 365
    discount = DiscountCurve.from_zero_rates(years, rates["zero_rate"])
    members = bootstrap(day, list(names)[2:], names.iloc[:, 2:] / 1e4, names["recovery"], discount)
    assert 100 * (1 - intrinsic_value(members, end, 0.05).upfront) == pytest.approx([107.591412], rel=1e-8)
    adjusted, scales = adjust_for_skew(members, end, 0.05, -0.0762)
    index = intrinsic_value(adjusted, end, 0.05)
    figures = [*scales, *index.annuity / index.settlement_discount, *1e4 * index.par_spread]
    assert figures == pytest.approx([0.99769182, 4.37179879, 325.701036], rel=1e-8)
    assert 1e8 * 93 / 97 * index.upfront == pytest.approx([-7_305_773.20], abs=0.005)
    jump = 1e8 / 97 * (1 - adjusted.recovery[0] - price(adjusted, end, 0.05).upfront[0, 0])
    assert (names["name"][0], jump) == ("The AES Corp", pytest.approx(771_929.11, abs=0.01))
