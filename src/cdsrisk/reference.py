"""Text made from the declarations: a new `cdsrisk.toml`, and the reference pages of the docs.

`python -m cdsrisk.reference docs/reference` writes the pages.
"""

import json
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from cdsrisk.schemas.catalog import OUTPUT_TABLES
from cdsrisk.schemas.table import Column, Table
from cdsrisk.schemas.vocabulary import Kind, terms
from cdsrisk.settings import Settings, section_of

_GENERATED = "<!-- Generated from the declarations by `make docs`. -->"
_TYPES = {
    "text": "string",
    "number": "double",
    "integer": "int64",
    "boolean": "boolean",
    "date": "date32",
    "timestamp": "timestamp, UTC",
}
# Each kind of term: its heading, the columns that hold it, and what it is for.
_GLOSSARY: dict[Kind, tuple[str, tuple[str, ...], str]] = {
    "status": (
        "Statuses",
        ("status", "counterparty_status"),
        "A status says why a figure is missing, and is `ok` where it is there. With `counterparty_` or "
        "`member_` before it, it is said of a position's counterparty or of a basket's member.",
    ),
    "flag": ("Flags", ("flags", "material_flags"), "A flag qualifies a figure that is there."),
    "check": (
        "Checks",
        ("check",),
        "A check passes or fails the rows of an input or a result. A word in capitals stands for a "
        "column or a bound, as in `spread_bp_in_range`.",
    ),
    "notice": ("Notices", ("topic",), "A notice is a sentence about a run, filed under one of these topics."),
    "method": ("Methods", ("method",), "A method is the model behind a VaR."),
    "light": ("Lights", ("traffic_light",), "A traffic light grades a backtest by its count of exceedances."),
}


def settings_template() -> str:
    lines = ["# Every key has a default, shown here. Remove the `#` before a key to change it."]
    for header, section, is_optional in _sections(Settings):
        lines += ["", *_comment(section.__doc__), f"# {header}" if is_optional else header]
        for name, field in _keys(section):
            lines += [
                *_comment(f"{field.description} {_choices(field)}"),
                f"# {name} = {_default(field) or '...'}",
            ]
    return "\n".join(lines) + "\n"


def configuration_page() -> str:
    lines = [
        "# Configuration",
        "",
        _GENERATED,
        "",
        "Settings stand in `cdsrisk.toml` at the top of the workspace. The file and each key are optional.",
        "An unknown key is an error that suggests the nearest. A section in double brackets may be repeated.",
    ]
    for header, section, _ in _sections(Settings):
        lines += [
            "",
            f"## `{header}`",
            "",
            _one_line(section.__doc__),
            "",
            "| Key | Default | Meaning |",
            "|---|---|---|",
        ]
        for name, field in _keys(section):
            default = "required" if field.is_required() else _default(field) and f"`{_default(field)}`"
            lines.append(f"| `{name}` | {default} | {_cell(f'{field.description} {_choices(field)}')} |")
    return "\n".join(lines) + "\n"


def data_dictionary_page() -> str:
    lines = [
        "# Data dictionary",
        "",
        _GENERATED,
        "",
        "Each table is a folder of Parquet files under `outputs/`. P/L is positive for a gain;",
        "`var` and `es` are positive for a loss, in the row's `currency`. A missing figure is null, and its",
        "`status` says why. The [glossary](glossary.md) explains each status, flag and check.",
    ]
    for table in OUTPUT_TABLES:
        lines += _table_lines(table)
    return "\n".join(lines) + "\n"


def glossary_page() -> str:
    lines = [
        "# Glossary",
        "",
        _GENERATED,
        "",
        "Look up here any word that the tables, the report or the terminal put beside a figure. For example,",
        "a position with the status `no_quotes` has no value, and a total that leaves it out is flagged",
        "`incomplete`.",
    ]
    for kind, (heading, _, purpose) in _GLOSSARY.items():
        width = 3 if any(term.remedy for term in terms(kind).values()) else 2
        rows = [(f"`{name}`", term.meaning, term.remedy) for name, term in terms(kind).items()]
        lines += ["", f"## {heading}", "", purpose, ""]
        for row in [("Name", "Meaning", "What to do"), ("---",) * 3, *rows]:
            lines.append("| " + " | ".join(map(_cell, row[:width])) + " |")
    return "\n".join(lines) + "\n"


def _sections(model: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, type[BaseModel], bool]]:
    """Each TOML header with its section, and whether writing the header alone would change anything."""
    for name, field in model.model_fields.items():
        if section := section_of(field.annotation):
            repeats = get_origin(field.annotation) in (tuple, list)
            header = f"[[{prefix}{name}]]" if repeats else f"[{prefix}{name}]"
            yield header, section, bool(prefix) or field.annotation is not section
            yield from _sections(section, f"{prefix}{name}.")


def _keys(section: type[BaseModel]) -> list[tuple[str, FieldInfo]]:
    fields = section.model_fields.items()
    return [
        (field.alias or name, field)
        for name, field in fields
        if not section_of(field.annotation) or isinstance(field.default, float | str)
    ]


def _default(field: FieldInfo) -> str:
    value = None if field.is_required() else field.get_default(call_default_factory=True)
    return "" if value is None else json.dumps(to_jsonable_python(value))


def _choices(field: FieldInfo) -> str:
    """The allowed words, unless the description gives them all."""
    words = list(_literals(field.annotation))
    if all(f"`{word}`" in (field.description or "") for word in words):
        return ""
    return "Choices: " + ", ".join(f"`{word}`" for word in words) + "."


def _literals(annotation: Any) -> Iterator[Any]:
    for argument in get_args(annotation):
        yield from [argument] if get_origin(annotation) is Literal else _literals(argument)


def _table_lines(table: Table) -> list[str]:
    key = " Key: " + ", ".join(f"`{name}`" for name in table.key) + "." if table.key else ""
    rows = [
        f"| `{c.name}` | {_TYPES[c.kind]}{', or null' * c.optional} | {_meaning(c)} |" for c in table.columns
    ]
    return [
        "",
        f"## `{table.name}`",
        "",
        table.description + key,
        "",
        "| Column | Type | Meaning |",
        "|---|---|---|",
        *rows,
    ]


def _meaning(column: Column) -> str:
    values = " Values: " + ", ".join(f"`{value}`" for value in column.allowed) + "." if column.allowed else ""
    for heading, columns, _ in _GLOSSARY.values():
        if column.name in columns and not column.allowed:
            values = f" See [{heading.lower()}](glossary.md#{heading.lower()})."
    return _cell(column.description + values)


def _one_line(text: str | None) -> str:
    return " ".join((text or "").split())


def _cell(text: str) -> str:
    return _one_line(text).replace("|", "\\|")


def _comment(text: str | None) -> list[str]:
    return textwrap.wrap(_one_line(text), 108, initial_indent="## ", subsequent_indent="## ")


if __name__ == "__main__":
    Path(sys.argv[1], "configuration.md").write_text(configuration_page(), encoding="utf-8")
    Path(sys.argv[1], "data-dictionary.md").write_text(data_dictionary_page(), encoding="utf-8")
    Path(sys.argv[1], "glossary.md").write_text(glossary_page(), encoding="utf-8")
