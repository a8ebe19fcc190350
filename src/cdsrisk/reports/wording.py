"""Figures, dates and lists as a reader sees them."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

MISSING = "n/a"
SIGNIFICANCE = 0.05
"""A p-value below this is shown as a rejection."""


def amount(value: float) -> str:
    return fixed(value, 0 if abs(value) >= 100 or value == 0 else 2)


def fixed(value: float, decimals: int) -> str:
    return MISSING if pd.isna(value) else f"{value:z,.{decimals}f}"


def money(value: float, currency: str) -> str:
    return f"{currency} {amount(value)}"


def sums_by_currency(frame: pd.DataFrame, column: str) -> str:
    """`EUR 5,000 and USD 7,000`: amounts in different currencies are never added."""
    sums = frame.groupby("currency")[column].sum()
    return listing(money(value, currency) for currency, value in sums.items())


def level(confidence: float) -> str:
    return f"{100 * confidence:g}%"


def day(date: Any) -> str:
    return MISSING if pd.isna(date) else f"{date:%Y-%m-%d}"


def words(term: str) -> str:
    return term.replace("_", " ")


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listing(items: Iterable[str], most: int = 4) -> str:
    names = list(dict.fromkeys(items))
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def shown_of(shown: int, total: int, which: str, table: str) -> str:
    """A sentence that admits a cut, or nothing where there was none."""
    if shown >= total:
        return ""
    return f" Shown: the {shown:,} {which}, of {total:,}. The Parquet table `{table}` has them all."
