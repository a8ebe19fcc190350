"""Exponentially weighted historical simulation: recent changes are the likelier scenarios."""

from dataclasses import dataclass

import numpy as np

from cdsrisk.arrays import Floats, Ints
from cdsrisk.errors import ModelError
from cdsrisk.market_risk.changes import age_weights
from cdsrisk.market_risk.historical import Historical
from cdsrisk.market_risk.tail import Confidences, Tail, ranks_needed, read_tail, tail_probabilities

_HALF_A_GAP = 0.5


@dataclass(frozen=True)
class Ewhs(Historical):
    """Each sorted loss stands at the midpoint of its weight. Of equal losses the older ranks worse."""

    decay: float = 0.995

    def __post_init__(self) -> None:
        if not 0 < self.decay <= 1:
            raise ModelError(f"The decay must be above 0 and at most 1, not {self.decay}.")

    def risk(self, pnl: Floats, confidence: Confidences) -> Tail:
        order, stands = self._ranking(pnl)
        ranked = np.take_along_axis(pnl, order, axis=-1)
        return read_tail(ranked, stands, tail_probabilities(confidence), _HALF_A_GAP)

    def split(self, parts: Floats, names: Ints, confidence: Confidences) -> Tail:
        order, stands = self._ranking(parts.sum(axis=0, keepdims=True))
        tails = tail_probabilities(confidence)
        return read_tail(parts[:, order[0, : ranks_needed(stands, tails)]], stands, tails, _HALF_A_GAP)

    def distribution(self, pnl: Floats) -> tuple[Floats, Floats]:
        return pnl, age_weights(~np.isnan(pnl), self.decay)

    def _ranking(self, pnl: Floats) -> tuple[Ints, Floats]:
        order = np.argsort(pnl, kind="stable")
        weights = np.take_along_axis(age_weights(~np.isnan(pnl), self.decay), order, axis=-1)
        return order, np.cumsum(weights, axis=-1) - weights / 2
