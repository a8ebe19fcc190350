# ruff: noqa: E501  (sample files stay as they are written)
"""Indices' quotes, members, volatilities and tranches."""

import pytest

from cdsrisk.errors import InputError
from cdsrisk.readers import guess_kind, read_file
from tests.readers.files import lines, told

QUOTE = "entity tenor currency spread_bp upfront_points"
DAY = {"date": "2025-02-10"}


@pytest.mark.parametrize(
    ("text", "hints"),
    [
        ("Date,CDX IG CDSI S42 5Y Corp,CDX IG CDSI S43 5Y Corp\n2025-02-10,44,48", {}),
        ("Date,CDX.NA.IG.42,Markit CDX IG S43\n2025-02-10,44,48", {}),
        ("Date,Index,Series,Spread\n2025-02-10,CDX.NA.IG,42,44\n2025-02-10,CDX.NA.IG,43,48", {}),
        ("date,series,spread_bp\n2025-02-10,42,44\n2025-02-10,43,48", {"index": "CDX IG"}),
        ("date,series,spread_bp\n2025-02-10,42,44\n2025-02-10,43,48", {"name": "cdx-ig-by-series.csv"}),
        ("date,entity,maturity,spread_bp\n2025-02-10,CDX IG 42,2029-06-20,44\n2025-02-10,CDX IG 43,2029-12-20,48", {}),
        (
            "Date,Index Name,Series,Version,Term,OnRun,Composite Price,Composite Spread\n"
            "2025-02-10,CDX.NA.IG,42,1,5Y,N,102,0.45%\n2025-02-10,CDX.NA.IG,42,2,5Y,N,102,0.44%\n2025-02-10,CDX.NA.IG,43,1,5Y,Y,102,0.48%",
            {},
        ),
    ],
)  # fmt: skip
def test_quotes_by_series(read, text, hints):
    assert lines(read(text, **hints).rows, QUOTE) == ["CDX IG 42 5Y USD 44 -", "CDX IG 43 5Y USD 48 -"]


@pytest.mark.parametrize(
    "text",
    [
        "Date,ITRX EUR CDSI GEN 5Y Corp,CDX HY CDSI GEN 5Y PRC Corp,RX1 Comdty\n2025-02-10,55,106.5,131",
        "Date,iTraxx Main,CDX.HY\n2025-02-10,55,106.5",
        "Date,Name,Price\n2025-02-10,iTraxx Europe,55\n2025-02-10,CDX HY,106.5",
        "date,entity,tenor,spread_bp,price_per_100\n2025-02-10,iTraxx Main,5Y,55,\n2025-02-10,CDX HY,5Y,,106.5",
    ],
)
def test_prices_beside_spreads(read, text):
    assert lines(read(text).rows, QUOTE) == ["CDX HY 5Y USD - -6.5", "iTraxx Main 5Y EUR 55 -"]


def test_a_high_yield_spread_is_no_price_and_names_beside_an_index_stay(read):
    rows = read("Date,CDX.HY,Acme 5Y\n2025-02-10,340,106").rows
    assert lines(rows, QUOTE) == ["Acme 5Y - 106 -", "CDX HY 5Y USD 340 -"]


@pytest.mark.parametrize(
    "text",
    [
        "date,entity,tenor,spread_bp\n2025-02-10,CDX HY 43,5Y,103",
        "Date,CDX HY 43 5Y Spread\n2025-02-10,103",
        "Date,CDX HY 43\n2029-02-12,103",
    ],
)
def test_what_may_be_a_price_or_a_spread_is_asked_for(follow, text):
    reading, hints = follow(text)
    assert hints
    assert lines(reading.rows, QUOTE) == ["CDX HY 43 5Y USD - -3"]


def test_factors_are_no_prices(read):
    with pytest.raises(InputError, match="if they are factors"):
        read("Date,CDX HY CDSI S43 5Y PRC Corp\n2025-02-10,0.98")


def test_a_total_is_no_member_but_total_may_be_one(read):
    text = "Name,Weight\nA,0.25\nB,{}\nTotal,{}"
    assert lines(read(text.format(0.75, 1), "indices", index="X").rows, "entity") == ["A", "B"]
    assert lines(read(text.format(0.5, 0.25), "indices", index="X").rows, "entity") == ["A", "B", "Total"]


def test_members(read):
    text = "Index,Series,Constituent,Tenor,Weight\nCDX.NA.IG,43,A,3Y,60%\nCDX.NA.IG,43,A,5Y,60%\nCDX.NA.IG,43,B,5Y,40%"
    assert lines(read(text, "indices").rows, "index entity weight") == ["CDX IG 43 A 0.6", "CDX IG 43 B 0.4"]
    assert lines(read("Ticker\nA", "indices", "cdx-ig-43.csv").rows, "index entity") == ["CDX IG 43 A"]
    assert lines(read("Ticker\nA", "indices", index="Mine").rows, "index entity") == ["Mine A"]


