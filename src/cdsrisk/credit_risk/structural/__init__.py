"""Hull and White's models: default probabilities from bonds, and correlated defaults through barriers."""

from cdsrisk.credit_risk.structural.barriers import Barrier, calibrate_barrier
from cdsrisk.credit_risk.structural.baskets import Basket, basket_legs, independent_spread
from cdsrisk.credit_risk.structural.bonds import Bond, ImpliedDefaults, implied_defaults
from cdsrisk.credit_risk.structural.counterparty import (
    CounterpartyRisk,
    approximate_reductions,
    counterparty_risk,
)
from cdsrisk.credit_risk.structural.densities import (
    Density,
    approximate_spread,
    binary_spread,
    par_yield,
    vanilla_spread,
)
from cdsrisk.credit_risk.structural.estimates import Estimate, SimulatedLegs
from cdsrisk.credit_risk.structural.pairs import (
    DefaultCorrelation,
    DefaultedPaths,
    Pair,
    default_correlation,
    defaulted_paths,
    simulate_pair,
)
from cdsrisk.credit_risk.structural.paths import Simulation, simulate_defaults
from cdsrisk.credit_risk.structural.swaps import Swap

__all__ = [
    "Barrier",
    "Basket",
    "Bond",
    "CounterpartyRisk",
    "DefaultCorrelation",
    "DefaultedPaths",
    "Density",
    "Estimate",
    "ImpliedDefaults",
    "Pair",
    "SimulatedLegs",
    "Simulation",
    "Swap",
    "approximate_reductions",
    "approximate_spread",
    "basket_legs",
    "binary_spread",
    "calibrate_barrier",
    "counterparty_risk",
    "default_correlation",
    "defaulted_paths",
    "implied_defaults",
    "independent_spread",
    "par_yield",
    "simulate_defaults",
    "simulate_pair",
    "vanilla_spread",
]
