"""Quotes laid out by weekday, curve and tenor. A grid holds plain arrays, so that a month's can be kept."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cdsrisk.arrays import Bools, Dates, Floats, Ints, Labels
from cdsrisk.parallel import ALL_CORES
from cdsrisk.schemas.inputs import QUOTED
from cdsrisk.schemas.tenors import tenor_years

BASIS_POINT = 1e-4

_STANDARD_COUPONS = (0.01, 0.05)
_FILLED_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class Grid:
    dates: Dates
    """Every weekday from the first quote to the last."""
    curves: NDArray[np.str_]
    """A row of entity, currency and seniority for each, sorted."""
    tenors: NDArray[np.str_]
    """Shortest first."""
    quotes: Floats
    """Fractions a year, shaped (date, curve, tenor); NaN where there is no quote."""
    stale: Bools
    coupons: Floats
    """The coupon of each quoted spread, and NaN for a par spread. It has no dates if all are par spreads."""
    recovery: Floats
    """Shaped (date, curve); NaN where none is quoted. It has no dates if none ever is."""
    first_row: Ints
    """Shaped (curve, tenor): the row of the first quote; the number of dates if there is none."""
    shift_cells: Ints
    """A row of date, curve and tenor for each quote that starts under another clause or vendor."""
    shifts: Floats
    """The part of that quote's log change which is due to that."""


def lay_out(quotes: pd.DataFrame) -> Grid:
    written = quotes["date"].to_numpy().astype("datetime64[D]")
    calendar = np.arange(written.min(), written.max() + 1)
    # Weekend dates survive validation in weekly or monthly data only. They count from the Monday after.
    effective = np.busday_offset(calendar, 0, roll="forward")
    dates = np.unique(effective)
    row = np.searchsorted(dates, effective)[(written - calendar[0]).astype(np.int64)]
    curve, curves = _number_curves(quotes)
    tenor, tenors = _number(quotes["tenor"])
    by_length = np.argsort([tenor_years(label) for label in tenors], kind="stable")
    tenor = np.argsort(by_length)[tenor]

    # Where a weekend quote and a Monday's share a cell, the later one is written last.
    order = slice(None) if np.is_busday(written).all() else np.argsort(written, kind="stable")
    cell, shape = (row[order], curve[order], tenor[order]), (len(dates), len(curves), len(tenors))
    spreads, stale = np.full(shape, np.nan), np.zeros(shape, dtype=bool)
    spreads[cell] = quotes["spread_bp"].to_numpy()[order] * BASIS_POINT
    stale[cell] = _is_stale(quotes["flags"])[order]
    conventional = (quotes["quote_type"] == QUOTED).to_numpy(bool)
    coupons = np.full(shape if conventional.any() else (0, *shape[1:]), np.nan)
    if len(coupons):
        coupons[cell] = np.where(conventional, _coupons(quotes), np.nan)[order]

    stated = quotes["recovery"].to_numpy()
    given = ~np.isnan(stated)
    recovery = np.full((len(dates) * given.any(), len(curves)), np.nan)
    # The lowest, where a curve's tenors disagree, so that the order of rows cannot matter.
    np.fmin.at(recovery, (row[given], curve[given]), stated[given])
    shifts, quoted = quotes["basis_shift"].to_numpy(), ~np.isnan(spreads)
    shifted = np.flatnonzero(~np.isnan(shifts))
    return Grid(
        dates=dates,
        curves=curves.astype(str),
        tenors=tenors[by_length].astype(str),
        quotes=spreads,
        stale=stale,
        coupons=coupons,
        recovery=recovery,
        first_row=np.where(quoted.any(axis=0), quoted.argmax(axis=0), len(dates)),
        shift_cells=np.column_stack([row[shifted], curve[shifted], tenor[shifted]]),
        shifts=shifts[shifted],
    )


class Outline(NamedTuple):
    """The axes of a grid."""

    dates: Dates
    curves: NDArray[np.str_]
    tenors: NDArray[np.str_]


