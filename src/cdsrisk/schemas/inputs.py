"""The tidy form of each kind of input. Rates, yields and recoveries are fractions."""

import numpy as np

from cdsrisk.schemas.common import CURRENCY, ENTITY, SENIORITY, SOURCE_FILE, SOURCE_ROW, TENOR
from cdsrisk.schemas.grades import DEFAULT, GRADES, NOT_RATED, NOTCHES
from cdsrisk.schemas.table import Column, Table

SENIOR = "senior"
SIDES = ("buy", "sell")
# Far ahead, and yet within the range of timestamps in nanoseconds.
STILL_STANDING = np.datetime64("2199-12-31", "s")
PAR, QUOTED = "par", "quoted"

_SOURCE = (SOURCE_FILE, SOURCE_ROW)
_RECOVERY = Column(
    "recovery", "number", "Recovery rate, as a fraction.", optional=True, minimum=0, maximum=0.999
)
_COUNTERPARTY = Column("counterparty", "text", "The entity on the other side of the trade.", optional=True)
_ANY_CURRENCY = Column("currency", "text", "ISO code; by default that of the entity's curve.", optional=True)
_INDEX = Column("index", "text", "The index, such as `CDX IG 43`.")
_INDEX_TENOR = Column("tenor", "text", "The index's term, such as `5Y`; by default any.", optional=True)

QUOTES = Table(
    "quotes",
    "Each accepted quote.",
    (
        Column("date", "date", "The day of the quote."),
        ENTITY,
        TENOR,
        CURRENCY,
        SENIORITY,
        Column("doc_clause", "text", "The restructuring clause, such as `XR14`.", optional=True),
        Column("spread_bp", "number", "The mid or closing spread, in basis points a year.", positive=True),
        Column("bid_bp", "number", "The bid spread.", optional=True),
        Column("ask_bp", "number", "The ask spread.", optional=True),
        Column(
            "upfront_points", "number", "Clean upfront in percent of notional, if so quoted.", optional=True
        ),
        Column(
            "coupon_bp",
            "number",
            "The coupon that goes with the upfront, or that sets the quote apart from its rivals.",
            optional=True,
            minimum=0,
        ),
        _RECOVERY,
        Column(
            "flags",
            "text",
            "Comma-separated: `stale`, `jump`, `gap`, `crossed`, `unit_change`, `new_basis`.",
            optional=True,
        ),
        *_SOURCE,
        Column(
            "quote_type",
            "text",
            "`quoted` for a conventional spread, or one made from an upfront or price; by default `par`.",
            optional=True,
            allowed=(PAR, QUOTED),
        ),
        Column(
            "basis_shift",
            "number",
            "The part of its log change that is due to a change of clause or vendor, where that is known.",
            optional=True,
        ),
    ),
    key=("date", "entity", "currency", "seniority", "tenor"),
)

RATINGS = Table(
    "ratings",
    "Each rating action. A rating holds from its date until the agency's next action.",
    (
        Column("date", "date", "The day from which the rating holds."),
        ENTITY,
        Column("agency", "text", "The agency; `unspecified` where the file names none."),
        Column("rating", "text", "The agency's own symbol, without watch or outlook marks."),
        Column("notch", "text", "The symbol on the common scale.", allowed=(*NOTCHES, DEFAULT, NOT_RATED)),
        Column("grade", "text", "The letter grade.", allowed=(*GRADES, DEFAULT, NOT_RATED)),
        *_SOURCE,
    ),
    key=("date", "entity", "agency"),
)

