"""The record of what ran, on what."""

from cdsrisk.schemas.common import AS_OF, HORIZON, SOURCE_FILE
from cdsrisk.schemas.table import Column, Table

_FLOW = Column("flow", "text", "The flow whose figures these are.", allowed=("daily", "weekly", "backtest"))
_DIGESTS = (
    Column("data_digest", "text", "Fingerprint of the input rows dated up to the date.", optional=True),
    Column(
        "book_digest", "text", "Fingerprint of the positions and baskets that have no date.", optional=True
    ),
    Column("model_digest", "text", "Fingerprint of the settings and the matrix.", optional=True),
)
_RECENT_DIGEST = Column(
    "recent_digest", "text", "Fingerprint of the input rows that the date's windows reach.", optional=True
)

RUNS = Table(
    "runs",
    "Each run of a flow for a date. It is written last, and status `ok` marks the date as complete.",
    (
        Column("run_id", "text", "Unique, and in the order of time."),
        Column("flow", "text", "`daily`, `weekly` or `backtest`; `backfill` for a backfill that failed."),
        Column(
            "as_of", "date", "The business date; null if the run failed before it had one.", optional=True
        ),
        Column(
            "status",
            "text",
            "`withdrawn` means that the date has no quotes any more, and that its figures were taken out.",
            allowed=("ok", "failed", "withdrawn"),
        ),
        Column("started_at", "timestamp", "When the flow started."),
        Column("finished_at", "timestamp", "When this row was made."),
        Column("version", "text", "The version of cdsrisk."),
        Column("prefect_run_id", "text", "The flow run in Prefect.", optional=True),
        Column("settings", "text", "Every setting, as JSON, without credentials."),
        Column("input_hashes", "text", "The SHA-256 of each input file, as a JSON object.", optional=True),
        *_DIGESTS,
        Column("error", "text", "Why the run failed.", optional=True),
        _RECENT_DIGEST,
        Column("news", "text", "What a restatement or a withdrawal brought to light.", optional=True),
        Column(
            "input_facts",
            "text",
            "What the input tables do not say, such as the reporting currency, as a JSON object.",
            optional=True,
        ),
    ),
    key=("run_id",),
)

INPUT_FILES = Table(
    "input_files",
    "The files behind a date's figures.",
    (
        AS_OF,
        _FLOW,
        SOURCE_FILE,
        Column("kind", "text", "The kind of input."),
        Column("sha256", "text", "The hash of the file's bytes."),
        Column("accepted_rows", "integer", "Rows, or quotes, that were used.", minimum=0),
        Column("quarantined_rows", "integer", "Rows, or quotes, that were set aside.", minimum=0),
    ),
    key=("as_of", "flow", "source_file"),
)

NOTICES = Table(
    "notices",
    "What a run inferred, assumed or left out.",
    (
        AS_OF,
        _FLOW,
        Column("topic", "text", "The input or table that it concerns."),
        Column("severity", "text", "Whether it calls for a look.", allowed=("info", "warning")),
        Column("message", "text", "The cause, and what would change it."),
        Column("cause", "text", "The status, flag or check that it explains, if any.", optional=True),
        Column("entities", "text", "The names that the cause concerns, as a JSON array.", optional=True),
    ),
    key=("as_of", "flow", "topic", "severity", "message"),
)

BACKTEST_PERIODS = Table(
    "backtest_periods",
    "Each period in `backtest_observations`, with what it was computed from.",
    (
        HORIZON,
        Column("forecast_date", "date", "The day of the forecast."),
        Column("end_date", "date", "The day on which the period ends."),
        *_DIGESTS,
        Column("version", "text", "The version of cdsrisk that computed it; null for 0.1.0.", optional=True),
        _RECENT_DIGEST,
    ),
    key=("horizon", "forecast_date", "end_date"),
)

UPGRADES = Table(
    "upgrades",
    "What an earlier version's fingerprints are in a later one. Only an upgraded store has rows.",
    (
        Column("upgraded_at", "timestamp", "When the later version first ran."),
        Column("field", "text", "The column of `runs`: `version`, or one of the fingerprints."),
        Column("dated", "date", "The date that the fingerprint is for, if it has one.", optional=True),
        Column("earlier", "text", "The value that the earlier version stored."),
        Column("later", "text", "The later version's value for the same inputs and settings."),
    ),
)

TABLES = (RUNS, INPUT_FILES, NOTICES, BACKTEST_PERIODS, UPGRADES)
