"""The positions held on a date, ready to be revalued under any spreads."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cdsrisk.arrays import Bools, Floats, Ints, Labels
from cdsrisk.book.instrument import Instrument, Scenarios
from cdsrisk.book.kinds import INSTRUMENTS
from cdsrisk.book.positions import Listing, list_positions
from cdsrisk.market.discounting import discount_curve, fx_rate
from cdsrisk.market.history import History
from cdsrisk.pricing.discount import DiscountCurve
from cdsrisk.pricing.portfolio import surrounding_tenors
from cdsrisk.schemas.tenors import tenor_years
from cdsrisk.settings import Settings
from cdsrisk.settings.market import Pricing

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
    """Clean, and discounted to the date."""
    jump_to_default: Floats
    stale: Bools
    """A quote next to its maturity is stale."""
    proxied: Bools
    """Its curve is quoted in another currency."""
    adjusted: Bools
    """Its curve was changed by the negative-hazard policy."""

    @property
    def flagged(self) -> dict[str, Bools]:
        """The flags that any figure which includes a position takes on."""
        return {"stale": self.stale, "proxied": self.proxied, "adjusted_curve": self.adjusted}


@dataclass(frozen=True, eq=False)
class Revaluation:
    """Shaped (position, scenario)."""

    pnl: Floats
    """0 for a position that is not priced."""
    adjusted: Bools
    """The negative-hazard policy acted on the part of the scenario's curve that the position needs."""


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

    @property
    def tenor_years(self) -> Floats:
        return np.array([tenor_years(tenor) for tenor in self.tenors])

    @cached_property
    def instruments(self) -> list[Instrument]:
        """The priced positions, by kind."""
        kinds = np.where(self.positions.curve >= 0, self.positions.kind, -1)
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
        return needed

    def pnl(self, spreads: Floats, recovery: Floats | None = None, rate_shift: float = 0.0) -> Revaluation:
        """Full revaluation at `spreads[curve, tenor, scenario]` less today's value, with time held still.

        Only `needed` spreads are read, and a NaN among them gives NaN. Under the policy `reject`, a position
        whose scenario curve cannot be used keeps today's value in that scenario.
        """
        values, adjusted = self.values(spreads, recovery, rate_shift)
        values -= self._today
        if self.market.negative_hazard == "reject":
            values[adjusted] = 0
        return Revaluation(values, adjusted)

    def values(
        self, spreads: Floats, recovery: Floats | None = None, rate_shift: float = 0.0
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
            instrument.value(Scenarios(spreads, recovery, rate_shift), values, adjusted)
        return values, adjusted

    def default_pnl(self, recovery: Floats) -> Floats:
        """Each position's P/L if its entity defaults now with `recovery[curve]`; NaN if it is not priced."""
        worth = np.full(len(self.positions), np.nan)
        for instrument in self.instruments:
            worth[instrument.rows] = instrument.on_default(recovery[instrument.held.curve])
        worth -= self.positions.value
        return worth

    def recovery_exposure(self) -> Floats:
        """What each position loses, on default, for each unit more of recovery."""
        exposure = np.zeros(len(self.positions))
        for instrument in self.instruments:
            ones = np.ones(len(instrument.rows))
            exposure[instrument.rows] = instrument.on_default(0 * ones) - instrument.on_default(ones)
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
        """The part of the book on some of its curves, in the order given."""
        curves = np.asarray(curves, dtype=np.int64)
        place = np.full(len(self.curves) + 1, -1)
        place[curves] = np.arange(len(curves))
        rows = np.flatnonzero(place[self.positions.curve] >= 0)
        positions = self.positions.take(rows)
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
        cells = ((held + len(self.tenors)) * scenarios).tolist()
        start = total = 0
        for curve, size in enumerate(cells):
            if total and total + size > _CHUNK_CELLS and self.entity[curve] != self.entity[curve - 1]:
                yield self.take(np.arange(start, curve))
                start, total = curve, 0
            total += size
        if cells:
            yield self.take(np.arange(start, len(cells)))

    def _slopes(self, shift: float) -> Floats:
        count = len(self.tenors)
        bumps = _BUMP * np.hstack([np.eye(count), -np.eye(count)])
        values, _ = self.values(self.spreads[:, :, None] + (shift + bumps))
        return (values[:, :count] - values[:, count:]) / (2 * _BUMP)

    @cached_property
    def _today(self) -> Floats:
        return np.where(self.positions.curve >= 0, self.positions.value, 0)[:, None]


def build_book(history: History, as_of: np.datetime64, settings: Settings) -> Book:
    listing, candidates, market = list_positions(history, as_of, settings)
    held = listing.take(~listing.ended)
    priced, quotes = held.priced, market.quotes
    curves, place = np.unique(held.history_curve[priced], return_inverse=True)
    chosen = np.searchsorted(candidates, curves)
    spreads, stale = quotes.spreads[chosen], quotes.stale[chosen]
    lower, upper = surrounding_tenors(quotes.nodes, ~np.isnan(spreads[place]), held.years[priced])

    def where_priced(mask: Bools) -> Bools:
        spread_out = np.zeros(len(held), dtype=bool)
        spread_out[priced] = mask
        return spread_out

    curve = np.full(len(held), -1)
    curve[priced] = place
    fx = {currency: fx_rate(history, as_of, currency) for currency in set(held.currency)}
    positions = Positions(
        **vars(held),
        curve=curve,
        fx=np.array([fx[currency] for currency in held.currency], dtype=np.float64),
        value=np.full(len(held), np.nan),
        jump_to_default=np.full(len(held), np.nan),
        stale=where_priced(stale[place, lower] | stale[place, upper]),
        proxied=priced & (held.currency != history.currency[held.history_curve]),
        adjusted=where_priced(market.adjusted[chosen][place]),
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
        lacks_positions=history.inputs.lacks_positions,
    )
    # Today's value comes from the code that values scenarios, so unchanged spreads give a P/L of exactly 0.
    values, adjusted = book.values(spreads[:, :, None])
    positions.value[priced] = values[priced, 0]
    positions.jump_to_default[:] = book.default_pnl(book.recovery)
    positions.adjusted[adjusted[:, 0]] = True
    return book
