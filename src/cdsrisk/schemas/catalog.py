"""Every published table."""

from cdsrisk.schemas import (
    attribution,
    backtests,
    capital,
    credit,
    desk,
    exposure,
    indices,
    operations,
    premiums,
    quality,
    risk,
    valuation,
)
from cdsrisk.schemas.inputs import INPUT_TABLES

OUTPUT_TABLES = (
    *INPUT_TABLES,
    *quality.TABLES,
    *premiums.TABLES,
    *valuation.TABLES,
    *indices.TABLES,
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

DATED_TABLES = tuple(
    t for t in OUTPUT_TABLES if "as_of" in t.names and t not in (operations.RUNS, *INPUT_TABLES)
)
"""Those with a file for each date and flow."""

PERIOD_TABLES = tuple(t for t in OUTPUT_TABLES if "forecast_date" in t.names and "as_of" not in t.names)
"""Those that hold each period of the backtest once."""
