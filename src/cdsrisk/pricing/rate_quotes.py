"""Discount curves bootstrapped from par yields, deposits and swaps."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cdsrisk.arrays import Dates, Floats
from cdsrisk.errors import ModelError
from cdsrisk.pricing.checks import finite
from cdsrisk.pricing.dates import Day, add_months, add_tenors, as_day, days_between, years_between
from cdsrisk.pricing.day_counts import DayCount, actual_360, actual_365, actual_actual, thirty_360
from cdsrisk.pricing.discount import DiscountCurve

_NEWTON_STEPS = 50
_YEAR_AND_A_WEEKEND = 368


@dataclass(frozen=True)
class SwapTerms:
    """How a currency's fixed rates are paid. Dates move to a weekday, modified following."""

    short: DayCount
    """Up to one year, interest is paid once."""
    long: DayCount
    months: int = 12
    """Between the payments of a longer swap."""
    spot_days: int = 2

    def spot_date(self, date: np.datetime64) -> np.datetime64:
        return np.busday_offset(date, self.spot_days, roll="backward" if self.spot_days else "forward")


# Where a swap is on "ACT/365", the standard model counts Act/Act: only that reproduces ISDA's test grids.
_OIS_TERMS = {
    "GBP": SwapTerms(actual_365, actual_actual, spot_days=0),
    "AUD": SwapTerms(actual_365, actual_actual, spot_days=1),
    "JPY": SwapTerms(actual_365, actual_actual),
    **dict.fromkeys(("CAD", "HKD", "NZD", "SGD", "ZAR"), SwapTerms(actual_365, actual_365)),
}
_SWAP_TERMS = {
    "USD": SwapTerms(actual_360, thirty_360, months=6),
    "JPY": SwapTerms(actual_360, actual_actual, months=6),
    **dict.fromkeys(("AUD", "CAD", "GBP", "NZD", "SGD"), SwapTerms(actual_365, actual_actual, months=6)),
    **dict.fromkeys(("HKD", "ZAR"), SwapTerms(actual_365, actual_actual, months=3)),
}


@dataclass(frozen=True, eq=False)
class CashFlows:
    """Amounts that are together worth nothing today. The last time becomes a node of the curve."""

    years: Floats
    amounts: Floats


def par_yield_curve(date: Day, tenors: Sequence[str], yields: ArrayLike) -> DiscountCurve:
    """The curve on which a bond of each tenor, paying its yield in two coupons a year, is worth par."""
    day = as_day(date, "date")
    pairs = zip(add_tenors(day, tenors), _one_each(tenors, yields), strict=True)
    return fit_discount_curve(par_bond(day, maturity, rate) for maturity, rate in pairs)


def ois_curve(
    date: Day, tenors: Sequence[str], rates: ArrayLike, *, basis: int = 360, currency: str | None = None
) -> DiscountCurve:
    """The curve on which an overnight index swap of each tenor is worth nothing.

    Swaps follow the standard model's conventions for the `currency`. Without one, they start two weekdays
    after the date and pay yearly, modified following, on Act/`basis`.
    """

    def actual(dates: Dates) -> Floats:
        return days_between(dates[:-1], dates[1:]) / basis

    return _curve(date, tenors, rates, ois_terms(currency) if currency else SwapTerms(actual, actual))


def swap_curve(date: Day, tenors: Sequence[str], rates: ArrayLike, currency: str) -> DiscountCurve:
    """The standard model's curve before 2022: deposits up to one year, and then LIBOR-style swaps."""
    return _curve(date, tenors, rates, swap_terms(currency))


def ois_terms(currency: str) -> SwapTerms:
    return _OIS_TERMS.get(currency.upper(), SwapTerms(actual_360, actual_360))


def swap_terms(currency: str) -> SwapTerms:
    return _SWAP_TERMS.get(currency.upper(), SwapTerms(actual_360, thirty_360))


def zero_bond(years: float, discount_factor: float) -> CashFlows:
    return CashFlows(np.array([0.0, years]), np.array([-discount_factor, 1.0]))


