"""What each position loses to the default risk of its counterparty."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from cdsrisk.book.holdings import Book, Positions
from cdsrisk.credit_risk.structural import CounterpartyRisk, approximate_reductions
from cdsrisk.market.curves import find_curves
from cdsrisk.market.history import BASIS_POINT, History
from cdsrisk.measures.results import Results, combine
from cdsrisk.measures.structural.pairs import Contract, Pairing, correlation_rows, simulate_pairings
from cdsrisk.measures.structural.terms import (
    DISTRESSED_SPREAD,
    FEW_DEFAULTS,
    LONGEST_YEARS,
    Name,
    read_names,
    standard_swap,
)
from cdsrisk.parallel import ALL_CORES, Mapper
from cdsrisk.schemas.exposure import COUNTERPARTY_RISK, DEFAULT_CORRELATIONS
from cdsrisk.schemas.flags import flag_text
from cdsrisk.schemas.notice import Notice, listed, status_notices
from cdsrisk.settings import Settings

_TOPIC = COUNTERPARTY_RISK.name


def counterparty_risk(
    history: History, book: Book, settings: Settings, mapper: Mapper = ALL_CORES
) -> Results:
    held = book.positions.take(book.positions.counterparty != "")
    if not len(held):
        message = "No position has a `counterparty`, so there is no counterparty risk to measure."
        return Results(
            {t: t.empty() for t in (COUNTERPARTY_RISK, DEFAULT_CORRELATIONS)}, (Notice(_TOPIC, message),)
        )
    rows = [_terms(held, row) for row in range(len(held))]
    pairings = _pairings(history, book, held, rows, settings)
    simulated = simulate_pairings(list(pairings), settings.correlated_defaults, mapper)
    flagged = {flag: shares[book.positions.counterparty != ""] > 0 for flag, shares in book.flagged.items()}
    for one in simulated:
        for row, risk in zip(pairings[one.pairing], one.risks, strict=True):
            flags = {flag for flag, raised in flagged.items() if raised[row]} | one.pairing.other.flags
            rows[row] |= _figures(one.pairing, risk, held.notional[row], held.coupon[row], flags)

    table = pd.DataFrame(rows).assign(as_of=book.as_of)
    labels = table["position_id"] + " (with " + table["counterparty"] + ")"
    notices = list(
        status_notices(_TOPIC, "No counterparty risk", labels[held.priced], table["status"][held.priced])
    )
    if unused := sorted(
        settings.correlated_defaults.counterparty_correlation.keys() - set(held.counterparty)
    ):
        message = (
            f"`correlated_defaults.counterparty_correlation` names {listed(unused)}, with whom no position "
            "is held. Check the spelling."
        )
        notices.append(Notice(_TOPIC, message, "warning"))
    correlations = correlation_rows(simulated, "counterparty", book.as_of)
    return combine([Results({COUNTERPARTY_RISK: table, DEFAULT_CORRELATIONS: correlations}, tuple(notices))])


def _terms(held: Positions, row: int) -> dict[str, Any]:
    return {
        "position_id": held.id[row],
        "entity": held.entity[row],
        "counterparty": held.counterparty[row],
        "currency": held.currency[row],
        "side": "buy" if held.notional[row] > 0 else "sell",
        "notional": abs(held.notional[row]),
        "status": held.status[row],
        "flags": "",
    }


def _pairings(
    history: History, book: Book, held: Positions, rows: list[dict[str, Any]], settings: Settings
) -> dict[Pairing, list[int]]:
    """The positions of each pair of curves. A position that cannot be simulated gets its status instead."""
    groups: dict[tuple[Name, Name], list[int]] = {}
    for row, names in _names(history, book.as_of, held, settings):
        if isinstance(names, str):
            rows[row]["status"] = names
        else:
            groups.setdefault(names, []).append(row)

    def contract(row: int) -> Contract:
        swap = standard_swap(float(held.years[row]), settings)
        return Contract(swap, book.discounts[held.currency[row]].discount, float(held.coupon[row]))

    options = settings.correlated_defaults
    return {
        Pairing(
            name,
            other,
            options.counterparty_correlation.get(other.entity, options.correlation),
            [contract(row) for row in group],
        ): group
        for (name, other), group in groups.items()
    }


def _names(
    history: History, as_of: np.datetime64, held: Positions, settings: Settings
) -> Iterator[tuple[int, tuple[Name, Name] | str]]:
    """For each priced position, its reference entity and its counterparty, or why it has no figures."""
    priced, is_swap = np.flatnonzero(held.priced).tolist(), held.is_swap
    others = find_curves(history, as_of, [(held.counterparty[row], held.currency[row], "") for row in priced])
    names = read_names(history, as_of, [*held.history_curve[priced], *others], settings)
    for row, curve in zip(priced, others, strict=True):
        name, other = names[held.history_curve[row]], names[curve]
        if not is_swap[row] or held.effective[row] > as_of + 1:
            yield row, "not_modelled"
        elif held.years[row] > LONGEST_YEARS:
            yield row, "too_long"
        elif held.counterparty[row] == held.entity[row]:
            yield row, "counterparty_is_reference"
        elif isinstance(other, str):
            yield row, f"counterparty_{other}"
        else:
            yield row, name if isinstance(name, str) else (name, other)


def _figures(
    pairing: Pairing, risk: CounterpartyRisk, notional: float, coupon: float, flags: set[str]
) -> dict[str, Any]:
    """`notional` is positive for bought protection."""
    legs, defaults = risk.legs, risk.defaults
    protection, annuity = legs.means[:2]
    exact = {
        "index_correlation": pairing.correlation,
        "default_probability": defaults.probability,
        "counterparty_default_probability": defaults.other_probability,
        "spread_bp": protection / annuity / BASIS_POINT,
    }
    adjusted, lost = legs.adjusted_spread, legs.value_lost(coupon)
    if math.isnan(adjusted.value):
        return exact | {"status": "too_few_defaults"}
    g, h = approximate_reductions(
        defaults.probability, defaults.other_probability, defaults.joint_probability
    )
    owed = risk.buyer_exposure if notional > 0 else risk.seller_exposure
    at_stake = abs(notional) * (1 - pairing.other.recovery)
    raised = {
        "walkaway_gain": notional * lost.value < 0,
        "few_defaults": legs.events < FEW_DEFAULTS,
        "distressed": legs.spread.value > DISTRESSED_SPREAD,
    }
    return exact | {
        "joint_default_probability": defaults.joint_probability,
        "adjusted_spread_bp": adjusted.value / BASIS_POINT,
        "standard_error_bp": adjusted.standard_error / BASIS_POINT,
        "approximate_spread_bp": exact["spread_bp"] * (1 - g) / (1 - h),
        "value_lost": notional * lost.value,
        "value_lost_standard_error": abs(notional) * lost.standard_error,
        "approximate_value_lost": notional * (g * protection - h * coupon * annuity),
        "cva": at_stake * owed.value,
        "cva_standard_error": at_stake * owed.standard_error,
        "flags": flag_text(flags, raised),
    }
