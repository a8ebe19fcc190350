# ruff: noqa: E501  (sample files stay as they are written)
import pytest

from cdsrisk.errors import InputError
from cdsrisk.readers.cells import symbols
from tests.readers.files import lines, told


@pytest.mark.parametrize(
    ("text", "symbol", "notch"),
    [
        ("BBB-", "BBB-", "BBB-"), ("bbb\u2212", "BBB-", "BBB-"), ("Baa3", "Baa3", "BBB-"), ("BAA1", "Baa1", "BBB+"),
        ("Aa2", "Aa2", "AA"), ("A1", "A1", "A+"), ("Caa", "Caa", "CCC"), ("Ca", "Ca", "CC"),
        ("BBB (low)", "BBB (low)", "BBB-"), ("AAH", "AA (high)", "AA+"), ("A *-", "A", "A"), ("A- /*+", "A-", "A-"),
        ("(P)Ba1", "Ba1", "BB+"), ("AA+u", "AA+", "AA+"), ("BBpi", "BB", "BB"), ("A-/Stable/A-2", "A-", "A-"),
        ("BB+ (Watch Neg)", "BB+", "BB+"), ("B/Negative/B", "B", "B"), ("BBB RWN", "BBB", "BBB"),
        ("A (high) Stable", "A (high)", "A+"), ("SD", "SD", "D"), ("RD", "RD", "D"), ("DDD", "DDD", "D"),
        ("WR", "WR", "NR"), ("nr", "NR", "NR"), ("Ca/LD", "LD", "D"),
    ],
)  # fmt: skip
def test_rating_symbols(text, symbol, notch):
    assert symbols.rating(text) == (symbol, notch)


@pytest.mark.parametrize(
    "text", ["A-1", "A-1+", "P-1", "F1", "AAAA", "AAA+", "Baa4", "20", "Stable", "BAD", "Ape"]
)
def test_what_is_no_long_term_rating(text):
    assert symbols.rating(text) is None


@pytest.mark.parametrize(
    "text",
    [
        "Issuer;Agency;Rating;Outlook;Date\nACME;Standard & Poor's;A- *-;Neg;Mar 14 2024\nACME;MOODYS;Baa1;;Mar 14 2024",
        "Date,Name,S&P Rating,S&P Outlook,Moody's,Fitch\n2024-03-14,ACME,A-,Stable,Baa1,#N/A N/A",
        "Date,Ticker,RTG_SP_LT_LC_ISSUER_CREDIT,RTG_MOODY_LONG_TERM\n2024-03-14,ACME,A-,Baa1",
        "Date,ACME S&P,ACME Moody's\n2024-03-14,A-,Baa1",
        "Entity,Agency,2024-03-14\nACME,S&P,A-\nACME,Moody's,Baa1",
        "date,entity,agency,previous rating,new rating\n2024-03-14,ACME,SP,A,A-\n2024-03-14,ACME,Moody,A3,Baa1",
        "2024-03-14,ACME,S&P,A-\n2024-03-14,ACME,Moody's,Baa1",
    ],
)
def test_rating_layouts(read, text):
    assert lines(read(text, "ratings").rows, "date entity agency rating notch grade") == [
        "2024-03-14 ACME Moody's Baa1 BBB+ BBB",
        "2024-03-14 ACME S&P A- A- A",
    ]


@pytest.mark.parametrize(
    "text",
    [
        "conml,gvkey,Rating,year,assets\nC,1045,BB,2022,1.5\nC,1045,D,2023,0.5",
        "Company,2022,2023\nC,BB,D",
        "Date,C,D\n2022-12-31,BB,\n2023-12-31,D,",
        "gvkey,datadate,splticrm,spsticrm,tic,conm\n1045,20221231,BB,B,X,C\n1045,20231231,D,D,X,C",
    ],
)
def test_annual_ratings_hold_from_the_end_of_the_year(read, text):
    assert lines(read(text, "ratings").rows, "date entity rating") == ["2022-12-31 C BB", "2023-12-31 C D"]


def test_a_row_that_is_no_rating_is_rejected(read):
    reading = read("date,entity,rating\n2024-03-14,A,good\n2024-03-14,B,20\n2024-03-14,C,BB", "ratings")
    assert reading.rejected["reason"].tolist() == ["unreadable rating: 'good'", "unreadable rating: '20'"]


POSITION = "position_id entity side notional coupon_bp maturity"
BOOK = ["007 ACME buy 10000000 100 2029-06-20", "008 BOLT sell 500000 500 2027-12-20"]


