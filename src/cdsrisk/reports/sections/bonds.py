"""Spreads implied by bonds, and their basis to the quotes."""

import pandas as pd

from cdsrisk.reports import cells, choices, figures
from cdsrisk.reports.blocks import Block, Chart, Grid, Panel
from cdsrisk.reports.published import Published, shows
from cdsrisk.reports.wording import shown_of

_CLAIM = "face_plus_accrued"
_MOST_ISSUERS = 40
_MOST_ROWS = 1000


@shows(
    "bonds",
    "Bond basis",
    "The CDS spread that each issuer's bond prices imply, for a claim of face value plus accrued interest. "
    "The basis is the quote less that spread.",
    ("bond_spreads", "bond_default_probabilities"),
)
def section(data: Published) -> list[Panel | None]:
    spreads, bonds = data.read("bond_spreads"), data.read("bond_default_probabilities")
    bonds = bonds[(bonds["claim"] == _CLAIM) & (bonds["timing"] == "density")]
    return [_basis(spreads[spreads["claim"] == _CLAIM].sort_values("years")), _bonds(bonds)]


def implied_and_quoted(rows: pd.DataFrame) -> figures.Figure:
    traces = [
        {"name": name, "x": figures.series(rows["years"]), "y": figures.series(rows[column])}
        for name, column in (("Quoted CDS", "quoted_spread_bp"), ("Implied by bonds", "bond_spread_bp"))
    ]
    xaxis, yaxis = figures.axis("Years", hoverformat=".2f"), figures.axis("Basis points", hoverformat=".1f")
    return figures.figure(traces, 260, xaxis=xaxis, yaxis=yaxis, hovermode="x unified")


def _basis(rows: pd.DataFrame) -> Panel | None:
    if rows.empty:
        return None
    rows = rows.assign(issuer=rows["entity"] + " (" + rows["currency"] + ")")
    issuers = choices.largest(rows, "basis_bp")["issuer"].unique()
    views = choices.switch(rows[rows["issuer"].isin(issuers[:_MOST_ISSUERS])], ["issuer"], _issuer_view)
    return Panel("Basis", [views], shown_of(_MOST_ISSUERS, len(issuers), "widest", "bond_spreads"))


def _issuer_view(rows: pd.DataFrame) -> list[Block]:
    grid = Grid(
        {
            "Tenor": cells.text(rows["tenor"]),
            "Quoted, bp": cells.numbers(rows["quoted_spread_bp"], 1),
            "Implied, bp": cells.numbers(rows["bond_spread_bp"], 1, rows["status"]),
            "Basis, bp": cells.numbers(rows["basis_bp"], 1),
            "From the par yield, bp": cells.numbers(rows["approximate_spread_bp"], 1),
            "Binary CDS, bp": cells.numbers(rows["binary_spread_bp"], 1),
            "Flags": cells.tags(rows["flags"]),
        }
    )
    return [Chart(implied_and_quoted(rows)), grid] if rows["bond_spread_bp"].notna().any() else [grid]


def _bonds(bonds: pd.DataFrame) -> Panel | None:
    if bonds.empty:
        return None
    rows = (
        bonds.assign(used=bonds["status"] == "ok").sort_values(["used", "entity", "years"]).head(_MOST_ROWS)
    )
    columns = {
        "Bond": cells.text(rows["bond_id"]),
        "Issuer": cells.text(rows["entity"]),
        "Ccy": cells.text(rows["currency"]),
        "Years": cells.numbers(rows["years"], 2),
        "Price": cells.numbers(rows["price"], 3),
        "Yield": cells.percents(rows["yield"], 2),
        "Lowest allowed": cells.percents(rows["lowest_yield"], 2),
        "Highest allowed": cells.percents(rows["highest_yield"], 2),
        "Default by maturity": cells.percents(rows["cumulative_default_probability"], 2, rows["status"]),
        "Flags": cells.tags(rows["flags"]),
    }
    caption = "A bond whose yield lies outside the no-arbitrage bounds is left out. Those come first."
    caption += shown_of(len(rows), len(bonds), "first", "bond_default_probabilities")
    return Panel("Bonds", [Grid(columns, page=10)], caption)
