import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from cdsrisk.book.holdings import build_book
from cdsrisk.measures.issuer_risk import issuer_risk
from cdsrisk.measures.limits import limit_use
from cdsrisk.measures.stakes import find_stakes
from cdsrisk.schemas.risk import VAR
from tests.markets import history_of, random_quotes, settings_of
from tests.measures.market_var.runs import by_name, closes, figure, position, run
from tests.processes import ROOT

QUOTES = random_quotes(tenors=["5Y"], days=100)


def test_limits():
    limits = [
        {"book": "Main", "amount": 1000},
        {"amount": 1e9, "measure": "es", "method": "historical", "horizon": "1W", "confidence": 0.95},
        {"book": "Mian", "amount": 1000},
        {"book": "Dark", "amount": 1000},
        {"amount": 1, "method": "creditmetrics"},
    ]
    settings = settings_of(limits=limits)
    tables = run(QUOTES, settings, positions=[position("a", "Acme"), position("b", "Nobody", book="Dark")])
    found = by_name(limit_use(tables["var"], settings))
    used = [
        figure(tables, "Main", "filtered")["var"],
        figure(tables, "total", "historical", "1W", 0.95)["es"],
    ]
    assert found["limits"]["utilisation"].tolist()[:2] == pytest.approx([used[0] / 1000, used[1] / 1e9])
    assert found["limits"]["breached"].tolist() == [True, False, pd.NA]
    breach, misspelt, unpriced = (notice.message for notice in found["notices"])
    assert "breached" in breach
    assert "Mian" in misspelt
    assert "no_quotes" in unpriced


def held(name, entity, side, millions, book="Main"):
    return position(name, entity, side, notional=1e6 * millions, book=book)


BOOK = {
    "positions": [
        held("a1", "Acme", "sell", 10),
        held("a2", "Acme", "buy", 4, "Hedges"),
        held("b", "Borealis", "buy", 5),
        held("c", "Cobalt", "sell", 2) | {"currency": "EUR"},
        held("d", "Dark", "sell", 7, "Hedges"),
    ],
    "entities": {
        "entity": ["Acme", "Borealis", "Cobalt", "Unheld"],
        "sector": ["Energy", "Energy", "Banks", "Retail"],
    },
    "ratings": {
        "date": "2020-01-01",
        "entity": ["Acme", "Borealis", "Cobalt"],
        "rating": ["BBB+", "BBB-", "B"],
    },
    "fx": [{"date": "2024-06-28", "currency": "EUR", "rate": 1.25}],
}
SHOCKS = [{"name": "Wider", "relative": 1}, {"name": "Bust", "entity": "Cobalt", "default": True}]
SIGNED = {"a1": ("Acme", -10e6), "a2": ("Acme", 4e6), "b": ("Borealis", 5e6), "c": ("Cobalt", -2.5e6)}


def value(name, spread_of=lambda spread: spread):
    """In dollars, by the flat formula."""
    entity, notional = SIGNED[name]
    spread = spread_of(closes(QUOTES, entity).iloc[-1])
    decay, years = 0.03 + spread / 0.6, (pd.Timestamp("2028-12-20") - pd.Timestamp("2024-06-28")).days / 365
    return notional * (spread - 0.01) * (1 - np.exp(-decay * years)) / decay


CS01 = {name: value(name, lambda spread: spread + 1e-4) - value(name) for name in SIGNED}
JUMP = {name: 0.6 * notional - value(name) for name, (_, notional) in SIGNED.items()}
WIDER = {name: value(name, lambda spread: 2 * spread) - value(name) for name in SIGNED}


def stakes_of(limits=(), **inputs):
    settings = settings_of(market={"pricer": "flat"}, limits=limits, stress={"shocks": SHOCKS})
    history = history_of(QUOTES, settings, **(BOOK | inputs))
    return find_stakes(history, build_book(history, history.dates[-1], settings), settings), settings


