"""Rating migration, the parts of CreditMetrics VaR, and portfolio credit VaR."""

from cdsrisk.schemas.common import (
    AS_OF,
    CONFIDENCE,
    CURRENCY,
    ENTITY,
    EXCLUDED_NOTIONAL,
    FLAGGED_SHARE,
    FLAGS,
    HORIZON,
    MATERIAL_FLAGS,
    NAME,
    SCOPE,
    STATUS,
)
from cdsrisk.schemas.grades import DEFAULT, NOTCHES
from cdsrisk.schemas.table import Column, Table

_ESTIMATORS = ("cohort", "duration", "aalen_johansen")


def _probability(name: str, description: str) -> Column:
    return Column(name, "number", description, minimum=0, maximum=1)


_RATING = Column("rating", "text", "A state of the transition matrix.", allowed=NOTCHES)
_FROM = Column("from_rating", "text", "The rating at the start.", allowed=(*NOTCHES, DEFAULT))
_TO = Column("to_rating", "text", "The rating at the end; `D` is default.", allowed=(*NOTCHES, DEFAULT))
_METHOD = Column(
    "method", "text", "The simulation, or the large-pool formula.", allowed=("copula", "vasicek")
)
_SCOPE_KEY = ("as_of", "scope", "name", "currency")

RATING_HAZARDS = Table(
    "rating_hazards",
    "The hazard rate that each rating's one-year default probability implies.",
    (
        AS_OF,
        _RATING,
        _probability("default_probability", "Of default within a year."),
        Column("hazard_rate", "number", "-ln(1 - default_probability), a year.", minimum=0),
        _probability("survival_probability", "Of surviving a year."),
    ),
    key=("as_of", "rating"),
)

TRANSITION_MATRICES = Table(
    "transition_matrices",
    "The transition matrix in use: for a year, and scaled to a week and a day. Each row adds up to 1.",
    (
        AS_OF,
        HORIZON,
        _FROM,
        _TO,
        _probability("probability", "Of this move within the horizon."),
        Column("source", "text", "Where the one-year matrix comes from: a file, a study or an estimator."),
        Column("scaling", "text", "How the generator was found; `fallback` without a real logarithm."),
        _probability("scaling_error", "The largest error of a cell when the generator is run for a year."),
    ),
    key=("as_of", "horizon", "from_rating", "to_rating"),
)

TRANSITION_ESTIMATES = Table(
    "transition_estimates",
    "One-year transition probabilities estimated from the rating history, with 95% confidence intervals.",
    (
        AS_OF,
        Column("estimator", "text", "How the probability was estimated.", allowed=_ESTIMATORS),
        _FROM,
        _TO,
        _probability("probability", "The estimate."),
        _probability("lower", "The lower end of the interval."),
        _probability("upper", "The upper end of the interval."),
        Column("transitions", "integer", "How many such moves the estimator saw.", minimum=0),
        Column("entity_years", "number", "Years spent in `from_rating`, over all entities.", minimum=0),
    ),
    key=("as_of", "estimator", "from_rating", "to_rating"),
    ordered=(("lower", "probability"), ("probability", "upper")),
)

RATING_ASSIGNMENTS = Table(
    "rating_assignments",
    "The rating from which each held entity migrates in `credit_var`.",
    (
        AS_OF,
        ENTITY,
        _RATING,
        Column(
            "basis",
            "text",
            "The `agency`'s rating; `implied` by the spread of an unrated name; or one grade above the "
            "implied, where the spread has `disputed` the agency's.",
            allowed=("agency", "implied", "disputed"),
        ),
        Column("spread_5y_bp", "number", "The entity's five-year spread.", positive=True),
        _probability("systematic_share", "The share of its credit index's variance that is common factors."),
        Column("agency_rating", "text", "The agencies' combined rating, if any.", optional=True),
        Column("implied_rating", "text", "The rating that the spread implies.", optional=True),
    ),
    key=("as_of", "entity"),
)

