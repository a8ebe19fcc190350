"""Statistical tests of VaR and ES forecasts. Each takes one series of periods, oldest first, without gaps."""

from cdsrisk.backtesting.clustering import conditional_coverage, duration, dynamic_quantile, independence
from cdsrisk.backtesting.coverage import TrafficLight, binomial, first_failure, kupiec, traffic_light
from cdsrisk.backtesting.shortfall import acerbi_szekely, mcneil_frey, quantile_loss
from cdsrisk.backtesting.verdict import Verdict

__all__ = [
    "TrafficLight",
    "Verdict",
    "acerbi_szekely",
    "binomial",
    "conditional_coverage",
    "duration",
    "dynamic_quantile",
    "first_failure",
    "independence",
    "kupiec",
    "mcneil_frey",
    "quantile_loss",
    "traffic_light",
]
