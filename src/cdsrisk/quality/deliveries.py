"""Whether a day's quotes came, and came in full."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cdsrisk.quality.checks import Check, declared
from cdsrisk.schemas.notice import Notice, listed
from cdsrisk.settings.quality import Quality

_USUAL_OF = 10
_LATE = declared("late_delivery", severity="warning")


@dataclass(frozen=True)
class Arrival:
    """One day's quotes, beside those of the earlier days that had any."""

    quotes: int
    earlier_counts: Sequence[int]
    entities: frozenset[str]
    entities_before: frozenset[str]
    options: Quality

    @property
    def absent(self) -> frozenset[str]:
        return self.entities_before - self.entities

    @property
    def usual(self) -> int:
        return int(np.median(self.earlier_counts[-_USUAL_OF:] or [self.quotes]))

    def missing(self) -> dict[Check, int]:
        """What each check misses: entities, or quotes."""
        share = f"{self.options.min_delivery_share:.0%}"
        shrunken = declared("shrunken_delivery", severity="warning", min_delivery_share=share)
        return {_LATE: len(self.absent), shrunken: self.usual - self.quotes if self._is_shrunken else 0}

    def notice(self) -> Notice | None:
        """Both checks have one cause, so they share a notice."""
        if not self.absent and not self._is_shrunken:
            return None
        sentences = []
        if self.absent:
            sentences.append(f"Quoted in the delivery before, but not on this date: {listed(self.absent)}.")
        if self._is_shrunken:
            sentences.append(f"This date has {self.quotes:,} quotes, where {self.usual:,} are usual.")
        sentences.append("A file may be late or cut short; run again once it has come.")
        if self.absent and (new := self.entities - self.entities_before):
            sentences.append(
                f"New on this date: {listed(new)}. If that is a change of name, ticker or vendor, list the "
                "new name under the old one's `aliases` in inputs/entities."
            )
        return Notice("quotes", " ".join(sentences), "warning", _LATE.name, self.absent)

    @property
    def _is_shrunken(self) -> bool:
        # A day without quotes is late, not shrunken.
        return self.quotes > 0 and self.quotes / self.usual < self.options.min_delivery_share
