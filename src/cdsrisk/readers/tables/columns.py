"""A table's columns with their headings, and which of them are keys: dates, names, tenors and the like."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from cdsrisk.readers import vocabulary
from cdsrisk.readers.cells import symbols
from cdsrisk.readers.cells.dates import month_number, year_end
from cdsrisk.readers.cells.headings import describe, plain_heading, role_of, tenor_of_label
from cdsrisk.readers.cells.numbers import looks_like_number
from cdsrisk.readers.context import Context, column_hint, listed, quoted
from cdsrisk.readers.grids.grid import Cells, column_letters
from cdsrisk.readers.tables.row_kinds import Row, RowKinds, is_day, may_be_day
from cdsrisk.readers.tables.series_inputs import SHAPES
from cdsrisk.readers.vocabulary import Role, fold
from cdsrisk.schemas.index_names import looks_like_index

IGNORE = "ignore"

_UNNAMED = 1000
_NAMES = ("entity", "ticker", "country")
_MOSTLY = 0.5


@dataclass(frozen=True, eq=False)
class Column:
    cells: Cells
    headings: tuple[str, ...]
    """Top row first."""
    hinted: bool = False
    written: str = ""
    """The heading that a hint replaced. Its unit and scale still hold, unless the hint gives others."""

    @property
    def name(self) -> str:
        """How a message, or a `columns` hint, refers to it."""
        return next(filter(None, reversed(self.headings)), column_letters(self.cells.place))

    def role(self, kind: str) -> Role | None:
        role = next(filter(None, (role_of(text, kind) for text in reversed(self.headings) if text)), None)
        return role._replace(rank=-1) if role and self.hinted else role


def headed_columns(columns: Sequence[Cells], headings: list[Row], context: Context) -> list[Column]:
    """The columns under their headings as the `columns` hint rewrites them, less those that it ignores."""
    rows = headings or [[""] * len(columns)]
    given = [Column(cells, tuple(plain_heading(row[i]) for row in rows)) for i, cells in enumerate(columns)]
    found = list(given)
    for key, meaning in context.hints.columns.items():
        named = [i for i, column in enumerate(given) if fold(key) and fold(key) in map(fold, column.headings)]
        lettered = [i for i, column in enumerate(found) if column_letters(column.cells.place) == key]
        context.hinted_columns.update([key] if named or lettered else [])
        for i in named or lettered:
            texts = list(given[i].headings)
            level = [*map(fold, texts)].index(fold(key)) if named else -1
            written, texts[level] = texts[level], meaning
            found[i] = Column(found[i].cells, tuple(texts), hinted=True, written=written)
    return [column for column in found if not (column.hinted and IGNORE in column.headings)]


def holds_dates(column: Column, kind: str) -> bool:
    cells = column.cells
    if cells.share(is_day) >= _MOSTLY:
        return True
    if cells.share(may_be_day) < _MOSTLY:
        return False
    if (role := column.role(kind)) and role.name not in ("entity", "currency"):
        return role.name in ("date", "maturity")
    # Excel's day numbers, unlike spreads of that size, are whole and close together.
    days = [int(text) for text in cells.sample if text.isascii() and text.isdigit() and len(text) == 5]
    if cells.place and any(column.headings) and days not in (sorted(days), sorted(days, reverse=True)):
        return False
    return len(set(days)) > max(2, len(cells.sample) / 2) and max(days) < 50_000


def side_by_side(columns: list[Column], kind: str) -> list[list[Column]]:
    """Tables with a date column each, as Bloomberg and Refinitiv lay out histories of unequal length."""
    roles = [column.role(kind) for column in columns]
    starts = [
        place
        for place, (column, role) in enumerate(zip(columns, roles, strict=True))
        if (holds_dates(column, kind) and not (role and role.name in ("maturity", "other")))
        or (role == Role("date", 0) and not column.cells.sample)
    ]
    parts = [columns[start:end] for start, end in zip([0, *starts[1:]], [*starts[1:], None], strict=True)]
    # Beside a column of names, another column of dates is one more field, unless it repeats the heading.
    named = any(
        role and role.name in _NAMES and column.cells.sample and place not in starts
        for place, (column, role) in enumerate(zip(columns, roles, strict=True))
    )
    repeated = len({fold(columns[start].headings[-1]) for start in starts}) == 1
    return parts if (repeated or not named) and all(len(part) > 1 for part in parts) else [columns]


def key_columns(columns: list[Column], context: Context) -> dict[str, Column]:
    """The best column for each key. A heading's word counts only if the cells bear it out."""
    shape = SHAPES[context.kind]
    dates_across = any(may_be_day(text) for column in columns[1:] for text in column.headings)
    candidates: dict[str, list[tuple[int, Column]]] = {}
    for column in columns:
        if column.cells.sample and (role := _key_role(column, context.kind, dates_across)):
            candidates.setdefault(role.name, []).append((role.rank, column))
    keys = {name: _best(name, found, context) for name, found in candidates.items()}
    for name in ("ticker", "country", "index"):
        if "entity" not in keys and name in keys:
            keys["entity"] = keys.pop(name)
    # With no year to go with them, months are counted from today.
    lone_month = "month" in keys and not (keys.keys() & {"date", "year", "tenor"} or context.hints.tenor)
    if lone_month and keys["month"].cells.share(str.isdigit) == 1:
        keys["tenor"] = keys["month"]
    wanted = {*shape.keys, *shape.carried, "field", "ticker"}
    wanted |= {"year", "month", "day"} if "year" in keys and "date" not in keys else set()
    wanted |= set() if "tenor" in keys or "tenor" not in shape.keys else {"maturity"}
    return {name: column for name, column in keys.items() if name in wanted}


