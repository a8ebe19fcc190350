"""Credit risk: correlated migrations and defaults, Vasicek's large pool, and CreditMetrics quantiles."""

from cdsrisk.credit_risk.copula import Copula, rating_thresholds
from cdsrisk.credit_risk.correlation import Spectrum, correlation_spectrum, fit_loadings
from cdsrisk.credit_risk.mixture import mixture_var
from cdsrisk.credit_risk.portfolio import Portfolio, Simulation
from cdsrisk.credit_risk.recovery import beta_recovery_shocks
from cdsrisk.credit_risk.sample import LossSample
from cdsrisk.credit_risk.vasicek import tail_default_rate, worst_case_default_rate

__all__ = [
    "Copula",
    "LossSample",
    "Portfolio",
    "Simulation",
    "Spectrum",
    "beta_recovery_shocks",
    "correlation_spectrum",
    "fit_loadings",
    "mixture_var",
    "rating_thresholds",
    "tail_default_rate",
    "worst_case_default_rate",
]
