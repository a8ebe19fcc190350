"""Which names were quoted on which days."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Dates, Labels


@dataclass(frozen=True)
class Coverage:
    names: Labels
    days: Dates
    """Every weekday from the first quote to the report's date."""
    quoted: Bools
    """By name and day: whether any tenor has a quote."""
    fresh: Bools
    """Whether any tenor has a quote that is not stale."""
    jumped: Bools

    def by_name(self) -> pd.DataFrame:
        """Counts of days, the name with the fewest fresh ones first. The index is the row of the arrays."""
        first, days_since = self.quoted.argmax(axis=1), self.quoted[:, ::-1].argmax(axis=1)
        quoted, fresh = self.quoted.sum(axis=1), self.fresh.sum(axis=1)
        columns = {
            "name": self.names,
            "first": self.days[first],
            "last": self.days[-1 - days_since],
            "quoted": quoted,
            "missing": len(self.days) - first - quoted,
            "stale": quoted - fresh,
            "jumps": self.jumped.sum(axis=1),
            "fresh": fresh,
        }
        return pd.DataFrame(columns)[quoted > 0].sort_values(["fresh", "name"])


def _without_repeats(quotes: pd.DataFrame) -> pd.DataFrame:
    """A name's tenors stand together and mostly say the same, so one row of each such run will do."""
    codes = (quotes[column].astype("category").array.codes for column in ("entity", "flags"))
    differs = np.zeros(len(quotes), dtype=bool)
    differs[0] = True
    for values in (quotes["date"].to_numpy().view(np.int64), *codes):
        differs[1:] |= values[1:] != values[:-1]
    return quotes[["date", "entity", "flags"]].take(np.flatnonzero(differs))


def coverage_of(quotes: pd.DataFrame, as_of: np.datetime64) -> Coverage:
    """Works on integer codes, since there may be millions of quotes."""
    quotes = _without_repeats(quotes)
    entities, flags = (quotes[column].astype("category").cat for column in ("entity", "flags"))
    dates = quotes["date"].to_numpy().astype("datetime64[D]").view(np.int64)
    start = dates.min()
    calendar = np.arange(start, as_of.astype(np.int64) + 1).astype("datetime64[D]")
    # A weekend quote, which sparse data may hold, counts for the Friday before it.
    days, column = np.unique(np.busday_offset(calendar, 0, roll="backward"), return_inverse=True)
    cell = entities.codes.to_numpy(np.int64) * len(days) + column[dates - start]

    def flagged(flag: str) -> Bools:
        return np.asarray(np.append(flags.categories.astype("str").str.contains(flag), False)[flags.codes])

    def marked(cells: np.ndarray) -> Bools:
        grid = np.zeros((len(entities.categories), len(days)), dtype=bool)
        grid.ravel()[cells] = True
        return grid

    grids = marked(cell), marked(cell[~flagged("stale")]), marked(cell[flagged("jump")])
    return Coverage(entities.categories.to_numpy(dtype=object), days, *grids)
