"""Quotes in points upfront, as quoted spreads."""

import numpy as np
import pandas as pd

from cdsrisk.arrays import Floats
from cdsrisk.market.history import BASIS_POINT
from cdsrisk.market.rates import curve_from, rates_by_currency
from cdsrisk.market.recoveries import assumed_recovery
from cdsrisk.pricing import spread_from_upfront, standard_maturities
from cdsrisk.pricing.calendars import Calendar
from cdsrisk.settings import Settings


def spreads_from_upfronts(
    quotes: pd.DataFrame, rates: pd.DataFrame, entities: pd.DataFrame, settings: Settings
) -> Floats:
    """`spread_bp` for each row: its own, else that of its `upfront_points` and `coupon_bp`, else NaN.

    The conversion is the standard model's under either pricer, since it is the market's convention. The
    recovery is the row's, else the assumed one.
    """
    spreads: Floats = quotes["spread_bp"].to_numpy(np.float64, copy=True)
    places = np.flatnonzero(np.isnan(spreads) & quotes["upfront_points"].notna().to_numpy())
    if not len(places):
        return spreads
    rows = quotes.iloc[places].set_axis(places)
    names, tiers = (rows[name].astype("str").fillna("").to_numpy(object) for name in ("entity", "seniority"))
    recovery = rows["recovery"].fillna(pd.Series(assumed_recovery(entities, names, tiers, settings), places))
    currency = rows["currency"].astype("str").fillna(settings.market.currency or "USD")
    rows = rows.assign(recovery=recovery, currency=currency, tenor=rows["tenor"].astype("str"))
    rows = rows[rows["coupon_bp"].between(0, np.inf, "left") & recovery.between(0, 1, "left")]

    by_currency = rates_by_currency(rates)
    tenor, tenors = pd.factorize(rows["tenor"])
    coupons, upfronts = rows["coupon_bp"].to_numpy() * BASIS_POINT, rows["upfront_points"].to_numpy() / 100
    places, recoveries = rows.index.to_numpy(), rows["recovery"].to_numpy()
    for (date, code), group in rows.groupby(["date", "currency"]).indices.items():
        day = np.datetime64(date, "D")
        maturities = standard_maturities(day, list(tenors))
        live = group[np.append(maturities > day, False)[tenor[group]]]
        discount = curve_from(by_currency.get(code), day, settings)
        terms = (maturities[tenor[live]], coupons[live], upfronts[live], recoveries[live])
        spreads[places[live]] = (
            spread_from_upfront(day, *terms, discount, calendar=Calendar.of(code)) / BASIS_POINT
        )
    return spreads
