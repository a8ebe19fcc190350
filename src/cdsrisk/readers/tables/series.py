"""Which series each column of values belongs to, from all the rows of headings together."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import combinations

from cdsrisk.readers import vocabulary
from cdsrisk.readers.cells import symbols
from cdsrisk.readers.cells.dates import serial_date, year_end
from cdsrisk.readers.cells.headings import ASIDE, Facts, describe, role_of, unit_in
from cdsrisk.readers.cells.numbers import looks_like_number
from cdsrisk.readers.context import Context, columns_hint, listed
from cdsrisk.readers.grids.grid import column_letters
from cdsrisk.readers.tables.columns import Column
from cdsrisk.readers.tables.other_quantities import other_quantities
from cdsrisk.readers.tables.row_kinds import Row, RowKinds
from cdsrisk.readers.tables.series_inputs import SHAPES
from cdsrisk.readers.vocabulary import fold
from cdsrisk.schemas.index_names import looks_like_index, parse_index

_UNRANKED = 1000
# Keys that say how a value is written, and so tell no series apart.
_MANNERS = ("unit", "quote_type")
_PRICE_OF = re.compile(r"(.+?)[ _.-]+price", re.I)


@dataclass(frozen=True, eq=False)
class Field:
    column: Column
    facts: Facts


@dataclass(frozen=True)
class Series:
    keys: Facts
    """The keys that the headings give."""
    fields: dict[str, Field]


def describe_columns(columns: list[Column], labels: Row, keys: set[str], context: Context) -> list[Field]:
    """The facts of each column that holds values. `labels` has the corner cell of each row of headings."""
    kinds = RowKinds(context.kind)
    rows = [_spanned([column.headings[i] for column in columns], columns, i) for i in range(len(labels))]
    valued = [i for i, column in enumerate(columns) if _holds_values(column, kinds)]
    described = [
        _row_facts([row[i] for i in valued], label if len(rows) > 1 else "", context)
        for row, label in zip(rows, labels, strict=True)
    ]
    for facts in described[:-1]:
        for cell in facts:
            for name in keys & cell.keys():
                del cell[name]
    hinted = [columns[i].hinted for i in valued]
    for facts in described:
        _set_aside(facts, _beside_known_fields(facts, context.kind), hinted)
    naming = max(range(len(rows)), key=lambda row: _naming_merit(described[row], kinds.label(labels[row])))
    if context.kind == "quotes" and not (context.hints.entity and len(valued) == 1):
        texts = [rows[naming][i] for i in valued]
        others = other_quantities(texts, described[naming], [columns[i] for i in valued])
        _set_aside(described[naming], others, hinted)
    _set_aside(described[naming], _beside_cds_names(described[naming]), hinted)
    fields = [
        Field(columns[i], _merged([row[at] for row in described], described[naming][at], context.kind))
        for at, i in enumerate(valued)
    ]
    for field in fields:
        if field.column.hinted and (unit := unit_in(field.column.written)):
            field.facts.setdefault("unit", unit)
    return _with_one_name_for_each_code(fields)


def _holds_values(column: Column, kinds: RowKinds) -> bool:
    role = column.role(kinds.kind)
    if role and role.name in SHAPES[kinds.kind].values:
        return bool(column.cells.sample)
    return column.cells.share(kinds.is_value) >= 0.5


def _spanned(row: Row, columns: list[Column], level: int) -> Row:
    """A heading above the lowest row also stands over the blank cells to its right, as a merged cell does."""
    spanned: Row = []
    for text, column in zip(row, columns, strict=True):
        spanned.append(text or (spanned[-1] if spanned and any(column.headings[level + 1 :]) else ""))
    return spanned


def _row_facts(row: Row, label: str, context: Context) -> list[Facts]:
    role = role_of(label, context.kind)
    texts = [text for text in row if text]
    if role and role.name in ("currency", "seniority", "doc_clause", "unit"):
        values = [symbols.PARSERS[role.name](text) if text else None for text in row]
        return [{role.name: value} if value else {} for value in values]
    if role and role.name in ("sector", "region", "rating") and context.kind == "quotes":
        return [{} for _ in row]
    if (
        texts
        and all(map(looks_like_number, texts))
        and not any("date" in describe(t, context.kind) for t in texts)
    ):
        return _number_facts(row, texts, context)
    facts = [dict(describe(text, context.kind)) for text in row]
    if sum("entity" in cell or "code" in cell for cell in facts) >= max(1, len(texts) / 2):
        for place, text in enumerate(row):
            first = fold(text.replace("_", " ").partition(" ")[0])
            ticker = text.isalpha() and len(text) < 5 and not facts[place].keys() & {"field", "cds", "agency"}
            lookalike = ticker or first in vocabulary.words("lookalikes")
            if "entity" not in facts[place] and lookalike and text[:2].isupper():
                facts[place] = dict(describe(text, context.kind, named=True))
    _without_shared_price_word(facts)
    for cell, text in zip(facts, row, strict=True):
        if (
            "entity" in cell
            and (known := role_of(text, context.kind))
            and known.name in ("other", "year", "month")
        ):
            cell["field"] = ASIDE
    return facts


def _without_shared_price_word(row: list[Facts]) -> None:
    """Downloads joined side by side are headed `Italy_Price`, `Spain_Price`, for Italy and Spain."""
    named = [cell for cell in row if "entity" in cell and cell.get("field") != ASIDE]
    matches = [match for cell in named if (match := _PRICE_OF.fullmatch(cell["entity"]))]
    if len(matches) == len(named) > 1:
        for cell, match in zip(named, matches, strict=True):
            cell["entity"] = match[1]


def _number_facts(row: Row, texts: Row, context: Context) -> list[Facts]:
    if all(map(serial_date, texts)) or all(map(year_end, texts)):
        return [{"date": text} if text else {} for text in row]
    if "0" in texts:
        return [{} for _ in row]
    unit = symbols.unit_of_counts(texts)
    if (
        unit
        and "tenor" in SHAPES[context.kind].keys
        and (symbols.are_usual_tenors(texts) or context.kind == "rates")
    ):
        return [
            {"counted_tenor": tenor} if (tenor := symbols.counted_tenor(text, unit)) else {} for text in row
        ]
    return [{"entity": text} if text.isdecimal() else {} for text in row]


def _set_aside(row: list[Facts], strangers: list[bool], hinted: list[bool]) -> None:
    for cell, strange, wanted in zip(row, strangers, hinted, strict=True):
        if strange and not wanted:
            cell["field"] = ASIDE


def _beside_known_fields(row: list[Facts], kind: str) -> list[bool]:
    """Beside `Mid Spread` or `5Y`, an unknown heading is no name. Beside `CDS`, `Close` is no spread."""
    values = SHAPES[kind].values
    wanted = [cell for cell in row if cell.get("field", values[0]) in values]
    bare = any(
        cell.keys() & {"field", "tenor", "cds", "date", "agency"} and not _name(cell) for cell in wanted
    )
    marked = kind == "quotes" and any(cell.keys() & {"cds", "tenor"} for cell in wanted)
    return [
        not cell.keys() & {"cds", "vendor"} and bare
        if _name(cell)
        else marked and _is_price_word(cell) and not cell.keys() & {"cds", "tenor"}
        for cell in row
    ]


def _is_price_word(facts: Facts) -> bool:
    """Whether the heading's word for a spread, such as `Last`, would also do for a price."""
    roles = vocabulary.roles("quotes")
    return facts.get("field") == "spread" and "word" in facts and roles[facts["word"]] >= roles["pxlast"]


