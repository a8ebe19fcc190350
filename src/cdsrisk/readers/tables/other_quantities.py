"""Columns that stand among the names of a table of quotes but hold something else."""

import re

from cdsrisk.readers import vocabulary
from cdsrisk.readers.cells.headings import ASIDE, Facts
from cdsrisk.readers.cells.numbers import parse_number
from cdsrisk.readers.tables.columns import Column
from cdsrisk.readers.vocabulary import fold
from cdsrisk.schemas.index_names import looks_like_index

_WORD = re.compile(r"[^\W\d_]+")
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])")
_HIGHEST_YIELD_PERCENT = 20
_DUMMIES = ({"0", "1"}, {"0.0", "1.0"})


def other_quantities(headings: list[str], row: list[Facts], columns: list[Column]) -> list[bool]:
    """For each heading that would give a name, whether it is a market variable or a derived figure."""
    names = (facts.get("entity", "") for facts in row if facts.get("field") != ASIDE)
    known = set(map(fold, (*headings, *names))) - {""}
    if all(fold(text).endswith("index") for text in headings):
        # On every column, the word is Bloomberg's market sector and tells none apart.
        row = [facts | {"entity": facts["entity"][:-5]} if "entity" in facts else facts for facts in row]
    plain_names = any(facts.keys() == {"entity"} for facts in row)
    return [
        "entity" in facts
        and "vendor" not in facts
        and (
            _says_so(text, facts, known)
            or set(column.cells.sample) in _DUMMIES
            or (plain_names and _is_yield(facts, column))
        )
        for text, facts, column in zip(headings, row, columns, strict=True)
    ]


def _says_so(heading: str, facts: Facts, known: set[str]) -> bool:
    name = facts["entity"]
    words = [fold(word) for word in _WORD.findall(_CAMEL.sub(" ", name))]
    if vocabulary.words("derived").intersection(words) or _qualifies_another(heading, words, known):
        return True
    if vocabulary.words("tranche_words").issuperset(words) and re.search(r"\d[ _-]\d|^base[ _]?\d", heading):
        return True
    if "cds" in facts or looks_like_index(name):
        return False
    currencies = vocabulary.table("currency")
    return (
        bool(vocabulary.words("market_words").intersection(words))
        or (len(words) > 1 and words[-1] in vocabulary.words("market_endings"))
        or not vocabulary.words("markets").isdisjoint((fold(name), fold(heading)))
        or (fold(name)[:3].upper() in currencies and fold(name)[3:].upper() in currencies)
        or (fold(name).upper() in currencies and "currency" in facts)
    )


def _qualifies_another(heading: str, words: list[str], known: set[str]) -> bool:
    """`Acme Price` is no name beside `Acme`, nor is `Oil Price`. `T Rowe Price` is one."""
    whole = fold(heading)
    rests = (
        rest
        for word in vocabulary.words("qualifiers").intersection(words)
        for rest in (whole.removeprefix(word), re.sub(rf"{word}\d*$", "", whole))
        if rest != whole
    )
    return any(rest in known or rest in vocabulary.words("markets") for rest in rests)


def _is_yield(facts: Facts, column: Column) -> bool:
    """Beside names that state no tenor, `US10Y` at 4.2 is a government bond's yield."""
    if facts.keys() != {"entity", "tenor"}:
        return False
    numbers = (parse_number(text, ".") or parse_number(text, ",") for text in column.cells.sample)
    return all(number[0] < _HIGHEST_YIELD_PERCENT for number in numbers if number)
