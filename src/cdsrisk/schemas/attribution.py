"""Where market VaR comes from, why it moved, and what stress would do."""

from cdsrisk.schemas.common import (
    AS_OF,
    CONFIDENCE,
    CURRENCY,
    ENTITY,
    EXCLUDED_NOTIONAL,
    FLAGS,
    HORIZON,
    METHOD,
    NAME,
    POSITION_ID,
    SCOPE,
    SENIORITY,
    STATUS,
)
from cdsrisk.schemas.table import Column, Table

_ROW = (AS_OF, SCOPE, NAME, CURRENCY)
_FIGURE = (*_ROW, METHOD, HORIZON, CONFIDENCE)
_ROW_KEY = tuple(column.name for column in _ROW)
_FIGURE_KEY = tuple(column.name for column in _FIGURE)

VAR_CONTRIBUTIONS = Table(
    "var_contributions",
    "Each position's part in the market VaR and ES of its book and of the total. The parts add up.",
    (
        *_FIGURE,
        POSITION_ID,
        ENTITY,
        Column("var_contribution", "number", "The position's part of `var`; negative for a hedge."),
        Column("es_contribution", "number", "The position's part of `es`; negative for a hedge."),
    ),
    key=(*_FIGURE_KEY, "position_id"),
)

VAR_FACTORS = Table(
    "var_factors",
    "The market VaR of each book and the total by kind of risk factor, where more than spreads move.",
    (
        *_FIGURE,
        Column(
            "factor",
            "text",
            "The kind of factor.",
            allowed=("spread", "rates", "fx", "volatility", "correlation"),
        ),
        Column("var", "number", "The VaR of this kind alone."),
        Column("es", "number", "The ES of this kind alone."),
        Column("var_contribution", "number", "Its part of the whole VaR. The parts add up."),
        Column("es_contribution", "number", "Its part of the whole ES."),
    ),
    key=(*_FIGURE_KEY, "factor"),
)

VAR_CHANGES = Table(
    "var_changes",
    "The day's change in the market VaR of each book and the total, split into positions and market.",
    (
        *_FIGURE,
        Column("previous_date", "date", "The last earlier day with quotes."),
        Column("previous_var", "number", "The VaR of that day.", optional=True),
        Column(
            "market_effect",
            "number",
            "That day's positions in today's market and history, less `previous_var`.",
            optional=True,
        ),
        Column("positions_effect", "number", "The rest: the day's trades and closes.", optional=True),
        Column("var", "number", "Today's VaR: `previous_var` plus both effects.", optional=True),
        STATUS,
    ),
    key=_FIGURE_KEY,
)

PROXIES = Table(
    "proxies",
    "Each held curve that borrows shocks from its peers.",
    (
        AS_OF,
        ENTITY,
        CURRENCY,
        SENIORITY,
        HORIZON,
        Column("own_changes", "integer", "The curve's own changes that were used.", minimum=0),
        Column("borrowed_changes", "integer", "Changes taken from the proxy.", minimum=1),
        Column("peer_group", "text", "The nearest group with peers, such as `BBB, Energy` or `all names`."),
        Column("peers", "integer", "Curves in that group.", minimum=1),
        Column(
            "used_for",
            "text",
            "`all` figures of the curve, or only `sums` of it with other curves.",
            allowed=("all", "sums"),
        ),
    ),
    key=("as_of", "entity", "currency", "seniority", "horizon"),
)

STRESSED_VAR = Table(
    "stressed_var",
    "Historical VaR of today's books and total, each over the year of history that is worst for it.",
    (
        *_ROW,
        HORIZON,
        CONFIDENCE,
        Column("start_date", "date", "The day on which the year's first change ended.", optional=True),
        Column("end_date", "date", "The day on which its last change ended.", optional=True),
        Column("var", "number", "The loss quantile over that year.", optional=True),
        Column("es", "number", "The mean of the loss quantiles above the confidence.", optional=True),
        Column("observations", "integer", "Changes in that year.", minimum=0),
        EXCLUDED_NOTIONAL,
        STATUS,
        FLAGS,
    ),
    key=(*_ROW_KEY, "horizon", "confidence"),
    ordered=(("var", "es"),),
)

STRESS_TESTS = Table(
    "stress_tests",
    "The P/L of today's positions under each replay and shock in the settings.",
    (
        *_ROW,
        Column("scenario", "text", "The name given in the settings."),
        Column("kind", "text", "A `replay` of history or a user's `shock`.", allowed=("replay", "shock")),
        Column("start_date", "date", "Of a replay: the day of the opening spreads.", optional=True),
        Column("end_date", "date", "Of a replay: the day of the closing spreads.", optional=True),
        Column("pnl", "number", "Profit and loss, positive for a gain.", optional=True),
        EXCLUDED_NOTIONAL,
        STATUS,
        FLAGS,
    ),
    key=(*_ROW_KEY, "scenario"),
)

TABLES = (VAR_CONTRIBUTIONS, VAR_FACTORS, VAR_CHANGES, PROXIES, STRESSED_VAR, STRESS_TESTS)
