"""Notices about dated rows, worded for any date from the rows known by then."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cdsrisk.arrays import Ints
from cdsrisk.ingest.wording import listing
from cdsrisk.schemas.notice import Notice


@dataclass(frozen=True, eq=False)
class Remark:
    notice: Notice
    """In its message, `{items}` stands for the first few items and the number of the rest."""
    days: Ints
    """From when each item counts, in order."""
    first_items: Sequence[str] = ()

    def on(self, day: int) -> Notice | None:
        count = int(np.searchsorted(self.days, day, side="right"))
        if count == 0:
            return None
        items = listing(self.first_items[:count], count=count, most=len(self.first_items), separator="; ")
        return replace(self.notice, message=self.notice.message.replace("{items}", items, 1))


def remark_from(day: int, notice: Notice) -> Remark:
    return Remark(notice, np.array([day]))


def remark_about(
    notice: Notice, days: Ints, describe: Callable[[Ints], Iterable[str]], shown: int = 5
) -> Remark:
    """`describe` words the items at some positions. Ties go by that text, never by the order of rows."""
    in_order = np.sort(days)
    early = np.flatnonzero(days <= in_order[:shown].max(initial=days.min(initial=0)))
    items = sorted(zip(days[early].tolist(), describe(early), strict=True))
    return Remark(notice, in_order, [str(text) for _, text in items[:shown]])
