"""Small workspaces on disk, and what is published in them."""

import datetime as dt

import numpy as np
import pandas as pd

from cdsrisk.store.publication import publish
from cdsrisk.store.runs import Attempt, run_row
from cdsrisk.store.workspace import open_workspace
from tests.markets import random_quotes

LAST = "2024-06-28"
QUICK = """
[var]
methods = ["creditmetrics", "historical"]
[backtest]
periods = 6
[credit]
scenarios = 2000
"""
SHORT = """
[var]
methods = ["historical"]
horizons = ["1D"]
window_days = 60
window_weeks = 27
[backtest]
periods = 3
[credit]
horizons = []
"""
RATINGS = pd.DataFrame({"date": "2023-01-02", "entity": ["Acme", "Borealis"], "rating": ["A", "BB+"]})


def small_quotes(days=220):
    return random_quotes(("Acme", "Borealis"), days=days, end=LAST).round({"spread_bp": 4})


def make_workspace(folder, quotes=None, settings="", **others):
    inputs = {"quotes": small_quotes() if quotes is None else quotes, "ratings": RATINGS, **others}
    for kind, rows in inputs.items():
        write_input(folder, kind, rows)
    (folder / "cdsrisk.toml").write_text(QUICK + settings)
    return folder


def write_input(workspace, kind, rows, name=None):
    path = workspace / "inputs" / kind / f"{name or kind}.csv"
    path.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(rows).to_csv(path, index=False)
    return path


def table(workspace, name):
    return pd.read_parquet(workspace / "outputs" / name)


def result_files(workspace):
    """The bytes of everything in `outputs` but the record of runs."""
    outputs = workspace / "outputs"
    files = (path for path in outputs.rglob("*") if path.is_file())
    return {str(path.relative_to(outputs)): path.read_bytes() for path in files if path.parent.name != "runs"}


def figures_of(workspace, as_of):
    """The bytes of one date's computed figures, without the records that describe the input files."""
    records = ("input_files", "notices", "quality_checks")
    return {k: v for k, v in result_files(workspace).items() if as_of in k and not k.startswith(records)}


def put(folder, *replacements, status="ok", day=LAST):
    """Publish straight to the store."""
    workspace = open_workspace(folder)
    attempt = Attempt("daily", dt.datetime.now(dt.UTC), None)
    row = run_row(attempt, workspace.settings, np.datetime64(day), status)
    return publish(workspace.tables, workspace.superseded, replacements, row)
