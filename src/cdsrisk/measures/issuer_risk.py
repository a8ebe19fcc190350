"""The `issuer_risk` table."""

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Labels, repeated
from cdsrisk.book.groups import UNASSIGNED
from cdsrisk.measures.results import Results
from cdsrisk.measures.stakes import BASKET, Stakes
from cdsrisk.schemas.common import TOTAL
from cdsrisk.schemas.desk import ISSUER_RISK


def issuer_risk(stakes: Stakes) -> Results:
    books = stakes.labels["book"]
    in_book = stakes.labels["status"] != BASKET
    frames = [_rows(stakes, TOTAL, repeated(TOTAL, len(books)), in_book | True)]
    if (books[in_book] != UNASSIGNED).any():
        frames.append(_rows(stakes, "book", books, in_book))
    return Results({ISSUER_RISK: ISSUER_RISK.conform(pd.concat(frames, ignore_index=True))})


def _rows(stakes: Stakes, scope: str, names: Labels, chosen: Bools) -> pd.DataFrame:
    figures, groups = stakes.figures, stakes.grouped(chosen, names, stakes.labels["entity"])
    labels = {
        name: stakes.labels[name][groups.first]
        for name in ("entity", "currency", "sector", "rating", "region")
    }
    return pd.DataFrame(
        {
            "as_of": stakes.as_of,
            "scope": scope,
            "name": names[groups.first],
            **{name: pd.Series(text, dtype="str").where(text != "") for name, text in labels.items()},
            "net_notional": groups.add(figures["net_notional"]).round(7) + 0.0,
            "cs01": groups.sums(figures["cs01"]),
            "jump_to_default": groups.sums(figures["jump_to_default"]),
            **groups.coverage(~np.isnan(figures["cs01"])),
        }
    )
