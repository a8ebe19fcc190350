"""VaR, and the distributions that it is read from."""

from cdsrisk.schemas.common import (
    AS_OF,
    CONFIDENCE,
    CURRENCY,
    EXCLUDED_NOTIONAL,
    FLAGGED_SHARE,
    FLAGS,
    HORIZON,
    MATERIAL_FLAGS,
    METHOD,
    NAME,
    SCOPE,
    STATUS,
)
from cdsrisk.schemas.table import Column, Table

VAR = Table(
    "var",
    "Value at risk and expected shortfall. Both are positive for a loss.",
    (
        AS_OF,
        SCOPE,
        NAME,
        CURRENCY,
        METHOD,
        HORIZON,
        CONFIDENCE,
        Column("var", "number", "The loss quantile at the confidence.", optional=True),
        Column("es", "number", "The mean of the loss quantiles above the confidence.", optional=True),
        Column("standard_error", "number", "Of `var`, where it is simulated.", optional=True, minimum=0),
        Column("observations", "integer", "Historical changes that the figure rests on.", minimum=0),
        EXCLUDED_NOTIONAL,
        STATUS,
        FLAGS,
        FLAGGED_SHARE,
        MATERIAL_FLAGS,
    ),
    key=("as_of", "scope", "name", "currency", "method", "horizon", "confidence"),
    ordered=(("var", "es"),),
)

PNL_DISTRIBUTIONS = Table(
    "pnl_distributions",
    "The scenarios behind each VaR. The probabilities of one distribution add up to 1.",
    (
        AS_OF,
        SCOPE,
        NAME,
        CURRENCY,
        METHOD,
        HORIZON,
        Column("scenario", "integer", "The number of the scenario.", minimum=0),
        Column("scenario_date", "date", "The day on which the historical change ended.", optional=True),
        Column(
            "to_rating",
            "text",
            "`creditmetrics` only: the rating after the horizon, or a label for a set of ratings.",
            optional=True,
        ),
        Column("probability", "number", "The weight of the scenario.", minimum=0, maximum=1),
        Column("pnl", "number", "Profit and loss, positive for a gain."),
    ),
    key=("as_of", "scope", "name", "currency", "method", "horizon", "to_rating", "scenario"),
)

TABLES = (VAR, PNL_DISTRIBUTIONS)