def _beside_cds_names(row: list[Facts]) -> list[bool]:
    """Beside `Italy CDS`, a name that does not say so is some other quantity."""
    marked = any("cds" in cell and _name(cell) and cell.get("field") != ASIDE for cell in row)
    return [marked and bool(_name(cell)) and "cds" not in cell and not _is_credit(cell) for cell in row]


def _is_credit(facts: Facts) -> bool:
    """Only a CDS has a restructuring clause, or is an index such as iTraxx."""
    name = facts.get("entity", "")
    return bool(parse_index(name)) or ("tenor" in facts and (looks_like_index(name) or "doc_clause" in facts))


def _name(facts: Facts) -> str | None:
    return facts.get("entity") or facts.get("code")


def _naming_merit(row: list[Facts], label: str | None) -> tuple[bool, bool, int, bool]:
    """The row that names the series has vendors' names, or is labelled so, or tells most of them apart."""
    named = [cell for cell in row if cell.get("field") != ASIDE and _name(cell)]
    spelled = [cell for cell in named if "entity" in cell]
    vendors = sum("vendor" in cell for cell in spelled) > len(named) / 2
    return vendors, label == "entity" and bool(named), len(set(map(_name, named))), bool(spelled)


def _merged(cells: list[Facts], naming: Facts, kind: str) -> Facts:
    facts: Facts = {}
    for cell in cells:
        # An upper row's unknown word, such as a code that no pattern knows, does not disqualify the column.
        if "entity" in cell and cell is not naming and cell is not cells[-1] and "vendor" not in cell:
            cell = {name: value for name, value in cell.items() if name != "field"}
        general = cell.get("field") == SHAPES[kind].values[0] and "field" in facts
        facts |= {name: value for name, value in cell.items() if not (general and name in ("field", "word"))}
    if name := _name(naming):
        facts["entity"] = name
    if counted := facts.pop("counted_tenor", None):
        facts.setdefault("tenor", counted)
    return facts


