"""Notices about dated rows, worded for any date from the rows known by then."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cdsrisk.arrays import Ints
from cdsrisk.ingest.deliveries import Delivery
from cdsrisk.schemas.notice import Notice

_SHOWN = 5


@dataclass(frozen=True, eq=False)
class DatedNotice:
    notice: Notice
    days: Ints
    """From when each item counts, in order."""
    first_items: Sequence[str] = ()

    def on(self, day: int) -> Notice | None:
        count = int(np.searchsorted(self.days, day, side="right"))
        return with_items(self.notice, self.first_items[:count], count) if count else None


def with_items(notice: Notice, first: Sequence[str], count: int) -> Notice:
    """`{items}` in the message becomes the first few of `count` items, and the number of the rest."""
    rest = [f"and {count - len(first):,} more"] if count > len(first) else []
    return replace(notice, message=notice.message.replace("{items}", "; ".join([*first, *rest]), 1))


def notice_from(day: int, notice: Notice) -> DatedNotice:
    return DatedNotice(notice, np.array([day]))


def notice_about(notice: Notice, days: Ints, describe: Callable[[Ints], Iterable[str]]) -> DatedNotice:
    return DatedNotice(notice, np.sort(days), [text for _, text in earliest(days, describe, _SHOWN)])


def earliest(days: Ints, describe: Callable[[Ints], Iterable[str]], most: int) -> list[tuple[int, str]]:
    """`describe` words the items at some positions. Ties go by that text, never by the order of rows."""
    early = np.flatnonzero(days <= np.sort(days)[:most].max(initial=days.min(initial=0)))
    return sorted(zip(days[early].tolist(), map(str, describe(early)), strict=True))[:most]


def readers_notices(deliveries: Iterable[tuple[Delivery, int]]) -> Iterator[DatedNotice]:
    """Each counts from its file's first day. What holds for many files, such as daily ones, is said once."""
    files: dict[Notice, dict[str, int]] = {}
    for delivery, first_day in deliveries:
        label = delivery.file.label
        for notice in delivery.notices:
            general = replace(notice, message="{items}: " + notice.message.removeprefix(f"{label}: "))
            files.setdefault(general, {})[label] = first_day
    for notice, first_days in files.items():
        yield notice_about(notice, np.array(list(first_days.values())), np.array(list(first_days)).take)
