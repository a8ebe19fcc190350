"""The Great Expectations suites that a user keeps in `expectations/`, one for each table."""

import json
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd

from cdsrisk.arrays import Ints
from cdsrisk.errors import InputError, SettingsError
from cdsrisk.quality.checks import NEVER, Check, Severity
from cdsrisk.schemas.catalog import DATED_TABLES
from cdsrisk.schemas.inputs import INPUT_TABLES
from cdsrisk.schemas.table import Table

_TABLES = {table.name: table for table in (*INPUT_TABLES, *DATED_TABLES)}
_COLUMN_ARGUMENTS = ("column", "column_A", "column_B")
_NO_BEARING = ("batch_id", "result_format", "catch_exceptions")


@dataclass(frozen=True)
class UserSuite:
    table: Table
    text: str
    checks: tuple[Check, ...]
    """One for each expectation, in order."""

    @property
    def label(self) -> str:
        return f"expectations/{self.table.name}.json"

    def failing(self, rows: pd.DataFrame, source: str) -> list[Ints]:
        """Each check's failing rows. All of them fail an expectation on the table as a whole."""
        # Importing Great Expectations takes seconds, which only new rows should cost.
        from cdsrisk.quality.expectations import parsed_suite, validate

        frame = rows[self.table.names]
        text = [name for name, dtype in frame.dtypes.items() if isinstance(dtype, pd.CategoricalDtype)]
        verdicts = validate(parsed_suite(self.text, self.label), frame.astype(dict.fromkeys(text, "str")))
        for check, verdict in zip(self.checks, verdicts, strict=True):
            if verdict.error:
                raise SettingsError(
                    f"{self.label}: {check.name} cannot be run on {source} ({verdict.error}). Correct or "
                    f"remove it. The columns are {', '.join(self.table.names)}."
                )
            if verdict.rows is None and check.severity == "critical":
                raise InputError(
                    f"{source} fails {check.name} in {self.label}, which observed {verdict.observed}. "
                    "Correct the input, or give that expectation the severity `warning`."
                )
        return [np.arange(len(rows)) if verdict.rows is None else verdict.rows for verdict in verdicts]

    def unmet(self, rows: pd.DataFrame, source: str) -> pd.Categorical:
        """For each row, the numbers of the checks that it fails, each after a space."""
        numbers = np.full(len(rows), "", dtype=object)
        for number, failing in enumerate(self.failing(rows, source)):
            numbers[failing] += f" {number}"
        return pd.Categorical(numbers)


def user_suites(folder: Path | None) -> dict[str, UserSuite]:
    """By table."""
    paths = sorted(folder.glob("[!.]*.json")) if folder else []
    return {path.stem: _suite(path) for path in paths}


def _suite(path: Path) -> UserSuite:
    label = f"expectations/{path.name}"
    if path.stem not in _TABLES:
        raise SettingsError(f"{label} is not named after a table. The tables are {', '.join(_TABLES)}.")
    try:
        text, seen = path.read_text(encoding="utf-8-sig"), Counter[str]()
        checks = tuple(_check(each, label, seen) for each in json.loads(text)["expectations"])
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise SettingsError(
            f"{label} is not a suite as Great Expectations saves it ({type(error).__name__}: {error}). "
            "Write it with `json.dumps(suite.to_json_dict())`."
        ) from None
    return UserSuite(_TABLES[path.stem], text, checks)


def _check(expectation: dict[str, Any], label: str, seen: Counter[str]) -> Check:
    arguments = {key: value for key, value in expectation["kwargs"].items() if key not in _NO_BEARING}
    columns = [arguments.pop(key) for key in _COLUMN_ARGUMENTS if key in arguments]
    name = f"{expectation['type']}({', '.join([*columns, *arguments.pop('column_list', ())])})"
    seen[name] += 1
    name += f" {seen[name]}" if seen[name] > 1 else ""
    severity = expectation.get("severity", "critical").lower()
    if severity not in get_args(Severity):
        raise ValueError(f"the severity {severity!r} is none of {', '.join(get_args(Severity))}")
    terms = expectation.get("description") or ", ".join(f"{k}={v}" for k, v in arguments.items())[:120]
    fault = f"the row fails {name} in {label}" + (f" ({terms})" if terms else "")
    return Check(name, NEVER, severity, fault)
