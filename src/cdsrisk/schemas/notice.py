"""Something that a user should know about a run, short of a failure."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Notice:
    topic: str
    """The kind of input, or the table, that it concerns."""
    message: str
    """Whole sentences: the cause, and the setting or file that would change it."""
    severity: Literal["info", "warning"] = "info"
