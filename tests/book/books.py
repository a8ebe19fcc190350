"""Books on one day's quotes."""

import numpy as np
import pandas as pd

from cdsrisk.book.holdings import build_book
from cdsrisk.measures.valuation import valuations
from tests.markets import history_of, settings_of

DAY = np.datetime64("2024-06-28")


def quotes_of(entity, spreads_bp, date=DAY, currency="USD", seniority="senior"):
    curve = {"date": pd.Timestamp(date), "entity": entity, "currency": currency, "seniority": seniority}
    return [{**curve, "tenor": tenor, "spread_bp": spread} for tenor, spread in spreads_bp.items()]


def position(name, entity="Acme", **terms):
    row = {"position_id": name, "entity": entity, "side": "buy", "notional": 1e7, "coupon_bp": 100}
    row |= {"maturity": "2029-06-20", **terms}
    return {
        key: pd.Timestamp(value) if key.endswith(("date", "maturity")) else value
        for key, value in row.items()
    }


def market_of(quotes, positions=(), *, ratings=(), fx=(), rates=(), **market):
    settings = settings_of(market=market)
    others = {"positions": positions, "ratings": ratings, "fx": fx, "rates": rates}
    return history_of(
        quotes, settings, **{kind: rows for kind, rows in others.items() if len(rows)}
    ), settings


def book_of(*inputs, **named):
    history, settings = market_of(*inputs, **named)
    return build_book(history, DAY, settings)


def valued(*inputs, **named):
    """The tables by name, and the notices."""
    history, settings = market_of(*inputs, **named)
    results = valuations(history, build_book(history, DAY, settings), settings)
    return {table.name: rows for table, rows in results.tables.items()}, results.notices
