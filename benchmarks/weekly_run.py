"""A first weekly run with the default settings, against release 0.1.0 on the same machine.

The workspace has 2,000 names x 8 tenors x 500 days and 10,000 positions. This version's whole `cdsrisk run
--only weekly` process is timed. The release would take ten minutes, so its time is that of a whole run
without a backtest, plus that of an even sample of the backtest's periods scaled to all of them. The sample
is shared evenly among the cores, and leaves out storing and summarising, both of which favour the release.
`--whole` runs it in full. The ratio is of the time on the clock.

    python benchmarks/weekly_run.py [--names 2000] [--whole]

It takes the release from git, so run it in a checkout.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from daily_run import TODAY, WINDOW, Cost, make_market, timed_run, write_workspace

RELEASE = "d6147c0"
EVERY = 8
SAMPLED_BACKTEST = f"""
import sys, time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
import numpy as np
from threadpoolctl import threadpool_limits
from cdsrisk.ingest import ingest
from cdsrisk.measures import backtest
from cdsrisk.measures.history import build_history
from cdsrisk.parallel import usable_cores
from cdsrisk.settings import Settings

folder, settings, today = Path(sys.argv[1]), Settings(), np.datetime64("{TODAY}")
ingested = ingest(folder / "inputs", folder / ".cdsrisk/cache", settings, today)
history = build_history(ingested.inputs, settings)
periods = backtest.periods(history, settings, None, today, settings.backtest.periods)
dates = np.unique(periods["forecast_date"])
# Whole weeks, so that the sample has its share of the dates that start a period of each horizon.
weeks = (dates.astype("datetime64[D]").astype(int) + 3) // 7
sample = periods[periods["forecast_date"].isin(dates[(weeks[-1] - weeks) % {EVERY} == {EVERY} // 4])]
share = np.unique(sample["forecast_date"], return_inverse=True)[1] % usable_cores()
with threadpool_limits(1, "blas"), ThreadPoolExecutor(usable_cores()) as pool:
    backtest.observe(history, settings, sample[:1])
    start = np.array([time.perf_counter(), time.process_time()])
    list(pool.map(lambda n: backtest.observe(history, settings, sample[share == n]), set(share)))
    taken = np.array([time.perf_counter(), time.process_time()]) - start
print(*taken * len(periods) / len(sample), len(sample), len(periods))
"""


def release_environment(folder: Path) -> dict[str, str]:
    archive = folder / "release.tar"
    subprocess.run(
        ["git", "archive", "-o", archive, RELEASE, "src"], cwd=Path(__file__).parents[1], check=True
    )
    shutil.unpack_archive(archive, folder)
    return {**os.environ, "PYTHONPATH": str(folder / "src")}


def make_workspace(folder: Path, names: int, settings: str = "") -> Path:
    spreads, positions = make_market(names, WINDOW + 1)
    write_workspace(folder, spreads, pd.bdate_range(end=TODAY, periods=len(spreads)), positions)
    (folder / "cdsrisk.toml").write_text(settings)
    return folder


def release_cost(workspace: Path, env: dict[str, str], whole: bool) -> Cost:
    if whole:
        return timed_run(workspace, "weekly", env)
    (workspace / "cdsrisk.toml").write_text("[backtest]\nperiods = 0\n")
    rest = timed_run(workspace, "weekly", env)
    printed = subprocess.check_output([sys.executable, "-c", SAMPLED_BACKTEST, workspace], env=env, text=True)
    seconds, cpu_seconds, sampled, periods = map(float, printed.split())
    print(f"0.1.0 without a backtest: {rest}")
    print(f"0.1.0's backtest, from {sampled:.0f} of {periods:.0f} periods: {seconds:.0f} s", flush=True)
    return Cost(rest.seconds + seconds, rest.cpu_seconds + cpu_seconds, rest.peak_gb)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--names", type=int, default=2000)
    parser.add_argument("--whole", action="store_true", help="run the release's whole backtest")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ.pop("PREFECT_API_URL", None)
        os.environ["PREFECT_HOME"] = str(folder / "prefect")
        release = release_environment(folder)
        # Each version compiles its kernels first, and Prefect makes its database.
        for label, env in (("warm", None), ("warm release", release)):
            timed_run(make_workspace(folder / label, 50, "[backtest]\nperiods = 1\n"), "weekly", env)
        ours = timed_run(make_workspace(folder / "ours", options.names), "weekly")
        print(f"this version, {options.names:,} names: {ours}", flush=True)
        theirs = release_cost(make_workspace(folder / "theirs", options.names), release, options.whole)
        print(f"0.1.0: {theirs.seconds:.0f} s, {theirs.cpu_seconds:.0f} s of CPU")
    print(f"in CPU time: {theirs.cpu_seconds / ours.cpu_seconds:.1f}")
    print(f"ratio: {theirs.seconds / ours.seconds:.1f}")


if __name__ == "__main__":
    main()
