"""What each method, status and flag means."""

import tomllib
from collections.abc import Iterable
from importlib.resources import files

from cdsrisk.reports.wording import words

_GROUPS = tomllib.loads((files("cdsrisk.reports") / "glossary.toml").read_text(encoding="utf-8"))
_MEANINGS: dict[str, str] = {term: meaning for group in _GROUPS.values() for term, meaning in group.items()}
_OWNERS = {"counterparty": "Of the counterparty", "member": "Of a member of the basket"}
_TONES = {"green": "good", "red": "bad"} | dict.fromkeys(_GROUPS["methods"], "plain")


def meaning_of(term: str) -> str:
    owner, _, status = term.partition("_")
    if term not in _MEANINGS and owner in _OWNERS and status in _MEANINGS:
        return f"{_OWNERS[owner]}: {_MEANINGS[status]}"
    return _MEANINGS.get(term, f"{words(term).capitalize()}.")


def tone_of(term: str) -> str:
    return _TONES.get(term, "warn")


def meanings(terms: Iterable[str]) -> list[tuple[str, str, str]]:
    """Each term once, with its tone and meaning: methods, lights, then statuses and flags."""
    ordered = sorted(set(terms), key=lambda t: (t not in _GROUPS["methods"], t not in _GROUPS["lights"], t))
    return [(term, tone_of(term), meaning_of(term)) for term in ordered]
