"""Limits."""

from typing import Literal

from pydantic import Field

from cdsrisk.schemas.common import TOTAL
from cdsrisk.settings.section import Section
from cdsrisk.settings.var import Confidence, Horizon, Method


class Limit(Section):
    """A limit on a book's VaR or ES."""

    book: str = TOTAL
    """A book of the positions input, or `total`."""
    amount: float = Field(gt=0)
    """The most that is allowed."""
    measure: Literal["var", "es"] = "var"
    """The figure that is limited."""
    method: Method | None = None
    """By default the first of `filtered`, `ewhs`, `historical`, `monte_carlo` and `parametric` that runs."""
    horizon: Horizon | None = None
    """By default the shortest that the method has."""
    confidence: Confidence | None = None
    """By default the highest of `[var]`."""
    currency: str | None = Field(None, pattern="^[A-Z]{3}$")
    """Needed only where a book has a figure in each of several currencies, for want of exchange rates."""
