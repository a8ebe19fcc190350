"""Limits."""

from typing import Literal, Self

from pydantic import Field, model_validator

from cdsrisk.schemas.common import TOTAL
from cdsrisk.schemas.desk import GROUPS
from cdsrisk.schemas.grades import GRADES, NOT_RATED, NOTCHES
from cdsrisk.settings.section import Section
from cdsrisk.settings.var import Confidence, Horizon, Method

EVERY = "*"


class Limit(Section):
    """A limit on a book, or on an entity, a sector, a rating or a region within it."""

    book: str = TOTAL
    """A book of the positions input, or `total`."""
    amount: float | None = Field(None, gt=0)
    """The most that is allowed."""
    share: float | None = Field(None, gt=0)
    """In place of `amount`: the most that is allowed, as a fraction of `net_assets`."""
    net_assets: float | None = Field(None, gt=0)
    """The fund's net assets, in the reporting currency."""
    measure: Literal["var", "es", "cs01", "jump_to_default", "net_notional", "stress_loss"] = "var"
    """`var`, `es`, `cs01`, `jump_to_default`, `net_notional` or `stress_loss`."""
    entity: str | None = None
    """One reference entity, or `*` for each."""
    sector: str | None = None
    """A sector of the entities input, or `*` for each."""
    rating: str | None = None
    """A grade such as `BBB`, with its notches; a notch such as `BBB-`; `NR`; or `*` for each grade."""
    region: str | None = None
    """A region of the entities input, or `*` for each."""
    scenario: str | None = None
    """For `stress_loss`: a replay or a shock of `[stress]`. By default the worst."""
    method: Method | None = None
    """By default the first of `filtered`, `ewhs`, `historical`, `monte_carlo` and `parametric` that runs."""
    horizon: Horizon | None = None
    """By default the shortest that the method has."""
    confidence: Confidence | None = None
    """By default the highest of `[var]`."""
    currency: str | None = Field(None, pattern="^[A-Z]{3}$")
    """Needed only where a book has a figure in each of several currencies, for want of exchange rates."""

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        by_share = (self.share, self.net_assets)
        if (None in by_share) if self.amount is None else (by_share != (None, None)):
            raise ValueError("give a limit either `amount`, or `share` and `net_assets`")
        if sum(getattr(self, group) is not None for group in GROUPS) > 1:
            raise ValueError("give a limit at most one of `entity`, `sector`, `rating` and `region`")
        if self.rating not in (None, EVERY, NOT_RATED, *GRADES, *NOTCHES):
            raise ValueError(f"the rating {self.rating!r} is not on the scale. Write it as BBB or BBB-")
        if self.scenario is not None and self.measure != "stress_loss":
            raise ValueError('`scenario` needs `measure = "stress_loss"`')
        if not self.is_on_var and (self.method or self.horizon or self.confidence):
            raise ValueError(f"a limit on `{self.measure}` has no `method`, `horizon` or `confidence`")
        if self.is_on_var and self.group and self.book != TOTAL:
            raise ValueError(f"VaR by {self.group} is for all books together, so leave out `book`")
        return self

    @property
    def is_on_var(self) -> bool:
        return self.measure in ("var", "es")

    @property
    def group(self) -> str | None:
        """Which of `entity`, `sector`, `rating` and `region` is given."""
        return next((group for group in GROUPS if getattr(self, group) is not None), None)

    @property
    def most(self) -> float:
        return self.amount or (self.share or 0) * (self.net_assets or 0)
