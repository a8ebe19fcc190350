"""Exposure profiles, bond-implied spreads, counterparty risk and baskets.

`counterparty_risk` and `basket_spreads` each give their own rows of `default_correlations`.
"""

from cdsrisk.measures.exposure.baskets import basket_spreads
from cdsrisk.measures.exposure.bonds import bond_spreads
from cdsrisk.measures.exposure.counterparty import counterparty_risk
from cdsrisk.measures.exposure.profiles import exposure_profiles

__all__ = ["basket_spreads", "bond_spreads", "counterparty_risk", "exposure_profiles"]
