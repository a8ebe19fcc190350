import numpy as np
import pandas as pd

from cdsrisk.store.fingerprints import Quoted, fingerprints
from cdsrisk.store.history import OTHER_INPUTS
from tests.markets import history_of, random_quotes, tidy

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
    frames = {table.name: table.empty() for table in OTHER_INPUTS}
    frames |= {kind: tidy(kind, rows) for kind, rows in others.items()}
    return fingerprints(Quoted.of(tidy("quotes", quotes)), frames, "model", history_of(quotes))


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


def test_a_new_snapshot_restates_nothing_earlier_and_a_lost_one_nothing_at_all():
    days = ("2024-06-12", str(BEFORE), str(DAY))
    first, second, third = ({**TRADE, "as_of": day, "notional": n + 1} for n, day in enumerate(days))
    earlier, whole = prints(positions=[first, second]), prints(positions=[first, second, third])
    assert whole.on(BEFORE) == earlier.on(BEFORE)
    assert whole.on(DAY).restates(earlier.on(DAY))
    overwritten = prints(positions=[third])
    assert not any(overwritten.on(day).restates(whole.on(day)) for day in (BEFORE, DAY))


def test_an_auction_counts_from_its_own_date():
    event = {"entity": "Acme", "event_date": "2024-06-03"}
    open_, settled = (
        prints(credit_events=[row])
        for row in (event, {**event, "auction_date": str(DAY), "final_price": 20.0})
    )
    assert open_.on(BEFORE).restates(prints().on(BEFORE))
    assert settled.on(BEFORE) == open_.on(BEFORE)
    assert settled.on(DAY).restates(open_.on(DAY))


def test_an_old_row_is_out_of_reach_unless_it_is_the_last_of_its_series():
    quotes = random_quotes(days=200).assign(recovery=np.nan)
    quotes = quotes[(quotes["entity"] != "Cobalt") | (quotes["date"] <= "2023-12-05")]
    rates = [
        {"date": day, "currency": "USD", "tenor": "5Y", "zero_rate": 0.03}
        for day in ("2023-10-02", "2023-11-01")
    ]
    before = prints(quotes, rates=rates).on(DAY, reach=40)

    def is_near(entity=None, date=None, rate=None, **values):
        changed = quotes.copy()
        for name, value in values.items():
            changed.loc[(quotes["entity"] == entity) & (quotes["date"] == date), name] = value
        curves = [{**row, "zero_rate": 0.04} if n == rate else row for n, row in enumerate(rates)]
        now = prints(changed, rates=curves).on(DAY, reach=40)
        assert now.restates(before)
        return now.is_near(before)

    assert is_near("Acme", "2023-12-05", spread_bp=70.0)
    assert is_near("Cobalt", "2023-12-04", spread_bp=70.0)
    assert is_near(rate=0)
    assert not is_near("Acme", "2024-04-19", spread_bp=70.0)
    assert not is_near("Cobalt", "2023-12-05", spread_bp=70.0)
    assert not is_near("Acme", "2023-12-05", recovery=0.2)
    assert not is_near(rate=1)


def test_a_trade_that_leaves_the_snapshots_counts_until_then_and_is_soon_forgotten():
    kept = {**TRADE, "as_of": "2024-05-20", "until": "9999-12-31"}
    other = {**kept, "position_id": "2"}
    both, one = prints(positions=[kept, other]), prints(positions=[kept, {**other, "until": str(DAY)}])
    assert one.on(BEFORE) == both.on(BEFORE)
    assert not one.on(DAY).is_near(both.on(DAY))
    corrected = prints(positions=[kept, {**other, "until": str(DAY), "notional": 5}])
    assert [corrected.on(day).is_near(one.on(day)) for day in (DAY, DAY + 14)] == [False, True]