def par_bond(date: np.datetime64, maturity: np.datetime64, rate: float) -> CashFlows:
    """A short first period earns its share of a coupon, so a bill earns simple interest."""
    dates = _periods(date, maturity, 6)
    coupons = np.full(len(dates) - 1, rate / 2)
    coupons[0] *= (dates[1] - date) / (dates[1] - dates[0])
    dates[0] = date
    return _loan(years_between(date, dates), coupons)


def swap(date: np.datetime64, maturity: np.datetime64, rate: float, terms: SwapTerms) -> CashFlows:
    """The floating leg is worth as much as lending 1 from the spot date to the end."""
    start = terms.spot_date(date)
    # A maturity given as a date may have been moved off a weekend.
    is_short = days_between(start, maturity) <= _YEAR_AND_A_WEEKEND
    ends = _periods(start, maturity, terms.months)[-1 if is_short else 1 :]
    ends = np.busday_offset(ends, 0, roll="modifiedfollowing")
    # Adjustment can move an end back to the start: that of a one-day swap over a month's last weekend.
    dates = np.append(start, np.maximum(ends, np.busday_offset(start, 1)))
    return _loan(years_between(date, dates), rate * (terms.short if is_short else terms.long)(dates))


def fit_discount_curve(instruments: Iterable[CashFlows]) -> DiscountCurve:
    """Add a node for each instrument, shortest first, at which that instrument is worth nothing."""
    times, logs = [0.0], [0.0]
    for flows in sorted(instruments, key=lambda flows: flows.years[-1]):
        end = float(flows.years[-1])
        if end <= times[-1]:
            raise ModelError(f"Two rates end on the same day, {end:.4g} years ahead. Keep one.")
        known = flows.amounts * np.exp(np.interp(flows.years, times, logs))
        forward = _forward(known, np.maximum(flows.years - times[-1], 0))
        if np.isnan(forward):
            raise ModelError(
                f"No discount factor fits the rate {end:.4g} years ahead. Check it and its unit."
            )
        logs.append(logs[-1] - forward * (end - times[-1]))
        times.append(end)
    if len(times) == 1:
        raise ModelError("A discount curve needs at least one rate.")
    return DiscountCurve(np.array(times), np.array(logs))


def _curve(date: Day, tenors: Sequence[str], rates: ArrayLike, terms: SwapTerms) -> DiscountCurve:
    day = as_day(date, "date")
    pairs = zip(add_tenors(terms.spot_date(day), tenors), _one_each(tenors, rates), strict=True)
    return fit_discount_curve(swap(day, maturity, rate, terms) for maturity, rate in pairs)


def _forward(amounts: Floats, years: Floats) -> float:
    """The rate at which the amounts are worth nothing, by Newton's method; NaN if there is none."""
    rate = np.float64(0)
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            present = amounts * np.exp(-rate * years)
            step = present.sum() / (present @ years)
            rate += step
            if abs(step) < 1e-10:
                return float(rate)
    return np.nan


def _periods(start: np.datetime64, end: np.datetime64, months: int) -> Dates:
    """Dates every so many months back from the end, from the last one on or before the start."""
    if end <= start:
        raise ModelError(f"A rate ends on {end}, which is not after its start on {start}. Leave it out.")
    span = (end.astype("datetime64[M]") - start.astype("datetime64[M]")).astype(np.int64)
    back = months * np.arange(span // months + 1, -1, -1)
    # Counting from the start keeps its day of the month where the end's month is too short for it.
    dates = add_months(start, span - back) if add_months(start, span) == end else add_months(end, -back)
    return dates[np.searchsorted(dates, start, side="right") - 1 :]


def _loan(years: Floats, coupons: Floats) -> CashFlows:
    amounts = np.append(-1.0, coupons)
    amounts[-1] += 1
    return CashFlows(years, amounts)


def _one_each(tenors: Sequence[str], rates: ArrayLike) -> Floats:
    values = finite(rates, "rates")
    if values.shape != (len(tenors),):
        raise ModelError(f"Give one rate for each of the {len(tenors)} tenors.")
    return values
