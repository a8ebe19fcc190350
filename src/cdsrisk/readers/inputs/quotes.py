"""CDS quotes, and spreads by rating."""

import numpy as np
import pandas as pd

from cdsrisk.readers import vocabulary
from cdsrisk.readers.cells import units
from cdsrisk.readers.cells.numbers import Unit
from cdsrisk.readers.context import Context, column_hint, quoted
from cdsrisk.readers.inputs.index_quotes import (
    in_latest_versions,
    indices_among,
    with_family_currency,
    with_prices_apart,
)
from cdsrisk.readers.inputs.ratings import with_notches
from cdsrisk.readers.tables.contract_names import PRICE
from cdsrisk.readers.tables.layouts import Panel
from cdsrisk.readers.tables.series import Field
from cdsrisk.readers.vocabulary import fold
from cdsrisk.schemas.inputs import QUOTED

_SPREADS = ("spread", "bid", "ask")
_KEYS = ("date", "entity", "tenor", "currency", "seniority", "doc_clause")
_EMBEDDED_AGENCY = "quotes vendor"
_SOURCE = ["source_row", "source_column"]


def quotes(rows: pd.DataFrame, panels: list[Panel], context: Context) -> pd.DataFrame:
    headings = {
        name: field.column.name for p in panels for one in p.series for name, field in one.fields.items()
    }
    markit = vocabulary.matches("decimal_fields", headings.get("spread", ""))
    fields = _spread_fields(panels)
    indices = indices_among(rows["entity"])
    rows = with_prices_apart(in_latest_versions(rows, indices, context), indices, fields, context)
    if "spread" in rows and rows["spread"].notna().any():
        _refuse_prices(panels, context)
    unit = units.spread_unit(rows, _SPREADS, markit, context, {k: f.column.name for k, f in fields.items()})
    found = {f"{name}_bp": units.converted(rows, name, unit, Unit.BP) for name in _SPREADS if name in rows}
    if "recovery" in rows and rows["recovery"].median() >= 100:
        raise context.ask(
            f"{quoted(headings['recovery'])} has a median of {rows['recovery'].median():g}, "
            "which is no recovery rate. Does it hold something else?",
            column_hint(headings["recovery"], "ignore") + '  # or "coupon"',
        )
    if "recovery" in rows:
        found["recovery"] = units.shares(rows, "recovery", context)
    upfronts = _upfronts(rows, headings, markit, context)
    for name, values in _from_prices(rows, headings, list(indices), context).items():
        upfronts[name] = np.where(np.isnan(values), upfronts.get(name, np.nan), values)
    found |= upfronts or _rival_coupons(rows, headings, context)
    if "quote_type" in rows and "coupon" in rows and (conventional := rows["quote_type"] == QUOTED).any():
        coupons = _coupons(rows, headings, context)
        found["coupon_bp"] = np.where(conventional, coupons, found.get("coupon_bp", np.nan))
    tidy = rows[[name for name in (*_KEYS, "quote_type", *_SOURCE) if name in rows]].assign(**found)
    if any(map(_has_sides_apart, panels)):
        tidy = _with_sides_joined(tidy)
    tidy = _with_mids(tidy, headings, context)
    _warn_of_strange_size(tidy["spread_bp"].to_numpy(), context)
    return with_family_currency(tidy, indices)


def _spread_fields(panels: list[Panel]) -> dict[str | None, Field]:
    """The first column of each series, by its place."""
    firsts = ((panel.grid, next(iter(one.fields.values()))) for panel in panels for one in panel.series)
    return {grid.locate(field.column.cells): field for grid, field in firsts}


def _coupons(rows: pd.DataFrame, headings: dict[str, str], context: Context) -> units.Floats:
    unit = units.coupon_unit(units.unstated(rows, ["coupon"]), headings["coupon"], context)
    return units.converted(rows, "coupon", unit, Unit.BP)


