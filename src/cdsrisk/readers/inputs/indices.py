"""The members of indices, and the volatilities and correlations of what is written on them."""

import pandas as pd

from cdsrisk.readers.cells.names import with_series_number
from cdsrisk.readers.cells.symbols import PARSERS
from cdsrisk.readers.context import Context
from cdsrisk.readers.inputs.index_quotes import indices_among
from cdsrisk.readers.tables.record_lists import Records
from cdsrisk.readers.vocabulary import fold

_SOURCE = ["source_row", "source_column"]


def with_series(rows: pd.DataFrame, found: list[Records], context: Context) -> pd.DataFrame:
    """`CDX IG` beside a series of 43 is `CDX IG 43`."""
    if "series" not in rows:
        return rows
    name = "index" if "index" in rows else "entity"
    pairs = zip(rows[name], rows["series"].astype(object).fillna(""), strict=True)
    return rows.assign(**{name: [with_series_number(*pair) for pair in pairs]}).drop(columns="series")


def with_terms_from_names(rows: pd.DataFrame, found: list[Records], context: Context) -> pd.DataFrame:
    """`CDX IG 43 5Y` also gives the tenor, and the heading `price vol` the kind."""
    rows = with_series(rows, found, context)
    stated = {"tenor": rows["index"].map({n: i.tenor for n, i in indices_among(rows["index"]).items()})}
    headings = {
        fold(records.columns["volatility"].name) for records in found if "volatility" in records.columns
    }
    if len(headings) == 1 and (kind := PARSERS["kind"](headings.pop())):
        stated["kind"] = pd.Series(kind, rows.index)
    return rows.assign(
        **{name: rows[name].fillna(own) if name in rows else own for name, own in stated.items()}
    )


def members(rows: pd.DataFrame, found: list[Records], context: Context) -> pd.DataFrame:
    """A file of the members' curves will do, though it names each member once for each date and tenor."""
    rows = with_series(rows, found, context)
    distinct = rows.drop_duplicates(list(rows.columns.drop(_SOURCE)))
    if len(distinct) < len(rows):
        context.tell("A member that has several rows with the same terms was read once.")
    return distinct
