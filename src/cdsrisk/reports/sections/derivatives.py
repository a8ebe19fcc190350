"""Index options and tranches."""

import pandas as pd

from cdsrisk.reports import cells, choices
from cdsrisk.reports.blocks import Grid, Panel
from cdsrisk.reports.published import Published, shows
from cdsrisk.reports.sections.valuations import held
from cdsrisk.reports.wording import level, shown_of

_MOST_ROWS = 1000


@shows(
    "derivatives",
    "Options and tranches",
    "These are revalued in full in each scenario. Jump to default is that of one member of the index.",
    ("valuations",),
    related=("volatilities", "base_correlations"),
)
def section(data: Published) -> list[Panel | None]:
    rows = held(data.read("valuations"))
    return [_options(rows[rows["instrument"] == "option"]), _tranches(rows[rows["instrument"] == "tranche"])]


def _terms(rows: pd.DataFrame) -> dict[str, cells.Cells]:
    return {
        "Position": cells.text(rows["position_id"]),
        "Index": cells.text(rows["entity"]),
        "Side": cells.text(rows["side"]),
        "Ccy": cells.text(rows["currency"]),
        "Notional": cells.amounts(rows["notional"]),
    }


def _values(rows: pd.DataFrame, **sensitivities: str) -> dict[str, cells.Cells]:
    headings = {"cs01": "CS01", **sensitivities, "jump_to_default": "Jump to default"}
    return {
        "Value": cells.amounts(rows["mtm"], rows["status"]),
        **{heading: cells.amounts(rows[column]) for column, heading in headings.items()},
        "Flags": cells.tags(rows["flags"]),
    }


def _options(everything: pd.DataFrame) -> Panel | None:
    if everything.empty:
        return None
    rows = choices.largest(everything, "notional").head(_MOST_ROWS)
    columns = {
        **_terms(rows),
        "Type": cells.text(rows["option_type"]),
        "Strike": cells.numbers(rows["strike"], 1),
        "Expiry": cells.dates(rows["expiry"]),
        "Volatility": cells.percents(rows["volatility"]),
        **_values(rows, gamma="Gamma", vega="Vega", theta="Theta"),
    }
    caption = (
        "Gamma is the change in CS01 for 1 bp. Vega is for 1 point of volatility, and theta for one day."
    )
    return Panel(
        "Options", [Grid(columns)], caption + shown_of(len(rows), len(everything), "largest", "valuations")
    )


def _tranches(everything: pd.DataFrame) -> Panel | None:
    if everything.empty:
        return None
    rows = choices.largest(everything, "notional").head(_MOST_ROWS)
    columns = {
        **_terms(rows),
        "Tranche": cells.text(
            f"{level(row.attachment)} to {level(row.detachment)}" for row in rows.itertuples()
        ),
        "Base correlation": cells.percents(rows["correlation"]),
        "Par spread, bp": cells.numbers(rows["par_spread_bp"], 1),
        **_values(rows, correlation01="Correlation 01"),
    }
    caption = "The base correlation is that of the detachment. Correlation 01 is the P/L of 1 point more."
    return Panel(
        "Tranches", [Grid(columns)], caption + shown_of(len(rows), len(everything), "largest", "valuations")
    )
