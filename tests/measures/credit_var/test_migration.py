import pickle
import re

import numpy as np
import pandas as pd
import pytest

from cdsrisk.errors import InputError
from cdsrisk.measures.credit_var import migration_tables
from cdsrisk.parallel import Threads
from cdsrisk.schemas.grades import NOTCHES
from tests.markets import random_quotes
from tests.measures.credit_var.books import (
    QUOTES,
    RATINGS,
    assert_same,
    everything,
    one,
    position,
    rated,
    rows,
    run,
)
from tests.processes import ROOT


def cells(matrix):
    return [
        {"from_rating": start, "to_rating": end, "probability": probability}
        for start, row in matrix.items()
        for end, probability in row.items()
    ]


def wandering_ratings(entities=80, seed=0):
    """Yearly steps of a notch or two, ending in default below CCC."""
    rng, scale, actions = np.random.default_rng(seed), (*NOTCHES[:16], "CCC", "D"), []
    for entity in range(entities):
        path = (rng.integers(4, 16) + np.cumsum(rng.choice([-1, 0, 0, 0, 1, 2], 12))).clip(0, 17)
        for year, state in enumerate(path[: np.append(path, 17).tolist().index(17) + 1]):
            date = f"{2012 + year}-{rng.integers(1, 13):02}-15"
            actions.append({"date": date, "entity": f"issuer {entity}", "rating": scale[state]})
    return actions + rated(RATINGS)


def test_the_default_tables():
    tables = run(migration_tables)
    hazard = one(tables["rating_hazards"], rating="CCC")
    assert (hazard.hazard_rate, hazard.survival_probability) == pytest.approx((0.31224803, 0.7318))
    matrices = tables["transition_matrices"]
    sums = matrices.groupby(["horizon", "from_rating"])["probability"].sum()
    assert sums.to_numpy() == pytest.approx(np.ones(24))
    defaults = rows(matrices, from_rating="B", to_rating="D").set_index("horizon")["probability"]
    assert defaults.to_dict() == pytest.approx({"1D": 7.281e-4 / 5, "1W": 7.281e-4, "1Y": 0.0448}, rel=5e-3)
    assert tables["transition_estimates"].empty


def test_the_settings_choose_the_matrix():
    given = {"matrices": cells({"A": {"A": 0.8, "B": 0.1, "NR": 0.1, "D": 0}, "B": {"B": 0.9, "D": 0.1}})}
    own = run(migration_tables, inputs=given, matrix={"withdrawn": "diagonal", "adjustment": "weighted"})
    cell = one(own["transition_matrices"], horizon="1Y", from_rating="A", to_rating="A")
    assert (cell.probability, cell.source, cell.scaling) == (
        pytest.approx(0.9),
        "matrices/test.csv",
        "weighted",
    )
    later = run(migration_tables, inputs=given, matrix={"source": "sp_1981_2019"})
    assert one(later["rating_hazards"], rating="CCC").default_probability == 0.3203
    assert "inputs/matrices is not used" in later["notices"]


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ({"A": {"A": 1.0}}, "column `D`"),
        ({"A": {"A": 0.9, "B": 0.1, "D": 0}}, "column B but no such row"),
        ({"A": {"A": 0.3, "D": 0.1}}, "Row A adds up to 0.4"),
    ],
)
def test_an_unusable_matrix_names_its_file(matrix, message):
    with pytest.raises(InputError, match=f"matrices/test.csv: .*{message}"):
        run(migration_tables, inputs={"matrices": cells(matrix)})


def test_a_fallback_and_a_missing_rating_are_reported():
    swapping = cells({"A": {"A": 0.3, "BB": 0.6, "D": 0.1}, "BB": {"A": 0.6, "BB": 0.3, "D": 0.1}})
    migration, weekly, _ = everything(inputs={"matrices": swapping})
    assert "no real logarithm" in migration["notices"]
    assert "no B, so such entities migrate as BB" in weekly["notices"]


