"""The `hazard_curves` table."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cdsrisk.arrays import Floats, Ints
from cdsrisk.market.curves import MarketCurves, market_curves
from cdsrisk.market.discounting import rate_notices
from cdsrisk.market.history import BASIS_POINT, History
from cdsrisk.market.indices.standing import standing_indices
from cdsrisk.market.quotes import quoted_so_far
from cdsrisk.measures.results import Results
from cdsrisk.pricing.curve_arrays import survival_to
from cdsrisk.pricing.dates import CURVE_YEAR
from cdsrisk.pricing.flat import flat_hazard
from cdsrisk.schemas.flags import join_flags
from cdsrisk.schemas.notice import Notice, listed
from cdsrisk.schemas.valuation import HAZARD_CURVES
from cdsrisk.settings import Settings


def hazard_curves(history: History, as_of: np.datetime64, settings: Settings) -> Results:
    curves = np.flatnonzero(quoted_so_far(history, as_of).any(axis=1))
    market = market_curves(history, as_of, curves, settings)
    quotes = market.quotes
    curve, tenor = cell = np.nonzero(quotes.status != "no_quotes")
    standing = ~np.isnan(quotes.spreads[cell])
    status = np.where(standing, market.adjustment[curve], quotes.status[cell])
    fitted = standing & market.usable[curve]
    hazards, survival = _rates_and_survival(market, settings)
    maturities, par = np.tile(quotes.maturities, (len(curves), 1)), quotes.spreads.copy()
    for place in np.flatnonzero(~history.rolling[curves]):
        maturities[place] = history.indices.index(history.entity[curves[place]]).maturities(
            as_of, quotes.tenors
        )
    for one in standing_indices(history, as_of, settings) if settings.market.pricer == "isda" else ():
        cells, years = (curves.searchsorted(one.curve), one.columns), one.quotes.node_days / CURVE_YEAR
        par[cells], hazards[cells] = one.quotes.par[:, 0], one.quotes.hazards[:, 0]
        survival[cells] = survival_to(years, one.quotes.hazards.T, years)[0]
    quote_date = np.busday_offset(as_of, -quotes.age[cell], roll="backward")
    row = np.where(standing, history.row(as_of) - quotes.age[cell], 0)
    as_quoted = history.quotes[row, curves[curve], quotes.tenor_columns[tenor]]
    frame = pd.DataFrame(
        {
            "as_of": as_of,
            "entity": history.entity[curves[curve]],
            "currency": history.currency[curves[curve]],
            "seniority": history.seniority[curves[curve]],
            "tenor": np.array(quotes.tenors, dtype=object)[tenor],
            "maturity": maturities[cell],
            "quote_date": np.where(standing, quote_date, np.datetime64("NaT", "D")),
            "spread_bp": np.where(standing, as_quoted, np.nan) / BASIS_POINT,
            "par_spread_bp": par[cell] / BASIS_POINT,
            "recovery": quotes.recovery[curve],
            "hazard_rate": np.where(fitted, hazards[cell], np.nan),
            "survival_probability": np.where(fitted, survival[cell], np.nan),
            "adjusted": market.misfit[cell],
            "status": np.where(market.usable[curve], status, market.status[curve]),
            "flags": join_flags({"stale": quotes.stale[cell] & fitted}, len(curve)),
        }
    )
    discounted = history.currency[curves[market.usable]] if settings.market.pricer == "isda" else ()
    notices = (
        *_misfit_notices(history, curves, market, settings),
        *rate_notices(history, as_of, discounted, settings),
    )
    return Results({HAZARD_CURVES: HAZARD_CURVES.conform(frame)}, notices)


def _rates_and_survival(market: MarketCurves, settings: Settings) -> tuple[Floats, Floats]:
    if settings.market.pricer == "flat":
        hazards = flat_hazard(market.spreads, market.recovery[:, None])
        return hazards, np.exp(-hazards * market.quotes.nodes)
    return market.hazards, market.survival(market.quotes.nodes)


def _misfit_notices(
    history: History, curves: Ints, market: MarketCurves, settings: Settings
) -> Iterator[Notice]:
    misfits = history.entity[curves[market.misfit.any(axis=1)]]
    if len(misfits):
        policy = settings.market.negative_hazard
        action = {
            "zero": "The nearest rate is used, and figures that rest on it are flagged `adjusted_curve`",
            "reject": "Such a curve is not used",
        }[policy]
        yield Notice(
            HAZARD_CURVES.name,
            f"No hazard rate fits some quote of {len(misfits):,} of the {len(curves):,} curves "
            f"({listed(misfits)}). {action}, because `market.negative_hazard` is `{policy}`.",
            "warning",
        )
