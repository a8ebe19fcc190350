"""The words that tell a user things, each declared once in the TOML files beside this one.

A *status* says why a figure is missing. A *flag* qualifies a figure that is there. A *check* passes or fails
rows. A *notice* is a sentence, declared here by its topic. The report also explains *methods* and *lights*.
"""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from typing import Literal, TypeAlias, get_args

Kind: TypeAlias = Literal["method", "light", "status", "flag", "check", "notice"]

_OWNERS = {"counterparty": "Of the counterparty", "member": "Of a member of the basket"}


@dataclass(frozen=True)
class Term:
    meaning: str
    remedy: str = ""
    """What the user can do. A status without one calls for no action."""


@cache
def terms(kind: Kind) -> Mapping[str, Term]:
    """In alphabetical order."""
    found: dict[str, Term] = {}
    for name, declared in _declarations()[kind]:
        if name in found:
            raise ValueError(f"the {kind} `{name}` is declared twice")
        found[name] = Term(declared) if isinstance(declared, str) else Term(**declared)
    return dict(sorted(found.items()))


def look_up(kind: Kind, name: str) -> Term | None:
    """`counterparty_<status>` and `member_<status>` take the meaning of the status.

    Capitals in the name of a check stand for any column.
    """
    owner, _, status = name.partition("_")
    if kind == "status" and name not in terms(kind) and owner in _OWNERS and status in terms(kind):
        return replace(terms(kind)[status], meaning=f"{_OWNERS[owner]}: {terms(kind)[status].meaning}")
    if kind == "check" and name not in terms(kind):
        family = (t for key, t in terms(kind).items() if re.fullmatch(re.sub("[A-Z]+", ".+", key), name))
        return terms("flag").get(name) or next(family, None)
    return terms(kind).get(name)


@cache
def _declarations() -> dict[str, list[tuple[str, str | dict[str, str]]]]:
    declared: dict[str, list[tuple[str, str | dict[str, str]]]] = {kind: [] for kind in get_args(Kind)}
    for file in files(__package__).iterdir():
        if file.name.endswith(".toml"):
            for kind, entries in tomllib.loads(file.read_text(encoding="utf-8")).items():
                declared[kind] += entries.items()
    return declared
