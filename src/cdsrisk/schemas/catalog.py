"""Every published table."""

from cdsrisk.schemas import (
    attribution,
    backtests,
    capital,
    credit,
    desk,
    exposure,
    operations,
    premiums,
    quality,
    risk,
    valuation,
)
from cdsrisk.schemas.inputs import QUOTES, RATINGS

OUTPUT_TABLES = (
    QUOTES,
    RATINGS,
    *quality.TABLES,
    *premiums.TABLES,
    *valuation.TABLES,
    *risk.TABLES,
    *attribution.TABLES,
    *desk.TABLES,
    *credit.TABLES,
    *backtests.TABLES,
    *exposure.TABLES,
    *capital.TABLES,
    *operations.TABLES,
)
BY_NAME = {table.name: table for table in OUTPUT_TABLES}

DATED_TABLES = tuple(t for t in OUTPUT_TABLES if "as_of" in t.names and t is not operations.RUNS)
"""Those with a file for each date and flow."""

PERIOD_TABLES = tuple(t for t in OUTPUT_TABLES if "forecast_date" in t.names and "as_of" not in t.names)
"""Those that hold each period of the backtest once."""
