"""The day's actual P/L by cause, and the month so far."""

import pandas as pd

from cdsrisk.reports import cells, choices, figures
from cdsrisk.reports.blocks import Block, Chart, Grid, Panel, Text
from cdsrisk.reports.published import Published, shows
from cdsrisk.reports.wording import day, fixed, shown_of, words
from cdsrisk.schemas.common import TOTAL
from cdsrisk.schemas.desk import PARTS

_MOST_SUBJECTS = 30
_MOST_POSITIONS = 1000


@shows(
    "pnl",
    "P/L",
    "What the book made or lost: the change in its value, with premium earned and cash paid or received.",
    ("pnl_explain",),
)
def section(data: Published) -> list[Panel | None]:
    rows = of_the_day(data)
    if rows.empty:
        return []
    sums = choices.with_subjects(with_month(data), choices.subjects(rows, "pnl"))
    shown = sums[sums["subject"].cat.codes < _MOST_SUBJECTS]
    since = f"From the close of {day(rows['previous_date'].max())}."
    return [
        Panel(
            "The day",
            [choices.switch(shown, ["subject"], lambda r: [Chart(waterfall(r, "pnl"))])],
            since,
            half=True,
        ),
        _month(shown),
        _by_part("By book", sums.sort_values("subject"), "Scope"),
        _by_part("By position", _positions(rows, data.read("valuations")), "Position"),
    ]


def of_the_day(data: Published) -> pd.DataFrame:
    """The table also holds the month's earlier dates."""
    rows = data.read("pnl_explain")
    return rows[rows["as_of"] == pd.Timestamp(data.as_of)]


def with_month(data: Published) -> pd.DataFrame:
    """The day's rows of the total and the books.

    Where the run gave no `month_to_date` it is the sum of the published dates, and `unpublished` names the
    quoted days that this sum is known to lack.
    """
    month = choices.of_scope(data.read("pnl_explain"), TOTAL, "book")
    published = month.groupby([*choices.SUBJECT, "part"])["pnl"].transform("sum")
    starts = month["previous_date"].drop_duplicates()
    lacking = starts[(starts >= pd.Timestamp(data.as_of.replace(day=1))) & ~starts.isin(month["as_of"])]
    exact = month["month_to_date"].notna()
    month = month.assign(
        month_to_date=month["month_to_date"].fillna(published), unpublished=day(lacking.max())
    )
    month.loc[exact | lacking.empty, "unpublished"] = ""
    return month[month["as_of"] == pd.Timestamp(data.as_of)]


def waterfall(rows: pd.DataFrame, column: str) -> figures.Figure:
    """Each part that is not zero, in the order in which they are taken, and their sum."""
    parts = _wide(rows.assign(subject=""), column).iloc[0]
    values = [*parts, parts.sum()]
    bars = {
        "type": "waterfall",
        "name": "",
        "x": [*map(_heading, parts.index), "P/L"],
        "y": figures.series(values),
        "measure": [*["relative"] * len(parts), "total"],
        "text": [fixed(value, 0 if max(map(abs, values)) >= 100 else 2) for value in values],
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "x+text",
        "connector": {"line": {"color": figures.GREY, "width": 1}},
        "increasing": {"marker": {"color": figures.GREEN}},
        "decreasing": {"marker": {"color": figures.RED}},
        "totals": {"marker": {"color": figures.BLUE}},
    }
    return figures.figure(
        [bars], 300, xaxis={"type": "category"}, yaxis=figures.axis(rows["currency"].iat[0])
    )


def _heading(part: str) -> str:
    return "FX" if part == "fx" else words(part).capitalize()


def _wide(rows: pd.DataFrame, column: str = "pnl") -> pd.DataFrame:
    """A row for each subject, and a column for each part that any of them has."""
    wide = rows.pivot(index=["subject", "currency"], columns="part", values=column).fillna(0.0)
    return wide[[part for part in PARTS if part in wide and (wide[part].abs() >= 0.005).any()]]


def _month(rows: pd.DataFrame) -> Panel:
    caption = "From the last close of the month before."
    if lacking := rows["unpublished"].max():
        caption = f"Only the dates that were run: `cdsrisk backfill` adds the others, such as {lacking}."
    views = choices.switch(rows, ["subject"], lambda r: [Chart(waterfall(r, "month_to_date"))])
    return Panel("The month so far", [views], caption, half=True)


def _positions(rows: pd.DataFrame, valuations: pd.DataFrame) -> pd.DataFrame:
    """The rows of positions, each labelled with its entity."""
    rows = rows[rows["scope"] == "position"]
    names = rows["name"].astype("str")
    entities = names.map(valuations.set_index("position_id")["entity"]).astype("str")
    return rows.assign(subject=(names + ", " + entities).fillna(names))


def _by_part(title: str, rows: pd.DataFrame, heading: str) -> Panel | None:
    if rows["subject"].nunique() < 2:
        return None
    parts = _wide(rows)
    everyone = rows.drop_duplicates(["subject", "currency"]).set_index(["subject", "currency"])
    everyone = everyone.assign(pnl=parts.sum(axis=1))
    shown = (choices.largest(everyone, "pnl") if heading == "Position" else everyone).head(_MOST_POSITIONS)
    keys = shown.index.to_frame()
    columns = {
        heading: cells.text(keys["subject"]),
        "Ccy": cells.text(keys["currency"]),
        "P/L": cells.amounts(shown["pnl"]),
        **{_heading(part): cells.numbers(values) for part, values in parts.loc[shown.index].items()},
        **cells.left_out(shown),
        "Flags": cells.tags(shown["flags"]),
    }
    blocks: list[Block] = [
        Grid(columns, 10),
        Text(shown_of(len(shown), len(everyone), "largest", "pnl_explain")),
    ]
    return Panel(title, blocks)
