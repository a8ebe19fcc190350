"""Interest rates."""

from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from cdsrisk.readers.cells import units
from cdsrisk.readers.cells.headings import describe
from cdsrisk.readers.cells.numbers import Unit
from cdsrisk.readers.context import Context
from cdsrisk.readers.tables.layouts import Panel
from cdsrisk.readers.vocabulary import fold

_TYPES = ("discount_factor", "zero_rate", "par_yield", "ois_rate", "swap_rate")


def rates(rows: pd.DataFrame, panels: list[Panel], context: Context) -> pd.DataFrame:
    """Each row keeps one value, and a maturity if it has one, since those say most exactly what is meant."""
    fields = [field for panel in panels for one in panel.series for field in one.fields.values()]
    if "deposit_rate" in rows:
        rows = _with_deposits_as_swaps(rows)
    named = describe(PurePosixPath(context.label).stem, "rates").get("field")
    if "swap_rate" in rows and (said := context.hints.rate_type or named) in _TYPES[1:] and said not in rows:
        # "Swap rate" is also said of overnight swaps, and of zero rates that come from swaps.
        rows = rows.rename(columns={"swap_rate": said, "swap_rate_unit": f"{said}_unit"})
        context.tell(f"The swap rates were read as `{said}`, by the file's name or its `rate_type`.")
    if "rate" in rows and not any(name in rows for name in _TYPES):
        usual = next((field.facts["usual_field"] for field in fields if "usual_field" in field.facts), None)
        name = context.hints.rate_type or _rate_type(rows, usual, named, context)
        rows = rows.rename(columns={"rate": name, "rate_unit": f"{name}_unit"})
    quoted_rates = [name for name in _TYPES[1:] if name in rows]
    plain = any(fold(field.column.name) in map(fold, _TYPES[1:]) for field in fields)
    sizes = units.unstated(rows, quoted_rates)
    unit = units.rate_unit(sizes, "rates", plain, 'unit = "percent"  # or "decimal", "bp"', context)
    tidy = rows[
        [
            name
            for name in ("date", "currency", "tenor", "maturity", "source_row", "source_column")
            if name in rows
        ]
    ]
    taken = np.zeros(len(rows), bool)
    for name in (name for name in _TYPES if name in rows):
        values = units.converted(
            rows, name, Unit.DECIMAL if name == "discount_factor" else unit, Unit.DECIMAL
        )
        tidy = tidy.assign(**{name: np.where(taken, np.nan, values)})
        taken |= ~np.isnan(values)
    if "tenor" in tidy and "maturity" in tidy:
        tidy = tidy.assign(tenor=tidy["tenor"].where(tidy["maturity"].isna()))
    return tidy


def _with_deposits_as_swaps(rows: pd.DataFrame) -> pd.DataFrame:
    """A swap curve is deposits up to one year, so there a deposit wins over a swap."""
    if "swap_rate" not in rows:
        return rows.rename(columns={"deposit_rate": "swap_rate", "deposit_rate_unit": "swap_rate_unit"})
    deposit = rows["deposit_rate"].notna()
    return rows.assign(
        swap_rate=rows["swap_rate"].mask(deposit, rows["deposit_rate"]),
        swap_rate_unit=rows["swap_rate_unit"].mask(deposit, rows["deposit_rate_unit"]),
    )


def _rate_type(rows: pd.DataFrame, usual: str | None, named: str | None, context: Context) -> str:
    """`usual` is what the layout suggests, and `named` what the file's name says."""
    if named and named in _TYPES:
        context.tell(f"The headings do not say what the rates are. By the file's name they are `{named}`.")
        return named
    if usual is None and rows["rate"].between(0.05, 1.1).all() and rows["rate"].max() > 0.9:
        raise context.ask(
            "the headings do not say what the values are, and they may be discount factors. What are they?",
            'rate_type = "discount_factor"  # or "zero_rate", "par_yield", "ois_rate", "swap_rate"',
        )
    meaning = "par yields, as in the US Treasury's files" if usual else "continuously compounded zero rates"
    context.tell(
        f"The headings do not say what the rates are. They were read as {meaning}. "
        "If that is wrong, set `rate_type` in [[sources]].",
        "info" if usual else "warning",
    )
    return usual or "zero_rate"
