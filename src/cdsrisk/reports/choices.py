"""The order in which rows are offered, and the views that a reader chooses among."""

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from cdsrisk.reports import cells
from cdsrisk.reports.blocks import Block, Switch
from cdsrisk.reports.wording import level, words
from cdsrisk.schemas.common import TOTAL

SUBJECT = ["scope", "name", "currency"]
FIGURE = ["method", "horizon", "confidence"]
MOST_ROWS = 12_000
"""Of one panel, over all its views. It bounds the size of the page."""

# The first of each that is present leads the report.
_ORDERS = {
    "scope": (TOTAL, "book", "entity", "position"),
    "method": ("filtered", "ewhs", "historical", "monte_carlo", "parametric", "creditmetrics", "copula"),
    "horizon": ("1Y", "1D", "1W", "10D"),
}
_SPELLINGS: dict[str, Callable[[Any], str]] = {"confidence": level, "method": words}
_LABELS = {"subject": "Show"}
_SCOPE_WORDS = {TOTAL: "Total", "book": "Book", "entity": "Name", "position": "Position"}


def in_order(rows: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """The widest scope, leading method, shortest horizon and highest confidence first; ties stay put."""
    return rows.sort_values(list(by), key=_rank, kind="stable")


def leading(rows: pd.DataFrame, by: Sequence[str] = FIGURE) -> pd.DataFrame:
    """The rows of the first choice in each of the columns."""
    for column in by:
        rank = _rank(rows[column])
        rows = rows[rank == rank.min()]
    return rows


def largest(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """By falling size, with missing figures last."""
    return rows.sort_values(column, key=abs, ascending=False, kind="stable")


def of_scope(rows: pd.DataFrame, *scopes: str) -> pd.DataFrame:
    """The rows of these scopes, less a sole book where it would only repeat the total."""
    rows = rows[rows["scope"].isin(scopes)]
    books = rows["scope"] == "book"
    return rows[~books] if TOTAL in scopes and rows.loc[books, "name"].nunique() == 1 else rows


def subjects(rows: pd.DataFrame, size: str) -> pd.DataFrame:
    """Each total, book, name and position once, the largest first in each scope, with a `subject` to show."""
    sizes = rows.groupby(SUBJECT, as_index=False)[size].max()
    found = in_order(largest(of_scope(sizes, *_SCOPE_WORDS), size), ["scope"])[SUBJECT]
    shared = found.duplicated(["scope", "name"], keep=False)
    names = [
        _SCOPE_WORDS[scope] + f": {name}" * (scope != TOTAL) + f" ({currency})" * is_shared
        for (scope, name, currency), is_shared in zip(found.to_numpy().tolist(), shared, strict=True)
    ]
    return found.assign(subject=pd.Categorical(names, dict.fromkeys(names).keys(), ordered=True))


def with_subjects(rows: pd.DataFrame, chosen: pd.DataFrame) -> pd.DataFrame:
    """The rows of the chosen `subjects`, labelled."""
    return rows[rows["name"].isin(chosen["name"])].merge(chosen, on=SUBJECT)


def subject_cells(rows: pd.DataFrame) -> dict[str, cells.Cells]:
    return {"Scope": cells.text(rows["subject"]), "Ccy": cells.text(rows["currency"])}


def switch(rows: pd.DataFrame, by: Sequence[str], view: Callable[[pd.DataFrame], Sequence[Block]]) -> Switch:
    """A view of each group of rows."""
    spellings = [_SPELLINGS.get(column, str) for column in by]
    views = {
        tuple(spell(value) for spell, value in zip(spellings, key, strict=True)): view(group)
        for key, group in in_order(rows, by).groupby(list(by), sort=False)
    }
    return Switch(tuple(_LABELS.get(column, column.capitalize()) for column in by), views)


def rows_per_view(rows: pd.DataFrame, by: Sequence[str], most: int = MOST_ROWS) -> int:
    return most // max(1, len(rows[list(by)].drop_duplicates()))


def _rank(column: pd.Series) -> pd.Series:
    if column.name == "confidence":
        return -column
    if order := _ORDERS.get(column.name):
        codes, values = pd.factorize(column)
        ranks = pd.Index([order.index(value) if value in order else len(order) for value in values])
        return pd.Series(ranks[codes], index=column.index)
    return column
