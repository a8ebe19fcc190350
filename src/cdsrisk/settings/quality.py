"""What is accepted as valid input."""

from typing import Annotated, Literal

from pydantic import Field, StringConstraints

from cdsrisk.settings.section import Section

_Warning = Literal[
    "stale",
    "jump",
    "gap",
    "crossed",
    "unit_change",
    "new_basis",
    "late_delivery",
    "shrunken_delivery",
    "expectations",
]


class Quality(Section):
    """Checks on the inputs."""

    max_bad_share: float = Field(0.05, ge=0, le=1)
    """The run stops if more than this share of a file's rows are faulty."""
    clauses: tuple[Annotated[str, StringConstraints(to_upper=True, min_length=1)], ...] = ()
    """Restructuring clauses, most preferred first. The rest follow the convention of the quote's currency."""
    stale_quotes: int = Field(5, ge=2)
    """A quote is `stale` when it ends a run of at least this many equal spreads."""
    jump_percent: int = Field(40, ge=1, le=4000)
    """A quote is a `jump` when it rises by more than this percentage, or falls by the same factor."""
    jump_min_bp: float = Field(5, ge=0)
    """A move of fewer basis points is never a jump, since rounding alone can double a tight spread."""
    gap_days: int = Field(3, ge=1)
    """A quote is after a `gap` when at least this many weekdays are missing before it."""
    min_delivery_share: float = Field(0.8, ge=0, le=1)
    """A day's delivery is shrunken below this share of the median count of the ten deliveries before."""
    stop_on: tuple[_Warning, ...] = ()
    """Warnings that stop the run if the last quoted date has any; with `expectations`, your suites'."""


class Ratings(Section):
    """How several agencies' ratings become one."""

    split: Literal["second_best", "worst", "best"] = "second_best"
    """Which current rating counts. `second_best` is the Basel rule: the worse of two, the middle of three."""
