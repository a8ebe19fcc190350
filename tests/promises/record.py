"""Record a release: its interface, and a small workspace that it wrote from made-up inputs.

    python -m tests.promises.record

Run it once, with the release installed. The record is never changed afterwards.
"""

import datetime as dt
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
from prefect.testing.utilities import prefect_test_harness

from cdsrisk import __version__
from cdsrisk.flows.backfill import backfill
from tests.promises.interface import interface

RELEASES = Path(__file__).parent / "releases"
DAYS = pd.bdate_range(end="2024-06-27", periods=150)
SETTINGS = """[var]
methods = ["creditmetrics", "historical"]
window_days = 60
window_weeks = 27
confidence = [0.95]
[backtest]
periods = 3
[credit]
scenarios = 1000
[creditmetrics]
rating_sets = 20
[[limits]]
amount = 1000000
"""
INPUTS = {
    "ratings": "date,entity,rating\n2023-01-02,Acme,A\n2023-01-02,Borealis,BB+\n",
    "entities": "entity,sector\nAcme,Industrials\nBorealis,Energy\n",
    "rates": "date,currency,tenor,zero_rate\n2023-11-01,USD,1Y,0.05\n2023-11-01,USD,10Y,0.04\n",
    "positions": (
        "position_id,entity,side,notional,coupon_bp,maturity,trade_date\n"
        "P1,Acme,sell,10000000,100,2028-12-20,2023-12-21\n"
        "P2,Borealis,buy,4000000,500,2027-06-20,2024-02-01\n"
        "P3,Unquoted,buy,1000000,100,2027-06-20,2024-02-01\n"
    ),
}


def _quotes():
    rows = pd.MultiIndex.from_product(
        [DAYS, ["Acme", "Borealis"], ["3Y", "5Y"]], names=["date", "entity", "tenor"]
    ).to_frame(index=False)
    walks = np.random.default_rng(0).normal(0, 0.02, (len(DAYS), 2, 1)).cumsum(axis=0)
    return rows.assign(spread_bp=(np.exp(walks) * [[60, 80], [250, 300]]).ravel().round(2))


def _write(workspace, kind, text):
    (workspace / "inputs" / kind).mkdir(parents=True, exist_ok=True)
    (workspace / "inputs" / kind / f"{kind}.csv").write_text(text)


def _run(workspace):
    """Two dates, of which the first is then corrected, so that some files are superseded."""
    (workspace / "cdsrisk.toml").write_text(SETTINGS)
    for kind, text in INPUTS.items():
        _write(workspace, kind, text)
    quotes = _quotes()
    first, last = dt.date(2024, 6, 26), dt.date(2024, 6, 27)
    _write(workspace, "quotes", quotes.to_csv(index=False))
    backfill(first, first, str(workspace))
    quotes.loc[len(quotes) - 5, "spread_bp"] += 1
    _write(workspace, "quotes", quotes.to_csv(index=False))
    backfill(first, last, str(workspace))


def main():
    folder = RELEASES / __version__
    folder.mkdir(exist_ok=True)
    (folder / "interface.txt").write_text("\n".join(interface()) + "\n")
    with tempfile.TemporaryDirectory() as name, prefect_test_harness(server_startup_timeout=120):
        workspace = Path(name)
        _run(workspace)
        with zipfile.ZipFile(folder / "workspace.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted(workspace.rglob("*")):
                if path.is_file() and path.parent.name != "reports":
                    archive.write(path, path.relative_to(workspace))


if __name__ == "__main__":
    main()
