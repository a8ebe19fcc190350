"""The positions held on a date, ready to be revalued under any spreads."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Floats, Ints, Labels
from cdsrisk.book.groups import basket_notionals, group_labels
from cdsrisk.book.instrument import Instrument, Scenarios, Terms
from cdsrisk.book.kinds import INSTRUMENTS
from cdsrisk.book.listing import Listing
from cdsrisk.book.positions import list_positions
from cdsrisk.market.curves import market_curves
from cdsrisk.market.discounting import discount_curve, fx_rate, is_old_fx, rate_flag
from cdsrisk.market.factors import Factor
from cdsrisk.market.history import History
from cdsrisk.pricing.discount import DiscountCurve
from cdsrisk.pricing.portfolio import surrounding_tenors
from cdsrisk.schemas.tenors import tenor_years
from cdsrisk.settings import Settings
from cdsrisk.settings.market import Pricing

Shocks: TypeAlias = Mapping[Factor, Floats]

_CHUNK_CELLS = 2_000_000
"""Spreads and P/Ls in one chunk: 16 MB, and some tens of milliseconds of work."""
_BUMP = 1e-5
"""For derivatives: small enough to stay between the kinks of the negative-hazard policy."""


@dataclass(frozen=True, eq=False)
class Positions(Listing):
    """Every position held, priced or not. Amounts are in its own currency, and NaN if it is not priced."""

    curve: Ints
    """The position's place in the book's curves; -1 if it is not priced."""
    fx: Floats
    """Units of the reporting currency for one of its own; NaN if unknown."""
    value: Floats
    """Clean, and discounted to the date. After a credit event it is the payout."""
    jump_to_default: Floats
    stale: Bools
    """A quote next to its maturity is stale."""
    proxied: Bools
    """Its curve is quoted in another currency."""
    adjusted: Bools
    """Its curve was changed by the negative-hazard policy."""
    rated_default: Bools
    """Its entity is rated D, but has had no credit event."""
    default_rate: Bools
    """It is discounted at the default of `market.flat_rate`."""
    old_rate: Bools
    old_fx: Bools

    @property
    def priced(self) -> Bools:
        return self.curve >= 0

    @property
    def is_swap(self) -> Bools:
        is_swap: Bools = np.array([instrument.is_swap for instrument in INSTRUMENTS])[self.kind]
        return is_swap

    @property
    def is_linear(self) -> Bools:
        is_linear: Bools = np.array([instrument.is_linear for instrument in INSTRUMENTS])[self.kind]
        return is_linear

    @property
    def flagged(self) -> dict[str, Bools]:
        """The flags of its market, which any figure that includes a position takes on."""
        return {
            "stale": self.stale,
            "proxied": self.proxied,
            "adjusted_curve": self.adjusted,
            "rated_default": self.rated_default,
            "default_rate": self.default_rate,
            "old_rate": self.old_rate,
        }


@dataclass(frozen=True, eq=False)
class Revaluation:
    """Shaped (position, scenario)."""

    pnl: Floats
    """0 for a position that is not priced."""
    adjusted: Bools
    """The negative-hazard policy acted on the part of the scenario's curve that the position needs."""


@dataclass(frozen=True, eq=False)
class Through:
    """By leg of a whole book that is looked through."""

    parent: Ints
    """Its position's place in the book of real positions."""
    pool_size: Ints
    """1 for a real entity; else the number of equal, unnamed ones that it stands for."""
    flagged: Mapping[str, Floats]
    """Its position's."""