@pytest.mark.parametrize(
    "text",
    [
        f"{POSITION.replace(' ', ',')}\n007,ACME,buy,1e7,100,2029-06-20\n008,BOLT,sell,500000,500,2027-12-20",
        "Open trades\n\nTrade ID,Reference Entity,Buy/Sell,Notional,Fixed Rate,Maturity Date\n"
        '007,ACME,B,"$10,000,000.00",1%,20-Jun-29\n008,BOLT,S,"500,000",5%,20-Dec-27\nTotal,,,"10,500,000",,',
        "ID;Emittent;Richtung;Nominal;Kupon;Fälligkeit\n007;ACME;Kauf;10.000.000;0,01;20.06.2029\n"
        "008;BOLT;Verkauf;500.000;0,05;20.12.2027",
        "Ticket,Name,Protection,Notional (mm),Coupon,Expiry\n007,ACME,Long,10,1,6/20/29\n008,BOLT,Short,0.5,5,12/20/27",
        "id,ticker,side,size,coupon,maturity\n007,ACME,Bought,10MM,100,47289\n008,BOLT,Sold,500k,500,46741",
    ],
)
def test_position_layouts(read, text):
    reading = read(text, "positions")
    assert lines(reading.rows, POSITION) == BOOK
    assert reading.rejected.empty


def test_the_side_is_never_guessed(read):
    signed = (
        "id,entity,Notional,coupon_bp,maturity\n007,ACME,1e7,100,2029-06-20\n008,BOLT,(500000),500,2027-12-20"
    )
    with pytest.raises(InputError, match='"Notional" = "notional_bought"'):
        read(signed, "positions")
    assert lines(read(signed, "positions", columns={"Notional": "notional_bought"}).rows, POSITION) == BOOK
    with pytest.raises(InputError, match="protection or of credit risk"):
        read(f"{POSITION.replace(' ', ',')}\n1,ACME,long,1e7,100,2029-06-20", "positions")


def test_a_bad_position_is_rejected_and_an_empty_book_is_allowed(read):
    header = POSITION.replace(" ", ",") + ",close_date\n"
    rows = ["1,A,hold,1,100,2029-06-20,", "2,A,buy,,100,2029-06-20,", "3,A,buy,1,100,2029-06-20,x"]
    reading = read(header + "\n".join([*rows, "4,A,buy,1,100,2029-06-20,"]), "positions")
    assert reading.rows["position_id"].tolist() == ["4"]
    assert [reason.split(":")[0] for reason in reading.rejected["reason"]] == [
        "unreadable side",
        "unreadable notional",
        "unreadable close_date",
    ]
    assert read(header, "positions").rows.empty


def test_entities(read):
    text = 'Name,Ticker,Aliases,Industry,Recovery (%)\n"Acme, Inc.",ACM,Acme| ACME CORP,Energy,40\nTotal,,,,'
    assert lines(read(text, "entities").rows, "entity aliases sector recovery") == [
        "Acme, Inc. Acme|ACME CORP|ACM Energy 0.4",
        "Total - - -",
    ]
    assert lines(read("entity\nAcme Corp\nBolt", "entities").rows, "entity") == ["Acme Corp", "Bolt"]


def test_bonds_and_baskets(read):
    bonds = read(
        "Date,Issuer,ISIN,Maturity,Cpn,YTM,Freq\n2024-03-14,ACME,X1,2030-01-15,4.5,5.25%,Annual", "bonds"
    )
    assert lines(bonds.rows, "bond_id maturity coupon yield frequency") == ["X1 2030-01-15 0.045 0.0525 1"]
    baskets = read("Basket,Member,Nth,Tenor,Correlation\nK,ACME,2nd,3 years,30%\nK,BOLT,,,", "baskets")
    assert lines(baskets.rows, "basket_id entity nth tenor correlation") == [
        "K ACME 2 3Y 0.3",
        "K BOLT - - -",
    ]


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("date,currency,tenor,zero_rate\n2024-03-14,USD,3M,0.05\n2024-03-14,usd,10Y,0.04", "zero_rate"),
        ("date,ccy,term,Zero rate\n2024-03-14,USD,0.25,5\n2024-03-14,USD,10,4", "zero_rate"),
        ("Date,10 Yr,2 Mo,3 Mo\n03/14/2024,4,,5", "par_yield"),
        ("observation_date,DGS3MO,DGS10\n2024-03-13,.,.\n2024-03-14,5,4", "par_yield"),
        ("NEW_DATE,BC_3MONTH,BC_10YEAR\n2024-03-14T00:00:00,5,4", "par_yield"),
        ("Dates,USGG3M Index,USGG10YR Index\n2024-03-14,5,4", "par_yield"),
        (
            "Series Description,Short bills,Long notes\nTime Period,RIFLGFCM03_N.B,RIFLGFCY10_N.B\n2024-03-14,5,4",
            "par_yield",
        ),
        ("date,ccy,tenor(y),zero_cpn_yield\n2024-03-14,USD,0.25,5\n2024-03-14,USD,10,4", "zero_rate"),
        ("date,ccy,tenor,Sovereign yield\n2024-03-14,USD,3M,5\n2024-03-14,USD,10Y,4", "zero_rate"),
        ("Date,USD OIS 3M,USD OIS 10Y\n2024-03-14,5%,4%", "ois_rate"),
        ("Currency: USD\nDate,3M,10Y\n2024-03-14,5,4", "zero_rate"),
    ],
)
def test_rate_layouts(read, text, column):
    rows = read(text, "rates").rows
    assert lines(rows, f"date currency tenor {column}") == [
        "2024-03-14 USD 10Y 0.04",
        "2024-03-14 USD 3M 0.05",
    ]


