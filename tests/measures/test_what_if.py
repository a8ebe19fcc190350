"""A what-if equals the measures run on the book with the trades added."""

import numpy as np
import pandas as pd
import pytest

from cdsrisk.book.holdings import build_book
from cdsrisk.errors import InputError
from cdsrisk.measures.capital import capital
from cdsrisk.measures.credit_var import creditmetrics_var
from cdsrisk.measures.limits import limit_use
from cdsrisk.measures.market_var import market_var
from cdsrisk.measures.stakes import find_stakes
from cdsrisk.measures.valuation import valuations
from cdsrisk.measures.what_if import WhatIf
from cdsrisk.measures.what_if.market_var import BookVar
from tests.markets import history_of, random_quotes, settings_of, tidy
from tests.measures.market_var.runs import METHODS, by_name, position

NAMES = ["Acme", "Borealis", "Cobalt", "Dynamo", "Ember", "Young"]
DATE = np.datetime64("2024-06-28")
LIMITS = [
    {"amount": 1e5},
    {"amount": 1e5, "book": "Main", "measure": "es", "method": "parametric"},
    {"amount": 1e5, "entity": "Cobalt"},
    {"amount": 5e6, "measure": "jump_to_default", "entity": "*"},
    {"amount": 5e3, "measure": "cs01", "sector": "Energy"},
    {"amount": 1e6, "measure": "stress_loss"},
]
HELD = [
    position("a", "Acme"),
    position("a2", "Acme", "buy", maturity="2026-06-20", book="Alone"),
    position("b", "Borealis", "buy", currency="EUR"),
    position("c", "Cobalt"),
    position("y", "Young", book=None),
    position("z", "Unquoted"),
]
KEY = ["scope", "name", "measure", "method", "horizon", "confidence"]


def ragged_quotes():
    """Each held name has gaps of its own, and none has a day that Ember has."""
    quotes = random_quotes(NAMES, days=130)
    day = quotes["date"].rank(method="dense")
    missing = (day + 7 * quotes["entity"].map(NAMES.index)) % 23 == 0
    return quotes[
        ~(missing | (day == 80) & (quotes["entity"] != "Ember") | (quotes["entity"] == "Young") & (day < 100))
    ]


def market(settings, positions, quotes):
    dates = pd.bdate_range(end=str(DATE), periods=130)
    walk = np.random.default_rng(1).normal(0, 0.01, len(dates)).cumsum()
    return history_of(
        quotes,
        settings,
        positions=positions,
        entities={"entity": NAMES, "sector": ["Energy", "Banks"] * 3},
        ratings={"date": "2020-01-01", "entity": NAMES, "rating": ["A", "BBB", "BB"] * 2},
        fx={"date": dates, "currency": "EUR", "rate": 1.1 * np.exp(walk)},
    )


def full_run(settings, positions, quotes):
    """The figures of the published tables, as what-if names them."""
    history = market(settings, positions, quotes)
    book = build_book(history, DATE, settings)
    var = by_name(market_var(history, book, settings))["var"]
    if "creditmetrics" in settings.var.methods:
        var = pd.concat([var, by_name(creditmetrics_var(history, book, settings))["var"]])
    limits = by_name(limit_use(var, settings, find_stakes(history, book, settings)))["limits"]
    values = by_name(valuations(history, book, settings))["valuations"]
    values["net_notional"] = values["notional"].where(values["side"] == "buy", -values["notional"])
    sums = values[["cs01", "jump_to_default", "net_notional"]].mul(values["fx_rate"], axis=0)
    groups = {
        "total": ["total"] * len(values),
        "book": values["book"].fillna("unassigned"),
        "entity": values["entity"],
        "sector": values["entity"]
        .map(dict(zip(NAMES, ["Energy", "Banks"] * 3, strict=True)))
        .fillna("unassigned"),
    }
    frames = [
        var.melt([*KEY[:2], *KEY[3:]], ["var", "es"], "measure"),
        limits.assign(measure=limits["measure"] + "_limit", value=limits["utilisation"]),
        *(
            sums.groupby(pd.Series(names, name="name"))
            .sum(min_count=1)
            .reset_index()
            .melt("name", var_name="measure")
            .assign(scope=scope)
            for scope, names in groups.items()
        ),
    ]
    return pd.concat(frames)[[*KEY, "value"]]