@dataclass(frozen=True, eq=False)
class Book:
    """The positions, and the curves of those that are priced."""

    as_of: np.datetime64
    currency: str
    """The reporting currency."""
    market: Pricing
    discounts: Mapping[str, DiscountCurve]
    """For the currency of each priced position."""
    tenors: tuple[str, ...]
    tenor_columns: Ints
    """The tenors' places in the history."""
    nodes: Floats
    """Years to each tenor's maturity."""
    curves: Ints
    """The curves' places in the history, rising."""
    entity: Labels
    notch: Labels
    recovery: Floats
    spreads: Floats
    """Shaped (curve, tenor): the quotes that stand on the date, else NaN."""
    stale: Bools
    positions: Positions
    rows: Ints
    """The positions' places in the whole book that this may be a part of."""
    curve_rows: Ints
    """The curves' places in that book."""
    lacks_positions: bool
    """A faulty row of the positions input was set aside."""
    groups: Mapping[str, Labels]
    """For each of `var.group_by`, the label of each position of the whole book."""
    baskets: Mapping[str, float]
    """By currency, the gross notional of the baskets held, which only their own measure values."""
    through: Through | None = None
    """Set where the positions are another book's legs."""

    @property
    def tenor_years(self) -> Floats:
        return np.array([tenor_years(tenor) for tenor in self.tenors])

    @cached_property
    def instruments(self) -> list[Instrument]:
        """The priced positions, by kind."""
        kinds = np.where(self.positions.priced, self.positions.kind, -1)
        # A twin without this cache, since a cycle would keep each date of a backtest in memory.
        twin = replace(self)
        return [INSTRUMENTS[k](twin, np.flatnonzero(kinds == k)) for k in np.unique(kinds[kinds >= 0])]

    @cached_property
    def depends(self) -> Bools:
        """Shaped (position, tenor): the quotes that each position's value depends on."""
        depends = np.zeros((len(self.positions), len(self.tenors)), dtype=bool)
        for instrument in self.instruments:
            depends[instrument.rows] = instrument.depends()
        return depends

    @cached_property
    def needed(self) -> Bools:
        """Shaped (curve, tenor): the quotes that any position depends on."""
        position, tenor = np.nonzero(self.depends)
        needed = np.zeros(self.spreads.shape, dtype=bool)
        needed[self.positions.curve[position], tenor] = True
        further = self.places(_further_curves(self.positions))
        needed[further] = ~np.isnan(self.spreads[further])
        return needed

    @cached_property
    def cells(self) -> Ints:
        """Shaped (curve, tenor): each needed quote's place among them all."""
        return np.cumsum(self.needed).reshape(self.needed.shape) - 1

    @cached_property
    def moving(self) -> Floats:
        """Shaped (curve, tenor): the share of each quote that a relative change applies to."""
        held, shares = self.positions, np.full(self.spreads.shape, np.nan)
        composite = np.flatnonzero((held.kind > 0) & held.priced)
        for terms, curve in dict(zip(held.terms[composite], held.curve[composite], strict=True)).items():
            shares[curve] = np.fmax(shares[curve], (terms or Terms()).moving_shares(self))
        return np.where(np.isnan(shares), 1.0, shares)

    @cached_property
    def factors(self) -> dict[Factor, Bools]:
        """The risk factors that the instruments bring, and the positions that each moves."""
        factors: dict[Factor, Bools] = {}
        for instrument in self.instruments:
            for factor, moved in instrument.factors().items():
                factors.setdefault(factor, np.zeros(len(self.positions), dtype=bool))[instrument.rows] = moved
        return factors

    @cached_property
    def flagged(self) -> dict[str, Floats]:
        """By flag, the share of each position's risk that it concerns."""
        shares = {flag: mask.astype(np.float64) for flag, mask in self.positions.flagged.items()}
        for flag, share in self.through.flagged.items() if self.through else ():
            shares[flag] = np.maximum(shares.get(flag, 0.0), share[self.rows])
        for instrument in self.instruments:
            for flag, share in instrument.flagged().items():
                known = shares.setdefault(flag, np.zeros(len(self.positions)))
                known[instrument.rows] = np.maximum(known[instrument.rows], share)
        return shares

    def places(self, history_curves: Ints) -> Ints:
        """Where some curves of the history stand among the book's."""
        order = np.argsort(self.curves, kind="stable")
        return order[np.searchsorted(self.curves, history_curves, sorter=order)]

    def pnl(
        self,
        spreads: Floats,
        recovery: Floats | None = None,
        rate_shift: float = 0.0,
        shocks: Shocks | None = None,
    ) -> Revaluation:
        """Full revaluation at `spreads[curve, tenor, scenario]` less today's value, with time held still.

        Only `needed` spreads are read, and a NaN among them gives NaN. Under the policy `reject`, a position
        whose scenario curve cannot be used keeps today's value in that scenario.
        """
        values, adjusted = self.values(spreads, recovery, rate_shift, shocks)
        values -= self._today
        if self.market.negative_hazard == "reject":
            values[adjusted] = 0
        return Revaluation(values, adjusted)

    def values(
        self,
        spreads: Floats,
        recovery: Floats | None = None,
        rate_shift: float = 0.0,
        shocks: Shocks | None = None,
    ) -> tuple[Floats, Bools]:
        """Each position's value in each scenario, at the nearest hazard rates, and whether those misfit."""
        spreads = np.require(spreads, np.float64, ["C", "W"])
        recovery = self.recovery if recovery is None else recovery
        # The kernels do not check their indices.
        if spreads.ndim != 3 or spreads.shape[:2] != self.spreads.shape or len(recovery) != len(self.curves):
            raise ValueError(
                f"scenarios shaped {spreads.shape} do not fit quotes shaped {self.spreads.shape}"
            )
        shape = (len(self.positions), spreads.shape[2])
        values, adjusted = np.zeros(shape), np.zeros(shape, dtype=bool)
        for instrument in self.instruments:
            instrument.value(Scenarios(spreads, recovery, rate_shift, shocks or {}), values, adjusted)
        return values, adjusted

    def default_pnl(self, recovery: Floats) -> Floats:
        """Each position's P/L if its entity defaults now with `recovery[curve]`; NaN if it is not priced."""
        worth = np.full(len(self.positions), np.nan)
        for instrument in self.instruments:
            worth[instrument.rows] = instrument.on_default(
                instrument.held, recovery[instrument.held.curve], self.as_of
            )
        worth -= self.positions.value
        return worth

    def recovery_exposure(self) -> Floats:
        """What each position loses, on default, for each unit more of recovery."""
        exposure = np.zeros(len(self.positions))
        for instrument in self.instruments:
            ones = np.ones(len(instrument.rows))
            most, least = (
                instrument.on_default(instrument.held, rate, self.as_of) for rate in (0 * ones, ones)
            )
            exposure[instrument.rows] = most - least
        return exposure

    def delta(self) -> Floats:
        """Shaped (position, tenor): the derivative of value in each quote."""
        return self._slopes(0.0)

    def gamma(self) -> Floats:
        """Shaped (position, tenor): the derivative of delta in a parallel move.

        Half of it times each squared move, summed, is then right for a parallel move, cross terms included.
        """
        return (self._slopes(_BUMP) - self._slopes(-_BUMP)) / (2 * _BUMP)

    def take(self, curves: Ints) -> "Book":
        """The part of the book on some of its curves, in the order given, then any that those rest on."""
        curves = np.asarray(curves, dtype=np.int64)
        place = np.full(len(self.curves) + 1, -1)
        place[curves] = np.arange(len(curves))
        rows = np.flatnonzero(place[self.positions.curve] >= 0)
        positions = self.positions.take(rows)
        curves = np.append(curves, np.setdiff1d(self.places(_further_curves(positions)), curves))
        return replace(
            self,
            curves=self.curves[curves],
            entity=self.entity[curves],
            notch=self.notch[curves],
            recovery=self.recovery[curves],
            spreads=self.spreads[curves],
            stale=self.stale[curves],
            positions=replace(positions, curve=place[positions.curve]),
            rows=self.rows[rows],
            curve_rows=self.curve_rows[curves],
        )

    def chunks(self, scenarios: int) -> Iterator["Book"]:
        """Parts of whole entities, each of a size to revalue in so many scenarios at once."""
        held = np.bincount(self.positions.curve + 1, minlength=len(self.curves) + 1)[1:]
        cells = np.where(held > 0, (held + len(self.tenors)) * scenarios, 0).tolist()
        start = total = 0
        for curve, size in enumerate(cells):
            if (
                total
                and size
                and total + size > _CHUNK_CELLS
                and self.entity[curve] != self.entity[curve - 1]
            ):
                yield self.take(start + np.flatnonzero(held[start:curve]))
                start, total = curve, 0
            total += size
        if total:
            yield self.take(start + np.flatnonzero(held[start:]))

    def parts(self, scenarios: int) -> list["Book"]:
        """The `chunks`, kept with their pricers for the next method that has as many scenarios."""
        if scenarios not in self._parts:
            self._parts[scenarios] = list(self.chunks(scenarios))
        return [self] if len(self._parts[scenarios]) == 1 else self._parts[scenarios]

    @cached_property
    def _parts(self) -> dict[int, list["Book"]]:
        return {}

    def _slopes(self, shift: float) -> Floats:
        count = len(self.tenors)
        bumps = _BUMP * np.hstack([np.eye(count), -np.eye(count)])
        values, _ = self.values(self.spreads[:, :, None] + (shift + bumps))
        return (values[:, :count] - values[:, count:]) / (2 * _BUMP)

    @cached_property
    def _today(self) -> Floats:
        return np.where(self.positions.priced, self.positions.value, 0)[:, None]


