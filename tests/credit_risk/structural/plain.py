"""Slow and obvious versions of what the tuned code must compute."""

import numpy as np
from scipy.special import ndtr


def flat(rate):
    """A survival or a discount curve."""
    return lambda years: np.exp(-rate * np.asarray(years))


def survival_under(levels, step, cells=500, start=0.0):
    """Equations 4.3 and 4.4 on cells that each hold their mass at their middle."""
    points, mass, deviation, survival = np.array([start]), np.ones(1), np.sqrt(step), []
    for n, level in enumerate(levels, start=1):
        reach = 6 * deviation * np.sqrt(n)
        edges = np.linspace(max(level, start - reach), max(level, start) + reach, cells + 1)
        mass = np.diff(ndtr((edges[:, None] - points) / deviation) @ mass)
        points = (edges[1:] + edges[:-1]) / 2
        survival.append(mass.sum())
    return np.array(survival)


def default_times(barriers, correlation, paths, seed):
    """(name, path) by Cholesky, placed within their steps by the survival curves; infinite if none."""
    rng, names, step = np.random.default_rng(seed), len(barriers), barriers[0].step
    root = np.linalg.cholesky(correlation + (1 - correlation) * np.eye(names))
    index, times = np.zeros((names, paths)), np.full((names, paths), np.inf)
    for n, levels in enumerate(np.array([barrier.levels for barrier in barriers]).T):
        index += np.sqrt(step) * root @ rng.standard_normal((names, paths))
        within = np.linspace(n * step, (n + 1) * step, 50)
        for name, falls in enumerate((index < levels[:, None]) & np.isinf(times)):
            defaulted = 1 - barriers[name].curve(within)
            times[name, falls] = np.interp(rng.uniform(*defaulted[[0, -1]], falls.sum()), defaulted, within)
    return times


def legs_by_path(default, ended, years, rate, recovery, step):
    """Protection and annuity of a quarterly swap that the counterparty's default may end first.

    The times settle the order of events. A default then pays in the middle of its step.
    """
    dates = np.append(np.arange(0, years, 0.25), years)
    stop = np.minimum(default, ended)
    annuity = (stop[:, None] > dates[1:]) @ (np.diff(dates) * np.exp(-rate * dates[1:]))
    pays = (default < ended) & (default < years)
    start = np.where(pays, default, 0) // step * step
    when = (start + np.minimum(start + step, years)) / 2
    discount = pays * np.exp(-rate * when)
    return (1 - recovery) * discount, annuity + when % 0.25 * discount


def agree(estimate, samples):
    """Within four standard errors of the two simulations together."""
    error = np.hypot(estimate.standard_error, samples.std() / np.sqrt(len(samples)))
    return abs(estimate.value - samples.mean()) < 4 * error


def flat_hazard_spread(hazard, rate, recovery, years):
    """A quarterly swap with accrual on default, in closed form, for a whole number of quarters."""
    decay, starts = hazard + rate, np.arange(0, years, 0.25)
    accrual = hazard * (1 - np.exp(-decay / 4) * (1 + decay / 4)) / decay**2
    annuity = np.exp(-decay * starts).sum() * (np.exp(-decay / 4) / 4 + accrual)
    return (1 - recovery) * hazard * (1 - np.exp(-decay * years)) / decay / annuity
