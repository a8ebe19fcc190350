"""Statuses and flags, and the notices that explain them."""

from collections.abc import Iterable, Mapping, Sequence

from cdsrisk.measures.structural.terms import LONGEST_YEARS
from cdsrisk.schemas.notice import Notice

_SHOWN = 5
_REMEDIES = {
    "no_quotes": "Add its quotes, or give the quoted name this spelling as an alias in inputs/entities.",
    "no_recent_quote": "Add newer quotes, or raise `market.max_quote_age_days`.",
    "ambiguous_curve": "The name has several curves. State a currency in which it has a senior one.",
    "unrated": 'Add ratings, or set `credit.unrated = "implied"`.',
    "too_long": f"The maturity is over {LONGEST_YEARS} years away. Check it.",
    "too_few_defaults": "Raise `correlated_defaults.paths`.",
    "is_reference": "Protection from a name on itself cannot pay. Check the counterparty.",
    "no_recent_price": "Add newer prices, or raise `bonds.max_age_days`.",
    "no_price": "Give a price or a yield.",
    "no_yield": "No yield fits the price. Give the clean price for 100 of face.",
    "no_maturity": "Give a maturity or a tenor.",
    "bad_frequency": "Coupons must come 1, 2, 3, 4, 6 or 12 times a year.",
    "same_maturity": "Of bonds with one maturity, only the one priced nearest to par is used.",
    "recovery_exceeds_value": "A default would pay more than the bond is then worth. Check the recovery.",
    "too_few_members": "`nth` is above the number of members. Add members, or lower it.",
    "conflicting_terms": "Its rows disagree on a term. Make them agree, or state it on one row only.",
}
_EXPECTED = frozenset({"defaulted", "matured", "triggered", "same_maturity", "unrated"})


def flag_text(flags: Iterable[str], raised: Mapping[str, object]) -> str:
    """The flags, with those of `raised` whose condition holds."""
    return ",".join(sorted({*flags, *(flag for flag, holds in raised.items() if holds)}))


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _SHOWN:,} more" if len(names) > _SHOWN else ""
    return ", ".join(names[:_SHOWN]) + more


def status_notices(topic: str, missing: str, names: Iterable[str], statuses: Iterable[str]) -> list[Notice]:
    """A notice for each status but `ok`, with the names that have it and the remedy."""
    by_status: dict[str, list[str]] = {}
    for name, status in zip(names, statuses, strict=True):
        if status != "ok":
            by_status.setdefault(status, []).append(name)
    notices = []
    for status, those in sorted(by_status.items()):
        remedy = _REMEDIES.get(status.removeprefix("counterparty_").removeprefix("member_"), "")
        message = f"{missing} for {listed(those)}: `{status}`. {remedy}".rstrip()
        notices.append(Notice(topic, message, "info" if status in _EXPECTED else "warning"))
    return notices
