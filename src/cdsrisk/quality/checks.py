"""What a check is, and the checks that follow from a table's declaration."""

import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from cdsrisk.arrays import Ints
from cdsrisk.schemas.table import Column, Table
from cdsrisk.schemas.vocabulary import terms

Severity: TypeAlias = Literal["critical", "warning", "info"]

# Infinity passes a range with an open end, so every range is closed.
_LARGEST = sys.float_info.max
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Present:
    """The value is not null. Every other rule lets a null pass."""


@dataclass(frozen=True)
class Within:
    low: float = -_LARGEST
    high: float = _LARGEST
    strictly_above: bool = False


@dataclass(frozen=True)
class Among:
    allowed: tuple[str, ...]


Rule: TypeAlias = Present | Within | Among

NEVER = Within(high=0)
"""For a count that should be zero."""


@dataclass(frozen=True)
class Check:
    name: str
    rule: Rule
    severity: Severity
    fault: str
    """What is wrong with a row that fails, as a clause."""
    remedy: str = ""

    @property
    def is_users(self) -> bool:
        return self.name.startswith("expect_")

    @property
    def sets_aside(self) -> bool:
        """A user's `info` only reports, where ours marks a row that is not needed."""
        return self.severity == "critical" or (self.severity == "info" and not self.is_users)


def declared(name: str, rule: Rule = NEVER, severity: Severity = "critical", **values: object) -> Check:
    """The vocabulary's check, with `values` in place of the settings and capitals that stand for them."""
    term = terms("check").get(name) or terms("flag")[name]

    def filled(text: str) -> str:
        return re.sub(r"`quality\.(\w+)`|([A-Z]{3,})", lambda m: str(values[m[1] or m[2].lower()]), text)

    fault = filled(term.meaning).removesuffix(".")
    return Check(filled(name), rule, severity, fault[0].lower() + fault[1:], term.remedy)


class Trial(NamedTuple):
    """A check, and what it looks at in each row: a column, or a statistic such as a run's length."""

    check: Check
    values: pd.Series

    @property
    def failing(self) -> Ints:
        """The positions of the failing values."""
        return np.flatnonzero(_breaks(self.check.rule, self.values) if len(self.values) else [])


def column_checks(table: Table) -> list[tuple[str, Check]]:
    """Presence, bounds and allowed values, each with its column."""
    return [(column.name, check) for column in table.columns for check in _column_checks(column)]


def declared_trials(table: Table, frame: pd.DataFrame) -> Iterator[Trial]:
    """The checks on columns, on ordered pairs and on the key."""
    yield from (Trial(check, frame[name]) for name, check in column_checks(table))
    for low, high in table.ordered:
        check = declared("HIGH_not_below_LOW", Within(high=_ROUNDING), high=high, low=low)
        below, above = (frame[name].astype("float64") for name in (low, high))
        yield Trial(check, (below - above) / below.abs().clip(lower=1))
    if table.key:
        repeated = pd.Series(row_codes(frame, table.key)).duplicated(keep=False)
        yield Trial(declared("unique_key", key=", ".join(table.key)), repeated)


def row_codes(frame: pd.DataFrame, columns: Sequence[str]) -> Ints:
    """A number for each row, at most 2**32, that is equal where the columns are. A null equals a null."""
    codes, size = np.zeros(len(frame), dtype=np.int64), 1
    for name in columns:
        values = frame[name]
        if isinstance(values.dtype, pd.CategoricalDtype):
            own, distinct = values.cat.codes.to_numpy(), values.cat.categories
        else:
            own, distinct = pd.factorize(values)
        if len(distinct) == 0:
            continue
        # A null has the code -1.
        codes *= len(distinct) + 1
        codes += own
        codes += 1
        size *= len(distinct) + 1
        if size > 2**32:
            codes, seen = pd.factorize(codes)
            size = len(seen)
    return codes


def _breaks(rule: Rule, values: pd.Series) -> pd.Series:
    match rule:
        case Present():
            return values.isna()
        case Among(allowed):
            return values.notna() & ~values.isin(allowed)
        case Within(low, high, strictly_above):
            is_plain = isinstance(values.dtype, np.dtype) and values.dtype.kind in "if"
            numbers = values if is_plain else values.astype("float64")
            return (numbers > high) | (numbers <= low if strictly_above else numbers < low)


def _column_checks(column: Column) -> Iterator[Check]:
    name = column.name
    if not column.optional:
        yield declared("COLUMN_present", Present(), column=name)
    if column.allowed is not None:
        yield declared("COLUMN_allowed", Among(column.allowed), column=name, values=", ".join(column.allowed))
    bounded = column.positive or column.minimum is not None or column.maximum is not None
    if column.kind == "number" or bounded:
        yield _range_check(column)


def _range_check(column: Column) -> Check:
    low, high = 0 if column.positive else column.minimum, column.maximum
    faults = []
    if low is not None:
        faults.append("not positive" if column.positive else f"below {low:g}")
    faults.append("not finite" if high is None else f"above {high:g}")
    rule = Within(-_LARGEST if low is None else low, _LARGEST if high is None else high, column.positive)
    return declared("COLUMN_in_range", rule, column=column.name, beyond=" or ".join(faults))
