"""What a risk manager reads each morning: the P/L, the risk to each issuer, and the limits."""

from dataclasses import replace

from cdsrisk.schemas.common import (
    AS_OF,
    CONFIDENCE,
    CURRENCY,
    ENTITY,
    FLAGS,
    HORIZON,
    METHOD,
    NAME,
    SCOPE,
    STATUS,
    TOTAL,
)
from cdsrisk.schemas.table import Column, Table

PARTS = (
    "carry",
    "roll_down",
    "spread",
    "recovery",
    "rates",
    "volatility",
    "correlation",
    "credit_event",
    "trading",
    "fx",
)
"""Of actual P/L, in the order in which they are taken."""
GROUPS = ("entity", "sector", "rating", "region")
"""What a limit may single out within a book."""

PNL_EXPLAIN = Table(
    "pnl_explain",
    "The actual P/L of each position, each book and the total since the last quoted day, by cause.",
    (
        AS_OF,
        SCOPE,
        NAME,
        CURRENCY,
        Column("part", "text", "The cause. The parts add up to the P/L, which has no row.", allowed=PARTS),
        Column("pnl", "number", "Profit and loss, positive for a gain."),
        Column("previous_date", "date", "The last earlier day with quotes, at whose close the P/L starts."),
        Column(
            "month_to_date",
            "number",
            "The sum of `pnl` over the month's quoted days, whether they were run or not. For books and the "
            "total, up to `var.detail_limit` positions.",
            optional=True,
        ),
        Column(
            "excluded_notional",
            "number",
            "Gross notional that has no mark on the date, so that its change in value is still to come.",
            minimum=0,
        ),
        FLAGS,
    ),
    key=("as_of", "scope", "name", "currency", "part"),
)

ISSUER_RISK = Table(
    "issuer_risk",
    "What each book and the total has at stake on each entity, with indices looked through.",
    (
        AS_OF,
        replace(SCOPE, allowed=("book", TOTAL)),
        Column("name", "text", "Which book; `total` for the total."),
        ENTITY,
        CURRENCY,
        Column(
            "net_notional",
            "number",
            "Protection bought less sold, priced or not. Of an option or a tranche, its delta equivalent.",
        ),
        Column("cs01", "number", "The P/L when each of the entity's quotes rises by 1 bp.", optional=True),
        Column(
            "jump_to_default",
            "number",
            "The P/L of the entity's default now; of one member, for an index whose members are unknown.",
            optional=True,
        ),
        Column("sector", "text", "The entity's sector.", optional=True),
        Column("rating", "text", "Its notch on the date; `NR` if it has none."),
        Column("region", "text", "Its region.", optional=True),
        Column(
            "excluded_notional",
            "number",
            "Gross notional that `cs01` and `jump_to_default` leave out: unpriced positions, and baskets.",
            minimum=0,
        ),
        STATUS,
        FLAGS,
    ),
    key=("as_of", "scope", "name", "entity", "currency"),
)

LIMITS = Table(
    "limits",
    "Each limit in the settings, and how much of it is used. One on every entity has a row for each.",
    (
        AS_OF,
        replace(SCOPE, allowed=("position", *GROUPS, "book", TOTAL)),
        Column("name", "text", "Which entity, sector, rating, region or book; `total` for the total."),
        CURRENCY,
        replace(METHOD, description="Of VaR or ES: the model that gave the figure.", optional=True),
        replace(HORIZON, description="Of VaR or ES: the holding period.", optional=True),
        replace(CONFIDENCE, description="Of VaR or ES: the confidence level, as a fraction.", optional=True),
        Column(
            "measure",
            "text",
            "The figure that is limited.",
            allowed=("var", "es", "cs01", "jump_to_default", "net_notional", "stress_loss"),
        ),
        Column("limit", "number", "The most that is allowed.", positive=True),
        Column("used", "number", "The figure, as a size or a loss.", optional=True),
        Column("utilisation", "number", "`used` as a fraction of `limit`.", optional=True),
        Column("breached", "boolean", "Whether `used` is above `limit`.", optional=True),
        STATUS,
        FLAGS,
        Column("book", "text", "The one book in which the entity or group is limited.", optional=True),
        Column("scenario", "text", "Of a stress loss: the scenario named, else the worst.", optional=True),
        Column(
            "net_assets", "number", "What `limit` is a share of, if so given.", optional=True, positive=True
        ),
    ),
    key=(
        *("as_of", "scope", "name", "currency", "method", "horizon", "confidence"),
        *("measure", "limit", "book", "scenario"),
    ),
)

TABLES = (PNL_EXPLAIN, ISSUER_RISK, LIMITS)