POSITIONS = Table(
    "positions",
    "Each position. One with `as_of` belongs to that snapshot of the book, and the others to the ledger.",
    (
        Column("position_id", "text", "A unique name; by default one made from the terms.", optional=True),
        ENTITY,
        Column("side", "text", "Whether protection is bought or sold.", allowed=SIDES),
        Column("notional", "number", "The notional, in the position's currency.", positive=True),
        Column("coupon_bp", "number", "The running coupon, in basis points a year.", minimum=0),
        Column("maturity", "date", "The last day of protection."),
        Column("trade_date", "date", "The first day on which the position is held.", optional=True),
        Column("close_date", "date", "The first day on which it is no longer held.", optional=True),
        Column("book", "text", "The book that holds it.", optional=True),
        _ANY_CURRENCY,
        Column("seniority", "text", "The tier of debt; by default senior, or the only one.", optional=True),
        _COUNTERPARTY,
        *_SOURCE,
        Column("as_of", "date", "The day from which its snapshot is the whole book.", optional=True),
        Column("effective_date", "date", "The first day of protection, if it starts forward.", optional=True),
        Column(
            "upfront_points",
            "number",
            "The traded price: the clean upfront that the buyer paid, in percent of notional.",
            optional=True,
            minimum=-100,
            maximum=100,
        ),
        Column("option_type", "text", "For an option.", optional=True, allowed=("payer", "receiver")),
        Column("strike", "number", "In the index's quote: bp or price.", optional=True, positive=True),
        Column("expiry", "date", "The day on which an option is exercised.", optional=True),
        Column("attachment", "number", "Of a tranche, as a fraction.", optional=True, minimum=0, maximum=1),
        Column("detachment", "number", "Likewise.", optional=True, positive=True, maximum=1),
        Column(
            "until",
            "date",
            "A row stands for the snapshots from `as_of` that list it unchanged, up to a month of them. "
            "This is the date of the first snapshot after those, and 2199-12-31 if there is none yet.",
            optional=True,
        ),
    ),
    key=("position_id", "as_of"),
)

ENTITIES = Table(
    "entities",
    "What is known of each reference entity.",
    (
        ENTITY,
        Column("aliases", "text", "Other spellings of the name, separated by `|`.", optional=True),
        Column("sector", "text", "The industry sector.", optional=True),
        Column("region", "text", "The region.", optional=True),
        _RECOVERY,
        *_SOURCE,
        Column(
            "capital_bucket",
            "integer",
            "The Basel credit-spread bucket.",
            optional=True,
            minimum=1,
            maximum=18,
        ),
    ),
    key=("entity",),
)

RATES = Table(
    "rates",
    "Interest rates. A row has a tenor or a maturity, and one of the five kinds of value.",
    (
        Column("date", "date", "The day of the curve."),
        CURRENCY,
        Column("tenor", "text", "The term, such as `1W`, `6M` or `5Y`.", optional=True),
        Column("maturity", "date", "The day to which the value runs.", optional=True),
        Column("zero_rate", "number", "Continuous, Act/365F.", optional=True, minimum=-0.2, maximum=1),
        Column("discount_factor", "number", "From the curve's day.", optional=True, positive=True, maximum=5),
        Column("par_yield", "number", "Semiannual bond basis.", optional=True, minimum=-0.2, maximum=1),
        Column("ois_rate", "number", "Fixed rate of an OIS.", optional=True, minimum=-0.2, maximum=1),
        *_SOURCE,
        Column(
            "swap_rate",
            "number",
            "Deposits to one year, and swaps beyond.",
            optional=True,
            minimum=-0.2,
            maximum=1,
        ),
    ),
    key=("date", "currency", "tenor", "maturity"),
)

FX = Table(
    "fx",
    "Exchange rates into the reporting currency.",
    (
        Column("date", "date", "The day of the rate."),
        CURRENCY,
        Column("rate", "number", "Units of the reporting currency for one of this currency.", positive=True),
        *_SOURCE,
    ),
    key=("date", "currency"),
)

MATRICES = Table(
    "matrices",
    "A one-year transition matrix, a row for each cell as published: rows may lack the withdrawn mass.",
    (
        Column("from_rating", "text", "The starting grade or notch.", allowed=(*NOTCHES, DEFAULT)),
        Column("to_rating", "text", "The state a year later.", allowed=(*NOTCHES, DEFAULT, NOT_RATED)),
        Column("probability", "number", "As a fraction.", minimum=0, maximum=1),
        *_SOURCE,
    ),
    key=("from_rating", "to_rating"),
)

RATING_SPREADS = Table(
    "rating_spreads",
    "Market spreads by rating.",
    (
        Column("date", "date", "The day from which the spread holds; without it, always.", optional=True),
        Column("rating", "text", "The grade or notch, on the common scale.", allowed=NOTCHES),
        TENOR,
        Column("spread_bp", "number", "In basis points a year.", positive=True),
        *_SOURCE,
    ),
    key=("date", "rating", "tenor"),
)

