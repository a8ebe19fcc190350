"""What the checks found, counted by day so that any date's account of it is a look-up."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, islice
from operator import itemgetter
from typing import Any, Self

import pandas as pd

from cdsrisk.arrays import Ints
from cdsrisk.ingest.audit import NO_VALUE, UNREADABLE, Audit, rejected_rows
from cdsrisk.ingest.deliveries import Delivery
from cdsrisk.ingest.frames import UNDATED
from cdsrisk.ingest.notices import earliest, with_items
from cdsrisk.ingest.wording import excerpt, subjects
from cdsrisk.quality.checks import NEVER, Check
from cdsrisk.quality.duplicates import OTHER_CLAUSE
from cdsrisk.schemas.notice import Notice

OUTCOME_COLUMNS = [
    "table",
    "check",
    "severity",
    "description",
    "failing_rows",
    "failing_on_date",
    "checked_rows",
]
Outcome = tuple[str, str, str, str, int, int, int]

_SHOWN, _POSITIONS_SHOWN = 3, 50


@dataclass
class Failures:
    by_day: Counter[int] = field(default_factory=Counter)
    examples: list[tuple[int, str]] = field(default_factory=list)
    """The day and words of the earliest rows, if the check is one to tell of; for positions, of each day."""


@dataclass
class Tally:
    """One kind of input."""

    kind: str
    rows: Counter[int] = field(default_factory=Counter)
    failures: dict[Check, Failures] = field(default_factory=dict)
    set_aside: Counter[str] = field(default_factory=Counter)
    """By file."""
    faulty: Counter[str] = field(default_factory=Counter)

    def outcomes(self, day: int) -> Iterator[Outcome]:
        if checked := _total(self.rows, UNDATED, day):
            for check, failed in self.failures.items():
                counts = _total(failed.by_day, UNDATED, day), failed.by_day[day], checked
                yield self.kind, check.name, check.severity, check.fault, *counts

    def notices(self, day: int, since: int = UNDATED) -> Iterator[Notice]:
        """Of the rows that are undated, or dated from `since` to `day`."""
        shown = _POSITIONS_SHOWN if self.kind == "positions" else _SHOWN
        for check, failed in self.failures.items():
            if items := [
                text for own, text in sorted(failed.examples) if own == UNDATED or since <= own <= day
            ]:
                yield with_items(_notice(self.kind, check), items[:shown], _total(failed.by_day, since, day))

    def count_rejected(self, deliveries: Sequence[Delivery], days: Mapping[str, int]) -> Self:
        """Adds the rows that the readers rejected. They are undated, unless `days` has their file."""
        for check, fact in ((UNREADABLE, "unreadable"), (NO_VALUE, "blank")):
            failed = self.failures.setdefault(check, Failures())
            for delivery in (each for each in deliveries if each.facts[fact]):
                label, count = delivery.file.label, delivery.facts[fact]
                day = days.get(label, UNDATED)
                self.rows[day] += count
                failed.by_day[day] += count
                self.set_aside[label] += count
                if check is UNREADABLE:
                    self.faulty[label] += count
                    if self.kind == "positions" or len(failed.examples) < _SHOWN:
                        texts = rejected_rows([delivery])[check]["row_text"]
                        failed.examples += [(day, f"{excerpt(text)} in {label}") for text in texts]
        return self

    def as_json(self) -> dict[str, Any]:
        failures = [
            [[c.name, c.severity, c.fault, c.remedy], list(failed.by_day.items()), failed.examples]
            for c, failed in self.failures.items()
        ]
        rows = list(self.rows.items())
        return {"rows": rows, "failures": failures, "set_aside": self.set_aside, "faulty": self.faulty}

    def add_json(self, other: Mapping[str, Any]) -> None:
        self.rows.update(dict(other["rows"]))
        self.set_aside.update(other["set_aside"])
        self.faulty.update(other["faulty"])
        for (name, *words), by_day, examples in other["failures"]:
            failed = self.failures.setdefault(Check(name, NEVER, *words), Failures())
            failed.by_day.update(dict(by_day))
            failed.examples += [(day, text) for day, text in examples]


def tally(audit: Audit) -> Tally:
    found = Tally(audit.table.name, _counted(audit.days[audit.own]))
    for check, rows in audit.failing.items():
        found.failures[replace(check, rule=NEVER)] = Failures(
            _counted(audit.days[rows]), _examples(audit, check, rows)
        )
        files = {audit.deliveries[n].file.label: count for n, count in _counted(audit.file[rows]).items()}
        found.set_aside.update(files if check.sets_aside else {})
        found.faulty.update(files if check.severity == "critical" else {})
    return found


def _examples(audit: Audit, check: Check, failing: Ints) -> list[tuple[int, str]]:
    is_book = audit.table.name == "positions"
    if not len(failing) or not (is_book or check.severity == "critical" or check.remedy or check.is_users):
        return []

    def describe(some: Ints) -> list[str]:
        rows = audit.rows.take(failing[some])
        what = subjects(rows)
        if is_book:
            what = [
                f"{text} (notional {size:,.0f})" for text, size in zip(what, rows["notional"], strict=True)
            ]
        return [f"{text} in {file}" for text, file in zip(what, rows["source_file"], strict=True)]

    if not is_book:
        return earliest(audit.days[failing], describe, _SHOWN)
    by_day = groupby(earliest(audit.days[failing], describe, len(failing)), key=itemgetter(0))
    return [example for _, own in by_day for example in islice(own, _POSITIONS_SHOWN)]


def _notice(kind: str, check: Check) -> Notice:
    fate = "Left out of every figure and total" if kind == "positions" else "Quarantined"
    fate = f"{fate}, because" if check.sets_aside else "Kept, though"
    is_quiet = check == OTHER_CLAUSE or (check.is_users and check.severity == "info")
    message = f"{fate} {check.fault}: {{items}}. {check.remedy}".rstrip()
    return Notice(kind, message, "info" if is_quiet else "warning", check.name)


def _counted(numbers: Ints) -> Counter[int]:
    return Counter(pd.Series(numbers).value_counts().to_dict() if len(numbers) else {})


def _total(counts: Counter[int], first: int, last: int) -> int:
    return sum(count for day, count in counts.items() if day == UNDATED or first <= day <= last)