def _refuse_prices(panels: list[Panel], context: Context) -> None:
    """High-yield indices are quoted as a price beside a coupon, at a level that would pass for bp."""
    for fields in (one.fields for panel in panels for one in panel.series):
        if {"spread", "coupon"} <= fields.keys() and "price" in fields["spread"].facts.get("word", ""):
            heading = fields["spread"].column.name
            raise context.ask(
                f"{quoted(heading)} stands beside a coupon, "
                "so it may be a price and not a spread. Which is it?",
                column_hint(heading, PRICE) + '  # or "spread"',
            )


def _from_prices(
    rows: pd.DataFrame, headings: dict[str, str], indices: list[str], context: Context
) -> dict[str, units.Floats]:
    """The buyer of protection pays what the price lacks of 100. A spread, where there is one, is kept."""
    if PRICE not in rows:
        return {}
    wanted = rows[PRICE].notna() & (rows["spread"].isna() if "spread" in rows else True)
    if not wanted.any():
        return {}
    if "coupon" not in rows and not rows["entity"][wanted].isin(indices).all():
        raise context.error("a price gives no spread without its coupon. Add the column `coupon_bp`.")
    if not 5 < (median := rows[PRICE].median()) < 200:
        raise context.error(f"the median price of {median:g} is not per 100 of notional. Correct the prices.")
    return {
        "upfront_points": np.where(wanted, (100 - rows[PRICE]).round(10), np.nan),
        "coupon_bp": np.where(
            wanted, _coupons(rows, headings, context) if "coupon" in rows else np.nan, np.nan
        ),
    }


def _rival_coupons(rows: pd.DataFrame, headings: dict[str, str], context: Context) -> dict[str, units.Floats]:
    """The coupons of a contract that has one spread for each. Otherwise a spread needs no coupon."""
    if "coupon" not in rows or "spread" not in rows:
        return {}
    keys = [name for name in _KEYS if name in rows]
    repeated = rows[rows.duplicated(keys, keep=False)]
    versions = repeated.groupby(keys, dropna=False, observed=True)[["coupon", "spread"]].transform("nunique")
    rivals = repeated[(versions > 1).all(axis=1)]
    if rivals.empty:
        return {}
    unit = units.coupon_unit(units.unstated(rivals, ["coupon"]), headings["coupon"], context)
    coupons = units.converted(rows, "coupon", unit, Unit.BP)
    return {"coupon_bp": np.where(rows.index.isin(rivals.index), coupons, np.nan)}


def _upfronts(
    rows: pd.DataFrame, headings: dict[str, str], markit: bool, context: Context
) -> dict[str, units.Floats]:
    """Beside a spread, an upfront is kept only if the file states its unit."""
    if "upfront" not in rows:
        return {}
    heading, sizes = headings.get("upfront", "upfront"), units.unstated(rows, ["upfront"])
    in_points = len(sizes) == 0 or "points" in fold(heading) or fold(heading) == "puf"
    if not in_points and "spread" in rows and rows["spread"].notna().all():
        return {}
    decimal = (
        not in_points
        and (markit or fold(headings.get("coupon", "")) == "runningcoupon")
        and sizes.max() < 1.5
    )
    if not (in_points or decimal or 1 < sizes.max() <= 100):
        raise context.ask(
            f"the upfronts state no unit, and values up to {sizes.max():g} do not settle it. Which is it?",
            column_hint(heading, "upfront_points") + '  # or "upfront (decimal)", "upfront (bp)"',
        )
    if not in_points:
        context.tell(f"Upfronts state no unit. They were read as {'decimals' if decimal else 'points'}.")
    found = {
        "upfront_points": units.converted(
            rows, "upfront", Unit.DECIMAL if decimal else Unit.PERCENT, Unit.PERCENT
        )
    }
    if "coupon" in rows:
        found["coupon_bp"] = _coupons(rows, headings, context)
    if in_points or "spread" not in rows:
        return found
    return {name: np.where(rows["spread"].isna(), values, np.nan) for name, values in found.items()}


