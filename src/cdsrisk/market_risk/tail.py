"""VaR and ES of a quantile function that is linear between sorted losses."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from cdsrisk.arrays import Bools, Floats, Ints
from cdsrisk.errors import ModelError

Confidences: TypeAlias = Sequence[float]


@dataclass(frozen=True, eq=False)
class Tail:
    """Figures shaped (row, confidence), positive for a loss; NaN for a row with under two scenarios."""

    var: Floats
    es: Floats
    standard_error: Floats | None = None
    """Of `var`, where it is simulated."""


def tail_probabilities(confidence: Confidences) -> Floats:
    if not confidence or not all(0.5 <= level < 1 for level in confidence):
        raise ModelError(f"Confidence levels must be from 0.5 to below 1, such as 0.99; got {confidence}.")
    return np.array([1 - level for level in confidence])


def is_thin(observations: Ints, confidence: Confidences) -> Bools:
    """By (row, confidence): the history is too short to reach the confidence."""
    # The allowance keeps 99 observations enough for 99% whichever way 1 - 0.99 rounds.
    return (observations[:, None] + 1) * tail_probabilities(confidence) < 1 - 1e-9


def require_scenarios(pnl: Floats) -> None:
    if pnl.ndim != 2 or pnl.shape[1] < 2:
        raise ModelError("P/L must be shaped (row, scenario), with at least two scenarios.")


def ranks_needed(stands: Floats, tails: Floats) -> int:
    """How many of the worst outcomes the figures depend on, at most."""
    return int((stands < tails.max()).sum(axis=1).max(initial=0)) + 2


def read_tail(ranked: Floats, stands: Floats, tails: Floats, overshoot: float = 0.0) -> Tail:
    """Read the quantile function at each tail probability, and its mean beyond.

    `ranked` is P/L by (row, rank), worst first, and `stands` the probability of a worse outcome at each. At
    probability 0 the loss exceeds the worst by `overshoot` times the gap to the second worst. The figures
    are linear in `ranked`, so the parts of a sum, put in the sum's order, give its contributions.
    """
    require_scenarios(ranked)
    used = ranks_needed(stands, tails)
    losses = -ranked[:, :used]
    beyond = losses[:, :1] + overshoot * (losses[:, :1] - losses[:, 1:2])
    # A NaN past a row's last scenario has no weight; one in `beyond` marks a row that has no figure.
    losses = np.concatenate([beyond, np.where(np.isnan(losses), 0.0, losses)], axis=1)[:, None]
    knots = np.concatenate([np.zeros((len(stands), 1)), stands[:, :used]], axis=1)[:, None]
    start, width = knots[..., :-1], knots[..., 1:] - knots[..., :-1]
    covered = np.clip((tails[:, None] - start) / np.maximum(width, 1e-300), 0, 1)
    weight = np.concatenate(
        [1 - covered[..., :1], covered[..., :-1] - covered[..., 1:], covered[..., -1:]], 2
    )
    var = (weight * losses).sum(axis=2)
    # Integrating by parts makes ES the VaR plus terms that sorted losses cannot make negative.
    excess = ((losses[..., :-1] - losses[..., 1:]) * covered * (start + covered * width / 2)).sum(axis=2)
    return Tail(var + 0.0, var + excess / tails)
