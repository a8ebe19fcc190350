"""Hazard curves."""

import numpy as np
import pandas as pd

from cdsrisk.reports import cells, choices, figures
from cdsrisk.reports.blocks import Chart, Grid, Panel, Switch
from cdsrisk.reports.curve_names import CURVE, RANKING, riskiest_curves
from cdsrisk.reports.published import Published, shows
from cdsrisk.reports.wording import shown_of
from cdsrisk.schemas.tenors import tenor_years

# Column, axis title, tick format and line shape. A hazard rate holds up to its maturity.
_VIEWS = {
    "Hazard rate": ("hazard_rate", "A year", ".2~%", "vh"),
    "Survival": ("survival_probability", "Probability", ".2~%", "linear"),
    "Quoted spread": ("spread_bp", "Basis points", ",.1~f", "linear"),
}
_MOST_CELLS = 30_000


@shows(
    "curves",
    "Hazard curves",
    "The risk-neutral default intensity that each name's quotes imply.",
    ("hazard_curves",),
)
def section(data: Published) -> list[Panel | None]:
    rows = data.read("hazard_curves")
    rows = rows.merge(riskiest_curves(data, rows), on=CURVE).sort_values(["curve", "maturity"])
    rows["years"] = (rows["maturity"] - rows["as_of"]).dt.days / 365
    return [_chart(rows.dropna(subset="hazard_rate"), data.settings.market.pricer == "flat"), _table(rows)]


def term_structures(rows: pd.DataFrame, column: str, title: str, ticks: str, shape: str) -> figures.Figure:
    traces = []
    for name, curve in rows.groupby("curve"):
        years, values = curve["years"].to_numpy(), curve[column].to_numpy()
        if shape == "vh":
            years, values = np.append(0, years), np.append(values[0], values)
        traces.append(
            {"name": figures.label(name), "x": figures.series(years), "y": figures.series(values)}
            | {"mode": "lines" if shape == "vh" else "lines+markers", "line": {"shape": shape, "width": 1.5}}
        )
    xaxis = figures.axis("Years", hoverformat=".2f", rangemode="tozero")
    yaxis = figures.axis(title, tickformat=ticks)
    return figures.figure(traces, 360, xaxis=xaxis, yaxis=yaxis, legend=figures.SIDE_LEGEND, showlegend=True)


def _chart(rows: pd.DataFrame, flat: bool) -> Panel | None:
    if rows.empty:
        return None
    curves = rows["curve"].unique()
    rows = rows[rows["curve"].isin(curves[: figures.MOST_LINES])]
    # The flat pricer's rates each run from today, so they are points and not steps.
    views: dict[tuple[str, ...], list[Chart]] = {
        (name,): [Chart(term_structures(rows, column, title, ticks, "linear" if flat else shape))]
        for name, (column, title, ticks, shape) in _VIEWS.items()
    }
    caption = shown_of(figures.MOST_LINES, len(curves), RANKING, "hazard_curves")
    return Panel("Term structure", [Switch(("Show",), views)], caption)


def _table(rows: pd.DataFrame) -> Panel:
    tenors = sorted(rows["tenor"].unique(), key=tenor_years)
    terms = rows["status"].astype("str") + "," + rows["flags"].astype("str") + ","
    tags = (
        rows[["curve"]].assign(terms=terms.astype(object)).drop_duplicates().groupby("curve")["terms"].sum()
    )
    curves = tags.to_frame().assign(usual=tags == "ok,,").reset_index()
    shown = choices.in_order(curves, ["usual"]).head(_MOST_CELLS // len(tenors))
    hazards = rows.pivot(index="curve", columns="tenor", values="hazard_rate").loc[shown["curve"]]
    columns = {
        "Name": cells.text(shown["curve"]),
        **{tenor: cells.percents(hazards[tenor], 2) for tenor in tenors},
        "Status": cells.tags(shown["terms"]),
    }
    caption = "n/a is a tenor without a usable quote. Curves with a status or a flag come first."
    caption += shown_of(len(shown), len(curves), "first", "hazard_curves")
    return Panel("Hazard rates", [Grid(columns, page=12)], caption)
