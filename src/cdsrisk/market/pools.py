"""The pool that an index's tranches are written on: its surviving members' hazard rates, and its losses."""

import numpy as np

from cdsrisk.arrays import Bools, Floats
from cdsrisk.market.indices.catalog import Index
from cdsrisk.market.indices.intrinsic import member_hazards, skew_adjusted
from cdsrisk.market.indices.members import Members
from cdsrisk.market.indices.quotes import IndexQuotes
from cdsrisk.pricing.dates import CURVE_YEAR
from cdsrisk.pricing.pools import Pool

LEAST_COVERED = 0.5
"""The share of the surviving weight that must have curves."""
USUAL_RECOVERY = 0.4


def is_covered(members: Members, covered: Bools) -> bool:
    return (
        not members.unlisted
        and members.weight[covered].sum() >= LEAST_COVERED * members.weight[members.live].sum()
    )


def earlier_weight(members: Members) -> float:
    """That of the members which had defaulted before the list was made, and which it leaves out."""
    return max(round(1 - float(members.weight.sum()) - members.unlisted, 9), 0.0)


def pool_loss(index: Index, members: Members, defaulted: Bools) -> float:
    """What some members' defaults have cost, with those that the list leaves out at the usual recovery."""
    return members.loss(defaulted) + earlier_weight(members) * (
        1 - (index.family.recovery if index.family else USUAL_RECOVERY)
    )


def member_pool(
    index: IndexQuotes,
    members: Members,
    covered: Bools,
    nodes: Floats,
    spreads: Floats,
    quoted: Bools,
    recovery: Floats,
    *,
    lost: float,
    adjust: bool,
) -> tuple[Pool, Bools]:
    """From the covered survivors' `spreads[member, tenor, scenario]`; and by scenario, if the skew fits.

    A survivor without a curve takes the median hazard rates and recovery of the others.
    """
    live, fitted = members.live, np.ones(spreads.shape[2], dtype=bool)
    if not covered.any():
        return Pool(np.empty(0), np.empty(0), np.ones(1), np.empty((len(fitted), 1, 0)), lost), fitted
    days, hazards = member_hazards(index, nodes, spreads, recovery, quoted)
    if not (known := covered[live]).all():
        source = np.where(known, known.cumsum() - 1, -1)
        hazards, recovery = (
            np.append(own, [np.median(own, axis=0)], axis=0)[source] for own in (hazards, recovery)
        )
    if adjust:
        scaled = skew_adjusted(index, members, live, days, hazards, recovery)
        days, hazards, fitted = scaled.node_days, scaled.hazards, np.asarray(scaled.fitted.all(axis=0))
    return Pool(
        members.weight[live], recovery, days / CURVE_YEAR, np.ascontiguousarray(hazards.T), lost
    ), fitted