def test_a_rate_keeps_its_most_exact_form(read):
    text = "date,tenor,maturity,zero_rate,discount_factor\n2024-03-14,1Y,2025-03-18,0.05,0.95\n2024-03-14,2Y,,0.04,"
    assert lines(read(text, "rates").rows, "tenor maturity zero_rate discount_factor") == [
        "- 2025-03-18 - 0.95",
        "2Y - 0.04 -",
    ]


def test_low_rates_need_a_unit(read):
    text = "Date,1 Mo,1 Yr\n03/15/2021,0.02,0.08"
    with pytest.raises(InputError, match="unit ="):
        read(text, "rates")
    assert lines(read(text, "rates", unit="percent").rows, "par_yield") == ["0.0002", "0.0008"]


@pytest.mark.parametrize(
    "text",
    [
        "rating,tenor,spread_bp\nA,1Y,30\nA,5Y,60\nBBB-,1Y,70\nBBB-,5Y,120",
        "Rating,1,5\nA2,30,60\nBaa3,70,120",
        "Tenor,A,BBB-\n1Y,0.3%,0.7%\n5Y,0.6%,1.2%",
        ",1Y,5Y\nA,30,60\nBBB-,70,120",
    ],
)
def test_rating_spread_layouts(read, text):
    rows = read(text, "rating_spreads").rows
    assert lines(rows, "date rating tenor spread_bp") == [
        "- A 1Y 30",
        "- A 5Y 60",
        "- BBB- 1Y 70",
        "- BBB- 5Y 120",
    ]


MATRIX = ["A A 0.9", "A CCC 0.1", "A D 0", "CCC A 0.05", "CCC CCC 0.7", "CCC D 0.25"]


@pytest.mark.parametrize(
    "text",
    [
        ",A,CCC,D\nA,0.9,0.1,0\nCCC,0.05,0.7,0.25",
        "Averages over 30 years,,,,\n,From/to,A,CCC/C,D\n,One-year,,,\n,A,90%,10%,-\n,CCC/C,5%,70%,25%",
        "From;A;Caa-C;Default;Total\nA;90,0;10,0;0;100\n;(1,5);(2,5);(0);\nCaa-C;5,0;70,0;25,0;100",
        "To,A,CCC,SD,D\nThree-year\nA,70,20,5,5\nCCC,9,41,25,25\nOne-year\nA,90,10,0,0\nCCC,5,70,5,20",
        "A,CCC,D\n0.9,0.1,0\n0.05,0.7,0.25",
        "D,CCC,A,From\n0,10,90,A\n25,70,5,CCC",
        "from_rating,to_rating,probability\n" + "\n".join(cell.replace(" ", ",") for cell in MATRIX),
    ],
)
def test_matrix_layouts(read, text):
    assert lines(read(text, "matrices").rows, "from_rating to_rating probability") == MATRIX


def test_a_matrix_may_lack_the_withdrawn_mass(read):
    reading = read(",A,B,D,WR\nA,80,5,1,4\nB,5,70,10,5", "matrices")
    assert "A NR 0.04" in lines(reading.rows, "from_rating to_rating probability")
    assert "in percent" in told(reading)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1,2\n0.9,0.1,0\n0.1,0.8,0.1\n0,0,1", "Label the columns"),
        (",A,B,D\nA,0.9,0.05,0\nB,0.1,0.7,0\nD,0,0.25,1", r"from D \(row 4\) sum to 1\.25"),
        ("A,B,D\n0.1,0.7,0.2\n0.9,0.1,0", "Label the columns"),
        (",A,B,D\nA,900,50,3\nB,10,70,20", "sum to 953"),
        (",A,B,D\nA,0.9,x,0\nB,0.1,0.7,0.2", "row 2, column C holds 'x'"),
        (",A,B,D\nA,0.9,0.1,0\nE,0.1,0.7,0.2", "row 3, column A holds 'E'"),
        ("Five-year rates\n,A,B,D\nA,0.9,0.1,0\nB,0.1,0.7,0.2", "one year"),
    ],
)
def test_a_faulty_matrix_stops(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, "matrices")