def checked(limit, **inputs):
    stakes, settings = stakes_of([{"amount": 3e6} | limit], **inputs)
    return by_name(limit_use(VAR.empty(), settings, stakes))


@pytest.mark.parametrize(
    ("limit", "expected"),
    [
        ({"measure": "cs01"}, {"total": abs(sum(CS01.values()))}),
        ({"measure": "cs01", "sector": "energy", "book": "Main"}, {"Energy": abs(CS01["a1"] + CS01["b"])}),
        ({"measure": "net_notional", "book": "Hedges"}, {"Hedges": 3e6}),
        ({"measure": "net_notional", "rating": "*"}, {"B": 2.5e6, "BBB": 1e6, "NR": 7e6}),
        ({"measure": "net_notional", "rating": "BBB-"}, {"BBB-": 5e6}),
        ({"measure": "net_notional", "rating": "CCC"}, {"CCC": 0}),
        ({"measure": "cs01", "entity": "UNHELD"}, {"Unheld": 0}),
        ({"measure": "jump_to_default", "sector": "Energy"}, {"Energy": -JUMP["a1"] - JUMP["a2"]}),
        (
            {"measure": "jump_to_default", "entity": "*", "book": "Main"},
            {"Acme": -JUMP["a1"], "Borealis": 0, "Cobalt": -JUMP["c"]},
        ),
        ({"measure": "stress_loss", "scenario": "Wider"}, {"total": -sum(WIDER.values())}),
        (
            {"measure": "stress_loss", "sector": "*"},
            {"Banks": -JUMP["c"], "Energy": max(0, -WIDER["a1"] - WIDER["a2"] - WIDER["b"])},
        ),
    ],
)
def test_each_measure_is_limited_for_books_entities_and_groups(limit, expected):
    rows = checked(limit)["limits"]
    assert rows.set_index("name")["used"].to_dict() == pytest.approx(expected)
    assert rows["breached"].tolist() == [used > 3e6 for used in expected.values()]


def test_a_limit_on_every_entity_warns_once_of_breaches_and_once_of_missing_figures():
    found = checked({"measure": "jump_to_default", "entity": "*", "amount": 1e6})
    breach, unpriced = found["notices"]
    assert (breach.cause, "by Acme, Cobalt" in breach.message) == ("breached", True)
    assert "not checked for Dark: no_quotes" in unpriced.message
    assert "incomplete" in checked({"measure": "cs01"})["limits"]["flags"].item()


@pytest.mark.parametrize(
    ("limit", "inputs", "words"),
    [
        ({"measure": "cs01", "entity": "Acne"}, {}, "the inputs have this entity"),
        ({"measure": "cs01", "entity": "Acme", "book": "Mian"}, {}, "the book is held"),
        ({"measure": "stress_loss", "scenario": "Wilder"}, {}, "has this scenario"),
        ({"measure": "cs01"}, {"fx": []}, "Give it a `currency`"),
    ],
)
def test_a_limit_that_matches_nothing_is_never_passed_in_silence(limit, inputs, words):
    found = checked(limit, **inputs)
    assert found["limits"].empty
    assert words in found["notices"][0].message


def test_var_is_limited_by_entity_and_as_a_share_of_net_assets():
    settings = settings_of(
        var={"methods": ["historical"]}, limits=[{"entity": "*", "share": 0.002, "net_assets": 5e6}]
    )
    tables = run(QUOTES, settings, positions=BOOK["positions"][:3])
    rows = by_name(limit_use(tables["var"], settings))["limits"]
    assert rows["utilisation"].tolist() == pytest.approx(
        [figure(tables, n)["var"] / 1e4 for n in ("Acme", "Borealis")]
    )
    assert set(rows["net_assets"]) == {5e6}


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ({}, "either"),
        ({"share": 0.2}, "either"),
        ({"amount": 1, "share": 0.2, "net_assets": 5}, "either"),
        ({"amount": 1, "entity": "A", "sector": "B"}, "at most one"),
        ({"amount": 1, "rating": "Baa"}, "not on the scale"),
        ({"amount": 1, "scenario": "x"}, "stress_loss"),
        ({"amount": 1, "measure": "cs01", "horizon": "1D"}, "has no"),
        ({"amount": 1, "entity": "A", "book": "B"}, "leave out `book`"),
    ],
)
def test_limits_that_make_no_sense_are_refused(limit, words):
    with pytest.raises(ValidationError, match=words):
        settings_of(limits=[limit])


