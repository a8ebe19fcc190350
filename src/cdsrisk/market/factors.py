"""Risk factors other than credit spreads: any one number with a history."""

from dataclasses import dataclass, field

import numpy as np

from cdsrisk.arrays import Dates, Floats


@dataclass(frozen=True)
class Factor:
    kind: str
    """`rates`, `fx`, `volatility` or `correlation`."""
    name: str
    """Which one of its kind, such as `EUR`."""
    relative: bool
    """Whether it moves by changes in its logarithm."""
    dates: Dates = field(compare=False)
    """Rising. They may run past any date that is asked about."""
    levels: Floats = field(compare=False)

    def on(self, dates: Dates | np.datetime64) -> Floats:
        """The latest level, or its logarithm, on each date; NaN before the first."""
        levels = np.append(np.nan, np.log(self.levels) if self.relative else self.levels)
        return np.asarray(levels[np.searchsorted(self.dates, dates, side="right")])

    def change(self, start: Dates | np.datetime64, end: Dates | np.datetime64) -> Floats:
        """NaN where it had no level at the start."""
        return self.on(end) - self.on(start)
