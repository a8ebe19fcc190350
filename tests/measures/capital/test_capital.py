import re
import subprocess
import sys
import tomllib

import numpy as np
import pytest

from cdsrisk.book.holdings import build_book
from cdsrisk.measures.capital import capital
from cdsrisk.measures.valuation import valuations
from tests.markets import settings_of
from tests.measures.credit_var.books import one, one_day, rated, rows
from tests.measures.credit_var.test_real_inputs import history_from
from tests.measures.structural.market import DAY, market, position, quotes, run
from tests.processes import ROOT

SECTORS = {"Acme": "Consumer Goods", "Bank": "financials", "Cobalt": "Energy", "Dune": "Government"}
ENTITIES = [{"entity": entity, "sector": sector} for entity, sector in SECTORS.items()]
FX = [{"date": DAY, "currency": "EUR", "rate": 1.25}]
BOOK = [
    position("a", "Acme", side="sell", maturity="2031-06-20", book="One"),
    position("b", "Bank", side="sell", book="One"),
    position("b hedge", "Bank", maturity="2024-09-09", book="One"),
    position("c", "Cobalt", notional=4e6, currency="EUR", book="Two"),
    position("d", "Dune", side="sell", coupon_bp=500, book="Two"),
]
RECOMPUTE = """
import sys
import pandas as pd
import plain

rows = pd.read_parquet(sys.argv[1])
for name, own in rows.groupby("name"):
    parts = own.groupby("component")
    print(max(sum(plain.charge(*part, scenario) for part in parts) for scenario in plain.SCENARIOS))
assert "cdsrisk" not in sys.modules
"""


def capital_of(options=None, sections=None, **inputs):
    given = {"positions": BOOK, "entities": ENTITIES, "fx": FX} | inputs
    arguments = market(
        {"capital": options or {}, **(sections or {})}, **{k: v for k, v in given.items() if len(v)}
    )
    tables, notices = run(capital, *arguments)
    return tables["capital"], rows(tables["capital_sensitivities"], scope="total"), notices


def requirement(figures):
    return rows(figures, component="total", binding=True).set_index("name")["amount"]


def test_without_the_section_nothing_is_computed():
    results = capital(*market())
    assert (results.tables, results.notices) == ({}, ())


def test_a_validator_recomputes_the_total_without_the_package(tmp_path):
    arguments = market({"capital": {"curvature": "all"}}, positions=BOOK, entities=ENTITIES[1:], fx=FX)
    tables, _ = run(capital, *arguments)
    tables["capital_sensitivities"].to_parquet(tmp_path / "rows.parquet")
    command = [sys.executable, "-c", RECOMPUTE, tmp_path / "rows.parquet"]
    printed = subprocess.run(command, cwd=ROOT / "tests/capital", capture_output=True, text=True, check=True)
    published = requirement(tables["capital"]).sort_index().tolist()
    assert list(map(float, printed.stdout.split())) == pytest.approx(published, rel=1e-12)
    assert tables["capital_sensitivities"].groupby("name")["contribution"].sum().tolist() == pytest.approx(
        published
    )


def test_sensitivities_are_those_of_the_valuations():
    tables, _ = run(valuations, *market(positions=BOOK, fx=FX))
    _, found, _ = capital_of()
    values = tables["valuations"].set_index("position_id")
    cs01 = rows(tables["cs01_by_tenor"], entity="Acme").set_index("tenor")["cs01"]
    acme = rows(found, component="csr_delta", risk_factor="Acme").set_index("label")["amount"]
    assert acme.to_dict() == pytest.approx({tenor[:-1]: amount / 1e-4 for tenor, amount in cs01.items()})
    assert one(found, component="fx_delta").amount == pytest.approx(1.25 * values.loc["c", "mtm"])
    euros = rows(found, component="girr_delta", bucket="EUR")["amount"].sum()
    assert euros == pytest.approx(1.25 * values.loc["c", "ir01"] / 1e-4, rel=1e-3)
    bank = one(found, component="drc", risk_factor="Bank")
    jumps = 7.5e6 + values.loc["b", "mtm"], -7.5e6 + values.loc["b hedge", "mtm"]
    assert (bank.amount, bank.risk_weight) == (pytest.approx(jumps[0] + 0.25 * jumps[1]), 0.06)


def test_the_worked_example_of_curvature():
    inputs = {"quotes": one_day({"Acme": 100}), "positions": [position("a", maturity="2029-06-27")]}
    _, found, _ = capital_of({"curvature": "all"}, {"market": {"pricer": "flat", "flat_rate": 0}}, **inputs)
    assert one(found, component="csr_delta").amount == pytest.approx(47.953645e6, abs=1)
    curvature = rows(found, component="csr_curvature").set_index("label")["amount"]
    assert curvature.to_dict() == pytest.approx({"up": 163_000, "down": 20_464}, abs=1)
    assert "csr_curvature" not in set(capital_of(**inputs)[1]["component"])


def buckets(found, component="csr_delta"):
    return rows(found, component=component).groupby("risk_factor")["bucket"].first().to_dict()


