import pytest

from cdsrisk.errors import InputError
from tests.ingest.rows import HEADER, LENIENT, fates, lines, messages, quotes_file

POSITIONS = "position_id,entity,side,notional,coupon_bp,maturity,trade_date,book,currency"
MATRIX = ["from,A,BBB,D", "A,0.9,0.09,0.01", "BBB,0.1,0.85,0.05"]


def position(name, notional=5_000_000, maturity="2029-06-20", book="Main", currency=""):
    return f"{name},Acme,sell,{notional},100,{maturity},2024-01-02,{book},{currency}"


def book(*more):
    return {**quotes_file(), "positions/a.csv": [POSITIONS, *(position(f"P{n}") for n in range(50)), *more]}


@pytest.mark.parametrize(
    "faulty",
    [
        position("X", notional=0),
        position("X", maturity="2023-06-20"),
        position("X", maturity="soon"),
        position("P1", 1),
    ],
)
def test_one_faulty_position_marks_the_book_or_by_setting_stops_the_run(run, faulty):
    assert run(book(faulty)).inputs.lacks_positions
    with pytest.raises(InputError, match=r"(?s)positions/a\.csv.*row 52.*max_bad_share"):
        run(book(faulty), quality={"max_bad_share": 0})


def test_a_position_that_is_left_out_is_announced_with_its_notional(run):
    ingested = run(book(position("X", maturity="2023-06-20"), position("P1")))
    assert len(ingested.inputs.positions) == 50
    assert "maturity is before trade_date: X Acme (notional 5,000,000)" in messages(ingested, "warning")
    assert "duplicate of one that is kept: P1 Acme" in messages(ingested, "warning")


def test_a_later_file_may_amend_a_position_but_not_reuse_its_id(run):
    ingested = run({**book(), "positions/b.csv": [POSITIONS, position("P1", 7_000_000)]})
    assert ingested.inputs.positions.set_index("position_id").loc["P1", "notional"] == 7_000_000
    assert "P1 Acme (notional 5,000,000) in positions/a.csv" in messages(ingested, "warning")
    with pytest.raises(InputError, match="another entity or book"):
        run({"positions/b.csv": [POSITIONS, position("P1", book="Other desk")]})


def test_an_empty_book_is_not_replaced_by_reference_contracts(run):
    with pytest.raises(InputError, match=r"positions/a\.csv"):
        run({**quotes_file(), "positions/a.csv": [POSITIONS]})


@pytest.mark.parametrize("row", ["BBB,-0.1,1.05,0.05", "BBB,0.3,0.85,0.05", "BBB,0.1,0.8x,0.05"])
def test_a_bad_matrix_stops_the_run_whatever_the_limit(run, row):
    with pytest.raises(InputError, match=r"matrices/a\.csv"):
        run({**quotes_file(), "matrices/a.csv": [*MATRIX[:2], row]}, quality=LENIENT)


def test_a_later_matrix_or_basket_replaces_the_whole_of_an_earlier_one(run):
    ingested = run(
        {
            **quotes_file(),
            "matrices/2023.csv": MATRIX,
            "matrices/2024.csv": ["from,A,BB,D", "A,0.8,0.19,0.01", "BB,0.1,0.8,0.1"],
            "baskets/1.csv": ["basket_id,entity", "B1,Acme", "B1,Borealis", "B2,Acme"],
            "baskets/2.csv": ["basket_id,entity", "B1,Cobalt"],
        }
    )
    assert set(ingested.inputs.matrices["source_file"]) == {"matrices/2024.csv"}
    assert len(ingested.inputs.matrices) == 6, "a cell that both files give alike is kept"
    assert ingested.inputs.baskets[["basket_id", "entity"]].to_numpy().tolist() == [
        ["B2", "Acme"],
        ["B1", "Cobalt"],
    ]
    assert "matrices/2023.csv" in messages(ingested, "warning")


def test_a_basket_with_a_faulty_row_is_set_aside_whole_and_the_run_goes_on(run):
    header = "basket_id,entity,notional"
    files = {
        "baskets/1.csv": [header, "B1,Acme,5", "B1,Borealis,5", "B2,Acme,5", "B2,Borealis,5"],
        "baskets/2.csv": [header, "B2,Acme,5", "B2,Cobalt,-5", "B3,Acme,5", "B3,Acme,6", "B3,Cobalt,5"],
        "baskets/3.csv": [header, "B4,Acme,5", "B4,Borealis,5", ",Cobalt,5"],
    }
    ingested = run({**quotes_file(), **files})
    assert ingested.inputs.baskets["basket_id"].tolist() == ["B1", "B1"]
    assert "a row of its basket is faulty" in messages(ingested, "warning")


def test_conflicting_ratings_are_quarantined_but_a_default_never_is(run):
    rows = [
        "2024-01-02,Acme,A",
        "2024-02-01,Acme,BB",
        "2024-02-01,Acme,B",
        "2024-03-01,Acme,CCC",
        "2024-03-01,Acme,SD",
    ]
    ingested = run({**quotes_file(), "ratings/a.csv": ["date,entity,rating", *rows]}, quality=LENIENT)
    assert ingested.inputs.ratings[["agency", "notch"]].to_numpy().tolist() == [
        ["unspecified", "A"],
        ["unspecified", "D"],
    ]
    assert fates(ingested) == sorted((row, "conflict") for row in rows[1:4])


