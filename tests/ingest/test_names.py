import numpy as np
import pytest

from cdsrisk.errors import InputError
from cdsrisk.ingest.suggestions import near_matches
from cdsrisk.market.rating_history import rating_history
from cdsrisk.schemas.notice import one_for_each_cause, status_notices
from tests.ingest.rows import HEADER, LAST_DAY, fates, lines, messages, quotes_file

POSITIONS = "position_id,entity,side,notional,coupon_bp,maturity,counterparty"
MARKIT = "Date,Ticker,ShortName,Tier,Ccy,DocClause,Spread5y,Sector,Region,AvRating"


def markit(*rows):
    return [
        MARKIT,
        *(
            f"{date},{ticker},{name},SNRFOR,USD,XR14,0.0123,Energy,Europe,{rating}"
            for date, ticker, name, rating in rows
        ),
    ]


def test_aliases_join_every_kind_of_input(run):
    ingested = run(
        {
            "quotes/a.csv": [HEADER, *lines("ACM", end="2024-05-31"), *lines("Bor")],
            "quotes/b.csv": [HEADER, *lines("acme  corp", days=21)],
            "entities/a.csv": [
                "entity,aliases,sector",
                "Acme,ACM,Energy",
                "Acme,Acme Corp,",
                "Borealis,Bor,",
            ],
            "ratings/a.csv": ["date,entity,rating", "2024-01-02,Acme Corp,A"],
            "positions/a.csv": [POSITIONS, "P1,ACM,buy,1000000,100,2029-06-20,Bor"],
            "baskets/a.csv": ["basket_id,entity,counterparty", "B1,ACM,Bor"],
            "bonds/a.csv": ["date,entity,maturity,coupon,price", "2024-06-28,ACM,2030-01-15,5%,99"],
        }
    )
    inputs = ingested.inputs
    assert inputs.quotes["entity"].value_counts().to_dict() == {"Acme": 60, "Borealis": 40}
    assert list(ingested.quarantine["check"]) == ["repeat"]
    for frame in (inputs.ratings, inputs.positions, inputs.baskets, inputs.bonds):
        assert frame["entity"].tolist() == ["Acme"]
    assert [*inputs.positions["counterparty"], *inputs.baskets["counterparty"]] == ["Borealis"] * 2
    assert inputs.entities.iloc[0][["entity", "aliases", "sector"]].tolist() == [
        "Acme",
        "ACM|Acme Corp",
        "Energy",
    ]


def test_letter_case_is_no_other_name_and_the_first_quoted_spelling_stays(run):
    quotes = [HEADER, *lines("Italy", end="2024-06-21"), *lines("ITALY", days=5)]
    ingested = run({"quotes/a.csv": quotes, "ratings/a.csv": ["date,entity,rating", "2020-01-02,italy,BBB"]})
    assert {*ingested.inputs.quotes["entity"], *ingested.inputs.ratings["entity"]} == {"Italy"}
    assert "italy is Italy; ITALY is Italy" in messages(ingested)


def test_a_near_match_is_suggested_and_not_joined(run):
    ingested = run(
        {
            **quotes_file("Gallowen Steel", "Corvane Air"),
            "ratings/a.csv": ["date,entity,rating", "2024-01-02,Gallowen Steel Corp.,A", "2024-01-02,Zed,B"],
            "positions/a.csv": [
                POSITIONS,
                "P1,Corvain Air,buy,1000000,100,2029-06-20,",
                "P2,Other,buy,1000000,100,2029-06-20,",
            ],
        }
    )
    assert ingested.inputs.positions["entity"].tolist() == ["Corvain Air", "Other"]
    assert "Gallowen Steel Corp." in set(ingested.inputs.ratings["entity"])
    warnings = messages(ingested, "warning")
    assert "Corvain Air (is it Corvane Air?)" in warnings
    assert "Gallowen Steel Corp. (is it Gallowen Steel?)" in warnings
    assert "Held, without quotes: Other." in warnings
    assert "Rated, without quotes: Zed." in messages(ingested, "info")


