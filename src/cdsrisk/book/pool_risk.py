"""What options and tranches share: their risk lies on a pool of names, but is no sum over them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from cdsrisk.arrays import Floats, Ints
from cdsrisk.market.history import BASIS_POINT
from cdsrisk.market.indices.intrinsic import Constituents, member_upfronts
from cdsrisk.market.indices.quotes import IndexQuotes
from cdsrisk.pricing.dates import days_between

_SINGLE_STEPS, _FURTHER_STEPS = 16, 16


def loss_grid(most: float, names: int, kinks: Iterable[float] = ()) -> Floats:
    """Losses of a pool at which to revalue: each of the first defaults, ever longer steps, and any kinks."""
    first = min(names, _SINGLE_STEPS)
    counts = np.append(np.arange(first), np.geomspace(first, names, _FURTHER_STEPS if names > first else 1))
    return np.unique(np.clip([*(most * counts / names), *kinks], 0, most))


def swap_cs01(
    quotes: IndexQuotes, nodes: Floats, parts: Constituents, maturity: np.datetime64, coupon: float
) -> Floats:
    """That of a notional of 1 on each constituent."""
    own = replace(quotes, node_days=days_between(quotes.date, maturity).reshape(1), coupon=coupon)
    before, after = (
        member_upfronts(own, nodes, parts.spreads + bump, parts.recovery) for bump in (0, BASIS_POINT)
    )
    cs01: Floats = (after - before)[:, 0] * own.timeline(0).settlement_discount
    # A name that is sure to default has none, and needs no swap to stand for it.
    return np.where(cs01 > 1e-12, cs01, np.inf)


def by_flag(count: int, raised: Iterable[tuple[Ints, Mapping[str, float]]]) -> dict[str, Floats]:
    """Each position's share of each flag, from some rows' shares."""
    shares: dict[str, Floats] = {}
    for rows, flags in raised:
        for flag, share in flags.items():
            shares.setdefault(flag, np.zeros(count))[rows] = share
    return shares
