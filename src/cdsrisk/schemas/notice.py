"""Something that a user should know about a run, short of a failure."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from cdsrisk.schemas.vocabulary import look_up


@dataclass(frozen=True)
class Notice:
    topic: str
    """The kind of input, or the table, that it concerns, as the vocabulary declares it."""
    message: str
    """Whole sentences: the cause, and the setting or file that would change it."""
    severity: Literal["info", "warning"] = "info"
    """A `warning` needs action."""
    cause: str = ""
    """The status, flag or check that it explains, if there is one."""
    entities: frozenset[str] = frozenset()
    """Whom the cause concerns, where several steps may come upon it."""


def one_for_each_cause(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """Without repeats, and without a notice whose cause was already told of all its entities."""
    told: dict[str, set[str]] = {}
    kept = []
    for notice in dict.fromkeys(notices):
        known = told.setdefault(notice.cause, set())
        if not notice.entities or not notice.entities <= known:
            kept.append(notice)
        known |= notice.entities
    return tuple(kept)


def status_notices(
    topic: str,
    missing: str,
    labels: Iterable[str],
    statuses: Iterable[str],
    entities: Iterable[str] | None = None,
) -> Iterator[Notice]:
    """For each status but `ok`: what is `missing` for which labels, then its meaning and remedy."""
    labels, rows = list(labels), dict[str, list[int]]()
    owners = None if entities is None else list(entities)
    for row, status in enumerate(statuses):
        rows.setdefault(status, []).append(row)
    for status in sorted(rows.keys() - {"ok"}):
        term = look_up("status", status)
        if term is None:
            raise ValueError(f"the status `{status}` is not in the vocabulary")
        those = listed(labels[row] for row in rows[status])
        yield Notice(
            topic,
            f"{missing} for {those}: `{status}`. {term.meaning} {term.remedy}".rstrip(),
            "warning" if term.remedy else "info",
            status,
            frozenset(owners[row] for row in rows[status]) if owners else frozenset(),
        )


def listed(names: Iterable[str], most: int = 5) -> str:
    """The first few distinct names in alphabetical order, and how many more there are."""
    distinct = sorted(set(names))
    more = len(distinct) - most
    return ", ".join(distinct[:most]) + (f" and {more:,} more" if more > 0 else "")
