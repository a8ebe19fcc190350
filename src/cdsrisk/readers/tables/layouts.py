"""A file's tables, each with its keys and series worked out."""

from dataclasses import dataclass, replace
from itertools import pairwise

from cdsrisk.readers.cells import symbols
from cdsrisk.readers.cells.dates import readings
from cdsrisk.readers.cells.headings import ASIDE, describe, vendor_facts
from cdsrisk.readers.cells.numbers import looks_like_number
from cdsrisk.readers.context import Context, NoTableError, column_hint, listed, quoted
from cdsrisk.readers.grids.grid import Grid, Mask
from cdsrisk.readers.tables.boundaries import Block, find_blocks
from cdsrisk.readers.tables.columns import (
    Column,
    headed_columns,
    holds_dates,
    is_row_counter,
    key_columns,
    side_by_side,
    unheaded_names,
    with_price_heading,
)
from cdsrisk.readers.tables.contract_names import with_contract_terms
from cdsrisk.readers.tables.index_series import USUAL_TENOR, with_index_series
from cdsrisk.readers.tables.rejections import overlong_rows
from cdsrisk.readers.tables.row_filters import selected
from cdsrisk.readers.tables.row_kinds import RowKinds, may_be_day
from cdsrisk.readers.tables.series import Field, Series, describe_columns, group_series
from cdsrisk.readers.tables.series_inputs import SHAPES
from cdsrisk.readers.tables.titles import FILE_NAME, PREAMBLE, Clues, clues
from cdsrisk.schemas.index_names import looks_like_index, parse_index

_EXAMPLES = {"entity": 'entity = "Acme Corp"', "tenor": 'tenor = "5Y"', "date": 'date = "2024-06-28"'}


@dataclass(frozen=True, eq=False)
class Panel:
    grid: Grid
    keys: dict[str, Column]
    series: list[Series]
    clues: Clues
    unread: list[Column]
    overlong: Mask

    def says(self, fact: str) -> bool:
        """Whether the fact is known of this table, and not merely from the file's name."""
        if fact in self.keys or (fact in self.clues and self.clues[fact][1] != FILE_NAME):
            return True
        return any(fact in field.facts for one in self.series for field in one.fields.values())

    def gives(self, key: str, kind: str) -> bool:
        """Whether a column gives the key, row by row."""
        if key in self.keys or {"date": "year", "tenor": "maturity"}.get(key) in self.keys:
            return True
        return any(
            key in facts
            for name in ("entity", "ticker")
            for facts in self.name_facts(name, kind, sample=True)
        )

    def name_facts(self, key: str, kind: str, *, sample: bool = False) -> list[dict[str, str]]:
        """What each distinct cell of a column of names says, where names are vendors' names of series."""
        if key not in self.keys:
            return []
        cells = self.keys[key].cells
        texts = cells.sample if sample else cells.distinct[1]
        if (
            "tenor" not in self.keys
            and cells.share(lambda t: {"tenor", "entity"} <= describe(t, kind).keys()) == 1
        ):
            return [describe(text, kind) for text in texts]
        # A short ticker could fit a pattern by chance, so most of the column must.
        named = cells.share(lambda text: vendor_facts(text, kind)) >= 0.5
        return [vendor_facts(text, kind) if named else {} for text in texts]


def find_panels(grids: list[Grid], context: Context) -> list[Panel]:
    panels: list[Panel] = []
    failures: dict[str | None, NoTableError] = {}
    for grid in grids:
        told = len(context.notices)
        try:
            panels += _sheet_panels(grid, context)
        except NoTableError as error:
            failures[grid.sheet] = error
            del context.notices[told:]
    if not panels:
        raise next(iter(failures.values()))
    if failures:
        context.tell(
            f"No table of {context.kind} was found on the sheets {listed([str(s) for s in failures])}."
        )
    panels = _without_other_sheets(panels, context)
    _tell_of_unread(panels, context)
    panels = [_with_index_tenor(panel, context) for panel in _with_hinted_name(panels, context)]
    for panel in panels:
        _require_keys(panel, context)
    return panels


