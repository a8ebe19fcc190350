"""Exposure profiles, bond-implied spreads, counterparty risk and baskets."""

from cdsrisk.schemas.common import (
    AS_OF,
    CONFIDENCE,
    CURRENCY,
    ENTITY,
    FLAGS,
    POSITION_ID,
    SENIORITY,
    STATUS,
    TENOR,
)
from cdsrisk.schemas.inputs import SIDES
from cdsrisk.schemas.table import Column, Table


def _figure(name: str, description: str) -> Column:
    return Column(name, "number", description, optional=True)


def _size(name: str, description: str) -> Column:
    return Column(name, "number", description, optional=True, minimum=0)


def _probability(name: str, description: str) -> Column:
    return Column(name, "number", description, optional=True, minimum=0, maximum=1)


_SIDE = Column("side", "text", "Whether protection is bought or sold.", allowed=SIDES)
_NOTIONAL = Column("notional", "number", "The notional.", minimum=0)
_COUNTERPARTY = Column("counterparty", "text", "The entity on the other side of the trade.", optional=True)
_CLAIM = Column(
    "claim",
    "text",
    "What bondholders claim in a default. `face_plus_accrued` is what bankruptcy law usually gives them.",
    allowed=("face_plus_accrued", "no_default_value"),
)
_RECOVERY = _probability("recovery", "The recovery rate assumed, as a fraction of the claim.")
_CORRELATION = _probability("index_correlation", "The correlation assumed between credit indices.")
_VALUE_LOST = _figure(
    "value_lost",
    "The fall in the holder's value if the contract just ends when the counterparty defaults. "
    "Negative, and flagged `walkaway_gain`, where the holder would escape a liability.",
)
_VALUE_LOST_ERROR = _size("value_lost_standard_error", "Simulation error of `value_lost`.")

EXPOSURE_PROFILES = Table(
    "exposure_profiles",
    "What each position may be worth to either side, quarter by quarter, from the rating tree. "
    "A position without a profile has one row for each confidence, at 0 years, whose status says why.",
    (
        AS_OF,
        POSITION_ID,
        CURRENCY,
        Column("years", "number", "Time ahead: 0, each quarter, then the maturity.", minimum=0),
        CONFIDENCE,
        _size("expected_exposure", "The mean of what the holder is owed, counting 0 where the holder owes."),
        _size("pfe", "Potential future exposure: the quantile of what the holder is owed."),
        _size("counterparty_expected_exposure", "`expected_exposure` as the other side sees it."),
        _size("counterparty_pfe", "`pfe` as the other side sees it."),
        STATUS,
    ),
    key=("as_of", "position_id", "years", "confidence"),
)

EXPOSURE_SUMMARY = Table(
    "exposure_summary",
    "Each position's exposure profile in one row, with what its tree was built from.",
    (
        AS_OF,
        POSITION_ID,
        ENTITY,
        _COUNTERPARTY,
        CURRENCY,
        _SIDE,
        _NOTIONAL,
        CONFIDENCE,
        Column("rating", "text", "The state in which the tree starts.", optional=True),
        Column(
            "rating_spreads",
            "text",
            "Where the spreads by rating came from: the input, the day's medians, or the reference table.",
            optional=True,
            allowed=("rating_spreads", "medians", "reference"),
        ),
        _figure("tree_value", "The clean value to the holder today, by backward induction."),
        _size("par_spread_bp", "The coupon at which `tree_value` would be 0."),
        _size("average_expected_exposure", "`expected_exposure` averaged over the remaining life."),
        _size("peak_expected_exposure", "The highest `expected_exposure`."),
        _size("peak_pfe", "The highest `pfe`."),
        _size("peak_pfe_years", "When `pfe` first reaches its peak."),
        STATUS,
        FLAGS,
    ),
    key=("as_of", "position_id", "confidence"),
)

BOND_DEFAULT_PROBABILITIES = Table(
    "bond_default_probabilities",
    "Risk-neutral default probabilities implied by each issuer's bonds, shortest first. "
    "A bond whose price lies outside the no-arbitrage bounds is left out, and its row gives the bounds.",
    (
        AS_OF,
        ENTITY,
        CURRENCY,
        Column("bond_id", "text", "The bond's name in the input, else its coupon and maturity."),
        _CLAIM,
        Column(
            "timing",
            "text",
            "`density` lets default come at any time; `discrete` only when a bond matures.",
            allowed=("density", "discrete"),
        ),
        Column("price_date", "date", "The day of the price. An earlier price is carried at its yield."),
        Column("maturity", "date", "The day of redemption.", optional=True),
        _size("years", "The life left, Act/365F."),
        _size("coupon", "A year's coupons, as a fraction of face."),
        _RECOVERY,
        _figure("price", "The clean price for 100 of face."),
        _figure("lowest_price", "The lowest clean price that the shorter bonds and the recovery allow."),
        _figure("highest_price", "The highest such price."),
        _figure("yield", "A fraction, compounded at the coupon frequency."),
        _figure("lowest_yield", "The yield at `highest_price`."),
        _figure("highest_yield", "The yield at `lowest_price`; null if there is no such bound."),
        _size("default_density", "`density` only: `default_probability` for each year of the interval."),
        _probability("default_probability", "Of default since the last shorter bond used, as seen today."),
        _probability("cumulative_default_probability", "Of default by this bond's maturity."),
        STATUS,
        FLAGS,
    ),
    key=("as_of", "entity", "currency", "bond_id", "claim", "timing"),
    ordered=(("lowest_price", "highest_price"),),
)

