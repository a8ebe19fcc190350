"""Which column of a list of records holds what."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from cdsrisk.readers import vocabulary
from cdsrisk.readers.cells import symbols
from cdsrisk.readers.cells.amounts import is_amount
from cdsrisk.readers.cells.dates import month_end, readings
from cdsrisk.readers.cells.headings import ASIDE, role_of, unit_in, without_brackets
from cdsrisk.readers.cells.names import figure_in, tranche_in, without_footnote
from cdsrisk.readers.cells.numbers import looks_like_number
from cdsrisk.readers.context import Context, NoTableError, column_hint, columns_hint, listed, quoted
from cdsrisk.readers.grids.grid import Cells, is_missing
from cdsrisk.readers.tables.columns import Column
from cdsrisk.readers.tables.row_kinds import may_be_day
from cdsrisk.readers.vocabulary import PATTERN_RANK, Role, fold
from cdsrisk.schemas.index_names import looks_like_index, parse_index
from cdsrisk.schemas.table import Kind, Table

SIGNED = ("notional_bought", "notional_sold")
AMOUNTS = ("notional", *SIGNED)
HINTED = ("date", "entity", "index", "side", "currency", "seniority")
"""The columns that a hint of the same name fills."""
INDEX_TERMS = ("coupon_bp", "maturity")
"""What a position in an index need not state."""

# Columns that no table declares, from which declared ones follow.
_INTERIM: dict[str, dict[str, Kind]] = {
    "positions": {
        **dict.fromkeys(SIGNED, "number"),
        **dict.fromkeys(("tenor", "tranche", "series", "ticker", "country"), "text"),
        "date": "date",
    },
    "volatilities": {"series": "text"},
    "indices": dict.fromkeys(("series", "ticker", "country"), "text"),
    "base_correlations": dict.fromkeys(("series", "tranche"), "text"),
}
_STAND_INS = {
    "side": SIGNED,
    "notional": SIGNED,
    "maturity": ("tenor", "expiry"),
    "event_date": ("auction_date",),
    "detachment": ("tranche",),
    "correlation": ("upfront_points", "coupon_bp"),
}
_EXAMPLES = {
    "date": 'date = "2024-06-28"',
    "index": 'index = "CDX IG 43"',
    "side": 'side = "buy"  # or "sell"',
}
_UNIT_SUFFIX = re.compile(
    r"(?:[ _](?:in )?(?:bps?|pct|percent|decimal|mm?|mn|k|millions?|thousands|[A-Z]{3})| ?[%$€£])$", re.I
)
_MOSTLY = 0.5


def column_kinds(table: Table) -> dict[str, Kind]:
    """What each column that may be read holds."""
    interim = _INTERIM.get(table.name, dict.fromkeys(("ticker", "country"), "text"))
    return interim | {column.name: column.kind for column in table.columns}


@lru_cache(maxsize=1 << 12)
def heading_roles(text: str, kind: str) -> tuple[Role, ...]:
    """The roles that a heading could have, likeliest first."""
    word = role_of(text, kind) or role_of(_UNIT_SUFFIX.sub("", text), kind)
    forms = [fold(form) for form in (text, without_brackets(text))] if len(text) < 120 else []
    forms += [form.rstrip("0123456789") for form in forms]
    patterns = [
        role for pattern, role in vocabulary.heading_patterns(kind) if any(map(pattern.fullmatch, forms))
    ]
    return (word, *patterns) if word else tuple(patterns)


def heading_role(text: str, kind: str) -> Role | None:
    return next(iter(heading_roles(text, kind)), None)


def by_role(headed: list[Column], table: Table, context: Context) -> dict[str, Column]:
    """The best heading wins, among the columns whose cells bear their heading out."""
    claims = sorted(_claims(headed, table, context), key=lambda claim: claim[0])
    columns: dict[str, Column] = {}
    merits: dict[str, tuple[bool, bool, int]] = {}
    losers = []
    for merit, name, column in claims:
        if column in columns.values():
            continue
        if name not in columns:
            columns[name], merits[name] = column, merit
        elif not column.cells.text.equals(columns[name].cells.text):
            losers.append((merit, name, column))
    for merit, name, column in losers:
        if name in table.names and column not in columns.values():
            _tell_of_rival(name, columns[name], column, merit == merits[name], not merit[1], context)
    for name in ("ticker", "country"):
        if "entity" not in columns and "entity" in table.names and name in columns:
            columns["entity"] = columns.pop(name)
    idle = {"country"} | (set() if context.kind == "entities" else {"ticker"})
    if "tenor" in table.names and "tenor" not in columns:
        unheaded = [c for c in headed if not c.headings[0] and c.cells.share(symbols.tenor) > _MOSTLY]
        columns |= {"tenor": unheaded[0]} if unheaded else {}
    if context.kind == "positions":
        columns = _unheaded_terms(headed, columns) | _with_lone_date_as_maturity(headed, columns, context)
        dated = "trade_date" in columns or (
            "entity" in columns and columns["entity"].cells.share(parse_index)
        )
        idle |= set() if dated and "maturity" not in columns else {"tenor"}
    return {name: column for name, column in columns.items() if name not in idle}


def _claims(
    headed: list[Column], table: Table, context: Context
) -> Iterator[tuple[tuple[bool, bool, int], str, Column]]:
    """Each role that a column could have, with a merit that is lower for a better claim."""
    kinds = column_kinds(table)
    roles = [(role, column) for column in headed for role in heading_roles(column.headings[0], context.kind)]
    options = any(role.name in ("strike", "option_type") and role.rank < PATTERN_RANK for role, _ in roles)
    for role, column in roles:
        if role.name not in kinds or (role.name in ("expiry", "option_type") and not options):
            continue
        fits = _fits(role.name, kinds[role.name], column.cells)
        # These headings often mean something else: an upfront in cash, or a bond's series.
        loose = role.rank >= PATTERN_RANK or role.name in ("date", "index", "tranche", "series")
        if loose and not fits and column.cells.sample and not column.hinted:
            continue
        if role.name == "upfront_points" and context.kind == "positions" and not _is_in_points(column):
            continue
        # `Expiry` and `As of` are also words for a maturity and a plain date, but here they say more.
        particular = role.rank >= PATTERN_RANK and role.name in ("expiry", "as_of")
        yield (not column.hinted, not fits, -1 if particular else role.rank), role.name, column


def _fits(name: str, kind: Kind, cells: Cells) -> bool:
    if name in ("side", "option_type", "currency"):
        return cells.share(lambda text: symbols.PARSERS[name](without_footnote(text))) >= _MOSTLY or (
            name == "side" and cells.share(lambda text: fold(text) in ("long", "short")) >= _MOSTLY
        )
    if name == "tranche":
        return cells.share(tranche_in) > 0
    if name == "series":
        return cells.share(symbols.series_number) >= _MOSTLY
    if kind in ("number", "date"):
        return (
            cells.share(is_amount if kind == "number" else lambda text: may_be_day(figure_in(text)))
            >= _MOSTLY
        )
    named = name in ("entity", "counterparty", "index")
    return bool(cells.sample) and not (named and cells.share(looks_like_number) >= _MOSTLY)


def _is_in_points(column: Column) -> bool:
    stated = re.search("points|pts|puf", fold(column.name)) or unit_in(column.name.lower())
    return bool(stated) or column.cells.share(lambda text: "%" in text) >= _MOSTLY


def _tell_of_rival(name: str, read: Column, other: Column, tied: bool, fits: bool, context: Context) -> None:
    if tied and other.cells.sample:
        raise context.error(
            f"two columns could be the `{name}`: {listed([read.name, other.name])}. "
            "Remove one, or `ignore` it with `columns` in [[sources]]."
        )
    if fits and name in ("notional", *INDEX_TERMS) and read.name != name and not read.hinted:
        context.warn(
            f"The {name} was read from {quoted(read.name)}, and {quoted(other.name)} has other values. "
            "If that is the wrong one, `ignore` it with `columns` in [[sources]]."
        )


def _with_lone_date_as_maturity(
    headed: list[Column], columns: dict[str, Column], context: Context
) -> dict[str, Column]:
    """What is left of `Termination Date` may be `Date`. Standard contracts end on the 20th."""
    dates = [c for c in headed if fold(c.headings[0]) == "date" and not c.hinted]
    if columns.keys() & {"maturity", "tenor"} or len(dates) != 1:
        return columns
    if dates[0].cells.share(_is_standard_maturity) < 0.8:
        return columns
    context.tell(f"{quoted(dates[0].name)} was read as the maturity, since its dates are standard ones.")
    return {name: column for name, column in columns.items() if name != "date"} | {"maturity": dates[0]}


def _is_standard_maturity(text: str) -> bool:
    end = month_end(text.replace(" ", "-"))
    days = [end.replace(day=20)] if end else readings(text).values()
    return any(day.day == 20 and day.month % 3 == 0 for day in days)


def _unheaded_terms(headed: list[Column], columns: dict[str, Column]) -> dict[str, Column]:
    """Reports print the currency just before the amount, under no heading of its own."""
    if "notional" not in columns or not (place := headed.index(columns["notional"])):
        return {}
    before = headed[place - 1]
    unheaded = before.headings[0] in ("", columns["notional"].headings[0])
    coded = before.cells.share(lambda text: fold(text) in vocabulary.spellings("currency")) > _MOSTLY
    return {"currency": replace(before, headings=("currency",))} if unheaded and coded else {}


def require(columns: dict[str, Column], headed: list[Column], table: Table, context: Context) -> None:
    """Stop if a needed column is missing, with a hint only where one column is a good candidate."""
    given = {*columns, "source_file", "source_row", *(n for n in HINTED if getattr(context.hints, n))}
    given |= {name for name, others in _STAND_INS.items() if columns.keys() & set(others)}
    needed = [column.name for column in table.columns if not column.optional]
    if context.kind == "positions":
        indices = "entity" in columns and columns["entity"].cells.share(looks_like_index) == 1
        # A column that may hold an index's own terms must not give way to the standard ones in silence.
        doubtful = _candidates(list(INDEX_TERMS), columns, headed, table, context)
        needed = [name for name in needed if name not in INDEX_TERMS]
        needed += [name for name in INDEX_TERMS if not indices or doubtful[name]]
    needed += ["correlation"] if context.kind == "base_correlations" else []
    missing = [name for name in dict.fromkeys(needed) if name not in given]
    if not missing:
        return
    names = " and the column ".join(f"`{name}`" for name in missing)
    lack = "is missing. Add it" if len(missing) == 1 else "are missing. Add them"
    raise NoTableError(
        f"{context.label}: the column {names} {lack}.{_suggestion(missing, columns, headed, table, context)}"
    )


def _suggestion(
    missing: list[str], columns: dict[str, Column], headed: list[Column], table: Table, context: Context
) -> str:
    candidates = _candidates(missing, columns, headed, table, context)
    sole = {found[0].name: name for name, found in candidates.items() if len(found) == 1}
    others = [name for name in missing if name not in sole.values()]
    if others == ["side"] and "notional" in columns and _has_both_signs(columns["notional"].cells):
        hint = columns_hint(sole | {columns["notional"].name: SIGNED[0]}) + f'  # or "{SIGNED[1]}"'
        return f" Or is a positive notional protection bought? {context.remedy(hint)}"
    clash = len(sole) < sum(len(found) == 1 for found in candidates.values())
    if clash or any(name not in _EXAMPLES or candidates[name] for name in others):
        if not any(column.headings[0] for column in headed):
            example = column_hint("A", missing[0])
            return f" The file has no headings. Name its columns by letter in [[sources]], as {example}."
        names = list(dict.fromkeys(column.name for found in candidates.values() for column in found))
        return f" If one of {listed(names)} is meant, name it with `columns` in [[sources]]." if names else ""
    questions = [f"is {quoted(heading)} the {name}" for heading, name in sole.items()]
    questions += [f"is the {name} the same throughout" for name in others]
    lines = [*([columns_hint(sole)] if sole else []), *(_EXAMPLES[name] for name in others)]
    return f" Or {', and '.join(questions)}? {context.remedy(*lines)}"


def _candidates(
    missing: list[str], columns: dict[str, Column], headed: list[Column], table: Table, context: Context
) -> dict[str, list[Column]]:
    kinds = column_kinds(table)
    unknown = [c for c in headed if c not in columns.values() and not _is_known(c, context.kind)]
    return {name: [c for c in unknown if _is_candidate(name, kinds[name], c)] for name in missing}


def _is_known(column: Column, kind: str) -> bool:
    """Whether the heading says that the column holds something else."""
    roles = {role.name for role in heading_roles(column.headings[0], kind)}
    return bool(roles - {ASIDE}) or (ASIDE in roles and not _fits("side", "text", column.cells))


def _is_candidate(name: str, kind: Kind, column: Column) -> bool:
    cells = column.cells
    if not _fits(name, kind, cells) or cells.where(is_missing).mean() > _MOSTLY:
        return False
    if name == "index":
        return cells.share(looks_like_index) >= _MOSTLY
    if kind == "text" and name != "side":
        coded = cells.share(lambda text: re.search(r"\d$", text) and not looks_like_index(text)) >= _MOSTLY
        return not (coded or _fits("side", kind, cells))
    if kind == "number" and cells.share(may_be_day) == 1 and cells.share(str.isdigit) < 1:
        return False
    sizes = [len(re.sub(r"\D|[.,]\d\d?$", "", text)) for text in cells.sample]
    if name == "notional":
        return cells.share(lambda text: re.search(r"00(?:[.,]00?)?\W*$|\d ?[kKmM]", text)) > _MOSTLY
    return name != "coupon_bp" or max(sizes) <= 4


def _has_both_signs(cells: Cells) -> bool:
    return 0 < cells.share(lambda text: "-" in text or "(" in text) < 1
