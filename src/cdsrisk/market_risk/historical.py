"""Historical simulation: each past change is an equally likely scenario."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from cdsrisk.arrays import Floats, Ints
from cdsrisk.market_risk.changes import Changes, age_weights
from cdsrisk.market_risk.tail import Confidences, Tail, ranks_needed, read_tail, tail_probabilities


@dataclass(frozen=True)
class Historical:
    """The i-th of n sorted losses stands at probability i / (n + 1)."""

    dated: ClassVar[bool] = True
    linear: ClassVar[bool] = False

    def shocks(self, changes: Changes) -> Floats:
        return changes.period

    def risk(self, pnl: Floats, confidence: Confidences) -> Tail:
        return read_tail(np.sort(pnl), even_stands(pnl), tail_probabilities(confidence))

    def split(self, parts: Floats, names: Ints, confidence: Confidences) -> Tail:
        total = parts.sum(axis=0, keepdims=True)
        stands, tails = even_stands(total), tail_probabilities(confidence)
        return read_tail(parts[:, np.argsort(total[0])[: ranks_needed(stands, tails)]], stands, tails)

    def distribution(self, pnl: Floats) -> tuple[Floats, Floats]:
        return pnl, age_weights(~np.isnan(pnl), 1.0)


def even_stands(pnl: Floats) -> Floats:
    """Where each rank stands if the scenarios are equally likely; one row if all rows are alike."""
    count = pnl.shape[-1] - np.count_nonzero(np.isnan(pnl), axis=-1, keepdims=True)
    if (count == count[:1]).all():
        count = count[:1]
    stands: Floats = np.arange(1, pnl.shape[-1] + 1) / (count + 1)
    return stands
