"""The Basel standardised approach to market risk, from sensitivities that are already in their buckets."""

from cdsrisk.capital.default_risk import default_risk_charge
from cdsrisk.capital.sensitivities import (
    SCENARIOS,
    Charge,
    csr_curvature,
    csr_delta,
    csr_vega,
    fx_delta,
    girr_delta,
)

__all__ = [
    "SCENARIOS",
    "Charge",
    "csr_curvature",
    "csr_delta",
    "csr_vega",
    "default_risk_charge",
    "fx_delta",
    "girr_delta",
]
