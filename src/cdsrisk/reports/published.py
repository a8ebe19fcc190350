"""The tables that a page is made from."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import pandas as pd

from cdsrisk.reports.blocks import Panel, Section
from cdsrisk.reports.wording import day
from cdsrisk.settings import Settings

Read = Callable[[str], pd.DataFrame]


@dataclass(frozen=True)
class Published:
    read: Read
    """Gives a table by its name. Sections share the frame, and never change it."""
    as_of: datetime.date
    settings: Settings
    derived: dict[object, Any] = field(default_factory=dict)

    def age(self, rows: pd.DataFrame) -> str:
        """A sentence for rows that come from an earlier weekly run, else nothing."""
        oldest = rows["as_of"].min() if "as_of" in rows else pd.NaT
        return f" Weekly figures are as of {day(oldest)}." if oldest < pd.Timestamp(self.as_of) else ""


_T = TypeVar("_T")


def per_page(derive: Callable[[Published], _T]) -> Callable[[Published], _T]:
    """Computes once what several sections need."""

    def kept(data: Published) -> _T:
        if derive not in data.derived:
            data.derived[derive] = derive(data)
        result: _T = data.derived[derive]
        return result

    return kept


Panels = Callable[[Published], Sequence[Panel | None]]


def shows(
    anchor: str, title: str, lead: str, tables: tuple[str, ...], related: tuple[str, ...] = ()
) -> Callable[[Panels], Callable[[Published], Section | None]]:
    """Makes a section of the panels, which is left out where all of `tables` are empty.

    Its notices are those about the tables and the `related` topics.
    """

    def declared(panels: Panels) -> Callable[[Published], Section | None]:
        def section(data: Published) -> Section | None:
            filled = [rows for rows in map(data.read, tables) if len(rows)]
            if not filled or not (drawn := [panel for panel in panels(data) if panel]):
                return None
            return Section(anchor, title, drawn, lead + max(map(data.age, filled)), (*tables, *related))

        return section

    return declared
