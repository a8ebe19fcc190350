# ruff: noqa: E501, RUF001  (sample files stay as they are written)
"""One small panel in the layouts of many vendors."""

from datetime import date

import pytest

from cdsrisk.errors import InputError
from tests.readers.files import lines, told

D1, D2 = date(2024, 3, 14), date(2024, 3, 15)
TWO_NAMES = [
    "2024-03-14 ACME 5Y 101.5",
    "2024-03-14 BOLT 5Y 55",
    "2024-03-15 ACME 5Y 102",
    "2024-03-15 BOLT 5Y 56.25",
]
ONE_NAME = ["2024-03-14 ACME 5Y 101.5", "2024-03-15 ACME 5Y 102"]
CURVE = ["2024-03-14 ACME 1Y 40", "2024-03-14 ACME 5Y 101.5", "2024-03-14 ACME 6M 30"]
ACME, BOLT = "ACME CDS USD SR 5Y D14 Corp", "BOLT CDS USD SR 5Y D14 Corp"

TWO_NAME_LAYOUTS = {
    "bloomberg pairs": f"""
        {ACME},,,{BOLT},
        Date,PX_LAST,,Date,PX_LAST
        3/14/2024,101.5,,3/13/2024,#N/A N/A
        3/15/2024,102,,3/14/2024,55
        ,,,3/15/2024,56.25
    """,
    "bloomberg pairs under one row, as day numbers": f"""
        {ACME},,{BOLT}
        45364,#N/A N/A,45364,#N/A N/A
        45365,101.5,45365,55
        45366,102,45366,56.25
    """,
    "bloomberg pairs with a dead ticker": f"""
        DEAD CDS USD SR 5Y D14 Corp,,{ACME},,{BOLT},
        Date,PX_LAST,Date,PX_LAST,Date,PX_LAST
        #N/A Invalid Security,,2024-03-14,101.5,2024-03-14,55
        ,,2024-03-15,102,2024-03-15,56.25
    """,
    "pairs with the name over the values": f"""
        Date,{ACME},Date.1,{BOLT}
        2024-03-14,101.5,2024-03-15,56.25
        2024-03-15,102,2024-03-14,55
    """,
    "pairs with names well above them": """
        Tenor,5Y,,,
        ACME,,,BOLT,

        Date,Last Price,,Date,Last Price
        2024-03-14,101.5,,2024-03-14,55
        2024-03-15,102,,2024-03-15,56.25
    """,
    "pairs with plain names": """
        CDS 5Y,,,
        ACME,,BOLT,
        Date,Last Price,Date,Last Price
        2024-03-14,101.5,2024-03-14,55
        2024-03-15,102,2024-03-15,56.25
    """,
    "bloomberg history with two fields": f"""
        Start Date,3/1/2024,,,
        End Date,,,,

        ,{ACME},,{BOLT},
        ,Dernier Prix,Plus Haut,Dernier Prix,Plus Haut
        Dates,PX_LAST,PX_HIGH,PX_LAST,PX_HIGH
        3/14/2024,101.5,900,55,900
        3/15/2024,102,900,56.25,900
    """,
    "bloomberg history in an unknown language": f"""
        ,{ACME},{BOLT}
        ,Viimane hind,Viimane hind
        Dates,PX_LAST,PX_LAST
        3/14/2024,101.5,55
        3/15/2024,102,56.25
    """,
    "bloomberg among other markets": f"""
        Date,{ACME},VIX Index,ACME US Equity,{BOLT},Oil
        2024-03-14,101.5,14,150,55,80
        2024-03-15,102,15,151,56.25,81
    """,
    "bloomberg short tickers": """
        ,CACME1U5 CBIN Curncy,CBOLT1U5 Curncy
        2024-03-14,101.5,55
        2024-03-15,102,56.25
    """,
    "bloomberg api, long": f"""
        ,date,ticker,field,value
        0,2024-03-14,{ACME},PX_LAST,101.5
        1,2024-03-14,{ACME},PX_HIGH,900
        2,2024-03-15,{ACME},PX_LAST,102
        3,2024-03-14,{BOLT},PX_LAST,55
        4,2024-03-15,{BOLT},PX_LAST,56.25
    """,
    "pandas columns of two levels": f"""
        date,"('{ACME}', 'PX_LAST')","('{BOLT}', 'PX_LAST')"
        2024-03-14,101.5,55
        2024-03-15,102,56.25
    """,
    "datastream with a failed series": """
        Start,14/03/2024,,
        End,15/03/2024,,
        Frequency,D,,
        Name,ACME SNR XR14 5Y $ - CDS PREM. MID,#ERROR,BOLT SNR MM14 5Y E - CDS PREM. MID
        Code,ACM5$AX(SM),,BOL5EAM(SM)
        CURRENCY,U$,,E
        14/03/2024,101.5,"$$ER: E100,INVALID CODE OR EXPRESSION ENTERED",55
        15/03/2024,102,,56.25
    """,
    "datastream transposed": """
        Name,Code,14/03/2024,15/03/2024
        ACME SNR XR14 5Y $ - CDS PREM. MID,ACM5$AX(SM),101.5,102
        BOLT SNR XR14 5Y $ - CDS PREM. MID,BOL5$AX(SM),55,56.25
    """,
    "refinitiv codes": """
        ,ACME5YUSAX=R,BOLT5YEUAM=R
        Timestamp,MID_SPREAD,MID_SPREAD
        2024-03-15T00:00:00Z,102,56.25
        2024-03-14T00:00:00Z,101.5,55
    """,
    "refinitiv codes with other clauses": """
        Date,ACME5YUSAB=R,BOLT5YUSAC=MG
        2024-03-14,101.5,55
        2024-03-15,102,56.25
    """,
    "open source risk engine": """
        20240314 CDS/CREDIT_SPREAD/ACME/SR/USD/5Y 0.01015
        20240314 CDS/CREDIT_SPREAD/BOLT/SNRFOR/EUR/MM14/5Y 0.0055
        20240315 CDS/CREDIT_SPREAD/ACME/SR/USD/5Y 0.0102
        20240315 CDS/CREDIT_SPREAD/BOLT/SNRFOR/EUR/MM14/5Y 0.005625
    """,
    "cma": """
        BusinessDateTime,EntityName,Tenor,ParSpreadBid,ParSpreadOffer
        2024-03-14 16:30:00,ACME,5,101,102
        2024-03-14 16:30:00,BOLT,5,54,56
        2024-03-15 16:30:00,ACME,5,101,103
        2024-03-15 16:30:00,BOLT,5,56,56.5
    """,
    "downloads joined side by side": """
        5Y CDS
        Date,ACME_Price,ACME_Open,BOLT_Price,BOLT_Open
        2024-03-14,101.5,900,55,900
        2024-03-15,102,900,56.25,900
    """,
    "refinitiv, long": """
        Instrument,Date,Mid Spread
        ACME5YUSAX=R,2024-03-14,101.5
        ACME5YUSAX=R,2024-03-15,102
        BOLT5YUSAX=R,2024-03-14,55
        BOLT5YUSAX=R,2024-03-15,56.25
    """,
    "wrds": """
        date,batch,ticker,redcode,tier,currency,docclause,runningcoupon,tenor,parspread,convspreard,upfront,cdsrealrecovery,country
        20240314,EOD,ACME,0A1,SNRFOR,USD,XR14,0.01,5Y,0.01015,0.0102,0.0004,0.4,Peru
        20240314,EOD,ACME,0A1,SNRFOR,USD,XR14,0.01,Spot,,,,0.4,Peru
        20240315,EOD,ACME,0A1,SNRFOR,USD,XR14,0.01,5Y,0.0102,0.0103,0.0005,0.4,Peru
        20240314,EOD,BOLT,0B2,SNRFOR,USD,XR14,0.01,5Y,.0055,,,0.4,Peru
        20240315,EOD,BOLT,0B2,SNRFOR,USD,XR14,0.01,5Y,5.625e-3,,,0.4,Peru
    """,
    "markit with a preamble": """
        "CDS Composites by Convention"
        "15-Mar-24"

        Date,Ticker,ShortName,Spread5y,Rating5y,CompositeDepth5y
        14-Mar-24,A,ACME,1.015%,BB,12
        15-Mar-24,A,ACME,1.02%,BB,12
        14-Mar-24,B,BOLT,0.55%,A,13
        15-Mar-24,B,BOLT,0.5625%,A,13
    """,
    "markit with a code that excel turned into a date": """
        Date,Ticker,ShortName,RedCode,Tier,Spread5y,Country
        14-Mar-24,A,ACME,7-Feb-65,SNRFOR,1.015%,Peru
        15-Mar-24,A,ACME,7-Feb-65,SNRFOR,1.02%,Peru
        14-Mar-24,B,BOLT,7-Feb-66,SNRFOR,0.55%,Peru
        15-Mar-24,B,BOLT,7-Feb-66,SNRFOR,0.5625%,Peru
    """,
    "markit melted": """
        Date,Ticker,variable,value
        2024-03-14,ACME,Spread5y,0.01015
        2024-03-15,ACME,Spread5y,0.0102
        2024-03-14,BOLT,Spread5y,0.0055
        2024-03-15,BOLT,Spread5y,0.005625
    """,
    "a research panel": """
        country,date,sovereign_cds_5y,gdp,vix
        ACME,2024-03-14,101.5,300,14
        ACME,2024-03-15,102,300,15
        BOLT,2024-03-14,55,200,14
        BOLT,2024-03-15,56.25,200,15
    """,
    "saved by r, with numbered rows": """
        ID,Date,ACME.CDS.USD.SR.5Y.D14.Corp,BOLT_CDS_USD_SR_5Y_D14_Corp
        1,2024-03-14,101.5,55
        2,2024-03-15,102,56.25
    """,
    "numbered rows before plain names": """
        5Y CDS
        S/N,Date,ACME,BOLT
        1,2024-03-14,101.5,55
        2,2024-03-15,102,56.25
    """,
    "datastream with codes that no pattern knows": """
        Name,ACME SEN 5YR CDS - CDS PREM. MID,BOLT SEN 5YR CDS - CDS PREM. BID,BOLT SEN 5YR CDS - CDS PREM. OFFER
        Code,ACM5$AX(SM),S1234X(SB),S1234X(SO)
        2024-03-14,101.5,54,56
        2024-03-15,102,56,56.5
    """,
    "names with remarks": """
        Date,ACME CDS 5Y (Composite),BOLT 5Y CDS spread index
        2024-03-14,101.5,55
        2024-03-15,102,56.25
    """,
    "a spread beside a share price and a rate": """
        Date,Name,Tenor,Close,Rate,CDS
        2024-03-14,ACME,5Y,20,0.03,101.5
        2024-03-15,ACME,5Y,21,0.03,102
        2024-03-14,BOLT,5Y,30,0.03,55
        2024-03-15,BOLT,5Y,31,0.03,56.25
    """,
    "stata": """
        date\tticker\tspread5y
        14mar2024\tACME\t.01015
        15mar2024\tACME\t.0102
        14mar2024\tBOLT\t.0055
        15mar2024\tBOLT\t.005625
    """,
    "dates across": """
        Entity,Tenor,2024-03-14,2024-03-15
        ACME,5Y,101.5,102
        BOLT,5 years,55,56.25
    """,
    "dates across under no heading": """
        ,14.03.2024,15.03.2024
        ACME 5Y,101.5,102
        BOLT 5Y,55,56.25
    """,
    "dates across under the word date": """
        5-year CDS premia
        Date,45365,45366
        ACME,101.5,102
        BOLT,55,56.25
    """,
    "no headings": """
        2024-03-14,ACME,5Y,101.5
        2024-03-15,ACME,5Y,102
        2024-03-14,BOLT,5Y,55
        2024-03-15,BOLT,5Y,56.25
    """,
    "names with tenors": """
        "","Date","ACME_CDS_5Y","CDS 5Y BOLT","ACME_stock"
        "1",2024-03-14,101.5,55,12
        "2",2024-03-15,102,56.25,13
    """,
    "year, month and day": """
        Year,Month,Day,ACME 5Y,BOLT 5Y
        2024,3,14,101.5,55
        2024,Mar,15,102,56.25
    """,
    "stacked tables": """
        ACME
        Date,5Y
        2024-03-14,101.5
        2024-03-15,102

        BOLT
        Date,5Y
        2024-03-14,55
        2024-03-15,56.25
    """,
    "stacked tables with the columns swapped": """
        Date,ACME 5Y,BOLT 5Y
        2024-03-14,101.5,55
        Date,BOLT 5Y,ACME 5Y
        2024-03-15,56.25,102
    """,
    "stacked under tickers alone": f"""
        {ACME}
        2024-03-14,101.5
        2024-03-15,102
        {BOLT}
        2024-03-14,55
        2024-03-15,56.25
    """,
    "stacked snapshots": """
        As of 14 March 2024
        Name,5Y
        ACME,101.5
        BOLT,55

        As of 15 March 2024
        Name,5Y
        ACME,102
        BOLT,56.25
    """,
    "files joined end to end, with a footer": """
        date,entity,tenor,spread_bp
        2024-03-14,ACME,5Y,101.5
        2024-03-14,BOLT,5Y,55
        date,entity,tenor,spread_bp
        2024-03-15,ACME,5Y,102
        2024-03-15,BOLT,5Y,56.25
        Average,,,78.7
        Source: a vendor
    """,
    "a column for each year of tenor": """
        Date,Ticker,PX5
        3/14/2024,ACME,101.5
        3/15/2024,ACME,102
        3/14/2024,BOLT,55
        3/15/2024,BOLT,56.25
    """,
    "maturities in place of tenors": """
        Trade Date,Reference Entity,Maturity,Spread (bps)
        2024-03-14,ACME,2028-12-20,101.5
        2024-03-15,ACME,2028-12-20,102
        2024-03-14,BOLT,2029-06-20,55
        2024-03-15,BOLT,2029-06-20,56.25
    """,
    "a row of units": """
        Datum;Emittent;Laufzeit;Spread
        ;;;in %
        14. März 2024;ACME;5 Jahre;1,015
        15. März 2024;ACME;5 Jahre;1,02
        14. März 2024;BOLT;5J;0,55
        15. März 2024;BOLT;60M;0,5625
    """,
    "aligned with spaces": """
        date        entity  tenor  spread_bp
        2024-03-14  ACME    5Y     101.5
        2024-03-15  ACME    5Y     102
        2024-03-14  BOLT    5Y     55
        2024-03-15  BOLT    5Y     56.25
    """,
    "lines quoted whole by excel": """
        "date,ACME 5Y,BOLT 5Y"
        "2024-03-14,101.5,55"
        "2024-03-15,102,56.25"
    """,
    "a sheet for each name": {
        "Notes": [["From the desk"]],
        "ACME": [["Date", "5Y"], [D1, 101.5], [D2, 102]],
        "BOLT": [[], [None, "Date", "5Y"], [None, D1, 55], [None, D2, 56.25]],
    },
    "a sheet for each date": {
        "2024-03-14": [["Name", "5Y"], ["ACME", 101.5], ["BOLT", 55]],
        "15 Mar 2024": [["Name", "5Y"], ["ACME", 102], ["BOLT", 56.25]],
    },
    "a sheet for the tenor, and one of share prices": {
        "CDS 5Y": [["Date", "ACME", "BOLT"], [D1, 101.5, 55], [D2, 102, 56.25]],
        "Equity": [["Date", "ACME", "BOLT"], [D1, 20, 30], [D2, 21, 31]],
    },
    "a sheet of pairs and a sheet of columns": {
        "one": [
            [ACME, None, "DEAD CDS USD SR 5Y Corp"],
            ["Date", "PX_LAST", "Date", "PX_LAST"],
            [D1, 101.5],
            [D2, 102],
        ],
        "two": [["Date", BOLT], [D1, 55], [D2, 56.25]],
    },
    "a sheet for each side": {
        "Bid": [["Date", "ACME 5Y", "BOLT 5Y"], [D1, 100.5, 54], [D2, 100, 56]],
        "Ask": [["Date", "ACME 5Y", "BOLT 5Y"], [D1, 102.5, 56], [D2, 104, 56.5]],
    },
    "bids and asks under merged names": """
        ,ACME 5Y,,BOLT 5Y,
        Date,Bid,Ask,Bid,Ask
        2024-03-14,100.5,102.5,54,56
        2024-03-15,100,104,56,56.5
    """,
    "bids and asks in rows": """
        date,name,tenor,side,quote
        2024-03-14,ACME,5Y,Bid,100.5
        2024-03-14,ACME,5Y,Ask,102.5
        2024-03-15,ACME,5Y,Mid,102
        2024-03-14,BOLT,5Y,Mid,55
        2024-03-15,BOLT,5Y,Ask,56.5
        2024-03-15,BOLT,5Y,Bid,56
    """,
}


