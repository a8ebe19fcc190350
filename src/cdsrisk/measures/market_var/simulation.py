"""Each position's P/L in each scenario of a method."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from cdsrisk.arrays import Bools, Floats
from cdsrisk.book.holdings import Book, Revaluation
from cdsrisk.market_risk import Changes, Method
from cdsrisk.measures.market_var.window import Window
from cdsrisk.parallel import Mapper
from cdsrisk.settings.var import Var

_LOWEST_SPREAD = 1e-5
_HIGHEST_SPREAD = 10.0
"""0.1 bp and 1,000%. A spread that is beyond either today is its own bound."""


@dataclass(frozen=True, eq=False)
class Simulation:
    """Shaped (position, scenario). A dated scenario that a position does not have holds no real figure."""

    joint: Floats
    """For sums over several curves."""
    alone: Floats
    """For figures of one curve. It is `joint` itself unless gaps change the shocks of undated scenarios."""
    adjusted: Bools
    """By position: the negative-hazard policy acted on a scenario."""


@dataclass(frozen=True, eq=False)
class _Part:
    book: Book
    joint: Changes
    alone: Changes
    ragged: Bools
    """By cell: `joint` has days that `alone` has not."""


def simulate(
    book: Book, daily: Window, period: Window, days: int, method: Method, options: Var, mapper: Mapper
) -> Simulation:
    count = len(period.dates) if method.dated else options.scenarios
    ragged = period.covered & (period.usable != period.usable.any(axis=0)).any(axis=1)
    joint = np.zeros((len(book.positions), count))
    alone = joint if method.dated or not ragged.any() else np.zeros_like(joint)
    adjusted = np.zeros(len(book.positions), dtype=bool)
    if period.covered.any():
        chunks = book_chunks(book, count)
        parts = _parts(chunks, daily, period, days, ragged, options.shocks == "relative")
        priced = mapper(partial(_simulate_part, method, options.valuation), parts)
        for chunk, (together, apart) in zip(chunks, priced, strict=True):
            alone[chunk.rows], joint[chunk.rows] = apart.pnl, together.pnl
            adjusted[chunk.rows] = together.adjusted.any(axis=1) | apart.adjusted.any(axis=1)
    return Simulation(joint, alone, adjusted)


def book_chunks(book: Book, scenarios: int) -> list[Book]:
    chunks = list(book.chunks(scenarios))
    # The whole book has its pricers ready.
    return [book] if len(chunks) == 1 else chunks


def _parts(
    chunks: Iterable[Book], daily: Window, period: Window, days: int, ragged: Bools, relative: bool
) -> Iterator[_Part]:
    # Borrowed days may shape a curve's own figure only where that figure is marked as proxied.
    own_days = np.where(period.short[:, None], daily.usable, daily.own & ~daily.short[:, None])
    for chunk in chunks:
        cells = period.cells(chunk.curve_rows[0], chunk.curve_rows[-1])
        curve = period.cell_curve[cells]
        joint = Changes(daily.changes[cells], period.changes[cells], days, relative)
        yield _Part(chunk, joint, joint.only(own_days[curve], period.usable[curve]), ragged[curve])


def _simulate_part(method: Method, valuation: str, part: _Part) -> tuple[Revaluation, Revaluation]:
    """The P/L for sums, and for curves alone."""
    book, ragged = part.book, part.ragged
    price = partial(_price, "linear" if method.linear else valuation, part.joint.relative)
    shocks = method.shocks(part.alone)
    if not ragged.any():
        return (both := price(book, shocks)), both
    mended = method.shocks(part.joint.take(ragged))
    if method.dated:
        shocks[ragged] = np.where(np.isnan(shocks[ragged]), mended, shocks[ragged])
        return (both := price(book, shocks)), both
    apart, curves = price(book, shocks), np.unique(np.nonzero(book.needed)[0][ragged])
    again, rows = price(book.take(curves), mended), np.isin(book.positions.curve, curves)
    together = Revaluation(apart.pnl.copy(), apart.adjusted.copy())
    together.pnl[rows], together.adjusted[rows] = again.pnl, again.adjusted
    return together, apart


def _price(valuation: str, relative: bool, book: Book, shocks: Floats) -> Revaluation:
    moves = np.minimum(shocks, np.log(_HIGHEST_SPREAD / _LOWEST_SPREAD)) if relative else shocks.copy()
    if relative:
        if valuation != "linear":
            np.expm1(moves, out=moves)
        moves *= book.spreads[book.needed][:, None]
    moves[np.isnan(moves)] = 0
    if valuation == "full":
        return revalue(book, moves)
    by_tenor = np.zeros((*book.spreads.shape, moves.shape[1]))
    by_tenor[book.needed] = moves
    pnl = _weigh(book, book.delta(), by_tenor)
    if valuation == "delta_gamma":
        pnl += _weigh(book, book.gamma() / 2, by_tenor**2)
    return Revaluation(pnl, np.zeros(pnl.shape, dtype=bool))


def _weigh(book: Book, slopes: Floats, by_tenor: Floats) -> Floats:
    total = np.zeros((len(slopes), by_tenor.shape[2]))
    for tenor, depends in enumerate(book.depends.T):
        total[depends] += slopes[depends, tenor, None] * by_tenor[book.positions.curve[depends], tenor]
    return total


def revalue(book: Book, moves: Floats) -> Revaluation:
    """In full, with `moves[cell, scenario]` added to the quotes that the book needs."""
    today = book.spreads[book.needed][:, None]
    moved = today + moves
    np.clip(moved, np.minimum(today, _LOWEST_SPREAD), np.maximum(today, _HIGHEST_SPREAD), out=moved)
    spreads = np.zeros((*book.spreads.shape, moves.shape[1]))
    spreads[book.needed] = moved
    return book.pnl(spreads)