BOND_SPREADS = Table(
    "bond_spreads",
    "CDS spreads implied by each issuer's bonds, and their basis to the quotes.",
    (
        AS_OF,
        ENTITY,
        CURRENCY,
        SENIORITY,
        TENOR,
        _CLAIM,
        _size("years", "The life of the swap, Act/365F."),
        _RECOVERY,
        _size("bond_spread_bp", "The par spread of a CDS on the bonds' default densities."),
        _size("binary_spread_bp", "The same for a swap that pays the whole notional in a default."),
        _figure("approximate_spread_bp", "From the par yield less the risk-free one, by equation 3.13."),
        _figure("par_yield", "The issuer's par yield to that date, as a fraction compounded quarterly."),
        _size("quoted_spread_bp", "The latest CDS quote; null if there is no recent one."),
        _figure("basis_bp", "`quoted_spread_bp` less `bond_spread_bp`."),
        Column("bonds", "integer", "How many bonds the densities rest on.", minimum=0),
        STATUS,
        FLAGS,
    ),
    key=("as_of", "entity", "currency", "tenor", "claim"),
)

COUNTERPARTY_RISK = Table(
    "counterparty_risk",
    "What the counterparty's default risk costs each position that names one, before netting and collateral.",
    (
        AS_OF,
        POSITION_ID,
        ENTITY,
        Column("counterparty", "text", _COUNTERPARTY.description),
        CURRENCY,
        _SIDE,
        _NOTIONAL,
        _CORRELATION,
        _probability("default_probability", "Of the reference entity, by the maturity; risk-neutral."),
        _probability("counterparty_default_probability", "Of the counterparty, by the maturity."),
        _probability("joint_default_probability", "Of both, by the maturity."),
        _size("spread_bp", "The par spread with a counterparty that cannot default."),
        _size("adjusted_spread_bp", "The par spread if the contract ends when the counterparty defaults."),
        _size("standard_error_bp", "Simulation error of `adjusted_spread_bp`."),
        _size("approximate_spread_bp", "`adjusted_spread_bp` by equation 4.11."),
        _VALUE_LOST,
        _VALUE_LOST_ERROR,
        _figure("approximate_value_lost", "`value_lost` by the approximations behind equation 4.11."),
        _size(
            "cva",
            "The expected loss if the contract is closed out at its value when the counterparty defaults: "
            "the holder pays in full what it owes, and recovers part of what it is owed.",
        ),
        _size("cva_standard_error", "Simulation error of `cva`."),
        STATUS,
        FLAGS,
    ),
    key=("as_of", "position_id"),
)

BASKET_SPREADS = Table(
    "basket_spreads",
    "Each nth-to-default basket, with and without its counterparty's default risk.",
    (
        AS_OF,
        Column("basket_id", "text", "The basket."),
        Column("currency", "text", CURRENCY.description, optional=True),
        Column("members", "integer", "How many reference entities the basket lists.", minimum=1),
        Column("nth", "integer", "The default that triggers payment.", optional=True, minimum=1),
        _size("years", "The life left, Act/365F."),
        _CORRELATION,
        _probability("trigger_probability", "Of the nth default by the maturity; risk-neutral."),
        _size("spread_bp", "The par spread with a counterparty that cannot default."),
        _size("standard_error_bp", "Simulation error of `spread_bp`."),
        _size("independent_spread_bp", "The par spread if defaults were independent, in closed form."),
        _size("widest_spread_bp", "The highest of the members' own par spreads."),
        _size("summed_spread_bp", "The sum of the members' own par spreads."),
        Column("side", "text", _SIDE.description, optional=True, allowed=SIDES),
        _size("notional", "The notional; without one there are no amounts."),
        _size("coupon_bp", "The running coupon; by default `spread_bp`."),
        _figure("value", "The clean value to the holder, without counterparty risk."),
        _size("value_standard_error", "Simulation error of `value`."),
        _COUNTERPARTY,
        _size("adjusted_spread_bp", "The par spread if the contract ends when the counterparty defaults."),
        _size("adjusted_standard_error_bp", "Simulation error of `adjusted_spread_bp`."),
        _VALUE_LOST,
        _VALUE_LOST_ERROR,
        Column(
            "counterparty_status",
            "text",
            "`ok`, or why a priced basket has no adjusted figures; null without a counterparty.",
            optional=True,
        ),
        STATUS,
        FLAGS,
    ),
    key=("as_of", "basket_id"),
)

DEFAULT_CORRELATIONS = Table(
    "default_correlations",
    "The correlation of two names' default indicators that their credit index correlation implies.",
    (
        AS_OF,
        Column(
            "pair",
            "text",
            "`counterparty` for a position's entity and its counterparty; `basket` for two members of one.",
            allowed=("counterparty", "basket"),
        ),
        ENTITY,
        CURRENCY,
        SENIORITY,
        Column("other_entity", "text", "The counterparty, or the other member."),
        Column("other_currency", "text", "The currency of its curve."),
        Column("other_seniority", "text", "The tier of its curve."),
        _CORRELATION,
        Column("years", "number", "The period, from today.", positive=True),
        _probability("default_probability", "Of the entity in the period; risk-neutral."),
        _probability("other_default_probability", "Of the other entity."),
        _probability("joint_default_probability", "Of both."),
        Column("default_correlation", "number", "By equation 4.5.", optional=True, minimum=-1, maximum=1),
        _size("standard_error", "Simulation error of `default_correlation`."),
        STATUS,
        FLAGS,
    ),
    key=(
        "as_of",
        "pair",
        "entity",
        "currency",
        "seniority",
        "other_entity",
        "other_currency",
        "other_seniority",
        "index_correlation",
        "years",
    ),
)

TABLES = (
    EXPOSURE_PROFILES,
    EXPOSURE_SUMMARY,
    BOND_DEFAULT_PROBABILITIES,
    BOND_SPREADS,
    COUNTERPARTY_RISK,
    BASKET_SPREADS,
    DEFAULT_CORRELATIONS,
)