def test_a_position_with_a_tenor_gets_the_standard_maturity(read):
    """Since 2016 the contract rolls on 20 March and 20 September."""
    reading = read(
        """
        Trade ID,Entity,Direction,Notional,Coupon (bp),Tenor,Trade Date
        A,Acme,Buy,1000000,100,5Y,2016-03-18
        B,Acme,Buy,1000000,100,5,2016-03-21
        C,Acme,Buy,1000000,100,3M,2016-03-21
        D,Acme,Buy,1000000,100,5Y,
        """,
        "positions",
    )
    assert lines(reading.rows, "position_id maturity") == [
        "A 2020-12-20",
        "B 2021-06-20",
        "C 2016-09-20",
        "D -",
    ]
    assert "standard contract" in told(reading)


@pytest.mark.parametrize(("heading", "count"), [("Term (months)", 6), ("Tenor", 60)])
def test_a_bare_tenor_of_a_record_may_count_months(read, heading, count):
    reading = read(f"basket,entity,{heading}\nFTD,Acme,{count}\n", "baskets")
    assert reading.rows["tenor"].tolist() == [{6: "6M", 60: "5Y"}[count]]
    assert "tenors in months" in told(reading)


@pytest.mark.parametrize(
    ("text", "hints"),
    [
        ("date,entity,tenor,conv spread,coupon_bp\n2024-04-10,A,5Y,220,100", {}),
        ("date,entity,Quoted Spread 5Y,coupon\n2024-04-10,A,220,100", {}),
        ("date,entity,tenor,spread_bp,coupon_bp,quote_type\n2024-04-10,A,5Y,220,100,quoted", {}),
        ("date,entity,tenor,spread_bp,coupon_bp\n2024-04-10,A,5Y,220,100", {"quote_type": "quoted"}),
    ],
)
def test_a_quoted_spread_keeps_its_coupon(read, text, hints):
    assert lines(read(text, **hints).rows, "spread_bp coupon_bp quote_type") == ["220 100 quoted"]


def test_a_par_spread_wins_over_a_quoted_one(read):
    rows = read("date,entity,tenor,conv spread,par spread,coupon\n2024-04-10,A,5Y,220,225,100").rows
    assert lines(rows, "spread_bp quote_type") == ["225 -"]


@pytest.mark.parametrize(
    ("text", "hints", "column"),
    [
        ("date,tenor,swap rate (%)\n2007-10-10,6M,4.5\n2007-10-10,5Y,5", {}, "swap_rate"),
        ("date,tenor,deposit,swap\n2007-10-10,6M,4.5,\n2007-10-10,5Y,,5", {}, "swap_rate"),
        ("date,tenor,type,rate\n2007-10-10,6M,Deposit,4.5\n2007-10-10,5Y,Swap,5", {}, "swap_rate"),
        ("date,tenor,SOFR swap rate\n2007-10-10,6M,4.5\n2007-10-10,5Y,5", {}, "ois_rate"),
        ("date,tenor,swap rate\n2007-10-10,6M,4.5\n2007-10-10,5Y,5", {"rate_type": "ois_rate"}, "ois_rate"),
        ("date,6M,5Y\n2007-10-10,4.5,5", {"name": "sofr-swaps.csv"}, "ois_rate"),
    ],
)
def test_swap_rates(read, text, hints, column):
    assert lines(read(text, "rates", **hints).rows, f"tenor {column}") == ["5Y 0.05", "6M 0.045"]


def test_credit_events(read):
    columns = "entity event_date auction_date final_price"
    text = "Name,Default Date,Auction Date,Recovery\nA,2020-05-22,2020-06-24,0.265\nB,2020-07-01,,"
    assert lines(read(text, "credit_events").rows, columns) == [
        "A 2020-05-22 2020-06-24 26.5",
        "B 2020-07-01 - -",
    ]
    auctions = read("name,auction_date,final_price\nA,2020-06-24,26.5\nB,,80", "credit_events")
    assert lines(auctions.rows, columns) == ["A 2020-06-24 2020-06-24 26.5"]
    assert len(auctions.rejected) == 1
    assert "dated on its auction" in told(auctions)
    assert not read("entity,event_date\n", "credit_events").notices


def test_an_entitys_capital_bucket(read):
    assert lines(read("entity,capital_bucket\nA,3\nB,", "entities").rows, "entity capital_bucket") == [
        "A 3",
        "B -",
    ]
