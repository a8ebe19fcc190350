"""Score the VaR methods on real history, through the backtest's own code.

    python benchmarks/forecasts.py [FOLDER] [--parts names hedged rolls creditmetrics indices] [--processes N]

The series are licensed, so the repository does not hold them. FOLDER (by default CDSRISK_REAL_DATA, else
../shared/real) needs the files named below. Exits 1 if `filtered` misses a target.
"""

import argparse
import os
import shutil
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

from cdsrisk.book.holdings import build_book, price_listing
from cdsrisk.book.positions import list_positions
from cdsrisk.ingest import ingest
from cdsrisk.market.history import build_history
from cdsrisk.market.inputs import Inputs
from cdsrisk.market.rolls import last_roll
from cdsrisk.measures.backtest import observe, periods, summarise
from cdsrisk.parallel import usable_cores
from cdsrisk.pricing import standard_maturities
from cdsrisk.pricing.dates import years_between
from cdsrisk.schemas.backtests import BACKTEST_OBSERVATIONS, BACKTEST_SUMMARY
from cdsrisk.schemas.index_names import parse_index
from cdsrisk.settings import Settings

# Each group's files, best first: a later one adds only the names that the earlier lack.
SOURCES = {
    "banks": ["quotes/datastream-banks.xlsx"],
    "investment grade": ["quotes/bloomberg-ig-s17.xlsx", "quotes/bloomberg-ig-s9.xlsx"],
    "markit": ["quotes/markit-history"],
}
INDEX_FILES = [
    "cdx-ig-by-series.csv",
    "cdx-hy-em-by-series-price.csv",
    "cdx-ig-hy-em-2020-2025.csv",
    "itraxx-main-xover-2023-2025.csv",
]
METHODS = ["parametric", "historical", "ewhs", "monte_carlo", "filtered"]
STEADY = "filtered, steady"
WINDOW = 400
SERIES = ["name", "horizon", "method"]


def main() -> int:
    default = os.environ.get("CDSRISK_REAL_DATA") or Path(__file__).resolve().parents[2] / "shared/real"
    parts = {part.__name__: part for part in (names, hedged, rolls, creditmetrics, indices)}
    parser = argparse.ArgumentParser()
    parser.add_argument("folder", nargs="?", type=Path, default=Path(default))
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--processes", type=int, default=usable_cores())
    asked = parser.parse_args()
    if absent := [name for files in SOURCES.values() for name in files if not (asked.folder / name).exists()]:
        print(f"{asked.folder} lacks {', '.join(absent)}. Name the folder of real files.", file=sys.stderr)
        return 2
    with ProcessPoolExecutor(asked.processes) as pool:
        targets = {k: met for part in asked.parts for k, met in parts[part](asked.folder, pool.map).items()}
    print()
    for target, met in targets.items():
        print("Met:" if met else "MISSED:", target)
    return 0 if all(targets.values()) else 1


def names(folder: Path, mapper) -> dict[str, bool]:
    """87 single names at 5Y, sold and bought."""
    settings, scored = settings_of(METHODS, pricer="flat"), []
    for group in SOURCES:
        quotes = read_group(folder, group).query("tenor == '5Y'")
        history = build_history(Inputs(quotes), settings)
        rows = with_steady(history, mapper, both_sides).query("scope == 'position'")
        ready = quotes.groupby("entity")["date"].min() + pd.offsets.BDay(WINDOW)
        ready_by_name = ready.reindex(rows["name"].cat.categories.str.split("|").str[0]).to_numpy()
        full = rows[rows["forecast_date"].to_numpy() >= ready_by_name[rows["name"].cat.codes]]
        early = rows[rows["method"].isin(["historical", "filtered"])]
        found = pd.concat([score(full).assign(full=True), score(early).assign(full=False)])
        found[["entity", "side"]] = found["name"].str.split("|", expand=True)
        found["half"] = np.where(found["entity"].isin(chosen_on(group, quotes)), "chosen on", "held out")
        scored.append(found)
    scores = pd.concat(scored)
    full, filtered = scores[scores["full"]], scores[scores["method"] == "filtered"]
    show(f"Single names, each once it has {WINDOW} weekdays of history", full, ["horizon", "side", "method"])
    halves = full[full["method"].isin(["filtered", STEADY])]
    show(
        "On the half that chose the constants, and on the other",
        halves,
        ["horizon", "side", "method", "half"],
    )
    show(
        "`filtered` from each first forecast, of 60 changes", filtered[~filtered["full"]], ["horizon", "side"]
    )
    sellers = shares(full.query("side == 'seller' and horizon == '1D'"), ["method"])
    judged = sellers.loc["filtered"]
    return {
        "for sellers at one day, 95% of series pass at 99%": judged["pass", 0.99] >= 0.95,
        "90% of them pass at 95%": judged["pass", 0.95] >= 0.90,
        "their loss at 99% is at most 0.87": judged["loss", 0.99] <= 0.87,
        "their steady VaR moves under 4% a day": sellers.loc[STEADY]["moves", 0.99] < 0.04,
    }


