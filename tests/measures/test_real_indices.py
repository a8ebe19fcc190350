"""Real index files, read as a run reads them."""

import shutil

import numpy as np
import pandas as pd
import pytest

from cdsrisk.book.holdings import build_book
from cdsrisk.book.look_through import look_through
from cdsrisk.ingest import ingest
from cdsrisk.market.changes import QUOTED, quote_changes
from cdsrisk.market.history import build_history
from cdsrisk.market.upfronts import spreads_from_upfronts
from cdsrisk.measures.backtest import observe
from cdsrisk.measures.indices import index_values
from cdsrisk.parallel import SERIAL
from cdsrisk.schemas.backtests import BACKTEST_OBSERVATIONS
from cdsrisk.schemas.indices import INDEX_VALUES
from cdsrisk.schemas.inputs import ENTITIES
from tests.markets import history_of, settings_of, tidy

SETTINGS = settings_of(var={"methods": ["historical"], "horizons": ["1D"]})


def read(folder, file):
    (folder / "inputs/quotes").mkdir(parents=True)
    shutil.copy(file, folder / "inputs/quotes")
    return build_history(
        ingest(folder / "inputs", folder / "cache", SETTINGS, np.datetime64("2026-01-01")).inputs, SETTINGS
    )


def test_without_its_rolls_generic_ig_has_a_thinner_tail(real_data):
    file = pd.read_csv(real_data / "indices/history/cdx-ig-hy-em-2020-2025.csv", parse_dates=["Date"])
    quotes = pd.DataFrame(
        {"date": file["Date"], "entity": "CDX IG", "tenor": "5Y", "spread_bp": file["CDX.IG"]}
    )
    history = history_of(quotes, SETTINGS)
    first, last = (history.row(np.datetime64(day)) for day in ("2021-01-01", "2025-03-31"))
    found = quote_changes(history, first, last, 1, True)
    quoted = found.marks[0, 0, found.days(first, last)] & QUOTED > 0
    changes = found.changes[0, 0, found.days(first, last)][quoted]
    raw = np.log(quotes.set_index("date")["spread_bp"]).diff()["2021-01-01":"2025-03-31"].to_numpy()
    rolls = abs(changes - raw) > 1e-12
    assert rolls[np.argsort(raw)[-11:]].sum() == 7
    assert [np.quantile(raw, 0.99), np.quantile(changes, 0.99)] == pytest.approx([0.0792, 0.0616], abs=5e-5)


def test_a_series_of_prices_has_a_var_from_its_first_day_in_march_2020(tmp_path, real_data):
    history = read(tmp_path, real_data / "indices/history/cdx-hy-em-by-series-price.csv")
    period = pd.DataFrame(
        {
            "horizon": ["1D"],
            "forecast_date": pd.Timestamp("2020-03-27"),
            "end_date": pd.Timestamp("2020-03-30"),
        }
    )
    rows = observe(history, SETTINGS, period, SERIAL).tables[BACKTEST_OBSERVATIONS]
    rows = rows[rows["confidence"] == 0.99].set_index("name")
    assert rows.loc["CDX HY 34 5Y", "status"] == "ok"
    assert rows.loc["CDX HY 34 5Y", "var"] == pytest.approx(rows.loc["CDX HY 33 5Y", "var"], rel=0.1)
    values = (
        index_values(history, np.datetime64("2020-03-27"), SETTINGS).tables[INDEX_VALUES].set_index("index")
    )
    assert 100 - values.loc["CDX HY 34", "upfront_points"] == pytest.approx(94.86)


def test_cdx_hy_21_in_a_book(real_data):
    folder, day, end = (
        real_data / "indices/hy21-2014-02-13",
        pd.Timestamp("2014-02-13"),
        pd.Timestamp("2018-12-20"),
    )
    names = pd.read_csv(folder / "constituents.csv").rename(columns={"name": "entity"})
    quotes = names.melt(["entity", "recovery"], var_name="tenor", value_name="spread_bp").dropna()
    rates = pd.read_csv(folder / "zero-rates.csv", parse_dates=["date"]).rename(columns={"date": "maturity"})
    rates = tidy("rates", rates.assign(date=day, currency="USD"))
    price = pd.DataFrame(
        {"date": day, "entity": ["CDX HY 21"], "tenor": "5Y", "upfront_points": -7.62, "spread_bp": np.nan}
    )
    price["spread_bp"] = spreads_from_upfronts(tidy("quotes", price), rates, ENTITIES.empty(), SETTINGS)
    held = {
        "position_id": "P",
        "entity": "CDX HY 21",
        "side": "buy",
        "notional": 1e8,
        "coupon_bp": 500,
        "maturity": end,
    }
    history = history_of(
        pd.concat([quotes.assign(date=day), price]),
        SETTINGS,
        rates=rates,
        positions=[held],
        indices=names[["entity"]].assign(index="CDX HY 21"),
    )
    row = index_values(history, history.dates[0], SETTINGS).tables[INDEX_VALUES].iloc[0]
    assert [100 - row["intrinsic_upfront_points"], row["skew_scale"]] == pytest.approx(
        [107.591412, 0.99769182], rel=1e-8
    )
    legs = look_through(history, build_book(history, history.dates[0], SETTINGS), SETTINGS).positions
    # The reference is at cash settlement, and a book's values are discounted five days more.
    aes, to_settlement = legs.take(legs.entity == "The AES Corp"), np.exp(5 / 365 * rates["zero_rate"][0])
    assert aes.jump_to_default - aes.value * (to_settlement - 1) == pytest.approx(771_929.11, abs=0.01)
