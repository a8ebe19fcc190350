"""What a tranche rests on at a date: its pool, and the base correlations at its two boundaries."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from cdsrisk.arrays import Bools, Floats, Ints
from cdsrisk.book.index_terms import IndexTerms
from cdsrisk.book.instrument import MemberShock, Scenarios, Terms
from cdsrisk.market.base_correlations import Correlation, correlation_factor, find_correlation
from cdsrisk.market.factors import Factor
from cdsrisk.market.history import History
from cdsrisk.market.indices.intrinsic import Constituents, member_curves
from cdsrisk.market.indices.members import Members, members_on
from cdsrisk.market.indices.quotes import IndexQuotes
from cdsrisk.market.pools import earlier_weight, is_covered, member_pool, pool_loss
from cdsrisk.pricing.dates import CURVE_YEAR
from cdsrisk.pricing.pools import Pool
from cdsrisk.pricing.portfolio import surrounding_tenors
from cdsrisk.pricing.tranches import remaining
from cdsrisk.settings import Settings

if TYPE_CHECKING:
    from cdsrisk.book.holdings import Book


@dataclass(frozen=True, eq=False)
class PoolTerms:
    """What all tranches of an index share."""

    index: IndexTerms
    """Where the index is not `quoted`, its curve is that of the median member."""
    quoted: bool
    adjust: bool
    """The setting asks for the skew adjustment."""
    member_curve: Ints
    """By listed member: its curve in the history; -1 if it has no usable one."""
    stale: float
    """The share of the pool whose quotes are stale."""

    @classmethod
    def of(cls, history: History, as_of: np.datetime64, index: IndexTerms, settings: Settings) -> Self:
        known = member_curves(history, index.index, index.members, as_of, index.currency, settings)
        curves, quoted, weight = np.full(len(known.covered), -1), index.curve >= 0, index.members.weight
        curves[known.covered] = known.curves
        if not quoted and len(known.curves):
            median = np.argsort(np.nanmean(known.spreads, axis=1), kind="stable")[len(known.curves) // 2]
            index = replace(index, curve=int(known.curves[median]))
        stale = float(weight[known.covered] @ known.stale)
        return cls(index, quoted, settings.indices.skew_adjustment, curves, stale)

    @property
    def members(self) -> Members:
        return self.index.members

    @property
    def covered(self) -> Bools:
        return (self.member_curve >= 0) & self.members.live

    @property
    def status(self) -> str:
        if self.members.unlisted:
            return "unlisted_members"
        return (
            "ok" if self.index.curve >= 0 and is_covered(self.members, self.covered) else "no_member_quotes"
        )

    def lost(self, defaulted: Bools) -> float:
        return pool_loss(self.index.index, self.members, defaulted)

    def pool(self, book: "Book", scenarios: Scenarios, years: float) -> tuple[IndexQuotes, Pool, Bools]:
        """As far as tranches of so many years need it; and by scenario, whether the skew adjustment fits."""
        quotes, places = (
            self.index.quotes(book, scenarios, years),
            book.places(self.member_curve[self.covered]),
        )
        adjust, quoted = self.adjust and self.quoted, ~np.isnan(book.spreads[places])
        reach = max(years, quotes.node_days[-1] / CURVE_YEAR) if adjust else years
        _, last = surrounding_tenors(book.nodes, quoted, np.full(len(places), reach))
        quoted &= np.arange(len(book.nodes)) <= last[:, None]
        curves = (book.nodes, scenarios.spreads[places], quoted, scenarios.recovery[places])
        lost = self.lost(~self.members.live)
        return quotes, *member_pool(quotes, self.members, self.covered, *curves, lost=lost, adjust=adjust)

    def constituents(self, history: History, book: "Book", settings: Settings) -> Constituents:
        if not self.quoted:
            settings = settings.model_copy(
                update={"indices": settings.indices.model_copy(update={"skew_adjustment": False})}
            )
        return self.index.constituents(history, book, settings)

    def at_close(self, history: History, end: np.datetime64) -> Self:
        if self.quoted:
            return replace(self, index=self.index.at_close(history, end)[0])
        return replace(
            self, index=replace(self.index, members=members_on(history, self.index.index, -1, end))
        )

    def under_shock(self, history: History, book: "Book", shock: MemberShock, settings: Settings) -> Self:
        """The members' own curves are shocked with the book's. This is what that does to the index."""
        if self.quoted:
            index = self.index.under_shock(history, book, shock, settings)[0]
            return self if index is self.index else replace(self, index=index)
        parts = self.constituents(history, book, settings)
        recovered = shock(-1, parts.entity, parts.history_curve, parts.spreads, parts.recovery)[1]
        gone = ~np.isnan(recovered)
        members = self.members.defaulting(parts.member[gone], recovered[gone], book.as_of)
        return replace(self, index=replace(self.index, members=members))

    def flagged(self) -> dict[str, float]:
        members = self.members
        return self.index.flagged() | {
            "stale": self.stale,
            "no_member_curve": float(members.weight[members.live & ~self.covered].sum()),
            "unadjusted_skew": self.adjust and not self.quoted,
            "assumed_losses": earlier_weight(members) > 0,
        }


@dataclass(frozen=True)
class Boundary:
    level: float
    """As a fraction of the pool before any default."""
    correlation: Correlation | None = None
    """None at 0 and at 1, which need none."""
    factor: Factor | None = None

    @classmethod
    def of(
        cls, history: History, pool: PoolTerms, maturity: np.datetime64, level: float, as_of: np.datetime64
    ) -> Self:
        where = (history, pool.index.index, maturity, level, as_of)
        found = find_correlation(*where) if pool.lost(~pool.members.live) < level < 1 else None
        return cls(level, found, correlation_factor(*where) if found else None)

    def correlations(self, scenarios: Scenarios) -> Floats:
        today = np.array([self.correlation.level if self.correlation else 0.5])
        return scenarios.moved(self.factor, today).clip(0, 1).ravel()


@dataclass(frozen=True, eq=False)
class TrancheTerms(Terms):
    pool: PoolTerms
    maturity: np.datetime64
    lower: Boundary
    upper: Boundary

    @property
    def curves(self) -> Ints:
        curves: Ints = self.pool.member_curve[self.pool.member_curve >= 0]
        return curves

    @property
    def columns(self) -> Mapping[str, object]:
        return {"attachment": self.lower.level, "detachment": self.upper.level}

    def moving_shares(self, book: "Book") -> Floats | float:
        return self.pool.index.moving_shares(book) if self.pool.quoted else 1.0

    @property
    def width(self) -> float:
        return self.upper.level - self.lower.level

    @property
    def status(self) -> str:
        lost = self.pool.lost(~self.pool.members.live)
        known = all(end.correlation or not lost < end.level < 1 for end in (self.lower, self.upper))
        return self.pool.status if known or self.pool.status != "ok" else "no_correlation"

    def paid(self, lost: float | Floats) -> Floats:
        """What it has paid once the pool has lost so much, as a share of its original notional."""
        return np.asarray(np.clip((lost - self.lower.level) / self.width, 0, 1))

    @property
    def settled(self) -> float:
        return float(self.paid(self.pool.lost(self.pool.members.settled)))

    def outstanding(self, defaulted: Bools) -> float:
        """The share of its notional that is left after some members' defaults."""
        ends, factor = (
            np.array([self.lower.level, self.upper.level]),
            self.pool.members.weight[~defaulted].sum(),
        )
        return float(np.diff(remaining(ends, self.pool.lost(defaulted), factor))[0]) / self.width

    def with_market_of(self, earlier: Terms, part: str) -> Terms:
        if part != "correlation" or not isinstance(earlier, TrancheTerms):
            return self
        return self._with(earlier.lower.correlation, earlier.upper.correlation)

    def on(self, history: History, date: np.datetime64) -> Self:
        """With a date's correlations."""
        index, ends = self.pool.index.index, (self.lower, self.upper)
        return self._with(
            *(
                end.correlation and find_correlation(history, index, self.maturity, end.level, date)
                for end in ends
            )
        )

    def _with(self, lower: Correlation | None, upper: Correlation | None) -> Self:
        return replace(
            self,
            lower=replace(self.lower, correlation=lower or self.lower.correlation),
            upper=replace(self.upper, correlation=upper or self.upper.correlation),
        )
