"""Running the market measures on made-up inputs."""

import numpy as np

from cdsrisk.book.holdings import build_book
from cdsrisk.measures.market_var import market_var
from cdsrisk.parallel import SERIAL
from tests.markets import history_of, settings_of

METHODS = ("parametric", "historical", "ewhs", "monte_carlo", "filtered")
KEY = ["scope", "name", "currency", "method", "horizon", "confidence"]


def flat_settings(var=None, **sections):
    return settings_of(
        **{"market": {"pricer": "flat"}, "var": {"methods": METHODS, **(var or {})}, **sections}
    )


def by_name(results):
    return {table.name: frame for table, frame in results.tables.items()} | {"notices": results.notices}


def run(quotes, settings=None, date=None, measure=market_var, mapper=SERIAL, **inputs):
    settings = settings or flat_settings()
    history = history_of(quotes, settings, **inputs)
    as_of = history.dates[-1] if date is None else np.datetime64(date, "D")
    return by_name(measure(history, build_book(history, as_of, settings), settings, mapper))


def rows_of(frame, **wanted):
    for column, value in wanted.items():
        frame = frame[frame[column] == value]
    return frame


def figure(tables, name, method="historical", horizon="1D", confidence=0.99):
    ((_, row),) = rows_of(
        tables["var"], name=name, method=method, horizon=horizon, confidence=confidence
    ).iterrows()
    return row


def position(name, entity, side="sell", **terms):
    standard = {"notional": 1e7, "coupon_bp": 100, "maturity": "2028-12-20", "book": "Main"}
    return {"position_id": name, "entity": entity, "side": side, **standard, **terms}


def closes(quotes, entity, tenor="5Y"):
    return rows_of(quotes, entity=entity, tenor=tenor).set_index("date")["spread_bp"] / 1e4


def seller_pnl(today, spread, years=5):
    """Of 10m of protection sold at par, by the flat formula with the default rate and recovery."""
    decay = 0.03 + spread / 0.6
    return -1e7 * (spread - today) * (1 - np.exp(-decay * years)) / decay


def weibull_var(pnl, confidence=0.99):
    return np.quantile(-np.asarray(pnl), confidence, method="weibull")
