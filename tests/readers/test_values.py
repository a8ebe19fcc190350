# ruff: noqa: E501, RUF001  (sample files stay as they are written)
"""Units, numbers, dates and the rows that cannot be read."""

import re
import tomllib
from datetime import date, timedelta

import openpyxl
import pytest

from cdsrisk.errors import InputError
from cdsrisk.readers import hints_for, read_file, rows_as_written, vocabulary
from cdsrisk.readers.cells import symbols
from cdsrisk.readers.cells.headings import vendor_facts
from cdsrisk.settings.sources import Source
from tests.readers.files import lines, told


def column(heading, *cells, separator="\t"):
    rows = [("date", "entity", "tenor", heading)]
    rows += [(f"2024-03-{day}", "ACME", "5Y", str(cell)) for day, cell in enumerate(cells, 11)]
    return "\n".join(map(separator.join, rows))


def dated(*dates):
    return "date;entity;tenor;spread_bp\n" + "".join(f"{day};ACME;5Y;50\n" for day in dates)


@pytest.mark.parametrize(
    ("heading", "cells", "expected"),
    [
        ("spread_bp", [0.5, 2], [0.5, 2]),
        ("Spread (%)", [0.5, 12], [50, 1200]),
        ("spread_decimal", [0.5], [5000]),
        ("spread", ["1.1%", "382 %", "75 bps"], [110, 38200, 75]),
        ("spread_bp", ["1.1%", 60], [110, 60]),
        ("spread", [8, 11, 12], [8, 11, 12]),
        ("spread", [0.0011, 0.019, 0.5], [11, 190, 5000]),
        ("parspread", [0.05, 3.82], [500, 38200]),
        ("parspread", [50, 60], [50, 60]),
        ("spread_bp", ["1,234.5", "1,234", "987"], [1234.5, 1234, 987]),
        ("spread_bp", ["1.234,5", "1.234", "987"], [1234.5, 1234, 987]),
        ("spread_bp", ["1\u202f234,5", "0,125", "1,125"], [1234.5, 0.125, 1.125]),
        ("spread_bp", ["1'234.5", " 12 ", "+1.5E2", '="70"'], [1234.5, 12, 150, 70]),
        ("spread_bp", ["\uff17\uff18\uff0e\uff19"], [78.9]),
        ("spread_bp", ["68.023", "74"], [68.023, 74]),
        ("spread_bp", ["(5)", "\u22126", "7-", 0], [-5, -6, -7, 0]),
    ],
)
def test_spreads(read, heading, cells, expected):
    assert read(column(heading, *cells)).rows["spread_bp"].tolist() == expected


@pytest.mark.parametrize(
    ("text", "key", "answer", "expected"),
    [
        (column("spread", 0.5, 1.2), "unit", "percent", ["2024-03-11 50", "2024-03-12 120"]),
        (column("spread", 10), "unit", "bp", ["2024-03-11 10"]),
        (column("spread", 0.02), "unit", "decimal", ["2024-03-11 200"]),
        (column("spread_bp", "1,234", 987), "decimal", ".", ["2024-03-11 1234", "2024-03-12 987"]),
        (column("spread_bp", "1.234", separator=";"), "decimal", ",", ["2024-03-11 1234"]),
        (dated("01/02/2024", "02/02/2024"), "date_order", "mdy", ["2024-01-02 50", "2024-02-02 50"]),
        (dated("01.02.03"), "date_order", "ymd", ["2001-02-03 50"]),
    ],
)
def test_a_doubt_stops_with_settings_that_resolve_it(read, text, key, answer, expected):
    with pytest.raises(InputError) as refusal:
        read(text, name="a [1].csv")
    settings = tomllib.loads(re.search(r"\[\[sources.*", str(refusal.value), re.S)[0])
    suggested = hints_for("quotes/a [1].csv", [Source(**settings["sources"][0])])
    assert getattr(suggested, key) is not None
    assert lines(read(text, **{key: answer}).rows, "date spread_bp") == expected


def test_an_inferred_unit_is_told(read):
    assert "read as basis points" in told(read(column("spread", 50)))
    assert told(read(column("spread_bp", 50))) == ""


def test_a_column_in_another_unit_is_not_read_like_the_rest(read):
    with pytest.raises(InputError, match=r"column D has a median of 0\.007"):
        read("Date,A 5Y,B 5Y,C 5Y\n2024-03-14,50,60,0.007")
    assert "Column D has a median of 0.7" in told(read("Date,A 5Y,B 5Y,C 5Y\n2024-03-14,50,60,0.7"))