def _with_one_name_for_each_code(fields: list[Field]) -> list[Field]:
    """Datastream abbreviates a name differently for different tenors, but keeps the stem of the code."""

    def stem(facts: Facts) -> tuple[str, str]:
        return facts["code"], fold(facts["entity"].upper().removeprefix("THE "))[:3]

    coded = [field.facts for field in fields if "code" in field.facts and "entity" in field.facts]
    names: dict[tuple[str, str], Counter[str]] = {}
    for facts in coded:
        names.setdefault(stem(facts), Counter())[facts["entity"]] += 1
    for facts in coded:
        counts = names[stem(facts)]
        facts["entity"] = max(counts, key=lambda name: (counts[name], len(name), name))
    return fields


def group_series(fields: list[Field], given: set[str], context: Context) -> list[Series]:
    """Columns with the same keys are the fields of one series. Of two spreads, the better word is read.

    `given` are the keys that columns give.
    """
    shape = SHAPES[context.kind]
    groups: dict[tuple[tuple[str, str], ...], dict[str, list[Field]]] = {}
    for field in fields:
        keys = tuple((n, field.facts[n]) for n in shape.keys if n in field.facts and n not in _MANNERS)
        groups.setdefault(keys, {}).setdefault(field.facts["field"], []).append(field)
    found = []
    for keys, by_field in groups.items():
        best = {
            name: _best(rivals, given, context) for name, rivals in by_field.items() if name in shape.values
        }
        wider = (groups.get(part, {}) for size in range(len(keys) + 1) for part in combinations(keys, size))
        shared = {
            name: _best(other[name], given, context)[0]
            for other in wider
            for name in shape.shared
            if name in other
        }
        # A repeated heading makes a second series, so that its values are compared and not dropped.
        for copy in range(max(map(len, best.values()), default=0)):
            own = {name: rivals[copy] for name, rivals in best.items() if copy < len(rivals)}
            found.append(
                Series(dict(keys), dict(sorted(own.items(), key=lambda f: shape.values.index(f[0]))) | shared)
            )
    return found


def _best(rivals: list[Field], given: set[str], context: Context) -> list[Field]:
    def rank(field: Field) -> int:
        word = field.facts.get("word", "cds" if "cds" in field.facts and "vendor" not in field.facts else "")
        role = vocabulary.roles(context.kind).get(word)
        return (
            -1 if field.column.hinted else role.rank if role else _UNRANKED + (not any(field.column.headings))
        )

    lowest = min(map(rank, rivals))
    best = [field for field in rivals if rank(field) == lowest]
    facts = best[0].facts
    # `NA` is a ticker, but over several columns it is what R writes for a missing name.
    if len(best) > 1 and (not facts.keys() & {"entity", "tenor", "date", "nameless"} or _name(facts) == "NA"):
        letters = [column_letters(field.column.cells.place) for field in best]
        examples = dict(zip(letters, _example_headings(letters, given, context), strict=False))
        raise context.ask(
            f"no heading tells columns {listed(letters)} apart. What does each hold? "
            "Give them headings, or name them by letter, with `ignore` for any that is not wanted.",
            columns_hint(examples) + "  # with your own headings in place of these",
        )
    return best


def _example_headings(letters: list[str], given: set[str], context: Context) -> list[str]:
    shape = SHAPES[context.kind]
    tenor = "tenor" in shape.keys and "tenor" not in given and not context.hints.tenor
    if "entity" in shape.keys and "entity" not in given and not context.hints.entity:
        examples = {"currency": ["EURUSD", "GBPUSD", "USDJPY"], "rating": ["AA", "A", "BBB"]}
        names = examples.get(shape.subject, [f"Name {letter}" for letter in letters])
        return [name + " 5Y" * tenor for name in names]
    if tenor:
        return ["1Y", "3Y", "5Y", "7Y", "10Y"]
    return ["bid", "ask", "mid"] if context.kind == "quotes" else [shape.plain_heading, "ignore"]