@pytest.mark.parametrize("layout", TWO_NAME_LAYOUTS)
def test_two_names_need_no_hint(read, layout):
    reading = read(TWO_NAME_LAYOUTS[layout])
    assert lines(reading.rows) == TWO_NAMES
    assert reading.rejected.empty


SINGLE_SERIES = {
    "english": "Date,Price,Open,High,Low,Change %\n03/15/2024,102,1,900,1,0.49%\n03/14/2024,101.50,1,900,1,0.1%",
    "english, older": 'Date,Price,Open,High,Low,Change %\n"Mar 15, 2024",102,1,9,1,1%\n"Mar 14, 2024",101.5,1,9,1,1%',
    "german": 'Datum,Zuletzt,Eröffn.,Hoch,Tief,+/- %\n15.03.2024,"102,00",1,9,1,1%\n14.03.2024,"101,50",1,9,1,1%',
    "turkish": 'Tarih,Şimdi,Açılış,Yüksek,Düşük,Fark %\n15.03.2024,"102,00",1,9,1,%1\n14.03.2024,"101,50",1,9,1,%1',
    "japanese": "日付け,終値,始値,高値,安値,変化率 %\n2024年03月15日,102,1,9,1,1%\n2024年03月14日,101.5,1,9,1,1%",
    "korean": "날짜,종가,시가,고가,저가,변동 %\n2024- 03- 15,102,1,9,1,1%\n2024- 03- 14,101.5,1,9,1,1%",
    "unknown language": (
        "Kuupäev;Viimane;Avamine;Kõrgeim;Madalaim;Muutus %\n"
        "15.03.2024;102,00;101,50;103,00;101,00;0,49%\n14.03.2024;101,50;100,00;101,50;99,00;1,50%"
    ),
    "no headings": "14/03/2024;101,5\n15/03/2024;102",
    "unknown heading": "Date,XS123\n2024-03-14,101.5\n2024-03-15,102",
    "unix times": "timestamp,close\n1710374400,101.5\n1710460800000,102",
}


