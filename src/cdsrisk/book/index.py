"""The credit default swap on an index. It is marked at its own quotes, and defaults by its members."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Floats, Ints, Labels
from cdsrisk.book.cash import Earned, running_premium
from cdsrisk.book.index_terms import IndexTerms, index_terms, with_index_terms
from cdsrisk.book.instrument import Instrument, Legs, MemberShock, Scenarios
from cdsrisk.book.listing import Listing
from cdsrisk.book.swap import extrapolated_share, swap_figures
from cdsrisk.market.history import History
from cdsrisk.market.indices.intrinsic import Constituents
from cdsrisk.market.indices.members import members_on
from cdsrisk.pricing import Calendar
from cdsrisk.pricing.dates import years_between
from cdsrisk.pricing.portfolio import Contracts, FlatPricer, IsdaPricer, Pricer
from cdsrisk.settings import Settings


class IndexSwap(Instrument):
    name = "index"

    @classmethod
    def claims(cls, history: History, positions: pd.DataFrame) -> Bools:
        return history.indices.holds(positions["entity"].to_numpy(object))

    @classmethod
    def match(
        cls, history: History, as_of: np.datetime64, held: Listing, rows: pd.DataFrame, settings: Settings
    ) -> Listing:
        return with_index_terms(history, as_of, held)

    @classmethod
    def as_reference(
        cls, history: History, as_of: np.datetime64, held: Listing, struck: np.datetime64
    ) -> Listing:
        """Reference contracts, each in the series that its curve quoted on the day that it was struck."""
        terms, maturity, years = held.terms.copy(), held.maturity.copy(), held.years.copy()
        for row, (name, curve) in enumerate(zip(held.entity, held.history_curve.tolist(), strict=True)):
            index = history.indices.on_the_run(history.indices.index(name), struck)
            terms[row] = index_terms(history, as_of, index, curve)
            if not index.rolls:
                terms[row] = replace(terms[row], only_tenor=history.tenors.index(held.tenor[row]))
                maturity[row] = index.maturities(struck, [held.tenor[row]])[0]
                years[row] = years_between(as_of, maturity[row])
        status = np.where(years > 0, held.status, "matured")
        return replace(held, terms=terms, maturity=maturity, years=years, status=status)

    @classmethod
    def on_default(cls, held: Listing, recovery: Floats, date: np.datetime64) -> Floats:
        """If every member defaults."""
        return held.notional * _factors(held) * (1 - recovery)

    @classmethod
    def earned(cls, history: History, held: Listing, date: np.datetime64, settings: Settings) -> Earned:
        """A member's premium runs through its event, and it pays out once it or the contract is settled."""
        premium, protection, factor = np.zeros((3, len(held)))
        for terms, rows in _groups(held):
            members, own = members_on(history, terms.index, terms.curve, date), held.take(rows)
            surviving = members.weight[members.live].sum() + members.unlisted
            premium[rows], factor[rows] = surviving * running_premium(own, date), members.factor
            for member in np.flatnonzero(~members.live):
                event, weight = members.event_date[member], members.weight[member]
                premium[rows] += weight * running_premium(own, event)
                paid = members.settled[member] | (own.maturity <= date)
                covered = paid & (event <= own.maturity) & ~(own.effective > event + 1)
                protection[rows] += covered * own.notional * weight * (1 - members.recovery[member])
        return Earned(premium, protection, outstanding=factor)

    def value(self, scenarios: Scenarios, values: Floats, adjusted: Bools) -> None:
        for terms, years, pricer in self._pricers:
            quotes = terms.quotes(self.book, scenarios, years)
            par = quotes.spreads if self.book.market.pricer == "flat" else quotes.par
            pricer.value(
                np.array(par[None], order="C"),
                np.array([quotes.recovery]),
                scenarios.rate_shift,
                values,
                adjusted,
            )

    def depends(self) -> Bools:
        depends = np.zeros((len(self.rows), len(self.book.tenors)), dtype=bool)
        for terms, rows in _groups(self.held):
            depends[rows] = terms.depends(self.book, self.held.years[rows])
        return depends

    def legs(self, history: History, settings: Settings) -> Legs:
        found = [
            (rows, terms.constituents(history, self.book, settings)) for terms, rows in _groups(self.held)
        ]
        return legs_of(
            [(rows, parts, np.outer(self.held.notional[rows], parts.weight)) for rows, parts in found]
        )

    def at_close(self, history: History, end: np.datetime64, settings: Settings) -> tuple[Labels, Floats]:
        return self._changed(lambda terms: terms.at_close(history, end))

    def under_shock(self, history: History, shock: MemberShock, settings: Settings) -> tuple[Labels, Floats]:
        return self._changed(lambda terms: terms.under_shock(history, self.book, shock, settings))

    def flagged(self) -> dict[str, Floats]:
        shares: dict[str, Floats] = {}
        for terms, rows in _groups(self.held):
            nodes = terms.nodes(self.book)[terms.depends(self.book, np.array([np.inf]))[0]]
            outside = extrapolated_share(self.held.years[rows], nodes[0], nodes[-1])
            raised: dict[str, Floats | float] = {**terms.flagged(), "extrapolated": outside}
            for flag, share in raised.items():
                shares.setdefault(flag, np.zeros(len(self.rows)))[rows] = share
        return shares

    def figures(self) -> dict[str, Floats]:
        return swap_figures(self, _factors(self.held))

    def _changed(self, change: Callable[[IndexTerms], tuple[IndexTerms, float]]) -> tuple[Labels, Floats]:
        changed, cash = self.held.terms.copy(), np.zeros(len(self.rows))
        for terms, rows in _groups(self.held):
            changed[rows], cash[rows] = change(terms)
        return changed, cash * self.held.notional * ~(self.held.effective > self.book.as_of + 1)

    @cached_property
    def _pricers(self) -> list[tuple[IndexTerms, float, Pricer]]:
        """Each index's terms, its longest position, and a pricer on its one curve."""
        book, held, pricers = self.book, self.held, []
        for terms, rows in _groups(held):
            years = held.years[rows]
            nodes = terms.nodes(book)[terms.depends(book, years).any(axis=0)]
            contracts = Contracts(
                trade_date=book.as_of,
                discount=book.discounts[terms.currency],
                nodes=nodes,
                quoted=np.ones((1, len(nodes)), dtype=bool),
                row=self.rows[rows],
                curve=0 * rows,
                years=years,
                notional=held.notional[rows] * terms.members.factor,
                coupon=held.coupon[rows],
                calendar=Calendar.of(terms.currency),
                start=years_between(book.as_of, held.effective[rows]),
            )
            pricer: Pricer = (FlatPricer if book.market.pricer == "flat" else IsdaPricer)(contracts)
            pricers.append((terms, years.max(), pricer))
        return pricers


