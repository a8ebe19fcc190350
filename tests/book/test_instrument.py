"""A kind of position that the package has never heard of reaches every measure."""

import numpy as np
import pandas as pd
import pytest

from cdsrisk.book.holdings import build_book
from cdsrisk.book.instrument import Instrument
from cdsrisk.book.kinds import INSTRUMENTS
from cdsrisk.measures.backtest import observe, periods
from cdsrisk.measures.credit_var import credit_var, creditmetrics_var
from cdsrisk.measures.market_var import market_var, stress_tests
from cdsrisk.measures.results import combine
from cdsrisk.measures.valuation import valuations
from tests.markets import history_of, random_quotes, settings_of

NOTIONAL, DURATION, PAYOUT = 1e6, 4.0, 0.25


class SpreadNote(Instrument):
    """Worth four times its name's one quoted spread, and a quarter of its notional on default."""

    @classmethod
    def claims(cls, history, positions):
        return positions["position_id"].str.startswith("note").to_numpy()

    def value(self, scenarios, values, adjusted):
        values[self.rows] = DURATION * self.held.notional[:, None] * scenarios.spreads[self.held.curve, 0]

    @classmethod
    def on_default(cls, held, recovery, date):
        return PAYOUT * held.notional


@pytest.fixture(scope="module")
def run():
    """The note's rows of each table, and its name's spreads."""
    shocks = [{"name": "wider", "absolute_bp": 100}, {"name": "default", "default": True}]
    settings = settings_of(
        market={"pricer": "flat"},
        var={"horizons": ["1D"], "confidence": [0.99]},
        stress={"shocks": shocks},
        credit={"mode": "default", "horizons": ["1Y"], "confidence": [0.99], "scenarios": 2000},
    )
    quotes = random_quotes(("Acme", "Borealis"), ("5Y",))
    terms = {"side": "sell", "notional": NOTIONAL, "coupon_bp": 100, "maturity": "2029-06-20"}
    positions = [
        {"position_id": "note", "book": "note", "entity": "Acme", **terms},
        {"position_id": "swap", "book": "swap", "entity": "Borealis", **terms},
    ]
    ratings = [{"date": "2020-01-02", "entity": name, "rating": "CCC"} for name in ("Acme", "Borealis")]
    INSTRUMENTS.append(SpreadNote)
    try:
        history = history_of(quotes, settings, positions=positions, ratings=ratings)
        book = build_book(history, history.dates[-1], settings)
        measures = (valuations, market_var, creditmetrics_var, stress_tests, credit_var)
        tested = observe(history, settings, periods(history, settings, None, book.as_of, 2))
        results = combine([tested, *(measure(history, book, settings) for measure in measures)])
    finally:
        INSTRUMENTS.remove(SpreadNote)
    tables = {
        table.name: rows[rows["name"] == "note"] for table, rows in results.tables.items() if "name" in rows
    }
    tables["valuations"] = next(rows for table, rows in results.tables.items() if table.name == "valuations")
    return tables, quotes[quotes["entity"] == "Acme"].set_index("date")["spread_bp"] / 1e4


def test_it_is_valued_and_stressed(run):
    tables, spreads = run
    value = -DURATION * NOTIONAL * spreads.iloc[-1]
    jump = -PAYOUT * NOTIONAL - value
    note, swap = (row for _, row in tables["valuations"].iterrows())
    assert (note["mtm"], note["cs01"], note["jump_to_default"]) == pytest.approx((value, -400, jump))
    assert np.isnan(note["rpv01"]) and swap["rpv01"] > 4
    stressed = tables["stress_tests"].query("scope == 'position'").set_index("scenario")["pnl"]
    assert stressed.to_dict() == pytest.approx({"wider": -40_000, "default": jump})
    # A CCC name defaults in more than one year in a hundred.
    assert tables["credit_var"].query("method == 'copula'")["var"].item() == pytest.approx(-jump)


def test_it_has_a_var_by_every_method(run):
    tables, spreads = run
    var = tables["var"].query("scope == 'position'").set_index("method")["var"]
    assert set(var.index[var > 0]) == set(settings_of().var.methods)
    losses = DURATION * NOTIONAL * spreads.iloc[-1] * spreads.pct_change().dropna()
    assert var["historical"] == pytest.approx(np.quantile(losses, 0.99, method="weibull"))


def test_it_is_backtested(run):
    tables, spreads = run
    rows = tables["backtest_observations"]
    moves = spreads[pd.to_datetime(rows["end_date"])].to_numpy() - spreads[rows["forecast_date"]].to_numpy()
    assert set(rows["horizon"]) == {"1D", "1W"}
    np.testing.assert_allclose(rows["pnl"], -DURATION * NOTIONAL * moves)
