"""Regulatory capital, the sensitivities behind it, and the desk backtests."""

from cdsrisk.schemas.common import (
    AS_OF,
    CONFIDENCE,
    CURRENCY,
    EXCLUDED_NOTIONAL,
    FLAGS,
    METHOD,
    NAME,
    SCOPE,
    STATUS,
    TOTAL,
)
from cdsrisk.schemas.table import Column, Table

COMPONENTS = ("csr_delta", "csr_vega", "csr_curvature", "girr_delta", "fx_delta", "drc", "rrao")

_SCOPE = (AS_OF, SCOPE, NAME, CURRENCY)
_SCOPE_KEY = tuple(column.name for column in _SCOPE)


def _count(name: str, description: str) -> Column:
    return Column(name, "integer", description, optional=True, minimum=0)


CAPITAL = Table(
    "capital",
    "Basel standardised capital of each book and of the total. The requirement is the `binding` `total`.",
    (
        *_SCOPE,
        Column(
            "component",
            "text",
            "Credit-spread delta, vega and curvature; interest-rate and FX delta; default risk; the "
            "residual add-on; or their sum.",
            allowed=(*COMPONENTS, TOTAL),
        ),
        Column("scenario", "text", "The correlation scenario.", allowed=("low", "medium", "high")),
        Column("amount", "number", "The charge.", optional=True, minimum=0),
        Column("binding", "boolean", "Whether this scenario counts, as that of the largest total."),
        EXCLUDED_NOTIONAL,
        STATUS,
        FLAGS,
    ),
    key=(*_SCOPE_KEY, "component", "scenario"),
)

CAPITAL_SENSITIVITIES = Table(
    "capital_sensitivities",
    "The net sensitivity to each risk factor, in its bucket. `capital` can be recomputed from these alone.",
    (
        *_SCOPE,
        Column("component", "text", "The charge that it enters.", allowed=COMPONENTS),
        Column("bucket", "text", "A number from 1 to 18, a currency, or a class of obligor or instrument."),
        Column("risk_factor", "text", "The entity, index or currency."),
        Column(
            "label",
            "text",
            "The vertex in years; `up` or `down` for curvature; the tier for `drc`; else `all`.",
        ),
        Column(
            "amount",
            "number",
            "Unweighted: a change in value over the change that made it; vega times volatility; the loss "
            "beyond delta; the loss on default, scaled for maturity; or gross notional.",
        ),
        Column("risk_weight", "number", "What the amount is multiplied by.", minimum=0),
        Column("contribution", "number", "Its share of the binding charge. The shares add up to it."),
    ),
    key=(*_SCOPE_KEY, "component", "bucket", "risk_factor", "label"),
)

DESK_BACKTESTS = Table(
    "desk_backtests",
    "The Basel tests of each book's and the total's one-day VaR, over the last 250 days.",
    (
        *_SCOPE,
        METHOD,
        CONFIDENCE,
        _count("days", "How many days were tested."),
        _count("missing", "Days without a VaR or a hypothetical P/L. Each counts as an exception."),
        _count(
            "hypothetical_exceptions", "Days on which the hypothetical loss was above VaR, or is missing."
        ),
        _count("actual_exceptions", "The same for the actual loss; null if no day has one."),
        _count("exceptions", "The greater of the two counts."),
        _count("most_exceptions", "How many a desk may have."),
        Column("passes", "boolean", "Null if there are too few days to tell.", optional=True),
        Column("multiplier", "number", "At 99%: of internal-model capital.", optional=True, minimum=1),
        STATUS,
        FLAGS,
    ),
    key=(*_SCOPE_KEY, "method", "confidence"),
)

TABLES = (CAPITAL, CAPITAL_SENSITIVITIES, DESK_BACKTESTS)
