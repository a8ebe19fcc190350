"""Payers and receivers on an index. The holder has bought the option, whichever it is."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self, cast

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Floats, Ints, Labels
from cdsrisk.book.cash import Earned
from cdsrisk.book.index import legs_of
from cdsrisk.book.index_terms import IndexTerms, index_terms, with_index_terms
from cdsrisk.book.instrument import Instrument, Legs, MemberShock, PoolLoss, Scenarios, Terms
from cdsrisk.book.listing import Listing
from cdsrisk.book.pool_risk import by_flag, loss_grid, swap_cs01
from cdsrisk.market.factors import Factor
from cdsrisk.market.history import BASIS_POINT, History
from cdsrisk.market.indices.intrinsic import Constituents, member_upfronts
from cdsrisk.market.indices.members import members_on
from cdsrisk.market.indices.quotes import IndexQuotes
from cdsrisk.market.volatilities import Volatility, find_volatility, volatility_factor
from cdsrisk.pricing.curve_arrays import unit_legs
from cdsrisk.pricing.dates import days_between, years_between
from cdsrisk.pricing.options import Underlying, underlying
from cdsrisk.settings import Settings

if TYPE_CHECKING:
    from cdsrisk.book.holdings import Book

_POINT = 0.01
_USUAL_LIFE = np.timedelta64(183, "D")
"""An option with no trade date is taken to have been traded this long before its expiry."""
_PRICES = (30, 150)
"""A strike outside these is no price."""
_LEAST_FACTOR = 1e-12


@dataclass(frozen=True, eq=False)
class OptionTerms(Terms):
    index: IndexTerms
    payer: bool
    strike: float
    """As it is quoted: in basis points, or a price."""
    expiry: np.datetime64
    maturity: np.datetime64
    coupon: float
    settled_at_trade: Bools
    """By member: it was no longer in the version that the option is on."""
    dated: bool
    """Its trade date is known."""
    volatility: Volatility | None
    factor: Factor | None

    def moving_shares(self, book: "Book") -> Floats | float:
        return self.index.moving_shares(book)

    @property
    def by_price(self) -> bool:
        """Whether the strike is a price. No index with a coupon of 500 bp has a spread as low as a price."""
        family = self.index.index.family
        usual = family.quoted_in_price if family else self.coupon >= 500 * BASIS_POINT
        of_price = self.volatility is not None and self.volatility.kind == "price"
        return (usual or of_price) and _PRICES[0] <= self.strike <= _PRICES[1]

    @property
    def traded_factor(self) -> float:
        members = self.index.members
        return float(members.weight[~self.settled_at_trade].sum()) + members.unlisted

    @property
    def losses(self) -> float:
        """Those since the trade that have left the index, which a payer collects on exercise."""
        return self.index.members.loss(self.index.members.settled & ~self.settled_at_trade)

    @property
    def columns(self) -> Mapping[str, object]:
        return {
            "option_type": "payer" if self.payer else "receiver",
            "strike": self.strike,
            "expiry": self.expiry,
        }

    def with_market_of(self, earlier: Terms, part: str) -> Terms:
        known = earlier.volatility if isinstance(earlier, OptionTerms) and part == "volatility" else None
        return replace(self, volatility=known) if known else self

    def underlying(self, quotes: IndexQuotes) -> Underlying:
        """From its expiry on, it is exercised at once."""
        terms = (self.coupon, float(quotes.recovery), quotes.discount, quotes.calendar)
        return underlying(quotes.date, max(self.expiry, quotes.date), self.maturity, *terms)

    def worth(
        self, on: Underlying, forwards: Floats, volatility: Floats, gone: float = 0, lost: float = 0
    ) -> Floats:
        """On a notional of 1, if a further weight had `gone` from the index, which `lost` so much."""
        factor = max(self.index.members.factor - gone, _LEAST_FACTOR)
        struck = 1 - self.strike / 100 if self.by_price else on.exercise(self.strike * BASIS_POINT)
        exercise = (struck * self.traded_factor - self.losses - lost) / factor
        kind = self.volatility.kind if self.volatility else "spread"
        return factor * on.value(forwards, exercise, volatility, kind, self.payer)

    def levels(self, scenarios: Scenarios | None = None) -> Floats:
        """The volatility in each scenario, or today."""
        today = np.array([self.volatility.level if self.volatility else 0.0])
        return scenarios.moved(self.factor, today)[0] if scenarios else today

    def on(self, history: History, date: np.datetime64) -> Self:
        """With a date's volatility."""
        found = find_volatility(history, self.index.index, self.maturity, self.expiry, self.strike, date)
        return replace(self, volatility=found)


