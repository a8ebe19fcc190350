"""The rates input, as a discount curve for each currency and date."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import pandas as pd

from cdsrisk.arrays import Dates, Floats, Labels
from cdsrisk.errors import InputError, ModelError
from cdsrisk.pricing.dates import add_tenors, years_between
from cdsrisk.pricing.discount import DiscountCurve
from cdsrisk.pricing.rate_quotes import (
    CashFlows,
    fit_discount_curve,
    ois_terms,
    par_bond,
    swap,
    swap_terms,
    zero_bond,
)
from cdsrisk.schemas.tenors import tenor_years
from cdsrisk.settings import Settings

_KINDS = ("discount_factor", "zero_rate", "ois_rate", "swap_rate", "par_yield")
"""In order of preference, where two rates end on the same day."""
_SWAPS = {"ois_rate": ois_terms, "swap_rate": swap_terms}


@dataclass(frozen=True, eq=False)
class Rates:
    """One currency's rows of the rates input, sorted by date."""

    currency: str
    date: Dates
    tenor: Labels
    """Empty text where the row has a maturity instead."""
    maturity: Dates
    values: Floats
    """Shaped (row, kind), with NaN for the kinds that a row does not give."""
    source_file: Labels
    _curves: dict[np.datetime64, DiscountCurve] = field(default_factory=dict)

    def latest_date(self, as_of: np.datetime64) -> np.datetime64 | None:
        count = np.searchsorted(self.date, as_of, side="right")
        return self.date[count - 1] if count else None

    def curve(self, date: np.datetime64) -> DiscountCurve:
        """The curve of one of the dates that have rates."""
        if date not in self._curves:
            rows = slice(np.searchsorted(self.date, date), np.searchsorted(self.date, date, side="right"))
            try:
                self._curves[date] = self._fit(date, rows)
            except ModelError as error:
                files = ", ".join(sorted(set(self.source_file[rows])))
                raise InputError(f"{files}: the {self.currency} rates of {date}: {error}") from None
        return self._curves[date]

    def _fit(self, date: np.datetime64, rows: slice) -> DiscountCurve:
        values, ends, tenors = self.values[rows], self.maturity[rows].copy(), self.tenor[rows]
        kinds = np.isnan(values).argmin(axis=1)
        by_tenor = np.isnat(ends)
        for kind in np.unique(kinds):
            terms, chosen = _SWAPS.get(_KINDS[kind]), by_tenor & (kinds == kind)
            start = terms(self.currency).spot_date(date) if terms else date
            ends[chosen] = add_tenors(start, tenors[chosen].tolist())
        # A file may begin its curve with the day itself, which says nothing.
        ahead = sorted(zip(kinds, ends, values[np.arange(len(values)), kinds], strict=True))
        by_end: dict[float, CashFlows] = {}
        for kind, end, value in ahead:
            if end > date:
                flows = self._instrument(_KINDS[kind], date, end, value)
                by_end.setdefault(flows.years[-1], flows)
        return fit_discount_curve(by_end.values())

    def _instrument(self, kind: str, date: np.datetime64, end: np.datetime64, value: float) -> CashFlows:
        if kind == "par_yield":
            return par_bond(date, end, value)
        if kind in _SWAPS:
            return swap(date, end, value, _SWAPS[kind](self.currency))
        years = float(years_between(date, end))
        return zero_bond(years, value if kind == "discount_factor" else np.exp(-value * years))


def rates_by_currency(rates: pd.DataFrame) -> dict[str, Rates]:
    return {
        currency: Rates(
            currency=currency,
            date=rows["date"].to_numpy().astype("datetime64[D]"),
            tenor=rows["tenor"].astype("str").fillna("").to_numpy(object),
            maturity=rows["maturity"].to_numpy().astype("datetime64[D]"),
            values=rows.reindex(columns=_KINDS).to_numpy(np.float64),
            source_file=rows["source_file"].to_numpy(object),
        )
        for currency, rows in by_currency(rates)
    }


def curve_from(rates: Rates | None, as_of: np.datetime64, settings: Settings) -> DiscountCurve:
    """The latest rates, each held at its distance from the date; without any, `market.flat_rate`."""
    if rates is not None and (date := rates.latest_date(as_of)) is not None:
        return rates.curve(date)
    flat = settings.market.flat_rate
    return _setting_curve(tuple(flat.items()) if isinstance(flat, dict) else (("1Y", flat),))


@lru_cache(maxsize=8)
def _setting_curve(rates: tuple[tuple[str, float], ...]) -> DiscountCurve:
    return DiscountCurve.from_zero_rates(
        [tenor_years(tenor) for tenor, _ in rates], [rate for _, rate in rates]
    )


def by_currency(frame: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    yield from frame.sort_values("date").groupby("currency", observed=True)