def _sheet_panels(grid: Grid, context: Context) -> list[Panel]:
    panels: list[Panel] = []
    empty: list[Panel] = []
    for whole in find_blocks(grid, context):
        block = replace(whole, body=selected(whole.body, whole.headings, context))
        overlong = overlong_rows(block.body, _headed_width(block), context)
        columns = headed_columns(block.body.columns[: _headed_width(block)], block.headings, context)
        parts = side_by_side(columns, context.kind)
        found = len(panels)
        for part in parts:
            headed = with_index_series(
                with_contract_terms(with_price_heading(part, context), context), context
            )
            panel = _panel(block, headed, len(parts) > 1, overlong, context)
            (panels if panel.series else empty).append(panel)
        if 0 < found == len(panels):
            del empty[-len(parts) :]
            context.warn(
                f"The table from row {whole.body.numbers[0]} holds no {context.kind}, and was not read. "
                f"Its columns are {listed([column.name for column in columns])}."
            )
    if not panels:
        raise _no_values([column for panel in empty for column in panel.unread], context)
    unread = [column for panel in empty for column in panel.unread]
    return [replace(panels[0], unread=panels[0].unread + unread), *panels[1:]]


def _headed_width(block: Block) -> int | None:
    """A name over the last pair of columns may end the line, though the values need one more field."""
    width = block.heading_width
    over_dates = width and width > block.anchor + 2 and block.body.columns[width - 1].share(may_be_day) > 0.5
    pairs = over_dates and not block.headings[-1][block.anchor + 1]
    return width + 1 if width and pairs else width


def _no_values(unread: list[Column], context: Context) -> NoTableError:
    value = SHAPES[context.kind].plain_heading
    problem = f"{context.label}: the column `{value}` is missing or empty."
    candidates = [
        column
        for column in unread
        if column.cells.share(RowKinds(context.kind).is_value) >= 0.5 and column.role(context.kind) is None
    ]
    if len(candidates) == 1:
        remedy = context.remedy(column_hint(candidates[0].name, value))
        return NoTableError(f"{problem} Add it. Or is it {quoted(candidates[0].name)}? {remedy}")
    names = listed([column.name for column in candidates])
    others = f" If one of {names} is meant, name it with `columns` in [[sources]]." if candidates else ""
    return NoTableError(f"{problem} Add it.{others}")


def _panel(
    block: Block, columns: list[Column], beside_others: bool, overlong: Mask, context: Context
) -> Panel:
    keys = key_columns(columns, context)
    others = [column for column in columns if column not in keys.values()]
    if others and others[0] is columns[0] and is_row_counter(others[0]) and len(others) > 1:
        others = others[1:]
    lead = keys.get("date") or (columns[0] if columns else None)
    corner = list(lead.headings) if lead else [""]
    found = clues(block, columns if beside_others else None, corner, context)
    candidates = [column for column in others if not holds_dates(column, context.kind)]
    fields = describe_columns(candidates, corner, set(keys), context)
    named = any("entity" in field.facts and field.facts.get("field") != ASIDE for field in fields)
    named |= "entity" in keys or found.get("entity", ("", "none"))[1] in ("", PREAMBLE)
    if "entity" in SHAPES[context.kind].keys and not named:
        keys |= {"entity": column} if (column := unheaded_names(candidates, context)) else {}
    series = group_series(_wanted(fields, keys, found, context), set(keys), context)
    found = _from_neighbours(series) | found
    read = {field.column for one in series for field in one.fields.values()} | set(keys.values())
    unread = [column for column in others if column not in read and column.cells.sample]
    return Panel(block.body, keys, series, found, unread, overlong)


def _from_neighbours(series: list[Series]) -> Clues:
    """A ticker that is a serial number, among many of one tenor and currency, has those too."""
    if not all("vendor" in field.facts for one in series for field in one.fields.values()):
        return {}
    stated = {key: [one.keys[key] for one in series if key in one.keys] for key in ("tenor", "currency")}
    return {
        key: (values[0], "the other tickers, for those that state none")
        for key, values in stated.items()
        if len(set(values)) == 1 and len(values) >= max(10, 0.75 * len(series))
    }


