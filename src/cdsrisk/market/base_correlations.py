"""An index's base correlations on a date, given or implied from tranche quotes, and how they have moved.

They are linear in detachment and in maturity, and flat beyond both.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Dates, Floats
from cdsrisk.market.discounting import discount_curve
from cdsrisk.market.factors import Factor
from cdsrisk.market.history import BASIS_POINT, History
from cdsrisk.market.indices.catalog import Index
from cdsrisk.market.indices.intrinsic import member_curves
from cdsrisk.market.indices.members import members_on
from cdsrisk.market.indices.quotes import IndexQuotes
from cdsrisk.market.indices.standing import standing_indices
from cdsrisk.market.per_history import per_history
from cdsrisk.market.pools import is_covered, member_pool, pool_loss
from cdsrisk.market.series_factors import chained, lineage, own_names
from cdsrisk.pricing import Calendar
from cdsrisk.pricing.dates import add_months, days_between
from cdsrisk.pricing.tranches import Periods, fit_correlations

_COLUMNS = ["attachment", "detachment", "correlation", "coupon_bp", "upfront_points"]
_SAME = 1e-9
_SPARE_DAYS = 20
"""Weekdays before the VaR window on which quotes are still turned into correlations."""


@dataclass(frozen=True)
class Correlation:
    """At one boundary."""

    level: float
    date: np.datetime64
    extrapolated: bool
    fits: bool
    """It does not rest on a quote that no correlation fits."""


@dataclass(frozen=True, eq=False)
class _Skew:
    detachments: Floats
    levels: Floats
    fits: Bools


@dataclass(frozen=True, eq=False)
class _Day:
    """The rows of one index and one date."""

    name: str
    date: np.datetime64
    rows: dict[np.datetime64 | str, Floats]
    """By maturity or tenor, or empty text for neither: a row of `_COLUMNS` for each detachment, rising."""
    skews: dict[np.datetime64 | str, _Skew | None] = field(default_factory=dict)

    @property
    def has_quotes(self) -> bool:
        return any(np.isnan(rows[:, 2]).all() for rows in self.rows.values())


@dataclass(frozen=True, eq=False)
class _Known:
    days: dict[str, list[_Day]]
    dates: dict[str, Dates]
    levels: dict[tuple[_Day, np.datetime64, float], Correlation | None] = field(default_factory=dict)


def find_correlation(
    history: History, index: Index, maturity: np.datetime64, boundary: float, as_of: np.datetime64
) -> Correlation | None:
    """From the latest day that has one."""
    known, found = _known(history), []
    for name in own_names(index):
        days = (
            known.days[name][: known.dates[name].searchsorted(as_of, "right")] if name in known.days else []
        )
        levels = (_read(history, day, maturity, boundary) for day in reversed(days))
        found += [level] if (level := next(filter(None, levels), None)) else []
    return max(found, key=lambda one: one.date, default=None)


def correlation_factor(
    history: History, index: Index, maturity: np.datetime64, boundary: float, as_of: np.datetime64
) -> Factor:
    """Implying a correlation takes time, so quotes count only in the VaR window and the stress replays."""
    known, settings = _known(history), history.settings
    start = np.busday_offset(as_of, -settings.var.window_days - _SPARE_DAYS, roll="backward")
    ends = np.array([day for one in settings.stress.replays for day in (one.start, one.end)], "datetime64[D]")

    def pasts() -> Iterator[tuple[Dates, Floats]]:
        for name, age in lineage(index, known.days):
            dates, like = known.dates[name], add_months(maturity, np.array([-6 * (age or 0)]))[0]
            wanted = (dates >= start) | np.isin(np.arange(len(dates)), dates.searchsorted(ends, "right") - 1)
            days = [
                day
                for day, needed in zip(
                    known.days[name][: dates.searchsorted(as_of, "right")], wanted, strict=False
                )
                if needed or not day.has_quotes
            ]
            levels = [one for day in days if (one := _read(history, day, like, boundary)) and one.fits]
            yield (
                np.array([one.date for one in levels], "datetime64[D]"),
                np.diff([one.level for one in levels]),
            )

    return chained("correlation", f"{index.name} {maturity} at {boundary:g}", False, pasts())


def _read(history: History, day: _Day, maturity: np.datetime64, boundary: float) -> Correlation | None:
    known = _known(history).levels
    if (day, maturity, boundary) not in known:
        known[day, maturity, boundary] = _interpolated(history, day, maturity, boundary)
    return known[day, maturity, boundary]


def _interpolated(
    history: History, day: _Day, maturity: np.datetime64, boundary: float
) -> Correlation | None:
    """Rows that name no maturity are for every one that has none of its own; quotes, for the main tenor's."""
    index = history.indices.on_the_run(history.indices.index(day.name), day.date)

    def end(term: np.datetime64 | str) -> np.datetime64:
        return index.maturities(day.date, [term or index.main_tenor])[0] if isinstance(term, str) else term

    gaps = {term: int(days_between(maturity, end(term))) for term in day.rows}
    if "" in gaps and not np.isnan(day.rows[""][:, 2]).all():
        gaps = {term: 0 for term, gap in gaps.items() if gap == 0 and term != ""} or {"": 0}

    def nearest(side: int) -> Iterator[tuple[int, _Skew]]:
        for term in sorted((t for t in gaps if side * gaps[t] >= 0), key=lambda t: abs(gaps[t])):
            if term not in day.skews:
                day.skews[term] = _skew(history, index, day.date, end(term), day.rows[term])
            if skew := day.skews[term]:
                yield gaps[term], skew

    sides = [found for side in (-1, 1) if (found := next(nearest(side), None))]
    if not sides:
        return None
    levels = [np.interp(boundary, skew.detachments, skew.levels) for _, skew in sides]
    inside = all(s.detachments[0] - _SAME <= boundary <= s.detachments[-1] + _SAME for _, s in sides)
    fits = all(skew.fits[: skew.detachments.searchsorted(boundary - _SAME) + 1].all() for _, skew in sides)
    level = float(np.interp(0, [gap for gap, _ in sides], levels))
    return Correlation(level, day.date, not inside or len(sides) == 1, fits)


