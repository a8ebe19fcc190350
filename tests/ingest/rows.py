"""Lines of small input files, and short views of what ingest made of them."""

import numpy as np
import pandas as pd

HEADER = "date,entity,tenor,spread_bp"
LAST_DAY = np.datetime64("2024-06-28")
LENIENT = {"max_bad_share": 1}


def lines(entity="Acme", days=40, end="2024-06-28", tenor="5Y", more=""):
    """A quiet daily series that no check objects to."""
    dates = pd.bdate_range(end=end, periods=days)
    return [f"{date:%Y-%m-%d},{entity},{tenor},{100 + date.day % 7 + date.day / 100}{more}" for date in dates]


def quotes_file(*entities):
    return {"quotes/a.csv": [HEADER, *(line for entity in entities or ["Acme"] for line in lines(entity))]}


def fates(ingested):
    """The check that set each row aside, by the row's text."""
    return sorted(ingested.quarantine[["row_text", "check"]].itertuples(index=False, name=None))


def spread_on(ingested, date, entity="Acme"):
    quotes = ingested.inputs.quotes
    return quotes.loc[(quotes["date"] == date) & (quotes["entity"] == entity), "spread_bp"].tolist()


def messages(ingested, severity=None, as_of=LAST_DAY):
    return "\n".join(n.message for n in ingested.notices(as_of) if severity in (None, n.severity))


def outcome(ingested, check, as_of=LAST_DAY, table="quotes"):
    return ingested.checks(np.datetime64(as_of)).set_index(["table", "check"]).loc[table, check]
