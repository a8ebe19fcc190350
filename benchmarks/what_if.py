"""What-if against the full run that it stands in for.

A workspace of 2,000 names x 8 tenors x 500 days and 10,000 positions is published. `cdsrisk what-if` is asked
about two trades, one of them in a name that is not held. Then the trades are added to the inputs, and
`cdsrisk run --only daily` must publish the same VaR. Last, one process asks further questions, each about
another name. All times are CPU seconds.

    python benchmarks/what_if.py [--names N] [--historical]
"""

import argparse
import io
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

import cdsrisk

DAYS, POSITIONS_PER_NAME, QUESTIONS = 501, 5, 9
SHAPE = {"6M": 0.4, "1Y": 0.48, "2Y": 0.62, "3Y": 0.76, "4Y": 0.89, "5Y": 1.0, "7Y": 1.14, "10Y": 1.26}
HISTORICAL = '[var]\nmethods = ["historical"]\nhorizons = ["1D"]\n'
LIMITS = """
[[limits]]
amount = 5e6
[[limits]]
measure = "jump_to_default"
entity = "*"
amount = 2e7
[[limits]]
measure = "cs01"
book = "Book 0"
amount = 1e5
"""


def trade(name: int) -> dict[str, object]:
    terms = {"side": "sell", "notional": 25_000_000, "coupon_bp": 100, "maturity": "2029-06-20"}
    return {"position_id": f"T{name}", "entity": f"Name {name:04d}", "book": "Book 0", **terms}


def make_workspace(folder: Path, names: int, settings: str) -> None:
    """One more name is quoted than is held."""
    rng, count = np.random.default_rng(0), names * POSITIONS_PER_NAME
    moves = 0.006 * (rng.standard_t(4, (DAYS, 1, 1)) + rng.standard_t(4, (DAYS, names + 1, 1)))
    levels = rng.lognormal(np.log(110), 0.7, (names + 1, 1)) * np.exp(moves.cumsum(axis=0))
    spreads = levels * list(SHAPE.values()) * np.exp(rng.normal(0, 0.004, (DAYS, names + 1, len(SHAPE))))
    day, name, tenor = (index.ravel() for index in np.indices(spreads.shape, dtype=np.int32))
    quotes = {
        "date": pd.bdate_range(end="2024-03-22", periods=DAYS).to_numpy("datetime64[D]")[day],
        "entity": pa.array([f"Name {n:04d}" for n in range(names + 1)]).take(name),
        "tenor": pa.array(list(SHAPE)).take(tenor),
        "spread_bp": spreads.ravel().round(4),
    }
    positions = {
        "position_id": [f"P{n:05d}" for n in range(count)],
        "entity": [f"Name {n // POSITIONS_PER_NAME:04d}" for n in range(count)],
        "side": rng.choice(["buy", "sell"], count),
        "notional": rng.integers(1, 11, count) * 1_000_000,
        "coupon_bp": rng.choice([100, 500], count),
        "maturity": [f"{year}-06-20" for year in rng.integers(2025, 2035, count)],
        "book": [f"Book {n}" for n in rng.integers(0, 10, count)],
    }
    for kind, columns in (("quotes", quotes), ("positions", positions)):
        (folder / "inputs" / kind).mkdir(parents=True)
        pyarrow.csv.write_csv(pa.table(columns), folder / "inputs" / kind / f"{kind}.csv")
    (folder / "cdsrisk.toml").write_text(settings)


def timed(workspace: Path, *arguments: str) -> tuple[str, float]:
    """A command's output, and the CPU seconds of it and of all that it starts."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    output = subprocess.check_output([sys.executable, "-m", "cdsrisk", *arguments], cwd=workspace, text=True)
    return output, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def later_question(workspace: Path) -> float:
    desk, seconds = cdsrisk.open(workspace), []
    for name in range(1, QUESTIONS + 2):
        start = time.process_time()
        desk.what_if(trade(name))
        seconds.append(time.process_time() - start)
    print(f"in one process: the first question {seconds[0]:.2f} s, the second {seconds[1]:.3f} s")
    return float(np.median(seconds[1:]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--names", type=int, default=2000)
    parser.add_argument("--historical", action="store_true", help="only `historical` VaR, at one day")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.environ.pop("PREFECT_API_URL", None)
        os.environ["PREFECT_HOME"] = str(Path(folder, "prefect"))
        workspace = Path(folder, "desk")
        make_workspace(workspace, options.names, HISTORICAL * options.historical + LIMITS)
        timed(workspace, "run", "--only", "daily")
        pd.DataFrame([trade(0), trade(options.names)]).to_csv(workspace / "trades.csv", index=False)
        # Once untimed, so that it finds its kernels compiled, as the timed run does.
        output, asked = [timed(workspace, "what-if", "trades.csv", "--csv") for _ in range(2)][-1]
        (workspace / "trades.csv").rename(workspace / "inputs/positions/trades.csv")
        _, run = timed(workspace, "run", "--only", "daily")

        answer = pd.read_csv(io.StringIO(output)).query("measure == 'var'")
        both = answer.merge(cdsrisk.open(workspace).var(), how="left")
        worst = np.abs(both["after"] / both["var"] - 1).max(skipna=False)
        print(f"largest difference in {len(both)} VaR figures: {worst:.1e}")
        if not worst < 1e-9:
            raise SystemExit("The answers differ.")
        again = later_question(workspace)
    print(f"the run with the trades added, on {options.names:,} names: {run:.1f} s")
    print(f"cdsrisk what-if: {asked:.1f} s, {asked / run:.2f} of the run")
    print(f"a later question (median of {QUESTIONS}): {again:.3f} s, {again / run:.4f} of the run")
    print(f"ratio: {run / again:.0f}")


if __name__ == "__main__":
    main()
