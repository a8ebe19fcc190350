import math

import numpy as np
import pandas as pd
import pytest

from cdsrisk.market.curves import market_curves
from cdsrisk.measures.bonds import bond_spreads
from tests.measures.structural.market import DAY, market, run


def bond(name, maturity, rate, entity="Acme", **terms):
    return {
        "date": DAY,
        "entity": entity,
        "bond_id": name,
        "maturity": maturity,
        "coupon": 0.04,
        "yield": rate,
        **terms,
    }


GOOD = [bond("26", "2026-03-15", 0.038), bond("28", "2028-09-15", 0.039), bond("31", "2031-01-31", 0.041)]


def results_of(bonds, sections=None, **inputs):
    tables, notices = run(bond_spreads, *market(sections, bonds=bonds, **inputs))
    each = tables["bond_default_probabilities"].query("claim == 'face_plus_accrued' and timing == 'density'")
    spreads = tables["bond_spreads"].query("claim == 'face_plus_accrued'")
    return each.set_index("bond_id"), spreads.set_index("tenor"), notices


def test_the_published_bonds_give_the_published_densities():
    bonds = [
        {
            "date": DAY,
            "entity": "Unquoted",
            "tenor": f"{years}Y",
            "coupon": 0.07,
            "yield": 0.05 + spread / 1e4,
        }
        for years, spread in zip((1, 2, 3, 4, 5, 10), (160, 170, 180, 190, 200, 220), strict=True)
    ]
    sections = {
        "market": {"pricer": "flat", "flat_rate": 2 * math.log(1.025)},
        "bonds": {"reference_coupon": 0.1},
    }
    each, spreads, _ = results_of(bonds, sections, entities=[{"entity": "Unquoted", "recovery": 0.3}])
    # The calendar's leap days move single years a little.
    assert each["default_density"].to_numpy() == pytest.approx(
        [0.0219, 0.0242, 0.0264, 0.0285, 0.0305, 0.0279], abs=3e-4
    )
    # 194.4 bp paid twice a year is this much paid each quarter.
    assert spreads.loc["5Y", "bond_spread_bp"] == pytest.approx(194.4 / (1 + 0.05 / 8), abs=0.5)
    assert spreads.loc["5Y", "flags"] == "no_quote"
    assert np.isnan(spreads.loc["5Y", "basis_bp"])


def test_bonds_priced_on_the_cds_curve_have_no_basis():
    history, book, settings = market()
    curve = market_curves(history, book.as_of, np.array([2]), settings)
    bonds = []
    for year in range(2025, 2035):
        days = np.arange((np.datetime64(f"{year}-06-20") - book.as_of).astype(int) + 1)
        (survival,), discount = curve.survival(days / 365), np.exp(-0.03 * days / 365)
        price = 100 * survival[-1] * discount[-1] - 40 * np.diff(survival) @ discount[1:]
        bonds.append(bond(str(year), f"{year}-06-20", None, "Cobalt", coupon=0.0, price=price))
    _, spreads, _ = results_of(bonds)
    assert spreads["quoted_spread_bp"].tolist() == pytest.approx([252, 276, 300, 360])
    assert spreads["basis_bp"].abs().max() < 0.5
    assert (spreads["approximate_spread_bp"] - spreads["bond_spread_bp"]).abs().max() < 1
    assert (0.6 * spreads["binary_spread_bp"]).to_numpy() == pytest.approx(
        spreads["bond_spread_bp"].to_numpy()
    )


def test_a_price_between_coupons_has_quantlibs_yield():
    ql = pytest.importorskip("QuantLib")
    dates = ql.MakeSchedule(ql.Date(15, 9, 2020), ql.Date(15, 9, 2028), ql.Period("6M"))
    basis = ql.ActualActual(ql.ActualActual.ISMA)
    peer = ql.FixedRateBond(0, 100, dates, [0.04], basis, ql.Unadjusted)
    price = ql.BondFunctions.cleanPrice(
        peer, 0.052, basis, ql.Compounded, ql.Semiannual, ql.Date(28, 6, 2024)
    )
    each, _, _ = results_of([bond("28", "2028-09-15", None, price=price)])
    assert each.loc["28", "yield"] == pytest.approx(0.052, abs=1e-10)


def test_a_bond_outside_the_bounds_is_named_with_them_and_changes_nothing():
    each, spreads, notices = results_of([*GOOD, bond("rich", "2029-09-15", 0.031)])
    rich = each.loc["rich"]
    assert rich["status"] == "yield_below_bound"
    assert "Acme's bond rich (bonds/test.csv row 5) yields 3.100%" in notices
    assert f"bounds of {rich['lowest_yield']:.3%} to {rich['highest_yield']:.3%}" in notices
    pd.testing.assert_series_equal(spreads["bond_spread_bp"], results_of(GOOD)[1]["bond_spread_bp"])
    assert spreads.loc["5Y", "flags"] == "bond_out_of_bounds"
    edge, _, _ = results_of([*GOOD[:2], bond("edge", "2029-09-15", rich["lowest_yield"])])
    assert edge.loc["edge", "default_probability"] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("terms", "status"),
    [
        ({"date": "2024-06-20"}, "no_recent_price"),
        ({"maturity": DAY}, "matured"),
        ({"maturity": None}, "no_maturity"),
        ({"yield": None}, "no_price"),
        ({"frequency": 5}, "bad_frequency"),
        ({"entity": "Gone"}, "defaulted"),
        ({"price": 0.98}, "yield_above_bound"),
        ({"price": 1e6}, "yield_below_bound"),
        ({"price": 1, "maturity": "2024-07-01"}, "no_yield"),
        ({"maturity": "2028-09-15", "coupon": 0.08}, "same_maturity"),
    ],
)
def test_a_bad_bond_gets_a_status_and_a_notice(terms, status):
    each, _, notices = results_of([*GOOD, bond("bad", "2030-01-15", 0.04) | terms])
    assert each["status"].to_dict() == {"26": "ok", "28": "ok", "31": "ok", "bad": status}
    assert "bond bad" in notices


def test_spreads_stop_a_year_past_the_longest_bond():
    _, spreads, _ = results_of(GOOD[:2])
    assert spreads["status"].tolist() == ["ok", "ok", "ok", "beyond_longest_bond"]
    assert spreads["flags"].tolist() == ["", "", "extrapolated", ""]
    assert set(results_of([bond("rich", "2029-09-15", 0.01)])[1]["status"]) == {"no_usable_bond"}


def test_the_latest_price_is_carried_at_its_yield():
    earlier = [
        row | {"date": day, "yield": row["yield"] + shift}
        for row in GOOD
        for day, shift in (("2024-06-24", 0), ("2024-06-21", 0.01))
    ]
    redeemed = bond("old", "2023-01-15", 0.04, date="2022-06-01")
    each, spreads, _ = results_of([*earlier, redeemed])
    assert each["default_density"].tolist() == pytest.approx(results_of(GOOD)[0]["default_density"].tolist())
    assert {*each["flags"], spreads.loc["5Y", "flags"]} == {"stale"}
