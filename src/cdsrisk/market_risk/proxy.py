"""One series of changes that stands for a group of peers."""

import numpy as np

from cdsrisk.arrays import Floats


def typical_size(changes: Floats) -> Floats:
    """The root mean square of each series; 0 for one without changes."""
    missing = np.isnan(changes)
    known = np.where(missing, 0.0, changes)
    size: Floats = np.sqrt(np.vecdot(known, known) / np.maximum(changes.shape[-1] - missing.sum(axis=-1), 1))
    return size


def common_move(peers: Floats) -> Floats:
    """The mean of the peers' changes [peer, day], scaled to a typical size of 1; NaN where none has one.

    A plain mean would diversify away a name's own risk, the more so on days when more peers are quoted.
    """
    size = typical_size(peers)[:, None]
    present = ~np.isnan(peers) & (size > 0)
    total = np.divide(peers, size, where=present, out=np.zeros(peers.shape)).sum(axis=0)
    count = present.sum(axis=0)
    pairs = count * (count - 1)
    correlation = np.clip(((total**2).sum() - count.sum()) / max(pairs.sum(), 1), 0, 1)
    move: Floats = total / np.sqrt(np.where(count > 0, count + pairs * correlation, np.nan))
    return move
