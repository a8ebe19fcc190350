"""Positions: what follows from several columns together."""

import re

import numpy as np
import pandas as pd

from cdsrisk.readers.cells.amounts import multiple_in
from cdsrisk.readers.cells.names import tranche_in
from cdsrisk.readers.context import Context, column_hint, columns_hint, quoted
from cdsrisk.readers.inputs.indices import with_series
from cdsrisk.readers.inputs.records import maturities
from cdsrisk.readers.tables.columns import Column
from cdsrisk.readers.tables.record_columns import SIGNED, may_be_index
from cdsrisk.readers.tables.record_lists import Records
from cdsrisk.readers.vocabulary import cell_pattern, fold

# Few CDS trades are smaller, so a book of such is probably written in thousands.
_SMALL_NOTIONAL = 50_000


def positions(rows: pd.DataFrame, found: list[Records], context: Context) -> pd.DataFrame:
    columns = {name: column for records in found for name, column in records.columns.items()}
    _refuse_swapped_names(columns, context)
    rows = with_series(_with_tranches_from_names(rows, context), found, context)
    rows = _with_sides(_with_dates(rows, columns, context), context)
    _warn_of_lost_scale(rows, columns, context)
    if "option_type" in columns and columns["option_type"].cells.share(lambda t: fold(t) in ("put", "call")):
        context.tell("Puts and calls were taken to be on the index's price: a put is a payer.")
    return _with_unsigned_coupons(rows, columns["coupon_bp"], context) if "coupon_bp" in rows else rows


def _refuse_swapped_names(columns: dict[str, Column], context: Context) -> None:
    entity, dealer = columns.get("entity"), columns.get("counterparty")
    if entity is None or dealer is None or entity.hinted or entity.name == "entity":
        return
    arms = [column.cells.share(cell_pattern("dealing_arm").fullmatch) for column in (entity, dealer)]
    colons = [column.cells.share(lambda text: text.endswith(":")) for column in (entity, dealer)]
    if (arms[0] > 0.5 and not arms[1]) or (colons[1] > 0.5 and not colons[0]):
        raise context.ask(
            f"{quoted(entity.name)} holds names such as {quoted(entity.cells.sample[0])}, and "
            f"{quoted(dealer.name)} such as {quoted(dealer.cells.sample[0])}. Are the two headings swapped?",
            columns_hint({dealer.name: "entity", entity.name: "counterparty"})
            + "  # or the other way round, if they are not",
        )


def _with_tranches_from_names(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    names = (
        name for name in rows["entity"].unique() if may_be_index(name) and re.search("(?i)%|tranche", name)
    )
    found = {name: tranche for name in names if (tranche := tranche_in(name))}
    if not found:
        return rows
    context.tell(f"Names such as {quoted(next(iter(found)))} were read as tranches.")
    parts = rows["entity"].map(found).dropna()
    stated = pd.DataFrame(parts.tolist(), parts.index, ["entity", "attachment", "detachment"])
    return rows.assign(entity=rows["entity"].mask(rows.index.isin(parts.index))).combine_first(stated)


def _with_dates(rows: pd.DataFrame, columns: dict[str, Column], context: Context) -> pd.DataFrame:
    if "tenor" in rows:
        context.warn(
            "There is no maturity, so each is that of the standard contract of its tenor and trade date."
        )
        # An index's tenor counts from its series, so its maturity is left to the index's terms.
        single = rows.assign(tenor=rows["tenor"].mask(rows["entity"].map(_is_one_series)))
        rows = rows.assign(maturity=maturities(single)).drop(columns="tenor")
    if "expiry" in rows:
        # Beside options, the expiry of a plain contract is its maturity.
        plain = rows.reindex(columns=["option_type", "strike"]).isna().all(axis=1)
        ends = rows["expiry"].where(plain)
        rows = rows.assign(
            maturity=rows.get("maturity", ends).fillna(ends), expiry=rows["expiry"].mask(plain)
        )
    if "date" not in rows:
        return rows
    heading = columns["date"].name
    if "as_of" not in rows:
        repeated = "position_id" in rows and (rows.groupby("position_id")["date"].nunique() > 1).any()
        if repeated or context.hints.positions == "snapshots":
            context.tell(f"{quoted(heading)} was read as `as_of`, the day of each snapshot of the book.")
            return rows.rename(columns={"date": "as_of"})
        if rows["date"].nunique() > 1:
            hint = column_hint(heading, "as_of") + '  # or "trade_date", "ignore"'
            context.warn(
                f"{quoted(heading)} was not read, since it may be the day of a snapshot or of a trade. "
                + context.remedy(hint)
            )
            return rows.drop(columns="date")
    context.tell(f"{quoted(heading)} was not read. To read it, set `columns` in [[sources]].")
    return rows.drop(columns="date")


def _is_one_series(name: str) -> bool:
    return may_be_index(name) and re.search(r"\d(?![\dYy])", name) is not None


def _with_sides(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    """The side from a signed notional, or a notional without the sign that only repeats the side."""
    if rows.columns.isin(SIGNED).any():
        bought, sold = (rows.reindex(columns=SIGNED).fillna(0)[name] for name in SIGNED)
        net = bought.abs() - sold.abs() if set(SIGNED) <= set(rows) else bought - sold
        return rows.assign(side=np.where(net >= 0, "buy", "sell"), notional=net.abs())
    if _repeats_side(rows["notional"] < 0, rows["side"]):
        context.tell("The sign of each notional repeats its side, so only the size was kept.")
        return rows.assign(notional=rows["notional"].abs())
    return rows


def _repeats_side(negative: pd.Series, sides: pd.Series) -> bool:
    """One negative figure alone may be a slip."""
    return bool(negative.sum() > 1 and any((negative == (sides == side)).all() for side in ("buy", "sell")))


def _with_unsigned_coupons(rows: pd.DataFrame, column: Column, context: Context) -> pd.DataFrame:
    """Funds print a coupon that they pay in brackets, as under `(Pay)/Receive`."""
    negative, heading = rows["coupon_bp"] < 0, column.written or column.name
    if re.search(r"(?i)\((?:receive|rec)[sd]?\)", heading):
        signed = negative & (rows["side"] == "sell")
    elif heading != "coupon_bp":
        signed = negative & ((rows["side"] == "buy") | _repeats_side(negative, rows["side"]))
    else:
        signed = negative & _repeats_side(negative, rows["side"])
    if signed.any():
        context.tell("The sign of a coupon only says who pays it, so the size was kept.")
    return rows.assign(coupon_bp=rows["coupon_bp"].mask(signed, -rows["coupon_bp"]))


def _warn_of_lost_scale(rows: pd.DataFrame, columns: dict[str, Column], context: Context) -> None:
    name = next(name for name in ("notional", *SIGNED) if name in columns)
    column, median = columns[name], rows["notional"].abs().median()
    heading = column.written or column.name
    if 0 < median < _SMALL_NOTIONAL and heading != "notional" and not multiple_in(f"{column.name} {heading}"):
        hint = column_hint(heading, f"{name} (thousands)") + f'  # or "{name} (millions)", "{name} (units)"'
        context.warn(
            f"The median notional is only {median:,.0f}, and {quoted(heading)} states no scale. "
            f"Are the amounts in thousands? {context.remedy(hint)}"
        )