@pytest.mark.parametrize("layout", SINGLE_SERIES)
def test_a_single_series_takes_its_name_and_tenor_from_hints(read, layout):
    assert lines(read(SINGLE_SERIES[layout], entity="ACME", tenor="5Y").rows) == ONE_NAME


@pytest.mark.parametrize("layout", ["english", "unknown language", "no headings"])
def test_a_missing_name_and_tenor_are_asked_for_together(read, layout):
    with pytest.raises(InputError, match=r'\[\[sources\]\]\nfiles = "quotes/a.csv"\nentity = .*\ntenor = '):
        read(SINGLE_SERIES[layout])


def test_a_vendors_file_name_gives_the_series(read):
    reading = read(SINGLE_SERIES["english"], name="ACME CDS 5 Years EUR Historical Data (1).csv")
    assert lines(reading.rows) == ONE_NAME
    assert set(reading.rows["currency"]) == {"EUR"}
    assert "was taken from the file's name" in told(reading)


@pytest.mark.parametrize(
    "rows",
    [
        [
            ["Security", ACME],
            ["Start Date", D1],
            ["Period", "D"],
            [],
            ["Date", "PX_LAST"],
            [D2, 102],
            [D1, 101.5],
        ],
        [
            ["Security", ACME],
            ["Period", "D"],
            ["Currency", "USD"],
            ["Date", "PX_LAST"],
            [D2, 102],
            [D1, 101.5],
        ],
        [
            ["ACME5YUSAX=R"],
            ["Statistics"],
            ["High", 102, D2],
            ["Low", 101.5, D1],
            [],
            ["Exchange Date", "Mid Spread", "Net", "%Chg"],
            [D2, 102, 0.5, 0.004],
            [D1, 101.5, 0.2, 0.002],
        ],
    ],
)
def test_a_preamble_names_the_series(read, rows):
    assert lines(read({"Sheet1": rows}).rows) == ONE_NAME