def test_a_title_or_a_column_gives_the_unit(read):
    assert read("Premia in percent\n" + column("spread", 0.5)).rows["spread_bp"].tolist() == [50]
    text = "date,entity,tenor,spread,unit\n2024-03-14,A,5Y,2,%\n2024-03-14,B,5Y,2,bps"
    assert read(text).rows["spread_bp"].tolist() == [200, 2]
    with pytest.raises(InputError, match="unit ="):
        read("Recovery of 40%\n" + column("spread", 0.5))


def test_a_cell_shown_as_a_percentage_is_one(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["date", "entity", "tenor", "Spread (%)"])
    book.active.append([date(2024, 3, 14), "ACME", "5Y", 0.011])
    book.active.append([date(2024, 3, 15), None, "5Y", 1.2])
    book.active["D2"].number_format = "0.000%"
    book.active.merge_cells("B2:B3")
    book.save(tmp_path / "a.xlsx")
    reading = read_file(tmp_path / "a.xlsx", "quotes", label="a.xlsx")
    assert lines(reading.rows, "entity spread_bp") == ["ACME 110", "ACME 120"]


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-14", "2024/3/14", "20240314", "20240314.0", "14/03/2024", "3/14/24", "14.03.2024", "14-Mar-24",
        "14/MAR/24", "14mar2024", "March 14th, 2024", "Thursday, 14 March 2024", "14 mars 2024", "2024-Mar-14",
        "14 de marzo de 2024", "14 марта 2024 г.", "2024年3月14日", "2024-03-14 23:59:59.123", "45365", "45365.7",
        "2024-03-14T17:00:00-05:00", "3/14/2024 12:00:00 AM", "14MAR2024:00:00:00", "2024. 03. 14.", "14/03/24",
    ],
)  # fmt: skip
def test_spellings_of_a_date(read, text):
    assert lines(read(dated(text)).rows, "date") == ["2024-03-14"]


def test_one_date_anywhere_settles_the_order(read):
    assert lines(read(dated("01/02/2024", "13/02/2024")).rows, "date") == ["2024-02-01", "2024-02-13"]
    sheets = {"A": [["Date", "5Y"], ["01/02/2024", 50]], "B": [["Date", "5Y"], ["01/13/2024", 50]]}
    assert lines(read(sheets).rows, "date") == ["2024-01-02", "2024-01-13"]


def test_the_calendar_settles_long_regular_series(read):
    months = [date(year, month, 1) for year in range(2020, 2023) for month in range(1, 13)]
    days = [date(2024, 3, 1) + timedelta(n) for n in range(90)]
    for dates, spelling in (
        (months, "%d/%m/%Y"),
        (months, "%m/%d/%Y"),
        (days, "%y-%m-%d"),
        (days, "%d-%m-%y"),
    ):
        rows = read(dated(*(day.strftime(spelling) for day in dates))).rows
        assert rows["date"].dt.date.tolist() == dates


def test_mixed_orders_stop(read):
    with pytest.raises(InputError, match="'13/01/2024' is day first but '01/14/2024' is month first"):
        read(dated("13/01/2024", "15/01/2024", "01/14/2024", "01/02/2024"))
    with pytest.raises(InputError, match="date_order"):
        read(dated("13/01/2024", "01/14/2024"))


def test_dates_that_excel_swapped_are_swapped_back(read):
    cells = [date(2024, 11, 3), date(2024, 12, 3), "13/03/2024", "14/03/2024"]
    reading = read({"ACME": [["Date", "5Y"], *([cell, 50] for cell in cells)]})
    assert lines(reading.rows, "date") == [f"2024-03-{day}" for day in range(11, 15)]
    with pytest.raises(InputError, match="swaps day and month"):
        read({"ACME": [["Date", "5Y"], *([cells[i], 50] for i in (0, 2, 1, 3))]})


def test_a_month_is_known_at_its_end(read):
    assert lines(read(dated("2024-01", "Feb 2024")).rows, "date") == ["2024-01-31", "2024-02-29"]


@pytest.mark.parametrize(
    ("text", "tenor"),
    [("5y", "5Y"), ("60M", "5Y"), ("6 months", "6M"), ("0.5Y", "6M"), ("1Y6M", "18M"), ("Y10", "10Y"),
     ("5-Year", "5Y"), ("5 ans", "5Y"), ("P3M", "3M"), ("2W", "2W"), ("0Y", None), ("5", None), ("5X", None)],
)  # fmt: skip
def test_spellings_of_a_tenor(text, tenor):
    assert symbols.tenor(text) == tenor


