import numpy as np
import pandas as pd
import pytest

from cdsrisk.measures.baskets import basket_spreads
from cdsrisk.measures.exposure import counterparty_risk
from tests.measures.structural.market import market, position, quotes, run

TRADES = [
    position("bought", "Cobalt", coupon_bp=300, counterparty="Bank"),
    position("sold", "Cobalt", coupon_bp=300, counterparty="Bank", side="sell"),
    position("cleared", "Cobalt"),
]


def risk_of(positions, quoted=None, **options):
    sections = {"correlated_defaults": {"paths": 50_000, **options}}
    tables, notices = run(
        counterparty_risk, *market(sections, positions=positions, quotes=quoted or quotes())
    )
    return tables["counterparty_risk"].set_index("position_id"), tables["default_correlations"], notices


def basket(name, members=("Acme", "Cobalt", "Dune"), **terms):
    """The terms stand on the first row only."""
    return [
        {"basket_id": name, "entity": entity, **(terms if entity == members[0] else {})} for entity in members
    ]


def baskets_of(*baskets):
    tables, notices = run(basket_spreads, *market(baskets=[row for rows in baskets for row in rows]))
    return tables["basket_spreads"].set_index("basket_id"), tables["default_correlations"], notices


def test_wrong_way_risk_costs_the_buyer_and_is_no_gain_to_the_seller():
    risk, correlations, _ = risk_of(TRADES, counterparty_correlation={"Bank": 0.4})
    bought, sold = risk.loc["bought"], risk.loc["sold"]
    assert list(risk.index) == ["bought", "sold"]
    assert bought["spread_bp"] == pytest.approx(300, abs=0.1)
    assert bought["adjusted_spread_bp"] < 300 - 10 * bought["standard_error_bp"]
    assert bought["approximate_spread_bp"] == pytest.approx(bought["adjusted_spread_bp"], rel=0.02)
    assert sold["value_lost"] == -bought["value_lost"] < 0
    assert (bought["flags"], sold["flags"]) == ("", "walkaway_gain")
    assert 0 < sold["cva"] < bought["cva"]
    assert bought["cva"] - sold["cva"] == pytest.approx(
        0.6 * bought["value_lost"], abs=3 * bought["value_lost_standard_error"]
    )
    assert correlations[["entity", "other_entity", "years"]].to_numpy().tolist() == [
        ["Cobalt", "Bank", 1],
        ["Cobalt", "Bank", 5],
    ]
    assert 0 < correlations["default_correlation"][0] < correlations["default_correlation"][1] < 0.4


def test_the_approximation_follows_from_the_published_probabilities():
    trades = [
        position(name, "Cobalt", coupon_bp=coupon, counterparty="Bank")
        for name, coupon in (("a", 0), ("b", 100))
    ]
    row = risk_of(trades)[0].loc["b"]
    g = row["joint_default_probability"] / row["default_probability"] / 2
    h = row["counterparty_default_probability"] / 2 - row["joint_default_probability"] / 3
    protection, value = market(positions=trades)[1].positions.value
    assert row["approximate_spread_bp"] == pytest.approx(row["spread_bp"] * (1 - g) / (1 - h))
    assert row["approximate_value_lost"] == pytest.approx(g * protection - h * (protection - value), rel=1e-3)


def test_a_position_does_not_depend_on_the_rest_of_the_book():
    others = [
        position("longer", "Cobalt", counterparty="Bank", maturity="2039-06-20"),
        position("another", "Acme", counterparty="Bank", maturity="2044-06-20"),
        position("elsewhere", "Cobalt", counterparty="Acme"),
    ]
    alone, among = (risk_of(book)[0].loc["bought"] for book in (TRADES[:1], others + TRADES))
    pd.testing.assert_series_equal(alone, among, check_exact=True)
    assert risk_of(TRADES[:1], seed=1)[0].loc["bought", "cva"] != alone["cva"]


@pytest.mark.parametrize(
    ("terms", "status"),
    [
        ({"counterparty": "Nobody"}, "counterparty_no_quotes"),
        ({"counterparty": "Gone"}, "counterparty_defaulted"),
        ({"counterparty": "Silent"}, "counterparty_no_recent_quote"),
        ({"counterparty": "Acme"}, "counterparty_is_reference"),
        ({"counterparty": "Safe"}, "too_few_defaults"),
        ({"entity": "Gone"}, "defaulted"),
        ({"maturity": "2229-06-20"}, "too_long"),
    ],
)
def test_a_bad_counterparty_gets_a_status_and_a_notice(terms, status):
    quoted = quotes() + quotes("2024-01-05", {"Silent": 100}) + quotes(spreads={"Safe": 1e-4})
    risk, _, notices = risk_of([position("bad", counterparty="Bank") | terms], quoted, paths=2000)
    assert risk.loc["bad", "status"] == status
    assert risk.loc["bad", ["cva", "value_lost", "adjusted_spread_bp"]].isna().all()
    assert notices.count("for bad (") == 1


def test_a_misspelt_counterparty_setting_is_reported():
    assert "names Bnak" in risk_of(TRADES, paths=1000, counterparty_correlation={"Bnak": 0.4})[2]