def test_a_bad_rate_is_quarantined_and_announced(run):
    rates = ["date,tenor,zero_rate", "2024-06-28,1Y,4%", "2024-06-28,5Y,400%"]
    ingested = run({**quotes_file(), "rates/a.csv": rates}, quality=LENIENT)
    assert ingested.inputs.rates[["currency", "zero_rate"]].to_numpy().tolist() == [["USD", 0.04]]
    assert "5Y 2024-06-28 in rates/a.csv" in messages(ingested, "warning")


def test_the_reporting_currency_is_the_setting_else_the_books_commonest(run):
    trades = [position(f"P{n}", currency=currency) for n, currency in enumerate(["EUR", "USD", "EUR"])]
    ingested = run({**quotes_file(), "positions/a.csv": [POSITIONS, *trades]})
    assert {ingested.inputs.currency, *ingested.inputs.quotes["currency"]} == {"EUR"}
    assert "market.currency" in messages(ingested, "warning")
    assert run({}, market={"currency": "GBP"}).inputs.currency == "GBP"

    assert run({"fx/a.csv": ["date,currency,rate", "2024-06-28,EUR,1.07"]}).inputs.currency == "USD"
    with pytest.raises(InputError, match=r"fx/a\.csv, row 2.*must be 1"):
        run({}, market={"currency": "EUR"})


def test_names_that_are_quoted_later_do_not_change_the_reporting_currency(run):
    later = [line for entity in ("Borealis", "Cobalt") for line in lines(entity, days=30, more=",USD")]
    assert run({"quotes/a.csv": [f"{HEADER},currency", *lines(more=",EUR"), *later]}).inputs.currency == "EUR"


def test_currency_pairs_are_read_against_the_reporting_currency(run):
    pairs = {**quotes_file(), "fx/a.csv": ["date,EURUSD", "2024-06-27,1.25", "2024-06-28,1.25"]}
    fx = run(pairs, market={"currency": "EUR"}).inputs.fx
    assert fx[["currency", "rate"]].to_numpy().tolist() == [["USD", 0.8]] * 2


def test_credit_events_join_by_alias_and_one_that_is_faulty_stops_the_run(run):
    header = "entity,event_date,auction_date,final_price"
    assert run({**quotes_file("Acme", "Borealis"), "credit_events/a.csv": [header]}).others.has_credit_events
    events = [header, "ACM,2024-05-22,2024-06-24,26.375", "Borealus,2024-06-03,,"]
    ingested = run({"credit_events/a.csv": events, "entities/a.csv": ["entity,aliases", "Acme,ACM"]})
    assert ingested.others.credit_events["entity"].tolist() == ["Acme", "Borealus"]
    assert "Borealus (is it Borealis?)" in messages(ingested, "warning")
    with pytest.raises(InputError, match=r"(?s)auction_date is before event_date.*would hide its loss"):
        run({"credit_events/b.csv": [header, "Acme,2024-06-22,2024-05-24,26"]}, quality=LENIENT)


def test_an_index_is_one_thing_whose_members_join_and_whose_series_stay_apart(run):
    held = ["P1,CDX.NA.IG.43,buy,1000000,100,2029-12-20", "P2,Ours 2,buy,1000000,500,2028-06-20"]
    ingested = run(
        {
            **quotes_file("Acme", "Borealis", "CDX IG", "CDX IG 42", "Ours 1"),
            "indices/1.csv": ["index,entity", "CDX IG S43,ACME", "Ours 2,Acme", "Ours 2,Cobalt"],
            "indices/2.csv": [
                "index,entity,coupon_bp,maturity",
                "Ours 2,Borealis,500,2028-06-20",
                "Ours 2,Acme,,",
            ],
            "positions/a.csv": ["position_id,entity,side,notional,coupon_bp,maturity", *held],
        }
    )
    members = ingested.others.indices.groupby("index")["entity"].agg(set).to_dict()
    assert members == {"CDX IG 43": {"Acme"}, "Ours 2": {"Acme", "Borealis"}}
    terms = ingested.others.positions[["entity", "coupon_bp"]].to_numpy().tolist()
    assert terms == [["CDX IG 43", 100], ["Ours 2", 500]]
    assert "without quotes" not in messages(ingested)


def test_half_an_option_or_a_tranche_never_passes_for_the_index(run):
    header = (
        "position_id,entity,side,notional,coupon_bp,maturity,option_type,strike,expiry,attachment,detachment"
    )
    terms = ["payer,60,2024-09-18,,", ",,,0.03,0.07", "payer,,2024-09-18,,", ",,,,0.07", ",,,0.07,0.03"]
    rows = [f"P{n},CDX IG 42,buy,1000000,100,2029-06-20,{each}" for n, each in enumerate(terms)]
    ingested = run({**quotes_file(), "positions/a.csv": [header, *rows]}, quality=LENIENT)
    assert ingested.others.positions["position_id"].tolist() == ["P0", "P1"]
    assert len(ingested.quarantine) == 3
