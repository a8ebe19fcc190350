"""Which way round an exchange rate is."""

import pytest

from cdsrisk.errors import InputError
from cdsrisk.readers import read_file
from cdsrisk.settings.sources import Source
from tests.readers.files import lines, told

PER_EURO = "Date,USD,GBP,CHF\n2024-06-14,1.2500,0.8000,1.2800"
USD = {"quote_currency": "USD"}


@pytest.mark.parametrize(
    ("text", "hints"),
    [
        ("date,currency,rate\n2024-03-14,EUR,1.25\n2024-03-14,JPY,0.008", {}),
        ("Date,EUR,JPY\n2024-03-14,1.25,0.008", {}),
        ("Date,EUR,JPY\n2024-03-14,0.8,125", USD),
        ("Date,USD,JPY\n2024-03-14,1.25,156.25", USD),
        ("Date,EURUSD Curncy,USD/JPY\n2024-03-14,1.25,125", USD),
        ("Date,EURUSD,EURJPY\n2024-03-14,1.25,156.25", USD),
        ("Date,USD per EUR,JPY per USD\n2024-03-14,1.25,125", USD),
        ("observation_date,DEXUSEU,DEXJPUS\n2024-03-14,1.25,125", {}),
        ("DATE,EXR.D.USD.EUR.SP00.A,Yen/Euro (EXR.D.JPY.EUR.SP00.A)\n2024-03-14,1.25,156.25", USD),
        ("date,from,to,rate\n2024-03-14,USD,EUR,0.8\n2024-03-14,JPY,USD,0.008", USD),
        ("Date,USD,JPY\n2024-03-14,0.8,0.0064", USD | {"fx_rates": "in EUR"}),
    ],
)
def test_layouts(read, text, hints):
    assert lines(read(text, "fx", **hints).rows, "currency rate") == ["EUR 1.25", "JPY 0.008"]


@pytest.mark.parametrize(
    ("target", "rates"),
    [
        ("EUR", ["CHF 0.78125", "GBP 1.25", "USD 0.8"]),
        ("USD", ["CHF 0.9765625", "EUR 1.25", "GBP 1.5625"]),
        ("GBP", ["CHF 0.625", "EUR 0.8", "USD 0.64"]),
    ],
)
def test_rates_for_one_euro_serve_any_reporting_currency(read, target, rates):
    assert lines(read(PER_EURO, "fx", quote_currency=target).rows, "currency rate") == rates


def test_a_currency_that_was_chosen_for_the_user_is_told(read):
    assert "turned into EUR" in told(read(PER_EURO, "fx"))


@pytest.mark.parametrize(
    ("text", "target", "rates"),
    [
        ("Date,EUR\n2024-03-14,1.25", "USD", ["EUR 1.25"]),
        ("date,currency,rate\n2024-03-14,JPY,125", "USD", ["JPY 0.008"]),
        ("date,currency,rate\n2024-03-14,USD,1.25\n2024-03-14,GBP,0.8", "EUR", ["GBP 1.25", "USD 0.8"]),
        ("Date,EURUSD\n2024-03-14,1.25", None, ["EUR 1.25"]),
    ],
)
def test_a_doubtful_direction_is_asked_for(follow, text, target, rates):
    reading, hints = follow(text, "fx", quote_currency=target)
    assert hints.keys() & {"fx_rates"} or not target
    assert lines(reading.rows, "currency rate") == rates


def test_rates_that_may_be_for_a_euro_are_not_taken_to_be_for_a_pound(read):
    with pytest.raises(InputError, match='fx_rates = "per EUR"'):
        read("Date,USD,JPY\n2024-03-14,1.09,161", "fx", quote_currency="GBP")


def test_a_cross_rate_needs_a_way_to_the_reporting_currency(read):
    with pytest.raises(InputError, match="does not involve USD"):
        read("Date,EURGBP\n2024-03-14,0.85", "fx", **USD)
    reading = read("Date,EURUSD,EURGBP\n2024-03-14,1.25,0.8\n2024-03-15,,0.8", "fx", **USD)
    assert lines(reading.rows, "date currency rate") == ["2024-03-14 EUR 1.25", "2024-03-14 GBP 1.5625"]


def test_five_digit_rates_are_no_dates(read):
    days = [f"2004-03-{day},1.25,{40_000 + day * 7 % 5 * 100},125" for day in range(15, 20)]
    assert len(read("\n".join(["Date,USD,ROL,JPY", *days]), "fx").rows) == 15


@pytest.mark.parametrize("name", ["ecb.csv", "fred-DEXUSEU.csv"])
def test_central_banks_files_need_no_hint(real_data, name):
    """The euro was worth about 1.10 dollars at the end of May 2015."""
    reading = read_file(real_data / "fx" / name, "fx", Source(files="*", **USD), label=name)
    rates = reading.rows.set_index(["date", "currency"])["rate"]
    assert reading.rejected.empty
    assert rates["2015-05-29", "EUR"] == pytest.approx(1.10, abs=0.005)
