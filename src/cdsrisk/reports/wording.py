"""Figures and dates as a reader sees them."""

from typing import Any

import pandas as pd

from cdsrisk.schemas.common import TOTAL

MISSING = "n/a"
SIGNIFICANCE = 0.05
"""A p-value below this is shown as a rejection."""


def amount(value: float) -> str:
    return fixed(value, 0 if abs(value) >= 100 or value == 0 else 2)


def fixed(value: float, decimals: int) -> str:
    return MISSING if pd.isna(value) else f"{value:z,.{decimals}f}"


def money(value: float, currency: str) -> str:
    return f"{currency} {amount(value)}"


def level(confidence: float) -> str:
    return f"{100 * confidence:g}%"


def day(date: Any) -> str:
    return MISSING if pd.isna(date) else f"{date:%Y-%m-%d}"


def words(term: str) -> str:
    return term.replace("_", " ")


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def figure_name(row: Any) -> str:
    return f"{row.horizon} {level(row.confidence)} {words(row.method)}"


def limited_subject(limit: Any) -> str:
    """`Total`, `Book Europe` or `Sector Energy in Europe`."""
    name = {TOTAL: "Total", "entity": limit.name}.get(limit.scope, f"{limit.scope.capitalize()} {limit.name}")
    return name if pd.isna(limit.book) else f"{name} in {limit.book}"


def limited_figure(limit: Any) -> str:
    if limit.measure in ("var", "es"):
        return f"{figure_name(limit)} {'ES' if limit.measure == 'es' else 'VaR'}"
    return "CS01" if limit.measure == "cs01" else words(limit.measure)


def shown_of(shown: int, total: int, which: str, table: str) -> str:
    """A sentence that admits a cut, or nothing where there was none."""
    if shown >= total:
        return ""
    return f" Shown: the {shown:,} {which}, of {total:,}. The Parquet table `{table}` has them all."
