"""The unit of values that state none. Where their size does not settle it, the user is asked."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cdsrisk.readers.cells.numbers import Unit
from cdsrisk.readers.context import Context, column_hint, columns_hint, quoted

Floats = NDArray[np.float64]

_IN_BP = np.array([np.nan, 1.0, 100.0, 10_000.0])
_NAMES = {Unit.BP: "basis points", Unit.PERCENT: "percent", Unit.DECIMAL: "decimals"}
_ASK_UNIT = 'unit = "bp"  # or "percent", "decimal"'
_STANDARD_COUPONS_PERCENT = (0.25, 0.5, 1, 3, 5, 7.5, 10)


def unstated(rows: pd.DataFrame, names: Sequence[str]) -> Floats:
    """The sizes of the values that have no unit, zeros aside."""
    parts = [rows[name].to_numpy()[rows[f"{name}_unit"].to_numpy() == 0] for name in names if name in rows]
    sizes: Floats = np.abs(np.concatenate([np.empty(0), *parts]))
    return sizes[sizes > 0]


def converted(rows: pd.DataFrame, name: str, assumed: Unit, target: Unit) -> Floats:
    values: Floats = rows[name].to_numpy()
    units = rows[f"{name}_unit"].to_numpy()
    units = np.where(units == 0, np.int8(assumed), units)
    if (units == target).all():
        return values
    # 1.1% is 110 bp, not 110.00000000000001: the same quote must compare equal in any unit.
    scaled = values * (_IN_BP[units] / _IN_BP[target])
    return np.asarray(np.where(units == target, values, np.round(scaled, 10 if target == Unit.BP else 14)))


def spread_unit(
    rows: pd.DataFrame,
    names: Sequence[str],
    decimal_fields: bool,
    context: Context,
    headings: Mapping[str | None, str] | None = None,
) -> Unit:
    """`decimal_fields` says that the headings are Markit's, whose spreads are decimals.

    `headings` are those of the columns, by `source_column`.
    """
    sizes = unstated(rows, names)
    if len(sizes) == 0:
        _warn_of_idle_hint(rows, names, context)
        return Unit.BP
    median = float(np.median(sizes))
    if decimal_fields and median < 5:
        context.tell("Spreads were read as decimals, as is usual under Markit's field names.")
        if median > 0.2:
            context.warn(
                f"The median spread is {median:.0%} a year. If that is wrong, set `unit` in [[sources]]."
            )
        return Unit.DECIMAL
    if 0.02 <= median <= 10:
        raise context.ask(
            f"the spreads state no unit, and their median of {median:g} could be {median:g} bp, "
            f"{median * 100:g} bp (percent) or {median * 1e4:g} bp (decimal). Which is it?",
            _ASK_UNIT,
        )
    unit = Unit.BP if median > 10 else Unit.DECIMAL
    _check_each_column(rows, next(name for name in names if name in rows), unit, headings or {}, context)
    context.tell(f"Spreads state no unit. They were read as {_NAMES[unit]}, by their size.")
    return unit


def _check_each_column(
    rows: pd.DataFrame, name: str, unit: Unit, headings: Mapping[str | None, str], context: Context
) -> None:
    """Columns and sheets pasted together from different sources may differ in unit."""
    if len(rows["source_column"].cat.categories) < 2:
        return
    bare = rows[(rows[f"{name}_unit"] == 0) & (rows[name] > 0)]
    medians = bare.groupby("source_column", observed=True)[name].median()
    if len(odd := medians[medians < 0.2 if unit == Unit.BP else medians > 5]):
        names = [headings.get(place, place) for place in odd.index]
        spread = f"{names[0]} ({'decimal' if unit == Unit.BP else 'bp'})"
        raise context.ask(
            f"most spreads look like {_NAMES[unit]}, "
            f"but {quoted(names[0])} in column {odd.index[0]} has a median of {odd.iloc[0]:g}. "
            "Is it something other than a spread?",
            columns_hint(dict.fromkeys(names, "ignore")) + f"  # or, for a spread, {quoted(spread)}",
        )
    if len(odd := medians[medians < 3 if unit == Unit.BP else medians > 0.3]):
        context.warn(
            f"Column {odd.index[0]} has a median of {odd.iloc[0]:g} "
            f"and was read as {_NAMES[unit]} like the rest. If it is in percent, say so in its heading."
        )


def _warn_of_idle_hint(rows: pd.DataFrame, names: Sequence[str], context: Context) -> None:
    hint = context.hints.unit
    if hint and not any((rows[f"{name}_unit"] == Unit[hint.upper()]).any() for name in names if name in rows):
        context.warn(f'The file states its own unit, so the hint `unit = "{hint}"` was not used.')


def rate_unit(sizes: Floats, what: str, plain: bool, remedy: str, context: Context) -> Unit:
    """Percent or decimals, for interest rates, yields and bond coupons. A `plain` heading means decimals."""
    if len(sizes) == 0:
        return Unit.DECIMAL
    high = float(np.quantile(sizes, 0.95, method="lower"))
    # Rates near zero, in percent, are as small as decimals. But they are quoted to fewer places.
    fine = bool((np.abs(sizes * 1e3 - np.round(sizes * 1e3)) > 1e-9).any())
    if high < 0.2 and plain:
        return Unit.DECIMAL
    if not (1 <= high < 100 or (high < 0.2 and fine)):
        raise context.ask(
            f"the {what} state no unit, and values up to {high:g} do not settle it. Which is it?", remedy
        )
    unit = Unit.PERCENT if high >= 1 else Unit.DECIMAL
    context.tell(
        f"The {what} state no unit. They were read as {_NAMES[unit]}, by their size.",
        "info" if unit == Unit.PERCENT else "warning",
    )
    return unit


def coupon_unit(sizes: Floats, heading: str, context: Context) -> Unit:
    """The unit of CDS coupons."""
    if len(sizes) == 0:
        return Unit.BP
    mixed = np.isin(sizes, (0.01, 0.05)).any()
    if sizes.min() > 10:
        unit = Unit.BP
    elif sizes.max() <= 0.1 and (sizes.min() <= 0.05 or _are_standard(sizes * 100)):
        unit = Unit.DECIMAL
    elif _are_standard(sizes) or (sizes.min() < 6 and 0.1 < sizes.max() < 20 and not mixed):
        # As basis points, or as decimals, these would be coupons that nobody trades.
        unit = Unit.PERCENT
    else:
        likely, other = ("%", "bp") if np.median(sizes) < 6 else ("bp", "%")
        raise context.ask(
            f"the coupons state no unit, and values from {sizes.min():g} to {sizes.max():g} "
            "do not settle it. Which is it?",
            column_hint(heading, f"coupon ({likely})") + f'  # or "coupon ({other})", "coupon (decimal)"',
        )
    context.tell(f"Coupons state no unit. They were read as {_NAMES[unit]}, by their size.")
    return unit


def _are_standard(percents: Floats) -> bool:
    return bool(np.isin(percents.round(9), _STANDARD_COUPONS_PERCENT).all())


def shares(rows: pd.DataFrame, name: str, context: Context) -> Floats:
    """Recoveries or correlations as fractions."""
    sizes = unstated(rows, [name])
    in_percent = len(sizes) > 0 and np.median(sizes) > 1
    if in_percent:
        context.tell(f"The {name} was read as percent, since most values are above 1.")
    fractions = converted(rows, name, Unit.PERCENT if in_percent else Unit.DECIMAL, Unit.DECIMAL)
    if len(sizes) == 0 and (fractions > 0).any() and np.nanmax(fractions) < 0.01:
        context.warn(f"The {name} is headed as percent but is below 1 throughout. It was read as a fraction.")
        return np.asarray(rows[name])
    return fractions


def fractions(rows: pd.DataFrame, name: str, in_percent: bool | np.bool_, context: Context) -> Floats:
    """`in_percent` is what the size of the values that state no unit suggests."""
    if in_percent and len(unstated(rows, [name])):
        context.tell(f"The {name} states no unit. It was read as percent, by its size.")
    return converted(rows, name, Unit.PERCENT if in_percent else Unit.DECIMAL, Unit.DECIMAL)
