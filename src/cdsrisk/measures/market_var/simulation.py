"""Each position's P/L in each scenario of a method."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from cdsrisk.arrays import Bools, Floats, Ints
from cdsrisk.book.holdings import Book, Revaluation, Shocks
from cdsrisk.market_risk import Changes, Method
from cdsrisk.measures.market_var.coverage import Coverage, by_position, is_portfolio
from cdsrisk.measures.market_var.factors import BookFactors, linear_pnl
from cdsrisk.measures.market_var.window import Window
from cdsrisk.parallel import Mapper
from cdsrisk.pricing import elementary, packs
from cdsrisk.pricing.compiled import kernel
from cdsrisk.settings.var import Var

_STEP = 0.02
"""The share of a scenario over which a derivative in its direction is taken."""
_LOWEST_SPREAD = 1e-5
_HIGHEST_SPREAD = 10.0
"""0.1 bp and 1,000%. A spread that is beyond either today is its own bound."""
_LARGEST_CHANGE = math.log(_HIGHEST_SPREAD / _LOWEST_SPREAD)


@dataclass(frozen=True, eq=False)
class Simulation:
    """A dated scenario that a position does not have holds no real figure."""

    joint: Floats
    """Shaped (position, scenario), for sums over several curves. It has no rows unless they were wanted."""
    alone: Floats
    """For figures of one curve. It is `joint` itself unless borrowing in gaps changes the shocks."""
    portfolios: Floats
    """Both, added up for each book, group and total in its currency. Shaped (2, portfolio, scenario)."""
    adjusted: Floats
    """By position: the share of its squared P/L in scenarios on which the negative-hazard policy acted."""
    factors: BookFactors
    shocks: Shocks
    linear: bool

    @cached_property
    def summed(self) -> tuple[Floats, Floats]:
        """`joint` and `alone` with what exchange rates add to them in the reporting currency."""
        joint = self.factors.with_fx(self.shocks, self.joint, self.linear)
        if self.alone is self.joint:
            return joint, joint
        return joint, self.factors.with_fx(self.shocks, self.alone, self.linear)

    def by_factor(self) -> dict[str, Floats]:
        """The parts of the P/L of sums that are not the spreads'. Cross terms stay with the spreads."""
        book, parts = self.factors.book, {}
        for kind in dict.fromkeys(factor.kind for factor in self.factors.own if factor in self.shocks):
            shocks = {factor: moves for factor, moves in self.shocks.items() if factor.kind == kind}
            exposed = np.any([book.factors[factor] for factor in shocks], axis=0)
            part, parts[kind] = (
                book.take(np.unique(book.positions.curve[exposed])),
                np.zeros(self.joint.shape),
            )
            still = np.zeros((np.count_nonzero(part.needed), self.joint.shape[1]))
            priced = linear_pnl(part, shocks) if self.linear else revalue(part, still, shocks).pnl
            parts[kind][part.rows] = priced
        if self.factors.rates and self.shocks:
            parts["rates"] = self.factors.rates_pnl(self.shocks)
        if self.factors.fx and self.shocks:
            parts["fx"] = self.summed[0] - self.joint
        return parts


@dataclass(frozen=True, eq=False)
class _Part:
    book: Book
    joint: Changes
    alone: Changes
    ragged: Bools
    """By cell: `joint` has days that `alone` has not."""
    repaid: Bools
    """By cell: they also differ on days that both have."""


def simulate(
    factors: BookFactors,
    daily: Window,
    period: Window,
    days: int,
    method: Method,
    options: Var,
    mapper: Mapper,
    coverage: Coverage,
) -> Simulation:
    """Unless the coverage has a row of one curve, `alone` is only a stand-in."""
    book, count = factors.book, len(period.dates) if method.dated else options.scenarios
    in_use, summed = period.in_use, is_portfolio(coverage.scopes)
    ragged = period.covered & (period.usable != in_use).any(axis=1)
    apart = bool(coverage.one_curve.any()) and bool(
        len(period.unrepaid.cell) if method.dated else ragged.any()
    )
    # The covariances of a linear method are between names, so it needs the positions even for a sum.
    joint = np.zeros((len(book.positions) if method.linear or not summed.all() else 0, count))
    alone = np.zeros_like(joint) if apart else joint
    weights = coverage.scopes.weights[summed].tocsc()
    portfolios, adjusted = np.zeros((2, weights.shape[0], count)), np.zeros(len(book.positions))
    shocks: Shocks = {}
    valuation = "linear" if method.linear else options.valuation
    if in_use.any():
        shocks = factors.shocks(method, period.dates, daily.in_use, in_use, days)
        chunks = book.parts(count)
        parts = _parts(book, chunks, daily, period, days, ragged, options.shocks == "relative")
        own = {factor: shocks[factor] for factor in factors.own}
        priced = mapper(partial(_simulate_part, method, valuation, own, apart), parts)
        for rows, found in zip((chunk.rows for chunk in chunks), priced, strict=True):
            adjusted[rows] = _adjusted_share(found[0])
            for kind, kept in enumerate((joint, alone)[: 1 + apart]):
                pnl = found[kind].pnl + factors.rates_pnl(shocks, rows) if factors.rates else found[kind].pnl
                if len(kept):
                    kept[rows] = pnl
                converted = factors.with_fx(shocks, pnl, valuation == "linear", rows)
                _add_up(weights.indptr, weights.indices, weights.data, rows, converted, portfolios[kind])
    portfolios[1] = portfolios[int(apart)]
    return Simulation(joint, alone, portfolios, adjusted, factors, shocks, valuation == "linear")


