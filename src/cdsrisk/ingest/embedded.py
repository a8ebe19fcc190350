"""Ratings and sectors that stand inside a quotes file. A file of their own kind always wins over them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cdsrisk.ingest.audit import Audit
from cdsrisk.ingest.frames import as_declared, from_arrow, relabel
from cdsrisk.ingest.names import fold, split_aliases
from cdsrisk.schemas.grades import DEFAULT, NOT_RATED, NOTCHES
from cdsrisk.schemas.inputs import ENTITIES, RATINGS

UNSPECIFIED_AGENCY = "unspecified"

_BADNESS = {notch: rank for rank, notch in enumerate((NOT_RATED, *NOTCHES, DEFAULT))}
_DESCRIPTION = ["sector", "region", "recovery", "capital_bucket"]


def embedded_entities(quotes: Audit) -> pd.DataFrame:
    """Files whose quotes start earlier come first, so that a later delivery changes no earlier date."""
    holders = [d for d in quotes.deliveries if d.embedded(ENTITIES.name) is not None and d.rows.num_rows]
    holders.sort(key=lambda delivery: pc.min(delivery.rows["date"]).as_py())
    rows = from_arrow([delivery.embedded(ENTITIES.name) for delivery in holders], ENTITIES.columns)
    rows = rows.dropna(subset="entity").drop_duplicates(["entity", "aliases", *_DESCRIPTION])
    return as_declared(ENTITIES, rows.assign(recovery=np.nan))


def merged_entities(
    explicit: pd.DataFrame, embedded: pd.DataFrame, spelling: Mapping[str, str]
) -> pd.DataFrame:
    """Each field comes from the latest entities file that gives it, else from the quotes."""
    if explicit.empty and embedded.empty:
        return explicit
    renamed = embedded.assign(entity=[spelling.get(fold(name), name) for name in embedded["entity"]])
    rows = pd.concat([explicit[::-1], as_declared(ENTITIES, renamed)], ignore_index=True)
    aliases: dict[str, set[str]] = {}
    for entity, cell in zip(rows["entity"], rows["aliases"], strict=True):
        joined = (alias for alias in split_aliases(cell) if spelling.get(fold(alias)) == entity)
        aliases.setdefault(entity, set()).update(joined)
    merged = rows.groupby("entity", as_index=False).first()
    merged["aliases"] = ["|".join(sorted(aliases[entity])) or None for entity in merged["entity"]]
    return as_declared(ENTITIES, merged)


def merged_ratings(explicit: pd.DataFrame, quotes: Audit, spelling: Mapping[str, str]) -> pd.DataFrame:
    """An entity's embedded ratings hold until its first in a ratings file, and are withdrawn on that day."""
    found = [rows for delivery in quotes.deliveries if (rows := delivery.embedded(RATINGS.name)) is not None]
    if not found:
        return explicit
    embedded = _embedded_ratings(found, spelling)
    takeover = explicit.sort_values(["date", "agency"]).drop_duplicates("entity")
    until = takeover.set_index("entity")["date"].reindex(embedded["entity"]).to_numpy()
    embedded = embedded[~(embedded["date"].to_numpy() >= until)]
    withdrawn = takeover.drop(columns="agency").merge(embedded[["entity", "agency"]].drop_duplicates())
    withdrawn = withdrawn.assign(rating=NOT_RATED, notch=NOT_RATED, grade=NOT_RATED)
    merged = pd.concat([explicit, embedded, withdrawn]).drop_duplicates(list(RATINGS.key), ignore_index=True)
    return as_declared(RATINGS, merged)


def _embedded_ratings(found: list[pa.Table], spelling: Mapping[str, str]) -> pd.DataFrame:
    """A row for each change. Of several on one day the latest file's counts, and of its rows the worst."""
    rows = from_arrow(found, RATINGS.columns)
    rows = rows.assign(
        entity=relabel(rows["entity"], lambda name: spelling.get(fold(name), name)),
        agency=relabel(rows["agency"], default=UNSPECIFIED_AGENCY),
        file=np.repeat(np.arange(len(found)), [table.num_rows for table in found]),
        badness=rows["notch"].map(_BADNESS).astype("float64"),
    ).dropna(subset=["date", "entity", "badness"])
    rows = rows.sort_values(["entity", "agency", "date", "file", "badness"])
    rows = rows.drop_duplicates(list(RATINGS.key), keep="last")
    changed = rows["badness"] != rows.groupby(["entity", "agency"])["badness"].shift()
    return as_declared(RATINGS, rows.loc[changed, RATINGS.names])