def _further_curves(held: Listing) -> Ints:
    """The curves of the history that the priced positions' terms add to their own."""
    composite = np.flatnonzero(held.kind > 0)
    terms = set(held.terms[composite][held.status[composite] == "ok"].tolist())
    return np.unique(np.concatenate([Terms().curves, *(t.curves for t in terms if t is not None)]))


def build_book(
    history: History,
    as_of: np.datetime64,
    settings: Settings,
    *,
    held_on: np.datetime64 | None = None,
    positions: pd.DataFrame | None = None,
    last_marks: bool = False,
) -> Book:
    """With `held_on`, an earlier day's positions. With `last_marks`, quotes stand however old they are."""
    listing = list_positions(history, as_of, settings, held_on, positions)
    return price_listing(history, as_of, listing.still_open(), settings, last_marks=last_marks)


def price_listing(
    history: History, as_of: np.datetime64, listing: Listing, settings: Settings, *, last_marks: bool = False
) -> Book:
    """The book of some positions that have not ended."""
    held = Listing(*(getattr(listing, term.name) for term in fields(Listing)))
    status = (
        np.where(held.status == "no_recent_quote", "ok", held.status) if last_marks else held.status.copy()
    )
    live = status == "ok"
    candidates = np.union1d(held.history_curve[live], _further_curves(replace(held, status=status)))
    market = market_curves(history, as_of, candidates, settings, last_marks=last_marks)
    status[live] = market.status[np.searchsorted(candidates, held.history_curve[live])]
    held = replace(held, status=status)
    priced, quotes = held.priced, market.quotes
    curves = np.union1d(held.history_curve[priced], _further_curves(held))
    chosen, place = np.searchsorted(candidates, curves), np.searchsorted(curves, held.history_curve[priced])
    spreads, stale = quotes.spreads[chosen], quotes.stale[chosen]
    lower, upper = surrounding_tenors(quotes.nodes, ~np.isnan(spreads[place]), held.years[priced])

    def where_priced(mask: Bools) -> Bools:
        spread_out = np.zeros(len(held), dtype=bool)
        spread_out[priced] = mask
        return spread_out

    curve = np.full(len(held), -1)
    curve[priced] = place
    currency, currencies = pd.factorize(held.currency)
    rates = np.array([rate_flag(history, as_of, code, settings) for code in currencies], dtype=object)
    positions = Positions(
        **vars(held),
        curve=curve,
        fx=np.array([fx_rate(history, as_of, code) for code in currencies], dtype=np.float64)[currency],
        value=held.payout.copy(),
        jump_to_default=np.full(len(held), np.nan),
        stale=where_priced(stale[place, lower] | stale[place, upper]),
        proxied=priced & (held.currency != history.currency[held.history_curve]),
        adjusted=where_priced(market.adjusted[chosen][place]),
        rated_default=where_priced(market.rated_default[chosen][place]),
        default_rate=priced & (rates == "default_rate")[currency],
        old_rate=priced & (rates == "old_rate")[currency],
        old_fx=np.array([is_old_fx(history, as_of, c, settings) for c in currencies], dtype=bool)[currency],
    )
    book = Book(
        as_of=as_of,
        currency=history.inputs.currency,
        market=settings.market,
        discounts={
            c: discount_curve(history, as_of, c, settings) for c in sorted(set(held.currency[priced]))
        },
        tenors=quotes.tenors,
        tenor_columns=quotes.tenor_columns,
        nodes=quotes.nodes,
        curves=curves,
        entity=history.entity[curves],
        notch=market.notch[chosen],
        recovery=quotes.recovery[chosen],
        spreads=spreads,
        stale=stale,
        positions=positions,
        rows=np.arange(len(held)),
        curve_rows=np.arange(len(curves)),
        lacks_positions=history.inputs.lacks_positions_on(as_of),
        groups=group_labels(history, as_of, held, settings.var.group_by),
        baskets=basket_notionals(history, as_of),
    )
    return with_values(book)


def with_values(book: Book) -> Book:
    """Fill in today's values by the code that values scenarios, so that unchanged spreads give exactly 0."""
    positions, priced = book.positions, book.positions.priced
    values, adjusted = book.values(book.spreads[:, :, None])
    positions.value[priced] = values[priced, 0]
    positions.jump_to_default[:] = book.default_pnl(book.recovery)
    for row in np.flatnonzero(priced & (positions.kind > 0)):
        positions.jump_to_default[row] *= (positions.terms[row] or Terms()).largest_share
    positions.adjusted[adjusted[:, 0]] = True
    return book
