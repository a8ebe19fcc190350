"""Pairs of names through the barrier model: their default correlations, and the swaps between them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from cdsrisk.credit_risk import structural
from cdsrisk.credit_risk.structural import Barrier, CounterpartyRisk, DefaultCorrelation, Simulation, Swap
from cdsrisk.credit_risk.structural.swaps import Discount
from cdsrisk.measures.structural.terms import FEW_DEFAULTS, Name
from cdsrisk.parallel import Mapper
from cdsrisk.schemas.flags import flag_text
from cdsrisk.settings.exposure import CorrelatedDefaults

_CHUNK = 1000
"""Pairs, or barriers. Each chunk of pairs draws its paths anew, so it must not be small."""


@dataclass(frozen=True, eq=False)
class Contract:
    swap: Swap
    discount: Discount
    coupon: float


@dataclass(frozen=True, eq=False)
class Pairing:
    name: Name
    other: Name
    correlation: float
    contracts: Sequence[Contract] = ()
    """Swaps on the name, with the other as their counterparty."""


@dataclass(frozen=True, eq=False)
class _Job:
    barrier: Barrier
    other: Barrier
    correlation: float
    recovery: float
    contracts: Sequence[Contract]


@dataclass(frozen=True, eq=False)
class Simulated:
    pairing: Pairing
    correlations: dict[int, DefaultCorrelation]
    """By years."""
    risks: list[CounterpartyRisk]
    """For each contract."""


def simulate_pairings(
    pairings: Sequence[Pairing], options: CorrelatedDefaults, mapper: Mapper
) -> list[Simulated]:
    """In an order of their own. A pairing's figures do not depend on which others are given."""
    pairings = sorted(pairings, key=lambda pairing: (pairing.other, pairing.name, pairing.correlation))
    terms = [max([1, *options.horizon_years, *(c.swap.years for c in p.contracts)]) for p in pairings]
    longest: dict[Name, float] = {}
    for pairing, years in zip(pairings, terms, strict=True):
        for name in (pairing.name, pairing.other):
            longest[name] = max(longest.get(name, 0), years)
    barriers = dict(zip(longest, chain(*mapper(_calibrate, _chunks(list(longest.items())))), strict=True))
    jobs = [
        _Job(_cut(barriers[p.name], years), barriers[p.other], p.correlation, p.name.recovery, p.contracts)
        for p, years in zip(pairings, terms, strict=True)
    ]
    results = chain(*mapper(partial(_simulate, options), _chunks(jobs)))
    return [Simulated(pairing, *result) for pairing, result in zip(pairings, results, strict=True)]


def correlation_rows(simulated: Sequence[Simulated], kind: str, as_of: np.datetime64) -> pd.DataFrame:
    rows = [_row(one.pairing, years, found) for one in simulated for years, found in one.correlations.items()]
    return pd.DataFrame(rows).assign(as_of=as_of, pair=kind)


def _row(pairing: Pairing, years: int, found: DefaultCorrelation) -> dict[str, Any]:
    name, other = pairing.name, pairing.other
    row = {
        "entity": name.entity,
        "currency": name.currency,
        "seniority": name.seniority,
        "other_entity": other.entity,
        "other_currency": other.currency,
        "other_seniority": other.seniority,
        "index_correlation": pairing.correlation,
        "years": years,
        "default_probability": found.probability,
        "other_default_probability": found.other_probability,
    }
    if found.events < 2 or np.isnan(found.correlation.value):
        return row | {"status": "too_few_defaults", "flags": ""}
    return row | {
        "joint_default_probability": found.joint_probability,
        "default_correlation": found.correlation.value,
        "standard_error": found.correlation.standard_error,
        "status": "ok",
        "flags": flag_text(name.flags | other.flags, {"few_defaults": found.events < FEW_DEFAULTS}),
    }


def _chunks(items: list[Any]) -> Iterator[list[Any]]:
    return (items[start : start + _CHUNK] for start in range(0, len(items), _CHUNK))


def _calibrate(names: list[tuple[Name, float]]) -> list[Barrier]:
    return [structural.calibrate_barrier(name.survival, years) for name, years in names]


def _cut(barrier: Barrier, years: float) -> Barrier:
    steps = barrier.steps_to(years)
    return replace(barrier, levels=barrier.levels[:steps], survival=barrier.survival[: steps + 1])


def _simulate(
    options: CorrelatedDefaults, jobs: list[_Job]
) -> list[tuple[dict[int, DefaultCorrelation], list[CounterpartyRisk]]]:
    """The jobs of one other name are next to each other."""
    others = list(dict.fromkeys(job.other for job in jobs))
    results = []
    for paths in structural.defaulted_paths(others, Simulation(options.paths, options.seed)):
        for job in (job for job in jobs if job.other is paths.barrier):
            pair = structural.simulate_pair(job.barrier, paths, job.correlation)
            correlations = {
                years: structural.default_correlation(pair, years) for years in options.horizon_years
            }
            risks = [
                structural.counterparty_risk(pair, c.swap, c.discount, job.recovery, c.coupon)
                for c in job.contracts
            ]
            results.append((correlations, risks))
    return results
