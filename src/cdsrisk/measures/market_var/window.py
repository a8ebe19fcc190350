"""The history of a book's curves over a window, with what is ragged in it mended and marked."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from cdsrisk.arrays import Bools, Dates, Floats, Ints
from cdsrisk.book.holdings import Book
from cdsrisk.market.closes import weekdays
from cdsrisk.market.history import History
from cdsrisk.market_risk.proxy import typical_size
from cdsrisk.measures.market_var import own_changes as own
from cdsrisk.measures.market_var.factors import BookFactors
from cdsrisk.measures.market_var.peers import FEWEST_CHANGES, Peers, Proxy, find_peers
from cdsrisk.pricing.compiled import kernel
from cdsrisk.settings import Settings


class Unrepaid(NamedTuple):
    """For the curves that borrow in sums only: each change before what they borrowed came off it."""

    cell: Ints
    day: Ints
    change: Floats


_NOTHING_REPAID = Unrepaid(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


@dataclass(frozen=True, eq=False)
class Window:
    """The changes over one horizon. A cell is a quote that some position needs, in the order of the curves.

    A curve alone is judged on its `usable` days. A sum of curves has every day that any of them can use, on
    which each of the others is either on holiday or `borrowed`.
    """

    dates: Dates
    """The day on which each change ended."""
    cell_curve: Ints
    changes: Floats
    """Shaped (cell, day). NaN on the days that no curve can use, and for a curve that can use none."""
    own: Bools
    """Shaped (curve, day), as are the next two: the curve was quoted and has a change."""
    borrowed: Bools
    usable: Bools
    short: Bools
    """By curve: it has too few changes of its own, or never moved."""
    quiet: Bools
    """Shaped (curve, tenor), as are the next three: most of the quote's changes are zero."""
    jumped: Bools
    """One move gives over half of the sum of the quote's squared changes."""
    filled_tenor: Floats
    """The share of that sum which is another tenor's."""
    rolled: Floats
    """The share that has the step of a roll in it."""
    proxies: dict[int, Proxy] = field(default_factory=dict)
    unrepaid: Unrepaid = _NOTHING_REPAID

    @cached_property
    def covered(self) -> Bools:
        """By curve: it has enough history, its own or borrowed."""
        return np.asarray(self.usable.any(axis=1))

    @property
    def in_use(self) -> Bools:
        """By day: some curve can use it."""
        return np.asarray(self.usable.any(axis=0))

    def cells(self, curve: int) -> slice:
        return slice(*self._first_cells[curve : curve + 2])

    @cached_property
    def _first_cells(self) -> list[int]:
        return list(self.cell_curve.searchsorted(np.arange(len(self.short) + 1)).tolist())

    def borrowed_share(self) -> Floats:
        """By curve: the share of its squared changes that falls on borrowed days."""
        shares = np.zeros(len(self.short))
        for curve in np.flatnonzero(self.borrowed.any(axis=1)).tolist():
            squares = np.nan_to_num(self.changes[self.cells(curve)] ** 2).sum(axis=0) + 1e-300
            shares[curve] = squares[self.borrowed[curve]].sum() / squares.sum()
        return shares


def build_window(
    history: History,
    factors: BookFactors,
    length: int,
    days: int,
    settings: Settings,
    daily: Window | None = None,
) -> Window:
    """The changes over `days` weekdays that lie within the `length` weekdays up to the book's date.

    A longer horizon needs the `daily` window, which says what each curve borrowed on each day.
    """
    book = factors.book
    last, relative = history.row(book.as_of), settings.var.shocks == "relative"
    changes, marks, sums = own.own_changes(history, book, length, days, relative)
    dates = weekdays(history, last - length + 1, last)
    if "spread" not in settings.var.factors:
        observed = np.any([np.isin(dates, f.dates[1:]) for f in factors.every] or [dates != dates], axis=0)
        observed[: days - 1] = False
        changes[:], marks[:], sums[:] = (
            np.where(observed, 0, np.nan),
            observed * (own.DAY_OWN | own.DAY_WHOLE),
            0,
        )
    count, cell_curve = sums[..., own.COUNT], np.nonzero(book.needed)[0]
    peers = partial(find_peers, history, book.as_of, length, days)
    # A quote that never moved is dead, and says nothing of the name's risk. With nobody to borrow from, it
    # stands still where that leaves other factors to measure.
    moved = np.asarray(sums[..., own.MOVES].any(axis=1)) | ("spread" not in settings.var.factors)
    if factors.every and not moved.all() and not (settings.var.proxies and peers().eligible.any()):
        moved[:] = True
    marks[~moved], changes[~moved[cell_curve]] = 0, np.nan
    has_change = marks & own.DAY_OWN > 0
    # Weekly quotes have a gap before each of them, and say nothing of one day.
    short = np.count_nonzero(marks & own.DAY_WHOLE, axis=1) < FEWEST_CHANGES
    everything = np.maximum(sums[..., own.ALL], 1e-300)
    window = Window(
        dates=dates,
        cell_curve=cell_curve,
        changes=changes,
        own=has_change,
        borrowed=np.zeros_like(has_change),
        usable=has_change & ~short[:, None],
        short=short,
        quiet=2 * sums[..., own.MOVES] < count,
        # One move is in `days` overlapping changes. In a short history any move is a large share.
        jumped=(2 * days * sums[..., own.LARGEST] > sums[..., own.SQUARES]) & (count >= FEWEST_CHANGES),
        filled_tenor=sums[..., own.FILLED] / everything,
        rolled=sums[..., own.ROLLED] / everything,
    )
    if settings.var.proxies and "spread" in settings.var.factors:
        _extend_short_curves(window, book, peers, relative)
    _fill_gaps(window, book, peers)
    return _repaid(window, daily or window, marks & own.DAY_QUOTED > 0, marks & own.DAY_REPAYS > 0, days)


