"""What each method, light, status and flag on the page means."""

from collections.abc import Iterable

from cdsrisk.reports.wording import words
from cdsrisk.schemas.vocabulary import look_up, terms


def explanation_of(term: str) -> str:
    """Its meaning, and its remedy if it has one."""
    found = (look_up(kind, term) for kind in ("method", "light", "status", "flag"))
    texts = (f"{known.meaning} {known.remedy}".rstrip() for known in found if known)
    return next(texts, f"{words(term).capitalize()}.")


def tone_of(term: str) -> str:
    return "plain" if term in terms("method") else {"green": "good", "red": "bad"}.get(term, "warn")


def meanings(used: Iterable[str]) -> list[tuple[str, str, str]]:
    """Each term once, with its tone and meaning: methods, lights, then statuses and flags."""
    ordered = sorted(set(used), key=lambda t: (t not in terms("method"), t not in terms("light"), t))
    return [(term, tone_of(term), explanation_of(term)) for term in ordered]
