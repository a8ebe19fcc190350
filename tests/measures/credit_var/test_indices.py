import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from cdsrisk.measures.credit_var import credit_var, creditmetrics_var
from tests.cases import FOLDER
from tests.credit_risk.exact import given_factor
from tests.markets import random_quotes
from tests.measures.credit_var.books import RATINGS, one, one_day, position, rated, rows, run

INDEX, YEAR = "CDX IG 42", {"horizons": ["1Y"]}


def members_of(weights, index=INDEX):
    return [{"index": index, "entity": entity, "weight": weight} for entity, weight in weights.items()]


@pytest.mark.parametrize("revaluation", ["auto", "hazards"])
def test_an_index_has_the_credit_var_of_its_members_and_none_when_hedged_with_them(revaluation):
    quotes, ratings, positions = (
        pd.read_csv(FOLDER / "one-day/inputs" / name)
        for name in ("quotes/q.csv", "ratings/r.csv", "positions/p.csv")
    )
    inputs = {
        "ratings": ratings,
        "positions": positions[positions["book"].str.match("Index|Members")].drop(columns="seniority"),
        "indices": members_of({f"Member {n:02}": 1 / 25 for n in range(25)}, "CDX Made-up IG S1"),
    }
    figures = run(
        credit_var, quotes, inputs, credit=YEAR | {"scenarios": 50_000, "revaluation": revaluation}
    )["credit_var"]
    var = rows(figures, method="copula").groupby("name")["var"].agg(list)
    if revaluation == "hazards":
        assert var["Members sold"] == pytest.approx([4.35e6, 8.02e6], rel=0.03)
    assert var["Index sold"] == pytest.approx(var["Members sold"], rel=1e-3)
    assert var["Members hedged"] == pytest.approx([0, 0], abs=5e3)


@settings(max_examples=5)
@given(st.lists(st.tuples(st.floats(1, 5), st.floats(0.1, 0.6), st.floats(40, 600)), min_size=3, max_size=3))
def test_unequal_weights_and_recoveries_leave_a_hedged_index_no_default_risk(members):
    sizes, recoveries, spreads = np.array(members).T
    weights = dict(zip(RATINGS, sizes / sizes.sum(), strict=True))
    inputs = {
        "indices": members_of(weights),
        "entities": {"entity": list(RATINGS), "recovery": recoveries},
        "positions": [
            position("index", INDEX),
            *(position(n, n, "buy", 1e7 * w) for n, w in weights.items()),
        ],
    }
    quotes = one_day(dict(zip(RATINGS, spreads, strict=True)) | {INDEX: 150})
    tables = run(credit_var, quotes, inputs, credit=YEAR, indices={"skew_adjustment": False})
    assert tables["credit_var"]["es"].to_numpy() == pytest.approx(0, abs=1e-3)
    assert set(tables["credit_contributions"]["entity"]) == set(RATINGS)


def test_an_index_without_members_is_a_pool_of_its_familys_size():
    inputs = {"positions": [position("index", INDEX, notional=125e6)], "ratings": []}
    tables = run(credit_var, one_day({INDEX: 100}), inputs, credit=YEAR | {"mode": "default"})
    weights, conditional = given_factor([1 - 0.0024, 0.0024], 0.2)
    cumulative = weights @ stats.binom.cdf(np.arange(126), 125, conditional[:, 1:])
    figure = one(tables["credit_var"], method="copula", confidence=0.99)
    assert figure.var == pytest.approx(6e5 * np.searchsorted(cumulative, 0.99), rel=2e-3)
    assert (figure.entities, "uniform_pool" in figure.material_flags) == (125, True)
    share = one(tables["credit_contributions"], method="copula", confidence=0.99)
    assert (share.entity, share.es_contribution) == (INDEX, pytest.approx(figure.es))
    assert "No rating is known" not in tables["notices"]


def test_in_a_week_an_index_moves_with_its_own_quotes_and_defaults_by_its_members():
    quotes, grades = random_quotes((*RATINGS, INDEX), ("5Y",), days=200), dict.fromkeys(RATINGS, "CCC")
    hedges = [position(name, name, "buy", 1e7, book="Hedged") for name in RATINGS]
    inputs = {
        "indices": members_of(dict.fromkeys(RATINGS, 1 / 3)),
        "ratings": rated(grades),
        "positions": [position("index", INDEX, notional=3e7, book="Hedged"), *hedges],
    }
    sections = {"var": {"confidence": [0.99]}, "indices": {"skew_adjustment": False}}
    parts = run(creditmetrics_var, quotes, inputs, **sections)["creditmetrics_parts"]
    index, hedged = (rows(parts, name=name).set_index("part") for name in ("index", "Hedged"))
    # One of three CCC names defaults in 2% of weeks, so VaR is about one member's jump to default.
    assert 5e6 < index["var"].sum() < 7e6
    assert hedged.loc["spread", "var"] > 1e5
    assert hedged.loc[["migration", "default"], "es"].to_numpy() == pytest.approx(0, abs=1)
