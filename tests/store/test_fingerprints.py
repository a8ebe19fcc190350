import numpy as np
import pandas as pd

from cdsrisk.schemas.inputs import INPUT_TABLES
from cdsrisk.store.fingerprints import fingerprints
from tests.markets import random_quotes, tidy

QUOTES = random_quotes(days=30)
BEFORE, DAY = np.datetime64("2024-06-13"), np.datetime64("2024-06-14")
TRADE = {
    "position_id": "1",
    "entity": "Acme",
    "side": "buy",
    "notional": 1,
    "coupon_bp": 100,
    "maturity": "2029-06-20",
}


def prints(quotes=QUOTES, **others):
    frames = {kind: tidy(kind, rows) for kind, rows in {"quotes": quotes, **others}.items()}
    return fingerprints({table.name: table.empty() for table in INPUT_TABLES} | frames, "model")


def test_neither_order_nor_later_rows_matter():
    later = pd.DataFrame(
        [
            {
                "date": pd.Timestamp("2024-06-17"),
                "entity": "New",
                "tenor": "5Y",
                "spread_bp": 1,
                "recovery": 0.2,
            }
        ]
    )
    grown = prints(
        pd.concat([QUOTES, later]).sample(frac=1, random_state=0),
        entities=[{"entity": "New", "sector": "Oil"}],
    )
    assert grown.on(DAY) == prints(QUOTES[QUOTES["date"] <= DAY]).on(DAY)


def test_a_correction_restates_its_date_and_later_ones_only():
    corrected = QUOTES.copy()
    corrected.loc[corrected["date"].eq(DAY).idxmax(), "spread_bp"] += 1e-9
    assert prints(corrected).on(BEFORE) == prints().on(BEFORE)
    assert all(prints(corrected).on(day).restates(prints().on(day)) for day in (DAY, DAY + 7))


def test_a_trade_counts_from_its_date_and_its_close_from_that_date():
    first = {**TRADE, "trade_date": "2024-06-03"}
    alone = prints(positions=[first])
    for book in (
        [{**first, "close_date": str(DAY)}],
        [first, {**TRADE, "position_id": "2", "trade_date": str(DAY)}],
    ):
        assert prints(positions=book).on(BEFORE) == alone.on(BEFORE)
        assert prints(positions=book).on(DAY).restates(alone.on(DAY))


def test_history_is_not_restated_with_another_days_undated_book():
    earlier = prints(positions=[TRADE]).on(DAY)
    now = prints(QUOTES.assign(spread_bp=50.0), positions=[{**TRADE, "notional": 2}]).on(DAY)
    assert now != earlier
    assert not now.restates(earlier)
