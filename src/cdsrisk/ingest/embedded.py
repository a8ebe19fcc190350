"""Ratings and sectors that stand inside a quotes file. A file of their own kind always wins over them."""

import numpy as np
import pandas as pd

from cdsrisk.ingest.frames import as_declared, day_numbers, from_arrow, relabel
from cdsrisk.ingest.names import Spelling, split_aliases
from cdsrisk.ingest.periods import Period
from cdsrisk.schemas.grades import DEFAULT, NOT_RATED, NOTCHES
from cdsrisk.schemas.inputs import ENTITIES, RATINGS

UNSPECIFIED_AGENCY = "unspecified"

_BADNESS = {notch: rank for rank, notch in enumerate((NOT_RATED, *NOTCHES, DEFAULT))}


def merged_entities(explicit: pd.DataFrame, embedded: pd.DataFrame, spelling: Spelling) -> pd.DataFrame:
    """Each field comes from the latest entities file that gives it, else from the quotes."""
    if explicit.empty and embedded.empty:
        return explicit
    renamed = embedded.assign(entity=[spelling(name) for name in embedded["entity"]])
    rows = pd.concat([explicit[::-1], as_declared(ENTITIES, renamed)], ignore_index=True)
    aliases: dict[str, set[str]] = {}
    for entity, cell in zip(rows["entity"], rows["aliases"], strict=True):
        joined = (alias for alias in split_aliases(cell) if spelling(alias) == entity)
        aliases.setdefault(entity, set()).update(joined)
    merged = rows.groupby("entity", as_index=False).first()
    merged["aliases"] = ["|".join(sorted(aliases[entity])) or None for entity in merged["entity"]]
    return as_declared(ENTITIES, merged)


def merged_ratings(explicit: pd.DataFrame, beside_quotes: pd.DataFrame) -> pd.DataFrame:
    """An entity's embedded ratings hold until its first in a ratings file, and are withdrawn on that day."""
    if beside_quotes.empty:
        return explicit
    embedded = _changes(as_declared(RATINGS, beside_quotes))
    takeover = explicit.sort_values(["date", "agency"]).drop_duplicates("entity")
    until = takeover.set_index("entity")["date"].reindex(embedded["entity"]).to_numpy()
    embedded = embedded[~(embedded["date"].to_numpy() >= until)]
    withdrawn = takeover.drop(columns="agency").merge(embedded[["entity", "agency"]].drop_duplicates())
    withdrawn = withdrawn.assign(rating=NOT_RATED, notch=NOT_RATED, grade=NOT_RATED)
    merged = pd.concat([explicit, embedded, withdrawn]).drop_duplicates(list(RATINGS.key), ignore_index=True)
    return as_declared(RATINGS, merged)


def rating_changes(period: Period, spelling: Spelling) -> pd.DataFrame:
    """A row for each change. Of several on one day the latest file's counts, and of its rows the worst."""
    found = [rows for delivery in period.deliveries if (rows := delivery.table(RATINGS.name))]
    if not found:
        return RATINGS.empty()
    rows = from_arrow(found, RATINGS.columns)
    rows = rows.assign(
        entity=relabel(rows["entity"], spelling),
        agency=relabel(rows["agency"], default=UNSPECIFIED_AGENCY),
        file=np.repeat(np.arange(len(found)), [table.num_rows for table in found]),
        badness=rows["notch"].map(_BADNESS).astype("float64"),
    ).dropna(subset=["date", "entity", "badness"])
    days = day_numbers(rows["date"])
    rows = rows[(period.span.first <= days) & (days <= period.span.last)].sort_values(["file", "badness"])
    return _changes(as_declared(RATINGS, rows.drop_duplicates(list(RATINGS.key), keep="last")[RATINGS.names]))


def _changes(ratings: pd.DataFrame) -> pd.DataFrame:
    rows = ratings.sort_values(["entity", "agency", "date"])
    return rows[rows["notch"] != rows.groupby(["entity", "agency"])["notch"].shift()]
