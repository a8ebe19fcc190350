"""Settlement prices, which look like spreads of about 100 bp."""

import pytest

from cdsrisk.errors import InputError
from cdsrisk.readers import vocabulary
from tests.readers.files import lines

TERMS = "date entity tenor currency seniority doc_clause spread_bp upfront_points coupon_bp"
ROWS = """
2024-03-21,Acme,ACM.SNRFOR.USD.XR14.100.2029-06-20,101.25
2024-03-21,Bolt,BOL.B.SUBLT2.EUR.MM14.500.2029-06-20,90.5
"""


@pytest.mark.parametrize(
    "header", ["Clearing Date,Name,Instrument Name,Price", "clearingDate,name,instrumentName,eodPrice"]
)
def test_the_name_of_a_contract_gives_its_terms(read, header):
    reading = read(header + ROWS)
    assert lines(reading.rows, TERMS) == [
        "2024-03-21 Acme 5Y USD senior XR14 - -1.25 100",
        "2024-03-21 Bolt 5Y EUR subordinated MM14 - 9.5 500",
    ]
    assert lines(reading.embedded["entities"], "entity aliases") == ["Acme ACM", "Bolt BOL.B"]


def test_each_coupon_of_a_contract_is_read(read):
    other = "2024-03-21,Acme,ACM.SNRFOR.USD.XR14.500.2029-06-20,119"
    reading = read("Date,Name,Instrument,Price\n" + other + ROWS)
    assert lines(reading.rows, "entity coupon_bp") == ["Acme 100", "Acme 500", "Bolt 500"]


def test_a_price_beside_a_coupon_is_read_once_it_is_named(read):
    text = "date,name,tenor,coupon,price\n2024-03-14,HY,5Y,500,106.5"
    with pytest.raises(InputError, match='"price" = "price_per_100"'):
        read(text)
    rows = read(text, columns={"price": "price_per_100"}).rows
    assert lines(rows, "spread_bp upfront_points coupon_bp") == ["- -6.5 500"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,name,tenor,price_per_100\n2024-03-14,A,5Y,102.1", "without its coupon"),
        ("date,name,tenor,coupon_bp,price_per_100\n2024-03-14,A,5Y,100,1.02", "not per 100"),
    ],
)
def test_a_price_that_gives_no_upfront_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_each_pattern_of_contracts_fits_its_example():
    assert all(item.pattern.fullmatch(item.example) for item in vocabulary.vendor_patterns("contracts"))
