"""Exponentially weighted historical simulation: recent changes are the likelier scenarios."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from cdsrisk.arrays import Floats, Ints
from cdsrisk.errors import ModelError
from cdsrisk.market_risk.changes import age_weights
from cdsrisk.market_risk.historical import Historical
from cdsrisk.market_risk.tail import Confidences, Tail, read_tail, require_scenarios, tail_probabilities

_HALF_A_GAP = 0.5


@dataclass(frozen=True)
class Ewhs(Historical):
    """Each sorted loss stands at the midpoint of its weight. Of equal losses the older ranks worse."""

    decay: float = 0.995

    def __post_init__(self) -> None:
        if not 0 < self.decay <= 1:
            raise ModelError(f"The decay must be above 0 and at most 1, not {self.decay}.")

    def risk(self, pnl: Floats, confidence: Confidences) -> Tail:
        tails = tail_probabilities(confidence)
        order, stands = self._ranking(pnl, tails)
        ranked = np.where(order < 0, np.nan, np.take_along_axis(pnl, order, axis=-1))
        return read_tail(ranked, stands, tails, _HALF_A_GAP)

    def split(self, parts: Floats, names: Ints, confidence: Confidences) -> Tail:
        tails = tail_probabilities(confidence)
        order, stands = self._ranking(parts.sum(axis=0, keepdims=True), tails)
        return read_tail(np.where(order < 0, np.nan, parts[:, order[0]]), stands, tails, _HALF_A_GAP)

    def distribution(self, pnl: Floats) -> tuple[Floats, Floats]:
        return pnl, age_weights(~np.isnan(pnl), self.decay)

    def _ranking(self, pnl: Floats, tails: Floats) -> tuple[Ints, Floats]:
        require_scenarios(pnl)
        weights = self.decay ** np.arange(pnl.shape[1] - 1.0, -1, -1)
        return _worst(np.require(pnl, np.float64, ["C", "W"]), weights, tails.max())


@njit(cache=True, nogil=True)
def _worst(pnl: Floats, weights: Floats, tail: float) -> tuple[Ints, Floats]:
    """Each row's worst scenarios, to one past the tail, and where they stand. Rows are padded with -1 and 1.

    A row's list is kept sorted, and no longer than the tail needs, so most scenarios cost one comparison.
    """
    order, stands = np.empty(pnl.shape, np.int64), np.empty(pnl.shape)
    counts, width = np.zeros(len(pnl), np.int64), 2
    for row in range(len(pnl)):
        values, kept = pnl[row], order[row]
        total = 0.0
        for day in range(len(values)):
            total += 0.0 if np.isnan(values[day]) else weights[day]
        count, weight, bar = 0, 0.0, np.inf
        for day in range(len(values) - 1, -1, -1):
            if not values[day] <= bar:
                continue
            place = count
            while place and values[kept[place - 1]] >= values[day]:
                kept[place] = kept[place - 1]
                place -= 1
            kept[place], count, weight = day, count + 1, weight + weights[day]
            while count > 2 and weight - weights[kept[count - 1]] - weights[kept[count - 2]] > tail * total:
                count -= 1
                weight -= weights[kept[count]]
                bar = values[kept[count - 1]]
        counts[row], width, weight = count, max(width, min(count + 1, len(values))), 0.0
        for rank in range(count):
            weight += weights[kept[rank]]
            stands[row, rank] = (weight - weights[kept[rank]] / 2) / total
    for row in range(len(pnl)):
        for rank in range(counts[row], width):
            order[row, rank], stands[row, rank] = -1, 1.0
    return order[:, :width], stands[:, :width]
