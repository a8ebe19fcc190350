"""Score every market VaR method on 87 real 5Y series, through the backtest's own code.

    python benchmarks/forecasts.py [FOLDER]

The series are licensed, so the repository does not hold them. FOLDER (by default CDSRISK_REAL_DATA, else
../shared/real) needs the files named in SOURCES under quotes/. Exits 1 if `filtered` misses a target.
"""

import os
import shutil
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from cdsrisk.book.holdings import build_book
from cdsrisk.ingest import ingest
from cdsrisk.market.history import build_history
from cdsrisk.market.inputs import Inputs
from cdsrisk.measures.backtest import observe, periods, summarise
from cdsrisk.parallel import usable_cores
from cdsrisk.schemas.backtests import BACKTEST_OBSERVATIONS, BACKTEST_SUMMARY
from cdsrisk.settings import Settings

# Each group's files, best first: a later one adds only the names that the earlier lack.
SOURCES = {
    "banks": ["datastream-banks.xlsx"],
    "investment grade": ["bloomberg-ig-s17.xlsx", "bloomberg-ig-s9.xlsx"],
    "markit": ["markit-history"],
}
METHODS = ["parametric", "historical", "ewhs", "monte_carlo", "filtered"]
WINDOW = 400
SETTINGS = Settings.model_validate(
    {
        "market": {"pricer": "flat"},
        "var": {"window_days": WINDOW, "proxies": False, "detail_limit": 1000},
        "backtest": {"methods": METHODS},
    }
)


def main() -> int:
    default = os.environ.get("CDSRISK_REAL_DATA") or Path(__file__).resolve().parents[2] / "shared/real"
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else default) / "quotes"
    if absent := [name for names in SOURCES.values() for name in names if not (folder / name).exists()]:
        print(f"{folder} lacks {', '.join(absent)}. Name the folder of real market files.", file=sys.stderr)
        return 2
    with ProcessPoolExecutor(usable_cores()) as pool:
        groups = dict(
            zip(
                SOURCES,
                pool.map(read_group, [[folder / n for n in s] for s in SOURCES.values()]),
                strict=True,
            )
        )
        scores = pd.concat(score(group, quotes, pool.map) for group, quotes in groups.items())

    full = scores[scores["start"] == "full window"]
    print(f"{full['entity'].nunique()} series, each scored once it has {WINDOW} weekdays of history")
    print(table(full, ["horizon", "side", "method"]))
    print("\n`filtered` on the half that chose its constants, and on the other")
    print(table(full[full["method"] == "filtered"], ["horizon", "side", "half"]))
    print("\n`filtered` from each series' first forecast, which has 60 changes")
    print(table(scores.query("start == 'first forecast' and method == 'filtered'"), ["horizon", "side"]))

    judged = shares(
        full.query("method == 'filtered' and horizon == '1D' and side == 'seller'"), ["side"]
    ).iloc[0]
    met = judged["pass", 0.99] >= 0.90 and judged["pass", 0.95] >= 0.70 and judged["loss", 0.99] <= 0.87
    print("\nTargets for sellers at one day: 90% pass at 99%, 70% pass at 95%, a 99% loss of 0.87")
    print("Met" if met else "MISSED")
    return 0 if met else 1


def read_group(paths: list[Path]) -> pd.DataFrame:
    frames: list[pd.DataFrame] = []
    for path in paths:
        with tempfile.TemporaryDirectory() as scratch:
            inputs = Path(scratch, "inputs")
            (inputs / "quotes").mkdir(parents=True)
            (shutil.copytree if path.is_dir() else shutil.copyfile)(path, inputs / "quotes" / path.name)
            quotes = ingest(inputs, Path(scratch, "cache"), SETTINGS, np.datetime64("today")).inputs.quotes
        known = {entity for frame in frames for entity in frame["entity"].unique()}
        frames.append(
            quotes[(quotes["tenor"] == "5Y") & ~quotes["entity"].isin(known)].astype({"entity": "str"})
        )
    return pd.concat(frames, ignore_index=True)


def both_sides(history, as_of, settings):
    """Each reference contract, sold and bought."""
    book = build_book(history, as_of, settings)
    count = len(book.positions)
    held, sign = book.positions.take(np.repeat(np.arange(count), 2)), np.tile([1, -1], count)
    held = replace(
        held,
        id=held.entity + np.tile(np.array(["|seller", "|buyer"], dtype=object), count),
        notional=sign * held.notional,
        value=sign * held.value,
        jump_to_default=sign * held.jump_to_default,
    )
    return replace(book, positions=held, rows=np.arange(2 * count))


def score(group: str, quotes: pd.DataFrame, mapper) -> pd.DataFrame:
    history = build_history(Inputs(quotes), SETTINGS)
    end = history.dates[-1]
    found = observe(history, SETTINGS, periods(history, SETTINGS, None, end, None), mapper, both_sides)
    rows = found.tables[BACKTEST_OBSERVATIONS].query("scope == 'position' and status == 'ok'")
    ready = quotes.groupby("entity")["date"].min() + pd.offsets.BDay(WINDOW)
    ready_by_name = ready.reindex(rows["name"].cat.categories.str.split("|").str[0]).to_numpy()
    starts = {
        "full window": rows[rows["forecast_date"].to_numpy() >= ready_by_name[rows["name"].cat.codes]],
        "first forecast": rows[rows["method"].isin(["historical", "filtered"])],
    }
    summary = pd.concat(
        summarise(tested, end, SETTINGS, "range").tables[BACKTEST_SUMMARY].assign(start=start)
        for start, tested in starts.items()
    )
    summary[["entity", "side"]] = summary["name"].str.split("|", expand=True)
    return summary.assign(
        half=np.where(summary["entity"].isin(chosen_on(group, quotes)), "chosen on", "held out")
    )


def chosen_on(group: str, quotes: pd.DataFrame) -> list[str]:
    """The half of the series on which the constants of `filtered` were chosen. It never changes."""
    names = sorted(quotes["entity"].unique())
    if group == "banks":
        return [name for name in names if name.upper().startswith(("BANK OF", "BARC", "CITI", "DEUT", "JPM"))]
    if group == "markit":
        return quotes.groupby("source_file", observed=True)["entity"].first().sort_index().tolist()[1::2]
    # In the order of the Bloomberg tickers, whose leading C the reader keeps only in a numbered one.
    return sorted(names, key=lambda name: name[1:] if name[-1].isdigit() else name)[::2]


def shares(scores: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    measures = {
        "exceeded": scores["exceedance_rate"],
        "pass": scores["conditional_coverage_p"] > 0.05,
        "loss": scores["relative_loss"],
        "es_pass": (scores["acerbi_szekely_p"] > 0.05)
        .where(scores["acerbi_szekely_p"].notna())
        .astype(float),
    }
    means = scores.assign(**measures).groupby([*by, "confidence"])[list(measures)].mean()
    return means.unstack("confidence")


def table(scores: pd.DataFrame, by: list[str]) -> str:
    formats = {"exceeded": "{:.2%}", "pass": "{:.0%}", "loss": "{:.3f}", "es_pass": "{:.0%}"}
    found = shares(scores, by)
    columns = {
        f"{level:.0%} {name}": found[name, level].map(form.format)
        for level in (0.99, 0.95)
        for name, form in formats.items()
    }
    return pd.DataFrame({"series": scores.groupby(by)["entity"].nunique(), **columns}).to_string()


if __name__ == "__main__":
    sys.exit(main())