@pytest.mark.parametrize("estimator", ["cohort", "duration", "aalen_johansen"])
def test_a_notched_estimate_serves_every_measure(estimator):
    matrix = {"source": estimator, "scale": "notches", "minimum_entity_years": 20}
    migration, weekly, credit = everything(inputs={"ratings": wandering_ratings()}, matrix=matrix)
    used = rows(migration["transition_matrices"], horizon="1Y", from_rating="BBB-")
    estimated = rows(migration["transition_estimates"], estimator=estimator, from_rating="BBB-")
    assert used["probability"].to_numpy() == pytest.approx(estimated["probability"].to_numpy())
    assert len(used) == 18
    assert re.search(r"entity-years in AAA, AA\+.* come from S&P", migration["notices"])
    assert one(credit["rating_assignments"], entity="Borealis").rating == "BBB-"
    stored = rows(weekly["pnl_distributions"], name="Borealis 5Y")
    assert stored.groupby("to_rating")["probability"].sum().idxmax() == "BBB-"
    assert credit["credit_var"]["var"].notna().all()


def through_pickle(function, chunks):
    return Threads(3)(pickle.loads(pickle.dumps(function)), [pickle.loads(pickle.dumps(c)) for c in chunks])


@pytest.mark.parametrize(
    "sections",
    [
        {},
        {"credit": {"correlation": "estimated", "copula": "student_t", "recovery": "beta"}},
        {"credit": {"correlation": {}, "revaluation": "spreads"}, "matrix": {"source": "duration"}},
    ],
    ids=["default", "estimated", "factors"],
)
def test_later_rows_row_order_and_workers_change_nothing(sections):
    as_of, quotes = np.datetime64("2024-06-12"), QUOTES[QUOTES.index % 41 > 6]
    ratings = pd.DataFrame(wandering_ratings(30)).query("entity != 'Acme'")
    known = {"ratings": ratings, "entities": [{"entity": "Cobalt", "sector": "Mining"}]}
    expected = everything(quotes[quotes["date"] <= as_of], known, as_of, **sections)
    newcomers = random_quotes(("Aardvark", "Cobalt"), ("1Y", "4Y"), days=8)
    downgrades = pd.DataFrame(rated({"Acme": "CCC", "Aardvark": "A", "Cobalt": "D"}, "2024-06-13"))
    more = {
        "ratings": pd.concat([ratings, downgrades]).sample(frac=1, random_state=0),
        "entities": [{"entity": "Aardvark", "sector": "Banks"}, *known["entities"]],
    }
    shuffled = pd.concat([quotes, newcomers]).sample(frac=1, random_state=0)
    assert_same(expected, everything(shuffled, more, as_of, mapper=through_pickle, **sections))


@pytest.mark.parametrize("page", ["methods/ratings.md", "methods/credit-var.md"])
def test_the_manuals_examples_print_what_they_say(page, capsys):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^print\(.*# (.*)$", code, re.MULTILINE)


@pytest.mark.parametrize(
    "credit",
    [
        {"correlation": 0, "confidence": [0.5, 0.999999]},
        {"correlation": 0.999, "mode": "default", "recovery": "beta"},
        {"correlation": 0, "copula": "student_t", "degrees_of_freedom": 2},
    ],
    ids=["independent", "as one", "heavy tails"],
)
def test_awkward_books_give_valid_tables(credit):
    positions = [
        position("bought", "Acme", "buy", book="Only bought"),
        position("long", "Borealis", book="Flat"),
        position("short", "Borealis", "buy", book="Flat"),
        position("long too", "Cobalt", book="Flat"),
        position("short too", "Cobalt", "buy", book="Flat"),
        position("last day", "Cobalt", maturity="2024-06-28", book="Ending"),
        position("next day", "Acme", maturity="2024-06-29", book="Ending"),
        position("lost", "Nobody", book="Unquoted"),
    ]
    inputs = {"positions": positions, "ratings": rated({"Acme": "AAA", "Cobalt": "C"})}
    _, weekly, portfolio = everything(inputs=inputs, credit=credit | {"scenarios": 1001})
    for figures in (weekly["var"], portfolio["credit_var"]):
        assert (figures["var"].notna() == (figures["status"] == "ok")).all()
        assert not (figures["es"] < figures["var"]).any()
        assert rows(figures, name="Flat")["es"].to_numpy() == pytest.approx(0, abs=1e-6)
    assert rows(portfolio["credit_var"], name="Only bought", method="vasicek")["var"].eq(0).all()


def test_a_book_with_nothing_held_has_no_figures():
    _, weekly, portfolio = everything(
        inputs={"positions": [position("later", "Acme", trade_date="2025-01-02")]}
    )
    assert weekly["var"].empty
    assert portfolio["credit_var"].empty
    assert "no position is held" in portfolio["notices"]