BONDS = Table(
    "bonds",
    "Fixed-coupon bonds of a reference entity. A row has a maturity or a tenor, and a price or a yield.",
    (
        Column("date", "date", "The day of the price."),
        ENTITY,
        Column("bond_id", "text", "A name for the bond.", optional=True),
        Column("maturity", "date", "The day of redemption.", optional=True),
        Column("tenor", "text", "The life left, such as `5Y`.", optional=True),
        Column("coupon", "number", "A year's coupons, as a fraction of face.", minimum=0, maximum=0.5),
        Column("price", "number", "Clean price for 100 of face.", optional=True, positive=True),
        Column(
            "yield", "number", "Compounded at the coupon frequency.", optional=True, minimum=-0.2, maximum=5
        ),
        Column("frequency", "integer", "Coupons a year; by default 2.", optional=True, minimum=1, maximum=12),
        _ANY_CURRENCY,
        *_SOURCE,
    ),
    key=("date", "entity", "currency", "bond_id", "maturity", "tenor", "coupon"),
)

BASKETS = Table(
    "baskets",
    "Basket default swaps, a row for each member. The basket's terms may stand on any of its rows.",
    (
        Column("basket_id", "text", "A unique name for the basket."),
        ENTITY,
        Column(
            "nth", "integer", "The default that triggers payment; by default 1.", optional=True, minimum=1
        ),
        Column("maturity", "date", "The last day of protection.", optional=True),
        Column("tenor", "text", "The term, in place of a maturity; by default `5Y`.", optional=True),
        Column("side", "text", "Whether protection is bought or sold.", optional=True, allowed=SIDES),
        Column("notional", "number", "The notional.", optional=True, positive=True),
        Column("coupon_bp", "number", "The running coupon.", optional=True, minimum=0),
        Column("correlation", "number", "Between credit indices.", optional=True, minimum=0, maximum=1),
        _ANY_CURRENCY,
        _COUNTERPARTY,
        *_SOURCE,
    ),
    key=("basket_id", "entity"),
)

CREDIT_EVENTS = Table(
    "credit_events",
    "Each credit event. Where this input is given, no rating makes one.",
    (
        ENTITY,
        Column("event_date", "date", "The event determination date."),
        Column("auction_date", "date", "The day on which the final price is fixed.", optional=True),
        Column("final_price", "number", "In points of 100.", optional=True, minimum=0, maximum=100),
        Column("seniority", "text", "The tier that the row is for; by default all.", optional=True),
        *_SOURCE,
    ),
    key=("entity", "event_date", "seniority"),
)

INDICES = Table(
    "indices",
    "The members of each index, a row for each. The index's terms may stand on any of its rows.",
    (
        _INDEX,
        ENTITY,
        Column("weight", "number", "The member's share; by default all are equal.", optional=True, minimum=0),
        Column("coupon_bp", "number", "The index's running coupon.", optional=True, minimum=0),
        Column("maturity", "date", "The index's last day of protection.", optional=True),
        *_SOURCE,
    ),
    key=("index", "entity"),
)

VOLATILITIES = Table(
    "volatilities",
    "Implied volatilities of index options.",
    (
        Column("date", "date", "The day of the quote."),
        _INDEX,
        Column("expiry", "date", "The option's expiry."),
        Column("strike", "number", "In the index's own quote: basis points or price.", positive=True),
        Column("volatility", "number", "Lognormal, as a fraction a year.", positive=True, maximum=10),
        Column("kind", "text", "What it is the volatility of.", optional=True, allowed=("spread", "price")),
        _INDEX_TENOR,
        *_SOURCE,
    ),
    key=("date", "index", "tenor", "kind", "expiry", "strike"),
)

BASE_CORRELATIONS = Table(
    "base_correlations",
    "Index tranches. A row has a base correlation, or the tranche's quote to imply one from.",
    (
        Column("date", "date", "The day of the quote."),
        _INDEX,
        Column("detachment", "number", "As a fraction of the index.", positive=True, maximum=1),
        Column("correlation", "number", "As a fraction.", optional=True, minimum=0, maximum=1),
        Column("maturity", "date", "The maturity that it is for; by default all.", optional=True),
        _INDEX_TENOR,
        Column("attachment", "number", "Of a quoted tranche.", optional=True, minimum=0, maximum=1),
        Column(
            "upfront_points", "number", "Its upfront, in percent.", optional=True, minimum=-100, maximum=100
        ),
        Column("coupon_bp", "number", "Its running spread.", optional=True, minimum=0),
        *_SOURCE,
    ),
    key=("date", "index", "maturity", "tenor", "detachment"),
)

INPUT_TABLES = (
    QUOTES,
    RATINGS,
    POSITIONS,
    ENTITIES,
    RATES,
    FX,
    MATRICES,
    RATING_SPREADS,
    BONDS,
    BASKETS,
    CREDIT_EVENTS,
    INDICES,
    VOLATILITIES,
    BASE_CORRELATIONS,
)