CURVES = {
    "tenors down": "Tenor,Spread (bp)\n6M,30\n1Y,40\n5Y,101.5",
    "years down, beside other numbers": "Maturity,DF,Spread,Recovery\n0.5,0.99,30,0.4\n1,0.97,40,\n5,0.86,101.5,",
    "months down": "term;CDS;sofr\n6;30;0.03\n12;40;0.03\n60;101.5;0.03",
    "counted months": "Month,CDS Spread\n6,0.30%\n12,0.40%\n60,1.015%",
    "tenors and maturities": "Term,Maturity,Spread\n6 Mo,6/20/2024,30\n1 Yr,12/20/2024,40\n5 Yr,12/20/2028,101.5",
    "tenors across": "6M,1Y,5Y\n30,40,101.5",
    "years across": "Maturity,0.5,1,5\nSpread,30,40,101.5",
    "the name across": ",ACME\n6M,30\n1Y,40\n5Y,101.5",
    "the name down": "Name,0.5,1,5\nACME,30,40,101.5",
    "the date across": "Tenor,14/03/2024\n6M,30\n1Y,40\n5Y,101.5",
    "no headings": "6M,30\n1Y,40\n5Y,101.5",
    "dated, with years across": "Date,0.5,1,5\n2024-03-14,30,40,101.5",
}


