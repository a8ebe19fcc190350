"""The steps in index quotes that are no market move: a roll, a member's default, a new version."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from cdsrisk.arrays import Floats

NEVER = np.datetime64("9999-12-31")


class Step(NamedTuple):
    date: np.datetime64
    tenor: int
    shift: float
    """In the logarithm of the spread."""
    is_roll: bool


@dataclass(frozen=True, eq=False)
class Steps:
    by_curve: Mapping[int, list[Step]] = field(default_factory=dict)
    dropped: Mapping[tuple[int, str], np.datetime64] = field(default_factory=dict)
    """By curve and defaulted member, the day of the first quote without that member."""
    horizon: np.datetime64 = NEVER
    """Defaults after this day are taken not to have happened, so their steps are undone."""

    def without(self, start: np.datetime64, end: np.datetime64) -> "Steps":
        """Without the defaults that show after the start; themselves if none does by the end."""
        days = [step.date for steps in self.by_curve.values() for step in steps if not step.is_roll]
        if any(start < day <= end for day in (*days, *self.dropped.values())):
            return replace(self, horizon=start)
        return self

    def undoing(self, curve: int, tenors: int, rolls_after: np.datetime64, date: np.datetime64) -> Floats:
        """By tenor, the factor on a date's quotes that takes out the rolls after an earlier day."""
        shifts = np.zeros(tenors)
        for step in self.by_curve.get(curve, ()):
            if (rolls_after if step.is_roll else self.horizon) < step.date <= date:
                shifts[step.tenor] += step.shift
        return np.exp(-shifts)