CREDITMETRICS_PARTS = Table(
    "creditmetrics_parts",
    "Each `creditmetrics` VaR and ES in three parts that add up to it.",
    (
        AS_OF,
        SCOPE,
        NAME,
        CURRENCY,
        HORIZON,
        CONFIDENCE,
        Column(
            "part",
            "text",
            "Spread moves alone; what migrations add to them; what defaults add to both.",
            allowed=("spread", "migration", "default"),
        ),
        Column("var", "number", "The part of VaR, positive for a loss."),
        Column("es", "number", "The part of ES, positive for a loss."),
    ),
    key=(*_SCOPE_KEY, "horizon", "confidence", "part"),
)

CREDIT_VAR = Table(
    "credit_var",
    "The loss of each book and of the total from defaults and migrations. Losses are positive.",
    (
        AS_OF,
        SCOPE,
        NAME,
        CURRENCY,
        _METHOD,
        HORIZON,
        CONFIDENCE,
        Column("expected_loss", "number", "The mean loss, exactly.", optional=True),
        Column("var", "number", "The loss quantile at the confidence.", optional=True),
        Column("unexpected_loss", "number", "`var` less `expected_loss`.", optional=True),
        Column("es", "number", "The mean of the loss quantiles above the confidence.", optional=True),
        Column("standard_error", "number", "Of `var`, where it is simulated.", optional=True, minimum=0),
        Column("es_standard_error", "number", "Of `es`, where it is simulated.", optional=True, minimum=0),
        Column("entities", "integer", "How many names the figure covers.", minimum=0),
        Column(
            "effective_names",
            "number",
            "The inverse Herfindahl index of the entities' net losses on default.",
            optional=True,
            minimum=0,
        ),
        EXCLUDED_NOTIONAL,
        STATUS,
        FLAGS,
        FLAGGED_SHARE,
        MATERIAL_FLAGS,
    ),
    key=(*_SCOPE_KEY, "method", "horizon", "confidence"),
    ordered=(("var", "es"),),
)

CREDIT_CONTRIBUTIONS = Table(
    "credit_contributions",
    "Each entity's share of a row of `credit_var`. The shares add up to it.",
    (
        AS_OF,
        SCOPE,
        NAME,
        CURRENCY,
        _METHOD,
        HORIZON,
        CONFIDENCE,
        ENTITY,
        _RATING,
        Column("default_loss", "number", "The net loss if the entity defaults now; negative for a gain."),
        Column("expected_loss", "number", "The entity's mean loss."),
        Column("var_contribution", "number", "Its mean loss when the whole loses `var`."),
        Column("es_contribution", "number", "Its mean loss in the tail beyond the confidence."),
    ),
    key=(*_SCOPE_KEY, "method", "horizon", "confidence", "entity"),
)

CREDIT_LOSS_DISTRIBUTIONS = Table(
    "credit_loss_distributions",
    "The simulated loss behind each `copula` row of `credit_var`, as a histogram. Losses are positive.",
    (
        AS_OF,
        SCOPE,
        NAME,
        CURRENCY,
        HORIZON,
        Column("bin", "integer", "The number of the bin, from the smallest loss.", minimum=0),
        Column("loss_from", "number", "The bin's lower edge, included."),
        Column("loss_to", "number", "Its upper edge. The last bin runs on to the worst loss."),
        _probability("probability", "Of a loss in the bin."),
        _probability("tail_probability", "Of a loss of `loss_from` or more."),
    ),
    key=(*_SCOPE_KEY, "horizon", "bin"),
    ordered=(("loss_from", "loss_to"),),
)

TABLES = (
    RATING_HAZARDS,
    TRANSITION_MATRICES,
    TRANSITION_ESTIMATES,
    RATING_ASSIGNMENTS,
    CREDITMETRICS_PARTS,
    CREDIT_VAR,
    CREDIT_CONTRIBUTIONS,
    CREDIT_LOSS_DISTRIBUTIONS,
)
