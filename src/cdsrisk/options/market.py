"""How positions are priced."""

from typing import Literal

from pydantic import Field

from cdsrisk.options.section import Section


class Market(Section):
    """How positions are priced."""

    pricer: Literal["isda", "flat"] = "isda"
    """The ISDA standard model, or the flat-hazard formula."""
    currency: str | None = Field(None, pattern="^[A-Z]{3}$")
    """For reporting, and for quotes that name none. By default the book's commonest, else USD."""
    recovery: float = Field(0.40, ge=0, lt=1)
    """The recovery rate where neither the quote nor the entity has one."""
    flat_rate: float | dict[str, float] = 0.03
    """The continuous interest rate where there is no rates file. By tenor: `{ 3Y = 0.0247, 5Y = 0.0331 }`."""
