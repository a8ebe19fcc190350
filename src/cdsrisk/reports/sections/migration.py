"""The transition matrix, rating hazards, and estimates from the user's own ratings."""

import pandas as pd

from cdsrisk.reports import cells, choices
from cdsrisk.reports.blocks import Block, Grid, Panel
from cdsrisk.reports.published import Published, shows
from cdsrisk.reports.wording import words
from cdsrisk.schemas.grades import DEFAULT, NOTCHES

_SCALE = (*NOTCHES, DEFAULT)


@shows(
    "migration",
    "Transition matrix",
    "The probability of moving from each row's rating to each column's. D is default.",
    ("transition_matrices", "rating_hazards", "transition_estimates"),
    related=("matrices",),
)
def section(data: Published) -> list[Panel | None]:
    matrices = data.read("transition_matrices")
    first = matrices.iloc[0]
    caption = (
        f"Source: {first['source']}. Scaled through a generator ({words(first['scaling'])}), which gives "
        f"the one-year matrix back to within {first['scaling_error']:.1e}."
    )
    return [
        Panel("The matrix in use", [choices.switch(matrices, ["horizon"], _matrix_view)], caption),
        _hazards(data.read("rating_hazards")),
        _estimates(data.read("transition_estimates")),
    ]


def _on_scale(rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    return rows.sort_values(by, key=lambda ratings: ratings.astype("str").map(_SCALE.index))


def _matrix_view(rows: pd.DataFrame) -> list[Block]:
    wide = rows.pivot(index="from_rating", columns="to_rating", values="probability")
    states = [state for state in _SCALE if state in wide.columns]
    wide = wide.loc[[state for state in states if state != DEFAULT]]
    decimals = 3 if rows["horizon"].iat[0] == "1Y" else 5
    columns = {state: cells.shaded(wide[state], decimals) for state in states}
    return [Grid({"From": cells.text(wide.index)} | columns, page=len(_SCALE))]


def _hazards(rows: pd.DataFrame) -> Panel:
    rows = _on_scale(rows, ["rating"])
    columns = {
        "Rating": cells.text(rows["rating"]),
        "Default in a year": cells.percents(rows["default_probability"], 3),
        "Hazard rate": cells.percents(rows["hazard_rate"], 3),
        "Survival for a year": cells.percents(rows["survival_probability"], 3),
    }
    return Panel("Hazard rates by rating", [Grid(columns, page=len(_SCALE))], half=True)


def _estimates(rows: pd.DataFrame) -> Panel | None:
    rows = rows[(rows["transitions"] > 0) & (rows["from_rating"] != rows["to_rating"])]
    if rows.empty:
        return None
    views = choices.switch(_on_scale(rows, ["from_rating", "to_rating"]), ["estimator"], _estimate_view)
    caption = "The moves seen in your ratings, as one-year probabilities with 95% intervals."
    return Panel("Estimated from the rating history", [views], caption, half=True)


def _estimate_view(rows: pd.DataFrame) -> list[Block]:
    columns = {
        "From": cells.text(rows["from_rating"]),
        "To": cells.text(rows["to_rating"]),
        "Moves": cells.numbers(rows["transitions"]),
        "Name-years": cells.numbers(rows["entity_years"], 1),
    }
    shares = {name.capitalize(): cells.percents(rows[name], 2) for name in ("probability", "lower", "upper")}
    return [Grid(columns | shares, page=7)]