@pytest.mark.parametrize("layout", CURVES)
def test_a_snapshot_of_one_curve(read, layout):
    assert lines(read(CURVES[layout], entity="ACME", date="2024-03-14").rows) == CURVE


def test_a_snapshot_takes_its_date_from_the_title_or_the_file_name_or_asks(read):
    table = CURVES["the name across"]
    assert lines(read(f"Curves as of 14 March 2024\n\n{table}").rows) == CURVE
    assert lines(read(table, name="curves_20240314.csv").rows) == CURVE
    with pytest.raises(InputError, match='date = "'):
        read(table)


def test_names_that_look_like_other_things_stay_names(read):
    names = [
        "3M",
        "BP",
        "LOW",
        "NA",
        "Health Net",
        "T Rowe Price",
        "Close Brothers",
        "3M Co",
        "BP PLC",
        "Total",
        "F",
        "MAT",
        "DT",
        "SNP",
    ]
    reading = read(f"Date,{','.join(names)}\n2024-03-14{',50.5' * len(names)}", tenor="5Y")
    assert lines(reading.rows) == sorted(f"2024-03-14 {name} 5Y 50.5" for name in names)
    down = read("Name,5Y\n" + "".join(f"{name},50\n" for name in ["DT", *names]), date="2024-03-14")
    assert down.rows["entity"].tolist() == ["DT", *names]


