"""Everything that a run knows, validated and reconciled."""

from dataclasses import dataclass, field

import numpy as np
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
    """A faulty row of the ledger was set aside, so any sum of positions may be short."""
    credit_events: pd.DataFrame = field(default_factory=inputs.CREDIT_EVENTS.empty)
    indices: pd.DataFrame = field(default_factory=inputs.INDICES.empty)
    volatilities: pd.DataFrame = field(default_factory=inputs.VOLATILITIES.empty)
    base_correlations: pd.DataFrame = field(default_factory=inputs.BASE_CORRELATIONS.empty)
    has_credit_events: bool = False
    """There is a file of credit events, if only of headings."""
    short_snapshots: tuple[str, ...] = ()
    """The `as_of`, as ISO text, of each snapshot from which a faulty row was set aside."""

    def lacks_positions_on(self, date: np.datetime64) -> bool:
        if self.lacks_positions or not self.short_snapshots:
            return self.lacks_positions
        known = {*self.positions["as_of"].dropna().unique().strftime("%Y-%m-%d"), *self.short_snapshots}
        return max((day for day in known if day <= str(date)), default=None) in self.short_snapshots