def hedged(folder: Path, mapper) -> dict[str, bool]:
    """Books whose bought and sold legs have the same CS01 on every day."""
    scored = []
    for group, tenors in (("banks", ["5Y", "10Y"]), ("investment grade", ["5Y"])):
        quotes = read_group(folder, group).query("tenor in @tenors")
        history = build_history(
            Inputs(quotes), settings_of(["parametric", "historical", "filtered"], detail=0)
        )
        legs = hedges(sorted(quotes["entity"].unique()), curve_trades=len(tenors) > 1, group=group)
        rows = with_steady(history, mapper, partial(hedged_book, legs), history.dates[WINDOW])
        scored.append(score(rows.query("scope == 'book'")))
    scores = pd.concat(scored)
    show(
        "Hedged books",
        scores.assign(book=scores["name"].str.split("|").str[0]),
        ["horizon", "book", "method"],
    )
    return {}


def rolls(folder: Path, mapper) -> dict[str, bool]:
    """Markit's whole curves, on the days since 2016 on which their tenors named new maturities."""
    settings = settings_of(["historical", "filtered"], window=500)
    history = build_history(Inputs(read_group(folder, "markit")), settings)
    days = periods(history, settings, np.datetime64("2016-01-01"), history.dates[-1], None)
    starts, ends = (
        last_roll(history, days[day].to_numpy("datetime64[D]")) for day in ("forecast_date", "end_date")
    )
    rows = observed(history, settings, days[(days["horizon"] == "1D") & (starts != ends)], mapper, build_book)
    rows = rows[(rows["scope"] == "position") & rows["name"].str.contains(" 5Y")]
    counts = rows.groupby(["method", "confidence"], observed=True)["exceedance"].agg(["count", "sum"])
    print(
        "\nSellers of 5Y protection on roll days\n", counts.set_axis(["days", "exceeded"], axis=1).to_string()
    )
    return {"at most 4 roll days exceed 99% VaR": counts.loc[("filtered", 0.99), "sum"] <= 4}


def creditmetrics(folder: Path, mapper) -> dict[str, bool]:
    """The weekly method, beside the others, on seven names that have ratings."""
    settings = settings_of(["creditmetrics", "historical", "filtered"], horizons=["1W"])
    history = build_history(read(folder / "seven-names", "."), settings)
    weeks = periods(history, settings, history.dates[WINDOW], history.dates[-1], None)
    rows = observed(history, settings, weeks, mapper, build_book)
    show("Seven rated names, sold, at one week", score(rows.query("scope != 'entity'")), ["scope", "method"])
    return {}


