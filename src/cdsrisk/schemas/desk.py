"""What a risk manager reads each morning."""

from cdsrisk.schemas.common import AS_OF, CONFIDENCE, CURRENCY, FLAGS, HORIZON, METHOD, NAME, SCOPE, STATUS
from cdsrisk.schemas.table import Column, Table

_FIGURE = (AS_OF, SCOPE, NAME, CURRENCY, METHOD, HORIZON, CONFIDENCE)
_FIGURE_KEY = tuple(column.name for column in _FIGURE)

LIMITS = Table(
    "limits",
    "Each limit in the settings, and how much of it is used.",
    (
        *_FIGURE,
        Column("measure", "text", "The figure that is limited.", allowed=("var", "es")),
        Column("limit", "number", "The most that is allowed.", positive=True),
        Column("used", "number", "The figure.", optional=True),
        Column("utilisation", "number", "`used` as a fraction of `limit`.", optional=True),
        Column("breached", "boolean", "Whether `used` is above `limit`.", optional=True),
        STATUS,
        FLAGS,
    ),
    key=(*_FIGURE_KEY, "measure", "limit"),
)

TABLES = (LIMITS,)
