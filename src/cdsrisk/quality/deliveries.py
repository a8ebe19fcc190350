"""Whether each day's quotes came, and came in full."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Ints, Labels
from cdsrisk.quality.checks import Trial, Within, declared
from cdsrisk.settings.quality import Quality

_USUAL_OF = 10

LATE = declared("late_delivery", severity="warning")


@dataclass(frozen=True, eq=False)
class Deliveries:
    """A row for each weekday from the first quote to the last, and one more for all later days."""

    first_weekday: int
    entities: Labels
    absent: Bools
    """Shaped (day, entity): quoted on the last earlier day that had quotes, and not on this one."""
    quotes: Ints
    usual: Ints
    """The median count of quotes on the last ten earlier days that had any."""

    def row(self, weekday: int) -> int:
        return int(np.clip(weekday - self.first_weekday, 0, len(self.quotes) - 1))

    def trials(self, options: Quality) -> Iterator[Trial]:
        yield Trial(LATE, pd.Series(self.absent.sum(axis=1)))
        least = options.min_delivery_share
        check = declared("shrunken_delivery", Within(low=least), "warning", min_delivery_share=f"{least:.0%}")
        # A day without quotes is late, not shrunken.
        comparable = (self.quotes > 0) & (self.usual > 0)
        yield Trial(check, pd.Series(np.where(comparable, self.quotes / self.usual.clip(min=1), np.nan)))


def deliveries(weekday: Ints, entity: pd.Categorical) -> Deliveries:
    """From each accepted quote's weekday number and entity."""
    first = int(weekday.min())
    row = weekday - first
    quotes = np.bincount(row, minlength=row.max() + 2)
    quoted = np.zeros((len(quotes), len(entity.categories)), dtype=bool)
    quoted[row, entity.codes] = True
    days = np.flatnonzero(quotes)
    # The first day has no delivery before it, and is compared with itself.
    before = (np.searchsorted(days, np.arange(len(quotes))) - 1).clip(min=0)
    usual = pd.Series(quotes[days]).rolling(_USUAL_OF, min_periods=1).median().to_numpy().astype(np.int64)
    entities = entity.categories.to_numpy(object)
    return Deliveries(first, entities, quoted[days[before]] & ~quoted, quotes, usual[before])
