"""Standardised capital, who causes it, and the desk backtests."""

import pandas as pd

from cdsrisk.reports import cells, choices, figures
from cdsrisk.reports.blocks import Block, Chart, Grid, Panel, Text
from cdsrisk.reports.published import Published, shows
from cdsrisk.reports.wording import MISSING, level, shown_of
from cdsrisk.schemas.common import TOTAL

_COMPONENTS = {
    TOTAL: "Capital",
    "csr_delta": "Spread delta",
    "csr_vega": "Spread vega",
    "csr_curvature": "Curvature",
    "girr_delta": "Rates delta",
    "fx_delta": "FX delta",
    "drc": "Default risk",
    "rrao": "Residual add-on",
}
_MOST_SUBJECTS = 200
_MOST_NAMES = 1000


@shows(
    "capital",
    "Capital",
    "The Basel standardised approach to market risk, and its backtests of trading desks. No supervisor has "
    "approved these figures.",
    ("capital", "capital_sensitivities", "desk_backtests"),
)
def section(data: Published) -> list[Panel | None]:
    sensitivities = choices.of_scope(data.read("capital_sensitivities"), TOTAL)
    return [_charges(binding(data)), *_contributions(sensitivities), _desk_tests(data.read("desk_backtests"))]


def binding(data: Published) -> pd.DataFrame:
    """The charges under the correlation scenario that counts."""
    rows = data.read("capital")
    return rows[rows["binding"].to_numpy(dtype=bool)]


def _amounts(wide: pd.DataFrame) -> dict[str, cells.Cells]:
    present = {name: heading for name, heading in _COMPONENTS.items() if name in wide and wide[name].any()}
    return {heading: cells.amounts(wide[name]) for name, heading in present.items()}


def _charges(rows: pd.DataFrame) -> Panel | None:
    if rows.empty:
        return None
    rows = choices.with_subjects(rows, choices.subjects(rows, "amount").head(_MOST_SUBJECTS))
    totals = rows[rows["component"] == TOTAL].sort_values("subject")
    wide = rows.pivot(index="subject", columns="component", values="amount").loc[totals["subject"]]
    columns = {
        **choices.subject_cells(totals),
        "Capital": cells.amounts(totals["amount"], totals["status"]),
        **_amounts(wide.drop(columns=TOTAL)),
        "Correlations": cells.text(totals["scenario"]),
        **cells.left_out(totals),
        "Flags": cells.tags(totals["flags"]),
    }
    caption = "Each row stands alone, under the worst of the low, medium and high correlations."
    return Panel("Capital by book", [Grid(columns)], caption)


def _contributions(rows: pd.DataFrame) -> list[Panel]:
    if rows.empty:
        return []
    wide = (
        rows.groupby(["currency", "risk_factor", "component"])["contribution"].sum().unstack(fill_value=0.0)
    )
    names = choices.largest(wide.assign(total=wide.sum(axis=1)).reset_index(), TOTAL)
    caption = (
        "The parts add up to the total's capital. A currency stands for its interest and exchange rates."
    )
    return [Panel("Capital by name", [choices.switch(names, ["currency"], _names_view)], caption)]


def _names_view(everyone: pd.DataFrame) -> list[Block]:
    parts = {"To capital": everyone[TOTAL].to_numpy()}
    chart = figures.parts_of_a_sum(everyone["risk_factor"].to_numpy(), parts, everyone["currency"].iat[0])
    rows = everyone.head(_MOST_NAMES)
    cut = shown_of(len(rows), len(everyone), "largest", "capital_sensitivities")
    return [
        Chart(chart),
        Grid({"Name": cells.text(rows["risk_factor"]), **_amounts(rows)}, page=10),
        Text(cut),
    ]


def _desk_tests(rows: pd.DataFrame) -> Panel | None:
    if rows.empty:
        return None
    rows = choices.with_subjects(rows, choices.subjects(rows, "exceptions").head(_MOST_SUBJECTS))
    views = choices.switch(choices.in_order(rows, ["subject", "confidence"]), ["method"], _desk_view)
    caption = "One-day VaR over the last 250 days. A day without a VaR or a P/L counts as an exception."
    return Panel("Desk backtests", [views], caption)


def _desk_view(rows: pd.DataFrame) -> list[Block]:
    counts = {
        "days": "Days",
        "missing": "Missing",
        "hypothetical_exceptions": "Exceptions, hypothetical",
        "actual_exceptions": "Exceptions, actual",
        "most_exceptions": "Most allowed",
    }
    results = (MISSING if pd.isna(ok) else "passes" if ok else "FAILS" for ok in rows["passes"])
    columns = {
        "Scope": cells.text(rows["subject"]),
        "Confidence": cells.text(map(level, rows["confidence"])),
        **{heading: cells.numbers(rows[column]) for column, heading in counts.items()},
        "Result": cells.text(results),
        "Multiplier": cells.numbers(rows["multiplier"], 2),
        "Flags": cells.tags(rows["status"], rows["flags"]),
    }
    return [Grid(columns, page=12)]