def legs_of(found: list[tuple[Ints, Constituents, Floats]]) -> Legs:
    """From each index's positions, its constituents, and the notionals shaped (position, constituent)."""
    parts = [part for _, part, _ in found]
    firsts = np.cumsum([0, *(len(part.entity) for part in parts)])
    curves = [np.tile(np.arange(*firsts[n : n + 2]), len(rows)) for n, (rows, _, _) in enumerate(found)]
    return Legs(
        position=np.concatenate([np.repeat(rows, len(part.entity)) for rows, part, _ in found]),
        curve=np.concatenate(curves),
        notional=np.concatenate([notionals.ravel() for _, _, notionals in found]),
        entity=np.concatenate([part.entity for part in parts]),
        history_curve=np.concatenate([part.history_curve for part in parts]),
        spreads=np.concatenate([part.spreads for part in parts]),
        recovery=np.concatenate([part.recovery for part in parts]),
        pool_size=np.concatenate([part.pool_size for part in parts]),
        flagged={flag: np.concatenate([part.flagged[flag] for part in parts]) for flag in parts[0].flagged},
    )


def _groups(held: Listing) -> list[tuple[IndexTerms, Ints]]:
    return [(cast(IndexTerms, terms), rows) for terms, rows in held.groups().items()]


def _factors(held: Listing) -> Floats:
    return np.array([terms.members.factor for terms in held.terms])
