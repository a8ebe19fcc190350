"""The public interface of whichever cdsrisk is importable, as lines that can be compared between versions."""

import dataclasses
import enum
import importlib
import inspect
from typing import Literal, get_args, get_origin, get_type_hints

import typer.main
from pydantic import BaseModel

LIBRARIES = (
    "backtesting",
    "credit_risk",
    "credit_risk.rating_tree",
    "credit_risk.structural",
    "market_risk",
    "pricing",
    "ratings",
)
SINGLE_NAMES = (
    "cli.app",
    "cli.main",
    "flows.backfill.backfill",
    "flows.backtest.backtest",
    "flows.daily.daily",
    "flows.weekly.weekly",
    "settings.Settings",
)


def interface():
    """One fact a line. A later release may add lines, and must keep every one."""
    return sorted({*_names(), *_commands(), *_settings(), *_tables()})


def required(lines):
    """What a caller must supply: arguments, flags and keys without a default."""
    return {line for line in lines if line.endswith(" required")}


def _module(name):
    return importlib.import_module(f"cdsrisk.{name}")


def _names():
    for library in LIBRARIES:
        for name in _module(library).__all__:
            yield from _describe(f"{library}.{name}", getattr(_module(library), name))
    for path in SINGLE_NAMES:
        module, _, name = path.rpartition(".")
        found = getattr(_module(module), name)
        yield f"name {path}"
        if path.startswith("flows"):
            yield f"name {path} is the flow {found.name}"
            yield from _arguments(path, found.fn)
    for name, error in inspect.getmembers(_module("errors"), inspect.isclass):
        yield from (f"name errors.{name} is a {base.__name__}" for base in error.__mro__[:-2])


def _describe(path, found):
    yield f"name {path}"
    if inspect.isclass(found):
        fields = (
            [field.name for field in dataclasses.fields(found)] if dataclasses.is_dataclass(found) else []
        )
        inherited = set(dir(tuple)) if issubclass(found, tuple) else set()
        for name in {*dir(found), *fields} - inherited:
            if not name.startswith("_"):
                yield f"name {path}.{name}"
                if inspect.isroutine(member := getattr(found, name, None)) and callable(member):
                    yield from _arguments(f"{path}.{name}", member)
        if issubclass(found, tuple):
            yield f"name {path} unpacks into {len(found._fields)}"
    if callable(found) and not getattr(found, "_is_protocol", False):
        yield from _arguments(path, found)


def _arguments(path, function):
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        about = f"argument {path}({argument.name})"
        yield about
        if argument.kind in (argument.POSITIONAL_ONLY, argument.POSITIONAL_OR_KEYWORD):
            yield f"{about} at {place}"
        if argument.kind in (argument.KEYWORD_ONLY, argument.POSITIONAL_OR_KEYWORD):
            yield f"{about} by name"
        if argument.default is argument.empty:
            if argument.kind not in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
                yield f"{about} required"
        elif isinstance(argument.default, str | int | float | None):
            yield f"{about} = {argument.default!r}"


def _commands():
    group = typer.main.get_command(_module("cli").app)
    for name, command in {"cdsrisk": group, **group.commands}.items():
        yield f"command {name}"
        places = [each for each in command.params if each.param_type_name == "argument"]
        for parameter in command.params:
            spellings = [f"#{places.index(parameter)}"] if parameter in places else parameter.opts
            for about in (f"flag {name}({spelling})" for spelling in spellings):
                yield about
                if parameter.required:
                    yield f"{about} required"
                for kind in _kinds(get_type_hints(command.callback).get(parameter.name)):
                    if isinstance(kind, enum.EnumType):
                        yield from (f"{about} takes {choice.value}" for choice in kind)


def _settings(section=None, path="settings"):
    """The events are among these, as the values of `alerts.events`."""
    yield f"section {path}"
    for name, field in (section or _module("settings").Settings).model_fields.items():
        about = f"key {path}({name})"
        yield about
        if field.is_required():
            yield f"{about} required"
        for kind in _kinds(field.annotation):
            if get_origin(kind) is Literal:
                yield from (f"{about} takes {value}" for value in get_args(kind))
            elif inspect.isclass(kind) and not get_args(kind) and issubclass(kind, BaseModel):
                yield from _settings(kind, f"{path}.{name}")


def _kinds(annotation):
    yield annotation
    for inner in get_args(annotation):
        yield from _kinds(inner)


def _tables():
    for table in _module("schemas.catalog").OUTPUT_TABLES:
        yield f"table {table.name}"
        for place, column in enumerate(table.columns):
            about = f"column {table.name}({column.name})"
            yield f"{about} at {place} is {column.kind}"
            yield from (f"{about} takes {value}" for value in column.allowed or ())
            if not column.optional:
                yield f"{about} required"
    for table in _module("schemas.inputs").INPUT_TABLES:
        yield from (f"input {table.name}({column.name})" for column in table.columns)
