"""When, where and on what the flows run, and who hears of it."""

import datetime as dt
from typing import Literal
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, SecretStr, ValidationInfo, field_validator

from cdsrisk.settings.section import Section

EventName = Literal["run-failed", "late-data", "limit-breach", "exceedance", "red-light"]


class Schedule(Section):
    """When scheduled runs happen, and which days are business days."""

    timezone: str = "America/New_York"
    """The time zone of the schedules and of the business date."""
    daily: str = "0 19 * * 1-5"
    """When `cdsrisk serve` runs the daily flow, as a cron expression."""
    weekly: str = "0 22 * * 5"
    """When `cdsrisk serve` runs the weekly flow, as a cron expression."""
    lag_days: int = Field(0, ge=0)
    """Business days between the business date and its slot: 1 runs yesterday's close each morning."""
    calendar: str | None = None
    """Holidays on which no quotes are due: a market (`NYSE`, `ECB`) or a country (`US`, `GB`)."""
    holidays: tuple[dt.date, ...] = ()
    """More days on which no quotes are due."""
    late_retries: int = Field(12, ge=0)
    """How many more times a scheduled run looks for late quotes before it fails."""
    late_retry_seconds: float = Field(600, ge=0)
    """The wait between those looks."""
    min_delivered: float = Field(0.9, ge=0, le=1)
    """If names are still missing after the last look, the date is published only if it has this share of
    the usual names and quotes."""
    catch_up_days: int = Field(30, ge=0)
    """How many business days back a scheduled run makes up for missed dates."""

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError("unknown time zone; use a name such as Europe/London") from None
        return name

    @field_validator("calendar")
    @classmethod
    def _known_calendar(cls, name: str | None) -> str | None:
        import holidays

        if name not in {None, *holidays.list_supported_financial(), *holidays.list_supported_countries()}:
            raise ValueError("unknown calendar; use a market such as NYSE or a country code such as GB")
        return name


class Alerts(Section):
    """Where events go, beside Prefect."""

    webhook_url: SecretStr | None = None
    """Receives each event as a JSON POST. The variable `CDSRISK_WEBHOOK_URL` overrides it."""
    events: tuple[EventName, ...] = ("run-failed", "late-data", "limit-breach", "exceedance", "red-light")
    """The events that go to the webhook."""


class Compute(Section):
    """What does the heavy work."""

    cluster: str = Field("threads", pattern=r"^(threads|dask|(tcp|tls)://[^@]+)$")
    """`threads`, `dask` for a local Dask cluster, or a Dask scheduler's address (`tcp://host:8786`)."""
    workers: int | None = Field(None, ge=1)
    """Threads, or the workers of a local cluster. By default one for each core."""


class Storage(Section):
    """Where the data lives."""

    inputs: str = "inputs"
    """A folder, relative to the workspace, or a URL such as `s3://bucket/inputs`."""
    outputs: str = "outputs"
    """The same, for the Parquet tables."""
    superseded: str = "superseded"
    """The same, for the files that a later run replaced."""
    endpoint_url: str | None = None
    """The address of S3-compatible storage. Credentials come from the usual AWS variables and files."""
    lock_wait_seconds: float = Field(60, ge=0)
    """How long a run waits for another on the same workspace before it is refused. Unless
    this is set, a scheduled or deployed run waits twelve hours."""
    keep_reports_days: int | None = Field(None, ge=0, le=100_000)
    """Reports dated more than this many days before the newest are deleted. By default all are kept."""
    keep_superseded_days: int | None = Field(None, ge=0, le=100_000)
    """Superseded files are deleted this many days after they were replaced. By default all are kept."""

    @field_validator("inputs", "outputs", "superseded", "endpoint_url")
    @classmethod
    def _usable_location(cls, location: str | None, field: ValidationInfo) -> str | None:
        if location is None or "://" not in location:
            return location
        url = urlsplit(location)
        if "@" in location.partition("://")[2] or url.query:
            raise ValueError(
                "a URL must hold no credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
            )
        if field.field_name != "endpoint_url" and url.scheme != "s3":
            raise ValueError("use a folder, or a URL that starts with s3://")
        return location