def assert_equals_full_runs(settings, held, trades, quotes):
    answer = WhatIf(market(settings, held, quotes), DATE, settings).ask(tidy("positions", trades))
    before = (
        answer.merge(full_run(settings, held, quotes), how="left")["value"] if held else 0 * answer["after"]
    )
    after = answer.merge(full_run(settings, [*held, *trades], quotes), how="left")["value"]
    np.testing.assert_allclose(answer["after"], after, rtol=1e-9, atol=1e-6)
    np.testing.assert_allclose(answer["before"].fillna(0), before.fillna(0), rtol=1e-9, atol=1e-6)
    return answer


@pytest.mark.parametrize(
    ("var", "trades", "afresh"),
    [
        ({}, [position("t1", "Dynamo", book="Alone"), position("t2", "Acme", "buy", book="New")], False),
        (
            {"covariance": "shrunk", "factors": ["spread", "fx"]},
            [position("t", "Acme", book="Alone", currency="EUR"), position("u", "Dynamo")],
            False,
        ),
        (
            {"horizons": ["1W"], "scaling": "square_root"},
            [position("t", "Acme", book="Alone", maturity="2031-06-20")],
            False,
        ),
        ({}, [position("t", "Ember")], True),
    ],
)
def test_it_equals_a_full_run_on_ragged_quotes(var, trades, afresh, monkeypatch):
    calls, whole = [], BookVar.afresh
    monkeypatch.setattr(BookVar, "afresh", lambda *arguments: calls.append(1) or whole(*arguments))
    options = {"methods": METHODS, "scenarios": 200, "window_days": 120, "group_by": ["sector"], **var}
    settings = settings_of(var=options, limits=LIMITS, stress={"shocks": [{"name": "Wider", "relative": 1}]})
    # Young borrows every day that any name has.
    answer = assert_equals_full_runs(settings, HELD[:4] if afresh else HELD, trades, ragged_quotes())
    assert bool(calls) == afresh
    assert set(answer["scope"]) == {"total", "book", "sector", "entity", "position"}
    assert set(answer["method"].dropna()) == set(METHODS)
    assert answer["limit"].count() == len(LIMITS) - 1 + len({trade["entity"] for trade in trades})


QUICK = {"methods": ["historical"], "horizons": ["1D"]}


def test_it_starts_from_the_dates_snapshot():
    held = [position("a", "Acme", as_of="2024-06-26"), position("gone", "Cobalt", as_of="2024-06-26")]
    held += [
        position("a", "Acme", as_of=day, notional=size)
        for day, size in (("2024-06-27", 3e6), ("2024-07-01", 9e6))
    ]
    quotes, settings = random_quotes(NAMES, days=70), settings_of(var=QUICK)
    answer = WhatIf(market(settings, held, quotes), DATE, settings).ask(
        tidy("positions", [position("t", "Acme", trade_date="2024-07-02")])
    )
    alone = full_run(settings, [position("a", "Acme", notional=13e6)], quotes)
    total = answer[answer["scope"] == "total"].merge(alone)
    assert total["after"].tolist() == pytest.approx(total["value"].tolist())
    assert total["before"].tolist() == pytest.approx((total["value"] * 3 / 13).tolist())


def test_the_first_trade_of_a_workspace_starts_from_nothing():
    assert_equals_full_runs(
        settings_of(var=QUICK), [], [position("t", "Acme", book=None)], random_quotes(NAMES, days=70)
    )


def test_a_limit_on_creditmetrics_is_answered_too():
    var = {"methods": ["historical", "creditmetrics"], "horizons": ["1D"]}
    settings = settings_of(var=var, limits=[{"amount": 1e5, "method": "creditmetrics"}])
    answer = assert_equals_full_runs(
        settings, HELD[:1], [position("t", "Cobalt")], random_quotes(NAMES, days=150)
    )
    assert answer["after"].iloc[-1] > answer["before"].iloc[-1] > 0


