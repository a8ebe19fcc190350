"""Vendors' curves, inverted and distressed ones included."""

import numpy as np
import pandas as pd

from cdsrisk.market.curves import market_curves
from cdsrisk.pricing import DiscountCurve, bootstrap, par_yield_curve, price
from tests.markets import history_of, settings_of

TENORS = ["6M", "1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y"]
COLUMNS = [f"Spread{tenor.lower()}" for tenor in TENORS]
NAMED = {"ok", "negative_hazard_zeroed", "unreachable_quote_capped"}


def test_a_whole_day_of_markit_curves_is_built_or_named(real_data):
    rows = pd.read_csv(real_data / "quotes/markit-2018-04-20.csv").rename(columns=str.strip)
    rows[[*COLUMNS, "Recovery"]] = rows[[*COLUMNS, "Recovery"]].apply(pd.to_numeric, errors="coerce")
    rows = rows.dropna(subset=COLUMNS, how="all")
    spreads = rows[COLUMNS].to_numpy()
    curves = bootstrap("2018-04-20", TENORS, spreads, rows["Recovery"].fillna(0.4), DiscountCurve.flat(0.025))
    assert set(curves.status) <= NAMED
    assert (curves.status == "ok").mean() > 0.98
    fitted = ~curves.adjusted & ~np.isnan(spreads)
    repriced = price(curves, curves.maturities, 0).par_spread
    np.testing.assert_allclose(1e4 * repriced[fitted], 1e4 * spreads[fitted], rtol=0, atol=1e-6)


def test_every_day_of_delta_through_its_bankruptcy_is_built_or_named(real_data):
    wide = pd.read_csv(real_data / "quotes/markit-history/DAL.csv", dtype=str)
    percent = wide[[*COLUMNS, "Recovery"]].apply(lambda cells: cells.str.rstrip("%").astype(float))
    rows = (100 * percent[COLUMNS]).set_axis(TENORS, axis=1)
    rows = rows.assign(
        date=pd.to_datetime(wide["Date"], format="%d-%b-%y"), recovery=percent["Recovery"] / 100
    )
    quotes = rows.melt(["date", "recovery"], var_name="tenor", value_name="spread_bp").query("spread_bp > 0")
    history, settings = history_of(quotes.assign(entity="Delta")), settings_of()
    seen = set()
    for day in np.unique(quotes["date"]).astype("datetime64[D]"):
        curves = market_curves(history, day, [0], settings)
        assert np.isfinite(curves.hazards).all()
        seen.add(curves.adjustment[0])
    assert seen == NAMED


def test_treasury_par_yields_make_a_curve_whatever_is_blank_or_zero(real_data):
    rows = pd.read_csv(real_data / "rates/treasury-par.csv", index_col="Date", parse_dates=True)
    rows.columns = rows.columns.str.replace(" Mo", "M").str.replace(" Yr", "Y")
    for date, yields in rows.iloc[::20].dropna(how="all").iterrows():
        given = yields.dropna() / 100
        curve = par_yield_curve(date, given.index.tolist(), given)
        # Zero rates stay near par yields on any curve that the market has seen.
        assert abs(curve.zero_rate(5) - given["5Y"]) < 0.003