def _adjusted_share(found: Revaluation) -> Floats:
    hit, share = found.adjusted.any(axis=1), np.zeros(len(found.pnl))
    squares = found.pnl[hit] ** 2 + 1e-300
    share[hit] = squares.sum(axis=1, where=found.adjusted[hit]) / squares.sum(axis=1)
    return share


@kernel()
def _add_up(starts: Ints, sum_of: Ints, weights: Floats, positions: Ints, pnl: Floats, sums: Floats) -> None:
    """Add some positions' P/L to the sums that a compressed matrix has in their columns."""
    for row, position in enumerate(positions):
        for entry in range(starts[position], starts[position + 1]):
            total, weight = sum_of[entry], weights[entry]
            for scenario in range(pnl.shape[1]):
                sums[total, scenario] += weight * pnl[row, scenario]


def _cells(book: Book, part: Book) -> Ints:
    """The places of the quotes that a part needs among those that the book needs."""
    order = np.argsort(book.curve_rows)
    cells: Ints = book.cells[order[np.searchsorted(book.curve_rows, part.curve_rows, sorter=order)]][
        part.needed
    ]
    return cells


def _parts(
    book: Book,
    chunks: Iterable[Book],
    daily: Window,
    period: Window,
    days: int,
    ragged: Bools,
    relative: bool,
) -> Iterator[_Part]:
    # Borrowed days may shape a curve's own figure only where that figure is marked as proxied.
    own_days = np.where(period.short[:, None], daily.usable, daily.own & ~daily.short[:, None])
    lacking = (own_days != daily.in_use).any(axis=1)
    repaid = np.bincount(period.cell_curve[period.unrepaid.cell], minlength=len(ragged)) > 0
    for chunk in chunks:
        cells = _cells(book, chunk)
        curve = period.cell_curve[cells]
        # A slice copies nothing.
        rows = slice(cells[0], cells[-1] + 1) if (np.diff(cells) == 1).all() else cells
        joint = Changes(daily.changes[rows], period.changes[rows], days, relative)
        if not (ragged[curve].any() or lacking[curve].any()):
            yield _Part(chunk, joint, joint, ragged[curve], repaid[curve])
            continue
        alone = joint.only(own_days[curve], period.usable[curve])
        place = np.full(len(period.changes), -1)
        place[cells] = np.arange(len(cells))
        for (cell, day, whole), changes in ((daily.unrepaid, alone.daily), (period.unrepaid, alone.period)):
            own = place[cell] >= 0
            at = place[cell[own]], day[own]
            changes[at] = np.where(np.isnan(changes[at]), np.nan, whole[own])
        yield _Part(chunk, joint, alone, ragged[curve], repaid[curve])


def _simulate_part(
    method: Method, valuation: str, factors: Shocks, apart: bool, part: _Part
) -> tuple[Revaluation, Revaluation]:
    """The P/L for sums, and for curves alone."""
    book, ragged = part.book, part.ragged
    price = partial(_price, valuation, part.joint.relative, factors)
    own = method.shocks(part.alone)
    if not ragged.any():
        return (both := price(book, own)), both
    differs, mended = part.repaid if method.dated else ragged, method.shocks(part.joint.take(ragged))
    shared = _shared(np.ascontiguousarray(own), np.ascontiguousarray(mended), ragged, differs)
    together = price(book, shared)
    if not apart or not differs.any():
        return together, together
    few = book.take(np.unique(np.nonzero(book.needed)[0][differs]))
    singly = Revaluation(together.pnl.copy(), together.adjusted)
    singly.pnl[np.searchsorted(book.rows, few.rows)] = price(few, own[_cells(book, few)]).pnl
    return together, singly


