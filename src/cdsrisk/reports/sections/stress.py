"""Stress tests, and VaR over the worst year."""

import pandas as pd

from cdsrisk.reports import cells, choices, figures
from cdsrisk.reports.blocks import Block, Chart, Grid, Panel
from cdsrisk.reports.published import Published, shows
from cdsrisk.reports.wording import day, level
from cdsrisk.schemas.common import TOTAL

_MOST_SUBJECTS = 30


@shows(
    "stress",
    "Stress",
    "Today's positions under the worst of history, and under the scenarios in the settings.",
    ("stress_tests", "stressed_var"),
)
def section(data: Published) -> list[Panel | None]:
    return [_scenarios(data.read("stress_tests")), _worst_year(data.read("stressed_var"))]


def pnl_by_scenario(rows: pd.DataFrame) -> figures.Figure:
    figure = figures.ranked_bars(rows["scenario"], {"P/L": rows["pnl"]}, f"P/L, {rows['currency'].iat[0]}")
    figure["data"][0]["marker"] = {
        "color": [figures.RED if pnl < 0 else figures.GREEN for pnl in rows["pnl"]]
    }
    return figure


def _scenarios(rows: pd.DataFrame) -> Panel | None:
    if rows.empty:
        return None
    sums = choices.of_scope(rows, TOTAL, "book")
    chosen = choices.subjects(sums.assign(loss=-sums["pnl"]), "loss").head(_MOST_SUBJECTS)
    worst_first = choices.with_subjects(sums, chosen).sort_values("pnl")
    return Panel("Scenarios", [choices.switch(worst_first, ["subject"], _scenario_view)])


def _scenario_view(rows: pd.DataFrame) -> list[Block]:
    kinds = [
        f"replay, {day(row.start_date)} to {day(row.end_date)}" if row.kind == "replay" else row.kind
        for row in rows.itertuples()
    ]
    grid = Grid(
        {
            "Scenario": cells.text(rows["scenario"]),
            "Kind": cells.text(kinds),
            "Ccy": cells.text(rows["currency"]),
            "P/L": cells.amounts(rows["pnl"], rows["status"]),
            **cells.left_out(rows),
            "Flags": cells.flags(rows),
        }
    )
    priced = rows.dropna(subset="pnl").head(20)
    return [Chart(pnl_by_scenario(priced)), grid] if len(priced) else [grid]


def _worst_year(rows: pd.DataFrame) -> Panel | None:
    if rows.empty:
        return None
    rows = choices.with_subjects(rows, choices.subjects(rows, "var").head(500))
    rows = choices.in_order(rows, ["subject", "confidence"])
    columns = choices.subject_cells(rows) | {
        "Figure": cells.text(f"{row.horizon} {level(row.confidence)}" for row in rows.itertuples()),
        "From": cells.dates(rows["start_date"]),
        "To": cells.dates(rows["end_date"]),
        "VaR": cells.amounts(rows["var"], rows["status"]),
        "ES": cells.amounts(rows["es"], rows["status"]),
        **cells.left_out(rows),
        "Flags": cells.flags(rows),
    }
    return Panel("Stressed VaR", [Grid(columns)], "Historical VaR over the year that is worst for each row.")
