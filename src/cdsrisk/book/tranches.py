"""Tranches of an index. A position's notional is that of its tranche before any default."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Floats, Ints, Labels, repeated
from cdsrisk.book.cash import Earned, running_premium
from cdsrisk.book.index import legs_of
from cdsrisk.book.index_terms import with_index_terms
from cdsrisk.book.instrument import Instrument, Legs, MemberShock, PoolLoss, Scenarios
from cdsrisk.book.listing import Listing
from cdsrisk.book.pool_risk import by_flag, loss_grid, swap_cs01
from cdsrisk.book.tranche_terms import Boundary, PoolTerms, TrancheTerms
from cdsrisk.market.factors import Factor
from cdsrisk.market.history import BASIS_POINT, History
from cdsrisk.market.indices.intrinsic import member_hazards
from cdsrisk.market.indices.quotes import IndexQuotes
from cdsrisk.pricing.dates import CURVE_YEAR
from cdsrisk.pricing.pools import Pool
from cdsrisk.pricing.tranches import Layers, Periods, base_tranches
from cdsrisk.settings import Settings

_POINT = 0.01


@dataclass(frozen=True, eq=False)
class _Structure:
    """The positions on one pool with one maturity. They share each boundary's base tranche."""

    rows: Ints
    held: Listing
    quotes: IndexQuotes
    pool: Pool
    fitted: Bools
    """By scenario: the skew adjustment fits."""
    boundaries: Floats
    correlations: Floats
    """Shaped (boundary, scenario)."""
    ends: Ints
    """Shaped (2, position): the places of its boundaries."""

    @cached_property
    def periods(self) -> Periods:
        return Periods.standard(
            self.quotes.date, self.held.maturity[0], self.quotes.discount, self.quotes.calendar
        )

    @property
    def widths(self) -> Floats:
        return np.diff(self.boundaries[self.ends], axis=0).ravel()

    def layers(self, pool: Pool | None = None, shift: float = 0.0) -> Layers:
        correlations = np.minimum(self.correlations + shift, 1)
        return base_tranches(pool or self.pool, self.periods, self.boundaries, correlations).between(
            *self.ends
        )

    def values(self, pool: Pool | None = None, shift: float = 0.0) -> Floats:
        """Shaped (position, scenario). Losses that are not yet settled are still owed to the buyer."""
        layers, lost = self.layers(pool, shift), (pool or self.pool).lost
        owed = np.array([terms.paid(lost) - terms.settled for terms in self.held.terms])
        legs = layers.protection - self.held.coupon[:, None] * layers.annuity
        values: Floats = self.held.notional[:, None] * (legs / self.widths[:, None] + owed[:, None])
        return values

    def after_defaults(self, shares: Floats) -> Floats:
        """Each position's value if these shares of the members defaulted now, and the others did not move."""
        pool, left = self.pool, shares < 1
        weights, lost = (pool.weights * (1 - shares))[left], pool.lost + float(shares @ pool.losses)
        return self.values(Pool(weights, pool.recovery[left], pool.nodes, pool.hazards[:, :, left], lost))[
            :, 0
        ]

    @cached_property
    def jumps(self) -> Floats:
        """Shaped (position, member)."""
        after = [self.after_defaults(member) for member in np.eye(len(self.pool.weights))]
        return np.reshape(after, (-1, len(self.rows))).T - self.values()


