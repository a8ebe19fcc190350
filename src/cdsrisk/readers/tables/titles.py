"""What a table's title, sheet name and file name say about all its values."""

import re
from pathlib import PurePosixPath

from cdsrisk.readers import vocabulary
from cdsrisk.readers.cells import symbols
from cdsrisk.readers.cells.dates import date_in_name, looks_like_date, readings
from cdsrisk.readers.cells.headings import ASIDE, Facts, describe, role_of, tenor_in, unit_in, vendor_facts
from cdsrisk.readers.context import Context, quoted
from cdsrisk.readers.tables.boundaries import Block
from cdsrisk.readers.tables.columns import Column
from cdsrisk.readers.tables.index_series import index_in_path
from cdsrisk.readers.tables.row_kinds import Row
from cdsrisk.readers.vocabulary import fold

Clues = dict[str, tuple[str, str]]
"""For each fact, its value and where it was found. Hints and headings need no mention, and have no place."""

PREAMBLE = "the lines above the table"
FILE_NAME, TITLE = "the file's name", "the title"

_HINTED = ("entity", "tenor", "unit", "currency", "seniority", "agency", "date", "quote_type")


def clues(block: Block, columns: list[Column] | None, corner: Row, context: Context) -> Clues:
    """Later sources win: a hint overrides loose words, but not what the file plainly states.

    `columns` are the table's own if others stand beside it. `corner` has the headings over its dates.
    """
    sheet, titled = block.body.sheet, columns is not None or block.one_of_several
    preamble = block.preamble if columns is None else _above(columns, block, context.kind)
    titles = [text for row in [*block.preamble, corner] for text in row if text]
    name = PurePosixPath(context.label).name
    sources = [
        (_from_file_name(name, context.kind), FILE_NAME),
        (_from_loose_words(titles), TITLE),
        (_from_hints(context), ""),
        (_from_sheet_name(sheet, context.kind) if sheet else {}, f"the sheet's name {quoted(sheet or '')}"),
        (_from_own_title(preamble, corner, context.kind) if titled else {}, ""),
        (
            _from_statements([*preamble, *([text] for text in corner)], context.kind),
            "" if titled else PREAMBLE,
        ),
    ]
    return {fact: (value, place) for facts, place in sources for fact, value in facts.items()}


def _above(columns: list[Column], block: Block, kind: str) -> list[Row]:
    """The part of the preamble over these columns, and the lines such as `Currency | EUR` that serve all."""
    first = block.body.columns[0].place
    own = slice(columns[0].cells.place - first, columns[-1].cells.place - first + 1)

    def serves_all(row: Row) -> bool:
        facts = {} if any(row[2:]) else _from_statements([row], kind)
        return bool(facts) and "entity" not in facts

    return [row if serves_all(row) else row[own] for row in block.preamble]


def _from_hints(context: Context) -> Facts:
    given = {name: getattr(context.hints, name) for name in _HINTED}
    facts = {name: symbols.PARSERS.get(name, str)(value) for name, value in given.items() if value}
    if context.kind == "fx" and context.hints.currency:
        facts.setdefault("entity", context.hints.currency)
    if context.kind == "quotes" and context.hints.index:
        facts.setdefault("entity", context.hints.index)
    return {name: value for name, value in facts.items() if value}


def _from_file_name(name: str, kind: str) -> Facts:
    """Only a name in full, as in `Italy CDS 5 Years USD Historical Data.csv`, or a code gives the entity."""
    stem = re.sub(r"(?: ?\(\d+\))?(?:\.[A-Za-z]+)+$", "", name)
    facts = {"date": str(dated[0])} if (dated := date_in_name(stem)) else {}
    if coded := next(filter(None, (vendor_facts(part, kind) for part in stem.split("_") if "=" in part)), {}):
        keys = {"entity": coded.get("code"), "tenor": coded.get("tenor"), "currency": coded.get("currency")}
        return facts | {key: value for key, value in keys.items() if value}
    if kind == "quotes" and (index := index_in_path(name)):
        return facts | {"entity": index} | ({"tenor": tenor} if (tenor := tenor_in(stem)) else {})
    described = describe(stem, kind)
    if {"cds", "tenor", "currency"} <= described.keys():
        return facts | {
            k: v for k, v in described.items() if k in ("entity", "tenor", "currency", "seniority")
        }
    return facts | ({"tenor": tenor} if "cds" in fold(stem) and (tenor := tenor_in(stem)) else {})


def _from_loose_words(titles: list[str]) -> Facts:
    on_cds = [title for title in titles if any(word in fold(title) for word in vocabulary.words("cds"))]
    found = {
        "tenor": {tenor_in(title) for title in on_cds},
        "unit": {unit_in(title) for title in titles},
        "date": {day for title in titles for day in _dates_in(title)},
    }
    given = {name: list(filter(None, values)) for name, values in found.items()}
    return {name: values[0] for name, values in given.items() if len(values) == 1}


def _dates_in(title: str) -> set[str | None]:
    words = title.split()[:40]
    phrases = (" ".join(words[i : i + size]).strip("(),.:") for size in (1, 3) for i in range(len(words)))
    return {phrase for phrase in phrases if readings(phrase)}


def _from_sheet_name(sheet: str, kind: str) -> Facts:
    facts = dict(describe(sheet, kind))
    name = fold(facts.get("entity", ""))
    if name.rstrip("0123456789") in {"", kind, *vocabulary.words("sheets"), *vocabulary.spellings("month")}:
        facts.pop("entity", None)
    return facts


def _from_own_title(preamble: list[Row], corner: Row, kind: str) -> Facts:
    titles = [text for row in [*preamble[-1:], corner] for text in row if text and not role_of(text, kind)]
    facts = describe(titles[-1], kind) if titles else {}
    roles = (role_of(text, kind) for text in corner)
    return facts | ({"field": ASIDE} if any(role and role.name == ASIDE for role in roles) else {})


def _from_statements(rows: list[Row], kind: str) -> Facts:
    """Lines such as `Currency | EUR`, and vendors' names of a series."""
    facts: Facts = {}
    for row in rows:
        cells = [text for text in row if text]
        if len(cells) == 1:
            cells = [part.strip() for part in cells[0].lstrip("# ").split(":", 1)]
        role = role_of(cells[0], kind) if len(cells) == 2 and cells[1] else None
        if role and role.name in ("entity", "ticker"):
            facts = (
                describe(cells[1], kind) | facts
                if role.name == "ticker"
                else facts | describe(cells[1], kind)
            )
        elif role and role.name in ("tenor", "currency", "seniority", "doc_clause", "unit", "agency"):
            facts |= {role.name: value} if (value := symbols.PARSERS[role.name](cells[1])) else {}
        elif role and role.name == "date" and looks_like_date(cells[1]):
            facts["date"] = cells[1]
        elif len(named := [found for text in cells if (found := vendor_facts(text, kind))]) == 1:
            facts |= named[0]
    return ({"entity": facts["code"]} if "code" in facts else {}) | facts
