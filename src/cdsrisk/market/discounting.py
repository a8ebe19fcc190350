"""The discount curve and the exchange rate of a currency on a date."""

from collections.abc import Iterable, Iterator

import numpy as np

from cdsrisk.arrays import Dates, Floats
from cdsrisk.market.factors import Factor
from cdsrisk.market.history import History
from cdsrisk.market.per_history import per_history
from cdsrisk.market.rates import Rates, by_currency, curve_from, rates_by_currency
from cdsrisk.pricing.discount import DiscountCurve
from cdsrisk.schemas.notice import Notice
from cdsrisk.schemas.tenors import tenor_years
from cdsrisk.settings import Settings

RATE_TENORS = ("3M", "6M", "1Y", "2Y", "3Y", "5Y", "10Y", "15Y", "20Y", "30Y")
"""The points at which interest-rate risk is measured. They are those of the Basel rules."""
RATE_YEARS = np.array([tenor_years(tenor) for tenor in RATE_TENORS])


def discount_curve(
    history: History, as_of: np.datetime64, currency: str, settings: Settings
) -> DiscountCurve:
    return curve_from(_rates(history).get(currency), as_of, settings)


def fx_rate(history: History, as_of: np.datetime64, currency: str) -> float:
    """The latest price of one unit in the reporting currency; NaN if there is none."""
    return 1.0 if currency == history.inputs.currency else _latest_fx(history, as_of, currency)[1]


def rate_flag(history: History, as_of: np.datetime64, currency: str, settings: Settings) -> str:
    """`default_rate` where neither a file nor a setting gives one, `old_rate`, or empty text."""
    rates = _rates(history).get(currency)
    date = rates.latest_date(as_of) if rates else None
    if date is None:
        return "" if "flat_rate" in settings.market.model_fields_set else "default_rate"
    return "old_rate" if _is_old(date, as_of, settings) else ""


def is_old_fx(history: History, as_of: np.datetime64, currency: str, settings: Settings) -> bool:
    date, _ = _latest_fx(history, as_of, currency)
    return currency != history.inputs.currency and date is not None and _is_old(date, as_of, settings)


def fx_factor(history: History, currency: str) -> Factor | None:
    """The price of one unit in the reporting currency, if it has a history."""
    if currency == history.inputs.currency or currency not in _fx(history):
        return None
    return Factor("fx", currency, True, *_fx(history)[currency])


def rate_factors(history: History, currency: str, first: np.datetime64, last: np.datetime64) -> list[Factor]:
    """The zero rate at each of the `RATE_TENORS`, from the last curve before `first` up to `last`."""
    rates = _rates(history).get(currency)
    if rates is None:
        return []
    dates = np.unique(rates.date)
    dates = dates[max(np.searchsorted(dates, first, "right") - 1, 0) : np.searchsorted(dates, last, "right")]
    levels = np.reshape([rates.curve(date).zero_rate(RATE_YEARS) for date in dates], (-1, len(RATE_YEARS)))
    return [
        Factor("rates", f"{currency} {tenor}", False, dates, levels[:, k])
        for k, tenor in enumerate(RATE_TENORS)
    ]


def rate_notices(
    history: History, as_of: np.datetime64, currencies: Iterable[str], settings: Settings
) -> Iterator[Notice]:
    for currency in sorted(set(currencies)):
        rates = _rates(history).get(currency)
        date = rates.latest_date(as_of) if rates else None
        if date is None:
            yield Notice(
                "rates",
                f"There are no {currency} interest rates up to {as_of}, so `market.flat_rate` "
                f"({settings.market.flat_rate}) discounts. Add a file to inputs/rates to change that.",
            )
        elif _is_old(date, as_of, settings):
            message = f"The latest {currency} interest rates are those of {date}. Add newer ones."
            yield Notice("rates", message, "warning")


def fx_notices(
    history: History, as_of: np.datetime64, currencies: Iterable[str], settings: Settings
) -> Iterator[Notice]:
    for currency in sorted(set(currencies) - {history.inputs.currency}):
        date, _ = _latest_fx(history, as_of, currency)
        if date is None:
            yield Notice(
                "fx",
                f"There is no {currency} exchange rate up to {as_of}, so {currency} positions have totals of "
                f"their own. Add a file to inputs/fx to report them in {history.inputs.currency}.",
            )
        elif _is_old(date, as_of, settings):
            yield Notice(
                "fx", f"The latest {currency} exchange rate is that of {date}. Add a newer one.", "warning"
            )


def _is_old(date: np.datetime64, as_of: np.datetime64, settings: Settings) -> bool:
    return bool(np.busday_count(date, as_of) > settings.market.max_quote_age_days)


def _latest_fx(history: History, as_of: np.datetime64, currency: str) -> tuple[np.datetime64 | None, float]:
    if currency in _fx(history):
        dates, rates = _fx(history)[currency]
        if count := np.searchsorted(dates, as_of, side="right"):
            return dates[count - 1], float(rates[count - 1])
    return None, np.nan


@per_history
def _rates(history: History) -> dict[str, Rates]:
    return rates_by_currency(history.inputs.rates)


@per_history
def _fx(history: History) -> dict[str, tuple[Dates, Floats]]:
    return {
        currency: (rows["date"].to_numpy().astype("datetime64[D]"), rows["rate"].to_numpy())
        for currency, rows in by_currency(history.inputs.fx)
    }
