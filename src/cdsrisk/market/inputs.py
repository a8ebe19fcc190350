"""Everything that a run knows, validated and reconciled."""

from dataclasses import dataclass, field

import pandas as pd

from cdsrisk.schemas import inputs


@dataclass(frozen=True)
class Inputs:
    """A frame for each input table, with each key once and one spelling for each entity.

    An input that the workspace lacks is an empty frame. Rows may be in any order.
    """

    quotes: pd.DataFrame
    ratings: pd.DataFrame = field(default_factory=inputs.RATINGS.empty)
    positions: pd.DataFrame = field(default_factory=inputs.POSITIONS.empty)
    entities: pd.DataFrame = field(default_factory=inputs.ENTITIES.empty)
    rates: pd.DataFrame = field(default_factory=inputs.RATES.empty)
    fx: pd.DataFrame = field(default_factory=inputs.FX.empty)
    matrices: pd.DataFrame = field(default_factory=inputs.MATRICES.empty)
    rating_spreads: pd.DataFrame = field(default_factory=inputs.RATING_SPREADS.empty)
    bonds: pd.DataFrame = field(default_factory=inputs.BONDS.empty)
    baskets: pd.DataFrame = field(default_factory=inputs.BASKETS.empty)
    currency: str = "USD"
    """The reporting currency."""
    lacks_positions: bool = False
    """A faulty position was set aside, so any sum of positions may be short."""