def _best(name: str, found: list[tuple[int, Column]], context: Context) -> Column:
    rank = min(rank for rank, _ in found)
    tied = [column for other, column in found if other == rank]
    if name in SHAPES[context.kind].keys and any(not c.cells.text.equals(tied[0].cells.text) for c in tied):
        letters = [column_letters(column.cells.place) for column in tied]
        raise context.ask(
            f"columns {listed(letters)} could each be the {name}. Which one is not?",
            column_hint(letters[-1], IGNORE),
        )
    return tied[0]


def _key_role(column: Column, kind: str, dates_across: bool) -> Role | None:
    role = column.role(kind)
    if role and column.hinted and role.name != "maturity":
        return role if role.name not in SHAPES[kind].values else None
    if holds_dates(column, kind):
        if role is None and fold(column.name).startswith("maturity"):
            return Role("maturity", _UNNAMED)
        known = role and role.name in ("date", "maturity")
        return role if known else Role("date", _UNNAMED + (role is not None and role.name == "other"))
    if role is None or role.name == "other":
        return _role_by_content(column.cells, kind)
    if role.name in ("date", "year") and column.cells.share(year_end) >= _MOSTLY:
        return role._replace(name="year")
    if role.name in ("date", "year", "maturity", "tenor") and _holds_tenors(column.cells, role, kind):
        return Role("tenor", role.rank + (0 if role.name == "tenor" else 100))
    if role.name == "field" and column.cells.share(tenor_of_label) >= _MOSTLY:
        return Role("tenor", _UNNAMED)
    if role.name == "date":
        return None if dates_across else role._replace(rank=2 * _UNNAMED)
    return role if _fits(role, column.cells, kind) else _role_by_content(column.cells, kind)


def _holds_tenors(cells: Cells, role: Role, kind: str) -> bool:
    """Spreads under the ticker MAT are not maturities, so a loose heading needs the usual tenors under it."""
    if cells.share(tenor_of_label) >= _MOSTLY:
        return True
    if cells.share(symbols.bare_count) < _MOSTLY or (unit := symbols.unit_of_counts(cells.sample)) is None:
        return False
    usual = unit == "M" or cells.share(lambda text: symbols.are_usual_tenors([text])) >= _MOSTLY
    return usual or role.name == "tenor" or kind == "rates"


