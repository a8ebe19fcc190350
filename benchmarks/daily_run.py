"""A whole daily run against the time that QuantLib takes for its revaluations alone.

The workspace has 2,000 names x 8 tenors x 500 days and 10,000 positions. After a first run, one more day is
added, and the whole `cdsrisk run --only daily` process is timed, with one-day historical VaR by full
revaluation. QuantLib revalues a sample of the names under the same scenarios, must find the same VaR, and has
its time scaled to all names. It runs on one thread, as it must; cdsrisk uses all cores.

    python benchmarks/daily_run.py [--all-methods]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import QuantLib as ql

NAMES, DAYS, POSITIONS_PER_NAME, SAMPLE = 2000, 500, 5, 12
TENORS = ["6M", "1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y"]
SHAPE = np.array([0.4, 0.48, 0.62, 0.76, 0.89, 1.0, 1.14, 1.26])
TODAY, RATE, RECOVERY = "2024-03-22", 0.03, 0.4
HISTORICAL = '[var]\nmethods = ["historical"]\nhorizons = ["1D"]\n'


def make_market(names: int) -> tuple[np.ndarray, pd.DataFrame]:
    """Spreads in basis points as (day, name, tenor), and the positions."""
    rng = np.random.default_rng(0)
    moves = 0.012 * (rng.standard_t(4, (DAYS + 1, 1, 1)) + rng.standard_t(4, (DAYS + 1, names, 1)))
    levels = rng.lognormal(np.log(110), 0.7, (names, 1)) * np.exp(moves.cumsum(axis=0) / 2)
    spreads = (levels * SHAPE * np.exp(rng.normal(0, 0.004, (DAYS + 1, names, len(TENORS))))).round(4)
    count = names * POSITIONS_PER_NAME
    positions = pd.DataFrame(
        {
            "position_id": [f"P{n:05d}" for n in range(count)],
            "entity": [f"Name {n // POSITIONS_PER_NAME:04d}" for n in range(count)],
            "side": rng.choice(["buy", "sell"], count),
            "notional": rng.integers(1, 11, count) * 1_000_000,
            "coupon_bp": rng.choice([100, 500], count),
            "maturity": [f"{year}-06-20" for year in rng.integers(2025, 2035, count)],
            "book": [f"Book {n}" for n in rng.integers(0, 10, count)],
        }
    )
    return spreads, positions


def write_quotes(path: Path, spreads: np.ndarray, dates: pd.DatetimeIndex) -> None:
    day, name, tenor = (index.ravel() for index in np.indices(spreads.shape, dtype=np.int32))
    columns = {
        "date": dates.to_numpy().astype("datetime64[D]")[day],
        "entity": pa.array([f"Name {n:04d}" for n in range(spreads.shape[1])]).take(name),
        "tenor": pa.array(TENORS).take(tenor),
        "spread_bp": spreads.ravel(),
    }
    pyarrow.csv.write_csv(pa.table(columns), path, pyarrow.csv.WriteOptions(quoting_style="none"))


def timed_run(workspace: Path) -> tuple[float, float]:
    """Seconds, and peak memory in GB, of the whole process."""
    # A small go-between starts it, since a child's peak would otherwise count this process's memory.
    measure = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-m", "cdsrisk", "run", "--only", "daily", "--workspace", str(workspace)]
    start = time.perf_counter()
    peak = int(subprocess.check_output([sys.executable, "-c", measure, *command]))
    return time.perf_counter() - start, peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def next_day_run(workspace: Path, spreads: np.ndarray, positions: pd.DataFrame) -> tuple[float, float]:
    dates = pd.bdate_range(end=TODAY, periods=DAYS + 1)
    for kind in ("quotes", "positions"):
        (workspace / "inputs" / kind).mkdir(parents=True)
    (workspace / "cdsrisk.toml").write_text(HISTORICAL)
    positions.to_csv(workspace / "inputs/positions/positions.csv", index=False)
    write_quotes(workspace / "inputs/quotes/history.csv", spreads[:-1], dates[:-1])
    timed_run(workspace)
    write_quotes(workspace / f"inputs/quotes/{TODAY}.csv", spreads[-1:], dates[-1:])
    return timed_run(workspace)


def peer_losses(spreads: np.ndarray, positions: pd.DataFrame) -> tuple[np.ndarray, float]:
    """One name's losses as (scenario, position), and the seconds that the revaluations took.

    The objects are built once, with only the tenors that the positions need, and then the quotes are bumped.
    """
    today = ql.Settings.instance().evaluationDate = ql.DateParser.parseISO(TODAY)
    discount = ql.YieldTermStructureHandle(ql.FlatForward(today, RATE, ql.Actual365Fixed()))
    weekdays, rule = ql.WeekendsOnly(), ql.DateGeneration.CDS2015
    ends = [ql.DateParser.parseISO(maturity) for maturity in positions["maturity"]]
    needed = 1 + sum(ql.cdsMaturity(today, ql.Period(tenor), rule) < max(ends) for tenor in TENORS)
    quotes = [ql.SimpleQuote(spread / 1e4) for spread in spreads[-1, :needed]]
    helpers = [
        ql.SpreadCdsHelper(
            ql.QuoteHandle(quote), ql.Period(tenor), 0, weekdays, ql.Quarterly, ql.Following, rule,
            ql.Actual360(), RECOVERY, discount, True, True, ql.Date(), ql.Actual360(True), True,
            ql.CreditDefaultSwap.ISDA,
        )
        for quote, tenor in zip(quotes, TENORS, strict=False)
    ]  # fmt: skip
    curve = ql.PiecewiseFlatHazardRate(today, helpers, ql.Actual365Fixed())
    engine = ql.IsdaCdsEngine(ql.DefaultProbabilityTermStructureHandle(curve), RECOVERY, discount)
    swaps = []
    for position, end in zip(positions.itertuples(), ends, strict=True):
        schedule = ql.Schedule(
            today, end, ql.Period("3M"), weekdays, ql.Following, ql.Unadjusted, rule, False
        )
        swap = ql.CreditDefaultSwap(
            ql.Protection.Buyer if position.side == "buy" else ql.Protection.Seller, float(position.notional),
            0.0, position.coupon_bp / 1e4, schedule, ql.Following, ql.Actual360(), True, True, today,
            weekdays.advance(today, 3, ql.Days), ql.FaceValueClaim(), ql.Actual360(True), True, today,
        )  # fmt: skip
        swap.setPricingEngine(engine)
        swaps.append(swap)
    base = np.array([swap.NPV() for swap in swaps])
    scenarios = (spreads[-1] * spreads[1:] / spreads[:-1] / 1e4)[:, :needed].tolist()
    values = []
    start = time.perf_counter()
    for scenario in scenarios:
        for quote, spread in zip(quotes, scenario, strict=True):
            quote.setValue(spread)
        values.append([swap.NPV() for swap in swaps])
    return base - np.array(values), time.perf_counter() - start


def peer_seconds(workspace: Path, spreads: np.ndarray, positions: pd.DataFrame) -> float:
    var = pd.read_parquet(workspace / f"outputs/var/{TODAY}.daily.parquet")
    ours = var[(var["scope"] == "position") & (var["confidence"] == 0.99)].set_index("name")["var"]
    seconds, worst = 0.0, 0.0
    for name in range(SAMPLE):
        held = positions.iloc[name * POSITIONS_PER_NAME : (name + 1) * POSITIONS_PER_NAME]
        losses, taken = peer_losses(spreads[:, name], held)
        theirs = np.quantile(losses, 0.99, axis=0, method="weibull")
        worst = np.maximum(worst, np.abs(ours[held["position_id"]].to_numpy() / theirs - 1).max())
        seconds += taken
    print(f"largest difference in 99% VaR on {SAMPLE * POSITIONS_PER_NAME} positions: {worst:.3%}")
    # QuantLib's bootstrap puts each node a day or more after the maturity.
    if not worst < 0.002:
        raise SystemExit("The answers differ.")
    return seconds * NAMES / SAMPLE


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--all-methods", action="store_true", help="also time the default methods and horizons"
    )
    all_methods = parser.parse_args().all_methods
    with tempfile.TemporaryDirectory() as folder:
        os.environ.pop("PREFECT_API_URL", None)
        os.environ["PREFECT_HOME"] = str(Path(folder, "prefect"))
        small = next_day_run(Path(folder, "small"), *make_market(NAMES // 10))
        print(f"cdsrisk, {NAMES // 10:,} names: {small[0]:.1f} s, {small[1]:.2f} GB", flush=True)
        workspace, market = Path(folder, "full"), make_market(NAMES)
        seconds, peak = next_day_run(workspace, *market)
        growth = f"{seconds / small[0]:.1f} and {peak / small[1]:.1f} times a tenth of the size"
        print(f"cdsrisk, {NAMES:,} names: {seconds:.1f} s, {peak:.2f} GB; {growth}", flush=True)
        theirs = peer_seconds(workspace, *market)
        print(f"QuantLib {ql.__version__}, the revaluations alone: {theirs:.0f} s", flush=True)
        if all_methods:
            (workspace / "cdsrisk.toml").unlink()
            print(
                "cdsrisk, the default methods and horizons: {:.1f} s, {:.2f} GB".format(*timed_run(workspace))
            )
    print(f"ratio: {theirs / seconds:.1f}")


if __name__ == "__main__":
    main()
