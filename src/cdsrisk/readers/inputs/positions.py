"""Positions: what follows from several columns together."""

import re

import numpy as np
import pandas as pd

from cdsrisk.readers.cells.amounts import multiple_in
from cdsrisk.readers.cells.names import tranche_in
from cdsrisk.readers.context import Context, column_hint, columns_hint, quoted
from cdsrisk.readers.inputs.index_quotes import indices_among, with_family_currency
from cdsrisk.readers.inputs.indices import with_series
from cdsrisk.readers.inputs.records import maturities
from cdsrisk.readers.tables.columns import Column
from cdsrisk.readers.tables.index_series import USUAL_TENOR
from cdsrisk.readers.tables.record_columns import INDEX_TERMS, SIGNED
from cdsrisk.readers.tables.record_lists import Records
from cdsrisk.readers.vocabulary import cell_pattern, fold
from cdsrisk.schemas.index_names import looks_like_index
from cdsrisk.schemas.tenors import tenor_years

# Few CDS trades are smaller, so a book of such is probably written in thousands.
_SMALL_NOTIONAL = 50_000
# Before this year, each series of an index had a coupon of its own.
_STANDARD_COUPONS = 2010
_NO_DATE = np.datetime64("NaT", "s")


def positions(rows: pd.DataFrame, found: list[Records], context: Context) -> pd.DataFrame:
    columns = {name: column for records in found for name, column in records.columns.items()}
    _refuse_swapped_names(columns, context)
    rows = with_series(_with_tranches_from_names(rows, context), found, context)
    rows = _with_sides(_with_snapshot_dates(_with_maturities(rows, context), columns, context), context)
    _warn_of_lost_scale(rows, columns, context)
    if "option_type" in columns and columns["option_type"].cells.share(lambda t: fold(t) in ("put", "call")):
        context.tell("Puts and calls were taken to be on the index's price: a put is a payer.")
    return _with_unsigned_coupons(rows, columns["coupon_bp"], context) if "coupon_bp" in columns else rows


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
        name
        for name in rows["entity"].unique()
        if looks_like_index(name) and re.search("(?i)%|tranche", name)
    )
    found = {name: tranche for name in names if (tranche := tranche_in(name))}
    if not found:
        return rows
    context.tell(f"Names such as {quoted(next(iter(found)))} were read as tranches.")
    parts = rows["entity"].map(found).dropna()
    stated = pd.DataFrame(parts.tolist(), parts.index, ["entity", "attachment", "detachment"])
    return rows.assign(entity=rows["entity"].mask(rows.index.isin(parts.index))).combine_first(stated)


def _with_maturities(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    if "expiry" in rows:
        # Beside options, the expiry of a plain contract is its maturity.
        plain = rows.reindex(columns=["option_type", "strike"]).isna().all(axis=1)
        ends = rows["expiry"].where(plain)
        rows = rows.assign(
            maturity=rows.get("maturity", ends).fillna(ends), expiry=rows["expiry"].mask(plain)
        )
    rows = _with_index_terms(rows, context)
    if {"tenor", "trade_date"} <= set(rows) and ("maturity" not in rows or rows["maturity"].isna().any()):
        context.warn(
            "There is no maturity, so each is that of the standard contract of its tenor and trade date."
        )
        rows = rows.assign(maturity=maturities(rows))
    return rows


def _with_snapshot_dates(rows: pd.DataFrame, columns: dict[str, Column], context: Context) -> pd.DataFrame:
    """A column that is only headed `Date` may date the snapshot or the trade."""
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


def _with_index_terms(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    """A standard index has its own currency, coupon and maturity, which a position need not repeat."""
    indices = indices_among(rows["entity"])
    if not indices:
        return rows
    rows = with_family_currency(rows, indices)
    rows = rows.assign(coupon_bp=rows.get("coupon_bp", np.nan), maturity=rows.get("maturity", _NO_DATE))
    lacking = rows["entity"].isin(list(indices)) & rows[list(INDEX_TERMS)].isna().any(axis=1)
    for place, row in rows[lacking].iterrows():
        index, traded, tenor = indices[row["entity"]], row.get("trade_date"), row.get("tenor")
        series = index.series or (index.family.on_the_run(traded.date()) if pd.notna(traded) else None)
        years = tenor_years(tenor if pd.notna(tenor) else index.tenor or USUAL_TENOR)
        if series and pd.isna(row["maturity"]) and years == int(years):
            rows.loc[place, "maturity"] = pd.Timestamp(index.family.maturity(series, int(years)))
        if pd.isna(row["coupon_bp"]) and (not series or index.family.start(series).year >= _STANDARD_COUPONS):
            rows.loc[place, "coupon_bp"] = index.family.coupon_bp
    if lacking.any():
        context.tell(
            "Indices that state no coupon or maturity have the standard ones, by default of five years."
        )
    return rows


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
