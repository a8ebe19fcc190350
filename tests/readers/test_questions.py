"""Files that leave something unsaid: the question that is asked, and where its answer leads."""

import pytest

from cdsrisk.errors import InputError
from tests.readers.files import lines, told


def test_a_second_table_is_not_read_under_the_first_ones_headings(read):
    text = "Name,Tenor,Bid,Ask\nZed,3Y,40,41\nZed,5Y,60,61\n,,,\n{}\nAcme,5Y,0.4,100\nBolt,5Y,0.4,500"
    for headings in ("Member,Term,Recovery rate,Running coupon", "Who,When,Recovery,Running coupon"):
        reading = read(text.format(headings), date="2024-06-14")
        assert lines(reading.rows, "entity tenor spread_bp") == ["Zed 3Y 40.5", "Zed 5Y 60.5"]
        assert "The table from row 6 holds no quotes" in told(reading)


def test_a_rate_among_spreads_is_ignored(follow):
    reading, _ = follow("Date,RF,Acme,Bolt\n2024-06-12,0.0410,81.5,140.2")
    assert lines(reading.rows) == ["2024-06-12 Acme 5Y 81.5", "2024-06-12 Bolt 5Y 140.2"]


def test_columns_headed_na_are_not_one_name(follow):
    reading, _ = follow("Date,Acme 5Y,NA,NA\n2024-06-12,81.5,60.1,210.0")
    assert lines(reading.rows, "entity spread_bp") == ["Acme 81.5", "Name C 60.1", "Name D 210"]


def test_columns_without_headings_are_all_named(follow):
    reading, _ = follow("2024-06-12,81.5,140.2\n2024-06-13,82,141")
    assert lines(reading.rows, "entity spread_bp") == [
        "Name B 81.5",
        "Name B 82",
        "Name C 140.2",
        "Name C 141",
    ]


def test_a_hint_keeps_the_unit_of_the_heading(read):
    rows = read("date,entity,tenor,Foo (%)\n2024-06-12,A,5Y,12", columns={"Foo (%)": "spread"}).rows
    assert rows["spread_bp"].tolist() == [1200]


def test_coupons_under_the_heading_of_a_recovery_are_ignored(follow):
    reading, _ = follow("Date,Company,Recovery,Spread_5Y\n2024-06-12,A,500,44\n2024-06-12,B,100,26")
    assert lines(reading.rows, "entity spread_bp recovery") == ["A 44 -", "B 26 -"]


def test_one_days_curve_by_date_is_no_history(follow):
    text = "date,zero_rate\n2024-07-01,0.05\n2024-12-30,0.04\n2025-06-30,0.03\n2029-06-29,0.02"
    reading, _ = follow(text, "rates")
    assert lines(reading.rows, "date maturity zero_rate")[-1] == "2024-06-28 2029-06-29 0.02"


def test_a_known_quantity_is_not_suggested_as_the_spread(read):
    with pytest.raises(InputError, match=r"missing or empty\. Add it\.$"):
        read("date,entity,tenor,recovery\n2024-06-12,A,5Y,0.4")
