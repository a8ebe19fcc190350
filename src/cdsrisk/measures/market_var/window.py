"""The history of a book's curves over a window, with what is ragged in it mended and marked."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np

from cdsrisk.arrays import Bools, Dates, Floats, Ints
from cdsrisk.book.holdings import Book
from cdsrisk.market.closes import read_closes, weekdays
from cdsrisk.market.history import History
from cdsrisk.market_risk.changes import Changes, fill_tenors
from cdsrisk.market_risk.proxy import typical_size
from cdsrisk.measures.market_var.peers import FEWEST_CHANGES, Peers, Proxy, find_peers
from cdsrisk.settings import Settings

_BLOCK_CELLS = 1_000_000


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
    """Shaped (curve, tenor), as are the next two: most of the quote's changes are zero."""
    filled_tenor: Bools
    """Some of the quote's changes are those of another tenor."""
    jumped: Bools
    """One move gives over half of the sum of the quote's squared changes."""
    proxies: dict[int, Proxy] = field(default_factory=dict)

    @property
    def covered(self) -> Bools:
        """By curve: it has enough history, its own or borrowed."""
        return np.asarray(self.usable.any(axis=1))

    def cells(self, first: int, last: int) -> slice:
        """Those of a range of curves."""
        return slice(*self.cell_curve.searchsorted((first, last + 1)))


def build_window(history: History, book: Book, length: int, days: int, settings: Settings) -> Window:
    """The changes over `days` weekdays that lie within the `length` weekdays up to the book's date."""
    last = history.row(book.as_of)
    step = max(_BLOCK_CELLS // (length * max(len(book.tenors), 1)), 1)
    blocks = [
        _own_changes(history, book, slice(start, start + step), length, days, settings)
        for start in range(0, max(len(book.curves), 1), step)
    ]
    changes, own, moved, quiet, filled, jumped = (np.concatenate(part) for part in zip(*blocks, strict=True))
    cell_curve = np.nonzero(book.needed)[0]
    # A quote that never moved is dead, and says nothing of the name's risk.
    own[~moved] = False
    changes[~moved[cell_curve]] = np.nan
    short = own.sum(axis=1) < FEWEST_CHANGES
    dates = weekdays(history, last - length + 1, last)
    usable = own & ~short[:, None]
    window = Window(dates, cell_curve, changes, own, np.zeros_like(own), usable, short, quiet, filled, jumped)
    peers = cache(partial(find_peers, history, book.as_of, length, days, settings))
    if settings.var.proxies:
        _extend_short_curves(window, book, peers, settings.var.shocks == "relative")
    _fill_gaps(window, book, peers)
    return window


def _own_changes(
    history: History, book: Book, curves: slice, length: int, days: int, settings: Settings
) -> tuple[Floats, Bools, Bools, Bools, Bools, Bools]:
    last = history.row(book.as_of)
    closes, quoted = read_closes(
        history, last - length, last, book.curves[curves, None], book.tenor_columns, settings
    )
    changes = Changes.of(closes, days, relative=settings.var.shocks == "relative").period
    known = quoted[..., 1:] & ~np.isnan(changes)
    own = np.asarray(known.any(axis=1))
    moves = (known & (changes != 0)).sum(axis=2)
    filled_tenor = np.asarray((own[:, None] & np.isnan(changes)).any(axis=2))
    needed = fill_tenors(changes, book.tenor_years)[book.needed[curves]]
    squares = np.square(changes, where=known, out=np.zeros(known.shape))
    # One move is in `days` overlapping changes. In a short history any move is a large share.
    jumped = 2 * days * squares.max(axis=2) > squares.sum(axis=2)
    jumped &= (count := known.sum(axis=2)) >= FEWEST_CHANGES
    return needed, own, moves.any(axis=1), 2 * moves < count, filled_tenor, jumped


def _extend_short_curves(window: Window, book: Book, peers: Callable[[], Peers], relative: bool) -> None:
    """A curve with too little history takes its peers' moves, at their size, on all other days."""
    for curve in np.flatnonzero(window.short).tolist():
        changes = window.changes[window.cells(curve, curve)]
        proxy = peers().proxy(book.curves[curve], np.isnan(changes[0]))
        if proxy is None or (window.own[curve] | ~np.isnan(proxy.move)).sum() < FEWEST_CHANGES:
            continue
        level = 1.0 if relative else book.spreads[curve, book.needed[curve], None]
        _lend(window, curve, proxy, level * proxy.size)
        window.usable[curve] = window.own[curve] | window.borrowed[curve]


def _fill_gaps(window: Window, book: Book, peers: Callable[[], Peers]) -> None:
    """On a day that other held curves have, a curve in a gap takes its peers' move, at its own size."""
    in_use, covered = window.usable.any(axis=0), window.covered
    first_cells = window.cell_curve.searchsorted(np.arange(len(book.curves)))
    gaps = np.isnan(window.changes[first_cells]) & in_use & covered[:, None]
    for curve in np.flatnonzero(gaps.any(axis=1)).tolist():
        changes = window.changes[window.cells(curve, curve)]
        if proxy := peers().proxy(book.curves[curve], gaps[curve]):
            _lend(window, curve, proxy, typical_size(changes[:, window.usable[curve]])[:, None])
        # Where no peer has the day either, the curve stands still, and is marked all the same.
        changes[np.isnan(changes)] = 0
        window.borrowed[curve] |= gaps[curve]
    window.changes[:, ~in_use] = np.nan
    window.changes[~covered[window.cell_curve]] = np.nan


def _lend(window: Window, curve: int, proxy: Proxy, size: Floats | float) -> None:
    lent = ~np.isnan(proxy.move)
    window.changes[window.cells(curve, curve), lent] = size * proxy.move[lent]
    window.borrowed[curve] |= lent
    window.proxies.setdefault(curve, proxy)