def test_what_counts_as_near():
    quoted = ["Wal-Mart Stores", "Société Générale", "Rep Austria", "Fund 1", "General Mills", "Acme"]
    names = [
        "Walmart Stores Inc",
        "Societe Generale SA",
        "austria",
        "Fund 2",
        "General Motors",
        "Acme Shipping",
        "株式",
    ]
    assert list(near_matches(names, quoted)) == [[quoted[0]], [quoted[1]], [quoted[2]], [], [], ["Acme"], []]


@pytest.mark.parametrize("second", ["Borealis,AC", "AC,"])
def test_an_alias_of_two_entities_stops_the_run(run, second):
    with pytest.raises(InputError, match=r"entities/a\.csv, row \d, column aliases: 'AC'"):
        run({**quotes_file(), "entities/a.csv": ["entity,aliases", "Acme,AC", second]})


def test_entity_fields_come_from_the_latest_file_that_gives_them(run):
    header = "entity,sector,recovery"
    files = {
        "entities/1.csv": [header, "Acme,Energy,0.3", "Borealis,Energy,0.2", "Borealis,Energy,0.25"],
        "entities/2.csv": [header, "Acme,,0.35"],
    }
    ingested = run({**quotes_file(), **files}, quality={"max_bad_share": 1})
    assert ingested.inputs.entities[["entity", "sector", "recovery"]].to_numpy().tolist() == [
        ["Acme", "Energy", 0.35]
    ]
    assert [check for _, check in fates(ingested)] == ["conflict"] * 2


def test_a_markit_file_gives_ratings_sectors_and_tickers(run):
    ingested = run(
        {
            "quotes/1.csv": markit(
                ("2024-06-26", "ACM", "Acme Corp", "A"), ("2024-06-26", "BOR", "Borealis", "B")
            ),
            "quotes/2.csv": markit(
                ("2024-06-27", "ACM", "Acme Corp", "A"), ("2024-06-28", "ACM", "Acme Corp", "BBB")
            ),
            "positions/a.csv": [POSITIONS, "P1,ACM,buy,1000000,100,2029-06-20,"],
            "entities/a.csv": ["entity,aliases,sector", "Our Borealis,BOR,Shipping"],
        }
    )
    inputs = ingested.inputs
    assert inputs.positions["entity"].tolist() == ["Acme Corp"]
    assert set(inputs.quotes["entity"]) == {"Acme Corp", "Our Borealis"}
    assert inputs.ratings["notch"].tolist() == ["A", "BBB", "B"]
    assert inputs.entities[["sector", "region"]].to_numpy().tolist() == [
        ["Energy", "Europe"],
        ["Shipping", "Europe"],
    ]
    assert ingested.quarantine.empty


def test_a_ratings_file_takes_over_from_its_first_date(run):
    days = [("2024-06-24", "BB"), ("2024-06-26", "BB"), ("2024-06-28", "CCC")]
    ingested = run(
        {
            "quotes/a.csv": markit(*((date, "ACM", "Acme", rating) for date, rating in days)),
            "ratings/a.csv": ["date,entity,rating,agency", "2024-06-26,Acme,AA,Fitch"],
        }
    )
    history = rating_history(ingested.inputs.ratings, "worst")
    assert [history.on(np.datetime64(date), ["Acme"])[0] for date, _ in days] == ["BB", "AA", "AA"]


def test_a_name_without_quotes_is_told_once_however_it_is_wanted(run):
    held = {"positions/a.csv": [POSITIONS, "P1,Zed,buy,1000000,100,2029-06-20,"]}
    ingested = run({**quotes_file(), **held, "ratings/a.csv": ["date,entity,rating", "2024-01-02,Zed,B"]})
    later = status_notices("valuations", "No value", ["P1"], ["no_quotes"], ["Zed"])
    told = one_for_each_cause([*ingested.notices(LAST_DAY), *later])
    assert [(notice.topic, notice.entities) for notice in told if notice.cause] == [("entities", {"Zed"})]
