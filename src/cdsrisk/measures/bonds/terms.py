"""Each issuer's bonds as they stand on a date, with the CDS quotes to compare them with."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cdsrisk.credit_risk.structural import Bond
from cdsrisk.credit_risk.structural.swaps import Discount
from cdsrisk.market.curves import find_curves, in_default
from cdsrisk.market.discounting import discount_curve
from cdsrisk.market.history import History
from cdsrisk.market.quotes import latest_quotes
from cdsrisk.pricing.dates import add_months, add_tenors, years_between
from cdsrisk.schemas.inputs import SENIOR
from cdsrisk.settings import Settings

_UNQUOTED_TENORS = ("1Y", "3Y", "5Y", "7Y", "10Y")
_FREQUENCY = 2


@dataclass(frozen=True, eq=False)
class ListedBond:
    terms: dict[str, Any]
    """Columns of `bond_default_probabilities`."""
    source: str
    status: str
    bond: Bond | None = None
    stale: bool = False


@dataclass(frozen=True, eq=False)
class Issuer:
    entity: str
    currency: str
    bonds: list[ListedBond]
    recovery: float
    discount: Discount
    quotes: dict[str, tuple[float, tuple[str, ...]]]
    """By tenor, the spread (NaN if none) and its flags."""


def list_issuers(history: History, as_of: np.datetime64, settings: Settings) -> list[Issuer]:
    rows = _latest_prices(history, as_of)
    recoveries = history.inputs.entities.astype({"entity": "str"}).set_index("entity")["recovery"].dropna()
    issuers = []
    for (entity, currency), prices in rows.groupby(["entity", "currency"]):
        defaulted = _in_default(history, as_of, entity, currency)
        listed = [_listed(row, as_of, defaulted, settings) for row in _named(prices).to_dict("records")]
        if bonds := [bond for bond in listed if bond is not None]:
            recovery, quotes = _quoted(history, as_of, entity, currency, settings)
            if recovery is None:
                recovery = float(recoveries.get(entity, settings.market.recovery))
            discount = discount_curve(history, as_of, currency, settings).discount
            issuers.append(Issuer(entity, currency, bonds, recovery, discount, quotes))
    return issuers


def _in_default(history: History, as_of: np.datetime64, entity: str, currency: str) -> bool:
    """Bonds go on being priced after a credit event, so only new CDS quotes show a new life."""
    curves = find_curves(history, as_of, [(entity, currency, SENIOR)])
    if curves[0] >= 0:
        return bool(in_default(history, as_of, curves)[0])
    entities, tiers = np.array([[entity], [SENIOR]], dtype=object)
    return bool(
        history.events.triggers(as_of, entities, tiers, np.array(["NaT"], "datetime64[D]")).happened[0]
    )


def _latest_prices(history: History, as_of: np.datetime64) -> pd.DataFrame:
    """A bond is known by its id; without one by its coupon and maturity, or by its tenor alone."""
    rows = history.inputs.bonds
    rows = rows[rows["date"] <= as_of].astype(
        dict.fromkeys(("entity", "currency", "bond_id", "tenor"), "str")
    )
    entities = rows["entity"].unique()
    curves = find_curves(history, as_of, [(entity, "", SENIOR) for entity in entities])
    usual = np.where(curves >= 0, history.currency[np.maximum(curves, 0)], history.inputs.currency)
    rows["currency"] = rows["currency"].fillna(rows["entity"].map(dict(zip(entities, usual, strict=True))))
    dated = rows["bond_id"].isna() & rows["maturity"].notna()
    identity = [
        rows["entity"],
        rows["currency"],
        rows["bond_id"],
        rows["maturity"].where(dated),
        rows["coupon"].where(dated),
        rows["tenor"].where(rows["bond_id"].isna() & ~dated),
    ]
    latest = rows[rows["date"] == rows["date"].groupby(identity, dropna=False).transform("max")]
    return latest.sort_values(["maturity", "tenor", "coupon", "bond_id", "price", "yield", "frequency"])


def _named(prices: pd.DataFrame) -> pd.DataFrame:
    """With a distinct `bond_id` on each row."""
    ends = prices["maturity"].dt.strftime("%Y-%m-%d").fillna(prices["tenor"]).fillna("undated")
    seen: Counter[str] = Counter()
    names = []
    for given, coupon, end in zip(prices["bond_id"], prices["coupon"], ends, strict=True):
        name = f"{100 * coupon:g}% {end}" if pd.isna(given) else given
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return prices.assign(bond_id=names)


def _listed(
    row: dict[str, Any], as_of: np.datetime64, defaulted: bool, settings: Settings
) -> ListedBond | None:
    """None for a bond that has matured and is no longer priced."""
    day = np.datetime64(row["date"].date())
    terms = {"bond_id": row["bond_id"], "price_date": day, "coupon": row["coupon"]}
    source = f"{row['source_file']} row {row['source_row']}"
    if pd.isna(row["maturity"]) and pd.isna(row["tenor"]):
        return ListedBond(terms, source, "no_maturity")
    maturity = (
        add_tenors(day, [row["tenor"]])[0]
        if pd.isna(row["maturity"])
        else np.datetime64(row["maturity"].date())
    )
    terms |= {"maturity": maturity, "years": max(float(years_between(as_of, maturity)), 0)}
    age = np.busday_count(day, np.busday_offset(as_of, 0, roll="backward"))
    old = age > settings.bonds.max_age_days
    if old and maturity <= as_of:
        return None
    frequency = _FREQUENCY if pd.isna(row["frequency"]) else int(row["frequency"])
    for status, holds in {
        "matured": maturity <= as_of,
        "defaulted": defaulted,
        "no_recent_price": old,
        "no_price": pd.isna(row["price"]) and pd.isna(row["yield"]),
        "bad_frequency": 12 % frequency,
    }.items():
        if holds:
            return ListedBond(terms, source, status)

    then, now = (_bond(date, maturity, row["coupon"], frequency) for date in (day, as_of))
    rate = row["yield"] if pd.isna(row["price"]) else float(then.yields(np.array(row["price"])))
    if math.isnan(rate):
        return ListedBond(terms | {"price": row["price"]}, source, "no_yield")
    price = row["price"] if day == as_of and not pd.isna(row["price"]) else now.price(rate)
    return ListedBond(terms | {"price": price, "yield": rate}, source, "ok", now, bool(age > 0))


def _bond(today: np.datetime64, maturity: np.datetime64, coupon: float, frequency: int) -> Bond:
    periods = np.arange(math.ceil(years_between(today, maturity) * frequency) + 1, -1, -1)
    dates = years_between(today, add_months(maturity, -periods * (12 // frequency)))
    return Bond(dates[np.searchsorted(dates, 0, side="right") - 1 :], coupon, frequency)


def _quoted(
    history: History, as_of: np.datetime64, entity: str, currency: str, settings: Settings
) -> tuple[float | None, dict[str, tuple[float, tuple[str, ...]]]]:
    """The recovery and the quotes of the issuer's senior curve."""
    curve = find_curves(history, as_of, [(entity, currency, SENIOR)])
    if curve[0] < 0:
        return None, dict.fromkeys(_UNQUOTED_TENORS, (math.nan, ()))
    quotes = latest_quotes(history, as_of, curve, settings)
    proxied = ("proxied",) if history.currency[curve[0]] != currency else ()
    return float(quotes.recovery[0]), {
        tenor: (float(quotes.spreads[0, column]), proxied + (("stale",) if quotes.stale[0, column] else ()))
        for column, tenor in enumerate(quotes.tenors)
        if quotes.status[0, column] != "no_quotes" and quotes.nodes[column] > 0
    }
