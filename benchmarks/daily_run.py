"""A whole daily run after a short and a long history, against QuantLib's time for its revaluations alone.

The workspace has 2,000 names x 8 tenors and 10,000 positions, with 500 and then 2,500 days of history. After
a first run, five more days are added in turn, and each time the whole `cdsrisk run --only daily` process is
timed, with one-day historical VaR by full revaluation and the search for the worst year. The median counts.
QuantLib revalues a sample of the names under the same scenarios, must find the same VaR, and has its time
scaled to all names. It runs on one thread, as it must; cdsrisk uses all cores.

    python benchmarks/daily_run.py [--names 2000] [--all-methods]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import QuantLib as ql

from cdsrisk.market.changes import like_for_like
from cdsrisk.market.rolls import last_roll
from cdsrisk.store.history import stored_history
from cdsrisk.store.workspace import open_workspace

WINDOW, LONG, NEW_DAYS, POSITIONS_PER_NAME, SAMPLE = 500, 2500, 5, 5, 60
TENORS = ["6M", "1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y"]
SHAPE = np.array([0.4, 0.48, 0.62, 0.76, 0.89, 1.0, 1.14, 1.26])
TODAY, RATE, RECOVERY = "2024-04-19", 0.03, 0.4
HISTORICAL = '[var]\nmethods = ["historical"]\nhorizons = ["1D"]\n'


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_gb: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.cpu_seconds:.1f} s of CPU, {self.peak_gb:.2f} GB"


def make_market(names: int, days: int) -> tuple[np.ndarray, pd.DataFrame]:
    """Spreads in basis points as (day, name, tenor), and the positions."""
    rng = np.random.default_rng(0)
    moves = 0.012 * (rng.standard_t(4, (days, 1, 1)) + rng.standard_t(4, (days, names, 1)))
    levels = rng.lognormal(np.log(110), 0.7, (names, 1)) * np.exp(moves.cumsum(axis=0)[::-1] / 2)
    spreads = (levels * SHAPE * np.exp(rng.normal(0, 0.004, (days, names, len(TENORS))))).round(4)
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


def write_workspace(
    workspace: Path, spreads: np.ndarray, dates: pd.DatetimeIndex, positions: pd.DataFrame
) -> None:
    """With a file of quotes for each year."""
    for kind in ("quotes", "positions"):
        (workspace / "inputs" / kind).mkdir(parents=True)
    positions.to_csv(workspace / "inputs/positions/positions.csv", index=False)
    for year in dates.year.unique():
        rows = dates.year == year
        write_quotes(workspace / f"inputs/quotes/{year}.csv", spreads[rows], dates[rows])


def timed_run(workspace: Path, flow: str = "daily", env: dict[str, str] | None = None) -> Cost:
    """Of the whole process."""
    # A small go-between starts it, since a child's peak would otherwise count this process's memory.
    measure = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
        "print(used.ru_utime + used.ru_stime, used.ru_maxrss)"
    )
    command = [sys.executable, "-m", "cdsrisk", "run", "--only", flow, "--workspace", str(workspace)]
    # Otherwise the run's own syncs would wait for the files that this script has just written.
    os.sync()
    start = time.perf_counter()
    cpu, peak = map(
        float, subprocess.check_output([sys.executable, "-c", measure, *command], env=env).split()
    )
    return Cost(time.perf_counter() - start, cpu, peak * (1 if sys.platform == "darwin" else 1024) / 1e9)


def new_day_costs(histories: dict[Path, np.ndarray], positions: pd.DataFrame) -> list[Cost]:
    """For each workspace and its spreads. They take turns, so that a slow spell falls on all alike."""
    costs: dict[Path, list[Cost]] = {workspace: [] for workspace in histories}
    for workspace, spreads in histories.items():
        dates = pd.bdate_range(end=TODAY, periods=len(spreads))[:-NEW_DAYS]
        write_workspace(workspace, spreads[:-NEW_DAYS], dates, positions)
        (workspace / "cdsrisk.toml").write_text(HISTORICAL)
        print(f"the first run, on {len(dates):,} days: {timed_run(workspace)}", flush=True)
    dates = pd.bdate_range(end=TODAY, periods=NEW_DAYS)
    for day in range(-NEW_DAYS, 0):
        for workspace, spreads in histories.items():
            write_quotes(workspace / f"inputs/quotes/{dates[day]:%Y-%m-%d}.csv", spreads[[day]], dates[[day]])
            costs[workspace].append(timed_run(workspace))
    return [Cost(*np.median(each, axis=0)[:2], np.max(each, axis=0)[2]) for each in costs.values()]


def scenarios_of(workspace: Path, spreads: np.ndarray, names: int) -> np.ndarray:
    """Today's spreads under each day's relative change, as (scenario, name, tenor).

    On the four days on which the tenors roll, the change between like maturities is taken from cdsrisk.
    """
    ratios = spreads[-WINDOW:, :names] / spreads[-WINDOW - 1 : -1, :names]
    opened = open_workspace(workspace)
    history = stored_history(opened.tables, opened.settings)
    rolls = last_roll(history, history.dates[-WINDOW - 1 :])
    for day in np.flatnonzero(rolls[1:] != rolls[:-1]):
        row = len(history.dates) - WINDOW + day
        ratios[day] *= like_for_like(history, row, row - 1, np.arange(names))[0]
    return spreads[-1, :names] * ratios


def peer_losses(
    spreads: np.ndarray, shocked: np.ndarray, positions: pd.DataFrame
) -> tuple[np.ndarray, float]:
    """One name's losses as (scenario, position), and the seconds that the revaluations took.

    The objects are built once, with only the tenors that the positions need, and then the quotes are bumped.
    """
    today = ql.Settings.instance().evaluationDate = ql.DateParser.parseISO(TODAY)
    discount = ql.YieldTermStructureHandle(ql.FlatForward(today, RATE, ql.Actual365Fixed()))
    weekdays, rule = ql.WeekendsOnly(), ql.DateGeneration.CDS2015
    ends = [ql.DateParser.parseISO(maturity) for maturity in positions["maturity"]]
    needed = 1 + sum(ql.cdsMaturity(today, ql.Period(tenor), rule) < max(ends) for tenor in TENORS)
    quotes = [ql.SimpleQuote(spread / 1e4) for spread in spreads[:needed]]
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
    scenarios = (shocked / 1e4)[:, :needed].tolist()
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
    seconds, worst, sample = 0.0, 0.0, min(SAMPLE, spreads.shape[1])
    shocked = scenarios_of(workspace, spreads, sample)
    for name in range(sample):
        held = positions.iloc[name * POSITIONS_PER_NAME : (name + 1) * POSITIONS_PER_NAME]
        losses, taken = peer_losses(spreads[-1, name], shocked[:, name], held)
        theirs = np.quantile(losses, 0.99, axis=0, method="weibull")
        worst = np.maximum(worst, np.abs(ours[held["position_id"]].to_numpy() / theirs - 1).max())
        seconds += taken
    print(f"largest difference in 99% VaR on {sample * POSITIONS_PER_NAME} positions: {worst:.3%}")
    # QuantLib's bootstrap puts each node a day or more after the maturity.
    if not worst < 0.002:
        raise SystemExit("The answers differ.")
    return seconds * spreads.shape[1] / sample


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--names", type=int, default=2000)
    parser.add_argument(
        "--all-methods", action="store_true", help="also time the default methods and horizons"
    )
    options = parser.parse_args()
    spreads, positions = make_market(options.names, LONG + NEW_DAYS)
    with tempfile.TemporaryDirectory() as folder:
        os.environ.pop("PREFECT_API_URL", None)
        os.environ["PREFECT_HOME"] = str(Path(folder, "prefect"))
        workspace = Path(folder, "long")
        histories = {Path(folder, "short"): spreads[-WINDOW - NEW_DAYS :], workspace: spreads}
        short, long = new_day_costs(histories, positions)
        print(f"a new day after {WINDOW:,} days: {short}")
        growth = long.cpu_seconds / short.cpu_seconds
        print(f"a new day after {LONG:,} days: {long}; {growth:.2f} times the CPU", flush=True)
        theirs = peer_seconds(workspace, spreads, positions)
        print(f"QuantLib {ql.__version__}, the revaluations alone: {theirs:.0f} s", flush=True)
        if options.all_methods:
            (workspace / "cdsrisk.toml").unlink()
            print(f"the default methods and horizons: {timed_run(workspace)}")
    print(f"ratio: {theirs / long.seconds:.1f}")


if __name__ == "__main__":
    main()
