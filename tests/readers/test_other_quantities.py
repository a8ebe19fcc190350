# ruff: noqa: E501  (sample files stay as they are written)
"""Columns and rows that stand among the wanted ones but hold something else."""

import pytest

from cdsrisk.errors import InputError
from tests.readers.files import lines, told

BOTH = ["2024-03-14 ACME 5Y 101.5", "2024-03-14 BOLT 5Y 55"]


@pytest.mark.parametrize(
    "heading",
    [
        *("VIX", "S&P 500", "Oil price", "Gold", "USDBRL", "EUR/USD", "Libor 3M", "GDP growth", "Exchange rate"),
        *("EURO STOXX 50", "Banks Index", "Cogs 10Y Bond", "US10Y", "hy_oas", "Avg", "ACME_equity", "Price_ACME"),
        *("ACME DF", "BOLT_ret", "ln_BOLT", "d_ACME", "ACME_MA20", "ACME lag1", "StockReturn"),
    ],
)  # fmt: skip
def test_a_market_variable_among_names_is_left_out_with_a_warning(read, heading):
    reading = read(f"Date,ACME,{heading},BOLT\n2024-03-14,101.5,14.5,55", tenor="5Y")
    assert lines(reading.rows) == BOTH
    assert any(heading in n.message and n.severity == "warning" for n in reading.notices)


def test_companies_with_such_words_in_their_names_stay(read):
    names = [
        "Equity Residential",
        "Gold Fields",
        "Marathon Oil",
        "S&P Global",
        "T Rowe Price",
        "D",
        "MA",
        "Delta Air",
    ]
    reading = read(f"Date,{','.join(names)},Cogs 10Y\n2024-03-14{',50' * 9}", tenor="5Y")
    assert sorted(reading.rows["entity"]) == sorted([*names, "Cogs"])


def test_a_hint_or_the_word_cds_keeps_a_column(read):
    assert lines(read("Date,GOLD CDS,ACME CDS\n2024-03-14,70,50", tenor="5Y").rows, "entity") == [
        "ACME",
        "GOLD",
    ]
    hinted = read("Date,GOLD,ACME\n2024-03-14,70,50", tenor="5Y", columns={"GOLD": "GOLD"})
    assert lines(hinted.rows, "entity") == ["ACME", "GOLD"]
    assert lines(read("Date,Risk Index\n2024-03-14,101.5", entity="ACME", tenor="5Y").rows) == BOTH[:1]
    tickers = read("Date,XA1 Index,XB2 Index,VIX Index\n2024-03-14,70,50,14", tenor="5Y")
    assert lines(tickers.rows, "entity") == ["XA1 Index", "XB2 Index"]


def test_a_dummy_is_no_name(read):
    reading = read("Date,ACME,crisis\n2024-03-14,101.5,0\n2024-03-15,102,1", tenor="5Y")
    assert set(reading.rows["entity"]) == {"ACME"}


def test_figures_derived_from_one_series_are_no_names(read):
    text = "date,cds,log_cds,d_cds,cds_lag1,CDS_MA20,Model CDS\n2024-03-14,101.5,4.6,0.5,101,99,80"
    assert lines(read(text, entity="ACME", tenor="5Y").rows) == BOTH[:1]


@pytest.mark.parametrize(
    "text",
    [
        "Date,Name,Tenor,Spread,CDS\n2024-03-14,ACME,5Y,250,101.5\n2024-03-14,BOLT,5Y,130,55",
        "date,name,tenor,cds_spread_bps,cds_5y_spread_bps\n2024-03-14,ACME,5Y,101.5,9\n2024-03-14,BOLT,5Y,55,9",
        "Date,Issuer,Curve,Tenor,Value\n2024-03-14,ACME,CDS,5Y,101.5\n2024-03-14,ACME,Bond,5Y,130\n2024-03-14,BOLT,CDS,5Y,55",
        "date,name,term,onrun,compositespread\n2024-03-14,ACME,5Y,Y,0.01015\n2024-03-14,ACME,5Y,N,0.009\n2024-03-14,BOLT,5Y,Y,0.0055",
    ],
)
def test_a_long_table_gives_each_point_once(read, text):
    assert lines(read(text).rows) == BOTH


def test_an_index_or_a_clause_is_a_cds_without_saying_so(read):
    text = "Date,ACME CDS 5Y,iTraxx Main 5Y,BOLT 5Y SNRFOR XR14,ITRX XOVER CDSI GEN 5Y Corp,CDX HY 5Y,Cogs 5Y\n2024-03-14,60,55,70,300,106,4"
    assert lines(read(text).rows, "entity") == ["ACME", "BOLT", "CDX HY", "iTraxx Crossover", "iTraxx Main"]


def test_a_lone_heading_taken_as_a_name_is_a_warning(read):
    assert "'Foo' was taken as the entity" in told(read("Date,Foo\n2024-03-14,101.5", tenor="5Y"))
    with pytest.raises(InputError, match='"who" = "entity"'):
        read("who,desk,date,tenor_1y_bp,tenor_5y_bp\nACME,x,2024-03-14,20,50\nBOLT,x,2024-03-14,30,60")


@pytest.mark.parametrize(
    "text",
    [
        """
        obligor_name,rating,rating_action_date,rating_type
        ACME,BB,2024-03-14,International Long Term Rating
        ACME,B,2024-03-14,Short Term Issuer Default Rating
        ACME,A,2024-03-14,Country Ceiling
        ACME,AA,2024-03-14,National Long Term Rating
        """,
        """
        company_id,ratingdate,ratingtypecode,ratingsymbol,entname
        1,2024-03-14,FCLONG,BB,ACME
        1,2024-03-14,STDLONG,BBB,ACME
        1,2024-03-14,FCSHORT,B,ACME
        """,
        """
        Company Name,Date,Rating Type,Curr Rtg,Last Rtg
        ACME,03/14/2024,LT Local Issuer Credit,BB *-,BBB-
        ACME,03/14/2024,ST Local Issuer Credit,B,A-3
        """,
        """
        Long term Rating,,,,Short term Rating,
        Foreign currency,,Local currency,,Foreign currency,
        Date,Rating(Outlook),Date,Rating,Date,Rating
        2024-03-14,BB (Stable),2024-03-14,BBB,2024-03-14,B
        """,
        "Issuer,Date,Fitch LT IDR,Fitch ST IDR\nACME,2024-03-14,BB,B",
    ],
)
def test_only_the_long_term_rating_is_read(read, text):
    reading = read(text, "ratings", entity="ACME")
    assert lines(reading.rows, "date entity rating") == ["2024-03-14 ACME BB"]
    assert reading.rejected.empty


def test_bonds_and_swaps_in_one_file_are_told_apart(read):
    text = """
        ID,Product Type,Issuer,Side,Notional,Coupon,Maturity,Price
        1,CDS,ACME,Buy,1000000,1%,2029-06-20,0
        2,Bond,BOLT,Buy,1000000,4.5%,2029-06-20,98
    """
    positions = read(text, "positions")
    assert lines(positions.rows, "entity") == ["ACME"]
    assert "'Product Type' is 'Bond'" in told(positions)
    assert lines(read(text, "bonds", date="2024-03-14").rows, "entity") == ["BOLT"]
    assert len(read(text, "positions", columns={"Product Type": "ignore"}).rows) == 2