def test_baskets_lie_between_their_limits():
    rows, correlations, _ = baskets_of(
        basket("one", ("Cobalt",)),
        basket("free", correlation=0),
        basket("tied", correlation=0.6),
        basket("second", nth=2, correlation=0.6),
    )
    free, tied = rows.loc["free"], rows.loc["tied"]
    assert rows.loc["one", "spread_bp"] == pytest.approx(300, abs=0.1)
    assert abs(free["spread_bp"] - free["independent_spread_bp"]) < 4 * free["standard_error_bp"]
    assert (tied["widest_spread_bp"], tied["summed_spread_bp"]) == pytest.approx((600, 980), abs=0.3)
    assert 600 < tied["spread_bp"] < free["spread_bp"] < 980
    assert rows.loc["second", "independent_spread_bp"] < rows.loc["second", "spread_bp"] < 300
    assert len(correlations) == 3 * 2 * 2


def test_a_basket_of_one_is_worth_what_the_position_is():
    terms = {
        "side": "sell",
        "notional": 1e7,
        "coupon_bp": 100,
        "maturity": "2028-02-11",
        "counterparty": "Bank",
    }
    row = baskets_of(basket("b", ("Cobalt",), **terms))[0].loc["b"]
    trade = [position("p", "Cobalt", **terms)]
    assert row["value"] == pytest.approx(market(positions=trade)[1].positions.value[0], abs=1000)
    risk = risk_of(trade)[0].loc["p"]
    assert abs(row["value_lost"] - risk["value_lost"]) < 4 * np.hypot(
        row["value_lost_standard_error"], risk["value_lost_standard_error"]
    )
    assert (row["counterparty_status"], row["flags"]) == ("ok", "walkaway_gain")


def test_a_member_in_default_counts_toward_the_nth():
    rows, _, _ = baskets_of(basket("hit", ("Gone", "Acme", "Dune"), nth=2), basket("rest", ("Acme", "Dune")))
    assert rows.loc["hit", "spread_bp"] == rows.loc["rest", "spread_bp"]
    assert rows["flags"].tolist() == ["member_defaulted", ""]


def test_where_credit_events_are_stated_they_alone_trigger_a_basket():
    baskets = basket("event", ("Acme", "Dune")) + basket("rating", ("Acme", "Gone"))
    arguments = market(baskets=baskets, credit_events=[{"entity": "Dune", "event_date": "2024-06-20"}])
    rows = run(basket_spreads, *arguments)[0]["basket_spreads"]
    assert rows[["status", "flags"]].to_numpy().tolist() == [
        ["triggered", ""],
        ["ok", "adjusted_curve,rated_default"],
    ]


@pytest.mark.parametrize(
    ("rows", "status", "named"),
    [
        (basket("bad", ("Acme", "Nobody")), "member_no_quotes", "bad (Nobody)"),
        (basket("bad", ("Acme", "Gone")), "triggered", "bad"),
        (basket("bad", nth=4), "too_few_members", "bad"),
        (basket("bad", maturity="2020-06-20"), "matured", "bad"),
        (basket("bad", tenor="99Y"), "too_long", "bad"),
        (basket("bad", nth=3, maturity="2024-07-01", correlation=0), "too_few_defaults", "bad"),
        (
            basket("bad", ("Acme",), nth=1) + basket("bad", ("Dune",), nth=2),
            "conflicting_terms",
            "bad (`nth`)",
        ),
    ],
)
def test_a_bad_basket_gets_a_status_and_a_notice(rows, status, named):
    found, _, notices = baskets_of(rows)
    assert found.loc["bad", "status"] == status
    assert np.isnan(found.loc["bad", "spread_bp"])
    assert f"No spread for {named}: `{status}`" in notices


@pytest.mark.parametrize(
    ("other", "status"), [("Nobody", "counterparty_no_quotes"), ("Dune", "counterparty_is_reference")]
)
def test_a_baskets_bad_counterparty_leaves_its_plain_spread(other, status):
    rows, _, notices = baskets_of(basket("b", counterparty=other, notional=1e6), basket("plain"))
    assert rows.loc["b", "counterparty_status"] == status
    assert rows.loc["b", "spread_bp"] == rows.loc["plain", "spread_bp"]
    assert rows.loc["b", ["adjusted_spread_bp", "value"]].isna().all()
    assert status in notices
    assert "Give both `side` and `notional`" in notices


def test_figures_that_the_simulation_cannot_resolve_say_so():
    quoted = quotes() + quotes(spreads={"Safe": 0.01, "Wide": 20_000}, tenors=[5])
    trades = [position(entity, entity, counterparty="Bank") for entity in ("Safe", "Wide")]
    risk, correlations, _ = risk_of(trades, quoted, paths=5000)
    assert risk["flags"].tolist() == ["few_defaults,walkaway_gain", "distressed"]
    safe = correlations[correlations["entity"] == "Safe"]
    assert set(safe["status"]) == {"too_few_defaults"}
    assert safe["default_correlation"].isna().all()
