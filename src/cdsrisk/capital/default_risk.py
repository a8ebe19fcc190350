"""The default risk charge (MAR22): jumps to default, netted by obligor, with part credit for hedges."""

import numpy as np
from numpy.typing import ArrayLike

from cdsrisk.capital.rules import DEFAULT_RISK
from cdsrisk.capital.sensitivities import SCENARIOS, Charge, numbered
from cdsrisk.errors import ModelError

TIERS = tuple(DEFAULT_RISK["loss_given_default"])
"""From the most senior."""


def default_risk_charge(
    bucket: ArrayLike, obligor: ArrayLike, tier: ArrayLike, jump: ArrayLike, weight: ArrayLike
) -> Charge:
    """`jump` is the loss on default, scaled for maturity. The charge is the same in every scenario."""
    amounts, (code, (tiers,)) = np.asarray(jump, dtype=float), numbered(tier)
    if not set(tiers) <= set(TIERS):
        raise ModelError(f"A tier is one of {', '.join(TIERS)}, not {sorted(set(tiers) - set(TIERS))}.")
    rank = np.array([TIERS.index(name) for name in tiers], dtype=np.int64)[code]
    group, (buckets,) = numbered(bucket)
    owner, (owners, _) = numbered(group, obligor)
    net = np.zeros((len(TIERS), len(owners)))
    np.add.at(net, (rank, owner), amounts)
    # A short offsets only longs of its own tier or a more senior one, so what is left long is carried down.
    is_long, carried = np.zeros(net.shape, dtype=bool), np.zeros(len(owners))
    for level, sums in enumerate(net):
        carried = np.maximum(carried + sums, 0)
        is_long[level] = True
        is_long &= carried > 0
    long = is_long[rank, owner]
    longs, shorts = (np.bincount(group, amounts * side, len(buckets)) for side in (long, ~long))
    benefit = longs / np.where(longs > 0, longs - shorts, 1)
    shares = np.asarray(weight) * amounts * np.where(long, 1, benefit[group])
    shares *= np.bincount(group, shares, len(buckets))[group] > 0
    return Charge(np.tile(shares, (len(SCENARIOS), 1)))
