"""P/L of the instruments other than the single name."""

import numpy as np
import pandas as pd
import pytest

from cdsrisk.book.holdings import build_book
from cdsrisk.measures.pnl import pnl_explain
from cdsrisk.pricing import DiscountCurve, spread_from_upfront
from cdsrisk.schemas.desk import PNL_EXPLAIN
from tests.markets import history_of, settings_of

SETTINGS = settings_of(market={"flat_rate": 0.03}, var={"detail_limit": 0})


def daily_parts(history, days):
    """The total's P/L, shaped (day, part)."""
    rows = pd.concat(
        pnl_explain(history, build_book(history, day, SETTINGS), SETTINGS).tables[PNL_EXPLAIN] for day in days
    )
    return rows[rows["scope"] == "total"].pivot(index="as_of", columns="part", values="pnl").fillna(0)


@pytest.mark.parametrize("switch", ["2020-06-24", "2020-06-25"])
def test_a_members_default_shows_as_a_credit_event_and_pays_out_once(switch):
    """Hertz is 1% of an index whose other members stay at par."""
    days = np.array(
        ["2020-05-21", "2020-05-22", "2020-05-26", "2020-06-23", "2020-06-24", "2020-06-25"], "datetime64[D]"
    )
    upfronts = np.where(days < days[1], 0.003, np.where(days < np.datetime64(switch), 0.0073625, 0))
    end, discount = "2025-06-20", DiscountCurve.flat(0.03)
    spreads = [
        1e4 * spread_from_upfront(day, end, 0.05, u, 0.3, discount)
        for day, u in zip(days, upfronts, strict=True)
    ]
    held = {
        "position_id": "P",
        "entity": "CDX HY 34",
        "side": "buy",
        "notional": 1e8,
        "coupon_bp": 500,
        "maturity": end,
    }
    history = history_of(
        {"date": days, "entity": "CDX HY 34", "tenor": "5Y", "spread_bp": spreads},
        SETTINGS,
        positions=[held],
        indices={"index": "CDX HY 34", "entity": ["Hertz", "Rest"], "weight": [0.01, 0.99]},
        credit_events=[
            {"entity": "Hertz", "event_date": days[1], "auction_date": days[4], "final_price": 26.375}
        ],
    )
    parts, opening = daily_parts(history, days[1:]), build_book(history, days[0], SETTINGS).positions.value[0]
    premium = -5e6 / 360 * (0.99 * 35 + 0.01 * 1)
    assert parts["carry"].sum() == pytest.approx(premium)
    assert parts.sum(axis=None) == pytest.approx(736_250 - opening + premium, abs=0.01)
    assert parts["credit_event"].iloc[0] == pytest.approx(736_250 - 300_000, rel=0.01)
    assert parts["credit_event"].iloc[1:].abs().max() < 1000
    assert (parts["spread"] + parts["roll_down"]).abs().max() < 1000
