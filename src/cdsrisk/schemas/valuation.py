"""Hazard curves, and the value and sensitivities of each position."""

from cdsrisk.schemas.common import AS_OF, CURRENCY, ENTITY, FLAGS, POSITION_ID, SENIORITY, STATUS, TENOR
from cdsrisk.schemas.inputs import SIDES
from cdsrisk.schemas.table import Column, Table

_BOOK = Column("book", "text", "The book that holds the position.", optional=True)
_RECOVERY = Column("recovery", "number", "The recovery rate used.", optional=True, minimum=0, maximum=1)


def _figure(name: str, description: str) -> Column:
    return Column(name, "number", description, optional=True)


HAZARD_CURVES = Table(
    "hazard_curves",
    "The hazard curve of every quoted name, a row for each tenor that has been quoted.",
    (
        AS_OF,
        ENTITY,
        CURRENCY,
        SENIORITY,
        TENOR,
        Column("maturity", "date", "The last day of protection of the quoted contract."),
        Column("quote_date", "date", "The weekday of the quote.", optional=True),
        Column("spread_bp", "number", "The quote, in basis points a year.", optional=True, positive=True),
        _RECOVERY,
        Column(
            "hazard_rate",
            "number",
            "A year, from the previous fitted maturity to this one; under the flat pricer, from `as_of`.",
            optional=True,
            minimum=0,
        ),
        Column("survival_probability", "number", "To the maturity.", optional=True, minimum=0, maximum=1),
        Column("adjusted", "boolean", "No hazard rate reprices this tenor's quote."),
        Column("status", "text", "`ok`, or how the curve was adjusted, or why the rate is missing."),
        FLAGS,
        _figure("par_spread_bp", "The par spread that is fitted: another than a quoted or a carried one."),
    ),
    key=("as_of", "entity", "currency", "seniority", "tenor"),
)

VALUATIONS = Table(
    "valuations",
    "Each position traded by the date. Amounts are in its currency, and positive for a gain to its holder.",
    (
        AS_OF,
        POSITION_ID,
        ENTITY,
        _BOOK,
        CURRENCY,
        Column("seniority", "text", "The tier of debt.", optional=True),
        Column("side", "text", "Whether protection is bought or sold.", allowed=SIDES),
        Column("notional", "number", "The notional, also where the position is not priced.", positive=True),
        Column("coupon_bp", "number", "The running coupon.", optional=True, minimum=0),
        Column("maturity", "date", "The last day of protection."),
        _RECOVERY,
        _figure("par_spread_bp", "The coupon at which the position would be worth nothing."),
        _figure(
            "mtm",
            "The clean value, discounted to `as_of`. Add `accrued` for the dirty value. "
            "After a credit event, the payout that is due.",
        ),
        _figure("accrued", "Premium accrued to the step-in date: negative for a buyer, who owes it."),
        _figure("rpv01", "The clean risky annuity in years: the value of a coupon of 1 on a notional of 1."),
        _figure("cs01", "The change in `mtm` when every quote of the curve rises by 1 bp."),
        _figure("ir01", "The change in `mtm` when continuous zero rates rise by 1 bp and quotes stay."),
        _figure("recovery01", "The change in `mtm` for 1 point more of recovery, while quotes stay."),
        _figure(
            "jump_to_default",
            "The P/L of a default now: the protection payment less `mtm`. For an index, an option or a "
            "tranche, that of the one member which matters most.",
        ),
        _figure("fx_rate", "Units of the reporting currency for one of `currency`; null if unknown."),
        STATUS,
        FLAGS,
        Column("event_date", "date", "Of the credit event that triggered the position.", optional=True),
        _figure(
            "payout", "What that event pays: at the assumed recovery, then at the auction's final price."
        ),
        Column("instrument", "text", "The kind of position.", optional=True),
        _figure("vega", "Of an option: the change in `mtm` for 1 point more of volatility."),
        _figure("gamma", "Of an option: the change in `cs01` when spreads rise by 1 bp."),
        _figure("theta", "Of an option: the change in `mtm` over one day in an unchanged market."),
        _figure("volatility", "Of an option: the one that it is priced at, as a fraction a year."),
        _figure(
            "correlation", "Of a tranche: the base correlation at its detachment, or else its attachment."
        ),
        _figure("correlation01", "Of a tranche: the change in `mtm` for 1 point more of both correlations."),
        Column("option_type", "text", "Of an option.", optional=True, allowed=("payer", "receiver")),
        _figure("strike", "Of an option: in basis points, or a price."),
        Column("expiry", "date", "Of an option.", optional=True),
        _figure("attachment", "Of a tranche, as a fraction of the index before any default."),
        _figure("detachment", "Likewise."),
    ),
    key=("as_of", "position_id"),
)

CS01_BY_TENOR = Table(
    "cs01_by_tenor",
    "Each priced position's sensitivity to each quote that its value depends on.",
    (
        AS_OF,
        POSITION_ID,
        ENTITY,
        _BOOK,
        CURRENCY,
        SENIORITY,
        TENOR,
        Column("cs01", "number", "The change in `mtm` when this quote alone rises by 1 bp."),
        FLAGS,
    ),
    key=("as_of", "position_id", "tenor"),
)

IR01_BY_TENOR = Table(
    "ir01_by_tenor",
    "Each priced position's sensitivity to each interest rate, where `var.factors` includes `rates`.",
    (
        AS_OF,
        POSITION_ID,
        ENTITY,
        _BOOK,
        CURRENCY,
        TENOR,
        Column("ir01", "number", "The change in `mtm` when the zero rate of this tenor alone rises by 1 bp."),
        FLAGS,
    ),
    key=("as_of", "position_id", "tenor"),
)

TABLES = (HAZARD_CURVES, VALUATIONS, CS01_BY_TENOR, IR01_BY_TENOR)
