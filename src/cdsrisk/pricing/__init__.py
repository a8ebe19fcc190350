"""CDS pricing over arrays: the ISDA standard model, and the flat-hazard formula.

Spreads, coupons, rates and upfronts are fractions. Every function takes its trade date as an argument.
"""

from cdsrisk.pricing.calendars import Calendar
from cdsrisk.pricing.conversion import spread_from_upfront, upfront_from_spread
from cdsrisk.pricing.dates import days_accrued, premium_schedule, standard_maturities
from cdsrisk.pricing.discount import DiscountCurve
from cdsrisk.pricing.flat import discrete_legs, flat_annuity, flat_hazard, flat_value
from cdsrisk.pricing.index import adjust_for_skew, credit_event_cash, intrinsic_value
from cdsrisk.pricing.isda import HazardCurves, Prices, bootstrap, price
from cdsrisk.pricing.options import IndexOptions
from cdsrisk.pricing.rate_quotes import ois_curve, par_yield_curve, swap_curve
from cdsrisk.pricing.tranches import implied_base_correlations, price_tranches

__all__ = [
    "Calendar",
    "DiscountCurve",
    "HazardCurves",
    "IndexOptions",
    "Prices",
    "adjust_for_skew",
    "bootstrap",
    "credit_event_cash",
    "days_accrued",
    "discrete_legs",
    "flat_annuity",
    "flat_hazard",
    "flat_value",
    "implied_base_correlations",
    "intrinsic_value",
    "ois_curve",
    "par_yield_curve",
    "premium_schedule",
    "price",
    "price_tranches",
    "spread_from_upfront",
    "standard_maturities",
    "swap_curve",
    "upfront_from_spread",
]