def test_issuer_risk_nets_each_entity_and_states_what_it_leaves_out():
    basket = {"basket_id": "K", "entity": ["Acme", "Unheld"], "side": "sell", "notional": [3e6, None]}
    rows = by_name(issuer_risk(stakes_of(baskets=basket)[0]))["issuer_risk"].set_index(["name", "entity"])
    figures = ["net_notional", "cs01", "jump_to_default", "excluded_notional"]
    assert rows.loc[("total", "Acme"), figures].tolist() == pytest.approx(
        [-6e6, CS01["a1"] + CS01["a2"], JUMP["a1"] + JUMP["a2"], 3e6]
    )
    assert rows.loc[("Main", "Cobalt"), figures].tolist() == pytest.approx([-2.5e6, CS01["c"], JUMP["c"], 0])
    assert rows.loc[("Hedges", "Dark"), figures].tolist() == pytest.approx(
        [-7e6, np.nan, np.nan, 7e6], nan_ok=True
    )
    assert rows.loc["total", "status"].tolist() == ["ok", "ok", "ok", "no_quotes", "basket_only"]
    assert rows.loc[("total", "Acme"), ["sector", "rating", "flags"]].tolist() == [
        "Energy",
        "BBB+",
        "extrapolated,incomplete",
    ]


def test_the_settings_in_the_guide_load():
    page = (ROOT / "docs/guides/limits.md").read_text("utf-8")
    blocks = re.findall(r"```toml\n(.*?)```", page, re.S)
    assert all(settings_of(**tomllib.loads(block)).limits for block in blocks)
    assert blocks


def test_an_index_counts_as_its_members_or_as_a_pool_of_unknown_ones():
    terms = {"maturity": "2029-06-20", "notional": 1e8}
    indices = pd.DataFrame(
        {
            "date": QUOTES["date"].max(),
            "entity": ["CDX IG 42", "iTraxx Main 41"],
            "tenor": "5Y",
            "spread_bp": 100.0,
        }
    )
    limits = [
        {"measure": m, "entity": e, "amount": 1} for m, e in [("net_notional", "*"), ("cs01", "CDX IG 42")]
    ]
    settings = settings_of(limits=[*limits, {"measure": "jump_to_default", "book": "Pool", "amount": 1}])
    history = history_of(
        pd.concat([QUOTES, indices]),
        settings,
        positions=[
            position("known", "CDX IG 42", **terms),
            position("hedge", "Acme", "buy", **terms | {"notional": 2e7}),
            position("unknown", "iTraxx Main 41", book="Pool", **terms),
        ],
        indices={"index": "CDX IG 42", "entity": ["Acme", "Borealis"], "weight": [0.25, 0.75]},
    )
    stakes = find_stakes(history, build_book(history, history.dates[-1], settings), settings)
    rows = by_name(issuer_risk(stakes))["issuer_risk"].query("scope == 'total'").set_index("entity")
    assert rows["net_notional"].to_dict() == {"Acme": -5e6, "Borealis": -7.5e7, "iTraxx Main 41": -1e8}
    assert rows.loc["iTraxx Main 41", "jump_to_default"] == pytest.approx(-0.6 * 1e8 / 125)
    found = by_name(limit_use(VAR.empty(), settings, stakes))
    assert found["limits"]["used"].tolist() == pytest.approx([5e6, 7.5e7, 1e8 / 125, 0.6 * 1e8])
    assert "an index counts as its members" in found["notices"][1].message
