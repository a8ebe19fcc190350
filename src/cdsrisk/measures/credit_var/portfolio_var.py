"""The credit VaR of one portfolio over one horizon, by the copula and by Vasicek's formula."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdsrisk.arrays import Floats
from cdsrisk.credit_risk.portfolio import Simulation
from cdsrisk.credit_risk.sample import LossSample
from cdsrisk.credit_risk.vasicek import effective_names, tail_default_rate, worst_case_default_rate
from cdsrisk.measures.credit_var.exposures import Exposure
from cdsrisk.settings.credit import Credit

_BINS = 100
_GRANULAR_NAMES = 100
_FEWEST_TAIL_SCENARIOS = 20


@dataclass(frozen=True, eq=False)
class PortfolioVar:
    """The rows of the three tables, less the columns that say which portfolio it is."""

    figures: pd.DataFrame
    """With `flag`: a flag, or empty text."""
    contributions: pd.DataFrame
    """With `entity` as its number among the obligors."""
    distribution: pd.DataFrame


def portfolio_var(options: Credit, exposure: Exposure) -> PortfolioVar:
    levels = options.confidence
    aim = max(levels) if options.importance_sampling else None
    simulation = Simulation(exposure.portfolio, options.scenarios, options.seed, aim)
    sample = simulation.sample()
    weightings = [weigh(level) for level in levels for weigh in (sample.var_weights, sample.es_weights)]
    simulated = np.reshape(
        [exposure.by_name(x) for x in simulation.contributions(weightings).T], (len(levels), 2, -1)
    )
    of_pools = simulation.pool_contributions([sample.weights])[:, 0]
    expected = exposure.by_name(exposure.portfolio.expected_losses + of_pools)
    at_default, probability, correlation = _as_loans(exposure)
    names = effective_names(at_default)

    figures, shares = [], []
    for level, (var, es) in zip(levels, simulated, strict=True):
        figures.append(_simulated(sample, level) | {"expected_loss": expected.sum()})
        shares.append(_shares("copula", level, expected, var, es))
        if exposure.portfolio.pools:
            figures.append({"method": "vasicek", "confidence": level, "flag": "", "status": "not_modelled"})
            continue
        var = at_default * worst_case_default_rate(probability, correlation, level)
        es = at_default * tail_default_rate(probability, correlation, level)
        figures.append(_large_pool(level, at_default * probability, var, es, names))
        shares.append(_shares("vasicek", level, at_default * probability, var, es))
    table = pd.DataFrame(figures).assign(entities=len(expected), effective_names=names)
    contributions = pd.concat(shares, ignore_index=True)
    default_loss = exposure.by_name(exposure.portfolio.one_at_a_time[:, -1])
    contributions["default_loss"] = default_loss[contributions["entity"]]
    contributions["entity"] = exposure.entity[contributions["entity"]]
    return PortfolioVar(
        table.assign(unexpected_loss=table["var"] - table["expected_loss"]),
        contributions.groupby(["method", "confidence", "entity"], as_index=False, sort=False).sum(),
        _histogram(sample, max(levels)),
    )


def _simulated(sample: LossSample, level: float) -> dict[str, float | str]:
    thin = np.count_nonzero(sample.losses >= sample.var(level)) < _FEWEST_TAIL_SCENARIOS
    return {
        "method": "copula",
        "status": "ok",
        "confidence": level,
        "var": sample.var(level),
        "es": sample.es(level),
        "standard_error": sample.var_error(level),
        "es_standard_error": sample.es_error(level),
        "flag": "thin_tail" if thin else "",
    }


def _large_pool(
    level: float, expected: Floats, var: Floats, es: Floats, names: float
) -> dict[str, float | str]:
    return {
        "method": "vasicek",
        "status": "ok",
        "confidence": level,
        "expected_loss": expected.sum(),
        "var": var.sum(),
        "es": es.sum(),
        # The allowance is for exactly that many equal names.
        "flag": "not_granular" if names < _GRANULAR_NAMES - 1e-9 else "",
    }


def _shares(method: str, level: float, expected: Floats, var: Floats, es: Floats) -> pd.DataFrame:
    amounts = {"expected_loss": expected, "var_contribution": var, "es_contribution": es}
    return pd.DataFrame({"method": method, "confidence": level, "entity": np.arange(len(var)), **amounts})


def _as_loans(exposure: Exposure) -> tuple[Floats, Floats, Floats]:
    """Each entity's net loss on default, floored at 0, with its probability and correlation.

    Where contracts mature within the horizon the net loss depends on when the default comes. The loan is then
    the largest such loss, with the probability that keeps the expected loss.
    """
    portfolio, order = exposure.portfolio, np.argsort(exposure.name, kind="stable")
    entity, by_end, losses = (
        exposure.name[order],
        portfolio.probabilities[order, -1],
        portfolio.one_at_a_time[order, -1],
    )
    loss = pd.Series(losses[::-1]).groupby(entity[::-1]).cumsum().to_numpy()[::-1].clip(min=0)
    first = np.flatnonzero(np.diff(entity, prepend=-1))
    within = np.diff(by_end, prepend=0)
    within[first] = by_end[first]
    largest = np.maximum.reduceat(loss, first)
    probability = np.bincount(entity, loss * within.clip(min=0)) / np.where(largest > 0, largest, 1)
    return largest, probability, portfolio.copula.systematic_share[order[first]]


def _histogram(sample: LossSample, level: float) -> pd.DataFrame:
    edges, probability = sample.histogram(_BINS, 1 - (1 - level) / 10)
    return pd.DataFrame(
        {
            "bin": np.arange(len(probability)),
            "loss_from": edges[:-1],
            "loss_to": edges[1:],
            "probability": np.minimum(probability, 1),
            "tail_probability": np.minimum(np.cumsum(probability[::-1])[::-1], 1),
        }
    )
