"""Weekly average premiums."""

from cdsrisk.schemas.common import CURRENCY, ENTITY, SENIORITY, TENOR
from cdsrisk.schemas.table import Column, Table

WEEKLY_PREMIUMS = Table(
    "weekly_premiums",
    "The mean of each week's quotes, up to the date of the latest weekly run.",
    (
        Column("week_ending", "date", "The Friday of the week."),
        ENTITY,
        TENOR,
        CURRENCY,
        SENIORITY,
        Column("average_spread_bp", "number", "The mean of the quotes from Monday to Friday.", positive=True),
        Column("observations", "integer", "Quotes in the week so far.", minimum=1, maximum=5),
    ),
    key=("week_ending", "entity", "currency", "seniority", "tenor"),
)

TABLES = (WEEKLY_PREMIUMS,)