BAD_ROWS = {
    "2024-02-30,ACME,5Y,50": "unreadable date: '2024-02-30'",
    "soon,ACME,5Y,50": "unreadable date: 'soon'",
    ",ACME,5Y,50": "unreadable date: the cell is empty",
    "2024-03-13,,5Y,50": "unreadable entity: the cell is empty",
    "2024-03-13,ACME,long,50": "unreadable tenor: 'long'",
    "2024-03-13,ACME,5Y,5O": "unreadable spread: '5O'",
    "2024-03-13,ACME,5Y,inf": "unreadable spread: 'inf'",
    "soon,ACME,5Y,abc": "unreadable date: 'soon'",
    "2024-03-13,ACME,5Y,": "no value: the spread is empty",
    "2024-03-13,ACME,5Y,1,234.5": "unreadable row: it has more cells than there are headings",
}


@pytest.mark.parametrize("position", [1, 2, 4])
@pytest.mark.parametrize("bad", BAD_ROWS)
def test_a_bad_row_is_rejected_wherever_it_stands(read, bad, position):
    rows = column("spread_bp", 50.5, 51.5, 52.5, separator=",").split("\n")
    rows.insert(position, bad)
    reading = read("\n".join(rows))
    assert reading.rows["spread_bp"].tolist() == [50.5, 51.5, 52.5]
    assert reading.rejected[["source_row", "reason", "row_text"]].to_numpy().tolist() == [
        [position + 1, BAD_ROWS[bad], bad]
    ]


def test_each_cell_of_a_wide_table_is_accounted_for(read):
    reading = read("""
        Date,ACME 5Y,BOLT 5Y,
        2024-03-13,50,oops,
        ,51,61,

        2024-03-15,NA,62,70
        2024-03-18,53,63,71
    """)
    assert lines(reading.rows, "source_row source_column spread_bp") == [
        "2 B 50",
        "5 C 62",
        "6 B 53",
        "6 C 63",
    ]
    assert lines(reading.rejected, "source_row source_column") == ["2 C", "3 B", "3 C", "5 D", "6 D"]


def test_rows_as_written(read, tmp_path):
    rows = read('title\r\n\r\ndate;entity;tenor;spread_bp\r\n2024-03-14;"A";5Y;1,5\r\n2024-03-15;B;5Y;2').rows
    assert rows_as_written(tmp_path / "a.csv", None, rows[::-1]) == [
        "2024-03-15;B;5Y;2",
        '2024-03-14;"A";5Y;1,5',
    ]
    wide = [["Date", *(f"N{n}x 5Y" for n in range(40))], [], [date(2024, 3, 14), *range(100, 140)]]
    rows = read({"a!b": wide, "c": [["Date", "Z 5Y"], [date(2024, 3, 15), 7.5]]}).rows
    assert rows_as_written(tmp_path / "a.xlsx", None, rows[-2:]) == ["2024-03-14,...,139", "2024-03-15,7.5"]


def test_hints_merge_in_order():
    sources = [Source(files="quotes/*", unit="bp", tenor="3Y"), Source(files="it*.csv", tenor="5y")]
    merged = hints_for("quotes/italy.csv", sources)
    assert (merged.unit, merged.tenor) == ("bp", "5Y")
    assert hints_for("ratings/a.csv", sources) is None


@pytest.mark.parametrize("kind", ["quotes", "ratings", "rates", "fx"])
def test_each_vendor_pattern_is_the_first_to_match_its_example(kind):
    patterns = vocabulary.vendor_patterns(kind)
    assert patterns
    assert [vendor_facts(item.example, kind).get("vendor") for item in patterns] == [
        i.vendor for i in patterns
    ]


@pytest.mark.parametrize(
    ("heading", "written", "day"),
    [
        ("yyyymm", "202402", "2024-02-29"),
        ("Date", "730486", "2000-01-01"),
        ("Date", "739431.0", "2024-06-28"),
    ],
)
def test_months_as_six_digits_and_matlab_day_numbers(read, heading, written, day):
    reading = read(f"{heading},entity,tenor,spread_bp\n{written},Acme,5Y,100\n")
    assert reading.rows["date"].dt.strftime("%Y-%m-%d").tolist() == [day]


def test_a_few_six_digit_dates_are_not_taken_for_months(read):
    with pytest.raises(InputError, match="unreadable date: '200106'"):
        read("date,entity,tenor,spread_bp\n200106,Acme,5Y,100\n200107,Acme,5Y,101\n")
