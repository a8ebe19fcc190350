"""Quotes in points upfront, as quoted spreads."""

import numpy as np
import pandas as pd

from cdsrisk.arrays import Floats, Labels
from cdsrisk.market.history import BASIS_POINT
from cdsrisk.market.indices.catalog import Index, Indices, list_indices, main_tenor
from cdsrisk.market.rates import curve_from, rates_by_currency
from cdsrisk.market.recoveries import assumed_recovery
from cdsrisk.pricing import spread_from_upfront, standard_maturities
from cdsrisk.pricing.calendars import Calendar
from cdsrisk.settings import Settings


def spreads_from_upfronts(
    quotes: pd.DataFrame,
    rates: pd.DataFrame,
    entities: pd.DataFrame,
    settings: Settings,
    indices: pd.DataFrame | None = None,
) -> Floats:
    """`spread_bp` for each row: its own, else that of its `upfront_points` and `coupon_bp`, else NaN.

    The conversion is the standard model's under either pricer, since it is the market's convention. The
    recovery is the row's, else the assumed one. An index has its own maturities and coupon.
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
    terms = _index_terms(quotes, names, indices)
    rows["entity"] = names
    rows["coupon_bp"] = rows["coupon_bp"].fillna(
        rows["entity"].map({name: index.coupon / BASIS_POINT for name, index in terms.items()})
    )
    rows = rows[
        rows["tenor"].notna() & rows["coupon_bp"].between(0, np.inf, "left") & recovery.between(0, 1, "left")
    ]

    by_currency = rates_by_currency(rates)
    tenor, tenors = pd.factorize(rows["tenor"])
    coupons, upfronts = rows["coupon_bp"].to_numpy() * BASIS_POINT, rows["upfront_points"].to_numpy() / 100
    places, recoveries, names = rows.index.to_numpy(), rows["recovery"].to_numpy(), rows["entity"].to_numpy()
    is_index = rows["entity"].isin(terms).to_numpy()
    for (date, code), group in rows.groupby(["date", "currency"]).indices.items():
        day = np.datetime64(date, "D")
        maturities = standard_maturities(day, list(tenors))[tenor[group]]
        for place in np.flatnonzero(is_index[group]):
            maturities[place] = terms[names[group[place]]].maturities(day, [tenors[tenor[group[place]]]])[0]
        live = group[maturities > day]
        discount = curve_from(by_currency.get(code), day, settings)
        quoted = (maturities[maturities > day], coupons[live], upfronts[live], recoveries[live])
        spreads[places[live]] = (
            spread_from_upfront(day, *quoted, discount, calendar=Calendar.of(code)) / BASIS_POINT
        )
    return spreads


def _index_terms(quotes: pd.DataFrame, names: Labels, listed: pd.DataFrame | None) -> dict[str, Index]:
    members, main_tenors = {} if listed is None else list_indices(listed), {}
    for name, own in quotes[quotes["entity"].isin(members)].dropna(subset="tenor").groupby("entity"):
        main_tenors[name] = main_tenor(own["tenor"][own["date"] == own["date"].min()].tolist())
    indices = Indices(members, main_tenors)
    return {name: indices.index(name) for name in set(names[indices.holds(names)])}
