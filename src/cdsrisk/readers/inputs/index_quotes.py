"""Quotes of the standard indices: under one spelling, in one version a day, and with prices known as such."""

import numpy as np
import pandas as pd

from cdsrisk.readers.context import Context, column_hint, listed, quoted
from cdsrisk.readers.tables.contract_names import PRICE
from cdsrisk.readers.tables.series import Field
from cdsrisk.readers.vocabulary import fold
from cdsrisk.schemas.index_names import IndexName, parse_index
from cdsrisk.schemas.tenors import tenor_years

_SIDES = ("spread", "bid", "ask")
# With years left to run, an index that trades on price has never had a spread this low for long.
_ONLY_A_PRICE = (60, 125)
_YEARS_LEFT = 2.5
_ANY_PRICE = (30, 150)


def indices_among(names: pd.Series) -> dict[str, IndexName]:
    distinct = (
        names.cat.categories if isinstance(names.dtype, pd.CategoricalDtype) else names.dropna().unique()
    )
    return {name: index for name in distinct if (index := parse_index(name))}


def with_one_spelling(rows: pd.DataFrame) -> pd.DataFrame:
    """Each standard index under its one name, in whichever columns name one."""
    for column in rows.columns.intersection(["entity", "index"]):
        if spelled := {n: index.name for n, index in indices_among(rows[column]).items() if n != index.name}:
            names = rows[column].astype("category")
            codes, distinct = pd.factorize(
                names.cat.categories.map(lambda n, s=spelled: s.get(n, n)), sort=True
            )
            renamed = pd.Categorical.from_codes(np.append(codes, -1)[names.cat.codes], distinct)
            rows = rows.assign(**{column: renamed})
    return rows


def with_family_currency(rows: pd.DataFrame, indices: dict[str, IndexName]) -> pd.DataFrame:
    if not indices:
        return rows
    usual = rows["entity"].astype("str").map({name: index.family.currency for name, index in indices.items()})
    stated = rows["currency"].astype("str") if "currency" in rows else usual
    return rows.assign(currency=stated.fillna(usual).astype("str").astype("category"))


def in_latest_versions(rows: pd.DataFrame, indices: dict[str, IndexName], context: Context) -> pd.DataFrame:
    """Around a default, a series is quoted both with the name and without it."""
    if not any(index.version for index in indices.values()):
        return rows
    names = rows["entity"].astype("str")
    versions = names.map({name: index.version for name, index in indices.items()}).astype(float)
    series = names.map({name: index.name for name, index in indices.items()})
    earlier = versions < versions.groupby([series, rows["date"], rows["tenor"]], observed=True).transform(
        "max"
    )
    if changed := [name for name, count in versions.groupby(series).nunique().items() if count > 1]:
        context.tell(
            f"The version of {listed(list(map(str, changed)))} changes. The step is a market move unless the "
            "member that left is in `indices` and its default in `credit_events`."
        )
    if earlier.any():
        context.tell(
            f"{earlier.sum():,} quotes were not read, since a later version of the index has one that day."
        )
    return rows[~earlier].reset_index(drop=True)


def with_prices_apart(
    rows: pd.DataFrame, indices: dict[str, IndexName], fields: dict[str | None, Field], context: Context
) -> pd.DataFrame:
    """The values that are prices, moved out of the spreads. `fields` are the spreads' by `source_column`."""
    sides = [name for name in _SIDES if name in rows]
    if not indices or not sides:
        return rows
    values = rows.reindex(columns=_SIDES)
    values = values["spread"].fillna((values["bid"] + values["ask"]) / 2)
    priced, names = np.zeros(len(rows), bool), []
    quotes = rows[rows["entity"].isin(list(indices)) & values.notna()].assign(value=values)
    alone = all(name in indices and indices[name].family.quoted_in_price for name in rows["entity"].unique())
    for name, own in quotes.groupby("entity", observed=True):
        place = own["source_column"].iloc[0]
        field = fields.get(None if pd.isna(place) else place) or next(iter(fields.values()))
        if _are_prices(str(name), indices[str(name)], own, field, alone, context):
            priced[own.index] = True
            names.append(str(name))
    if not names:
        return rows
    context.tell(f"The quotes of {listed(names)} are prices, so the upfront is 100 less the price.")
    prices = values.where(priced, rows.get(PRICE, np.nan))
    return rows.assign(**{PRICE: prices}, **{name: rows[name].mask(priced) for name in sides})


def _are_prices(
    name: str, index: IndexName, rows: pd.DataFrame, field: Field, alone: bool, context: Context
) -> bool:
    """`alone` says that the file holds only indices that trade on price."""
    median, word, heading = rows["value"].median(), field.facts.get("word", ""), field.column.name
    if index.in_price and index.family.quoted_in_price:
        if not _ANY_PRICE[0] < median < _ANY_PRICE[1]:
            raise context.error(
                f"{quoted(name)} is a price per 100, but its median is {median:g}. "
                "Correct the values, or take the file out if they are factors, "
                "which follow from `indices` and `credit_events`."
            )
        return True
    if not index.family.quoted_in_price:
        # `Price` is also said of a spread, and these indices are never far from 100.
        return bool(index.in_price and ("prc" in fold(name) or rows["value"].between(94, 106).all()))
    long_lived = rows["value"][_years_left(index, rows) > _YEARS_LEFT]
    if not _ONLY_A_PRICE[0] <= (long_lived.median() if len(long_lived) else median) <= _ONLY_A_PRICE[1]:
        return False
    units = rows.reindex(columns=[f"{side}_unit" for side in _SIDES]).fillna(0)
    as_spread = index.in_price is False or "spread" in word or units.to_numpy().any()
    if not as_spread and (len(long_lived) or "price" in word):
        return True
    if as_spread and not (len(long_lived) and index.family.coupon_bp > 100):
        return False
    problem = f"{quoted(name)} stays near {median:g}, which " + (
        "is its price, but is headed as a spread."
        if as_spread
        else "near its maturity may be a price or a spread."
    )
    if "entity" in field.facts:
        meaning = f"{index.name} {rows['tenor'].iloc[0]} price"
    elif alone:
        meaning = PRICE
    else:
        raise context.error(f"{problem} Put prices in a column `{PRICE}`, and spreads in `spread_bp`.")
    raise context.ask(
        f"{problem} Is it a price?", column_hint(heading, meaning) + ("" if as_spread else '  # or "spread"')
    )


def _years_left(index: IndexName, rows: pd.DataFrame) -> pd.Series:
    tenors = rows["tenor"].astype("str")
    years = tenors.map({tenor: tenor_years(tenor) for tenor in tenors.unique()})
    if index.series is None:
        return years
    return years - (rows["date"] - pd.Timestamp(index.family.start(index.series))).dt.days / 365.25