@kernel()
def _shared(own: Floats, mended: Floats, ragged: Bools, differs: Bools) -> Floats:
    """A ragged cell takes `mended` shocks where it has none of its own, and everywhere if it `differs`."""
    shared, row = np.empty(own.shape), 0
    for cell in range(len(own)):
        other, whole = mended[row] if ragged[cell] else own[cell], differs[cell] and ragged[cell]
        for scenario in range(own.shape[1]):
            shock = own[cell, scenario]
            shared[cell, scenario] = other[scenario] if whole | math.isnan(shock) else shock
        row += ragged[cell]
    return shared


def _price(valuation: str, relative: bool, factors: Shocks, book: Book, shocks: Floats) -> Revaluation:
    if valuation == "full":
        return revalue(book, shocks, factors, relative=relative)
    moves = _capped(np.require(shocks, np.float64, ["C", "W"]), _LARGEST_CHANGE if relative else np.inf)
    if relative and valuation != "linear":
        np.expm1(moves, out=moves)
    unit = by_position(book, book.spreads * book.moving) if relative else 1.0
    cells = np.where(book.depends, book.cells[book.positions.curve], -1)
    pnl = _weigh(cells, book.delta() * unit, moves)
    if valuation == "delta_gamma":
        pnl += _weigh(cells, book.gamma() * unit**2 / 2, moves**2)
    held = book.positions
    composite = np.flatnonzero(held.priced & (held.kind > 0))
    if pooled := [row for row in composite if held.terms[row] and len(held.terms[row].curves)]:
        changes = moves * (book.spreads * book.moving)[book.needed][:, None] if relative else moves
        pnl[pooled] = _along(book, np.array(pooled), changes, curved=valuation == "delta_gamma")
    if factors.keys() & book.factors.keys():
        pnl += linear_pnl(book, factors)
    return Revaluation(pnl, np.zeros(pnl.shape, dtype=bool))


def _along(book: Book, rows: Ints, changes: Floats, *, curved: bool) -> Floats:
    """For positions that rest on many curves: their derivatives in the direction of each scenario."""
    part = book.take(np.unique(book.positions.curve[rows]))
    step = _STEP * changes[_cells(book, part)]
    up, down = (revalue(part, sign * step, relative=False).pnl for sign in (1, -1))
    pnl: Floats = (up - down) / (2 * _STEP) + curved * (up + down) / (2 * _STEP**2)
    return pnl[np.searchsorted(part.rows, book.rows[rows])]


@kernel()
def _capped(shocks: Floats, largest: float) -> Floats:
    """NaN is no move."""
    moves = np.empty(shocks.shape)
    for cell in range(len(shocks)):
        for scenario in range(shocks.shape[1]):
            shock = shocks[cell, scenario]
            moves[cell, scenario] = shock if shock <= largest else largest if shock > largest else 0.0
    return moves


@kernel()
def _weigh(cells: Ints, slopes: Floats, moves: Floats) -> Floats:
    """Each position's sum of `slopes[position, tenor]` times the moves of `cells[position, tenor]`, or -1."""
    total = np.empty((len(cells), moves.shape[1]))
    for position in range(len(cells)):
        total[position] = 0.0
        for tenor in range(cells.shape[1]):
            cell, slope = cells[position, tenor], slopes[position, tenor]
            for scenario in range(moves.shape[1] if cell >= 0 else 0):
                total[position, scenario] += slope * moves[abs(cell), scenario]
    return total


def revalue(
    book: Book, moves: Floats, shocks: Shocks | None = None, *, relative: bool = False
) -> Revaluation:
    """In full, with `moves[cell, scenario]` added to the needed quotes or their logs. NaN is no move."""
    spreads = np.zeros((*book.spreads.shape, moves.shape[1]))
    today = np.ascontiguousarray(book.spreads)
    _move_spreads(today, book.needed, np.require(moves, np.float64, ["C", "W"]), relative, spreads)
    if relative and (partly := book.needed & (book.moving != 1)).any():
        spreads[partly] = today[partly, None] + book.moving[partly, None] * (
            spreads[partly] - today[partly, None]
        )
    return book.pnl(spreads, shocks=shocks)


@kernel(elementary, packs)
def _move_spreads(today: Floats, needed: Bools, moves: Floats, relative: bool, spreads: Floats) -> None:
    cell = 0
    for curve, tenor in np.ndindex(needed.shape):
        if needed[curve, tenor]:
            spread, moved, by = float(today[curve, tenor]), spreads[curve, tenor], moves[cell]
            lowest, highest = min(spread, _LOWEST_SPREAD), max(spread, _HIGHEST_SPREAD)
            for scenario in range(len(by)):
                move = 0.0 if math.isnan(by[scenario]) else float(by[scenario])
                grown = spread * elementary.exp(min(max(move, -_LARGEST_CHANGE), _LARGEST_CHANGE))
                moved[scenario] = min(max(grown if relative else spread + move, lowest), highest)
            cell += 1
