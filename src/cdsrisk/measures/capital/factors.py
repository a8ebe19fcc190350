"""Sensitivities of all kinds, as one sparse table of positions and the rules' risk factors."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from cdsrisk.arrays import Floats, Ints, Labels
from cdsrisk.capital.sensitivities import numbered

FACTOR = ("component", "bucket", "risk_factor", "label")
WHOLE = "all"


@dataclass(frozen=True, eq=False)
class Subjects:
    """An entry for each position or leg."""

    position: Ints
    bucket: Labels | Ints
    name: Labels

    def take(self, rows: Ints) -> "Subjects":
        return Subjects(self.position[rows], self.bucket[rows], self.name[rows])


@dataclass(frozen=True, eq=False)
class Block:
    component: str
    subjects: Subjects
    labels: Sequence[str | float]
    amounts: Floats
    """Shaped (subject, label)."""
    weights: Floats | float
    """Broadcast against the amounts."""


def tabulate(blocks: Iterable[Block], positions: int) -> tuple[pd.DataFrame, csr_array]:
    """Each distinct factor with its `risk_weight`, and the amounts as (position, factor)."""
    found, entries, count = [], [], 0
    for block in blocks:
        own, (buckets, names) = numbered(block.subjects.bucket, block.subjects.name)
        labels = np.array([x if isinstance(x, str) else f"{x:g}" for x in block.labels], dtype=object)
        subject, label = np.nonzero(block.amounts)
        keys, first, factor = np.unique(
            own[subject] * len(labels) + label, return_index=True, return_inverse=True
        )
        name, which = np.divmod(keys, len(labels))
        weights = np.broadcast_to(block.weights, block.amounts.shape)[subject[first], label[first]]
        component = np.full(len(keys), block.component, dtype=object)
        found.append(
            (component, buckets.astype(str).astype(object)[name], names[name], labels[which], weights)
        )
        entries.append((block.amounts[subject, label], block.subjects.position[subject], count + factor))
        count += len(keys)
    *keys_of, weight = map(np.concatenate, zip(*found, strict=True))
    amount, position, factor = map(np.concatenate, zip(*entries, strict=True))
    # Two blocks may share a factor, as an option and a swap on one index share its curvature.
    number, distinct = numbered(*keys_of)
    factors = pd.DataFrame(dict(zip(FACTOR, distinct, strict=True)), dtype=object)
    factors["risk_weight"] = weight[np.unique(number, return_index=True)[1]]
    return factors, csr_array((amount, (position, number[factor])), (positions, len(factors)))
