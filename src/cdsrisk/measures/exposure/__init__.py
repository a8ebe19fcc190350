"""Exposure profiles and counterparty risk."""

from cdsrisk.measures.exposure.counterparty import counterparty_risk
from cdsrisk.measures.exposure.profiles import exposure_profiles

__all__ = ["counterparty_risk", "exposure_profiles"]
