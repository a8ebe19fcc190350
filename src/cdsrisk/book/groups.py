"""What a book's sums need beside its positions: their sectors, ratings and regions, and its baskets."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cdsrisk.arrays import Labels
from cdsrisk.book.listing import Listing
from cdsrisk.market.discounting import fx_rate
from cdsrisk.market.history import History, one_spelling
from cdsrisk.market.per_history import per_history
from cdsrisk.schemas.grades import grade_of

UNASSIGNED = "unassigned"
"""The book, sector or region of a position that has none."""


def group_labels(
    history: History, as_of: np.datetime64, held: Listing, by: Sequence[str]
) -> dict[str, Labels]:
    """Each position's label, for each of `sector`, `rating` and `region` that is asked for."""
    labels = {}
    for group in by:
        if group == "rating":
            notches, distinct = pd.factorize(history.ratings.on(as_of, held.entity))
            labels[group] = np.array([grade_of(notch) for notch in distinct], dtype=object)[notches]
        else:
            known = _labels(history)[group]
            labels[group] = np.array([known.get(name) or UNASSIGNED for name in held.entity], dtype=object)
    return labels


def basket_notionals(history: History, as_of: np.datetime64) -> dict[str, float]:
    """The gross notional of the baskets held, in the reporting currency and in each that has no rate."""
    notionals: dict[str, float] = {}
    for currency, notional, maturity in _baskets(history):
        if not maturity <= as_of:
            rate = fx_rate(history, as_of, currency)
            code, amount = (
                (currency, notional) if np.isnan(rate) else (history.inputs.currency, notional * rate)
            )
            notionals[code] = notionals.get(code, 0.0) + amount
    return notionals


@per_history
def _labels(history: History) -> dict[str, dict[str, str]]:
    known = history.inputs.entities
    return {g: dict(zip(known["entity"], one_spelling(known[g]), strict=True)) for g in ("sector", "region")}


@per_history
def _baskets(history: History) -> list[tuple[str, float, np.datetime64]]:
    rows = history.inputs.baskets.astype({"basket_id": "str", "currency": "str"})
    terms = rows.groupby("basket_id")[["currency", "notional", "maturity", "side"]].first()
    terms = terms.dropna(subset=["notional", "side"]).fillna({"currency": history.inputs.currency})
    return list(
        zip(terms["currency"], terms["notional"], terms["maturity"].to_numpy("datetime64[D]"), strict=True)
    )
