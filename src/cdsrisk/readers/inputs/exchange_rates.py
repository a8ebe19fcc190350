"""Exchange rates, turned into units of the reporting currency for one unit of each other."""

from itertools import combinations

import numpy as np
import pandas as pd

from cdsrisk.readers import vocabulary
from cdsrisk.readers.cells import symbols
from cdsrisk.readers.context import Context, quoted
from cdsrisk.readers.tables.layouts import Panel

_PLACE = ["date", "source_row", "source_column"]
_ANCHORS = {"USD", "EUR"}


def fx(rows: pd.DataFrame, panels: list[Panel], context: Context) -> pd.DataFrame:
    """Each rate is first made a pair: one `base` costs `rate` of the `terms`."""
    names = rows["entity"].astype("str")
    codes = {name: _currencies(name, context) for name in names.unique()}
    pairs = rows[[*_PLACE, "rate"]].assign(
        base=names.map({name: pair[0] for name, pair in codes.items()}),
        terms=names.map({name: pair[1] for name, pair in codes.items()}).astype("str"),
    )
    if "quote_currency" in rows:
        pairs["terms"] = pairs["terms"].fillna(rows["quote_currency"].astype("str"))
    fields = [field for panel in panels for one in panel.series for field in one.fields.values()]
    usual = next((field.facts["usual_target"] for field in fields if "usual_target" in field.facts), None)
    target = context.hints.quote_currency
    if (bare := pairs["terms"].isna()).any():
        plain = all(field.column.name.casefold() == "rate" for field in fields)
        per, other = _direction(pairs[bare].groupby("base")["rate"].median(), plain, context)
        if other is None and bare.all():
            return pairs[_PLACE].assign(currency=pairs["base"], rate=pairs["rate"])
        pairs.loc[bare, "terms"] = other
        if per:
            pairs.loc[bare, ["base", "terms"]] = pairs.loc[bare, ["terms", "base"]].to_numpy()
        usual = usual or other
    if target is None and usual is None:
        named = pairs.dropna(subset="terms").iloc[0]
        raise context.ask(
            f"the rates are for pairs such as {named['base']}/{named['terms']}. "
            "Which currency do you report in?",
            f'quote_currency = "{named["terms"]}"',
        )
    if target is None:
        context.warn(
            f"The rates were turned into {usual}. To report in another currency, set `market.currency`."
        )
    return _in_currency(pairs, str(target or usual), context)


def _currencies(name: str, context: Context) -> tuple[str, str | None]:
    if codes := symbols.currency_or_pair(name):
        return codes[:3], codes[3:] or None
    raise context.error(f"{quoted(name)} is not a currency such as EUR or a pair such as EURUSD. Correct it.")


def _direction(medians: pd.Series, plain: bool, context: Context) -> tuple[bool, str | None]:
    """For rates that name one currency: whether they count it for one of another, and that other."""
    if context.hints.fx_rates:
        return context.hints.fx_rates.startswith("per"), context.hints.fx_rates[-3:]
    target, units = context.hints.quote_currency, set(medians.index[np.isclose(medians, 1)])
    others = medians[(medians > 0) & ~np.isclose(medians, 1)]
    other = _unnamed_currency(set(others.index), units, target)
    votes = _votes(dict(others) | ({other: 1.0} if other and (target or not plain) else {}))
    if others.empty or votes == {"in"} or (plain and not votes):
        return False, target if plain or other is None or (target is None and not units) else other
    # Rates for a dollar or a euro are so common that another reporting currency does not rule them out.
    rival = other not in _ANCHORS | units and len(_ANCHORS - set(others.index)) == 1
    if votes == {"per"} and other and not plain and not rival:
        context.tell(f"By their sizes, the rates are units of each currency for one {other}.")
        return True, other
    name, other = str(others.index[0]), other or target or ("EUR" if "USD" in others else "USD")
    first, second = ("per", "in") if "per" in votes else ("in", "per")
    other = min(_ANCHORS - set(others.index)) if rival and votes == {"per"} and not plain else other
    raise context.ask(
        f"the {name} rate of {others.iloc[0]:g} may be {name} for one {other} (`per`) "
        f"or {other} for one {name} (`in`)"
        f"{', and the sizes suggest the first' if votes == {'per'} else ''}. Which is it?",
        f'fx_rates = "{first} {other}"  # or "{second} {other}"',
    )


def _unnamed_currency(named: set[str], units: set[str], target: str | None) -> str | None:
    """The currency that the rates are against: one whose rate is 1, or else the likely one that has none."""
    if len(units) == 1:
        return min(units)
    if target and target not in named:
        return target
    absent = _ANCHORS - named
    return min(absent) if len(absent) == 1 else None


def _votes(rates: dict[str, float]) -> set[str]:
    """The directions implied by each two currencies of which one has always been the dearer."""
    tiers = {code: tier for tier, codes in enumerate(vocabulary.table("worth")["tiers"]) for code in codes}
    ranked = sorted((tiers[code], rate) for code, rate in rates.items() if code in tiers)
    return {"in" if a[1] > b[1] else "per" for a, b in combinations(ranked, 2) if a[0] < b[0]}


def _in_currency(pairs: pd.DataFrame, target: str, context: Context) -> pd.DataFrame:
    terms, base, rate = pairs["terms"].fillna(target), pairs["base"], pairs["rate"]
    inverse = (base == target) & (terms != target)
    flipped = rate.mask(rate > 0, 1 / rate)
    rows = pairs[_PLACE].assign(currency=base.mask(inverse, terms), rate=rate.mask(inverse, flipped))
    cross = (terms != target) & ~inverse
    if not cross.any():
        return rows
    known = rows[~cross & (rate > 0)].groupby(["date", "currency"])["rate"].median()
    priced = known.index.get_level_values("currency").unique()
    if (stranded := cross & ~base.isin(priced) & ~terms.isin(priced)).any():
        first = stranded.idxmax()
        raise context.error(
            f"row {pairs['source_row'][first]} has a rate for {base[first]}/{terms[first]}, "
            f"which does not involve {target}. Remove it, or give a rate of either against {target}."
        )
    by_base = base.isin(priced)
    pivots = known.reindex(pd.MultiIndex.from_arrays([pairs["date"], base.where(by_base, terms)])).to_numpy()
    crossed = rows.assign(currency=terms.where(by_base, base), rate=flipped.where(by_base, rate) * pivots)
    useful = cross & ~(by_base & terms.isin(priced)) & crossed["rate"].notna()
    context.tell(f"Rates that are not against {target} were crossed with that day's rate against it.")
    if idle := int((cross & ~useful).sum()):
        context.tell(f"{idle:,} cross rates were not read: both or neither have a rate against {target}.")
    return pd.concat([rows[~cross], crossed[useful]])
