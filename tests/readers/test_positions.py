# ruff: noqa: E501  (sample files stay as they are written)
"""Positions as desks and funds' reports write them."""

import numpy as np
import pytest

from cdsrisk.errors import InputError
from cdsrisk.readers import date_in_name
from tests.readers.files import lines, told

TERMS = "entity side notional coupon_bp maturity"
PLAIN = TERMS.replace(" ", ",")
BOOK = ["Acme Corp buy 2500000 100 2029-06-20", "Bolt Inc sell 700000 500 2028-12-20"]
LAYOUTS = {
    "without ids": """
        Counterparty,Reference Entity,Buy/Sell Protection,Fixed Rate (%),Expiration Date,Notional Amount,Value
        North Bank,Acme Corp,Buy,1.00,06/20/2029,2500000,-1200
        South Bank,Bolt Inc,Sell,5.00,12/20/2028,700000,8300
        """,
    "in thousands": """
        Trade ID,Reference Entity,Side,Coupon (bp),Maturity,Notional Principal (000s)
        T1,Acme Corp,Buy,100,2029-06-20,2500
        T2,Bolt Inc,Sell,500,2028-12-20,700
        """,
    "line break": """
        Trade ID,Reference Entity,Side,Coupon (bp),Maturity,Notional,Counterparty
        T1,Acme Corp,Buy,100,2029-06-20,"
        2,500,000
        ",North Bank
        T2,Bolt Inc,Sell,500,2028-12-20,"
        700,000
        ",South Bank
        """,
    "fund headings": """
        Trade ID,Swap Counterparty,Reference Entity/Obligation,Buy/Sell Protection,(Pay)/Receive Fixed Rate (%),Termination Date,Notional Amount
        T1,North Bank,Acme Corp,Buy,(1.00),06/20/2029,2500000
        T2,South Bank,Bolt Inc,Sell,5.00,12/20/2028,700000
        """,
    "empty column": """
        Id,Trade Date,Buy Sell,Reference Entity,Fixed Rate (%),Notional,End Date,Expiry Date
        T1,03/04/2024,Buy,Acme Corp,1,2500000,20/06/2029,
        T2,05/04/2024,Sell,Bolt Inc,5,700000,20/12/2028,
        """,
    "lost spaces, footnotes and brackets": """
        UnderlyingDebtObligation,Buy/SellCreditProtection1,FixedDealRate*,TerminationDate,NotionalAmount(inthousands)(2)
        "Acme Corp 7.25%, 3/1/34",Buy (a),(1.00,6/20/29,"2,500*"
        Bolt Inc:,Sell,5.00%,12/20/28,700
        """,
    "zeros already added": """
        Reference Asset,Buy/Sell,Fixed,Maturity,Notional (000 s),Premium (Paid)
        Acme Corp,Buy,1,6/20/29,"2,500000","(3,100"
        Bolt Inc,Sell,5,12/20/28,700000,"41,000"
        """,
    "headings on two rows": """
        Reference,Buy/Sell,Fixed,Termination,Notional
        Entity,Protection,Rate,Date,(000)
        Acme Corp,Buy,(1.00)%,6/20/29,"2,500"
        Bolt Inc,Sell,5.00%,12/20/28,700
        """,
    "scale below the heading": """
        Entity,Side,Coupon,Maturity,Notional
        ,,(bp),,($ millions)
        Acme Corp,Buy,100,2029-06-20,2.5
        Bolt Inc,Sell,500,2028-12-20,0.7
        """,
    "sides and scale in titles": """
        Swaps (amounts in thousands),,,
        Reference Entity,Fixed Rate,Maturity Date,Notional Amount
        Credit default swaps - buy protection:,,,
        Acme Corp,1%,6/20/29,2500
        Sell Protection (1),,,
        Bolt Inc,5%,12/20/28,700
        Total swaps,,,3200
        """,
    "who pays, beside how much": """
        Reference Entity,Pay/Receive Fixed Rate,Fixed Rate,Expiration Date,Notional Amount,Notional Amount
        Acme Corp,Pay,1%,6/20/29,USD,"2,500,000"
        Bolt Inc,Receive,5%,12/20/28,EUR,"700,000"
        """,
    "words around the figures, and a bare total": """
        Reference Entity,Protection,Interest Rate,Expiration Date,Notional Amount,Value
        <b>Acme&nbsp;Corp</b>,Purchased,1.00%(1),June 2029,"USD2,500,000",10
        Bolt Inc,Written,5.00% Quarterly,12/20/28 (a),"700,000",20
        ,,,,"3,200,000",30
        """,
    "sides by the coupon's sign, and only the last line of each heading": """
        Entity,Receive (Pay) Fixed Rate,Date,Amount (000s omitted)
        Acme Corp 5 yr CDS,(1.000%,Jun 29,"2,500 000"
        Bolt Inc (Rating: B-)**,5.000%,12/20/28,700 000
        "3,200,000",,,
        """,
    "a column for each side": """
        Name,Notional bought,Notional sold,Coupon,Maturity
        Acme Corp,2500000,,100,2029-06-20
        Bolt Inc,,700000,500,2028-12-20
        """,
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(read, name):
    reading = read(LAYOUTS[name], "positions")
    assert lines(reading.rows, TERMS) == BOOK
    assert reading.rejected.empty


@pytest.mark.parametrize(
    ("headings", "first", "second"),
    [
        ("Name,Side,Coupon,Maturity,Exposure (000s),Value", "Acme Corp,Buy,100,2029-06-20,2500,31", "Bolt Inc,Sell,500,2028-12-20,700,47"),
        ("Name,Side,Coupon,Maturity,Notional Amount", "Acme Corp,Buy,100,2029-06-20,2500", "Bolt Inc,Sell,500,2028-12-20,700"),
        ("Name,Side,Coupon,Maturity,Notional (000)", "Acme Corp,Buy,100,2029-06-20,2500000", "Bolt Inc,Sell,500,2028-12-20,700000"),
        ("Name,Coupon,Maturity,Notional (mm)", "Acme Corp,100,2029-06-20,2.5", "Bolt Inc,500,2028-12-20,-0.7"),
        ("Dealer,Debtor,Way,Coupon,Until,Notional", "North,Acme Corp,Buy,100,2029-06-20,2500000", "South,Bolt Inc,Sell,500,2028-12-20,700000"),
        ("Name,Side,Fee (%),Maturity,Notional", "Acme Corp,Buy,1,2029-06-20,2500000", "Bolt Inc,Sell,5,2028-12-20,700000"),
        ("Counterparty,Reference Entity,Side,Coupon,Maturity,Notional", "Acme Corp:,North Bank,Buy,100,2029-06-20,2500000", "Bolt Inc:,South Bank,Sell,500,2028-12-20,700000"),
    ],
)  # fmt: skip
def test_a_suggested_hint_gives_the_right_book(follow, headings, first, second):
    reading, hints = follow(f"{headings}\n{first}\n{second}", "positions")
    assert hints
    assert lines(reading.rows, TERMS) == BOOK


@pytest.mark.parametrize(
    "text",
    [
        "Entity,Side,Coupon,Maturity,Market Value,Code\nAcme,Buy,100,2029-06-20,12000,48211",
        "Counterparty,Side,Coupon,Maturity,Notional\nNorth Bank,Buy,100,2029-06-20,2500000",
        "Entity,Side,Implied Spread,Maturity,Notional\nAcme,Buy,1.2,2029-06-20,2500000",
    ],
)
def test_without_a_good_candidate_no_hint_is_suggested(read, text):
    with pytest.raises(InputError, match=r"is missing\. Add it\.$"):
        read(text, "positions")


@pytest.mark.parametrize(
    ("cell", "name"),
    [
        ("Acme Corp. 8.125% due 5/15/2031", "Acme Corp."),
        ("Acme, Inc.5.38%, 6/15/32", "Acme, Inc."),
        ("Ruritania, 5.000%until 03/31/2027 and 7.500% thereafter", "Ruritania"),
        ("Tier 3 Ltd 9 1/4 06/15/32", "Tier 3 Ltd"),
        ("Acme Multiple Obligations", "Acme"),
        ("Government of Ruritania Bond", "Government of Ruritania"),
        ("3M Co (2)", "3M Co"),
        ("Pumps 66", "Pumps 66"),
        ("ICE - CDX.NA.IG.23", "CDX IG 23"),
        ("Ruritania (Republic of)", "Ruritania (Republic of)"),
        ("Markit CDX.NA.HY.21 Index*", "CDX HY 21"),
    ],
)
def test_a_reference_obligation_is_no_part_of_the_name(read, cell, name):
    text = f'Reference Entity,Side,Notional,Coupon,Maturity\n"{cell}",buy,1e6,100,2029-06-20'
    assert read(text, "positions").rows["entity"].tolist() == [name]


def test_an_obligation_without_its_issuer_is_refused(read):
    with pytest.raises(InputError, match="unreadable entity"):
        read(
            "Reference Entity,Side,Notional,Coupon,Maturity\n8.5% due 4/1/2035,buy,1e6,100,2029-06-20",
            "positions",
        )


def test_coupons_are_in_percent_where_nothing_else_is_traded(read):
    text = "Entity,Side,Notional,Fixed Rate,Maturity\nA,buy,1e6,{},2029-06-20\nB,buy,1e6,{},2029-06-20"
    assert lines(read(text.format(0.55, 2.84), "positions").rows, "coupon_bp") == ["284", "55"]
    assert lines(read(text.format(0.048, 3.25), "positions").rows, "coupon_bp") == ["325", "4.8"]
    for doubtful in ((0.05, 1), (0.09, 0.08), (7, 9), (1, 500)):
        with pytest.raises(InputError, match="coupons state no unit"):
            read(text.format(*doubtful), "positions")


def test_the_currency_of_a_notional_is_kept(read):
    text = f"{PLAIN}\nA,buy,EUR 1000000,100,2029-06-20\nB,buy,£2000000,100,2029-06-20\nC,buy,3000000,100,2029-06-20"
    assert lines(read(text, "positions").rows, "entity currency") == ["A EUR", "B GBP", "C -"]
    assert lines(read(LAYOUTS["who pays, beside how much"], "positions").rows, "currency") == ["EUR", "USD"]


def test_an_unclosed_quotation_mark_is_still_refused(read):
    with pytest.raises(InputError, match="line 2 opens a quotation mark"):
        read(f'{PLAIN},book\nA,buy,1e6,100,2029-06-20,"X\nB,buy,1e6,100,2029-06-20,Y', "positions")


def test_the_dates_and_price_of_a_trade(read):
    text = f"COB Date,Trade Date,Start Date,Upfront (%),Upfront,{PLAIN}\n2024-06-28,2024-06-20,2025-06-20,-1.5,-15000,A,buy,1e6,100,2029-06-20"
    rows = read(text, "positions").rows
    assert lines(rows, "as_of trade_date effective_date upfront_points") == [
        "2024-06-28 2024-06-20 2025-06-20 -1.5"
    ]
    assert (
        read(f"Upfront,{PLAIN}\n15,A,buy,1e6,100,2029-06-20", "positions").rows["upfront_points"].isna().all()
    )


def test_a_bare_date_is_a_snapshots_only_where_ids_repeat(read):
    text = f"Date,Id,{PLAIN}\n2024-06-27,1,A,buy,1e6,100,2029-06-20\n2024-06-28,{{}},A,buy,1e6,100,2029-06-20"
    assert lines(read(text.format(1), "positions").rows, "as_of") == ["2024-06-27", "2024-06-28"]
    reading = read(text.format(2), "positions")
    assert reading.rows["as_of"].isna().all()
    assert "snapshot or of a trade" in told(reading)


def test_options_tranches_and_the_terms_of_an_index(read):
    """CDX IG 43 matures on 2029-12-20, and iTraxx Crossover 42 too."""
    reading = read(
        """
        Entity,Product,Side,Notional,Type,Strike,Expiry,Tranche
        CDX.NA.IG.43,Option,buy,1e7,Payer,60,2025-03-19,
        CDX.NA.IG.43,Tranche,sell,1e7,,,,3-7%
        CDX IG 43 7-15%,CDS,sell,1e7,,,,
        ITRX XOVER CDSI S42 5Y Corp,CDS,buy,1e7,,,,
        """,
        "positions",
    )
    assert lines(
        reading.rows, "entity currency coupon_bp maturity option_type strike expiry attachment detachment"
    ) == [
        "CDX IG 43 USD 100 2029-12-20 - - - 0.03 0.07",
        "CDX IG 43 USD 100 2029-12-20 - - - 0.07 0.15",
        "CDX IG 43 USD 100 2029-12-20 payer 60 2025-03-19 - -",
        "iTraxx Crossover 42 EUR 500 2029-12-20 - - - - -",
    ]


def test_an_option_without_its_terms_is_never_a_plain_index(read):
    reading = read(
        f"Product,{PLAIN}\nIndex Option,CDX IG 43,buy,1e7,100,2029-12-20\nIndex,CDX IG 43,sell,1e7,100,2029-12-20",
        "positions",
    )
    assert reading.rows["side"].tolist() == ["sell"]
    assert "an option needs the columns" in told(reading)


@pytest.mark.parametrize(
    ("label", "rest"),
    [
        ("positions/desk-2024-06-28.csv", "positions/desk-.csv"),
        ("positions/20240628_173000.csv", "positions/.csv"),
        ("positions/book 28Jun2024.xlsx", "positions/book .xlsx"),
        ("positions/book_28.06.2024.csv", "positions/book_.csv"),
        ("positions/ig-43-base-2024-06-28.csv", "positions/ig-43-base-.csv"),
        ("positions/desk-1-2-2024-06-28.csv", "positions/desk-1-2-.csv"),
        ("positions/2024/06/28/book.csv", "positions//book.csv"),
    ],
)
def test_the_date_in_a_files_name(label, rest):
    assert date_in_name(label) == (np.datetime64("2024-06-28"), rest)


def test_a_name_that_leaves_the_date_in_doubt_gives_none():
    assert date_in_name("03-04-2024.csv") is None
    assert date_in_name("03-04-2024.csv", "dmy")[0] == np.datetime64("2024-04-03")
    assert date_in_name("2024-01-02_to_2024-06-28.csv") is None
