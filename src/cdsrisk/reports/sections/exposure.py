"""Exposure profiles from the rating tree."""

import pandas as pd

from cdsrisk.reports import cells, choices, figures
from cdsrisk.reports.blocks import Block, Chart, Grid, Panel, Text
from cdsrisk.reports.glossary import explanation_of
from cdsrisk.reports.published import Published, shows
from cdsrisk.reports.wording import level, shown_of

_MOST_CHARTS = 40
_MOST_ROWS = 2000
_LINES = (
    ("pfe", "PFE, the holder", figures.BLUE, "dot"),
    ("expected_exposure", "Expected, the holder", figures.BLUE, "solid"),
    ("counterparty_pfe", "PFE, the other side", figures.ORANGE, "dot"),
    ("counterparty_expected_exposure", "Expected, the other side", figures.ORANGE, "solid"),
)


@shows(
    "exposure",
    "Exposure profiles",
    "What each position may come to be worth to either side as its name's rating migrates, before netting "
    "and collateral.",
    ("exposure_summary", "exposure_profiles"),
)
def section(data: Published) -> list[Panel | None]:
    summary = choices.largest(choices.leading(data.read("exposure_summary"), ["confidence"]), "peak_pfe")
    return [_profiles(data.read("exposure_profiles"), summary.dropna(subset="peak_pfe")), _peaks(summary)]


def exposure_profile(rows: choices.Arrays) -> figures.Figure:
    years = figures.series(rows["years"])
    traces = [
        {"name": name, "x": years, "y": figures.series(rows[column]), "mode": "lines"}
        | {"line": {"color": colour, "dash": dash}}
        for column, name, colour, dash in _LINES
    ]
    xaxis = figures.axis("Years ahead", hoverformat=".2f")
    yaxis = figures.axis(rows["currency"][0], hoverformat=",.0f", rangemode="tozero")
    return figures.figure(traces, xaxis=xaxis, yaxis=yaxis, hovermode="x unified")


def _profiles(profiles: pd.DataFrame, priced: pd.DataFrame) -> Panel | None:
    if priced.empty:
        return None
    top = priced.head(_MOST_CHARTS)
    names = [
        row.position_id + f" ({row.side} {row.entity})" * (row.entity not in row.position_id)
        for row in top.itertuples()
    ]
    chosen = top[["position_id", "flags"]].assign(position=pd.Categorical(names, names, ordered=True))
    rows = profiles[profiles["position_id"].isin(top["position_id"])].merge(chosen).sort_values("years")
    views = choices.array_switch(rows, ["position", "confidence"], _profile_view)
    return Panel("Profile", [views], shown_of(len(top), len(priced), "highest peaks", "exposure_profiles"))


def _profile_view(rows: choices.Arrays) -> list[Block]:
    flags = filter(None, rows["flags"][0].split(","))
    meanings = " ".join(f"Flagged `{flag}`. {explanation_of(flag)}" for flag in flags)
    return [Chart(exposure_profile(rows)), Text(meanings)]


def _peaks(summary: pd.DataFrame) -> Panel:
    rows = summary.head(_MOST_ROWS)
    columns = {
        "Position": cells.text(rows["position_id"]),
        "Name": cells.text(rows["entity"]),
        "Rating": cells.text(rows["rating"]),
        "Side": cells.text(rows["side"]),
        "Counterparty": cells.text(rows["counterparty"]),
        "Ccy": cells.text(rows["currency"]),
        "Average expected": cells.amounts(rows["average_expected_exposure"]),
        "Peak expected": cells.amounts(rows["peak_expected_exposure"]),
        f"Peak {level(rows['confidence'].iat[0])} PFE": cells.amounts(rows["peak_pfe"], rows["status"]),
        "In years": cells.numbers(rows["peak_pfe_years"], 2),
        "Flags": cells.tags(rows["flags"]),
    }
    caption = "What the holder is owed." + shown_of(len(rows), len(summary), "highest", "exposure_summary")
    if missing := summary["peak_pfe"].isna().sum():
        caption += f" Positions without a profile: {missing:,}."
    return Panel("Peaks", [Grid(columns, page=10)], caption)
