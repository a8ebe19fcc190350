"""Changes in spreads, from closes with holidays and gaps. The last axis runs over weekdays, oldest first."""

from dataclasses import dataclass

import numpy as np

from cdsrisk.arrays import Bools, Floats
from cdsrisk.errors import ModelError


@dataclass(frozen=True, eq=False)
class Changes:
    """The changes that ended on each weekday of a window; NaN where there is none."""

    daily: Floats
    period: Floats
    """Over the horizon, overlapping. For one day it is `daily`."""
    days: int
    """Weekdays in the horizon."""
    relative: bool
    """Whether they are changes in the logarithm of the spread."""

    @classmethod
    def of(cls, spreads: Floats, days: int = 1, *, relative: bool = True) -> "Changes":
        """From a close for each weekday. No change starts or ends on a NaN."""
        spreads = np.asarray(spreads, dtype=float)
        if not 0 < days < spreads.shape[-1]:
            raise ModelError(f"{spreads.shape[-1]} closes hold no change over {days} days.")
        if relative and (spreads <= 0).any():
            raise ModelError("Relative changes need positive spreads. Mark a missing close with NaN.")
        levels = np.log(spreads) if relative else spreads
        daily = _differences(levels, 1)
        return cls(daily, daily if days == 1 else _differences(levels, days), days, relative)

    def take(self, rows: Bools | slice) -> "Changes":
        return self._with(self.daily[rows], None if self.days == 1 else self.period[rows])

    def only(self, daily: Bools, period: Bools) -> "Changes":
        """With NaN in place of the changes that the masks leave out."""
        longer = None if self.days == 1 else np.where(period, self.period, np.nan)
        return self._with(np.where(daily, self.daily, np.nan), longer)

    def _with(self, daily: Floats, period: Floats | None) -> "Changes":
        return Changes(daily, daily if period is None else period, self.days, self.relative)


def _differences(levels: Floats, days: int) -> Floats:
    differences = np.full((*levels.shape[:-1], levels.shape[-1] - 1), np.nan)
    np.subtract(levels[..., days:], levels[..., :-days], out=differences[..., days - 1 :])
    return differences


def fill_tenors(changes: Floats, years: Floats) -> Floats:
    """Give each missing change of [curve, tenor, day] that of the nearest tenor that has one."""
    missing = np.isnan(changes)
    curve, day = np.nonzero(missing.any(axis=1) & ~missing.all(axis=1))
    if not curve.size:
        return changes
    known = changes[curve, :, day]
    mended = known.copy()
    # Of two tenors equally near, the longer lends, since short tenors are the noisier.
    distance = np.abs(years[:, None] - years) - 1e-9 * years
    for lenders in np.argsort(distance, axis=1).T[1:]:
        np.copyto(mended, known[:, lenders], where=np.isnan(mended))
    filled = changes.copy()
    filled[curve, :, day] = mended
    return filled


def age_weights(present: Bools, decay: float) -> Floats:
    """Weights that shrink by `decay` for each day of age and add up to 1 over the days present."""
    weights = present * decay ** np.arange(present.shape[-1])[::-1]
    total = weights.sum(axis=-1, keepdims=True)
    normalised: Floats = weights / np.where(total > 0, total, 1)
    return normalised


def deviations(changes: Floats, decay: float | None) -> Floats:
    """Rows whose inner products are their covariances, so that no covariance matrix need be formed.

    Without a decay it is the sample covariance; with one, the exponentially weighted mean product.
    """
    present = ~np.isnan(changes)
    values = np.where(present, changes, 0.0)
    if decay is not None:
        return values * np.sqrt(age_weights(present, decay))
    count = present.sum(axis=-1, keepdims=True)
    values -= present * (values.sum(axis=-1, keepdims=True) / np.maximum(count, 1))
    values /= np.sqrt(np.maximum(count - 1, 1))
    return values
