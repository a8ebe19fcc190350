"""`cdsrisk.toml`: every key has a default, and an unknown key is an error."""

import difflib
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from cdsrisk.errors import SettingsError
from cdsrisk.settings.capital import Capital
from cdsrisk.settings.credit import Credit, CreditMetrics, Matrix
from cdsrisk.settings.exposure import Bonds, CorrelatedDefaults, Exposure
from cdsrisk.settings.indices import IndexSettings
from cdsrisk.settings.limits import Limit
from cdsrisk.settings.market import Pricing
from cdsrisk.settings.operations import Alerts, Compute, Schedule, Storage
from cdsrisk.settings.quality import Quality, Ratings
from cdsrisk.settings.section import Section
from cdsrisk.settings.sources import Source
from cdsrisk.settings.var import Backtest, Stress, Var

SETTINGS_FILE = "cdsrisk.toml"


class Settings(Section):
    market: Pricing = Pricing()
    var: Var = Var()
    backtest: Backtest = Backtest()
    stress: Stress = Stress()
    limits: tuple[Limit, ...] = ()
    indices: IndexSettings = IndexSettings()
    ratings: Ratings = Ratings()
    matrix: Matrix = Matrix()
    creditmetrics: CreditMetrics = CreditMetrics()
    credit: Credit = Credit()
    exposure: Exposure = Exposure()
    bonds: Bonds = Bonds()
    correlated_defaults: CorrelatedDefaults = CorrelatedDefaults()
    capital: Capital | None = None
    quality: Quality = Quality()
    sources: tuple[Source, ...] = ()
    schedule: Schedule = Schedule()
    alerts: Alerts = Alerts()
    compute: Compute = Compute()
    storage: Storage = Storage()


def load_settings(workspace: Path) -> Settings:
    path = workspace / SETTINGS_FILE
    if not path.exists():
        return Settings()
    try:
        raw = path.read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return Settings.model_validate(tomllib.loads(text))
    except UnicodeDecodeError:
        raise SettingsError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(f"{path} is not valid TOML: {error}. Correct that line.") from None
    except ValidationError as error:
        faults = dict.fromkeys(_describe(fault) for fault in error.errors())
        raise SettingsError(f"{path}: " + "\n".join(faults)) from None


def section_of(annotation: Any) -> type[BaseModel] | None:
    """The section that a field holds, alone, in a list or as one of several types."""
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(section_of, get_args(annotation))), None)


def _describe(fault: Mapping[str, Any]) -> str:
    section: type[BaseModel] | None = Settings
    keys: list[str] = []
    # The location also holds list indices and the names of union members, which are no keys.
    for part in fault["loc"]:
        if section is not None and part in section.model_fields:
            keys.append(part)
            section = section_of(section.model_fields[part].annotation)
    if fault["type"] == "extra_forbidden":
        unknown = ".".join([*keys, fault["loc"][-1]])
        return f"unknown key `{unknown}`. {_suggestion(fault['loc'][-1], keys, section or Settings)}"
    key, rule = ".".join(keys), fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "missing":
        return f"`{key}` is missing. Add it."
    if fault["type"] == "tuple_type":
        rule = (
            f"it must be a list, or tables headed [[{key}]]" if section else "it must be a list, in brackets"
        )
    if key.startswith(("alerts.webhook", "storage", "compute.cluster")) or isinstance(fault["input"], dict):
        return f"`{key}`: {rule}."
    return f"`{key}` = {fault['input']!r}: {rule}."


def _suggestion(unknown: str, keys: list[str], section: type[BaseModel]) -> str:
    if near := difflib.get_close_matches(unknown, section.model_fields, n=1):
        return f"Did you mean `{'.'.join([*keys, near[0]])}`?"
    for name, field in Settings.model_fields.items():
        other = section_of(field.annotation)
        if other and unknown in other.model_fields:
            return f"Did you mean `{name}.{unknown}`?"
    return f"The keys here are {', '.join(section.model_fields)}."
