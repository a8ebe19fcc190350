"""Tranches and options in credit VaR and CreditMetrics VaR."""

import numpy as np
import pandas as pd
import pytest

from cdsrisk.measures.credit_var import credit_var, creditmetrics_var
from cdsrisk.parallel import SERIAL
from tests.book.derivatives import INDEX, NAMES, N, by_id, inputs, market, option, position, tranche
from tests.markets import settings_of
from tests.measures.credit_var.books import one, rated, rows

DEFAULTS = {"mode": "default", "horizons": ["1Y"], "scenarios": 8000, "confidence": [0.999]}
RISKY = pd.DataFrame(rated(dict.fromkeys(NAMES, "CCC")))


def tables_of(measure, positions, settings, **changed):
    history, book = market(positions, settings, **changed)
    return {t.name: frame for t, frame in measure(history, book, settings, SERIAL).tables.items()}, book


@pytest.mark.parametrize("mode", ["default", "migration"])
def test_a_thin_tranche_loses_no_more_than_itself_however_many_names_default(mode):
    settings = settings_of(credit=DEFAULTS | {"mode": mode})
    ratings = RISKY.assign(rating="B")
    tables, book = tables_of(credit_var, [tranche("equity", 0, 0.05, side="sell")], settings, ratings=ratings)
    figure = one(tables["credit_var"], method="copula")
    assert (figure.var, figure.es) == pytest.approx([N + book.positions.value[0]] * 2, rel=1e-6)
    assert tables["credit_contributions"]["es_contribution"].sum() == pytest.approx(figure.es)
    assert one(tables["credit_var"], method="vasicek").status == "not_modelled"


def test_a_capital_structure_has_the_default_risk_of_its_index():
    slices = [(0, 0.05), (0.05, 0.25), (0.25, 1)]
    structure = [
        tranche(f"t{a}", a, d, side="sell", notional=N * (d - a), book="Tranches") for a, d in slices
    ]
    positions = [*structure, position("index", "sell", book="Index")]
    tables, _ = tables_of(
        credit_var, positions, settings_of(credit=DEFAULTS | {"scenarios": 100_000}), ratings=RISKY
    )
    index, tranches = (
        one(tables["credit_var"], method="copula", name=name) for name in ("Index", "Tranches")
    )
    assert tranches.var == pytest.approx(index.var, rel=0.01)
    assert tranches.expected_loss == pytest.approx(index.expected_loss, rel=0.02)


def test_an_option_meets_only_the_defaults_before_its_expiry_and_a_receiver_loses_its_premium():
    positions = [
        option("receiver", "receiver", 300, book="Receiver"),
        option("payer", side="sell", book="Payer"),
    ]
    tables, book = tables_of(credit_var, positions, settings_of(credit=DEFAULTS), ratings=RISKY)
    receiver, payer = (
        one(tables["credit_var"], method="copula", name=name) for name in ("Receiver", "Payer")
    )
    assert receiver.var == pytest.approx(by_id(book, book.positions.value)["receiver"], rel=1e-4)
    # A CCC name defaults within the 82 days 7.5 times in 100, and within a year 27 times.
    assert payer.expected_loss == pytest.approx(0.075 * 0.6 * N, rel=0.2)


def test_a_tranche_of_an_index_without_members_is_left_out():
    positions = [tranche("equity", 0, 0.05, entity="CDX IG 42"), position("plain", entity="A")]
    quotes = inputs()["quotes"].replace({INDEX: "CDX IG 42"})
    tables, _ = tables_of(credit_var, positions, settings_of(credit=DEFAULTS), quotes=quotes, indices=None)
    assert one(tables["credit_var"], method="copula").excluded_notional == N


def test_in_a_week_joint_defaults_cost_a_tranche_no_more_than_one_and_volatility_moves_an_option():
    settings = settings_of(var={"confidence": [0.99, 0.9999]}, credit={"correlation": 0.6})
    positions = [tranche("equity", 0, 0.05, side="sell"), option("payer")]
    moving, book = tables_of(creditmetrics_var, positions, settings, days=150, ratings=RISKY)
    whole = N + by_id(book, book.positions.value)["equity"]
    assert rows(moving["var"], name="equity")["var"].tolist() == pytest.approx([whole] * 2, rel=0.1)
    assert not moving["var"]["flags"].str.contains("held_still").any()
    today = inputs(150)["volatilities"].tail(4)
    still, _ = tables_of(
        creditmetrics_var, positions[1:], settings, days=150, ratings=RISKY, volatilities=today
    )
    held, moved = (one(tables["var"], name="payer", confidence=0.99) for tables in (still, moving))
    assert "held_still" in held.flags
    assert not np.isclose(held.var, moved.var, rtol=1e-3)
