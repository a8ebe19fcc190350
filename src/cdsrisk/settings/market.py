"""How positions are priced."""

import re
from typing import Literal

from pydantic import Field, field_validator

from cdsrisk.schemas.tenors import tenor_years
from cdsrisk.settings.section import Section


class Pricing(Section):
    """How positions are priced."""

    pricer: Literal["isda", "flat"] = "isda"
    """The ISDA standard model, or the flat-hazard formula."""
    currency: str | None = Field(None, pattern="^[A-Z]{3}$")
    """For reporting, and for quotes that name none. By default the book's commonest, else USD."""
    recovery: float = Field(0.40, ge=0, lt=1)
    """The recovery rate where neither the quote nor the entity has one."""
    subordinated_recovery: float = Field(0.20, ge=0, lt=1)
    """The most that subordinated debt recovers, unless its quotes state a rate."""
    flat_rate: float | dict[str, float] = 0.03
    """The continuous interest rate where there is no rates file. By tenor: `{ 3Y = 0.0247, 5Y = 0.0331 }`."""
    negative_hazard: Literal["zero", "reject"] = "zero"
    """For quotes that no hazard rate fits: take the nearest rate and flag it, or do not use the curve."""
    max_quote_age_days: int = Field(10, ge=0)
    """For how many weekdays a curve's last quote stands in for later ones, and its other tenors may lag that.
    After that the status is `no_recent_quote`."""

    @field_validator("flat_rate")
    @classmethod
    def _check_rates(cls, given: float | dict[str, float]) -> float | dict[str, float]:
        rates = given if isinstance(given, dict) else {"1Y": given}
        if not rates:
            raise ValueError("give one rate, or a rate for each of some tenors")
        for tenor, rate in rates.items():
            if not re.fullmatch(r"[1-9]\d*[DWMY]", tenor):
                raise ValueError(f"{tenor!r} is not a tenor such as 6M or 5Y")
            if not -0.2 <= rate <= 1:
                raise ValueError(f"{rate} is not a fraction between -0.2 and 1; write 3% as 0.03")
        if len({tenor_years(tenor) for tenor in rates}) < len(rates):
            raise ValueError("two tenors have the same length; keep one")
        return given
