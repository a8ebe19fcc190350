import numpy as np
import pytest

from cdsrisk.market.curves import market_curves
from cdsrisk.measures.exposure import exposure_profiles
from tests.measures.structural.market import market, position, quotes, run

BOOK = [
    position("bought"),
    position("sold", side="sell"),
    position("short", "Cobalt", maturity="2024-07-10"),
    position("long", "Dune", coupon_bp=500, maturity="2036-02-11"),
]


def profiles_of(sections=None, **inputs):
    tables, notices = run(exposure_profiles, *market(sections, **inputs))
    return (
        tables["exposure_profiles"].set_index("position_id"),
        tables["exposure_summary"].set_index("position_id"),
        notices,
    )


def test_the_tree_starts_from_the_standard_models_value():
    history, book, settings = market(positions=BOOK)
    summary = run(exposure_profiles, history, book, settings)[0]["exposure_summary"]
    # A basis point of notional: the tree's premium dates run from today, not on the 20th.
    assert summary["tree_value"].to_numpy() == pytest.approx(book.positions.value, abs=1000)


def test_a_forward_contract_has_neither_premium_nor_payout_before_it_starts():
    forward = [position("forward", "Cobalt", effective_date="2026-08-10")]
    history, book, settings = market({"exposure": {"default_payout": True}}, positions=forward)
    tables = run(exposure_profiles, history, book, settings)[0]
    assert tables["exposure_summary"]["tree_value"][0] == pytest.approx(book.positions.value[0], abs=2000)
    pfe = tables["exposure_profiles"].set_index("years")["pfe"]
    assert pfe[2.0] < 4e6 < pfe[2.5]


def test_reference_contracts_have_profiles_from_par_to_nothing():
    profiles, summary, _ = profiles_of()
    assert summary.loc["Cobalt 5Y", "par_spread_bp"] == pytest.approx(300, abs=0.1)
    cobalt = profiles.loc["Cobalt 5Y"]
    assert cobalt["years"].tolist() == [*np.arange(20) / 4, 1818 / 365]
    assert cobalt["expected_exposure"].iloc[0] < 500
    assert (cobalt["pfe"] > cobalt["expected_exposure"]).iloc[1:-1].all()
    assert cobalt[["expected_exposure", "pfe", "counterparty_pfe"]].iloc[-1].tolist() == [0, 0, 0]
    assert summary.loc["Cobalt 5Y", "peak_pfe"] == cobalt["pfe"].max()


def test_the_sides_mirror_each_other():
    profiles, _, _ = profiles_of(positions=BOOK)
    ours, theirs = ["expected_exposure", "pfe"], ["counterparty_expected_exposure", "counterparty_pfe"]
    assert np.array_equal(profiles.loc["bought", ours + theirs], profiles.loc["sold", theirs + ours])


def test_the_discounted_exposure_of_free_protection_is_the_protection_still_to_come():
    sections = {"exposure": {"discounted": True}}
    history, book, settings = market(sections, positions=[position("free", "Cobalt", coupon_bp=0)])
    profile = run(exposure_profiles, history, book, settings)[0]["exposure_profiles"]
    years = profile["years"].to_numpy()
    days = np.linspace(years[:-1], years[1:], 91, axis=1)
    survival = (
        market_curves(history, book.as_of, book.curves, settings).survival(days.ravel()).reshape(days.shape)
    )
    payouts = 6e6 * (-np.diff(survival) * np.exp(-0.03 * (days[:, 1:] + days[:, :-1]) / 2)).sum(axis=1)
    to_come = np.cumsum(payouts[::-1])[::-1]
    # The tree knows a quarter's default probability exactly, but not its timing within the quarter.
    assert profile["expected_exposure"].to_numpy()[:-1] == pytest.approx(to_come, rel=1e-4)


def test_the_default_payout_is_the_buyers_alone():
    plain, _, _ = profiles_of(positions=BOOK)
    paying, _, _ = profiles_of({"exposure": {"default_payout": True}}, positions=BOOK)
    assert paying.loc["long", "pfe"].iloc[1] == 6e6
    assert np.array_equal(paying.loc["sold", "expected_exposure"], plain.loc["sold", "expected_exposure"])


def test_pfe_rises_with_confidence_and_interpolation_stays_below_the_node():
    levels = {"confidence": [0.99, 0.9, 0.99]}
    discrete, _, _ = profiles_of({"exposure": levels}, positions=BOOK)
    between, _, _ = profiles_of({"exposure": levels | {"quantile": "interpolated"}}, positions=BOOK)
    assert (np.diff(discrete["pfe"].to_numpy().reshape(-1, 2)) >= 0).all()
    assert (between["pfe"] <= discrete["pfe"] + 1e-6).all()
    assert (between["pfe"] < discrete["pfe"]).any()


def test_a_position_without_a_profile_says_why():
    book = [
        position("a", "Gone"),
        position("b", "Nobody"),
        position("c", "Dune"),
        position("d", maturity="2229-06-20"),
    ]
    profiles, summary, notices = profiles_of({"credit": {"unrated": "exclude"}}, positions=book)
    assert (
        profiles["status"].tolist()
        == summary["status"].tolist()
        == ["defaulted", "no_quotes", "unrated", "too_long"]
    )
    assert profiles["pfe"].isna().all()
    assert "for c: `unrated`" in notices


def test_an_unrated_name_takes_the_rating_of_its_spread():
    _, summary, notices = profiles_of(positions=BOOK)
    assert summary.loc["long", ["rating", "flags", "rating_spreads"]].tolist() == [
        "B",
        "extrapolated,implied_rating",
        "reference",
    ]
    assert summary.loc["bought", ["rating", "flags"]].tolist() == ["A", ""]
    assert "reference table" in notices


def test_with_one_spread_for_all_ratings_migration_moves_nothing():
    table = [
        {"rating": r, "tenor": "5Y", "spread_bp": 200} for r in ("AAA", "AA", "A", "BBB", "BB", "B", "CCC")
    ]
    sections = {"exposure": {"confidence": [0.5, 0.999]}}
    profiles, summary, _ = profiles_of(sections, positions=[position("p", coupon_bp=0)], rating_spreads=table)
    low, high = profiles["pfe"].to_numpy().reshape(-1, 2).T
    assert low == pytest.approx(high)
    assert set(summary["rating_spreads"]) == {"rating_spreads"}


@pytest.mark.parametrize("pricer", ["isda", "flat"])
def test_a_distressed_name_has_a_profile(pricer):
    wide = quotes(spreads={"Cobalt": 40_000})
    _, summary, _ = profiles_of(
        {"market": {"pricer": pricer}},
        quotes=wide,
        positions=[position("p", "Cobalt", maturity="2064-06-20")],
    )
    assert 5.8e6 < summary.loc["p", "tree_value"] < 6e6


def test_a_distressed_reference_contract_starts_at_par():
    _, summary, _ = profiles_of(quotes=quotes(spreads={"Cobalt": 24_000}, tenors=[5]))
    assert summary.loc["Cobalt 5Y", "par_spread_bp"] == pytest.approx(24_000, rel=0.01)
    assert summary.loc["Cobalt 5Y", "flags"] == "distressed"
