"""Volatilities with strikes or expiries across, and tranches across, as one row for each value."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from cdsrisk.readers.cells.dates import looks_like_date
from cdsrisk.readers.cells.names import tranche_in
from cdsrisk.readers.cells.numbers import looks_like_number
from cdsrisk.readers.context import Context, listed
from cdsrisk.readers.grids.grid import Cells, Indices, is_missing
from cdsrisk.readers.tables.columns import Column
from cdsrisk.readers.vocabulary import cell_pattern

Points = dict[tuple[str, ...], dict[str, Column]]
"""For each strike, expiry or tranche, its columns by what they hold."""


def unpivoted(columns: list[Column], context: Context) -> tuple[list[Column], Indices] | None:
    """The columns of the long form, and the row that each of its rows came from. None for a long table."""
    if context.kind == "volatilities":
        keys, points = _surface(columns)
    elif context.kind == "base_correlations":
        keys, points = ("attachment (%)", "detachment (%)"), _tranches(columns, context)
    else:
        return None
    if len(points) < 2:
        return None
    across = [column for fields in points.values() for column in fields.values()]
    size, place = len(across[0].cells.text), across[0].cells.place
    filled = [
        np.any([~c.cells.where(is_missing) for c in fields.values()], axis=0) for fields in points.values()
    ]
    end = _end(columns, across)
    if end < size:
        context.warn(f"Another table starts below the first {end} rows of values, and was not read.")
    point, rows = np.nonzero(np.array(filled)[:, :end])

    def stacked(name: str) -> pa.StringArray:
        parts = [own[name].cells.text if name in own else pa.repeat("", size) for own in points.values()]
        return pa.concat_arrays(parts).take(point * size + rows)

    texts = {key: pa.array([labels[i] for labels in points]).take(point) for i, key in enumerate(keys)}
    texts |= {name: stacked(name) for fields in points.values() for name in fields}
    kept = [
        replace(c, cells=Cells(c.cells.text.take(rows), c.cells.place)) for c in columns if c not in across
    ]
    return [*kept, *(Column(Cells(text, place), (name,), hinted=True) for name, text in texts.items())], rows


def _end(columns: list[Column], across: list[Column]) -> int:
    """The first row with words where the table has numbers. One alone among the values is just unreadable."""
    numeric = (c for c in columns if c in across or (c.cells.sample and looks_like_number(c.cells[0])))
    words = sum(
        column.cells.where(lambda text: not (is_missing(text) or looks_like_number(text)))
        * (1 if column in across else 2)
        for column in numeric
    )
    return int(np.argmax(np.append(words, 2) > 1))


def _surface(columns: list[Column]) -> tuple[tuple[str, ...], Points]:
    for key, test in (("expiry", looks_like_date), ("strike", looks_like_number)):
        if points := {(c.headings[0],): {"volatility": c} for c in columns if test(c.headings[0])}:
            return (key,), dict(points.items())
    return (), {}


def _tranches(columns: list[Column], context: Context) -> Points:
    found: dict[float, tuple[str, dict[str, Column]]] = {}
    for column in columns:
        heading = column.headings[0]
        if base := cell_pattern("base_correlation").fullmatch(heading):
            bound = float(base["detachment"])
            bound *= 100 if bound < 1 or re.fullmatch(r"1(\.0+)?", heading) else 1
            found.setdefault(round(bound, 8), ("", {}))[1]["correlation"] = column
        elif (tranche := tranche_in(heading)) and (tranche[1], tranche[2]) != (0, 1):
            fields = found.get(bound := round(100 * tranche[2], 8), ("", {}))[1]
            found[bound] = (f"{100 * tranche[1]:g}", fields | {_tranche_field(tranche[0]): column})
    both = [fields for _, fields in found.values() if {"upfront_points", "spread"} <= fields.keys()]
    if unread := [fields.pop("upfront_points").name for fields in both if "coupon_bp" not in fields]:
        context.tell(f"{listed(unread)} were not read: they state no coupon, and the spreads say as much.")
    for _, fields in found.values():
        if spread := fields.pop("spread", None):
            fields.setdefault("coupon_bp", spread)
    if bare := [
        f["upfront_points"].name for _, f in found.values() if "upfront_points" in f and "coupon_bp" not in f
    ]:
        context.warn(f"{listed(bare)} has no running coupon beside it. Add a column such as `0-3 running`.")
    return {(attachment, f"{bound:g}"): fields for bound, (attachment, fields) in found.items()}


def _tranche_field(words: str) -> str:
    said = {"upfront_points": "upfront|puf", "correlation": "corr|base|rho", "coupon_bp": "running|coupon"}
    return next((name for name, pattern in said.items() if re.search(pattern, words, re.I)), "spread")
