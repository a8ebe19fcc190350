"""One published figure beside its computed value."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Figure:
    """Values are in the source's units."""

    table: str
    item: str
    printed: float
    computed: float
    tolerance: float
    misprint: str = ""
    """Why the printed figure is known to be wrong, if it is."""

    @property
    def verdict(self) -> Literal["ok", "misprint", "fail"]:
        if self.misprint:
            return "misprint"
        return "ok" if abs(self.computed - self.printed) <= self.tolerance else "fail"
