"""Exact loss distributions, by quadrature over the factor, for simulations to be held against."""

from functools import reduce

import numpy as np
from scipy import stats

NODES = np.linspace(-8, 8, 321)
NODE_WEIGHTS = stats.norm.pdf(NODES) / stats.norm.pdf(NODES).sum()


def given_factor(probabilities, correlation, freedom=None):
    """Weights of the states of the economy, and a name's probabilities in each as (economy, state)."""
    cumulative = np.concatenate([[0], np.minimum(np.cumsum(probabilities)[:-1], 1), [1]])
    if freedom is None:
        weights, thresholds = NODE_WEIGHTS, stats.norm.ppf(cumulative)[None, None]
    else:
        shrinkage = np.sqrt(stats.chi2.ppf(stats.norm.cdf(NODES[::4].clip(max=7)), freedom) / freedom)
        edges = np.where(cumulative == 0, -np.inf, stats.t.ppf(cumulative, freedom))
        weights, thresholds = (
            np.outer(NODE_WEIGHTS[::4], NODE_WEIGHTS).ravel(),
            shrinkage[:, None, None] * edges,
        )
    below = stats.norm.cdf((thresholds - np.sqrt(correlation) * NODES[:, None]) / np.sqrt(1 - correlation))
    return weights / weights.sum(), np.diff(below).reshape(len(weights), -1)


def joint_probabilities(rows, correlation, freedom=None):
    """Of every combination of the names' states, with an axis for each name."""
    weights, conditional = zip(*(given_factor(row, correlation, freedom) for row in rows), strict=True)
    letters = "abcd"[: len(rows)]
    return np.einsum(",".join(["z", *(f"z{n}" for n in letters)]) + f"->{letters}", weights[0], *conditional)


def joint_losses(rows):
    return reduce(np.add.outer, rows)


def var_and_es(losses, probabilities, confidence):
    order = np.argsort(np.ravel(losses))
    losses, cumulative = np.ravel(losses)[order], np.cumsum(np.ravel(probabilities)[order])
    in_tail = np.diff(np.maximum(cumulative, confidence), prepend=confidence)
    return losses[np.searchsorted(cumulative, confidence)], in_tail @ losses / (1 - confidence)