def _wanted(fields: list[Field], keys: dict[str, Column], found: Clues, context: Context) -> list[Field]:
    """The columns to read, each with its `field`."""
    shape = SHAPES[context.kind]
    usual = found.get("field", (shape.values[0],))[0]
    if any(field.facts.get("field") == usual for field in fields):
        usual = shape.values[0]
    for field in fields:
        stated = field.facts.get("field", shape.values[0])
        overruled = usual in shape.values or (usual == ASIDE and context.kind == "ratings")
        general = stated == shape.values[0] and (overruled or "field" not in field.facts)
        field.facts["field"] = usual if general else stated
    fields = [field for field in fields if field.facts["field"] in (*shape.values, *shape.shared)]
    if "entity" in keys or "entity" not in shape.keys:
        # A rate that a vendor's code identifies may have any description above it.
        coded = [field for field in fields if context.kind == "rates" and "vendor" in field.facts]
        unnamed = [field for field in fields if "entity" not in field.facts or field in coded]
        fields = unnamed or _only_candidate(fields, context)
    if "tenor" in keys and any("tenor" not in f.facts and f.facts["field"] in shape.values for f in fields):
        # Beside each row's own spread, a column such as `cds_5y` repeats one tenor as a regressor.
        fields = [field for field in fields if "tenor" not in field.facts]
    if context.kind == "rating_spreads":
        fields = [field for field in fields if symbols.rating(field.facts.get("entity", "A"))]
    headed = [field for field in fields if any(field.column.headings)]
    if any("entity" in field.facts for field in fields):
        # Values under no name are rejected one by one, so that each is accounted for.
        for field in fields:
            field.facts.update({} if any(field.column.headings) else {"nameless": "yes"})
        return fields
    return headed if any(field.facts["field"] in shape.values for field in headed) else fields


def _only_candidate(fields: list[Field], context: Context) -> list[Field]:
    """Under an unknown heading, the one column that says `CDS` or `yield`, or holds rating symbols."""
    telling = "word" if context.kind == "rates" else "cds"
    likely = [field for field in fields if telling in field.facts or context.kind == "ratings"]
    if len(likely) != 1:
        return []
    context.warn(f"Column {quoted(likely[0].column.name)} was taken to hold the {context.kind}.")
    del likely[0].facts["entity"]
    return likely


def _without_other_sheets(panels: list[Panel], context: Context) -> list[Panel]:
    """Beside sheets that say they are CDS histories, a sheet of share prices or a summary is not one."""

    def is_cds(panel: Panel) -> bool:
        return panel.says("cds") or panel.says("tenor")

    def is_dated(panel: Panel) -> bool:
        return "date" not in _lacking(panel, context)

    # A `tenor` hint shows that some wanted sheet states no tenor.
    for belongs in (is_dated, (lambda panel: panel.says("cds")) if context.hints.tenor else is_cds):
        good = {panel.grid.sheet for panel in panels if belongs(panel)}
        others = list(
            dict.fromkeys(str(panel.grid.sheet) for panel in panels if panel.grid.sheet not in good)
        )
        if good and others and context.hints.sheets is None:
            context.warn(
                f"The sheets {listed(others)} were not read: unlike the rest, they do not say that they hold "
                f"dated {context.kind}. To read them, set `sheets` in [[sources]]."
            )
            panels = [panel for panel in panels if panel.grid.sheet in good]
    return panels


def _with_hinted_name(panels: list[Panel], context: Context) -> list[Panel]:
    """The `entity` hint renames a file's only name, which may be just a heading that was not known."""
    hint = context.hints.entity or (context.hints.index if context.kind == "quotes" else None)
    if hint and looks_like_index(hint) and all("entity" in panel.keys for panel in panels):
        return [_without_index_code(panel) for panel in panels]
    if hint is None:
        _warn_of_lone_name(panels, context)
        return panels
    names = {one.keys.get("entity") or p.clues["entity"][0] for p in panels for one in p.series}
    if len(names) > 1 or any("entity" in panel.keys for panel in panels):
        context.warn(
            "The file names its own entities, so the `entity` hint applies only where it names none."
        )
        return panels
    return [
        replace(panel, series=[replace(one, keys=one.keys | {"entity": hint}) for one in panel.series])
        for panel in panels
    ]


def _without_index_code(panel: Panel) -> Panel:
    """One code throughout, such as a RED code, gives way to the name of the index."""
    names = panel.keys["entity"].cells.distinct[1]
    if len(names) > 1 or looks_like_index(names[0]):
        return panel
    return replace(panel, keys={name: column for name, column in panel.keys.items() if name != "entity"})