def join(outlines: Sequence[Outline], grids: Iterable[Grid]) -> Grid:
    """The grid of all their quotes, from those of consecutive spans of dates, oldest first.

    Their outlines come ahead, so that only one of the grids need be in memory at a time.
    """
    days = np.arange(outlines[0].dates[0], outlines[-1].dates[-1] + 1)
    dates = days[np.is_busday(days)]
    changed = [now.curves for then, now in pairwise(outlines) if not np.array_equal(then.curves, now.curves)]
    curves = np.array(
        sorted({tuple(key) for each in (outlines[0].curves, *changed) for key in each.tolist()})
    )
    tenors = sorted(sorted({tenor for each in outlines for tenor in each.tenors.tolist()}), key=tenor_years)
    places = {key: place for place, key in enumerate(map(tuple, curves.tolist()))}
    shape = (len(dates), len(curves), len(tenors))
    quotes, stale, recovery = _blank(shape), np.zeros(shape, dtype=bool), np.empty((0, len(curves)))
    coupons, shifts = np.empty((0, *shape[1:])), []
    first_row, shift_cells, filled = np.full(shape[1:], len(dates)), [], 0
    for grid in grids:
        if len(grid.coupons) and not len(coupons):
            coupons = _blank(shape)
        if len(grid.recovery) and not len(recovery):
            recovery = _blank(shape[:2])
        start = int(np.searchsorted(dates, grid.dates[0]))
        rows, whole = slice(start, start + len(grid.dates)), len(grid.curves) == len(curves)
        curve = (
            np.arange(len(curves)) if whole else np.array([places[tuple(k)] for k in grid.curves.tolist()])
        )
        tenor = np.array([tenors.index(label) for label in grid.tenors.tolist()])
        cells = (...,) if whole and len(tenor) == len(tenors) else (slice(None), curve[:, None], tenor)
        # A span that ends on a weekend shares its last weekday with the next, whose quotes are the later.
        kept = np.isnan(grid.quotes[0]) if start < filled else None
        for table, part in ((quotes, grid.quotes), (stale, grid.stale), (coupons, grid.coupons)):
            # Memory that is never written to costs nothing.
            if len(part) and (table is not stale or kept is not None or part.any()):
                shared = table[rows][:1][cells].copy()
                table[rows][cells] = part
                if kept is not None:
                    table[rows][:1][cells] = np.where(kept, shared, part[:1])
        if len(grid.recovery):
            recovery[rows, curve] = np.fmin(recovery[rows, curve], grid.recovery)
        own = np.where(grid.first_row < len(grid.dates), start + grid.first_row, len(dates))
        first_row[curve[:, None], tenor] = np.minimum(first_row[curve[:, None], tenor], own)
        row, shifted, term = grid.shift_cells.T
        shift_cells.append(np.column_stack([start + row, curve[shifted], tenor[term]]))
        shifts.append(grid.shifts)
        filled = rows.stop
    shifted_by = np.concatenate(shift_cells), np.concatenate(shifts)
    return Grid(dates, curves, np.array(tenors), quotes, stale, coupons, recovery, first_row, *shifted_by)


def _blank(shape: tuple[int, ...]) -> Floats:
    """Filled on all cores, since the first write to fresh memory is much of the time to load a history."""
    table = np.empty(shape)
    list(ALL_CORES(lambda part: part.fill(np.nan), np.array_split(table, table.size // _FILLED_AT_ONCE + 1)))
    return table


def _coupons(quotes: pd.DataFrame) -> Floats:
    """Each row's own, else the standard coupon nearer to its spread."""
    low, high = _STANDARD_COUPONS
    standard = np.where(quotes["spread_bp"].to_numpy() * BASIS_POINT < (low + high) / 2, low, high)
    stated = quotes["coupon_bp"].to_numpy() * BASIS_POINT
    return np.where(np.isnan(stated), standard, stated)


def _number(column: pd.Series) -> tuple[Ints, Labels]:
    """Each row's index among the sorted distinct values, and those values."""
    codes, values = pd.factorize(column)
    labels, rank = np.unique(np.asarray(values, dtype=object), return_inverse=True)
    return rank[codes], labels


def _number_curves(quotes: pd.DataFrame) -> tuple[Ints, Labels]:
    names = ("entity", "currency", "seniority")
    codes, labels = zip(*(_number(quotes[name]) for name in names), strict=True)
    shape = tuple(len(values) for values in labels)
    curve, present = pd.factorize(np.ravel_multi_index(codes, shape), sort=True)
    parts = zip(labels, np.unravel_index(present, shape), strict=True)
    return curve, np.column_stack([values[index] for values, index in parts])


def _is_stale(flags: pd.Series) -> Bools:
    codes, values = pd.factorize(flags)
    # A missing value has the code -1, which picks the last entry.
    stale: Bools = np.array([*("stale" in value.split(",") for value in values), False])[codes]
    return stale