class Tranche(Instrument):
    name = "tranche"
    is_linear = False

    @classmethod
    def claims(cls, history: History, positions: pd.DataFrame) -> Bools:
        return np.asarray(positions[["attachment", "detachment"]].notna().any(axis=1))

    @classmethod
    def match(
        cls, history: History, as_of: np.datetime64, held: Listing, rows: pd.DataFrame, settings: Settings
    ) -> Listing:
        held, levels = (
            with_index_terms(history, as_of, held),
            rows[["attachment", "detachment"]].to_numpy(np.float64),
        )
        pool_of = cache(partial(PoolTerms.of, history, as_of, settings=settings))
        boundary = cache(partial(Boundary.of, history))
        terms, status = (
            np.full(len(held), None, dtype=object),
            repeated("unsupported_terms", len(held)),
        )
        curves = held.history_curve.copy()
        for row in np.flatnonzero((levels[:, 0] < levels[:, 1]) & ~(held.effective > as_of + 1)):
            pool, maturity = pool_of(held.terms[row]), held.maturity[row]
            usable = pool.status == "ok" and maturity > as_of
            ends = [
                boundary(pool, maturity, end, as_of) if usable else Boundary(end)
                for end in levels[row].tolist()
            ]
            terms[row] = own = TrancheTerms(pool, maturity, *ends)
            status[row], curves[row] = own.status, pool.index.curve
        return replace(held, terms=terms, status=status, history_curve=curves)

    @classmethod
    def on_default(cls, held: Listing, recovery: Floats, date: np.datetime64) -> Floats:
        """If every member defaults."""
        paid = np.zeros(len(held))
        for terms, rows in _groups(held):
            members = terms.pool.members
            lost = terms.pool.lost(~members.live) + members.weight[members.live].sum() * (1 - recovery[rows])
            paid[rows] = terms.paid(lost) - terms.settled
        return held.notional * paid

    @classmethod
    def earned(cls, history: History, held: Listing, date: np.datetime64, settings: Settings) -> Earned:
        """Each default stops the premium on the notional that it takes, from the day after its event."""
        premium, protection, outstanding = np.zeros((3, len(held)))
        for known, rows in _groups(held):
            terms, own = replace(known, pool=known.pool.at_close(history, date)), held.take(rows)
            members = terms.pool.members
            left = terms.outstanding(np.zeros(len(members.weight), dtype=bool))
            for event in np.unique(members.event_date[~members.live]):
                before, left = left, terms.outstanding(members.event_date <= event)
                premium[rows] += (before - left) * running_premium(own, event)
            premium[rows] += left * running_premium(own, date)
            covered = members.settled & (members.event_date <= terms.maturity)
            protection[rows] = own.notional * terms.paid(terms.pool.lost(covered))
            outstanding[rows] = terms.outstanding(members.settled)
        return Earned(premium, protection, outstanding=outstanding)

    def value(self, scenarios: Scenarios, values: Floats, adjusted: Bools) -> None:
        for structure in self._structures(scenarios):
            values[self.rows[structure.rows]] = structure.values()
            adjusted[self.rows[structure.rows]] = ~structure.fitted

    def depends(self) -> Bools:
        depends = np.zeros((len(self.rows), len(self.book.tenors)), dtype=bool)
        for terms, rows in _groups(self.held):
            own = terms.pool.index.depends(self.book, self.held.years[rows])
            depends[rows] = own if terms.pool.quoted else super().depends()[rows]
        return depends

    def factors(self) -> dict[Factor, Bools]:
        factors: dict[Factor, Bools] = {}
        for terms, rows in _groups(self.held):
            for factor in filter(None, (terms.lower.factor, terms.upper.factor)):
                factors.setdefault(factor, np.zeros(len(self.rows), dtype=bool))[rows] = True
        return factors

    def legs(self, history: History, settings: Settings) -> Legs:
        """Each member moves or defaults alone, on its adjusted curve."""
        found, jumps, nodes = [], [], self.book.nodes
        for structure in self._today:
            held, pool, quotes = structure.held, structure.pool, structure.quotes
            parts = held.terms[0].pool.constituents(history, self.book, settings)
            cs01 = np.zeros((len(held), 0))
            if len(members := np.arange(len(pool.weights))):
                bumped = parts.spreads[:, :, None] + np.array([0, BASIS_POINT])
                days, hazards = member_hazards(quotes, nodes, bumped, parts.recovery)
                segment = np.minimum(days.searchsorted(pool.nodes * CURVE_YEAR - 0.5), len(days) - 1)
                one_each = np.repeat(pool.hazards, len(members), axis=0)
                one_each[members, :, members] += np.diff(hazards)[:, segment, 0]
                cs01 = structure.values(replace(pool, hazards=one_each)) - structure.values()
                units = {c: swap_cs01(quotes, nodes, parts, held.maturity[0], c) for c in set(held.coupon)}
                cs01 /= np.array([units[coupon] for coupon in held.coupon])
            found.append((structure.rows, parts, cs01))
            jumps.append(structure.jumps.ravel())
        return replace(legs_of(found), jump_to_default=np.concatenate(jumps))

    def pool_losses(self, history: History, settings: Settings) -> Iterator[PoolLoss]:
        """A loss takes the same share of every member, and the survivors' spreads stay where they are."""
        for structure in self._today:
            pool, members = structure.pool, structure.held.terms[0].pool.members
            if (most := float(pool.losses.sum())) > 0:
                grid = loss_grid(most, len(pool.weights), structure.boundaries - pool.lost)
                worth = np.array(
                    [structure.after_defaults(np.full(len(pool.weights), lost / most)) for lost in grid]
                )
                for row, pnl in zip(self.rows[structure.rows], (worth - worth[0]).T, strict=True):
                    yield PoolLoss(int(row), members.entity[members.live], pool.losses, grid, pnl)

    def at_close(self, history: History, end: np.datetime64, settings: Settings) -> tuple[Labels, Floats]:
        changed, cash = self._changed(lambda pool: pool.at_close(history, end))
        return np.array([terms.on(history, end) for terms in changed]), cash

    def under_shock(self, history: History, shock: MemberShock, settings: Settings) -> tuple[Labels, Floats]:
        return self._changed(lambda pool: pool.under_shock(history, self.book, shock, settings))

    def flagged(self) -> dict[str, Floats]:
        oldest = np.busday_offset(self.book.as_of, -self.book.market.max_quote_age_days, roll="backward")

        def flags(terms: TrancheTerms) -> dict[str, float]:
            found = list(filter(None, (terms.lower.correlation, terms.upper.correlation)))
            return terms.pool.flagged() | {
                "old_correlation": any(one.date < oldest for one in found),
                "extrapolated_correlation": any(one.extrapolated for one in found),
                "unfitted_correlation": not all(one.fits for one in found),
            }

        shares = by_flag(len(self.rows), ((rows, flags(terms)) for terms, rows in _groups(self.held)))
        shares["tranche_arbitrage"] = np.zeros(len(self.rows))
        for structure in self._today:
            shares["tranche_arbitrage"][structure.rows] = structure.layers().arbitrage[:, 0]
        return shares

    def figures(self) -> dict[str, Floats]:
        """The annuity is that of the notional which is left."""
        names = ("par_spread_bp", "rpv01", "accrued", "jump_to_default", "correlation01", "correlation")
        figures = np.empty((len(names), len(self.rows)))
        for structure in self._today:
            held, layers, jumps = structure.held, structure.layers(), structure.jumps
            alive = np.where(layers.outstanding > 0, 1.0, np.nan)
            annuity, left = alive * layers.annuity[:, 0], layers.outstanding / structure.widths
            largest = jumps[np.arange(len(held)), abs(jumps).argmax(axis=1)] if jumps.size else 0 * left
            figures[:, structure.rows] = (
                layers.protection[:, 0] / annuity / BASIS_POINT,
                annuity / (alive * layers.outstanding),
                0.0 - held.notional * held.coupon * structure.periods.accrued * left,
                largest,
                (structure.values(shift=_POINT) - structure.values())[:, 0],
                [
                    end.level if (end := t.upper.correlation or t.lower.correlation) else np.nan
                    for t in held.terms
                ],
            )
        return dict(zip(names, figures, strict=True))

    @cached_property
    def _today(self) -> list[_Structure]:
        return list(self._structures(Scenarios(self.book.spreads[:, :, None], self.book.recovery)))

    def _structures(self, scenarios: Scenarios) -> Iterator[_Structure]:
        together: dict[tuple[PoolTerms, np.datetime64], list[int]] = {}
        for row, terms in enumerate(self.held.terms):
            together.setdefault((terms.pool, terms.maturity), []).append(row)
        for (pool, _), rows in together.items():
            held = self.held.take(np.array(rows))
            sides = [[terms.lower for terms in held.terms], [terms.upper for terms in held.terms]]
            places = {end: place for place, end in enumerate(dict.fromkeys(sides[0] + sides[1]))}
            yield _Structure(
                np.array(rows),
                held,
                *pool.pool(self.book, scenarios, held.years[0]),
                np.array([end.level for end in places]),
                np.array([end.correlations(scenarios) for end in places]),
                np.array([[places[end] for end in side] for side in sides]),
            )

    def _changed(self, change: Callable[[PoolTerms], PoolTerms]) -> tuple[Labels, Floats]:
        before = self.held.terms
        pools = {pool: change(pool) for pool in {terms.pool for terms in before}}
        after = np.array([t if pools[t.pool] is t.pool else replace(t, pool=pools[t.pool]) for t in before])
        paid = [now.settled - then.settled for now, then in zip(after, before, strict=True)]
        return after, self.held.notional * paid


def _groups(held: Listing) -> list[tuple[TrancheTerms, Ints]]:
    return [(terms, rows) for terms, rows in held.groups().items() if isinstance(terms, TrancheTerms)]