def _has_sides_apart(panel: Panel) -> bool:
    given = (one.fields.keys() & {*_SPREADS, "upfront"} for one in panel.series)
    return "field" in panel.keys or any(fields in ({"bid"}, {"ask"}) for fields in given)


def _with_sides_joined(rows: pd.DataFrame) -> pd.DataFrame:
    """One row for a bid, ask and mid that came from separate rows, tables or sheets. Repeats stay apart."""
    given = rows.reindex(columns=["spread_bp", "bid_bp", "ask_bp"]).isna().to_numpy() @ [4, 2, 1]
    rows = rows.assign(given=given).sort_values("given", kind="stable")
    keys = [name for name in _KEYS if name in rows]
    rows["copy"] = rows.groupby([*keys, "given"], dropna=False, observed=True).cumcount()
    joined = rows.groupby([*keys, "copy"], dropna=False, observed=True, sort=False, as_index=False).first()
    return joined.drop(columns=["given", "copy"])


def _with_mids(rows: pd.DataFrame, headings: dict[str, str], context: Context) -> pd.DataFrame:
    spreads = rows["spread_bp"] if "spread_bp" in rows else pd.Series(np.nan, rows.index)
    if "bid_bp" in rows and "ask_bp" in rows:
        # A side of zero is a missing side: half of the other one would pass for a quote.
        mids = ((rows["bid_bp"] + rows["ask_bp"]) / 2).where((rows["bid_bp"] > 0) & (rows["ask_bp"] > 0))
        if (spreads.isna() & mids.notna()).any():
            context.tell("Where there is no mid, the spread is the mean of bid and ask.")
            spreads = spreads.fillna(mids.round(10))
    elif "spread_bp" not in rows and "upfront_points" not in rows:
        side = "bid" if "bid_bp" in rows else "ask"
        raise context.ask(
            f"the quotes have one side, the {side}, and no mid. Should it stand for the mid?",
            column_hint(headings.get(side, side), "spread"),
        )
    return rows.assign(spread_bp=spreads)


def _warn_of_strange_size(spreads: units.Floats, context: Context) -> None:
    sample = spreads[:: max(1, len(spreads) // 10_000)]
    sample = sample[sample > 0]
    if len(sample) and not 3 <= (median := float(np.median(sample))) <= 20_000:
        context.warn(f"The median spread is {median:,.4g} bp, which is unusual. Check the unit.")


def embedded(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The ratings, sectors, regions and tickers that stand beside the quotes."""
    described = [name for name in ("ticker", "sector", "region") if name in rows]
    if not described and "rating" not in rows:
        return {}
    carried = [*described, *(["rating"] if "rating" in rows else [])]
    days = rows[["entity", "date", *carried, *_SOURCE]].drop_duplicates(["entity", "date", *carried])
    days = days.sort_values(["entity", "date", *carried], kind="stable")
    found = {}
    if "rating" in rows and len(
        rated := days.dropna(subset="rating").drop_duplicates(["entity", "date"], keep="last")
    ):
        changes = (rated["rating"] != rated["rating"].shift()) | (rated["entity"] != rated["entity"].shift())
        found["ratings"] = with_notches(rated.loc[changes, ["entity", "date", "rating", *_SOURCE]]).assign(
            agency=_EMBEDDED_AGENCY
        )
    if described:
        # The earliest description under each ticker is kept, so that later rows change no earlier date.
        first = days.drop_duplicates(["entity", *described[: "ticker" in rows]])
        first = first[["entity", *described, *_SOURCE]]
        found["entities"] = first.rename(columns={"ticker": "aliases"})
    return found


def rating_spreads(rows: pd.DataFrame, panels: list[Panel], context: Context) -> pd.DataFrame:
    unit = units.spread_unit(rows, ["spread"], False, context)
    spreads = units.converted(rows, "spread", unit, Unit.BP)
    return (
        rows.drop(columns=["spread", "spread_unit"])
        .rename(columns={"entity": "rating"})
        .assign(spread_bp=spreads)
    )
