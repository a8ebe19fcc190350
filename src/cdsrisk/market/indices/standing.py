"""The indices whose quotes stand on a date."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cdsrisk.arrays import Bools, Ints, Labels
from cdsrisk.market.discounting import discount_curve
from cdsrisk.market.history import History
from cdsrisk.market.indices.catalog import Index
from cdsrisk.market.indices.quotes import IndexQuotes, usual_coupon
from cdsrisk.market.quotes import latest_quotes
from cdsrisk.pricing import Calendar
from cdsrisk.pricing.dates import days_between
from cdsrisk.settings import Settings


@dataclass(frozen=True, eq=False)
class Standing:
    """Arrays are by quote."""

    index: Index
    """For a generic name, the series that is on the run."""
    curve: int
    currency: str
    tenors: Labels
    columns: Ints
    """The tenors' places among those that any curve has been quoted at."""
    stale: Bools
    quotes: IndexQuotes


def standing_indices(history: History, as_of: np.datetime64, settings: Settings) -> Iterator[Standing]:
    curves = np.flatnonzero(history.indices.holds(history.entity))
    if not len(curves):
        return
    latest = latest_quotes(history, as_of, curves, settings)
    for place, curve in enumerate(curves.tolist()):
        index = history.indices.on_the_run(history.indices.index(history.entity[curve]), as_of)
        days = days_between(as_of, index.maturities(as_of, latest.tenors))
        if len(own := np.flatnonzero(~np.isnan(latest.spreads[place]) & (days > 0))):
            spreads, currency = latest.spreads[place, own], history.currency[curve]
            quotes = IndexQuotes(
                date=as_of,
                node_days=days[own],
                spreads=spreads[:, None],
                conventional=not index.rolls,
                coupon=usual_coupon(index, spreads[0]),
                recovery=latest.recovery[place],
                discount=discount_curve(history, as_of, currency, settings),
                calendar=Calendar.of(currency),
            )
            tenors = np.array(latest.tenors, dtype=object)[own]
            yield Standing(index, curve, currency, tenors, own, latest.stale[place, own], quotes)
