import datetime as dt

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from cdsrisk.cli import app
from cdsrisk.pricing import DiscountCurve
from tests.pricing import plain

RATES = """date,currency,tenor,zero_rate
2024-06-27,USD,5Y,0.05
2024-06-28,USD,5Y,0.04
2024-06-28,EUR,5Y,-0.005
"""
HEADER = "trade_date,maturity,currency,coupon_bp,spread_bp,recovery,notional"
TRADE = "2024-06-28,2025-06-20,USD,100,250,0.4,10000000"
RESULTS = ["spread_bp", "upfront_points", "clean_price", "cash_settlement", "accrued", "days_accrued"]


def run(folder, trades, rates=RATES, output="priced.csv"):
    (folder / "trades.csv").write_text(trades)
    (folder / "rates.csv").write_text(rates)
    paths = [folder / "trades.csv", "--rates", folder / "rates.csv", "--output", folder / output]
    return CliRunner().invoke(app, ["price", *map(str, paths), "--workspace", str(folder)])


def priced(folder, *files):
    result = run(folder, *files)
    assert result.exit_code == 0, result.output
    return pd.read_csv(folder / "priced.csv")


def plain_upfront(today, rate, settlement_days):
    maturity, discount = dt.date(2025, 6, 20), DiscountCurve.flat(rate)
    hazards = plain.bootstrap(today, [maturity], [0.025], 0.4, discount)
    protection, annuity = plain.legs(today, maturity, [maturity], hazards, discount)
    return (0.6 * protection - 0.01 * annuity) * np.exp(rate * settlement_days / 365)


def test_trades_keep_their_order_and_columns_and_take_their_own_rates(tmp_path):
    rows = [TRADE + ",z", TRADE.replace("-28", "-27") + ",=1+1", TRADE.replace("USD", "EUR") + ",a"]
    table = priced(tmp_path, "\n".join([HEADER + ",desk note", *rows]))
    assert table.columns.tolist() == [*HEADER.split(","), "desk note", *RESULTS[1:]]
    assert table["desk note"].tolist() == ["z", "'=1+1", "a"]
    terms = ((28, 0.04), (27, 0.05), (28, -0.005))
    upfronts = np.array([plain_upfront(dt.date(2024, 6, day), rate, 5) for day, rate in terms])
    accrued = 1e5 * np.array([9, 8, 9]) / 360
    assert table["days_accrued"].tolist() == [9, 8, 9]
    np.testing.assert_allclose(table["accrued"], accrued)
    np.testing.assert_allclose(table["clean_price"], 100 * (1 - upfronts), rtol=1e-13)
    np.testing.assert_allclose(table["cash_settlement"], 1e7 * upfronts - accrued, rtol=1e-10)


@pytest.mark.parametrize("quote", ["upfront_points", "clean_price"])
def test_an_upfront_or_a_price_goes_back_to_its_spread(tmp_path, quote):
    there = priced(tmp_path, f"{HEADER}\n{TRADE}\n{TRADE.replace('250', '12')}\n")
    back = priced(
        tmp_path, there.drop(columns=[name for name in RESULTS if name != quote]).to_csv(index=False)
    )
    pd.testing.assert_frame_equal(back[RESULTS], there[RESULTS], check_dtype=False, rtol=1e-9)


def test_a_european_export_with_a_title_and_a_tenor_reads_as_the_plain_form(tmp_path):
    expected = priced(tmp_path, f"{HEADER}\n{TRADE}\n")
    trades = "Blotter\nTrade Date;Tenor;Ccy;Coupon (%);Spread;Recovery Rate;Notional\n"
    trades += "28.06.2024;1 year;USD;1,0;2,5%;40%;10mm\n"
    table = priced(tmp_path, trades)
    pd.testing.assert_frame_equal(table[expected.columns], expected)


def test_parquet_output_and_older_rates(tmp_path):
    result = run(tmp_path, f"{HEADER}\n{TRADE.replace('06-28', '07-01')}\n", output="priced.parquet")
    assert "no USD rates for 2024-07-01, so those of 2024-06-28 were used" in result.output
    row = pd.read_parquet(tmp_path / "priced.parquet").iloc[0]
    assert row["maturity"] == dt.date(2025, 6, 20)
    assert row["upfront_points"] == pytest.approx(100 * plain_upfront(dt.date(2024, 7, 1), 0.04, 3))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("250", "wide", "row 3, column `spread_bp`, value 'wide'"),
        ("250", "-5", "row 3, column `spread_bp`, value '-5'"),
        ("250", "", "give a spread, an upfront or a clean price"),
        ("250", "1e12", "no hazard rate gives this quote"),
        ("2025-06-20", "2024-06-20", "row 3, column `maturity`"),
        ("2025-06-20", "soon", "row 3: unreadable"),
        ("2024-06-28", "2020-01-02", "has no USD rates on or before 2020-01-02"),
        ("USD", "JPY", "row 3, column `currency`, value 'JPY'"),
        ("0.4", "1", "row 3, column `recovery`"),
        ("10000000", "-1", "row 3, column `notional`"),
    ],
)
def test_a_bad_trade_is_named_and_nothing_is_written(tmp_path, old, new, message):
    result = run(tmp_path, f"{HEADER}\n{TRADE}\n{TRADE.replace(old, new)}\n")
    assert result.exit_code == 1
    assert "trades.csv" in result.output
    assert message in result.output
    assert not (tmp_path / "priced.csv").exists()


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ([HEADER.replace("notional", "desk") + "\n" + TRADE], "the column `notional` is missing"),
        ([HEADER], "headings but no trades"),
        ([f"{HEADER}\n{TRADE}", RATES + "2024-06-28,USD,5Y,0.03\n"], "row 5 gives a second value"),
        ([f"{HEADER}\n{TRADE}", RATES + "2024-06-28,USD,7Y,400%\n"], "row 5 has a `zero_rate` of 4"),
        ([f"{HEADER}\n{TRADE}", RATES, "trades.csv"], "is one of the inputs"),
    ],
)
def test_bad_files_are_explained(tmp_path, files, message):
    result = run(tmp_path, *files)
    assert result.exit_code == 1
    assert message in result.output


def test_the_published_isda_grid(tmp_path, real_data):
    files = [(real_data / "isda" / name).read_text() for name in ("grid.csv", "discount.csv")]
    table = priced(tmp_path, *files)
    assert len(table) == 13_930
    assert (table["days_accrued"] == table["expected_days_accrued"]).all()
    np.testing.assert_allclose(table["clean_price"], table["expected_clean_price"], rtol=0, atol=1e-10)
    np.testing.assert_allclose(table["cash_settlement"], table["expected_cash"], rtol=0, atol=1e-3)
    np.testing.assert_allclose(table["accrued"], table["expected_accrued"], rtol=0, atol=1e-3)
    quotes = table[[*HEADER.replace("spread_bp", "expected_clean_price").split(",")]]
    back = priced(
        tmp_path, quotes.rename(columns={"expected_clean_price": "clean_price"}).to_csv(index=False), files[1]
    )
    np.testing.assert_allclose(back["spread_bp"], table["spread_bp"], rtol=0, atol=1e-6)
