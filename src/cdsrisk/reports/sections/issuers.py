"""What is at stake on each entity, and on each sector, rating and region."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from cdsrisk.reports import cells, choices, figures
from cdsrisk.reports.blocks import Block, Chart, Grid, Panel, Switch, Text
from cdsrisk.reports.published import Published, shows
from cdsrisk.reports.wording import shown_of
from cdsrisk.schemas.common import TOTAL

_AMOUNTS = {"net_notional": "Net notional", "cs01": "CS01", "jump_to_default": "Jump to default"}
_BARS = 12
_MOST_SUBJECTS = 12
_MOST_ROWS = 2500


@shows(
    "issuers",
    "Issuer risk",
    "Positions netted by entity, with each index split into its members. Net notional is protection bought "
    "less protection sold. CS01 is the P/L of spreads 1 bp wider, and jump to default that of a default now.",
    ("issuer_risk",),
)
def section(data: Published) -> list[Panel | None]:
    rows = data.read("issuer_risk")
    total = choices.of_scope(rows, TOTAL)
    chosen = choices.subjects(rows.assign(size=rows["net_notional"].abs()), "size").head(_MOST_SUBJECTS)
    rows = choices.with_subjects(rows, chosen).sort_values("jump_to_default", kind="stable")
    books = max(1, len(chosen) - 1)
    view = partial(_entities_view, most_of_a_book=_MOST_ROWS // books)
    return [
        _worst_defaults(total),
        _groups(total),
        Panel("By entity", [choices.switch(rows, ["subject"], view)]),
    ]


def _worst_defaults(total: pd.DataFrame) -> Panel | None:
    losses = (
        total[total["jump_to_default"] < 0].sort_values("jump_to_default").groupby("currency").head(_BARS)
    )
    if losses.empty:
        return None

    def view(rows: pd.DataFrame) -> list[Block]:
        bars = {"Loss": -rows["jump_to_default"]}
        return [Chart(figures.ranked_bars(rows["entity"], bars, f"Loss, {rows['currency'].iat[0]}"))]

    return Panel("The costliest defaults", [choices.switch(losses, ["currency"], view)], half=True)


def _groups(total: pd.DataFrame) -> Panel | None:
    views: dict[tuple[str, ...], Sequence[Block]] = {}
    for group in ("sector", "rating", "region"):
        labels = total[group].astype("str").fillna("(not given)")
        if labels.nunique() > 1:
            groups = total.groupby([labels, "currency"])
            sums = groups[list(_AMOUNTS)].sum(min_count=1).assign(names=groups.size()).reset_index()
            sums = choices.in_order(sums, [group])
            columns = {group.capitalize(): cells.text(sums[group]), "Ccy": cells.text(sums["currency"])}
            columns |= {"Names": cells.numbers(sums["names"])}
            columns |= {heading: cells.amounts(sums[column]) for column, heading in _AMOUNTS.items()}
            views[group.capitalize(),] = [Grid(columns, page=10)]
    caption = "A group's jump to default is that of all its names at once."
    return (
        Panel("By sector, rating and region", [Switch(("By",), views)], caption, half=True) if views else None
    )


def _entities_view(everyone: pd.DataFrame, most_of_a_book: int) -> list[Block]:
    rows = everyone.head(_MOST_ROWS if everyone["scope"].iat[0] == TOTAL else most_of_a_book)
    columns = {
        "Name": cells.text(rows["entity"]),
        "Rating": cells.text(rows["rating"]),
        **({"Sector": cells.text(rows["sector"])} if rows["sector"].notna().any() else {}),
        "Ccy": cells.text(rows["currency"]),
        **{heading: cells.amounts(rows[column], rows["status"]) for column, heading in _AMOUNTS.items()},
        **cells.left_out(rows),
        "Flags": cells.tags(rows["flags"]),
    }
    return [Grid(columns), Text(shown_of(len(rows), len(everyone), "costliest in default", "issuer_risk"))]
