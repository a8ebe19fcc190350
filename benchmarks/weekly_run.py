"""A first weekly run with the default settings, against release 0.1.0 on the same machine.

The workspace has 2,000 names x 8 tenors x 500 days and 10,000 positions. This version's whole `cdsrisk run
--only weekly` process is timed. The release would take up to ten minutes, so its time is that of a whole run
without a backtest, plus an estimate of its backtest. An even sample of dates gives the cost of each kind of
date with all cores busy, and the dates are then dealt to the cores in stretches, as the release deals them.
That leaves out storing and summarising. `--whole` runs the release in full, which checks the estimate. The
ratio is of the time on the clock.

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
horizons, cores = periods.groupby("forecast_date")["horizon"].sum(), usable_cores()
costs, sampled = np.zeros((len(horizons), 2)), 0
with threadpool_limits(1, "blas"), ThreadPoolExecutor(cores) as pool:
    backtest.observe(history, settings, periods[:1])
    for kind in horizons.unique():
        dates = horizons.index[horizons == kind]
        count = cores * (len(dates) // ({EVERY} * cores) + 1)
        sample = dates[np.linspace(0, len(dates) - 1, count, dtype=int)]
        shares = [periods[periods["forecast_date"].isin(sample[n::cores])] for n in range(cores)]
        start = np.array([time.perf_counter(), time.process_time()])
        list(pool.map(lambda share: backtest.observe(history, settings, share), shares))
        taken = np.array([time.perf_counter(), time.process_time()]) - start
        costs[horizons == kind], sampled = taken * [cores, 1] / len(sample), sampled + len(sample)
busy, stretch = np.zeros(cores), backtest.observations._STRETCH_DATES
for first in range(0, len(costs), stretch):
    busy[busy.argmin()] += costs[first : first + stretch, 0].sum()
# A core that is left alone no longer waits for the others.
alone = (busy.max() - busy.min()) * (1 - costs[:, 1].sum() / costs[:, 0].sum())
print(busy.max() - alone, busy.mean(), costs[:, 1].sum(), sampled, len(costs))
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
    seconds, even, cpu_seconds, sampled, dates = map(float, printed.split())
    print(f"0.1.0 without a backtest: {rest}")
    print(f"0.1.0's backtest, from {sampled:.0f} of {dates:.0f} dates: {seconds:.0f} s")
    print(f"had it shared the dates evenly among the cores: {even:.0f} s", flush=True)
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
