"""What every position on an index shares on a date: the series, its quotes and its members."""

import datetime
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from cdsrisk.arrays import Bools, Floats
from cdsrisk.book.instrument import MemberShock, Scenarios, Terms
from cdsrisk.book.listing import Listing
from cdsrisk.market.curves import find_curves
from cdsrisk.market.history import History
from cdsrisk.market.indices.catalog import Index
from cdsrisk.market.indices.intrinsic import Constituents, find_constituents, member_upfronts
from cdsrisk.market.indices.members import Members, members_on
from cdsrisk.market.indices.quotes import IndexQuotes, usual_coupon
from cdsrisk.market.indices.steps import NEVER
from cdsrisk.pricing import Calendar
from cdsrisk.pricing.dates import CURVE_YEAR, years_between
from cdsrisk.pricing.portfolio import surrounding_tenors
from cdsrisk.settings import Settings

if TYPE_CHECKING:
    from cdsrisk.book.holdings import Book


@dataclass(frozen=True, eq=False)
class IndexTerms(Terms):
    """Arrays are by tenor of the history."""

    index: Index
    curve: int
    """That of its quotes in the history; -1 if it has none."""
    currency: str
    members: Members
    years: Floats
    """To each quote's maturity."""
    scale: Floats
    """What makes the curve's quotes those of this series, where they have rolled to a later one."""
    rolls_after: np.datetime64
    """The last day on which the curve's quotes are this series' own."""
    borrowed: bool
    """The quotes are generic ones, and of another series."""
    only_tenor: int = -1
    """A reference contract rests on its own quote alone."""

    @property
    def largest_share(self) -> float:
        members = self.members
        weights = np.append(members.weight[members.live], members.unlisted / self.index.unlisted_members)
        return float(weights.max() / members.factor) if members.factor else 0.0

    def nodes(self, book: "Book") -> Floats:
        """Years to the maturity of each of the book's tenors."""
        if self.index.rolls:
            return book.nodes
        return np.maximum(self.years[book.tenor_columns], 1 / CURVE_YEAR)

    def depends(self, book: "Book", years: Floats) -> Bools:
        """Shaped (maturity, tenor of the book): the quotes that contracts of so many years rest on."""
        nodes, quoted = self.nodes(book), ~np.isnan(book.spreads[self.place(book)])
        for preferred in (book.tenor_columns == self.only_tenor, nodes > 1 / CURVE_YEAR):
            quoted = quoted & preferred if (quoted & preferred).any() else quoted
        # Of two tenors with one maturity, the longer counts.
        quoted[quoted] = np.diff(nodes[quoted], append=np.inf) > 0
        _, upper = surrounding_tenors(nodes, quoted[None], years)
        depends: Bools = quoted & (np.arange(len(nodes)) <= upper[:, None])
        return depends

    def place(self, book: "Book") -> int:
        """That of its curve among the book's."""
        return int(np.argmax(book.curves == self.curve))

    def quotes(self, book: "Book", scenarios: Scenarios | None = None, years: float = np.inf) -> IndexQuotes:
        """Its curve in each scenario, or else today, as far as a contract of so many years needs it."""
        scenarios = scenarios or Scenarios(book.spreads[:, :, None], book.recovery)
        place, tenors = self.place(book), self.depends(book, np.array([years]))[0]
        discount = book.discounts[self.currency]
        return IndexQuotes(
            date=book.as_of,
            node_days=np.rint(self.nodes(book)[tenors] * CURVE_YEAR).astype(np.int64),
            spreads=scenarios.spreads[place, tenors] * self.scale[book.tenor_columns[tenors], None],
            conventional=not self.index.rolls,
            coupon=usual_coupon(self.index, book.spreads[place, tenors][0]),
            recovery=scenarios.recovery[place],
            discount=discount.shifted(scenarios.rate_shift) if scenarios.rate_shift else discount,
            calendar=Calendar.of(self.currency),
        )

    def moving_shares(self, book: "Book") -> Floats | float:
        """The payout of a member that awaits its auction is in the quote, and stands still."""
        members = self.members
        if not members.pending.any():
            return 1.0
        shares, surviving = np.ones(len(book.tenors)), members.factor - members.weight[members.pending].sum()
        quoted = self.depends(book, np.array([np.inf]))[0]
        payout = members.loss(members.pending) / members.factor
        shares[quoted] = self.quotes(book).survivors_shares(surviving / members.factor, payout)
        return shares

    def constituents(self, history: History, book: "Book", settings: Settings) -> Constituents:
        quoted = ~np.isnan(book.spreads[self.place(book)])
        own = (self.index, self.members, self.curve, self.quotes(book), quoted, self.currency)
        return find_constituents(history, *own, settings)

    def at_close(self, history: History, end: np.datetime64) -> tuple[Self, float]:
        """The terms with a later day's members, and what their defaults paid since on a notional of 1."""
        members = members_on(history, self.index, self.curve, end)
        scale = history.indices.steps.undoing(self.curve, len(self.scale), self.rolls_after, end)
        return replace(self, members=members, scale=scale), members.loss(
            members.settled & ~self.members.settled
        )

    def under_shock(
        self, history: History, book: "Book", shock: MemberShock, settings: Settings
    ) -> tuple[Self, float]:
        """The terms once its quotes follow its shocked members, and what defaults pay on a notional of 1."""
        if not len(self.members.entity):
            return self, 0.0
        parts, quotes, members = self.constituents(history, book, settings), self.quotes(book), self.members
        spreads, recovered = shock(
            self.curve, parts.entity, parts.history_curve, parts.spreads, parts.recovery
        )
        gone = ~np.isnan(recovered) & (parts.member >= 0)
        if not gone.any() and np.array_equal(spreads, parts.spreads, equal_nan=True):
            return self, 0.0
        after = members.defaulting(parts.member[gone], recovered[gone], book.as_of)
        before, moved = (
            member_upfronts(quotes, book.nodes, s, parts.recovery) for s in (parts.spreads, spreads)
        )
        worth = members.factor * quotes.upfronts[:, 0] + parts.weight @ (moved * ~gone[:, None] - before)
        scale = self.scale.copy()
        if after.factor > 0:
            ratios = quotes.quoted_spreads(worth / after.factor) / quotes.quoted_spreads(
                quotes.upfronts[:, 0]
            )
            scale[book.tenor_columns[self.depends(book, np.array([np.inf]))[0]]] *= ratios
        return replace(self, members=after, scale=scale), after.loss(after.settled & ~members.settled)

    def flagged(self) -> dict[str, float]:
        """By flag, the share of a position's risk that it concerns."""
        return {
            "generic_quote": float(self.borrowed),
            "awaiting_auction": float(self.members.weight[self.members.pending].sum()),
        }