class IndexOption(Instrument):
    name = "option"
    is_linear = False

    @classmethod
    def claims(cls, history: History, positions: pd.DataFrame) -> Bools:
        return np.asarray(positions[["option_type", "strike", "expiry"]].notna().any(axis=1))

    @classmethod
    def match(
        cls, history: History, as_of: np.datetime64, held: Listing, rows: pd.DataFrame, settings: Settings
    ) -> Listing:
        held, expiries = with_index_terms(history, as_of, held), rows["expiry"].to_numpy("datetime64[D]")
        payers, strikes = (rows["option_type"] == "payer").to_numpy(bool), rows["strike"].to_numpy(np.float64)
        whole = rows["option_type"].notna().to_numpy() & ~np.isnan(strikes) & (expiries < held.maturity)
        supported = whole & rows[["attachment", "detachment"]].isna().all(axis=1).to_numpy()
        terms, status = np.full(len(held), None, dtype=object), held.status.astype(object)
        for row in np.flatnonzero(supported):
            index, dated = cast(IndexTerms, held.terms[row]), not np.isnat(held.trade_date[row])
            traded = held.trade_date[row] if dated else expiries[row] - _USUAL_LIFE
            settled = members_on(history, index.index, index.curve, min(traded, as_of)).settled
            contract = (bool(payers[row]), strikes[row], expiries[row], held.maturity[row], held.coupon[row])
            terms[row] = own = OptionTerms(index, *contract, settled, dated, None, None).on(history, as_of)
            if own.expiry > as_of and own.volatility:
                where = (index.index, own.maturity, own.expiry, own.strike, own.volatility.kind)
                terms[row] = replace(own, factor=volatility_factor(history, *where, as_of))
            elif status[row] == "ok":
                status[row] = "no_volatility"
        status[~supported], status[expiries <= as_of] = "unsupported_terms", "matured"
        return replace(
            held, terms=terms, status=status, effective=np.full(len(held), np.datetime64("NaT", "D"))
        )

    @classmethod
    def on_default(cls, held: Listing, recovery: Floats, date: np.datetime64) -> Floats:
        """If every member defaults. The upfront of a spread strike is taken without interest or defaults."""
        worth = np.zeros(len(held))
        for terms, rows in _groups(held):
            margin = (terms.strike * BASIS_POINT - terms.coupon) * years_between(terms.expiry, terms.maturity)
            struck = 1 - terms.strike / 100 if terms.by_price else margin
            gain = (
                terms.losses
                + terms.index.members.factor * (1 - recovery[rows])
                - struck * terms.traded_factor
            )
            worth[rows] = np.maximum(gain if terms.payer else -gain, 0)
        return held.notional * worth

    @classmethod
    def earned(cls, history: History, held: Listing, date: np.datetime64, settings: Settings) -> Earned:
        """An option in the money is taken as exercised, and its swap as closed, at its expiry's close."""
        from cdsrisk.book.holdings import price_listing  # It imports every instrument.

        exercise, factor = np.zeros(len(held)), np.ones(len(held))
        for terms, rows in _groups(held):
            factor[rows], index = terms.traded_factor, terms.index
            if terms.expiry <= date and index.curve >= 0:
                then = index_terms(history, terms.expiry, index.index, index.curve, index.currency)
                own = held.take(rows)
                own.terms[:], own.status[:] = replace(terms, index=then, factor=None), "ok"
                book = price_listing(history, terms.expiry, own, settings, last_marks=True)
                exercise[rows] = np.nan_to_num(book.positions.value)
        return Earned(np.zeros(len(held)), exercise=exercise, outstanding=factor)

    def value(self, scenarios: Scenarios, values: Floats, adjusted: Bools) -> None:
        for terms, rows, _, on, forwards in self._forwards(scenarios):
            worth = terms.worth(on, forwards, terms.levels(scenarios))
            values[self.rows[rows]] = self.held.notional[rows, None] * worth

    def depends(self) -> Bools:
        depends = np.zeros((len(self.rows), len(self.book.tenors)), dtype=bool)
        for terms, rows in _groups(self.held):
            depends[rows] = terms.index.depends(self.book, self.held.years[rows])
        return depends

    def factors(self) -> dict[Factor, Bools]:
        factors: dict[Factor, Bools] = {}
        for terms, rows in _groups(self.held):
            if terms.factor:
                factors.setdefault(terms.factor, np.zeros(len(self.rows), dtype=bool))[rows] = True
        return factors

    def legs(self, history: History, settings: Settings) -> Legs:
        """A member's move or default changes the index's upfront by its share, and so the forward."""
        found, jumps = [], []
        for terms, rows, quotes, on, forward, parts in self._looked_through(history, settings):
            factor, level = max(terms.index.members.factor, _LEAST_FACTOR), terms.levels()
            own = replace(
                quotes, node_days=days_between(quotes.date, terms.maturity).reshape(1), coupon=terms.coupon
            )
            before, after = (
                member_upfronts(own, self.book.nodes, parts.spreads + bump, parts.recovery)[:, 0]
                for bump in (0, BASIS_POINT)
            )
            today, weight = terms.worth(on, forward, level), parts.weight / parts.pool_size
            cs01 = terms.worth(on, forward + parts.weight * (after - before) / factor, level) - today
            rest = forward + weight * (_upfront(quotes, terms) - before) / np.maximum(
                factor - weight, _LEAST_FACTOR
            )
            defaults = zip(rest[:, None], weight, weight * (1 - parts.recovery), strict=True)
            jump = np.array([terms.worth(on, left, level, *member)[0] for left, *member in defaults]) - today
            unit = swap_cs01(quotes, self.book.nodes, parts, terms.maturity, terms.coupon)
            found.append((rows, parts, np.outer(self.held.notional[rows], cs01 / unit)))
            jumps.append(np.outer(self.held.notional[rows], jump * parts.pool_size).ravel())
        return replace(legs_of(found), jump_to_default=np.concatenate(jumps))

    def pool_losses(self, history: History, settings: Settings) -> Iterator[PoolLoss]:
        """The survivors' spread stays where it is."""
        for terms, rows, _, on, forward, parts in self._looked_through(history, settings):
            losses, level = parts.weight * (1 - parts.recovery), terms.levels()
            if losses.sum() > 0:
                grid = loss_grid(losses.sum(), int(parts.pool_size.sum()))
                per_loss = parts.weight.sum() / losses.sum()
                worth = np.array([terms.worth(on, forward, level, lost * per_loss, lost)[0] for lost in grid])
                for row in rows:
                    pnl = self.held.notional[row] * (worth - worth[0])
                    yield PoolLoss(int(self.rows[row]), parts.entity, losses, grid, pnl)

    def at_close(self, history: History, end: np.datetime64, settings: Settings) -> tuple[Labels, Floats]:
        changed = self._changed(lambda index: index.at_close(history, end)[0])
        return np.array([terms.on(history, end) for terms in changed]), np.zeros(len(changed))

    def under_shock(self, history: History, shock: MemberShock, settings: Settings) -> tuple[Labels, Floats]:
        changed = self._changed(lambda index: index.under_shock(history, self.book, shock, settings)[0])
        return changed, np.zeros(len(changed))

    def flagged(self) -> dict[str, Floats]:
        oldest = np.busday_offset(self.book.as_of, -self.book.market.max_quote_age_days, roll="backward")

        def flags(terms: OptionTerms) -> dict[str, float]:
            found = cast(Volatility, terms.volatility)
            return terms.index.flagged() | {
                "old_volatility": bool(found.date < oldest),
                "extrapolated_volatility": found.extrapolated,
                "assumed_volatility_kind": found.assumed_kind,
                "assumed_trade_date": not terms.dated and bool(terms.index.members.settled.any()),
            }

        return by_flag(len(self.rows), ((rows, flags(terms)) for terms, rows in _groups(self.held)))

    def figures(self) -> dict[str, Floats]:
        book, names = self.book, ("volatility", "vega", "gamma", "theta", "jump_to_default")
        bumped = Scenarios(book.spreads[:, :, None] + BASIS_POINT * np.arange(3), book.recovery)
        figures = np.empty((len(names), len(self.rows)))
        for terms, rows, quotes, on, forwards in self._forwards(bumped):
            level, members = terms.levels(), terms.index.members
            today, wider, widest = terms.worth(on, forwards, level)
            more = terms.worth(on, forwards[:1], level + _POINT)[0]
            later = terms.underlying(replace(quotes, date=quotes.date + 1))
            aged = terms.worth(later, later.forward(quotes.node_days, quotes.hazards.T[:1]), level)[0]
            largest = terms.index.largest_share * members.factor
            hit = terms.worth(on, forwards[:1], level, largest, largest * (1 - quotes.recovery))[0]
            changes = [more - today, widest - 2 * wider + today, aged - today, hit - today]
            figures[0, rows], figures[1:, rows] = level, np.outer(changes, self.held.notional[rows])
        return dict(zip(names, figures, strict=True)) | {"accrued": np.zeros(len(self.rows))}

    def _forwards(
        self, scenarios: Scenarios
    ) -> Iterator[tuple[OptionTerms, Ints, IndexQuotes, Underlying, Floats]]:
        """Options on one index share its curve, and those of one expiry their forward."""
        curves: dict[tuple[IndexTerms, np.datetime64], IndexQuotes] = {}
        forwards: dict[tuple[IndexQuotes, Underlying], Floats] = {}
        for terms, rows in _groups(self.held):
            if (key := (terms.index, terms.maturity)) not in curves:
                curves[key] = terms.index.quotes(self.book, scenarios, self.held.years[rows[0]])
            on = terms.underlying(quotes := curves[key])
            if (quotes, on) not in forwards:
                forwards[quotes, on] = on.forward(quotes.node_days, quotes.hazards.T)
            yield terms, rows, quotes, on, forwards[quotes, on]

    def _looked_through(
        self, history: History, settings: Settings
    ) -> Iterator[tuple[OptionTerms, Ints, IndexQuotes, Underlying, Floats, Constituents]]:
        known: dict[IndexTerms, Constituents] = {}
        for found in self._forwards(Scenarios(self.book.spreads[:, :, None], self.book.recovery)):
            if (index := found[0].index) not in known:
                known[index] = index.constituents(history, self.book, settings)
            yield *found, known[index]

    def _changed(self, change: Callable[[IndexTerms], IndexTerms]) -> Labels:
        indices = {index: change(index) for index in {terms.index for terms in self.held.terms}}
        return np.array(
            [
                t if indices[t.index] is t.index else replace(t, index=indices[t.index])
                for t in self.held.terms
            ]
        )


def _groups(held: Listing) -> list[tuple[OptionTerms, Ints]]:
    return [(terms, rows) for terms, rows in held.groups().items() if isinstance(terms, OptionTerms)]


def _upfront(quotes: IndexQuotes, terms: OptionTerms) -> float:
    """Today's, of the contract that the option exercises into."""
    days = days_between(quotes.date, terms.maturity).reshape(1)
    timeline = quotes.timeline(days[0])
    on_default, annuity = unit_legs(timeline, quotes.node_days, quotes.hazards.T, days)
    return float(
        ((1 - quotes.recovery) * on_default - terms.coupon * annuity)[0, 0] / timeline.settlement_discount
    )
