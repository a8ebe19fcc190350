"""The day's actual P/L by cause, and the month so far."""

import numpy as np
import pandas as pd

from cdsrisk.reports import cells, choices, figures
from cdsrisk.reports.blocks import Block, Chart, Grid, Panel, Text
from cdsrisk.reports.published import Published, per_page, shows
from cdsrisk.reports.wording import day, fixed, shown_of, words
from cdsrisk.schemas.common import TOTAL
from cdsrisk.schemas.desk import PARTS

_HALF_A_CENT = 0.005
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
    sums = choices.with_subjects(
        with_month(data), choices.subjects(choices.of_scope(rows, TOTAL, "book"), "pnl")
    )
    shown = sums[sums["subject"].cat.codes < _MOST_SUBJECTS]
    since = f"From the close of {day(rows['previous_date'].max())}."
    return [
        Panel(
            "The day",
            [choices.array_switch(shown, ["subject"], lambda r: [Chart(waterfall(r, "pnl"))])],
            since,
            half=True,
        ),
        _month(shown),
        _by_part("By book", sums, "Scope", sums["subject"].nunique()),
        _positions(rows, data.read("valuations")),
    ]


def of_the_day(data: Published) -> pd.DataFrame:
    """The table also holds the month's earlier dates."""
    rows = data.read("pnl_explain")
    return rows[rows["as_of"] == pd.Timestamp(data.as_of)]


@per_page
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


def waterfall(rows: choices.Arrays, column: str) -> figures.Figure:
    """Each part that is not zero, in the order in which they are taken, and their sum."""
    given = dict(zip(rows["part"], rows[column], strict=True))
    parts = {part: given[part] for part in PARTS if abs(given.get(part, 0)) >= _HALF_A_CENT}
    values = [*parts.values(), sum(parts.values())]
    bars = {
        "type": "waterfall",
        "name": "",
        "x": [*map(_heading, parts), "P/L"],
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
    return figures.figure([bars], 300, xaxis={"type": "category"}, yaxis=figures.axis(rows["currency"][0]))


def _heading(part: str) -> str:
    return "FX" if part == "fx" else words(part).capitalize()


def _wide(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each subject, and a column for each part that any of them has."""
    wide = rows.pivot(index=["subject", "currency"], columns="part", values="pnl").fillna(0.0)
    return wide[[part for part in PARTS if part in wide and (wide[part].abs() >= _HALF_A_CENT).any()]]


def _month(rows: pd.DataFrame) -> Panel:
    caption = "From the last close of the month before."
    if lacking := rows["unpublished"].max():
        caption = f"Only the dates that were run: `cdsrisk backfill` adds the others, such as {lacking}."
    views = choices.array_switch(rows, ["subject"], lambda r: [Chart(waterfall(r, "month_to_date"))])
    return Panel("The month so far", [views], caption, half=True)


def _positions(rows: pd.DataFrame, valuations: pd.DataFrame) -> Panel | None:
    """Those that made or lost most, each labelled with its entity."""
    rows = rows[rows["scope"] == "position"]
    position, everyone = pd.factorize(rows["name"])
    largest = np.argsort(-abs(np.bincount(position, rows["pnl"])), kind="stable")[:_MOST_POSITIONS]
    names = pd.Series(everyone[largest], dtype="str")
    entities = names.to_frame("position_id").merge(valuations[["position_id", "entity"]], how="left")[
        "entity"
    ]
    labels = (names + ", " + entities.astype("str")).fillna(names)
    rank = np.full(len(everyone), -1)
    rank[largest] = np.arange(len(largest))
    rows = rows.assign(subject=pd.Categorical.from_codes(rank[position], labels))[rank[position] >= 0]
    return _by_part("By position", rows, "Position", len(everyone))


def _by_part(title: str, rows: pd.DataFrame, heading: str, of: int) -> Panel | None:
    if of < 2:
        return None
    parts = _wide(rows).head(_MOST_POSITIONS)
    shown = rows.drop_duplicates("subject").set_index(["subject", "currency"]).loc[parts.index]
    keys = shown.index.to_frame()
    columns = {
        heading: cells.text(keys["subject"]),
        "Ccy": cells.text(keys["currency"]),
        "P/L": cells.amounts(parts.sum(axis=1)),
        **{_heading(part): cells.numbers(values) for part, values in parts.items()},
        **cells.left_out(shown),
        "Flags": cells.tags(shown["flags"]),
    }
    blocks: list[Block] = [
        Grid(columns, 10),
        Text(shown_of(len(shown), of, "largest", "pnl_explain")),
    ]
    return Panel(title, blocks)
