"""Quoted names that resemble a held or rated name without quotes. They are suggested, and never joined."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from cdsrisk.ingest.frames import UNDATED, day_numbers
from cdsrisk.market.inputs import Inputs
from cdsrisk.schemas.index_names import looks_like_index
from cdsrisk.schemas.notice import Notice, listed

_LEAST_LIKENESS = 0.72
_NAMES_AT_ONCE = 500
_SUGGESTIONS_SHOWN = 20
_FILLER = re.compile(
    r"\b(the|of|and|inc|incorporated|corp|corporation|co|company|plc|ltd|limited|llc|lp|sa|ag|nv|se|spa|"
    r"group|gp|holdings?|hldgs?|rep|republic|kingdom|kdom|fed|federal)\b"
)
_WANTED = {
    "Held": (
        ("positions", "entity"),
        ("positions", "counterparty"),
        ("baskets", "entity"),
        ("baskets", "counterparty"),
    ),
    "In an index": (("indices", "entity"),),
    "Rated": (("ratings", "entity"),),
    "With a credit event": (("credit_events", "entity"),),
}


@dataclass(frozen=True)
class Unquoted:
    """A name that is held or rated before its first quote, if it has any."""

    role: str
    name: str
    since: int
    until: float
    near: Sequence[tuple[str, int]]
    """Quoted names, the most alike first, each with the day of its first quote."""


def unquoted_names(inputs: Inputs, quoted: pd.Series) -> list[Unquoted]:
    """`quoted` has each entity's first day. An index is never wanted here, nor suggested."""
    first_quote, start, indices = quoted.to_dict(), quoted.min(), set(inputs.indices["index"])
    let_go, wanted = _days_let_go(inputs), []
    for role, columns in _WANTED.items():
        found = [_first_days(rows, column) for kind, column in columns if len(rows := getattr(inputs, kind))]
        for name, day in pd.concat(found).groupby(level=0).min().items() if found else ():
            until = min(first_quote.get(name, np.inf), let_go.get(name, np.inf) if role == "Held" else np.inf)
            if until > max(day, start) and name not in indices and not looks_like_index(name):
                wanted.append((role, name, day, until))
    candidates = [n for n in first_quote if n not in indices and not looks_like_index(n)] if wanted else []
    matches = near_matches([name for _, name, *_ in wanted], candidates)
    return [
        Unquoted(*each, [(other, first_quote[other]) for other in near])
        for each, near in zip(wanted, matches, strict=True)
    ]


def _days_let_go(inputs: Inputs) -> dict[str, int]:
    """For each name, the day by which its positions have matured, been closed or left the snapshots."""
    rows = inputs.positions
    ends = day_numbers(rows[["maturity", "close_date", "until"]].min(axis=1))
    by_name = [pd.Series(ends, rows.index).groupby(rows[name]).max() for name in ("entity", "counterparty")]
    last: dict[str, int] = pd.concat(by_name).groupby(level=0).max().to_dict()
    in_baskets = {*inputs.baskets["entity"], *inputs.baskets["counterparty"]}
    return {name: day for name, day in last.items() if name not in in_baskets}


def unquoted_notices(names: Sequence[Unquoted], day: int) -> Iterator[Notice]:
    """A name that is wanted in several roles is told of once, in the first."""
    told: set[str] = set()
    for role in _WANTED:
        due = [n for n in names if n.role == role and n.since <= day < n.until and n.name not in told]
        near = {each.name: [other for other, first in each.near if first <= day][:2] for each in due}
        told |= near.keys()
        alike = {name: f"{name} (is it {' or '.join(others)}?)" for name, others in near.items() if others}
        if alike:
            names_and_guesses = listed(alike.values(), _SUGGESTIONS_SHOWN)
            message = (
                f"{role}, without quotes, and like a quoted name: {names_and_guesses}. "
                "Nothing was joined. To join two, list one under the other's `aliases` in inputs/entities."
            )
            yield Notice("entities", message, "warning", "no_quotes", frozenset(alike))
        if others := frozenset(near.keys() - alike.keys()):
            message = (
                f"{role}, without quotes: {listed(others)}. "
                "If one is quoted under another name, list that under its `aliases` in inputs/entities."
            )
            yield Notice("entities", message, "warning" if role == "Held" else "info", "no_quotes", others)


def near_matches(names: Sequence[str], candidates: Sequence[str]) -> Iterator[list[str]]:
    """For each name, the candidates that share most of its pairs of letters, or that begin as it does."""
    if not names:
        return
    stems = [_stem(name) for name in (*names, *candidates)]
    pairs = _letter_pairs(stems)
    sizes = pairs.sum(axis=1)
    digits = pd.factorize(np.array([re.sub(r"\D", "", stem) for stem in stems]))[0]
    theirs = slice(len(names), None)
    for start in range(0, len(names), _NAMES_AT_ONCE):
        ours = slice(start, min(start + _NAMES_AT_ONCE, len(names)))
        shared = (pairs[ours] @ pairs[theirs].T).toarray()
        # Dice's coefficient. `Fund 1` is not a misspelling of `Fund 2`.
        likeness = 2 * shared / (sizes[ours, None] + sizes[theirs]) * (digits[ours, None] == digits[theirs])
        nested = (likeness > 0) & (shared >= np.minimum(sizes[ours, None], sizes[theirs]) - 1)
        for stem, scores, inside in zip(stems[ours], likeness, nested, strict=True):
            ranked = sorted(
                (-scores[n], candidates[n])
                for n in np.flatnonzero(inside | (scores >= _LEAST_LIKENESS)).tolist()
                if scores[n] >= _LEAST_LIKENESS or _begin_alike(stem, stems[len(names) + n])
            )
            yield [candidate for _, candidate in ranked]


def _first_days(rows: pd.DataFrame, column: str) -> pd.Series:
    dates = rows[rows.columns.intersection(["date", "event_date", "trade_date", "as_of"])]
    days = day_numbers(dates.max(axis=1)) if dates.shape[1] else UNDATED
    return pd.Series(days, rows.index).groupby(rows[column]).min()


def _stem(name: str) -> str:
    """The name's words without accents, punctuation or legal form."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c))
    words = re.sub(r"[\W_]+", " ", plain.replace(".", "").replace("'", ""))
    return " ".join(_FILLER.sub("", words).split() or words.split())


def _letter_pairs(stems: Sequence[str]) -> sparse.csr_array:
    padded = [f" {stem.replace(' ', '')} " for stem in stems]
    pairs = [{text[n : n + 2] for n in range(len(text) - 1)} for text in padded]
    columns = pd.factorize(np.array([pair for own in pairs for pair in own], dtype=object))[0]
    rows = np.repeat(np.arange(len(stems)), [len(own) for own in pairs])
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)))


def _begin_alike(one: str, other: str) -> bool:
    """One name is the first words of the other, as `Goldman` is of `Goldman Sachs`."""
    short, long = sorted((one, other), key=len)
    return len(short) >= 3 and f"{long} ".startswith(f"{short} ")
