"""Indices, options and tranches in standardised capital."""

import pytest

from cdsrisk.measures.capital import capital
from cdsrisk.measures.valuation import valuations
from tests.book.derivatives import INDEX, NAMES, N, market, option, position, tranche
from tests.capital import plain
from tests.markets import settings_of
from tests.measures.capital.test_capital import capital_of, requirement
from tests.measures.credit_var.books import one, one_day, rows
from tests.measures.structural.market import run

SETTINGS = settings_of(capital={}, indices={"skew_adjustment": False})
ENTITIES = [{"entity": name, "sector": "Energy"} for name in NAMES]


def tables_of(positions, measure=capital):
    return run(measure, *market(positions, SETTINGS, entities=ENTITIES), SETTINGS)[0]


def test_an_index_nets_with_its_members():
    hedges = [position(name, entity=name, notional=N / 6) for name in NAMES]
    hedged, alone = (tables_of([position("index", "sell"), *others])["capital"] for others in (hedges, []))
    assert one(alone, component="drc", scenario="low").amount == pytest.approx(0.15 * 0.75 * N, rel=0.1)
    charges = rows(hedged, binding=True).set_index("component")["amount"]
    assert charges[["csr_delta", "drc"]].tolist() == pytest.approx([0, 0], abs=0.01)


@pytest.mark.parametrize(("index", "bucket"), [("CDX IG 42", "17"), ("iTraxx Crossover 41", "18")])
def test_an_index_without_members_stays_whole_and_is_flagged(index, bucket):
    figures, found, _ = capital_of(
        quotes=one_day({index: 100}), positions=[position("i", "sell", entity=index)]
    )
    assert set(rows(found, component="csr_delta")["bucket"]) == {bucket}
    assert {"incomplete", "uniform_pool"} <= set(figures["flags"][0].split(","))
    assert "unknown_sector" not in figures["flags"][0]


def test_a_tranche_bears_only_the_add_on():
    alone, both = (
        tables_of([position("index"), *others])["capital"] for others in ([], [tranche("t", 0, 0.05)])
    )
    assert requirement(both)["total"] == pytest.approx(requirement(alone)["total"] + 0.001 * N)
    assert set(both["excluded_notional"]) == {N}


def test_a_sold_option_has_vega_curvature_and_its_members_default_risk():
    flat = [position(side, side, entity="A") for side in ("buy", "sell")]
    sold = [*flat, option("the payer", side="sell", expiry="2025-03-19")]
    tables, value = tables_of(sold), one(tables_of(sold, valuations)["valuations"], position_id="the payer")
    found, charges = tables["capital_sensitivities"], rows(tables["capital"], binding=True)
    vega = rows(found, component="csr_vega", risk_factor=INDEX, bucket="18").set_index("label")["amount"]
    later = (264 / 365 - 0.5) / 0.5
    whole = value.vega * 100 * value.volatility
    assert vega.to_dict() == pytest.approx({"0.5": (1 - later) * whole, "1": later * whole})
    assert (rows(found, component="csr_curvature")["amount"] > 0).tolist() == [True, True]
    assert rows(found, component="csr_delta")["amount"].sum() == pytest.approx(value.cs01 / 1e-4, rel=0.1)
    # A default puts the option deep in the money, so it costs most of the member's loss.
    jumps = rows(found, component="drc")["amount"] / (0.75 * N / 6 * 264 / 365)
    assert jumps.between(0.6, 1).tolist() == [True] * 6
    for component, own in found.groupby("component"):
        charge = one(charges, component=component)
        assert charge.amount == pytest.approx(plain.charge(component, own, charge.scenario))
