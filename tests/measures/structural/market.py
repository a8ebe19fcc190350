"""One small market for the measures, and a way to run them that checks each table's declaration."""

import pickle

import numpy as np
import pandas as pd

from cdsrisk.book.holdings import build_book
from cdsrisk.book.notices import book_notices
from cdsrisk.measures.results import Results, combine
from tests.markets import history_of, settings_of

DAY = "2024-06-28"
SPREADS = {"Acme": 80, "Bank": 120, "Cobalt": 300, "Dune": 600, "Gone": 4000}
RATINGS = [
    {"date": "2020-01-02", "entity": entity, "rating": rating}
    for entity, rating in {"Acme": "A", "Bank": "BBB+", "Cobalt": "BB", "Gone": "D"}.items()
]


def quotes(day=DAY, spreads=SPREADS, tenors=(1, 3, 5, 10)):
    return [
        {"date": day, "entity": entity, "tenor": f"{years}Y", "spread_bp": level * (0.8 + 0.04 * years)}
        for entity, level in spreads.items()
        for years in tenors
    ]


def position(name, entity="Acme", **terms):
    usual = {"side": "buy", "notional": 1e7, "coupon_bp": 100, "maturity": "2029-06-20"}
    return {"position_id": name, "entity": entity, **usual, **terms}


def pickling_mapper(function, chunks):
    return (
        pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(function))(pickle.loads(pickle.dumps(c)))))
        for c in chunks
    )


def market(sections=None, day=DAY, **inputs):
    settings = settings_of(**{"correlated_defaults": {"paths": 20_000}, **(sections or {})})
    history = history_of(settings=settings, **{"quotes": quotes(), "ratings": RATINGS, **inputs})
    return history, build_book(history, np.datetime64(day), settings), settings


def run(measure, *arguments):
    """The tables by name, and as one text the notices of the measure and of the book."""
    results = combine([measure(*arguments), Results(notices=tuple(book_notices(*arguments[:3])))])
    for table, frame in results.tables.items():
        assert list(frame.columns) == table.names
        assert not frame.duplicated(list(table.key)).any()
        for column in table.columns:
            check_column(column, frame[column.name])
    tables = {table.name: frame for table, frame in results.tables.items()}
    return tables, "\n".join(notice.message for notice in results.notices)


def check_column(column, values):
    assert column.optional or values.notna().all(), column.name
    given = values.dropna()
    assert column.allowed is None or set(given) <= set(column.allowed), column.name
    if pd.api.types.is_numeric_dtype(given):
        assert np.isfinite(given).all(), column.name
        assert column.minimum is None or (given >= column.minimum).all(), column.name
        assert column.maximum is None or (given <= column.maximum).all(), column.name
