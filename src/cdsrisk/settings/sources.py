"""Hints about input files."""

import datetime
import re
from typing import Annotated, Literal

from pydantic import Field, StringConstraints, field_validator

from cdsrisk.settings.section import Section

_Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
_Currency = Annotated[str, StringConstraints(to_upper=True, pattern="^[A-Za-z]{3}$")]


class Source(Section):
    """What some files do not say themselves. Where several entries match a file, a later key wins."""

    files: _Text
    """A pattern of paths under the inputs folder, such as `quotes/italy*.csv`."""
    entity: _Text | None = None
    """The reference entity of a file that holds one name."""
    index: _Text | None = None
    """The index, such as `CDX IG 43`, of members, volatilities or correlations that name none."""
    tenor: _Text | None = None
    """The tenor, such as `5Y`, of quotes that state none."""
    unit: Literal["bp", "percent", "decimal"] | None = None
    """The unit of spreads, rates or bond yields, where neither the header nor the cells give one."""
    quote_type: Literal["par", "quoted"] | None = None
    """Whether spreads that do not say so are par spreads or quoted (conventional) ones."""
    side: Literal["buy", "sell"] | None = None
    """Whether protection is bought or sold, for positions that state no side."""
    currency: _Currency | None = None
    """The ISO code for rows that state no currency."""
    quote_currency: _Currency | None = None
    """The reporting currency, for exchange rates that are named as pairs such as `EURUSD`."""
    fx_rates: Annotated[str, StringConstraints(pattern="^(per|in) [A-Z]{3}$")] | None = None
    """Which way round rates are: `per EUR` for units of each currency that one euro buys, or `in EUR`."""
    seniority: _Text | None = None
    """The tier, such as `subordinated`, for rows that state none."""
    agency: _Text | None = None
    """The agency, for ratings that state none."""
    date: str | None = None
    """The day, as `"2024-06-28"`, of a file that holds no dates."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in dates such as `01/02/03`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark in numbers such as `1,234`."""
    encoding: _Text | None = None
    """The encoding of a text file that is not Unicode, such as `cp1251`."""
    rate_type: Literal["zero_rate", "par_yield", "ois_rate", "swap_rate", "discount_factor"] | None = None
    """What the values of a rates file are."""
    sheets: tuple[_Text, ...] | None = Field(default=None, min_length=1)
    """The sheets of a workbook to read; by default all that hold a table."""
    columns: dict[str, str] = Field(default_factory=dict)
    """What columns hold, by heading or letter, as `{ "Kurs" = "spread", "C" = "ignore" }`."""
    positions: Literal["snapshots", "ledger"] | None = None
    """Whether each positions file is the whole book from its date, or adds trades. By default, inferred."""
    vendor: _Text | None = None
    """Who supplied these quotes, so that the step from one vendor's level to another's is no market move."""
    query: _Text | None = None
    """An SQL query, whose results are kept as files in the folder `files`. `:date` is the run's date."""
    url_variable: _Text = "CDSRISK_DATABASE_URL"
    """The environment variable that holds the database's SQLAlchemy URL."""

    @field_validator("date", mode="before")
    @classmethod
    def _iso_date(cls, value: object) -> object:
        return value and datetime.date.fromisoformat(str(value)).isoformat()

    @field_validator("tenor")
    @classmethod
    def _spell_tenor(cls, value: str | None) -> str | None:
        if value is not None and not re.fullmatch(r"[1-9]\d*[DWMYdwmy]", value):
            raise ValueError("it must be a tenor such as 6M or 5Y")
        return value and value.upper()

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        try:
            "".encode(value or "utf-8")
        except LookupError:
            raise ValueError("it must be an encoding such as cp1252 or shift_jis") from None
        return value
