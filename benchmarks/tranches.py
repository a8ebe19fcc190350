"""Revalue a 3-7% tranche of 125 names under 500 scenarios: cdsrisk against FinancePy, one thread each.

    python benchmarks/tranches.py [SCENARIOS]

Both start from the same hazard rates, and use the full recursion at each coupon date. FinancePy keeps its
default of 50 points for the factor, and its curves are built outside the timing. It pins other versions of
numba and pandas, so the first run installs it in an environment of its own, under ~/.cache.
"""

import os
import subprocess
import sys
import tempfile
import time
import venv
from pathlib import Path

import numpy as np

from cdsrisk.pricing import DiscountCurve, bootstrap
from cdsrisk.pricing.dates import years_between
from cdsrisk.pricing.pools import Pool
from cdsrisk.pricing.tranches import Periods, base_tranches

PEER = "financepy==1.1.2"
TODAY, MATURITY = np.datetime64("2024-03-22"), np.datetime64("2029-06-20")
TENORS, SLOPE = ["1Y", "2Y", "3Y", "4Y", "5Y"], np.array([0.4, 0.55, 0.7, 0.85, 1])
NAMES, RECOVERY, COUPON, RATE = 125, 0.4, 0.01, 0.04
BOUNDARIES, CORRELATIONS = np.array([0.03, 0.07]), np.array([0.45, 0.55])
ROUNDS = 7


def scenarios(count: int) -> tuple[Pool, np.ndarray]:
    """Spreads move together and alone, and so do the base correlations."""
    rng = np.random.default_rng(0)
    levels = rng.normal(np.log(0.0055), 0.6, NAMES) + rng.normal(0, 0.08, (count, 1))
    spreads = np.exp(levels + rng.normal(0, 0.03, (count, NAMES))).reshape(-1, 1) * SLOPE
    curves = bootstrap(TODAY, TENORS, spreads, RECOVERY, DiscountCurve.flat(RATE))
    hazards = curves.hazards.reshape(count, NAMES, -1).transpose(0, 2, 1)
    nodes = years_between(TODAY, curves.maturities)
    pool = Pool(np.full(NAMES, 1 / NAMES), np.full(NAMES, RECOVERY), nodes, hazards)
    return pool, CORRELATIONS[:, None] + rng.normal(0, 0.01, count)


def revalue(pool: Pool, correlations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The clean value and the expected loss at maturity, as fractions of the tranche."""
    periods = Periods.standard(TODAY, MATURITY, DiscountCurve.flat(RATE))
    tranche = base_tranches(pool, periods, BOUNDARIES, correlations).between([0], [1])
    value = tranche.protection - COUPON * tranche.annuity
    return value[0] / tranche.outstanding, tranche.losses[0, :, -1] / tranche.outstanding


def peer_python() -> Path:
    home = Path.home() / ".cache/cdsrisk-benchmarks" / PEER.replace("==", "-")
    python, ready = home / "bin/python", home / "ready"
    if not ready.exists():
        print(f"Installing {PEER} in {home}", file=sys.stderr)
        venv.create(home, clear=True, with_pip=True)
        install = ["install", "--quiet", "--no-compile", "--disable-pip-version-check", PEER]
        subprocess.run([python, "-I", "-m", "pip", *install], check=True)
        ready.touch()
    return python


def run_peer(pool: Pool, correlations: np.ndarray) -> dict[str, np.ndarray]:
    python, script = peer_python(), Path(__file__).with_name("tranches_peer.py")
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
    survival = np.exp(-np.cumsum(pool.hazards * np.diff(pool.nodes, prepend=0)[:, None], axis=1))
    with tempfile.TemporaryDirectory() as scratch:
        job, answer = Path(scratch, "job.npz"), Path(scratch, "answer.npz")
        terms = {"dates": [TODAY, MATURITY], "rates": [RECOVERY, COUPON, RATE], "boundaries": BOUNDARIES}
        np.savez(job, nodes=pool.nodes, survival=survival, correlations=correlations, **terms)
        command = [python, "-I", script, job, answer]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=os.environ | threads)
        with np.load(answer) as found:
            return dict(found)


def best_seconds(pool: Pool, correlations: np.ndarray) -> float:
    times = []
    for _ in range(ROUNDS):
        start = time.process_time()
        revalue(pool, correlations)
        times.append(time.process_time() - start)
    return min(times) / len(pool.hazards)


def main() -> None:
    pool, correlations = scenarios(int(sys.argv[1]) if len(sys.argv) > 1 else 500)
    (values, losses), theirs = revalue(pool, correlations), run_peer(pool, correlations)
    # FinancePy's coarser sum over the factor sets the first limit. It also times losses within each quarter.
    for label, gap, limit in (
        ("expected loss", losses - theirs["losses"], 1),
        ("value", values - theirs["values"], 3),
    ):
        print(f"largest difference in {label}: {1e4 * abs(gap).max():.2g} bp of the tranche")
        if not 1e4 * abs(gap).max() <= limit:
            raise SystemExit(f"The answers differ by more than {limit} bp.")
    ours, whole, compiled = best_seconds(pool, correlations), theirs["seconds"], theirs["recursion_seconds"]
    print(
        f"FinancePy: {whole * 1e3:.1f} ms a scenario, of which {compiled * 1e3:.1f} in its compiled recursion"
    )
    print(f"cdsrisk: {ours * 1e3:.3f} ms a scenario")
    print(f"ratio to the compiled recursion alone: {compiled / ours:.0f}")
    print(f"ratio: {whole / ours:.0f}")


if __name__ == "__main__":
    main()
