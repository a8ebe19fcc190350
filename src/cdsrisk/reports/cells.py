"""A table's columns as HTML cells. The only markup that is built outside the templates is built here."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from html import escape
from typing import NamedTuple

import pandas as pd

from cdsrisk.reports.glossary import tone_of
from cdsrisk.reports.wording import MISSING, SIGNIFICANCE, words


class Cells(NamedTuple):
    """End tags are optional in HTML, and are left out: they would be a quarter of a large page."""

    html: list[str]
    numeric: bool


def sentence(text: str) -> str:
    """The text as HTML, with what stands in backticks set as code."""
    return re.sub(r"`([^`]{1,80})`", r"<code>\1</code>", escape(text))


@lru_cache(maxsize=1024)
def badges(terms: str, material: str | None = None) -> str:
    """Each of the comma-separated statuses or flags, linked to its meaning.

    Given which are `material`, those come first, and the others are grey.
    """
    first = (terms if material is None else material).split(",")
    return " ".join(
        f'<a class="tag {tone_of(term) if term in first else "plain"}" href="#term-{escape(term)}">'
        f"{escape(words(term))}</a>"
        for term in dict.fromkeys([*first, *terms.split(",")])
        if term not in ("", "ok")
    )


def text(values: Iterable[object]) -> Cells:
    strings = _strings(values)
    html = {value: f"<td class=t>{escape(value)}" for value in set(strings)}
    return Cells([html[value] for value in strings], numeric=False)


def prose(values: Iterable[object]) -> Cells:
    """Text that may wrap."""
    return Cells([f"<td class=p>{sentence(value)}" for value in _strings(values)], numeric=False)


def methods(values: Iterable[str]) -> Cells:
    links = [f'<td class=t><a href="#term-{escape(name)}">{escape(words(name))}</a>' for name in values]
    return Cells(links, numeric=False)


def dates(values: pd.Series) -> Cells:
    return text(values.dt.strftime("%Y-%m-%d"))


def tags(*columns: Iterable[object]) -> Cells:
    rows = zip(*map(_strings, columns), strict=True)
    return Cells([f"<td class=p>{badges(','.join(row))}" for row in rows], numeric=False)


def flags(*parts: pd.DataFrame) -> Cells:
    """The flags of figures that stand side by side, the material ones first."""
    every, material = (
        map(",".join, zip(*map(_strings, columns), strict=True))
        for columns in ([part["flags"] for part in parts], map(material_flags, parts))
    )
    return Cells([f"<td class=p>{badges(*row)}" for row in zip(every, material, strict=True)], numeric=False)


def material_flags(rows: pd.DataFrame) -> pd.Series:
    """Where they were not told apart, all flags count."""
    return rows["material_flags"].fillna(rows["flags"]) if "material_flags" in rows else rows["flags"]


def numbers(values: pd.Series, decimals: int = 0, status: pd.Series | None = None) -> Cells:
    """A missing figure shows its status."""
    return _figures(values, f"<td>{{:z,.{decimals}f}}".format, status)


def amounts(values: pd.Series, status: pd.Series | None = None) -> Cells:
    return numbers(values, 2 if 0 < values.abs().max() < 100 else 0, status)


def left_out(rows: pd.DataFrame) -> dict[str, Cells]:
    """The column of excluded notional, unless nothing is excluded."""
    excluded = rows["excluded_notional"]
    return {"Notional left out": amounts(excluded)} if excluded.any() else {}


def percents(values: pd.Series, decimals: int = 1, status: pd.Series | None = None) -> Cells:
    return _figures(values, f"<td>{{:z,.{decimals}%}}".format, status)


def p_values(values: pd.Series) -> Cells:
    return _figures(values, lambda p: f"<td{' class=reject' * (p < SIGNIFICANCE)}>{p:.3f}", None)


def gauges(used: pd.Series, status: pd.Series) -> Cells:
    """Fractions of a limit, each with a bar."""

    def gauge(share: float) -> str:
        tone = "bad" if share > 1 else "warn" if share > 0.8 else "good"
        bar = f'<i class={tone} style="width:{min(max(share, 0), 1):.0%}"></i>'
        return f"<td>{share:z.1%}<span class=gauge>{bar}</span>"

    return _figures(used, gauge, status)


def shaded(probabilities: pd.Series, decimals: int) -> Cells:
    """Probabilities on a background that is darker for the likelier."""
    return _figures(
        probabilities,
        lambda p: f'<td style="background:rgba(37,99,168,{0.4 * max(p, 0) ** 0.3:.2f})">{p:z.{decimals}%}',
        None,
    )


def _figures(values: pd.Series, cell: Callable[[float], str], status: pd.Series | None) -> Cells:
    reasons = _strings(status) if status is not None and values.isna().any() else [""] * len(values)
    html = [
        cell(value) if value == value else f"<td class=none>{badges(reason) or MISSING}"
        for value, reason in zip(values.astype(float).tolist(), reasons, strict=True)
    ]
    return Cells(html, numeric=True)


def _strings(values: Iterable[object]) -> list[str]:
    items = values.tolist() if isinstance(values, pd.Series | pd.Index) else values
    return [value if isinstance(value, str) else "" for value in items]
