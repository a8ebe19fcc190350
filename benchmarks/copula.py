"""The copula simulation against chunked NumPy, one thread each, and what importance sampling saves.

Both sides go from the same probabilities, losses and loadings to the portfolio's loss in every scenario.
cdsrisk's side is the call that a weekly run makes, with its set-up and its importance sampling.
"""

import os

os.environ.update(
    OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1", VECLIB_MAXIMUM_THREADS="1"
)

import time
from functools import partial

import numpy as np
from scipy.special import ndtri

from cdsrisk.credit_risk import Copula, LossSample, Portfolio, Simulation
from cdsrisk.ratings import GRADES, SP_1981_2011, complete_matrix, rating_hazards

NAMES, SECTORS, SCENARIOS, CONFIDENCE = 1000, 10, 100_000, 0.999
ROUNDS, SEEDS = 7, 100


def long_only_book(own_loadings):
    """Sold protection in 7 ratings and 10 sectors, with a market factor and a factor for each sector."""
    rng = np.random.default_rng(0)
    annual = complete_matrix(GRADES, SP_1981_2011).probabilities
    rating = rng.choice(len(GRADES), NAMES, p=[0.02, 0.08, 0.25, 0.35, 0.17, 0.10, 0.03])
    hazards = rating_hazards(annual[:-1, -1])
    lost = np.column_stack([1 - np.exp(-4.5 * (hazards - hazards[rating, None])), np.ones(NAMES)])
    losses = 0.6 * rng.uniform(2e6, 20e6, (NAMES, 1)) * np.maximum(lost, -0.5)
    loadings = np.zeros((NAMES, 1 + SECTORS))
    loadings[:, 0] = np.linspace(0.48, 0.36, len(GRADES))[rating]
    loadings[np.arange(NAMES), 1 + rng.integers(SECTORS, size=NAMES)] = 0.3
    if own_loadings:
        loadings *= rng.uniform(0.8, 1.2, loadings.shape)
    return Portfolio(Copula([f"name {n}" for n in range(NAMES)], loadings), annual[rating], losses)


def with_numpy(book, chunk, scenarios=SCENARIOS):
    """Single precision, one matrix product a chunk, and states counted in bytes."""
    rng = np.random.default_rng(0)
    own = np.sqrt(1 - np.square(book.copula.loadings).sum(axis=1, keepdims=True))
    cumulative = np.minimum(book.probabilities.cumsum(axis=1)[:, :-1], 1)
    thresholds = np.ascontiguousarray((ndtri(cumulative) / own).T, np.float32)
    loadings = np.ascontiguousarray((book.copula.loadings / own).T, np.float32)
    offsets = np.arange(NAMES) * book.losses.shape[1]
    losses = np.empty(scenarios)
    for start in range(0, scenarios, chunk):
        size = min(chunk, scenarios - start)
        index = rng.standard_normal((size, NAMES), np.float32)
        index += rng.standard_normal((size, len(loadings)), np.float32) @ loadings
        states = np.zeros(index.shape, np.int8)
        for threshold in thresholds:
            states += (index >= threshold).view(np.int8)
        losses[start : start + size] = book.losses.take(states + offsets).sum(axis=1)
    return LossSample(losses, np.full(scenarios, 1 / scenarios))


def with_cdsrisk(book):
    return Simulation(book, SCENARIOS, aim=CONFIDENCE).sample()


def seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def speed_ratio(label, book):
    timings = {
        chunk: min(seconds(partial(with_numpy, book, chunk, 8192)) for _ in range(3))
        for chunk in (32, 64, 128, 256, 512, 2048)
    }
    chunk = min(timings, key=timings.get)
    plain, tuned = with_numpy(book, chunk), with_cdsrisk(book)
    error = np.hypot(plain.es_error(CONFIDENCE), tuned.es_error(CONFIDENCE))
    if abs(plain.es(CONFIDENCE) - tuned.es(CONFIDENCE)) > 4 * error:
        raise SystemExit("The two simulations disagree by more than four standard errors.")
    sides = (partial(with_numpy, book, chunk), partial(with_cdsrisk, book))
    theirs, ours = np.median([[seconds(side) for side in sides] for _ in range(ROUNDS)], axis=0)
    print(label)
    print(f"  NumPy, {chunk} scenarios a chunk: {theirs:.3f} s, ES {plain.es(CONFIDENCE) / 1e6:.1f}m")
    print(f"  cdsrisk: {ours:.3f} s, ES {tuned.es(CONFIDENCE) / 1e6:.1f}m; {theirs / ours:.1f} times as fast")
    return theirs / ours


def variance_reduction(book):
    print(f"{CONFIDENCE:.1%} ES over {SEEDS} seeds")
    variances = []
    for label, aim in (("plain", None), ("importance sampling", CONFIDENCE)):
        figures = [Simulation(book, SCENARIOS, seed, aim).sample().es(CONFIDENCE) for seed in range(SEEDS)]
        variances.append(np.var(figures, ddof=1))
        print(f"  {label}: mean {np.mean(figures) / 1e6:.1f}m, deviation {variances[-1] ** 0.5 / 1e6:.2f}m")
    print(f"  variance cut {variances[0] / variances[1]:.0f}-fold")


def main():
    print(f"{NAMES:,} names, 8 states, {SCENARIOS:,} scenarios; CPU time, median of {ROUNDS} rounds")
    shared = long_only_book(own_loadings=False)
    ratio = speed_ratio("Loadings shared by rating and sector", shared)
    speed_ratio("A loading for each name", long_only_book(own_loadings=True))
    variance_reduction(shared)
    print(f"ratio: {ratio:.1f}")


if __name__ == "__main__":
    main()