@pytest.mark.parametrize(
    ("trade", "words"),
    [
        (position("t", "Acne"), "row 2: the trade on 'Acne' cannot be priced on 2024-06-28: `no_quotes`"),
        (position("t", "Acme", maturity="2024-06-20"), "`matured`"),
        (position("a", "Acme"), "already holds 'a'"),
    ],
)
def test_a_trade_that_would_change_nothing_is_refused(trade, words):
    settings = settings_of(var=QUICK)
    with pytest.raises(InputError, match=words):
        WhatIf(market(settings, HELD, random_quotes(NAMES, days=70)), DATE, settings).ask(
            tidy("positions", [trade])
        )


def test_an_index_hedge_equals_a_full_run_and_reaches_its_members():
    settings = settings_of(
        var={"methods": ["parametric", "filtered"], "horizons": ["1D"]}, limits=LIMITS[3:4]
    )
    quotes, hedge = (
        random_quotes([*NAMES, "CDX IG 42"], days=70),
        position("t", "CDX IG 42", "buy", maturity="2029-06-20"),
    )
    indices = {"index": "CDX IG 42", "entity": ["Acme", "Dynamo"]}
    history, after = (
        history_of(quotes, settings, positions=held, indices=indices)
        for held in (HELD[:2], [*HELD[:2], hedge])
    )
    answer = WhatIf(history, DATE, settings).ask(tidy("positions", [hedge]))
    var = by_name(market_var(after, build_book(after, DATE, settings), settings))["var"]
    both = answer[answer["measure"] == "var"].merge(var, how="left")
    assert both["after"].tolist() == pytest.approx(both["var"].tolist())
    members = answer.query("measure == 'net_notional' and scope == 'entity'")
    assert members[["name", "before", "after"]].to_numpy().tolist() == [["Acme", 0, 5e6], ["Dynamo", 0, 5e6]]
    assert answer.query("measure == 'jump_to_default_limit'")["name"].tolist() == ["Acme", "Dynamo"]


def test_the_change_in_capital_is_given_where_it_is_computed():
    settings, quotes = settings_of(var=QUICK, capital={"rules": "basel"}), random_quotes(NAMES, days=70)
    trade = position("t", "Dynamo", book="New")
    answer = WhatIf(market(settings, HELD, quotes), DATE, settings).ask(tidy("positions", [trade]))
    rows = answer[answer["measure"] == "capital"].set_index("name")
    for column, held in (("before", HELD), ("after", [*HELD, trade])):
        history = market(settings, held, quotes)
        charges = by_name(capital(history, build_book(history, DATE, settings), settings))["capital"]
        largest = charges[charges["component"] == "total"].groupby("name")["amount"].max()
        assert rows[column].to_dict() == pytest.approx({"New": 0} | largest.to_dict())


@pytest.mark.parametrize(("book", "suffices"), [(None, True), ("Main", True), ("Alone", False)])
def test_published_distributions_give_what_simulating_the_book_does(book, suffices):
    var = {"methods": ["ewhs", "monte_carlo"], "horizons": ["1W"], "scenarios": 200, "detail_limit": 0}
    settings, held = settings_of(var=var), [each | {"book": book and each["book"]} for each in HELD]
    history = market(settings, held, ragged_quotes())
    published = by_name(market_var(history, build_book(history, DATE, settings), settings))[
        "pnl_distributions"
    ]
    trades = tidy("positions", [position("t", "Dynamo", book=book)])
    expected = WhatIf(history, DATE, settings).ask(trades)
    pd.testing.assert_frame_equal(WhatIf(history, DATE, settings, lambda: published).ask(trades), expected)
    doubled = WhatIf(history, DATE, settings, lambda: published.assign(pnl=2 * published["pnl"])).ask(trades)
    assert doubled["before"][0] == pytest.approx(expected["before"][0] * (2 if suffices else 1))
