"""One stressed state of a book's market."""

from dataclasses import dataclass, field

from cdsrisk.arrays import Bools, Floats, Labels
from cdsrisk.book.holdings import Shocks


@dataclass(frozen=True, eq=False)
class Scenario:
    """Arrays are by curve."""

    columns: dict[str, object]
    moves: Floats
    """Added to each (curve, tenor) spread; NaN for a curve that the scenario cannot move."""
    recovered: Floats
    """NaN unless the curve defaults."""
    flagged: dict[str, Bools] = field(default_factory=dict)
    shocks: Shocks = field(default_factory=dict)
    """Of the factors that the instruments bring."""
    members: tuple[Labels, Floats] | None = None
    """By position: its terms once the members of its index are shocked, and what their defaults pay."""
