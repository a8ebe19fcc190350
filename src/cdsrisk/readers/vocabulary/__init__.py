"""What vendors call things. The words are in the TOML files beside this module."""

import re
import tomllib
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any, NamedTuple

PATTERN_RANK = 1000

_SIGNS = "%$€£¥"


class Role(NamedTuple):
    """What a heading says that its column holds. Of two columns with one role, the lower rank is read."""

    name: str
    rank: int


@dataclass(frozen=True)
class VendorPattern:
    vendor: str
    example: str
    pattern: re.Pattern[str]
    facts: Mapping[str, str]
    codes: Mapping[str, Mapping[str, str]]
    """For a named group, what the vendor's abbreviations stand for."""


class RowRule(NamedTuple):
    """Rows are left out where a column with this folded `heading` has this `cell`, and others `beside`."""

    heading: re.Pattern[str]
    cell: re.Pattern[str]
    beside: re.Pattern[str]
    reason: str
    unless: re.Pattern[str] | None
    """A folded heading whose presence in the table lifts the rule."""


@lru_cache(maxsize=1 << 16)
def fold(text: str) -> str:
    """The text without case, accents, spaces or punctuation."""
    letters = unicodedata.normalize("NFKD", text).casefold().replace("\N{LATIN SMALL LETTER DOTLESS I}", "i")
    return "".join(letter for letter in letters if letter.isalnum() or letter in _SIGNS)


@cache
def roles(kind: str) -> dict[str, Role]:
    """Folded headings with their roles. A kind's own words rank after the common words for the same role."""
    sections = _load("headings")
    common: dict[str, list[str]] = sections["common"]
    found = {fold(word): Role(name, rank) for name in common for rank, word in enumerate(common[name])}
    for name, words in sections[kind].items():
        first = len(common.get(name, ()))
        found |= {fold(word): Role(name, rank) for rank, word in enumerate(words, first)}
    return found


@cache
def heading_patterns(kind: str) -> tuple[tuple[re.Pattern[str], Role], ...]:
    """Patterns for folded headings, with their roles. They rank after every word."""
    sections: dict[str, list[str]] = _load("records")["headings"].get(kind, {})
    return tuple(
        (re.compile(pattern), Role(name, rank))
        for name, patterns in sections.items()
        for rank, pattern in enumerate(patterns, PATTERN_RANK)
    )


@cache
def cell_pattern(name: str) -> re.Pattern[str]:
    return re.compile(_load("records")["cells"][name], re.I | re.X)


def common_headings(role: str) -> frozenset[str]:
    """The folded headings that have the role in every kind of table."""
    return frozenset(map(fold, _load("headings")["common"][role]))


@cache
def all_headings() -> frozenset[str]:
    return frozenset(word for kind in _load("headings") for word in roles(kind))


@cache
def spellings(topic: str) -> dict[str, str]:
    """Folded spellings with the standard form of each."""
    return {fold(word): value for value, words in table(topic).items() for word in (value, *words)}


@cache
def words(name: str) -> frozenset[str]:
    return frozenset(map(fold, table("lists")[name]))


def matches(name: str, text: str) -> bool:
    """Whether the folded text fits a pattern in the lists of values.toml."""
    return re.fullmatch(table("lists")[name], fold(text)) is not None


def table(topic: str) -> dict[str, Any]:
    """A section of values.toml as written."""
    section: dict[str, Any] = _load("values")[topic]
    return section


@cache
def vendor_patterns(kind: str) -> tuple[VendorPattern, ...]:
    return tuple(
        VendorPattern(
            item["vendor"],
            item["example"],
            re.compile(item["pattern"], re.I),
            item.get("facts", {}),
            item.get("codes", {}),
        )
        for item in _load("vendors").get(kind, ())
    )


@cache
def row_rules(kind: str) -> tuple[RowRule, ...]:
    return tuple(
        RowRule(
            re.compile(item["heading"]),
            re.compile(item["cell"], re.I),
            re.compile(item.get("beside", ""), re.I),
            item["reason"],
            re.compile(item["unless"]) if "unless" in item else None,
        )
        for item in _load("vendors")["other_rows"].get(kind, ())
    )


@cache
def _load(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__name__).joinpath(f"{name}.toml").read_text(encoding="utf-8"))