@pytest.mark.parametrize(
    ("text", "hints"),
    [
        ("date,index,expiry,strike,volatility\n2025-02-10,CDX IG 43,2025-03-19,50,0.4\n2025-02-10,CDX IG 43,2025-03-19,60,0.55", {}),
        ("Expiry,Strike,Implied Vol\n2025-03-19,50,40\n2025-03-19,60,55", DAY | {"index": "CDX.NA.IG.43"}),
        ("CDX IG 43,,,\nExpiry,50,60,70\n2025-03-19,40%,55%,", DAY),
        ("Strike,2025-03-19,2025-04-16\n50,0.4,\n60,0.55,", DAY | {"index": "CDX IG 43"}),
        ("2025-02-10,ig43,50,2025-03-19,0.4\n2025-02-10,ig43,60,2025-03-19,0.55", {"index": "CDX IG", "columns": {"A": "date", "B": "series", "C": "strike", "D": "expiry", "E": "vol"}}),
    ],
)  # fmt: skip
def test_volatilities(read, text, hints):
    assert lines(read(text, "volatilities", **hints).rows, "date index expiry strike volatility") == [
        "2025-02-10 CDX IG 43 2025-03-19 50 0.4",
        "2025-02-10 CDX IG 43 2025-03-19 60 0.55",
    ]


@pytest.mark.parametrize(
    "text",
    [
        "detach,base_correlation\n0.03,0.45\n0.07,0.56",
        "Tranche,Base Corr (%)\n0-3%,45\n3%-7%,56",
        "Tenor,3%,7%\n5Y,0.45,0.56",
        "Tenor,base_3,base_7\n5Y,45,56",
    ],
)
def test_base_correlations(read, text):
    rows = read(text, "base_correlations", index="CDX IG 43", **DAY).rows
    assert lines(rows, "detachment correlation") == ["0.03 0.45", "0.07 0.56"]


@pytest.mark.parametrize(
    "text",
    [
        "Attach,Detach,Upfront,Running\n0,3,30,100\n3,7,,230",
        "Tenor,Index_Mid,Equity_0_3_Upfront,Equity_0_3_Running,Mezz_3_7_Spread,Mezz_3_7_Upfront\n5Y,50,30,100,230,6",
        "Tenor,Mid,0-3 upfront,0-3 coupon,3-7\n5Y,50,30,100,230\n,correlation,45,,56",
    ],
)
def test_tranche_quotes(read, text):
    rows = read(text, "base_correlations", index="CDX IG 43", **DAY).rows
    assert lines(rows, "attachment detachment upfront_points coupon_bp") == [
        "0 0.03 30 100",
        "0.03 0.07 - 230",
    ]


def test_tranches_beside_an_index_are_no_names(read):
    reading = read(
        "Date,Tenor,Index_Mid,Equity_0_3_Spread,Mezz_3_7_Spread\n2025-02-10,5Y,50,860,230", index="CDX IG 43"
    )
    assert lines(reading.rows, "entity spread_bp") == ["CDX IG 43 50"]
    assert "Equity_0_3_Spread" in told(reading)


@pytest.mark.parametrize(
    ("headings", "kind"),
    [
        ("index,entity,weight", "indices"),
        ("date,index,expiry,strike,volatility", "volatilities"),
        ("date,index,detachment,correlation", "base_correlations"),
        ("entity,event_date", "credit_events"),
        ("date,index,series,spread", "quotes"),
        ("Date,USD,GBP,CHF", "fx"),
        ("observation_date,DEXUSEU", "fx"),
        ("Date,Europe,Canada,GBP", "quotes"),
    ],
)
def test_the_kind_is_known_by_the_headings(tmp_path, headings, kind):
    (path := tmp_path / "a.csv").write_text(headings + "\n")
    assert guess_kind(path, None, label="a.csv") == kind


@pytest.mark.parametrize(
    ("name", "count", "names"),
    [
        ("cdx-ig-by-series.csv", 3_061, 12),
        ("cdx-ig-by-series-bloomberg.xlsx", 3_061, 12),
        ("cdx-ig-hy-em-2020-2025.csv", 3 * 1_369, 3),
        ("cdx-hy-em-by-series-price.csv", 1_937, 8),
        ("itraxx-main-xover-2023-2025.csv", 1_012, 2),
    ],
)
def test_real_histories_need_no_hint(real_data, name, count, names):
    rows = read_file(real_data / "indices" / "history" / name, "quotes", label=name).rows
    assert (len(rows), rows["entity"].nunique()) == (count, names)
    assert rows["upfront_points" if "price" in name else "spread_bp"].notna().all()


def test_a_tenor_of_no_months_is_no_fault(read):
    reading = read("date,red,tenor,spread_bp\n2025-02-10,A,0M,7\n2025-02-10,A,5Y,40")
    assert lines(reading.rows, "tenor spread_bp") == ["0M 7", "5Y 40"]


def test_a_files_name_gives_the_index_and_the_date(read):
    reading = read("detach,base_correlation\n0.03,0.45", "base_correlations", "cdx-ig-43-2025-02-10.csv")
    assert lines(reading.rows, "date index correlation") == ["2025-02-10 CDX IG 43 0.45"]