def test_a_tenor_follows_a_name_that_looks_like_one(read):
    reading = read("Date,3M 5Y,BP 1Y,Acme Inc. 10Y (bp)\n2024-03-14,50,60,70")
    assert lines(reading.rows, "entity tenor") == ["3M 5Y", "Acme Inc. 10Y", "BP 1Y"]


def test_headings_give_currency_tier_and_clause(read):
    reading = read(
        "Date,ACME CDS EUR SUB 10Y D14 Corp,BOLT SNR CR14 6M Y - CDS PREM. MID,Cogs CDS 3Y GBP senior XR\n"
        "2024-03-14,150,60,70"
    )
    assert lines(reading.rows, "entity tenor currency seniority doc_clause") == [
        "ACME 10Y EUR subordinated -",
        "BOLT 6M JPY senior CR14",
        "Cogs 3Y GBP senior XR",
    ]


def test_datastream_spellings_join_only_under_one_code(read):
    names = ["ACME CORP SNR XR 1Y", "ACME CORP SNR XR 3Y", "ACME SNR XR14 5Y", "ACME RAIL SNR XR 5Y"]
    reading = read(
        f"Name,{','.join(f'{name} $ - CDS PREM. MID' for name in names)}\n"
        "Code,ACM1$AX(SM),ACM3$AX(SM),ACM5$AX(SM),ACR5$AX(SM)\n2024-03-14,50,60,70,80"
    )
    assert lines(reading.rows, "entity tenor") == [
        "ACME CORP 1Y",
        "ACME CORP 3Y",
        "ACME CORP 5Y",
        "ACME RAIL 5Y",
    ]