def _extend_short_curves(window: Window, book: Book, peers: Callable[[], Peers], relative: bool) -> None:
    """A curve with too little history takes its peers' moves, at their size, on all other days."""
    if not window.short.any() or not peers().eligible.any():
        return
    for curve in np.flatnonzero(window.short).tolist():
        changes = window.changes[window.cells(curve)]
        proxy = peers().proxy(book.curves[curve], np.isnan(changes[0]))
        if proxy is None or (window.own[curve] | ~np.isnan(proxy.move)).sum() < FEWEST_CHANGES:
            continue
        level = 1.0 if relative else book.spreads[curve, book.needed[curve], None]
        _lend(window, curve, proxy, level * proxy.size)
        window.usable[curve] = window.own[curve] | window.borrowed[curve]


def _fill_gaps(window: Window, book: Book, peers: Callable[[], Peers]) -> None:
    """On a day that other held curves have, a curve in a gap takes its peers' move, at its own size."""
    in_use, covered = window.in_use, window.covered
    first_cells = window.cell_curve.searchsorted(np.arange(len(book.curves)))
    lacking = np.flatnonzero(covered & (in_use & ~window.usable).any(axis=1))
    gaps = np.zeros_like(window.usable)
    gaps[lacking] = np.isnan(window.changes[first_cells[lacking]]) & in_use
    for curve in np.flatnonzero(gaps.any(axis=1)).tolist():
        changes = window.changes[window.cells(curve)]
        if proxy := peers().proxy(book.curves[curve], gaps[curve]):
            _lend(window, curve, proxy, typical_size(changes.compress(window.usable[curve], axis=1))[:, None])
        # Where no peer has the day either, the curve stands still, and is marked all the same.
        changes[np.isnan(changes)] = 0
        window.borrowed[curve] |= gaps[curve]
    window.changes[:, ~in_use] = np.nan
    window.changes[~covered[window.cell_curve]] = np.nan


def _repaid(window: Window, daily: Window, quoted: Bools, repays: Bools, days: int) -> Window:
    """A move across a gap counts once, so what the curve borrowed in the gap comes off it."""
    repays = repays & window.usable & daily.borrowed.any(axis=1, keepdims=True)
    repays[:, :days] = False
    cells = np.flatnonzero(np.asarray(repays.any(axis=1))[window.cell_curve])
    place, day = np.nonzero(repays[window.cell_curve[cells]])
    cell, curve = cells[place], window.cell_curve[cells[place]]
    owed = _borrowed_since_quoted(daily.changes, daily.borrowed, quoted, cell, curve, day - days)
    kept = (owed != 0) & ~window.short[curve]
    unrepaid = Unrepaid(cell[kept], day[kept], window.changes[cell[kept], day[kept]])
    window.changes[cell, day] -= owed
    return replace(window, unrepaid=unrepaid)


@kernel()
def _borrowed_since_quoted(
    changes: Floats, borrowed: Bools, quoted: Bools, cells: Ints, curves: Ints, days: Ints
) -> Floats:
    """For each cell and its curve, up to its day."""
    owed = np.zeros(len(cells))
    for place in range(len(cells)):
        cell, curve, day = cells[place], curves[place], days[place]
        while day >= 0 and not quoted[curve, day]:
            owed[place] += (
                changes[cell, day] if borrowed[curve, day] and not np.isnan(changes[cell, day]) else 0.0
            )
            day -= 1
    return owed


def _lend(window: Window, curve: int, proxy: Proxy, size: Floats | float) -> None:
    lent = ~np.isnan(proxy.move)
    window.changes[window.cells(curve), lent] = size * proxy.move[lent]
    window.borrowed[curve] |= lent
    window.proxies.setdefault(curve, proxy)
