"""Risk factors of an index that outlive its series, such as a volatility or a base correlation."""

from collections.abc import Iterable, Iterator

import numpy as np

from cdsrisk.arrays import Dates, Floats
from cdsrisk.market.factors import Factor
from cdsrisk.market.indices.catalog import Index


def own_names(index: Index) -> list[str]:
    """Those under which an input may give an index's market: its own, and its family's generic one."""
    return list(dict.fromkeys([index.name, index.family.name if index.family else index.name]))


def lineage(index: Index, known: Iterable[str]) -> Iterator[tuple[str, int | None]]:
    """The known names whose past an index takes, nearest first, with how many series older each is."""
    names = set(known)
    if index.name in names:
        yield index.name, 0
    if index.family and index.series:
        for age in range(1, index.series):
            if (name := f"{index.family.name} {index.series - age}") in names:
                yield name, age
        if index.family.name in names:
            yield index.family.name, None


def chained(kind: str, name: str, relative: bool, pasts: Iterable[tuple[Dates, Floats]]) -> Factor:
    """One history from the dates and the changes between them of several, none of which spans two.

    A date takes its change from the first of them that has one ending on it.
    """
    dates, changes = np.empty(0, dtype="datetime64[D]"), np.empty(0)
    for days, moves in pasts:
        if not len(dates):
            dates, changes = days, moves
        elif (earlier := np.count_nonzero(days < dates[0])) > 0:
            meeting = moves[earlier - 1] if earlier < len(days) and days[earlier] == dates[0] else 0.0
            dates, changes = np.append(days[:earlier], dates), np.r_[moves[: earlier - 1], meeting, changes]
    levels = np.append(0, np.nan_to_num(changes).cumsum())[: len(dates)]
    return Factor(kind, name, relative, dates, np.exp(levels) if relative else levels)