def test_datastream_codes_alone_give_tenor_and_side(read):
    reading = read("Code,ACM0$AX(SM),ACMA$AX(SB),ACMA$AX(SO)\n2024-03-14,30,119,121")
    assert lines(reading.rows, "entity tenor spread_bp") == ["ACM 10Y 120", "ACM 6M 30"]


@pytest.mark.parametrize("name", ["ACME5YUSAC=R_2024-03-15.csv", "ACME CDS 5 Anos USD - Visão Geral.csv"])
def test_other_file_names_that_give_the_series(read, name):
    assert lines(read(SINGLE_SERIES["english"], name=name).rows) == ONE_NAME


@pytest.mark.parametrize("periods", [("Dec-23", "Mar-24"), ("2023Q4", "2024Q1"), ("Q4 2023", "2024m3")])
def test_a_month_or_quarter_counts_as_its_last_day(read, periods):
    reading = read("Period,ACME 5Y\n" + "".join(f"{period},50\n" for period in periods))
    assert lines(reading.rows, "date") == ["2023-12-31", "2024-03-31"]


def test_a_serial_ticker_takes_the_tenor_of_many_neighbours_but_not_of_few(read):
    def table(count):
        tickers = [f"CA{letter}1U5 Index" for letter in "ABCDEFGHIJ"[:count]]
        return f"Date,{','.join(tickers)},CT123456 Index\n2024-03-14{',50' * (count + 1)}"

    reading = read(table(10))
    assert "CT123456 5Y USD" in lines(reading.rows, "entity tenor currency")
    assert "the other tickers" in told(reading)
    with pytest.raises(InputError, match="CT123456"):
        read(table(2))


def test_a_repeated_heading_keeps_both_columns(read):
    assert len(read("Date,ACME 5Y,ACME 5Y.1\n2024-03-14,50,51").rows) == 2


def test_values_may_start_far_below_the_first_date(read):
    blank = "".join(f"2023-{month:02}-{day:02},,\n" for month in range(1, 13) for day in range(1, 29))
    assert lines(read(f"Date,ACME 5Y,BOLT 5Y\n{blank}2024-03-14,101.5,\n2024-03-15,102,").rows) == ONE_NAME