def _with_index_tenor(panel: Panel, context: Context) -> Panel:
    """An index is quoted at five years, unless something says otherwise."""
    if context.kind != "quotes" or "tenor" not in _lacking(panel, context):
        return panel
    names = {one.keys.get("entity", "") for one in panel.series if "tenor" not in one.keys}
    if "" in names:
        shared = (
            panel.keys["entity"].cells.distinct[1]
            if "entity" in panel.keys
            else panel.clues.get("entity", ("",))[:1]
        )
        names = names - {""} | set(shared)
    if not all(map(looks_like_index, names)):
        return panel
    stated = {index.tenor for name in names if (index := parse_index(name)) and index.tenor}
    clue = (stated.pop(), "") if len(stated) == 1 else (USUAL_TENOR, "the way that indices are quoted")
    return replace(panel, clues=panel.clues | {"tenor": clue})


def _warn_of_lone_name(panels: list[Panel], context: Context) -> None:
    fields = [field for panel in panels for one in panel.series for field in one.fields.values()]
    if context.kind == "quotes" and len(fields) == 1 and fields[0].facts.keys() == {"entity", "field"}:
        context.warn(
            f"The heading {quoted(fields[0].column.name)} was taken as the entity. "
            "If that is wrong, set `entity` in [[sources]]."
        )


def _lacking(panel: Panel, context: Context) -> dict[str, Series]:
    """Each required key that nothing gives, with a series that lacks it."""
    named = [
        one for one in panel.series if not any("nameless" in field.facts for field in one.fields.values())
    ]
    return {
        key: one
        for key in SHAPES[context.kind].required
        if key not in panel.clues and not panel.gives(key, context.kind)
        for one in reversed(named)
        if key not in one.keys
    }


def _require_keys(panel: Panel, context: Context) -> None:
    lacking = _lacking(panel, context)
    if not lacking:
        return
    column = next(iter(next(iter(lacking.values())).fields.values())).column
    subject = SHAPES[context.kind].subject
    names = " or ".join(f"`{subject if key == 'entity' else key}`" for key in lacking)
    unread = f" Columns not understood: {listed([c.name for c in panel.unread])}." if panel.unread else ""
    lines = [_EXAMPLES[key] for key in lacking if key != "entity" or subject == "entity"]
    texts = [c for c in panel.unread if c.cells.share(looks_like_number) < 0.5]
    problem = f"no column or heading gives the {names} of the values under {quoted(column.name)} "
    problem += f"(column {panel.grid.locate(column.cells)}).{unread} Add the missing column"
    if context.kind == "rates" and lacking.keys() == {"tenor"} and (dates := panel.keys.get("date")):
        if len(dates.cells.distinct[1]) < len(panel.grid) and "currency" not in panel.keys:
            raise context.error(f"{problem}.")
        if _are_pillars(dates):
            hint = column_hint(dates.name, "maturity")
            raise context.ask(
                f"{problem}, or are the dates the maturities of one day's curve?", hint, _EXAMPLES["date"]
            )
    varying = [column for column in texts if len(column.cells.distinct[1]) > 1]
    if varying and _EXAMPLES["entity"] in lines:
        # One name for the whole file would join rows that these columns tell apart.
        if len(varying) > 1:
            raise context.error(f"{problem}, or name it with `columns` in [[sources]].")
        lines[lines.index(_EXAMPLES["entity"])] = column_hint(varying[0].name, "entity")
        raise context.ask(f"{problem}, or are the names under {quoted(varying[0].name)}?", *lines)
    lines += ['currency = "EUR"'] if "entity" in lacking and subject == "currency" else []
    lines += [column_hint("A", "rating")] if "entity" in lacking and subject == "rating" else []
    raise context.ask(f"{problem}, or is it the same throughout?", *lines)


def _are_pillars(dates: Column) -> bool:
    """A curve's maturities are months apart at the short end, and years at the long end."""
    days = sorted(min(found.values()) for text in dates.cells.sample if (found := readings(text)))
    gaps = [(later - earlier).days for earlier, later in pairwise(days)]
    return len(gaps) > 2 and max(gaps) > 300 and max(gaps) > 3 * gaps[0]


def _tell_of_unread(panels: list[Panel], context: Context) -> None:
    unread = list(dict.fromkeys(column.name for panel in panels for column in panel.unread))
    if unread:
        across = any("entity" in one.keys for panel in panels for one in panel.series)
        context.tell(
            f"Columns not read: {listed(unread)}. To read one, set `columns` in [[sources]].",
            "warning" if across else "info",
        )