def indices(folder: Path, mapper) -> dict[str, bool]:
    """Index histories, by series and generic, sold and bought, each from its first forecast."""
    found = []
    for file in INDEX_FILES:
        settings = settings_of(["historical", "filtered"], horizons=["1D"])
        history = build_history(read(folder / "indices/history" / file, "quotes"), settings)
        days = periods(history, settings, None, history.dates[-1], None)
        rows = observed(history, settings, days, mapper, both_sides).query("scope == 'position'")
        rows = rows.astype({"name": "str", "method": "str"})
        index, side = rows["name"].str.split("|", expand=True).T.to_numpy()
        parsed, dates = (
            list(map(parse_index, index)),
            (rows[day].dt.date for day in ("forecast_date", "end_date")),
        )
        opening, closing = (
            np.array([p.family.on_the_run(d) for p, d in zip(parsed, day, strict=True)]) for day in dates
        )
        # Series overlap, so each counts while it is on the run, and they join into one history.
        current = np.array([p.series in (None, series) for p, series in zip(parsed, opening, strict=True)])
        label = [p.family.name + (", by series" if p.series else "") for p in parsed]
        rows = rows.assign(index=label, side=side, roll=opening != closing)[current]
        found.append(rows.assign(name=rows["index"] + "|" + rows["side"]))
    rows = pd.concat(found, ignore_index=True)
    scores = score(rows)
    scores[["index", "side"]] = scores["name"].str.split("|", expand=True)
    show("Indices, at one day", scores, ["side", "method"])
    show("Each index, sold", scores.query("side == 'seller' and method == 'filtered'"), ["index"])
    extreme = rows[rows["confidence"] == 0.99]
    crisis = extreme[(extreme["end_date"].dt.to_period("M") == "2020-03") & (extreme["side"] == "seller")]
    counts = crisis.groupby(["index", "method"])["exceedance"].agg(days="count", exceeded="sum")
    print("\nSellers in March 2020, at 99%\n", counts.to_string())
    on_rolls = extreme[extreme["roll"] & (extreme["method"] == "filtered")]
    exceeded = on_rolls[on_rolls["exceedance"].astype(bool)]
    print(f"\n{len(exceeded)} of {len(on_rolls)} forecasts for a roll day are exceeded at 99%")
    print(
        exceeded[["name", "end_date", "pnl", "var"]].to_string(index=False) if len(exceeded) else "", end=""
    )
    # A series' own quotes hold no roll, so what exceeds there is the market's move.
    return {"no index exceeds 99% VaR by a roll": exceeded["index"].str.endswith("by series").all()}


def settings_of(methods, pricer="isda", window=WINDOW, detail=1000, horizons=("1D", "1W")) -> Settings:
    var = {"window_days": window, "proxies": False, "detail_limit": detail, "horizons": horizons}
    return Settings.model_validate(
        {"market": {"pricer": pricer}, "var": var, "backtest": {"methods": methods}}
    )


def read(path: Path, into: str) -> Inputs:
    """A file or a folder, as if it were put in this folder of a workspace's inputs."""
    with tempfile.TemporaryDirectory() as scratch:
        place = Path(scratch, "inputs", into)
        place.mkdir(parents=True)
        for file in [path] if path.is_file() else filter(Path.is_file, path.rglob("*")):
            copy = place / (file.name if file == path else file.relative_to(path))
            copy.parent.mkdir(exist_ok=True)
            shutil.copyfile(file, copy)
        return ingest(
            Path(scratch, "inputs"), Path(scratch, "cache"), Settings(), np.datetime64("today")
        ).inputs


@cache
def read_group(folder: Path, group: str) -> pd.DataFrame:
    frames: list[pd.DataFrame] = []
    for name in SOURCES[group]:
        quotes = read(folder / name, "quotes").quotes.astype({"entity": "str", "tenor": "str"})
        frames.append(
            quotes[~quotes["entity"].isin({e for frame in frames for e in frame["entity"].unique()})]
        )
    return pd.concat(frames, ignore_index=True)


def chosen_on(group: str, quotes: pd.DataFrame) -> list[str]:
    """The half of the series on which the constants of `filtered` were chosen. It never changes."""
    names = sorted(quotes["entity"].unique())
    if group == "banks":
        return [name for name in names if name.upper().startswith(("BANK OF", "BARC", "CITI", "DEUT", "JPM"))]
    if group == "markit":
        return quotes.groupby("source_file", observed=True)["entity"].first().sort_index().tolist()[1::2]
    # In the order of the Bloomberg tickers, whose leading C the reader keeps only in a numbered one.
    return sorted(names, key=lambda name: name[1:] if name[-1].isdigit() else name)[::2]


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


