"""How a backtest's time and memory grow with names and dates, on generated quotes.

    python benchmarks/backtest_scale.py [--skip-largest]

Each case runs in a process of its own, with the default settings, pricer and methods, on rated names quoted
at 5Y. Growth is timed on one thread, since the number of threads at work depends on the size; the largest
case uses all cores. Exits 1 if eight times the work takes over twelve times as long, or if a case needs 4 GB.
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from cdsrisk.market.history import History, build_history
from cdsrisk.market.inputs import Inputs
from cdsrisk.measures.backtest import observe, periods, summarise
from cdsrisk.parallel import ALL_CORES, SERIAL, Mapper
from cdsrisk.schemas.backtests import BACKTEST_OBSERVATIONS
from cdsrisk.schemas.inputs import QUOTES, RATINGS
from cdsrisk.settings import Settings

YEAR = 260
SETTINGS = Settings()
# Names, weekdays of history, and weekdays tested. The small cases always have a full window.
BASE, MORE_NAMES, MORE_DATES = (250, 600, 30), (2000, 600, 30), (250, 810, 240)
LARGEST = (500, 10 * YEAR, 10 * YEAR)


def main() -> int:
    cases = [BASE, MORE_NAMES, MORE_DATES, *([] if "--skip-largest" in sys.argv else [LARGEST])]
    print("names  dates tested  CPU s  wall s  peak GB")
    cpu, peak = {}, {}
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for case, (cpu[case], wall, peak[case]) in zip(cases, pool.map(measure, cases), strict=True):
            print(f"{case[0]:5} {case[2]:13} {cpu[case]:6.1f} {wall:7.1f} {peak[case]:8.2f}", flush=True)
    ratios = cpu[MORE_NAMES] / cpu[BASE], cpu[MORE_DATES] / cpu[BASE]
    print("Eight times the names takes {:.1f} times the CPU, and the dates {:.1f} times".format(*ratios))
    return int(max(ratios) > 12 or max(peak.values()) >= 4)


def measure(case: tuple[int, int, int]) -> tuple[float, float, float]:
    names, days, tested = case
    threadpool_limits(1, "blas")  # As in a run.
    backtest(build_history(generated(3, 200), SETTINGS), 10, SERIAL)  # Loads the compiled kernels.
    history = build_history(generated(names, days), SETTINGS)
    mapper, rounds = (ALL_CORES, 1) if case == LARGEST else (SERIAL, 3)
    cpu, wall = min(backtest(history, tested, mapper) for _ in range(rounds))
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 1e9
    return cpu, wall, peak


def backtest(history: History, tested: int, mapper: Mapper) -> tuple[float, float]:
    """The CPU and wall seconds that it took."""
    cpu, wall = time.process_time(), time.perf_counter()
    start, end = history.dates[-tested], history.dates[-1]
    found = observe(history, SETTINGS, periods(history, SETTINGS, start, end, None), mapper)
    summarise(found.tables[BACKTEST_OBSERVATIONS], end, SETTINGS, "range")
    return time.process_time() - cpu, time.perf_counter() - wall


def generated(names: int, days: int) -> Inputs:
    generator = np.random.default_rng(0)
    dates = pd.bdate_range(end="2024-06-28", periods=days)
    entities = np.array([f"Name {number:03}" for number in range(names)])
    moves = 0.007 * (generator.standard_t(4, days) + generator.standard_t(4, (names, days)))
    source = {"source_file": "generated", "source_row": 0}
    quotes = {
        "date": np.tile(dates, names),
        "entity": pd.Categorical.from_codes(np.repeat(np.arange(names), days), entities),
        "spread_bp": (generator.uniform(40, 400, (names, 1)) * np.exp(moves.cumsum(axis=1))).ravel(),
    }
    grades = generator.choice(["A", "BBB", "BB"], names)
    ratings = {"date": dates[0], "entity": entities, "rating": grades, "notch": grades, "grade": grades}
    return Inputs(
        QUOTES.conform(pd.DataFrame(quotes).assign(tenor="5Y", currency="USD", seniority="senior", **source)),
        RATINGS.conform(pd.DataFrame(ratings).assign(agency="S&P", **source)),
    )


if __name__ == "__main__":
    sys.exit(main())
