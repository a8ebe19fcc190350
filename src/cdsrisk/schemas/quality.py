"""What validation found."""

from cdsrisk.schemas.common import AS_OF, SOURCE_FILE, SOURCE_ROW
from cdsrisk.schemas.table import Column, Table

_CHECK = Column("check", "text", "The check, such as `conflict`, `stale` or `spread_bp_in_range`.")
_SEVERITY = Column(
    "severity",
    "text",
    "`critical` for a fault, `warning` for a row that is kept and flagged, `info` for a row not needed.",
    allowed=("critical", "warning", "info"),
)

QUARANTINE = Table(
    "quarantine",
    "Each input row that was set aside; for a file with several quotes to a row, each such quote.",
    (
        SOURCE_FILE,
        SOURCE_ROW,
        Column("source_column", "text", "The sheet and column, in a wide file.", optional=True),
        Column("kind", "text", "The kind of input, such as `quotes`."),
        _CHECK,
        _SEVERITY,
        Column("reason", "text", "Why it was set aside."),
        Column("date", "date", "The row's date, if it has one that could be read.", optional=True),
        Column("entity", "text", "The row's entity, likewise.", optional=True),
        Column("tenor", "text", "The row's tenor, likewise.", optional=True),
        Column("row_text", "text", "The row as written."),
    ),
)

QUALITY_CHECKS = Table(
    "quality_checks",
    "The outcome of each expectation, on the inputs dated up to `as_of` and on that date's results.",
    (
        AS_OF,
        Column("flow", "text", "The flow that ran the check.", optional=True),
        Column("stage", "text", "Whether an input or a result was checked.", allowed=("input", "result")),
        Column("table", "text", "The kind of input, or the result table."),
        _CHECK,
        _SEVERITY,
        Column("passed", "boolean", "No row failed."),
        Column("failing_rows", "integer", "Rows that failed; for a delivery, what is missing.", minimum=0),
        Column("failing_on_date", "integer", "Those of them that are dated `as_of` itself.", minimum=0),
        Column("checked_rows", "integer", "The rows of the table.", minimum=0),
        Column("description", "text", "What is wrong with a row that fails."),
    ),
    key=("as_of", "flow", "stage", "table", "check"),
)

TABLES = (QUARANTINE, QUALITY_CHECKS)
