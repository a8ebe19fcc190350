"""`cdsrisk what-if`: the book's risk and limits with some trades added."""

import datetime as dt
import sys
import warnings
from pathlib import Path

import pandas as pd

from cdsrisk.cli.csv_output import write_csv
from cdsrisk.cli.terminal import print_table, say
from cdsrisk.notebook import Published
from cdsrisk.schemas.common import TOTAL
from cdsrisk.settings import load_settings

_CSV = ["scope", "name", "measure", "method", "horizon", "confidence", "before", "after"]
_WORDS = {"var": "VaR", "es": "ES", "cs01": "CS01"}
_MOST_ENTITIES = 5


def what_if(trades: Path, date: dt.date | None, workspace: Path, csv: bool) -> None:
    published = Published(workspace)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        answer = published.what_if(trades, date)
    for warning in caught:
        say(f"Warning: {warning.message}", error=True)
    if csv:
        write_csv(_with_currencies(answer)[_CSV], sys.stdout)
        return
    is_limit = answer["measure"].str.endswith("_limit")
    day = answer.attrs["as_of"]
    print_table(f"With {trades.name} added on {day}", _risk(_headline(answer[~is_limit], workspace)))
    print_table("Limits", _limits(answer[is_limit]))
    say("Nothing was published. Add --csv for every method, horizon and entity.")


def _with_currencies(answer: pd.DataFrame) -> pd.DataFrame:
    """Where a sum is split for want of an exchange rate, its name says which part a row is."""
    split = answer.groupby(["scope", "name"])["currency"].transform("nunique") > 1
    return answer.assign(
        name=answer["name"].mask(split, answer["name"] + " (" + answer["currency"].fillna("") + ")")
    )


def _headline(rows: pd.DataFrame, workspace: Path) -> pd.DataFrame:
    """The total, and the books and largest entities that change, by the leading method."""
    options = load_settings(workspace).var
    horizon = "1W" if options.headline_method == "creditmetrics" else options.shortest_horizon
    leading = (rows["method"] == options.headline_method) & (rows["horizon"] == horizon)
    rows = rows[rows["method"].isna() | leading & (rows["confidence"] == max(options.confidence))]
    change = (rows["after"] - rows["before"]).abs().groupby([rows["scope"], rows["name"]]).transform("max")
    entities = rows.loc[change[rows["scope"] == "entity"].sort_values(ascending=False).index, "name"].unique()
    largest = (rows["scope"] == "entity") & rows["name"].isin(entities[:_MOST_ENTITIES])
    return rows[(rows["scope"] == TOTAL) | (rows["scope"] == "book") & (change > 0) | largest]


def _risk(rows: pd.DataFrame) -> pd.DataFrame:
    names = _names(rows)
    return pd.DataFrame(
        {
            "Name": names.mask(names == names.shift(), ""),
            "Figure": _figures(rows),
            "Ccy": rows["currency"],
            "Before": _shown(rows["before"], "z,.0f"),
            "After": _shown(rows["after"], "z,.0f"),
            "Change": _shown(rows["after"] - rows["before"], "+z,.0f"),
        }
    )


def _limits(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.sort_values("after", ascending=False, na_position="first")
    # An index touches every one of its members' limits.
    rows = rows[
        (rows["after"] > 1)
        | (rows["before"] > 1)
        | (rows.groupby(["scope", "measure", "limit"]).cumcount() < _MOST_ENTITIES)
    ]
    verdicts = {(False, True): "NEW BREACH", (True, True): "BREACHED", (True, False): "cured"}
    return pd.DataFrame(
        {
            "Name": _names(rows),
            "Limit on": _figures(rows),
            "Ccy": rows["currency"],
            "Limit": _shown(rows["limit"], ",.0f"),
            "Before": _shown(rows["before"], ".0%"),
            "After": _shown(rows["after"], ".0%"),
            "": [
                "not checked" if pd.isna(row.after) else verdicts.get((row.before > 1, row.after > 1), "")
                for row in rows.itertuples()
            ],
        }
    )


def _names(rows: pd.DataFrame) -> pd.Series:
    words = {TOTAL: "Total", "entity": "{name}"}
    names = [
        words.get(r.scope, "{scope} {name}").format(scope=r.scope.title(), name=r.name)
        for r in rows.itertuples()
    ]
    return pd.Series(names, rows.index, dtype="str")


def _figures(rows: pd.DataFrame) -> list[str]:
    figures = []
    for row in rows.itertuples():
        measure = row.measure.removesuffix("_limit")
        terms = [row.horizon, None if pd.isna(row.confidence) else f"{100 * row.confidence:g}%", row.method]
        figures.append(" ".join([*filter(pd.notna, terms), _WORDS.get(measure, measure.replace("_", " "))]))
    return figures


def _shown(values: pd.Series, form: str) -> list[str]:
    return ["n/a" if pd.isna(value) else format(value, form) for value in values]
