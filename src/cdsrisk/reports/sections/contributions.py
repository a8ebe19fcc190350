"""Where VaR comes from, and why it moved."""

import pandas as pd

from cdsrisk.reports import cells, choices, figures
from cdsrisk.reports.blocks import Block, Chart, Grid, Panel
from cdsrisk.reports.published import Published, shows
from cdsrisk.reports.wording import day
from cdsrisk.schemas.common import TOTAL

_PARTS = ["var_contribution", "es_contribution"]
_MOST_SUBJECTS = 10


@shows(
    "contributions",
    "Contributions",
    "Each name's part in market VaR and ES, and the change since the last quoted day.",
    ("var_contributions", "var_changes"),
)
def section(data: Published) -> list[Panel | None]:
    return [_contributions(data.read("var_contributions")), _changes(data.read("var_changes"))]


def contributions_by_name(rows: choices.Arrays) -> figures.Figure:
    parts = {"To VaR": rows["var_contribution"], "To ES": rows["es_contribution"]}
    return figures.parts_of_a_sum(rows["entity"], parts, rows["currency"][0])


def _contributions(rows: pd.DataFrame) -> Panel | None:
    if rows.empty:
        return None
    names = rows.groupby([*choices.SUBJECT, *choices.FIGURE, "entity"], as_index=False, sort=False)[
        _PARTS
    ].sum()
    chosen = choices.subjects(names, "var_contribution").head(_MOST_SUBJECTS)
    by = ["subject", *choices.FIGURE]
    views = choices.array_switch(
        choices.with_subjects(names, chosen).drop(columns=["scope", "name"]),
        by,
        lambda r: [Chart(contributions_by_name(r))],
    )
    return Panel("By name", [views], "The parts add up to the figure. A hedge is negative.", half=True)


def _changes(rows: pd.DataFrame) -> Panel | None:
    if rows.empty:
        return None
    rows = choices.with_subjects(
        rows, choices.subjects(choices.of_scope(rows, TOTAL, "book"), "var").head(100)
    )
    caption = (
        f"Since {day(rows['previous_date'].max())}. Market is that day's positions in today's market and "
        "history; positions is the rest: trades, closes and maturities."
    )
    views = choices.switch(rows.sort_values("subject"), choices.FIGURE, _change_view)
    return Panel("The day's change in VaR", [views], caption, half=True)


def _change_view(rows: pd.DataFrame) -> list[Block]:
    headings = {
        "previous_var": "Before",
        "market_effect": "Market",
        "positions_effect": "Positions",
        "var": "Now",
    }
    amounts = {heading: cells.amounts(rows[column], rows["status"]) for column, heading in headings.items()}
    return [Grid(choices.subject_cells(rows) | amounts)]