def _skew(
    history: History, index: Index, date: np.datetime64, maturity: np.datetime64, rows: Floats
) -> _Skew | None:
    """Given correlations come first. Quotes count from the equity up, for as long as the tranches adjoin."""
    attachments, detachments, given, coupons, upfronts = rows.T
    if (stated := ~np.isnan(given)).any():
        return _Skew(detachments[stated], given[stated], stated[stated])
    adjoins = ~(abs(attachments - np.append(0, detachments[:-1])) > _SAME) & ~np.isnan(coupons)
    usable = np.logical_and.accumulate(adjoins)
    if not usable.any() or maturity <= date or date < history.dates[0]:
        return None
    quotes = (detachments[usable], coupons[usable] * BASIS_POINT, np.nan_to_num(upfronts[usable]) / 100)
    return _implied(history, index, date, maturity, quotes)


def _implied(
    history: History,
    index: Index,
    date: np.datetime64,
    maturity: np.datetime64,
    quotes: tuple[Floats, Floats, Floats],
) -> _Skew | None:
    settings = history.settings
    standing = [one for one in standing_indices(history, date, settings) if one.index.name == index.name]
    own = max(standing, key=lambda one: history.entity[one.curve] == index.name, default=None)
    currency = own.currency if own else index.family.currency if index.family else history.inputs.currency
    members = members_on(history, index, own.curve if own else -1, date)
    curves = member_curves(history, index, members, date, currency, settings)
    if not curves.covered.any() or not is_covered(members, curves.covered):
        return None
    discount, calendar = discount_curve(history, date, currency, settings), Calendar.of(currency)
    term = days_between(date, maturity).reshape(1)
    market = own.quotes if own else IndexQuotes(date, term, np.empty((1, 1)), False, 0, 0, discount, calendar)
    pool, _ = member_pool(
        market,
        members,
        curves.covered,
        curves.quotes.nodes,
        curves.spreads[:, :, None],
        ~np.isnan(curves.spreads),
        curves.recovery,
        lost=pool_loss(index, members, ~members.live),
        adjust=own is not None and settings.indices.skew_adjustment,
    )
    levels, fits = fit_correlations(pool, Periods.standard(date, maturity, discount, calendar), *quotes)
    found = ~np.isnan(levels)
    return _Skew(quotes[0][found], levels[found], fits[found]) if found.any() else None


@per_history
def _known(history: History) -> _Known:
    rows = history.inputs.base_correlations.astype({"index": "str", "tenor": "str"}).fillna({"tenor": ""})
    rows = rows.sort_values(["index", "date", "detachment"])
    tables: dict[str, dict[np.datetime64, dict[np.datetime64 | str, list[Floats]]]] = {}
    dates, maturities = (rows[name].to_numpy("datetime64[D]") for name in ("date", "maturity"))
    for name, date, maturity, tenor, row in zip(
        rows["index"], dates, maturities, rows["tenor"], rows[_COLUMNS].to_numpy(np.float64), strict=True
    ):
        terms = tables.setdefault(name, {}).setdefault(date, {})
        terms.setdefault(tenor if pd.isna(maturity) else maturity, []).append(row)
    days = {
        name: [
            _Day(name, date, {t: np.array(own) for t, own in terms.items()}) for date, terms in table.items()
        ]
        for name, table in tables.items()
    }
    return _Known(days, {name: np.array(list(table)) for name, table in tables.items()})
