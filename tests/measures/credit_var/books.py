"""Small rated markets, and the credit measures run on them."""

import numpy as np
import pandas as pd

from cdsrisk.book.holdings import build_book
from cdsrisk.measures.credit_var import credit_var, creditmetrics_var, migration_tables
from cdsrisk.parallel import SERIAL
from tests.markets import history_of, random_quotes, settings_of

AS_OF = np.datetime64("2024-06-28")
RATINGS = {"Acme": "A", "Borealis": "BBB-", "Cobalt": "B"}
QUOTES = random_quotes(days=530)
FLAT = {"pricer": "flat"}


def rated(ratings, date="2020-01-01"):
    return [{"date": date, "entity": entity, "rating": rating} for entity, rating in ratings.items()]


def position(name, entity, side="sell", notional=1e7, maturity="2029-06-20", **others):
    terms = {"side": side, "notional": notional, "coupon_bp": 100.0, "maturity": maturity}
    return {"position_id": name, "entity": entity, **terms, **others}


def one_day(spreads):
    quotes = {"date": pd.Timestamp("2024-06-28"), "entity": list(spreads), "tenor": "5Y"}
    return pd.DataFrame(quotes | {"spread_bp": list(spreads.values())})


def market(quotes=QUOTES, inputs=None, as_of=AS_OF, **sections):
    """The history, book and settings. Simulations are short unless the sections say otherwise."""
    settings = settings_of(**sections | {"credit": {"scenarios": 8000, **sections.get("credit", {})}})
    given = {"ratings": rated(RATINGS), **(inputs or {})}
    history = history_of(quotes, settings, **{kind: rows for kind, rows in given.items() if len(rows)})
    return history, build_book(history, as_of, settings), settings


def run(measure, *arguments, mapper=SERIAL, **keywords):
    """The measure's tables by name, and its notices as one text."""
    history, book, settings = market(*arguments, **keywords)
    if measure is migration_tables:
        results = measure(history, book.as_of, settings)
    else:
        results = measure(history, book, settings, mapper)
    for table, frame in results.tables.items():
        assert not frame.duplicated(list(table.key)).any()
        for column in table.columns:
            values = frame[column.name]
            assert column.optional or values.notna().all()
            assert column.minimum is None or not (values < column.minimum).any()
            assert column.maximum is None or not (values > column.maximum).any()
    tables = {table.name: frame for table, frame in results.tables.items()}
    return tables | {"notices": " ".join(notice.message for notice in results.notices)}


def everything(*arguments, **keywords):
    measures = (migration_tables, creditmetrics_var, credit_var)
    return [run(measure, *arguments, **keywords) for measure in measures]


def assert_same(first, second):
    for one, other in zip(first, second, strict=True):
        assert one["notices"] == other["notices"]
        for name in one.keys() - {"notices"}:
            pd.testing.assert_frame_equal(one[name], other[name], check_exact=True)


def rows(frame, **values):
    return frame[np.logical_and.reduce([frame[column] == value for column, value in values.items()])]


def one(frame, **values):
    (row,) = rows(frame, **values).itertuples()
    return row


def flat_value(spread, coupon, years=5.0, notional=-1e7, recovery=0.4, rate=0.03):
    decay = rate + spread / (1 - recovery)
    return notional * (spread - coupon) * (1 - np.exp(-decay * years)) / decay
