"""The recovery rate that is assumed where a quote states none."""

import numpy as np
import pandas as pd

from cdsrisk.arrays import Floats, Labels
from cdsrisk.schemas.index_names import parse_index
from cdsrisk.settings import Settings

_JUNIOR = ("subordinated", "junior", "preferred")


def assumed_recovery(
    known: pd.DataFrame, entities: Labels, seniorities: Labels, settings: Settings
) -> Floats:
    """The rate in the entities input, else a standard index's own, else the setting.

    Junior debt recovers no more than its own setting.
    """
    by_entity = known.astype({"entity": "str"}).groupby("entity")["recovery"].min()
    stated = by_entity.reindex(entities).to_numpy(np.float64)
    usual = np.array([index.family.recovery if (index := parse_index(e)) else np.nan for e in entities])
    senior = np.where(np.isnan(stated), np.nan_to_num(usual, nan=settings.market.recovery), stated)
    junior = np.minimum(senior, settings.market.subordinated_recovery)
    recovery: Floats = np.where(np.isin(seniorities, _JUNIOR) & np.isnan(usual), junior, senior)
    return recovery
