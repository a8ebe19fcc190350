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


SWAP_RATES = "date,currency,tenor,swap rate (%)\n" + "".join(
    f"2007-10-10,EUR,{tenor},{rate}\n"
    for tenor, rate in zip(
        ["1M", "3M", "6M", "1Y", "2Y", "3Y", "4Y", "5Y", "6Y", "7Y"],
        [4.1, 4.3, 4.5, 4.7, 4.8, 4.85, 4.9, 4.95, 5.0, 5.05],
        strict=True,
    )
)


@pytest.mark.parametrize(
    ("trade", "rates", "cash", "days"),
    [
        ("2026-10-15,2031-12-20,JPY,100,60,0.35,1000000000,", 0.01, -20_590_843.42, 22),
        ("2022-07-12,2027-06-20,USD,500,420,0.4,10000000,2022-07-13", 0.03, -345_248.22, 22),
        ("2007-10-10,2012-12-20,EUR,100,600,0.4,10000000,", SWAP_RATES, 1_821_872.59, 21),
        ("2024-04-10,2029-06-20,USD,100,300,0.4,10000000,2027-12-20", 0.04, 203_263.56, 0),
    ],
    ids=["Tokyo", "Juneteenth", "deposits and swaps", "forward start"],
)
def test_conventions_against_quantlib(tmp_path, trade, rates, cash, days):
    if isinstance(rates, float):
        rates = f"date,currency,tenor,zero_rate\n{trade[:10]},{trade[22:25]},40Y,{rates}\n"
    row = priced(tmp_path, f"{HEADER},effective_date\n{trade}\n", rates).iloc[0]
    # A cent on 10m. QuantLib charges a day more on default after a Saturday maturity, as the yen trade has.
    assert row["cash_settlement"] == pytest.approx(cash, abs=1e-9 * row["notional"])
    assert row["days_accrued"] == days


def test_an_effective_date_alone_is_the_trade_date(tmp_path):
    table = priced(tmp_path, f"{HEADER.replace('trade_date', 'Effective Date')}\n{TRADE}\n")
    pd.testing.assert_frame_equal(table, priced(tmp_path, f"{HEADER}\n{TRADE}\n"))


def test_an_index_trade_takes_its_familys_terms_and_its_factor(tmp_path):
    trades = """trade_date,index,notional,Index factor,price
2025-06-03,CDX.NA.HY.35,25000000,0.96,101.75
2014-02-13,CDX HY CDSI S21 5Y PRC,100000000,0.958762886597938,107.62
2024-09-24,CDX HY,1000000,,100
"""
    table = priced(tmp_path, trades, "date,currency,tenor,zero_rate\n2014-02-13,USD,5Y,0.02\n")
    assert table["maturity"].tolist() == ["2025-12-20", "2018-12-20", "2029-06-20"]
    assert table["recovery"].tolist() == [0.3] * 3
    # A trade reported to the DTCC, and OpenGamma Strata's test.
    assert table["cash_settlement"][:2].tolist() == pytest.approx([-673_333.33, -8_051_477.66], abs=0.005)
    assert "row 2, column `Index factor`" in run(tmp_path, trades.replace("0.96", "96")).output


def test_isdas_grid_in_yen(tmp_path, real_data):
    table = priced(
        tmp_path, *((real_data / f"isda/jpy-{name}.csv").read_text() for name in ("grid", "discount"))
    )
    assert (table["days_accrued"] == table["expected_days_accrued"]).all()
    np.testing.assert_allclose(table["clean_price"], table["expected_clean_price"], rtol=0, atol=1e-8)


def test_isdas_grids_on_overnight_swaps(tmp_path, real_data):
    table = priced(
        tmp_path, *((real_data / f"isda/ois-{name}.csv").read_text() for name in ("grid", "rates"))
    )
    points = 1e5 * (table["upfront_points"] - table["expected_points"])
    errors = points.fillna(table["cash_settlement"] - table["expected_cash"])
    assert len(errors) == 84
    np.testing.assert_allclose(errors, 0, atol=0.01)


def test_a_days_reported_index_trades_reconcile(tmp_path, real_data):
    folder = real_data / "indices/dtcc"
    day = pd.read_csv(folder / "CFTC_CUMULATIVE_CREDITS_2025_06_03.csv", dtype=str)
    day = day[
        (day["UPI Underlier Name"] == "CDX.NA.IG")
        & (day["UPI FISN"] == "NA/CDS Corp Idx")
        & (day["Action type"] == "NEWT")
        & ~day["Notional amount-Leg 1"].str.endswith("+")
    ].dropna(subset=["Spread-Leg 1", "Other payment amount"])
    trades = pd.DataFrame(
        {
            "trade_date": day["Execution Timestamp"].str[:10],
            "index": day["UPI Underlier Name"],
            "maturity": day["Expiration Date"],
            "notional": day["Notional amount-Leg 1"],
            "spread_bp": 1e4 * day["Spread-Leg 1"].astype(float),
            "reported": day["Other payment amount"],
        }
    )
    swaps = pd.read_csv(folder / "sofr-swaps.csv").melt("date", var_name="tenor", value_name="ois_rate")
    # The standard model discounts on the rates of the day before.
    swaps = swaps[swaps["date"] < "2025-06-03"].assign(ois_rate=lambda rows: rows["ois_rate"] / 100)
    table = priced(tmp_path, trades.to_csv(index=False), swaps.to_csv(index=False))
    errors = 1e4 * (table["cash_settlement"].abs() - table["reported"]) / table["notional"]
    assert len(table) == 261
    assert errors.abs().max() < 0.3
