"""Columns that several tables share."""

from cdsrisk.schemas.table import Column

TOTAL = "total"
SCOPES = ("position", "entity", "book", TOTAL, "sector", "rating", "region")
HORIZONS = ("1D", "1W", "10D", "20D", "1Y")

AS_OF = Column("as_of", "date", "The business date of the figure.")
ENTITY = Column("entity", "text", "The reference entity.")
TENOR = Column("tenor", "text", "The term, such as `6M` or `5Y`.")
CURRENCY = Column("currency", "text", "ISO code of the currency of the row's amounts or curve.")
SENIORITY = Column("seniority", "text", "The tier of debt, such as `senior` or `subordinated`.")
POSITION_ID = Column("position_id", "text", "The position, or a reference contract such as `Acme 5Y`.")
SCOPE = Column("scope", "text", "What the figure covers.", allowed=SCOPES)
NAME = Column("name", "text", "Which position, entity, book or group; `total` for the total.")
METHOD = Column("method", "text", "The model that gave the figure.")
HORIZON = Column("horizon", "text", "The holding period.", allowed=HORIZONS)
CONFIDENCE = Column("confidence", "number", "The confidence level, as a fraction.", minimum=0, maximum=1)
STATUS = Column("status", "text", "`ok`, or why the figure is missing.")
FLAGS = Column("flags", "text", "Comma-separated flags that qualify a figure that is there; empty if none.")
FLAGGED_SHARE = Column(
    "flagged_share",
    "number",
    "The share of the figure's risk that is flagged or left out, as a fraction.",
    optional=True,
    minimum=0,
    maximum=1,
)
MATERIAL_FLAGS = Column(
    "material_flags",
    "text",
    "The `flags` that concern a tenth or more of that risk, or the figure as a whole.",
    optional=True,
)
EXCLUDED_NOTIONAL = Column(
    "excluded_notional", "number", "Gross notional that the figure leaves out.", minimum=0
)
SOURCE_FILE = Column("source_file", "text", "The file that the row came from, relative to the inputs folder.")
SOURCE_ROW = Column("source_row", "integer", "The row of that file as an editor or spreadsheet numbers it.")