def _fits(role: Role, cells: Cells, kind: str) -> bool:
    if role.name in ("tenor", "maturity", "year", *SHAPES[kind].values):
        return False
    if role.name in ("month", "day"):
        return cells.share(lambda text: text.isdigit() or month_number(text)) >= _MOSTLY
    if role.name in _NAMES and cells.share(str.isdigit) >= _MOSTLY:
        return role.name == "ticker" or role.rank < 5
    if role.name in ("unit", "rating", "quote_type"):
        return cells.share(symbols.PARSERS[role.name]) >= _MOSTLY
    return cells.share(looks_like_number) < _MOSTLY


def _role_by_content(cells: Cells, kind: str) -> Role | None:
    def spelled(topic: str) -> Callable[[str], bool]:
        return lambda text: fold(text) in vocabulary.spellings(topic)

    def is_field(text: str) -> bool:
        facts = describe(text, kind)
        return "field" in facts and "entity" not in facts and "tenor" not in facts

    tests: dict[str, Callable[[str], object]] = {"tenor": tenor_of_label, "field": is_field}
    tests |= {topic: spelled(topic) for topic in ("currency", "seniority", "doc_clause", "agency")}
    tests |= {"index": looks_like_index} if kind == "quotes" else {}
    wanted = (*SHAPES[kind].keys, "field", "index")
    if cells.share(looks_like_number) >= _MOSTLY:
        return None
    name = next((name for name, test in tests.items() if name in wanted and cells.share(test) >= 0.8), None)
    return Role(name, _UNNAMED) if name else None


def unheaded_names(columns: list[Column], context: Context) -> Column | None:
    """The one column of text that could hold the names, in a table where nothing else gives them."""
    kinds = RowKinds(context.kind)
    texts = [c for c in columns if c.cells.sample and c.cells.share(lambda t: kinds.words([t])) >= _MOSTLY]
    # A corner cell such as "Date" may speak of the headings beside it, not of the column below.
    texts = [
        c for c in texts if not (role := c.role(context.kind)) or role.name in ("date", "tenor", "maturity")
    ]
    if len(texts) != 1 or (any(texts[0].headings) and len(set(texts[0].cells.sample)) == 1):
        return None
    column = texts[0]
    context.warn(
        f"Column {quoted(column.name)}, with {quoted(column.cells.sample[0])}, was taken to hold the names. "
        "If that is wrong, set `columns` in [[sources]]."
    )
    return column


def is_row_counter(column: Column) -> bool:
    """A first column that numbers the rows. Without a heading it may skip, as the index of pandas does."""
    sample = column.cells.sample
    if not all(text.isdecimal() and len(text) < 10 for text in sample):
        return False
    if not any(column.headings):
        return len(set(sample)) > 0.8 * len(sample)
    first = [column.cells[row] for row in range(min(5, len(column.cells.text)))]
    return len(first) > 1 and first == [str(int(first[0] == "1") + row) for row in range(len(first))]


def with_price_heading(columns: list[Column], context: Context) -> list[Column]:
    """Investing.com's layout in an unknown language: date, close, open, high, low, ..., change in %."""
    if len(columns) not in (6, 7) or columns[-1].cells.share(lambda text: "%" in text) < 0.9:
        return columns
    if any(c.hinted for c in columns) or "entity" not in describe(columns[1].name, context.kind):
        return columns
    rows = [
        [_rough(column.cells[row]) for column in columns[1:5]]
        for row in range(min(50, len(columns[0].cells.text)))
    ]
    ranged = sum(
        0 < low <= min(close, first) and max(close, first) <= high for close, first, high, low in rows
    )
    if ranged < 0.8 * len(rows):
        return columns
    context.tell(
        f"Column {quoted(columns[1].name)} is the close, since open, high, low and change follow it."
    )
    return [columns[0], replace(columns[1], headings=(*columns[1].headings[:-1], "close")), *columns[2:]]


def _rough(text: str) -> int:
    """The digits alone, which order numbers that have the same count of decimals."""
    return int("".join(filter(str.isdecimal, text[:30])) or 0)