def with_index_terms(history: History, as_of: np.datetime64, held: Listing) -> Listing:
    """Positions on indices, each with its terms and its curve: the series' own, or else the generic one."""
    terms, indices = np.empty(len(held), dtype=object), history.indices
    known: dict[tuple[str, str], IndexTerms] = {}
    for row, (name, currency) in enumerate(zip(held.entity, held.currency, strict=True)):
        index = indices.traded(name, held.maturity[row], held.trade_date[row], as_of)
        if (index.name, currency) not in known:
            names = dict.fromkeys([index.name, name, index.family.name if index.family else name])
            found = find_curves(history, as_of, [(candidate, currency, "") for candidate in names])
            curve = int(next(iter(found[found >= 0]), -1))
            known[index.name, currency] = index_terms(history, as_of, index, curve, currency)
        terms[row] = known[index.name, currency]
    curves = np.array([one.curve for one in terms], dtype=np.int64)
    return replace(
        held,
        terms=terms,
        history_curve=curves,
        currency=np.array([one.currency for one in terms], dtype=object),
        status=np.where(curves >= 0, "ok", np.where(held.status == "ok", "no_quotes", held.status)),
    )


def index_terms(
    history: History, as_of: np.datetime64, index: Index, curve: int, currency: str = ""
) -> IndexTerms:
    """On a generic curve, a series that is yet to be issued is taken for the one on the run."""
    rolls_after, borrowed, family = NEVER, False, index.family
    if family and curve >= 0 and history.indices.index(history.entity[curve]).series is None:
        current = family.on_the_run(as_of.astype(datetime.date))
        series = index.series or current
        borrowed, index = series != current, history.indices.index(f"{family.name} {min(series, current)}")
        rolls_after = np.datetime64(family.start(min(series, current) + 1)) - 1
    usual = history.currency[curve] if curve >= 0 else family.currency if family else history.inputs.currency
    return IndexTerms(
        index=index,
        curve=curve,
        currency=currency or usual,
        members=members_on(history, index, curve, as_of),
        years=years_between(as_of, index.maturities(as_of, history.tenors)),
        scale=history.indices.steps.undoing(curve, len(history.tenors), rolls_after, as_of),
        rolls_after=rolls_after,
        borrowed=borrowed,
    )