def test_buckets_follow_sector_and_agency_rating_unless_overridden():
    assert buckets(capital_of()[1]) == {"Acme": "5", "Bank": "3", "Cobalt": "12", "Dune": "9"}
    entities = [ENTITIES[1], ENTITIES[2] | {"capital_bucket": 16}, ENTITIES[3] | {"capital_bucket": 2}]
    split = [
        row | {"agency": f"agency {n}"} for n, r in enumerate(("A", "BB+")) for row in rated({"Bank": r})
    ]
    figures, found, notices = capital_of(
        None, {"ratings": {"split": "best"}}, entities=entities, ratings=split
    )
    assert buckets(found) == {"Acme": "16", "Bank": "11", "Cobalt": "16", "Dune": "2"}
    assert buckets(found, "drc")["Dune"] == "local_governments"
    flagged = figures.groupby("name")["flags"].first().str.contains("unknown_sector")
    assert flagged.to_dict() == {"One": True, "Two": False, "total": True}
    assert "known for Acme." in notices


def test_the_discretions_lower_their_weights():
    _, found, _ = capital_of({"reduced_weights": True, "exempt_sovereigns": True})
    assert one(found, component="fx_delta").risk_weight == pytest.approx(0.15 / 2**0.5)
    assert one(found, component="girr_delta", bucket="USD", label="5").risk_weight == pytest.approx(
        0.011 / 2**0.5
    )
    assert one(found, component="drc", risk_factor="Dune").risk_weight == 0


@pytest.mark.parametrize(("bought", "hedged"), [("subordinated", True), ("senior", False)])
def test_only_junior_protection_hedges_the_other_tier(bought, hedged):
    both = [
        row | {"seniority": tier}
        for row in quotes(spreads={"Bank": 100})
        for tier in ("senior", "subordinated")
    ]
    positions = [
        position(tier, "Bank", seniority=tier, side="buy" if tier == bought else "sell")
        for tier in ("senior", "subordinated")
    ]
    figures, _, _ = capital_of(quotes=both, positions=positions)
    unhedged = 0.06 * (10e6 - 7.5e6 * 10 / 17.5)
    assert one(figures, component="drc", scenario="low").amount == pytest.approx(
        0 if hedged else unhedged, rel=1e-3
    )


def test_baskets_and_unpriced_positions_are_stated_as_left_out():
    baskets = [
        {"basket_id": "b", "entity": name, "side": "sell", "notional": 5e6} for name in ("Acme", "Bank")
    ]
    figures, _, notices = capital_of(positions=[*BOOK, position("x", "Nobody", book="Lost")], baskets=baskets)
    add_on = one(figures, name="total", component="rrao", scenario="low")
    assert (add_on.amount, add_on.excluded_notional) == (5000, 15e6)
    assert "incomplete" in add_on.flags
    lost = rows(figures, name="Lost")
    assert (set(lost["status"]), lost["amount"].count()) == ({"no_quotes"}, 0)
    assert "Tranches and baskets" in notices


@pytest.mark.parametrize(
    "positions",
    [[position("x", "Nobody")], [position("x", trade_date="2025-01-02")]],
    ids=["unpriced", "none"],
)
def test_a_book_with_nothing_priced_has_no_capital(positions):
    assert capital_of(positions=positions)[0]["amount"].count() == 0


def test_a_flat_book_needs_no_capital():
    assert requirement(capital_of(positions=[position("a"), position("b", side="sell")])[0]).tolist() == [0]


def test_a_currency_without_a_rate_has_its_own_figure_and_is_not_foreign():
    figures, found, _ = capital_of(fx=[])
    assert rows(figures, scope="total", component="total", binding=True)["currency"].tolist() == [
        "EUR",
        "USD",
    ]
    assert "fx_delta" not in set(found["component"])


def test_the_manuals_examples_hold(capsys):
    page = (ROOT / "docs/methods/capital.md").read_text("utf-8")
    for text in re.findall(r"```toml\n(.*?)```", page, re.S):
        settings_of(**tomllib.loads(text))
    (code,) = re.findall(r"```python\n(.*?)```", page, re.S)
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^print.*  # (.*)$", code, re.M)
    figures, _, _ = capital_of(quotes=one_day({"Bank": 100}), positions=[position("a", "Bank", side="sell")])
    assert requirement(figures)["total"] == pytest.approx(2.7e6, abs=5e4)


def test_markits_names_have_capital_in_each_currency(real_data, tmp_path):
    settings, day = settings_of(capital={}), np.datetime64("2018-04-20")
    history = history_from(real_data, tmp_path, settings, "quotes/markit-2018-04-20.csv")
    tables, _ = run(capital, history, build_book(history, day, settings), settings)
    totals = rows(tables["capital"], component="total", binding=True)
    assert totals["currency"].tolist() == ["EUR", "USD"]
    assert (totals["amount"] > 0).all()
    assert not totals["flags"].str.contains("unknown_sector").any()
    assert rows(tables["capital_sensitivities"], component="csr_delta")["risk_factor"].nunique() > 1990