def test_markit_ratings_and_sectors_come_along(read):
    reading = read("""
        Date,Ticker,ShortName,Spread1y,Spread5y,Recovery,Rating5y,Sector,Region,AvRating,ImpliedRating
        13-Mar-24,ACM,Acme,0.004,0.01,40%,CCC,Energy,Asia,A,B
        14-Mar-24,ACM,Acme,0.004,0.01,40%,CCC,Energy,Asia,A,B
        15-Mar-24,ACM,Acme,0.004,0.01,25%,CCC,Energy,Asia,BBB,B
    """)
    assert lines(reading.rows, "recovery") == ["0.25"] * 2 + ["0.4"] * 4
    assert lines(reading.embedded["ratings"], "date entity grade") == [
        "2024-03-13 Acme A",
        "2024-03-15 Acme BBB",
    ]
    assert lines(reading.embedded["entities"], "entity aliases sector region") == ["Acme ACM Energy Asia"]


def test_upfronts_stand_in_for_a_spread(read):
    reading = read("""
        date,entity,tenor,spread_bp,upfront_points,coupon_bp
        2024-03-14,ACME,5Y,,-0.5,100
        2024-03-14,BOLT,5Y,55,,
    """)
    assert lines(reading.rows, "entity spread_bp upfront_points coupon_bp") == [
        "ACME - -0.5 100",
        "BOLT 55 - -",
    ]
    markit = read("date,ticker,tenor,parspread,upfront,runningcoupon\n20240314,ACME,5Y,,0.35,0.05")
    assert lines(markit.rows, "upfront_points coupon_bp") == ["35 500"]


def test_a_zero_side_makes_no_mid(read):
    reading = read("date,entity,tenor,bid_bp,ask_bp\n2024-03-14,ACME,5Y,0,102\n2024-03-15,ACME,5Y,100,102")
    assert lines(reading.rows, "date spread_bp") == ["2024-03-14 -", "2024-03-15 101"]


def test_the_columns_hint_renames_and_ignores(read):
    text = "when,who,Foo,Spread\n2024-03-14,ACME,1.015,7\n2024-03-15,ACME,1.02,7"
    assert lines(read(text, columns={"foo": "5Y (%)", "D": "ignore", "who": "entity"}).rows) == ONE_NAME


def test_the_file_outranks_a_hint(read):
    reading = read(
        {"3Y": [["Date", "ACME (bp)", "BOLT (bp)"], [D1, 50, 60]]}, entity="X", tenor="5Y", unit="percent"
    )
    assert lines(reading.rows) == ["2024-03-14 ACME 3Y 50", "2024-03-14 BOLT 3Y 60"]
    assert "was not used" in told(reading)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,entity,tenor\n2024-03-14,ACME,5Y", "`spread_bp`"),
        (
            "date,entity,tenor,foo\n2024-03-14,ACME,5Y,50",
            r"`spread_bp` is missing(?s:.*)\"foo\" = \"spread_bp\"",
        ),
        ("date,entity,spread_bp\n2024-03-14,ACME,50", "`tenor`"),
        ("date,tenor,spread_bp\n2024-03-14,5Y,50", "`entity`"),
        ("entity,tenor,spread_bp\nACME,5Y,50", "`date`"),
        ("date,entity,tenor,spread_bp\n", "no row holds a readable"),
        ("Date,ACME 5Y\nMar-14,50\nMar-15,51\nMar-18,52", "may be months or days"),
        (
            "Settlement Date,Open_1y,Maturity_1y,Maturity_5y\n2024-03-14,50,2025-03-14,2029-03-14",
            '"Open_1y" = "spread_bp"',
        ),
        ("date,entity,tenor,bid\n2024-03-14,ACME,5Y,50", "one side"),
        ("date,name,tenor,coupon,price\n2024-03-14,HY,5Y,500,106.5", "may be a price"),
        ("2024-03-14,50,60\n2024-03-15,51,61", "tells columns 'B', 'C' apart"),
        ("date,entity,tenor,spread,spread\n2024-03-14,ACME,5Y,50,60", "tells columns 'D', 'E' apart"),
        ("from,until,entity,tenor,spread\n2024-03-14,2024-03-15,ACME,5Y,50", "could each be the date"),
        (
            "date,entity,tenor,spread_bp\n2024-03-14,ACME,5Y,101,5\n2024-03-15,ACME,5Y,102,5",
            "5 cells under 4",
        ),
    ],
)
def test_what_cannot_be_understood_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
