import datetime as dt

import pytest

from cdsrisk.schemas.index_names import families, index_name, looks_like_index, parse_index

SPELLINGS = {
    "CDX IG 43": ["CDX.NA.IG.43", "cdx ig43", "CDX-NAIGS43V1-5Y", "CDX IG CDSI S43 5Y Corp", "CDXIG543"],
    "CDX HY 34": [
        "MARKIT CDX.NA.HY.34 06/25*",
        "Markit CDX North America High Yield Index, Series 34, 5 Year",
    ],
    "CDX IG": ["CDX.IG", "CDX IG CDSI GEN 5Y Corp", "CDX IG 5Y", "CDX_NA_IG"],
    "CDX EM 30": ["CDX EM CDSI S30 5Y PRC Corp", "CDX.EM.30-V2"],
    "iTraxx Main": ["ITRX EUR CDSI GEN 5Y Corp", "ITRAXX EUROPE", "iTraxx Europe Main"],
    "iTraxx Main 42": ["iTraxx Europe Series 42 Version 1", "ITRAXX-EUROPES42V1-5Y"],
    "iTraxx Crossover 9": ["ITRX XOVER CDSI S9 5Y Corp", "iTraxx Europe Crossover 9", "Xover S09"],
    "iTraxx Senior Financials": ["SNRFIN CDSI GEN 5Y Corp", "ITRAXX EUROPE SENIOR FINANCIALS"],
    "iTraxx Sub Financials 40": ["SUBFIN CDSI S40 5Y Corp", "iTraxx Financials Subordinated S40"],
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_the_usual_spellings_are_one_name(name):
    assert {index_name(text) for text in [name, *SPELLINGS[name]]} == {name}


@pytest.mark.parametrize("text", ["CDX.NA.IG.HVOL.9", "CDX IG 43 3-7%", "CDX HY BB 40", "iTraxx Japan 40"])
def test_a_part_or_a_relative_of_an_index_is_not_that_index(text):
    assert index_name(text) is None
    assert looks_like_index(text)


def test_a_company_is_no_index():
    assert not any(map(looks_like_index, ["IG Group", "HY 2", "Main Street Capital", "CDX", "Xoverland"]))


def test_a_name_may_give_its_version_tenor_and_kind_of_quote():
    parsed = parse_index("CDX HY CDSI S34 V9 10Y PRC Corp")
    assert (parsed.series, parsed.version, parsed.tenor, parsed.in_price) == (34, 9, "10Y", True)


@pytest.mark.parametrize(
    ("family", "series", "start", "maturity"),
    [
        ("CDX IG", 43, "2024-09-20", "2029-12-20"),
        ("CDX IG", 25, "2015-09-21", "2020-12-20"),
        ("CDX IG", 23, "2014-10-06", "2019-12-20"),
        ("CDX HY", 21, "2013-09-27", "2018-12-20"),
        ("CDX EM", 31, "2019-03-20", "2024-06-20"),
        ("iTraxx Crossover", 43, "2025-03-20", "2030-06-20"),
    ],
)
def test_a_series_has_its_published_dates(family, series, start, maturity):
    terms, day = families()[family], dt.date.fromisoformat(start)
    assert (terms.start(series), str(terms.maturity(series))) == (day, maturity)
    assert (terms.on_the_run(day - dt.timedelta(1)), terms.on_the_run(day)) == (series - 1, series)
