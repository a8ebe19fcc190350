"""Quotes that change their basis: the restructuring clause, or the vendor.

Spreads on two bases differ by a step that is no market move. A day that has both shows its size.
"""

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Floats, Ints
from cdsrisk.schemas.inputs import QUOTED

LOOK_BACK_DAYS = 7
_BASIS = ("doc_clause", "vendor")


def basis_changes(rows: pd.DataFrame, order: Ints, first: Bools) -> Ints:
    """The places in `order` whose clause or vendor is not that of the quote before. A null matches any."""
    changed = np.zeros(len(order), dtype=bool)
    for name in _BASIS:
        if len(rows[name].cat.categories) > 1:
            codes = rows[name].cat.codes.to_numpy()[order]
            changed[1:] |= (codes[1:] != codes[:-1]) & (codes[1:] >= 0) & (codes[:-1] >= 0)
    return np.flatnonzero(changed & ~first)


def basis_shifts(rows: pd.DataFrame, key: Ints, new: Ints, old: Ints, rivals: Ints) -> Floats:
    """The logarithm of the step from each `old` row's basis to that of the `new` one; NaN if it is unknown.

    `key` is equal for the rows of one series and day, and rises by one a day. The `rivals` are sound rows
    that yielded to another of their key, in the order of their files.
    """
    spread = rows["spread_bp"].to_numpy()

    def labels(days: Ints, bases: Ints) -> pd.MultiIndex:
        return pd.MultiIndex.from_arrays([key[days], *(rows[n].cat.codes.to_numpy()[bases] for n in _BASIS)])

    known = pd.Series(spread[rivals], labels(rivals, rivals))
    known = known[~known.index.duplicated(keep="last")]
    on_the_day = spread[new] / known.reindex(labels(new, old)).to_numpy()
    on_the_day_before = known.reindex(labels(old, new)).to_numpy() / spread[old]
    on_the_day_before[key[new] - key[old] > LOOK_BACK_DAYS] = np.nan
    shifts: Floats = np.log(np.where(np.isnan(on_the_day), on_the_day_before, on_the_day))
    # Quoted spreads become par spreads later, which takes out an unknown part of the step.
    is_quoted = (rows["quote_type"] == QUOTED).to_numpy()
    shifts[is_quoted[new] != is_quoted[old]] = np.nan
    return shifts
