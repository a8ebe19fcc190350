"""Historical simulation: each past change is an equally likely scenario."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from cdsrisk.arrays import Floats, Ints
from cdsrisk.market_risk.changes import Changes, age_weights
from cdsrisk.market_risk.tail import Confidences, Tail, read_tail, tail_probabilities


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
        return read_tail(parts[:, np.argsort(total[0])], even_stands(total), tail_probabilities(confidence))

    def distribution(self, pnl: Floats) -> tuple[Floats, Floats]:
        return pnl, age_weights(~np.isnan(pnl), 1.0)


def even_stands(pnl: Floats) -> Floats:
    count = (~np.isnan(pnl)).sum(axis=-1, keepdims=True)
    stands: Floats = np.arange(1, pnl.shape[-1] + 1) / (count + 1)
    return stands
