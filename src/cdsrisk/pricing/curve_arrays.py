"""Hazard curves as tables shaped (curve, node), and their way into and out of the kernels."""

import numpy as np
from numpy.typing import NDArray

from cdsrisk.arrays import Bools, Dates, Floats, Ints
from cdsrisk.pricing.calendars import WEEKENDS, Calendar
from cdsrisk.pricing.dates import days_between
from cdsrisk.pricing.discount import DiscountCurve
from cdsrisk.pricing.kernels import Trades, fit_hazards, value_trades
from cdsrisk.pricing.lanes import FITTED
from cdsrisk.pricing.segments import Timeline, build_timeline, starting_on


def fit_curves(
    trade_date: np.datetime64,
    maturities: Dates,
    spreads: Floats,
    recovery: Floats,
    discount: DiscountCurve,
    calendar: Calendar = WEEKENDS,
    upfronts: Floats | None = None,
) -> tuple[Floats, NDArray[np.int8]]:
    """Hazard rates and outcomes, shaped as `spreads[curve, node]`, in which NaN means no quote.

    Each contract pays its spread, and any clean `upfronts[curve, node]` at cash settlement.
    """
    node_days = days_between(trade_date, maturities).astype(np.float64)
    timeline = build_timeline(trade_date, node_days[-1], discount, calendar)
    paid = np.zeros((len(spreads), 1)) if upfronts is None else upfronts * timeline.settlement_discount
    missing = np.isnan(spreads)
    if len(spreads) and (not missing.any() or (missing == missing[0]).all()):
        # Curves with the same tenors are lanes of one another, which is many times as fast.
        lanes, used = np.array(spreads.T[None], order="C"), ~missing[:1]
        paid = np.array(paid.T[None], order="C")
        hazards, outcomes = fit_hazards(timeline, node_days, used, lanes, 1 - recovery[None], paid)
        return (hazards[0].T if used.all() else fill_segments(hazards[0].T, used)), outcomes[0].T
    lanes, used = np.array(spreads[:, :, None], order="C"), np.ascontiguousarray(~missing)
    paid = np.array(paid[:, :, None], order="C")
    hazards, outcomes = fit_hazards(timeline, node_days, used, lanes, 1 - recovery[:, None], paid)
    return fill_segments(hazards[:, :, 0], used), outcomes[:, :, 0]


def fill_segments(hazards: Floats, quoted: Bools) -> Floats:
    """Give a node without a quote the rate of the segment that it lies in, so that curves share nodes."""
    filled = np.where(quoted, hazards, np.nan)
    for ordered in (filled[:, ::-1], filled):
        for node in range(1, ordered.shape[1]):
            np.copyto(ordered[:, node], ordered[:, node - 1], where=np.isnan(ordered[:, node]))
    return filled


def unit_legs(
    timeline: Timeline, node_days: Ints, hazards: Floats, maturity_days: Ints
) -> tuple[Floats, Floats]:
    """The values of 1 paid on default and of a clean premium of 1, shaped (curve, maturity)."""
    days = np.array(sorted(set(maturity_days.tolist())), dtype=np.float64)
    # Each maturity is valued twice: once with the default payment alone, and once with the premium alone.
    both = np.arange(2 * len(days))
    is_annuity = (both % 2).astype(np.float64)
    trades = Trades(0 * both, both // 2, days, 1 - is_annuity, -is_annuity, both)
    used, lanes = np.ones((1, len(node_days)), dtype=bool), np.ascontiguousarray(hazards.T[None])
    values = np.empty((len(both), len(hazards)))
    value_trades(timeline, node_days.astype(np.float64), used, lanes, trades, values)
    rows = 2 * days.searchsorted(maturity_days)
    return values[rows].T, values[rows + 1].T


def forward_legs(
    timeline: Timeline, node_days: Ints, hazards: Floats, start_days: Ints, maturity_days: Ints
) -> tuple[Floats, Floats]:
    """As `unit_legs`, for contracts that each have a first day of protection."""
    protection, annuity = np.empty((2, len(hazards), len(maturity_days)))
    starts = np.maximum(start_days, 1)
    for start in np.unique(starts):
        own = starts == start
        legs = unit_legs(starting_on(timeline, start), node_days, hazards, maturity_days[own])
        protection[:, own], annuity[:, own] = legs
    return protection, annuity


def first_misfit(outcomes: NDArray[np.int8]) -> NDArray[np.int8]:
    """For each row of `outcomes[curve, node]`, the first that is not `FITTED`, if there is one."""
    first = np.full(len(outcomes), FITTED, dtype=np.int8)
    for outcome in outcomes.T[::-1]:
        np.copyto(first, outcome, where=outcome != FITTED)
    return first


def survival_to(nodes: Floats, hazards: Floats, years: Floats) -> Floats:
    """Survival to each time, shaped (curve, time), given `hazards[curve, node]` up to nodes in years."""
    cumulative, start = np.zeros((len(hazards), len(years))), np.zeros((len(hazards), 1))
    # A segment is added whole, so that nodes which only other curves need cannot change the rounding.
    for node in range(len(nodes)):
        rate = hazards[:, node, None]
        last = node == len(nodes) - 1
        end = np.inf if last else np.where(rate == hazards[:, node + 1, None], start, nodes[node])
        cumulative += rate * np.clip(years - start, 0, end - start)
        start = start if last else np.asarray(end)
    return np.exp(-cumulative)
