"""The tables that a page is made from."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from cdsrisk.reports.blocks import Finding, Panel, Section
from cdsrisk.reports.wording import count, day
from cdsrisk.settings import Settings

Read = Callable[[str], pd.DataFrame]
_MOST_REMARKS = 8


@dataclass(frozen=True)
class Published:
    read: Read
    """Gives a table by its name. Sections share the frame, and never change it."""
    as_of: datetime.date
    settings: Settings

    def age(self, rows: pd.DataFrame) -> str:
        """A sentence for rows that come from an earlier weekly run, else nothing."""
        oldest = rows["as_of"].min() if "as_of" in rows else pd.NaT
        return f" Weekly figures are as of {day(oldest)}." if oldest < pd.Timestamp(self.as_of) else ""

    def has_run(self, flow: str) -> bool:
        return bool((self.read("input_files")["flow"] == flow).any())

    @cached_property
    def notices(self) -> pd.DataFrame:
        """Warnings first. What both flows said is there once."""
        notices = self.read("notices").drop_duplicates("message")
        return notices.sort_values(["severity", "topic", "message"], ascending=[False, True, True])


@dataclass(frozen=True)
class Topic:
    """What is fixed about a section."""

    anchor: str
    title: str
    lead: str
    tables: tuple[str, ...]
    """The section is empty when all of these are. It repeats the notices about them."""
    flow: str
    needs: str
    """What it takes to fill the section, once its flow has run."""
    related: tuple[str, ...] = ()
    """Other topics whose notices it repeats."""

    def section(self, data: Published, panels: Callable[[Published], Sequence[Panel | None]]) -> Section:
        filled = [rows for rows in map(data.read, self.tables) if len(rows)]
        remarks = self._remarks(data)
        if filled and (drawn := [panel for panel in panels(data) if panel]):
            age = max(map(data.age, filled))
            return Section(self.anchor, self.title, drawn, self.lead + age, remarks)
        if not data.has_run(self.flow):
            reason = f"The {self.flow} flow makes these figures, and it has not run for this date."
        else:
            reason = " ".join(remark.text for remark in remarks) or self.needs
        return Section(self.anchor, self.title, (), f"Nothing to show. {reason}")

    def _remarks(self, data: Published) -> list[Finding]:
        notices = data.notices[data.notices["topic"].isin((*self.tables, *self.related))]
        remarks = [
            Finding("warn" if notice.severity == "warning" else "plain", notice.message)
            for notice in notices.head(_MOST_REMARKS).itertuples()
        ]
        if more := len(notices) - len(remarks):
            remarks.append(Finding("plain", f"{count(more, 'more notice')}.", "quality"))
        return remarks
