"""The order in which rows are offered, and the views that a reader chooses among."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cdsrisk.arrays import Ints
from cdsrisk.reports import cells
from cdsrisk.reports.blocks import Block, Switch
from cdsrisk.reports.wording import level, words
from cdsrisk.schemas.common import TOTAL
from cdsrisk.schemas.grades import NOTCHES

Arrays = dict[str, NDArray[Any]]
"""The columns of a frame, by name."""

SUBJECT = ["scope", "name", "currency"]
FIGURE = ["method", "horizon", "confidence"]

# The first of each that is present leads the report.
_ORDERS = {
    "scope": (TOTAL, "book", "sector", "rating", "region", "entity", "position"),
    "rating": NOTCHES,
    "method": ("filtered", "ewhs", "historical", "monte_carlo", "parametric", "creditmetrics", "copula"),
    "horizon": ("1Y", "1D", "1W", "10D", "20D"),
}
_SPELLINGS: dict[str, Callable[[Any], str]] = {"confidence": level, "method": words, "estimator": words}
_LABELS = {"subject": "Show"}
_SCOPE_WORDS = {scope: str(scope).capitalize() for scope in _ORDERS["scope"]} | {"entity": "Name"}


def in_order(rows: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """The widest scope, leading method, shortest horizon and highest confidence first; ties stay put."""
    return rows.sort_values(list(by), key=_rank, kind="stable")


def leading(rows: pd.DataFrame, by: Sequence[str] = FIGURE) -> pd.DataFrame:
    """The rows of the first choice in each of the columns."""
    kept = pd.Series(True, index=rows.index)
    for column in by:
        rank = _rank(rows[column])
        kept &= rank == rank[kept].min()
    return rows[kept]


def largest(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """By falling size, with missing figures last."""
    return rows.sort_values(column, key=abs, ascending=False, kind="stable")


def most_used(limits: pd.DataFrame) -> pd.DataFrame:
    """The breached limits, then those without a figure, then the rest by falling use."""
    return limits.sort_values("utilisation", key=lambda use: -use.fillna(np.nextafter(1, 2)), kind="stable")


def of_scope(rows: pd.DataFrame, *scopes: str) -> pd.DataFrame:
    """The rows of these scopes, less a sole book where it would only repeat the total."""
    if {TOTAL, "book"} <= set(scopes) and rows["name"][rows["scope"] == "book"].nunique() == 1:
        scopes = tuple(scope for scope in scopes if scope != "book")
    return rows[rows["scope"].isin(scopes)]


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
    # Text is matched once for each subject: a merge would match it for each of a million rows.
    group = rows.groupby(SUBJECT, sort=False).ngroup().to_numpy()
    found = rows[SUBJECT].take(np.unique(group, return_index=True)[1])
    labels = found.merge(chosen, how="left")["subject"].array.take(group)
    return rows.assign(subject=labels)[pd.notna(labels)]


def subject_cells(rows: pd.DataFrame) -> dict[str, cells.Cells]:
    return {"Scope": cells.text(rows["subject"]), "Ccy": cells.text(rows["currency"])}


def switch(rows: pd.DataFrame, by: Sequence[str], view: Callable[[pd.DataFrame], Sequence[Block]]) -> Switch:
    """A view of each group of rows."""
    return _switch(rows, by, lambda members: view(rows.take(members)))


def array_switch(rows: pd.DataFrame, by: Sequence[str], view: Callable[[Arrays], Sequence[Block]]) -> Switch:
    """The same for hundreds of views, where cutting a frame for each would take most of the page's time."""
    arrays = as_arrays(rows)
    return _switch(rows, by, lambda members: view({name: arrays[name][members] for name in arrays}))


def as_arrays(rows: pd.DataFrame) -> Arrays:
    return {name: _array(column) for name, column in rows.items()}


def rows_per_view(rows: pd.DataFrame, by: Sequence[str], most: int) -> int:
    """Each view's share of a panel's rows. Such caps bound the size of the page."""
    return most // max(1, len(rows[list(by)].drop_duplicates()))


def _switch(rows: pd.DataFrame, by: Sequence[str], view: Callable[[Ints], Sequence[Block]]) -> Switch:
    group = rows.groupby(list(by), sort=False).ngroup().to_numpy()
    members = np.split(group.argsort(kind="stable"), np.bincount(group).cumsum())[:-1]
    keys = in_order(rows[list(by)].take([each[0] for each in members]).reset_index(drop=True), by)
    spellings = [_SPELLINGS.get(column, str) for column in by]
    views = {
        tuple(spell(value) for spell, value in zip(spellings, key, strict=True)): view(members[number])
        for number, *key in keys.itertuples()
    }
    return Switch(tuple(_LABELS.get(column, column.capitalize()) for column in by), views)


def _array(column: pd.Series) -> NDArray[Any]:
    if pd.api.types.is_numeric_dtype(column) or pd.api.types.is_datetime64_dtype(column):
        return np.asarray(column)
    # One Python string for each value, and not for each row.
    codes, values = pd.factorize(column, use_na_sentinel=False)
    return np.asarray(np.asarray(values, dtype=object)[codes])


def _rank(column: pd.Series) -> pd.Series:
    if column.name == "confidence":
        return -column
    if order := _ORDERS.get(column.name):
        codes, values = pd.factorize(column)
        ranks = np.array([order.index(value) if value in order else len(order) for value in values])
        return pd.Series(ranks[codes], index=column.index)
    return column
