"""The parts of P/L add up to the change in value plus the cash."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cdsrisk.book.holdings import build_book
from cdsrisk.measures.pnl import actual_pnl, pnl_explain
from cdsrisk.schemas.desk import PNL_EXPLAIN
from tests.markets import history_of, settings_of
from tests.measures.pnl.ledger import cash_and_accrued, eventful_market

SETTINGS = settings_of(var={"detail_limit": 0})
CENT = 0.005


@pytest.mark.parametrize("seed", range(3))
def test_the_parts_add_up_to_the_change_in_value_and_the_cash(seed):
    quotes, events, trades = eventful_market(seed)
    days = np.unique(quotes["date"].to_numpy("datetime64[D]"))
    market = {
        "credit_events": [
            {
                "entity": name,
                "event_date": event.date,
                "auction_date": event.auction,
                "final_price": event.price,
            }
            for name, event in events.items()
        ],
        "rates": {
            "date": days[::7],
            "currency": "USD",
            "tenor": "5Y",
            "zero_rate": np.linspace(0.05, 0.02, len(days[::7])),
        },
    }
    history = history_of(quotes, SETTINGS, positions=[trade.row() for trade in trades], **market)
    never_closed = history_of(
        quotes, SETTINGS, positions=[replace(t, close_date=None).row() for t in trades], **market
    )

    def values(source, day):
        held = build_book(source, np.datetime64(day, "D"), SETTINGS, last_marks=True).positions
        return dict(zip(held.id, held.value, strict=True))

    def worth(day):
        value = values(history, day)
        return pd.Series(
            {
                trade.position_id: value.get(trade.position_id, 0.0)
                + cash_and_accrued(
                    trade,
                    events.get(trade.entity),
                    day.item(),
                    lambda t: values(never_closed, t.close_date)[t.position_id],
                )
                for trade in trades
            }
        )

    rows = pd.concat(
        pnl_explain(history, build_book(history, day, SETTINGS), SETTINGS).tables[PNL_EXPLAIN]
        for day in days[1:]
    )
    assert set(rows.loc[rows["pnl"].abs() > 1, "part"]) >= {
        "carry",
        "roll_down",
        "spread",
        "rates",
        "credit_event",
        "trading",
    }
    rng = np.random.default_rng(seed)
    for start, end in [days[[0, -1]], *(np.sort(rng.choice(days, 2, replace=False)) for _ in range(3))]:
        expected = worth(end) - worth(start)
        by_book = expected.groupby([trade.book for trade in trades]).sum()
        expected = pd.concat([expected, by_book, pd.Series({"total": expected.sum()})])
        explained = rows[(rows["as_of"] > start) & (rows["as_of"] <= end)]
        at_once = actual_pnl(history, build_book(history, start, SETTINGS), end, SETTINGS)
        at_once = pd.DataFrame(
            [(name, pnl) for (_, name, _), pnl in at_once.items()], columns=["name", "pnl"]
        )
        for found in (explained, at_once):
            sums = found.groupby("name")["pnl"].sum().reindex(expected.index, fill_value=0)
            assert sums.to_dict() == pytest.approx(expected.to_dict(), abs=CENT, rel=0)


def test_snapshots_of_a_ledger_make_what_the_ledger_does():
    quotes, events, trades = eventful_market(3)
    days = np.unique(quotes["date"].to_numpy("datetime64[D]"))
    changes = {trade.trade_date for trade in trades} | {
        trade.close_date for trade in trades if trade.close_date
    }
    snapshots = [
        trade.row() | {"as_of": day, "close_date": None}
        for day in changes
        for trade in trades
        if trade.trade_date <= day < (trade.close_date or day.max)
    ]
    ratings = [{"date": event.date, "entity": name, "rating": "D"} for name, event in events.items()]
    ledger, dated = (
        history_of(quotes, SETTINGS, positions=rows, ratings=ratings)
        for rows in ([trade.row() for trade in trades], snapshots)
    )
    made = [
        actual_pnl(each, build_book(each, days[0], SETTINGS), days[-1], SETTINGS) for each in (ledger, dated)
    ]
    assert made[1] == pytest.approx(made[0], abs=CENT, rel=0)
