import numpy as np
import pandas as pd
import pytest

from cdsrisk.measures.credit_var import credit_var
from cdsrisk.measures.credit_var.obligors import find_obligors
from cdsrisk.ratings import GRADES
from tests.measures.credit_var.books import market, one, one_day, rated, rows, run

YEAR = {"horizons": ["1Y"]}
PEERS = {
    f"{grade}{n}": level + n for grade, level in {"A": 50, "BBB": 80, "BB": 200}.items() for n in range(3)
}
PEER_RATINGS = {name: name[:-1] for name in PEERS}


def starts(quotes, ratings, inputs=None, as_paper=False, **sections):
    given = {"ratings": rated(ratings), **(inputs or {})}
    obligors = find_obligors(*market(quotes, given, **sections), as_paper=as_paper)
    return {
        name: obligors.matrix.states[s] for name, s in zip(obligors.copula.names, obligors.state, strict=True)
    }


def test_an_unrated_name_takes_the_rating_of_the_nearest_median():
    quotes = one_day(PEERS | {"tight": 48, "wide": 180})
    tables = run(credit_var, quotes, {"ratings": rated(PEER_RATINGS)}, credit=YEAR)
    implied = rows(tables["rating_assignments"], basis="implied")
    assert dict(zip(implied["entity"], implied["rating"], strict=True)) == {"tight": "A", "wide": "BB"}
    assert tables["credit_var"]["flags"].str.contains("implied_rating").all()
    assert "median" in tables["notices"]


@pytest.mark.parametrize(("tenor", "rating"), [("1Y", "BBB"), ("5Y", "A"), ("10Y", "AA")])
def test_a_rating_is_implied_at_the_tenor_that_is_quoted(tenor, rating):
    curves = {"AA": (10, 30, 60), "A": (25, 60, 110), "BBB": (60, 120, 200)}
    table = [
        {"rating": grade, "tenor": term, "spread_bp": float(spread)}
        for grade, curve in curves.items()
        for term, spread in zip(("1Y", "5Y", "10Y"), curve, strict=True)
    ]
    assert starts(one_day({"Acme": 60}).assign(tenor=tenor), {}, {"rating_spreads": table}) == {
        "Acme": rating
    }


@pytest.mark.parametrize("level", [0.5, 1, 1.4])
def test_without_any_rating_the_middle_of_the_days_market_is_bbb(level):
    spreads = dict(zip(GRADES, level * np.array([25, 45, 65, 100, 220, 450, 1100]), strict=True))
    assert starts(one_day(spreads), {}) == {grade: grade for grade in GRADES}


@pytest.mark.parametrize(("ratings", "start"), [({}, "CCC"), (dict.fromkeys("abc", "BBB"), "B")])
def test_a_workspace_of_distressed_names_is_no_wide_market(ratings, start):
    assert set(starts(one_day(dict.fromkeys("abc", 3000)), ratings).values()) == {start}


@pytest.mark.parametrize(
    ("agency", "spread", "start"),
    [("BBB", 10, "BBB"), ("BBB", 210, "BBB"), ("BBB", 400, "BB"), ("A", 200, "BBB"), ("AA", 3000, "B")],
)
def test_a_spread_two_grades_below_the_agencys_rating_lowers_it(agency, spread, start):
    case = one_day(PEERS | {"Acme": spread}), PEER_RATINGS | {"Acme": agency}
    assert starts(*case) == PEER_RATINGS | {"Acme": start}
    assert starts(*case, as_paper=True)["Acme"] == agency
    assert starts(*case, credit={"disputed": "agency"})["Acme"] == agency


def test_a_disputed_rating_is_flagged_and_shown_beside_the_agencys():
    inputs = {"ratings": rated(PEER_RATINGS | {"Acme": "A-"})}
    tables = run(credit_var, one_day(PEERS | {"Acme": 3000}), inputs, credit=YEAR)
    row = one(tables["rating_assignments"], entity="Acme")
    assert (row.agency_rating, row.implied_rating, row.rating, row.basis) == ("A-", "CCC", "B", "disputed")
    assert tables["credit_var"]["flags"].str.contains("disputed_rating").all()
    assert "spreads of Acme imply" in tables["notices"]


def test_grades_that_trade_alike_are_not_in_dispute():
    ratings = {f"{grade}{n}": grade for grade in ("AA", "A", "BBB") for n in range(3)}
    assert starts(one_day(dict.fromkeys(ratings, 100)), ratings) == ratings


def test_spreads_alone_come_near_markits_agency_ratings(real_data):
    day = pd.read_csv(real_data / "quotes/markit-2018-04-20.csv").rename(columns=str.strip)
    day = day.dropna(subset="Spread5y").drop_duplicates("Ticker").set_index("Ticker")
    rank = {grade: number for number, grade in enumerate(GRADES)}
    implied = pd.Series(starts(one_day((1e4 * day["Spread5y"]).to_dict()), {})).map(rank)
    error = (implied - day["AvRating"].map(rank)).dropna()
    assert (error.abs() <= 1).mean() > 0.85
    assert error.median() == 0
