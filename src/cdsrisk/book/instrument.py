"""What a kind of position must say of itself. Measures ask nothing else, so a new kind changes none."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Floats, Ints
from cdsrisk.market.history import History
from cdsrisk.pricing.portfolio import surrounding_tenors

if TYPE_CHECKING:
    from cdsrisk.book.holdings import Book


@dataclass(frozen=True, eq=False)
class Scenarios:
    """States of a book's market, with time held still."""

    spreads: Floats
    """Shaped (curve, tenor, scenario). Only the quotes that a position depends on are filled."""
    recovery: Floats
    """By curve."""
    rate_shift: float
    """Added to every continuous zero rate."""


class Instrument(ABC):
    """All of a book's priced positions of one kind. Arrays run over those positions, in the book's order."""

    is_swap: ClassVar[bool] = False
    """It is a running coupon against the loss on one curve, as the exposure models assume."""

    def __init__(self, book: "Book", rows: Ints) -> None:
        self.book = book
        self.rows = rows
        """The positions' places in the book."""
        self.held = book.positions.take(rows)
        """Their terms. Their values may not be known yet."""

    @classmethod
    @abstractmethod
    def claims(cls, history: History, positions: pd.DataFrame) -> Bools:
        """Which rows of the positions input are of this kind."""

    def depends(self) -> Bools:
        """Shaped (position, tenor): the quotes of its curve that each value rests on."""
        quoted = ~np.isnan(self.book.spreads[self.held.curve])
        _, upper = surrounding_tenors(self.book.nodes, quoted, self.held.years)
        depends: Bools = quoted & (np.arange(quoted.shape[1]) <= upper[:, None])
        return depends

    @abstractmethod
    def value(self, scenarios: Scenarios, values: Floats, adjusted: Bools) -> None:
        """Fill `values[rows, scenario]` with clean values, and mark where no hazard rate fitted a quote."""

    @abstractmethod
    def on_default(self, recovery: Floats) -> Floats:
        """What each position is worth once its entity has defaulted with this recovery."""

    def figures(self) -> dict[str, Floats]:
        """Columns of `valuations` that only some kinds have."""
        return {}
