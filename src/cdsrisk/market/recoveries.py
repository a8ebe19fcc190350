"""The recovery rate that is assumed where a quote states none."""

import numpy as np
import pandas as pd

from cdsrisk.arrays import Floats, Labels
from cdsrisk.settings import Settings

_JUNIOR = ("subordinated", "junior", "preferred")


def assumed_recovery(
    known: pd.DataFrame, entities: Labels, seniorities: Labels, settings: Settings
) -> Floats:
    """The rate in the entities input, else the setting. Junior debt recovers no more than its own setting."""
    by_entity = known.astype({"entity": "str"}).groupby("entity")["recovery"].min()
    senior = by_entity.reindex(entities).fillna(settings.market.recovery).to_numpy()
    junior = np.minimum(senior, settings.market.subordinated_recovery)
    recovery: Floats = np.where(np.isin(seniorities, _JUNIOR), junior, senior)
    return recovery
