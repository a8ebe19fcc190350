"""What indices add to a whole daily run.

Two workspaces hold the book of `daily_run.py`: 2,000 names and 10,000 positions. One also holds 200 positions
on 20 indices of 125 names, each quoted at four tenors. After a first run, each is given five more days in
turn, and the quickest of its `cdsrisk run --only daily` processes counts.

    python benchmarks/indices.py [--names N]
"""

import argparse
import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from daily_run import HISTORICAL, NEW_DAYS, TENORS, TODAY, WINDOW, make_market, timed_run, write_quotes

SERIES = [f"{family} {number}" for family in ("CDX IG", "CDX HY") for number in range(33, 43)]
SERIES_TENORS = ["3Y", "5Y", "7Y", "10Y"]
NAMES, MEMBERS, POSITIONS_PER_INDEX = 2000, 125, 10


def index_inputs(spreads: np.ndarray, dates: pd.DatetimeIndex) -> dict[str, pd.DataFrame]:
    """Each index is quoted a little inside the mean of its members."""
    rng, columns = np.random.default_rng(1), [TENORS.index(tenor) for tenor in SERIES_TENORS]
    quotes, members, positions = [], [], []
    for index in SERIES:
        names = rng.choice(spreads.shape[1], MEMBERS, replace=False)
        levels = pd.DataFrame(0.95 * spreads[:, names][:, :, columns].mean(axis=1), dates, SERIES_TENORS)
        long = levels.rename_axis("date").reset_index().melt("date", var_name="tenor", value_name="spread_bp")
        quotes.append(long.assign(entity=index))
        members += [{"index": index, "entity": f"Name {n:04d}"} for n in names]
        positions += [
            {
                "position_id": f"{index} {n}",
                "entity": index,
                "side": rng.choice(["buy", "sell"]),
                "notional": 50_000_000,
                "coupon_bp": 500 if "HY" in index else 100,
                "maturity": f"{2025 + n % 4}-06-20",
                "book": f"Book {n}",
            }
            for n in range(POSITIONS_PER_INDEX)
        ]
    return {
        "quotes": pd.concat(quotes),
        "indices": pd.DataFrame(members),
        "positions": pd.DataFrame(positions),
    }


def check_results(workspace: Path) -> None:
    values, var = (
        pd.read_parquet(workspace / f"outputs/{t}/{TODAY}.daily.parquet") for t in ("index_values", "var")
    )
    held = var[(var["scope"] == "position") & var["name"].str.startswith("CDX") & (var["status"] == "ok")]
    if values.dropna(subset="skew_scale")["index"].nunique() != len(SERIES):
        raise SystemExit("An index was not adjusted for skew.")
    if held["name"].nunique() != len(SERIES) * POSITIONS_PER_INDEX:
        raise SystemExit("An index position has no VaR.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--names", type=int, default=NAMES)
    spreads, positions = make_market(parser.parse_args().names, WINDOW + NEW_DAYS)
    dates = pd.bdate_range(end=TODAY, periods=len(spreads))
    extra = index_inputs(spreads, dates)
    with tempfile.TemporaryDirectory() as folder:
        os.environ.pop("PREFECT_API_URL", None)
        os.environ["PREFECT_HOME"] = str(Path(folder, "prefect"))
        plain, hedged = Path(folder, "plain"), Path(folder, "hedged")
        for workspace in (plain, hedged):
            for kind in extra:
                (workspace / "inputs" / kind).mkdir(parents=True)
            (workspace / "cdsrisk.toml").write_text(HISTORICAL)
            positions.to_csv(workspace / "inputs/positions/names.csv", index=False)
        for kind in ("indices", "positions"):
            extra[kind].to_csv(hedged / f"inputs/{kind}/indices.csv", index=False)
        seconds: dict[Path, list[float]] = {plain: [], hedged: []}
        for turn, days in enumerate(np.split(np.arange(len(dates)), range(-NEW_DAYS, 0))):
            quotes = extra["quotes"][extra["quotes"]["date"].isin(dates[days])]
            quotes.to_csv(hedged / f"inputs/quotes/indices-{turn}.csv", index=False)
            for workspace, taken in seconds.items():
                write_quotes(workspace / f"inputs/quotes/names-{turn}.csv", spreads[days], dates[days])
                taken.append(timed_run(workspace).seconds)
        check_results(hedged)
    without, with_indices = (min(taken[1:]) for taken in seconds.values())
    print(f"without indices: {without:.1f} s")
    print(f"with {len(extra['positions'])} positions on {len(SERIES)} indices: {with_indices:.1f} s")
    print(f"ratio: {with_indices / without:.2f}")


if __name__ == "__main__":
    main()
