"""What a kind of position must say of itself. Measures ask nothing else, so a new kind changes none."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, TypeAlias

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Floats, Ints, Labels
from cdsrisk.book.cash import Earned, running_premium
from cdsrisk.book.listing import Listing
from cdsrisk.market.factors import Factor
from cdsrisk.market.history import History
from cdsrisk.pricing.portfolio import surrounding_tenors
from cdsrisk.settings import Settings

if TYPE_CHECKING:
    from cdsrisk.book.holdings import Book

MemberShock: TypeAlias = Callable[[int, Labels, Ints, Floats, Floats], tuple[Floats, Floats]]
"""From an index's curve, and its members' names, curves, spreads and recoveries: their shocked spreads, and
what each recovers, which is NaN unless it defaults."""


@dataclass(frozen=True, eq=False)
class Scenarios:
    """States of a book's market, with time held still."""

    spreads: Floats
    """Shaped (curve, tenor, scenario). Only the quotes that a position depends on are filled."""
    recovery: Floats
    """By curve."""
    rate_shift: float = 0.0
    """Added to every continuous zero rate."""
    shocks: Mapping[Factor, Floats] = field(default_factory=dict)
    """By scenario, the change in each factor that moves, or in its logarithm."""

    def moved(self, factor: Factor | None, today: Floats) -> Floats:
        """Shaped (level, scenario): levels that move as the factor does, and stand still without one."""
        shocks = self.shocks.get(factor) if factor else None
        if factor is None or shocks is None:
            return np.repeat(today[:, None], self.spreads.shape[2], axis=1)
        return today[:, None] * np.exp(shocks) if factor.relative else today[:, None] + shocks


class Terms:
    """What an instrument knows of a position on a date, beyond its listing. It must pickle."""

    @property
    def curves(self) -> Ints:
        """The further curves of the history that its value rests on. Each must be usable on the date."""
        return np.empty(0, dtype=np.int64)

    @property
    def largest_share(self) -> float:
        """The part of its loss on default that its largest single entity makes."""
        return 1.0

    @property
    def columns(self) -> Mapping[str, object]:
        """The terms of the contract that `valuations` shows."""
        return {}

    def moving_shares(self, book: "Book") -> Floats | float:
        """By tenor, the share of its own curve's quote that moves with the market."""
        return 1.0

    def with_market_of(self, earlier: "Terms", part: str) -> "Terms":
        """These terms with an earlier day's `volatility` or `correlation`; themselves if they have none."""
        return self


@dataclass(frozen=True, eq=False)
class Legs:
    """Swaps on single entities that together carry the default and migration risk of some positions."""

    position: Ints
    """By leg, as are the next two: its position's place in the instrument."""
    curve: Ints
    """Its place among the curves below."""
    notional: Floats
    entity: Labels
    """By curve, as are the rest."""
    history_curve: Ints
    """The curve that gives its rating, sector and past moves; -1 for an entity that has no usable one."""
    spreads: Floats
    """Par spreads at the book's tenors, shaped (curve, tenor)."""
    recovery: Floats
    pool_size: Ints
    """1 for a real entity; else the number of equal, unnamed ones that the curve stands for."""
    flagged: Mapping[str, Bools] = field(default_factory=dict)
    """By flag, the curves that it concerns."""
    jump_to_default: Floats | None = None
    """By leg, where it is not that of the swap: its position's P/L if that entity alone defaults."""


@dataclass(frozen=True, eq=False)
class PoolLoss:
    """How defaults reach a position whose loss is not a sum over names. Its legs serve for migrations."""

    row: int
    """Its place in the book."""
    entities: Labels
    """The surviving members, in the order of its legs."""
    loss: Floats
    """By entity: what its default costs the pool. For unnamed ones, what the default of them all does."""
    grid: Floats
    """Losses of the pool, rising from 0 to the sum of those."""
    pnl: Floats
    """The position's, if defaults cost the pool so much now."""


class Instrument(ABC):
    """All of a book's priced positions of one kind. Arrays run over those positions, in the book's order."""

    name: ClassVar[str] = "other"
    """As `valuations` gives it."""
    is_swap: ClassVar[bool] = False
    """It is a running coupon against the loss on one curve, as the exposure models assume."""
    is_linear: ClassVar[bool] = True
    """Its sensitivities describe it well."""

    def __init__(self, book: "Book", rows: Ints) -> None:
        self.book = book
        self.rows = rows
        """The positions' places in the book."""
        self.held = book.positions if len(rows) == len(book.positions) else book.positions.take(rows)
        """Their terms. Their values may not be known yet."""

    @classmethod
    @abstractmethod
    def claims(cls, history: History, positions: pd.DataFrame) -> Bools:
        """Which rows of the positions input are of this kind."""

    @classmethod
    def match(
        cls, history: History, as_of: np.datetime64, held: Listing, rows: pd.DataFrame, settings: Settings
    ) -> Listing:
        """The listing with its `terms`, any other `history_curve`, and any `status` of the instrument's own.

        It comes with its `rows` of the input, each entity's curve, and the status `ok` where there is one.
        Whether that curve is usable, and whether the position has ended, is settled afterwards.
        """
        return held

    @classmethod
    @abstractmethod
    def on_default(cls, held: Listing, recovery: Floats, date: np.datetime64) -> Floats:
        """What each position is worth once its entity has defaulted on the date with this recovery."""

    @classmethod
    def earned(cls, history: History, held: Listing, date: np.datetime64, settings: Settings) -> Earned:
        """Each position's cash up to the date, whether it is priced or not, but for its own `payout`."""
        return Earned(running_premium(held, date))

    @abstractmethod
    def value(self, scenarios: Scenarios, values: Floats, adjusted: Bools) -> None:
        """Fill `values[rows, scenario]` with clean values, and mark where no hazard rate fitted a quote."""

    def depends(self) -> Bools:
        """Shaped (position, tenor): the quotes of its own curve that each value rests on."""
        quoted = ~np.isnan(self.book.spreads[self.held.curve])
        _, upper = surrounding_tenors(self.book.nodes, quoted, self.held.years)
        depends: Bools = quoted & (np.arange(quoted.shape[1]) <= upper[:, None])
        return depends

    def factors(self) -> dict[Factor, Bools]:
        """The further risk factors that `value` reads, and the positions that each moves."""
        return {}

    def legs(self, history: History, settings: Settings) -> Legs | None:
        """None if each position's default risk is that of its own entity."""
        return None

    def pool_losses(self, history: History, settings: Settings) -> Iterator[PoolLoss]:
        """Nothing for a position whose loss is the sum of its legs'."""
        return iter(())

    def at_close(self, history: History, end: np.datetime64, settings: Settings) -> tuple[Labels, Floats]:
        """Its terms in a later day's market with time held still, and what credit events paid since."""
        return self.held.terms, np.zeros(len(self.rows))

    def under_shock(self, history: History, shock: MemberShock, settings: Settings) -> tuple[Labels, Floats]:
        """Its terms once the members of its index are shocked, and what their defaults pay."""
        return self.held.terms, np.zeros(len(self.rows))

    def flagged(self) -> dict[str, Floats]:
        """By flag, the share of each position's risk that it concerns."""
        return {}

    def figures(self) -> dict[str, Floats]:
        """Columns of `valuations` that only some kinds have."""
        return {}
