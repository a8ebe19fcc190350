"""The checks on each quote against the quotes before it. None looks at a later quote or drops one."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cdsrisk.arrays import Bools, Floats, Ints
from cdsrisk.quality.checks import Trial, Within, declared
from cdsrisk.settings.quality import Quality

# Half the factor between percent and basis points, so that a market move on the same day cannot hide it.
_UNIT_FACTOR = 50
_MOST_PERCENT = 100 * _UNIT_FACTOR


def quotes_needed(options: Quality) -> int:
    """How many earlier quotes of its series settle a quote's flags."""
    return max(options.stale_quotes - 1, 4)


def series_trials(
    first: Bools, weekday: Ints, spread: Floats, crossed: Bools, options: Quality
) -> Iterator[Trial]:
    """For quotes sorted by series and date. `first` marks each series' start."""
    run, rise, days = options.stale_quotes, options.jump_percent, options.gap_days
    percent, large = _moves(first, spread, options.jump_min_bp)
    for name, most, values in (
        ("stale", run - 1, _run_lengths(first, spread).clip(max=run)),
        ("jump", rise, percent * large),
        ("gap", days - 1, _missed_weekdays(first, weekday)),
        ("crossed", 0, crossed.astype(np.int8)),
        ("unit_change", _MOST_PERCENT - 101, percent),
    ):
        yield Trial(declared(name, Within(high=most), "warning", **dict(options)), pd.Series(values))


def _run_lengths(first: Bools, spread: Floats) -> Ints:
    starts = first.copy()
    starts[1:] |= spread[1:] != spread[:-1]
    position: NDArray[Any] = np.arange(len(spread), dtype=np.int32)
    lengths: Ints = position - np.maximum.accumulate(position * starts) + 1
    return lengths


def _moves(first: Bools, spread: Floats, least_bp: float) -> tuple[Ints, Bools]:
    """By how many percent, rounded up, the larger of a quote and the one before exceeds the smaller."""
    before = np.where(first, spread, np.roll(spread, 1))
    move = np.abs(spread - before)
    large = move >= least_bp
    with np.errstate(over="ignore"):
        move /= np.minimum(spread, before, out=before)
        move *= 100
    # A move of exactly 40% must not round up to 41% on floating-point dust.
    move -= 1e-9
    return np.ceil(move.clip(max=_MOST_PERCENT, out=move), out=move).astype(np.int16), large


def _missed_weekdays(first: Bools, weekday: Ints) -> Ints:
    """The weekdays skipped before each quote; none where the series is weekly or monthly and on time."""
    step = np.where(first, 0, np.diff(weekday, prepend=weekday[:1]))
    long = np.flatnonzero(step > 1)
    # The pace of a series is the shortest of its last three steps, and daily until it has made one.
    pace, known = step[long - 1], ~first[long - 1]
    for lag in (2, 3):
        known &= ~first[long - lag]
        pace = np.where(known, np.minimum(pace, step[long - lag]), pace)
    missed = np.zeros_like(step)
    missed[long] = np.where(step[long] > 1.5 * pace, step[long] - 1, 0)
    return missed