def hedges(entities: list[str], curve_trades: bool, group: str) -> pd.DataFrame:
    """Each name's curve trade either way, each name against the next, and each five against the next five."""
    legs = []
    for entity in entities if curve_trades else ():
        for kind, sign in (("5s10s steepener", 1), ("5s10s flattener", -1)):
            legs += [(f"{kind}|{entity}", entity, "5Y", -sign), (f"{kind}|{entity}", entity, "10Y", sign)]
    for kind, size in (("pair", 1), ("long-short", 5)):
        for place, entity in enumerate(entities[: len(entities) // (2 * size) * 2 * size]):
            legs.append((f"{kind}|{group} {place // (2 * size)}", entity, "5Y", (-1) ** (place // size)))
    return pd.DataFrame(legs, columns=["book", "entity", "tenor", "sign"])


def hedged_book(legs: pd.DataFrame, history, as_of, settings):
    """New contracts at a coupon of 100 bp, in those books that have a quote for every leg."""
    listed = list_positions(history, as_of, settings)
    listed = listed.take((listed.tenor == "5Y") & listed.priced)
    row = pd.Index(listed.entity).get_indexer(legs["entity"])
    whole = ~legs["book"].isin(legs["book"][row < 0]).to_numpy()
    books, tenors, signs = (legs[column].to_numpy()[whole] for column in ("book", "tenor", "sign"))
    held, maturities = listed.take(row[whole]), standard_maturities(as_of, tenors.tolist())
    terms = {"maturity": maturities, "years": years_between(as_of, maturities), "coupon": 0 * signs + 0.01}
    held = replace(
        held, id=books + held.entity + tenors, book=books, tenor=0 * tenors, notional=1.0 * signs, **terms
    )
    cs01 = np.abs(price_listing(history, as_of, held, settings).delta().sum(axis=1)) * 1e-4
    return price_listing(history, as_of, replace(held, notional=5000 * signs / cs01), settings)


def observed(history, settings, chosen: pd.DataFrame, mapper, book_on) -> pd.DataFrame:
    found = observe(history, settings, chosen, mapper, book_on)
    return found.tables[BACKTEST_OBSERVATIONS].query("status == 'ok'")


def with_steady(history, mapper, book_on, start=None) -> pd.DataFrame:
    """The observations of the history's methods, and of the steady filter as one more."""
    settings = history.settings
    steady = settings.model_copy(
        update={
            "var": settings.var.model_copy(update={"filter": "steady"}),
            "backtest": settings.backtest.model_copy(update={"methods": ("filtered",)}),
        }
    )
    chosen = periods(history, settings, start, history.dates[-1], None)
    usual, further = (observed(history, each, chosen, mapper, book_on) for each in (settings, steady))
    both = pd.concat([usual, further.assign(method=STEADY)], ignore_index=True)
    return both.astype({"name": "category", "method": "category"})


def score(rows: pd.DataFrame) -> pd.DataFrame:
    """Each series' tests, and the median change of its VaR from one period to the next."""
    summary = summarise(rows, np.datetime64("today"), Settings(), "range").tables[BACKTEST_SUMMARY]
    key, rows = [*SERIES, "confidence"], rows.sort_values("forecast_date")
    change = (rows["var"] / rows.groupby(key, observed=True)["var"].shift() - 1).abs()
    return summary.join(rows.assign(moves=change).groupby(key, observed=True)["moves"].median(), on=key)


def shares(scores: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    shortfall = scores["acerbi_szekely_p"]
    measures = {
        "exceeded": scores["exceedance_rate"],
        "pass": scores["conditional_coverage_p"] > 0.05,
        "loss": scores["relative_loss"],
        "ES pass": (shortfall > 0.05).where(shortfall.notna()).astype(float),
        "moves": scores["moves"],
    }
    means = scores.assign(**measures).groupby([*by, "confidence"], observed=True)[list(measures)].mean()
    return means.unstack("confidence")


def show(title: str, scores: pd.DataFrame, by: list[str]) -> None:
    formats = {"exceeded": "{:.2%}", "pass": "{:.0%}", "loss": "{:.3f}", "ES pass": "{:.0%}"}
    found = shares(scores, by)
    columns = {
        "series": scores.groupby(by, observed=True)["name"].nunique(),
        **{
            f"{c:.0%} {name}": found[name, c].map(form.format)
            for c in (0.99, 0.95)
            for name, form in formats.items()
        },
        "moves": found["moves", 0.99].map("{:.1%}".format),
    }
    print(f"\n{title}\n{pd.DataFrame(columns).to_string(sparsify=False)}", flush=True)


if __name__ == "__main__":
    sys.exit(main())
