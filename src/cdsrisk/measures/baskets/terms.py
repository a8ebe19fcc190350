"""Each basket of the input, matched to the curves of its members and its counterparty."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cdsrisk.market.curves import find_curves
from cdsrisk.market.history import History
from cdsrisk.measures.structural.terms import LONGEST_YEARS, Name, read_names, tenor_lives
from cdsrisk.pricing.dates import years_between
from cdsrisk.schemas.inputs import SENIOR
from cdsrisk.schemas.notice import listed
from cdsrisk.settings import Settings

_TERMS = (
    "nth",
    "maturity",
    "tenor",
    "side",
    "notional",
    "coupon_bp",
    "correlation",
    "currency",
    "counterparty",
)


@dataclass(frozen=True, eq=False)
class ListedBasket:
    terms: dict[str, Any]
    """Columns of `basket_spreads`; a term that is not given is absent."""
    status: str
    cause: str = ""
    """The member or the term behind a status."""
    alive: tuple[Name, ...] = ()
    """The members that have not defaulted, in the order of their names."""
    counterparty: Name | str | None = None
    """Text is the reason why it cannot be simulated."""

    @property
    def nth(self) -> int:
        """The default among those alive that triggers payment."""
        return int(self.terms["nth"] - (self.terms["members"] - len(self.alive)))

    @property
    def label(self) -> str:
        return f"{self.terms['basket_id']} ({self.cause})" if self.cause else str(self.terms["basket_id"])


def list_baskets(history: History, as_of: np.datetime64, settings: Settings) -> list[ListedBasket]:
    rows = history.inputs.baskets.astype({"basket_id": "str", "entity": "str"})
    return [_basket(history, as_of, members, settings) for _, members in rows.groupby("basket_id")]


def _basket(history: History, as_of: np.datetime64, rows: pd.DataFrame, settings: Settings) -> ListedBasket:
    terms: dict[str, Any] = {"basket_id": rows["basket_id"].iloc[0], "members": len(rows)}
    stated = {term: rows[term].dropna().unique() for term in _TERMS}
    if conflicts := [f"`{term}`" for term, values in stated.items() if len(values) > 1]:
        return ListedBasket(terms, "conflicting_terms", listed(conflicts))
    terms |= {"nth": 1} | {term: values[0] for term, values in stated.items() if len(values)}
    terms["index_correlation"] = terms.pop("correlation", settings.correlated_defaults.correlation)
    terms["years"] = _life(as_of, terms.pop("maturity", None), terms.pop("tenor", "5Y"), settings)

    entities = np.array(sorted(rows["entity"]), dtype=object)
    tiers, always = (
        np.full(len(entities), SENIOR, dtype=object),
        np.full(len(entities), "NaT", "datetime64[D]"),
    )
    alive = entities[~history.events.triggers(as_of, entities, tiers, always).happened].tolist()
    for status, holds in {
        "too_few_members": terms["nth"] > len(entities),
        "matured": terms["years"] == 0,
        "triggered": terms["nth"] <= len(entities) - len(alive),
        "too_long": terms["years"] > LONGEST_YEARS,
    }.items():
        if holds:
            return ListedBasket(terms, status)

    other = terms.get("counterparty", "")
    curves = find_curves(
        history, as_of, [(entity, terms.get("currency", ""), "") for entity in [*alive, other]]
    )
    names = read_names(history, as_of, curves, settings)
    *members, counterparty = (names[curve] for curve in curves)
    if faults := {entity: name for entity, name in zip(alive, members, strict=True) if isinstance(name, str)}:
        status = min(faults.values())
        return ListedBasket(terms, f"member_{status}", listed([e for e in faults if faults[e] == status]))
    usable = tuple(name for name in members if isinstance(name, Name))
    currencies = {name.currency for name in usable}
    terms.setdefault("currency", currencies.pop() if len(currencies) == 1 else history.inputs.currency)
    if other in alive:
        counterparty = "is_reference"
    return ListedBasket(terms, "ok", alive=usable, counterparty=counterparty if other else None)


def _life(as_of: np.datetime64, maturity: pd.Timestamp | None, tenor: str, settings: Settings) -> float:
    if maturity is None:
        return max(float(tenor_lives(as_of, [tenor], settings)[0]), 0)
    return max(float(years_between(as_of, np.datetime64(maturity.date()))), 0)
