"""Portfolio credit VaR: its loss distribution and its largest contributors."""

from functools import partial

import pandas as pd

from cdsrisk.reports import cells, choices, figures
from cdsrisk.reports.blocks import Block, Chart, Grid, Panel, Text
from cdsrisk.reports.published import Published, shows
from cdsrisk.reports.wording import amount, level, shown_of
from cdsrisk.schemas.notice import listed

_MOST_SUBJECTS = 12
_CONTRIBUTORS = 30


@shows(
    "credit",
    "Credit VaR",
    "The loss from correlated defaults and migrations, applied to today's positions at once. The copula is "
    "the headline; Vasicek's formula holds only for a large pool.",
    ("credit_var", "credit_contributions", "credit_loss_distributions", "rating_assignments"),
    related=("correlation", "rating_spreads"),
)
def section(data: Published) -> list[Panel | None]:
    var = data.read("credit_var")
    if var.empty:
        return []
    everyone = choices.subjects(var, "var")
    var, chosen = choices.with_subjects(var, everyone.head(200)), everyone.head(_MOST_SUBJECTS)
    figures_by_level = choices.switch(
        choices.in_order(var, ["subject", "method"]), ["horizon", "confidence"], _figures_view
    )
    return [
        Panel("Books and the total", [figures_by_level]),
        _distribution(choices.with_subjects(data.read("credit_loss_distributions"), chosen), var),
        _contributors(choices.with_subjects(data.read("credit_contributions"), chosen), data),
        _disputed(data.read("rating_assignments")),
    ]


def _figures_view(rows: pd.DataFrame) -> list[Block]:
    columns = choices.subject_cells(rows) | {
        "Method": cells.methods(rows["method"]),
        "Expected loss": cells.amounts(rows["expected_loss"], rows["status"]),
        "VaR": cells.amounts(rows["var"], rows["status"]),
        "Standard error": cells.amounts(rows["standard_error"]),
        "Unexpected loss": cells.amounts(rows["unexpected_loss"]),
        "ES": cells.amounts(rows["es"]),
        "Effective names": cells.numbers(rows["effective_names"], 1),
        **cells.left_out(rows),
        "Flags": cells.flags(rows),
    }
    return [Grid(columns)]


def loss_distribution(bins: pd.DataFrame, marks: dict[str, float]) -> figures.Figure:
    """The probability of each bin, and of a loss at least that large. `marks` are losses by their label."""
    start, width = bins["loss_from"], (bins["loss_to"] - bins["loss_from"]).min()
    traces = [
        {"type": "bar", "name": "Of a loss this large", "x": figures.series(start + width / 2)}
        | {"y": _probabilities(bins["probability"]), "marker": {"color": figures.GREY}},
        {"name": "Of this loss or more", "x": figures.series(start), "mode": "lines"}
        | {"y": _probabilities(bins["tail_probability"]), "line": {"color": figures.BLUE}},
    ]
    middle = start.median()
    lines = [
        figures.marker_line(
            loss, f" {name} {amount(loss)} ", figures.RED, rank, "right" if loss > middle else "left"
        )
        for rank, (name, loss) in enumerate(marks.items())
    ]
    xaxis = figures.axis(f"Loss, {bins['currency'].iat[0]}", hoverformat=",.0f")
    yaxis = figures.axis("Probability, log scale", type="log", dtick=1, tickformat="~p", hoverformat=".3~p")
    return figures.figure(traces, 380, xaxis=xaxis, yaxis=yaxis, shapes=lines, bargap=0.08)


def _probabilities(values: pd.Series) -> list[float | None]:
    """A log axis needs the digits of the smallest, and has no place for 0."""
    return [float(f"{value:.4g}") if value > 0 else None for value in values]


def _distribution(bins: pd.DataFrame, var: pd.DataFrame) -> Panel | None:
    if bins.empty:
        return None
    view = partial(_distribution_view, var=var[var["method"] == "copula"].dropna(subset="var"))
    views = choices.switch(bins.sort_values("bin"), ["subject", "horizon"], view)
    return Panel("Loss distribution", [views], "The last bar holds every larger loss.", half=True)


def _distribution_view(bins: pd.DataFrame, var: pd.DataFrame) -> list[Block]:
    var = var[(var["subject"] == bins["subject"].iat[0]) & (var["horizon"] == bins["horizon"].iat[0])]
    marks = {f"{level(row.confidence)} VaR": row.var for row in var.sort_values("confidence").itertuples()}
    return [Chart(loss_distribution(bins, marks))]


def _contributors(rows: pd.DataFrame, data: Published) -> Panel | None:
    if rows.empty:
        return None
    assigned = data.read("rating_assignments")
    implied = assigned.loc[assigned["basis"] == "implied", "entity"]
    rows = choices.leading(rows, ["method"]).sort_values("es_contribution", ascending=False)
    views = choices.switch(rows, ["subject", "horizon", "confidence"], partial(_names_view, implied=implied))
    caption = f"* The rating is implied by the spread: {listed(implied)}." if len(implied) else ""
    return Panel("Largest contributors", [views], caption, half=True)


def _names_view(everyone: pd.DataFrame, implied: pd.Series) -> list[Block]:
    rows = everyone.head(_CONTRIBUTORS)
    marks = rows["entity"].isin(implied)
    columns = {
        "Name": cells.text(rows["entity"]),
        "Rating": cells.text(rating + "*" * mark for rating, mark in zip(rows["rating"], marks, strict=True)),
        "Loss on default": cells.amounts(rows["default_loss"]),
        "To VaR": cells.amounts(rows["var_contribution"]),
        "To ES": cells.amounts(rows["es_contribution"]),
    }
    cut = shown_of(len(rows), len(everyone), "largest", "credit_contributions")
    return [Grid(columns, page=11), Text(f"In {rows['currency'].iat[0]}.{cut}")]


def _disputed(assigned: pd.DataFrame) -> Panel | None:
    rows = assigned[assigned["basis"] == "disputed"]
    if rows.empty:
        return None
    columns = {
        "Name": cells.text(rows["entity"]),
        "Agency's rating": cells.text(rows["agency_rating"]),
        "5Y spread, bp": cells.numbers(rows["spread_5y_bp"]),
        "Implied by the spread": cells.text(rows["implied_rating"]),
        "Rating used": cells.text(rows["rating"]),
    }
    return Panel("Ratings that the market disputes", [Grid(columns, page=8)])
