"""A plain CSV of 8m quotes ingested, validated and stored, against the bare steps.

The bare steps are `pandas.read_csv`, one plain expectation suite and `to_parquet`. cdsrisk's side is what a
run does: hash, read, cache, validate, reconcile and flag the quotes, then publish them. Each measurement has
a process of its own, so that its peak memory is its own; imports are left out of the times.
"""

import datetime as dt
import multiprocessing
import resource
import shutil
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

import cdsrisk.quality.expectations  # noqa: F401  (imported on first use otherwise, inside the timing)
from cdsrisk.ingest import ingest
from cdsrisk.schemas.quality import QUALITY_CHECKS
from cdsrisk.store.parts import Replacement
from cdsrisk.store.publication import publish
from cdsrisk.store.runs import Attempt, run_row
from cdsrisk.store.workspace import open_workspace

NAMES, DAYS, ROUNDS = 2000, 500, 3
TENORS = ["6M", "1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y"]
LAST_DAY = np.datetime64("2024-06-28")


def write_quotes(root, names):
    """Random walks to four decimals, with one quote in 10,000 made negative. The last day is a file apart."""
    rng = np.random.default_rng(0)
    walks = np.cumsum(0.02 * rng.standard_t(4, (DAYS + 1, names, 1)), axis=0)
    curves = rng.uniform(30, 400, (names, 1)) * np.linspace(0.6, 1.3, len(TENORS))
    spreads = (curves * np.exp(walks + 0.003 * rng.standard_normal((DAYS + 1, *curves.shape)))).round(4)
    spreads[rng.random(spreads.shape) < 1e-4] *= -1
    day, name, tenor = np.indices(spreads.shape, dtype=np.int16).reshape(3, -1)
    quotes = pa.table(
        {
            "date": np.busday_offset(LAST_DAY, np.arange(-DAYS, 1))[day],
            "entity": pa.array([f"Company {n:04d}" for n in range(names)]).take(name),
            "tenor": pa.array(TENORS).take(tenor),
            "spread_bp": spreads.ravel(),
        }
    )
    (root / "inputs/quotes").mkdir(parents=True)
    history = DAYS * curves.size
    for path, rows in (("inputs/quotes/history.csv", quotes[:history]), ("next-day.csv", quotes[history:])):
        pyarrow.csv.write_csv(rows, root / path, pyarrow.csv.WriteOptions(quoting_style="none"))


def bare_steps(root):
    import great_expectations as gx
    from great_expectations import expectations
    from great_expectations.data_context.types.base import ProgressBarsConfig

    quotes = pd.read_csv(root / "inputs/quotes/history.csv", parse_dates=["date"])
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("bare").add_dataframe_asset("quotes")
    suite = gx.ExpectationSuite(
        "quotes",
        [
            *(expectations.ExpectColumnValuesToNotBeNull(column=name) for name in quotes),
            expectations.ExpectColumnValuesToBeBetween(column="spread_bp", min_value=0, strict_min=True),
            expectations.ExpectColumnValuesToBeInSet(column="tenor", value_set=TENORS),
            expectations.ExpectCompoundColumnsToBeUnique(column_list=["date", "entity", "tenor"]),
        ],
    )
    batch = asset.add_batch_definition_whole_dataframe("all").get_batch({"dataframe": quotes})
    faults = sum(result.result["unexpected_count"] for result in batch.validate(suite).results)
    quotes.to_parquet(root / "bare.parquet")
    return len(quotes) - faults


def ingest_only(root):
    workspace = open_workspace(root)
    return ingest(root / "inputs", workspace.state / "cache", workspace.settings, LAST_DAY)


def ingest_and_store(root):
    workspace, ingested = open_workspace(root), ingest_only(root)
    changes = [*ingested.parts, Replacement(QUALITY_CHECKS, ingested.checks(LAST_DAY))]
    run = run_row(Attempt("daily", dt.datetime.now(dt.UTC), None), workspace.settings, LAST_DAY, "ok")
    publish(workspace.tables, workspace.superseded, changes, run)
    return ingested.days["rows"].sum()


def next_day(root):
    return ingest_only(root).days["rows"].sum()


def timed(step, root):
    start, cpu = time.perf_counter(), time.process_time()
    accepted = step(root)
    seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return {"seconds": seconds, "cpu": cpu, "gigabytes": peak / 1e9, "accepted": accepted}


def apart(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def measure(label, step, root):
    result = apart(timed, step, root)
    print(
        "{:28} {seconds:6.2f} s  {cpu:6.2f} s of CPU  {gigabytes:4.2f} GB".format(label, **result), flush=True
    )
    return result


def from_scratch(label, root):
    for made in (".cdsrisk", "outputs"):
        shutil.rmtree(root / made, ignore_errors=True)
    return measure(label, ingest_and_store, root)


def main():
    with tempfile.TemporaryDirectory() as folder:
        full, tenth = Path(folder, "full"), Path(folder, "tenth")
        apart(write_quotes, full, NAMES)
        apart(write_quotes, tenth, NAMES // 10)
        bare, ours, small = [], [], []
        for _ in range(ROUNDS):
            bare.append(measure("bare steps, 8m rows", bare_steps, full))
            ours.append(from_scratch("cdsrisk, 8m rows", full))
            small.append(from_scratch("cdsrisk, 0.8m rows", tenth))
        (full / "next-day.csv").rename(full / "inputs/quotes/next-day.csv")
        measure("next day's ingest, cached", next_day, full)
    if bare[0]["accepted"] != ours[0]["accepted"]:
        sys.exit(f"The two sides accepted {bare[0]['accepted']} and {ours[0]['accepted']} quotes.")
    bare_time, our_time, small_time = (min(run["seconds"] for run in runs) for runs in (bare, ours, small))
    print(f"peak memory: {max(run['gigabytes'] for run in ours):.2f} GB (target: under 3)")
    print(f"time for ten times the rows: {our_time / small_time:.1f} times (linear: 10)")
    print(f"ratio: {our_time / bare_time:.2f}")


if __name__ == "__main__":
    main()
