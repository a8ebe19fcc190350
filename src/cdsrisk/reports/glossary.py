"""What each status and flag means."""

from collections.abc import Iterable

from cdsrisk.reports.wording import words

_MEANINGS = {
    "stale": "It rests on a quote that is old, or that has not moved for days.",
}
_TONES = {"green": "good", "amber": "warn", "red": "bad"}


def meaning_of(term: str) -> str:
    return _MEANINGS.get(term, f"{words(term).capitalize()}.")


def tone_of(term: str) -> str:
    return _TONES.get(term, "warn")


def meanings(terms: Iterable[str]) -> list[tuple[str, str, str]]:
    """Each term once, with its tone and meaning."""
    return [(term, tone_of(term), meaning_of(term)) for term in sorted(set(terms))]
