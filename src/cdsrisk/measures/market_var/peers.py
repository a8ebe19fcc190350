"""The peers from which a curve borrows the changes that it lacks."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from cdsrisk.arrays import Bools, Floats, Ints, Labels
from cdsrisk.market.changes import BRIDGED, MOVED, QUOTED, in_spans
from cdsrisk.market.curves import in_default
from cdsrisk.market.history import History
from cdsrisk.market.per_history import per_history
from cdsrisk.market.quotes import quoted_so_far
from cdsrisk.market_risk.proxy import common_move, typical_size
from cdsrisk.schemas.grades import NOT_RATED, grade_of
from cdsrisk.schemas.index_names import parse_index

FEWEST_CHANGES = 60
_BENCHMARK_YEARS = 5


@dataclass(frozen=True, eq=False)
class Universe:
    """Every curve quoted by a date and not in default, whether it is held or not."""

    curves: Ints
    tenors: Ints
    """Each curve's tenor nearest 5Y."""
    grade: Labels
    sector: Labels
    proxy: str
    """The index of `indices.proxy`; else empty."""
    is_proxy: Bools
    is_index: Bools

    def kind(self, curve: int) -> tuple[str, str]:
        """The grade and the sector of a history curve."""
        place = self.curves.searchsorted(curve)
        return self.grade[place], self.sector[place]

    def groups(self, curve: int, eligible: Bools) -> Iterator[tuple[str, Bools]]:
        """The label and members of each group of a history curve that has any, nearest first."""
        grade, sector = self.kind(curve)
        rated, classed = (
            (self.grade == grade) & (grade != NOT_RATED),
            (self.sector == sector) & (sector != ""),
        )
        names = ~self.is_index
        nested = (
            (self.proxy, self.is_proxy),
            (f"{grade}, {sector}", rated & classed & names),
            (grade, rated & names),
            (sector, classed & names),
            ("all names", names),
            ("all indices", self.is_index),
        )
        for label, members in nested:
            if (eligible & members).any():
                yield label, eligible & members


def universe_on(history: History, as_of: np.datetime64) -> Universe:
    seen = quoted_so_far(history, as_of)
    notch = history.ratings.on(as_of, history.entity)
    curves = np.flatnonzero(seen.any(axis=1))
    curves = curves[~in_default(history, as_of, curves)]
    distance = np.where(seen[curves], np.abs(history.tenor_years - _BENCHMARK_YEARS), np.inf)
    grades = np.array([grade_of(value) for value in notch[curves]], dtype=object)
    proxy, is_index = history.settings.indices.proxy or "", history.indices.holds(history.entity[curves])
    facts = (history.sector[curves], proxy, _quotes_of(history, proxy, curves), is_index)
    return Universe(curves, distance.argmin(axis=1), grades, *facts)


def _quotes_of(history: History, index: str, curves: Ints) -> Bools:
    """The curves of an index. A generic name that is not quoted itself means its newest series."""
    names = history.entity[curves]
    if not index or (names == index).any():
        return np.asarray(names == index)
    series = np.array(
        [p.series or 0 if (p := parse_index(n)) and p.family.name == index else 0 for n in names]
    )
    return np.asarray((series > 0) & (series == series.max(initial=0)))


@dataclass(frozen=True, eq=False)
class Proxy:
    move: Floats
    """By day, with a typical size of 1; NaN where no peer has a change."""
    size: float
    """The median peer's typical relative change."""
    label: str
    peers: int


@dataclass(frozen=True, eq=False)
class Peers:
    """The universe's relative changes over a window."""

    universe: Universe
    changes: Floats
    size: Floats
    eligible: Bools
    """The curve has enough history of its own to lend."""
    _groups: dict[tuple[str, str], list[tuple[str, Bools]]] = field(default_factory=dict)
    _proxies: dict[str, Proxy] = field(default_factory=dict)

    def proxy(self, curve: int, wanted: Bools) -> Proxy | None:
        """For the wanted days, each from the nearest group that has it. Described by the first that lends."""
        move, first = np.full(len(wanted), np.nan), None
        if (kind := self.universe.kind(curve)) not in self._groups:
            self._groups[kind] = list(self.universe.groups(curve, self.eligible))
        for label, members in self._groups[kind]:
            group = self._group(label, members)
            lent = wanted & np.isnan(move) & ~np.isnan(group.move)
            move[lent] = group.move[lent]
            if first is None and lent.any():
                first = group
            if not np.isnan(move[wanted]).any():
                break
        return first and Proxy(move, first.size, first.label, first.peers)

    def _group(self, label: str, members: Bools) -> Proxy:
        if label not in self._proxies:
            size = float(np.median(self.size[members]))
            self._proxies[label] = Proxy(common_move(self.changes[members]), size, label, int(members.sum()))
        return self._proxies[label]


def find_peers(history: History, as_of: np.datetime64, length: int, days: int) -> Peers:
    known = _latest_peers(history)
    if (length, days) not in known or known[length, days][0] != as_of:
        known[length, days] = as_of, _find_peers(history, as_of, length, days)
    return known[length, days][1]


@per_history
def _latest_peers(history: History) -> dict[tuple[int, int], tuple[np.datetime64, Peers]]:
    return {}


def _find_peers(history: History, as_of: np.datetime64, length: int, days: int) -> Peers:
    universe, last = universe_on(history, as_of), history.row(as_of)
    pieces = []
    for start, end, found in in_spans(history, last - length + 1, last, days, True):
        cells = universe.curves, universe.tenors, found.days(start, end)
        pieces.append((found.changes[cells], found.marks[cells]))
    changes, marks = (np.hstack(part) for part in zip(*pieces, strict=True))
    # A move across a gap is no move of one horizon, so it is not lent.
    changes[marks & (QUOTED | BRIDGED) != QUOTED] = np.nan
    changes[:, : days - 1] = np.nan
    changes[~(marks & MOVED > 0).any(axis=1, where=~np.isnan(changes))] = np.nan
    size = typical_size(changes)
    return Peers(universe, changes, size, ((~np.isnan(changes)).sum(axis=1) >= FEWEST_CHANGES) & (size > 0))
