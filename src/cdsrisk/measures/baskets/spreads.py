"""Spreads and values of nth-to-default baskets."""

from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from cdsrisk.book.holdings import Book
from cdsrisk.credit_risk import structural
from cdsrisk.credit_risk.structural import Basket, SimulatedLegs, Simulation
from cdsrisk.credit_risk.structural.barriers import STEPS_A_YEAR
from cdsrisk.credit_risk.structural.swaps import Discount, whole_steps
from cdsrisk.market.discounting import discount_curve
from cdsrisk.market.history import BASIS_POINT, History
from cdsrisk.measures.baskets.terms import ListedBasket, list_baskets
from cdsrisk.measures.results import Results, combine
from cdsrisk.measures.structural.pairs import Pairing, correlation_rows, simulate_pairings
from cdsrisk.measures.structural.terms import DISTRESSED_SPREAD, FEW_DEFAULTS, Name, standard_swap
from cdsrisk.parallel import ALL_CORES, Mapper
from cdsrisk.schemas.exposure import BASKET_SPREADS, DEFAULT_CORRELATIONS
from cdsrisk.schemas.flags import flag_text
from cdsrisk.schemas.notice import Notice, listed, status_notices
from cdsrisk.settings import Settings

_TOPIC = BASKET_SPREADS.name


def basket_spreads(history: History, book: Book, settings: Settings, mapper: Mapper = ALL_CORES) -> Results:
    baskets = list_baskets(history, book.as_of, settings)
    if not baskets:
        message = "There is nothing in inputs/baskets, so no basket is priced."
        return Results(
            {t: t.empty() for t in (BASKET_SPREADS, DEFAULT_CORRELATIONS)}, (Notice(_TOPIC, message),)
        )
    live = [basket for basket in baskets if basket.status == "ok"]
    jobs = [(b, discount_curve(history, book.as_of, b.terms["currency"], settings).discount) for b in live]
    figures = dict(zip(live, mapper(partial(_price, settings), jobs), strict=True))
    rows = [{**b.terms, "status": b.status, "flags": "", **figures.get(b, {})} for b in baskets]

    simulated = simulate_pairings(_member_pairs(live), settings.correlated_defaults, mapper)
    tables = {
        BASKET_SPREADS: pd.DataFrame(rows).assign(as_of=book.as_of),
        DEFAULT_CORRELATIONS: correlation_rows(simulated, "basket", book.as_of),
    }
    return combine([Results(tables, _notices(baskets, rows))])


def _member_pairs(baskets: list[ListedBasket]) -> list[Pairing]:
    pairs = dict.fromkeys(
        (name, other, basket.terms["index_correlation"])
        for basket in baskets
        for name, other in combinations(basket.alive, 2)
    )
    return [Pairing(*pair) for pair in pairs]


def _notices(baskets: list[ListedBasket], rows: list[dict[str, Any]]) -> tuple[Notice, ...]:
    notices = list(
        status_notices(_TOPIC, "No spread", [b.label for b in baskets], [row["status"] for row in rows])
    )
    traded = [row for row in rows if "counterparty_status" in row]
    labels = [f"{row['basket_id']} (with {row['counterparty']})" for row in traded]
    notices += status_notices(
        _TOPIC, "No adjusted spread", labels, [r["counterparty_status"] for r in traded]
    )
    if halves := [r["basket_id"] for r in rows if r["status"] == "ok" and ("side" in r) != ("notional" in r)]:
        notices.append(Notice(_TOPIC, f"No value for {listed(halves)}. Give both `side` and `notional`."))
    return tuple(notices)


def _price(settings: Settings, job: tuple[ListedBasket, Discount]) -> dict[str, Any]:
    listing, discount = job
    terms, options = listing.terms, settings.correlated_defaults
    years, count = terms["years"], len(listing.alive)
    names = [*listing.alive, *([listing.counterparty] if isinstance(listing.counterparty, Name) else [])]
    step = years / whole_steps(years * STEPS_A_YEAR)
    barriers = [structural.calibrate_barrier(name.survival, years, step) for name in names]
    recoveries = np.array([name.recovery for name in listing.alive])
    basket = Basket(standard_swap(years, settings), barriers[:count], recoveries, listing.nth)
    simulation = Simulation(options.paths, options.seed)
    defaults = structural.simulate_defaults(barriers, terms["index_correlation"], simulation)
    legs = structural.basket_legs(basket, discount, defaults[:count], *defaults[count:])

    figures: dict[str, Any] = _closed_forms(basket, discount)
    if legs.events < 2:
        return figures | {"status": "too_few_defaults"}
    figures |= {
        "trigger_probability": legs.events / options.paths,
        "spread_bp": legs.spread.value / BASIS_POINT,
        "standard_error_bp": legs.spread.standard_error / BASIS_POINT,
    }
    figures |= _adjusted(listing, legs) | _amounts(terms, legs, adjusted=len(names) > count)
    raised = {
        "few_defaults": legs.events < FEW_DEFAULTS,
        "distressed": legs.spread.value > DISTRESSED_SPREAD,
        "member_defaulted": count < terms["members"],
        "proxied": any(name.currency != terms["currency"] for name in listing.alive),
        "walkaway_gain": figures.get("value_lost", 0) < 0,
    }
    return figures | {"flags": flag_text((flag for name in names for flag in name.flags), raised)}


def _closed_forms(basket: Basket, discount: Discount) -> dict[str, float]:
    singles = [
        structural.independent_spread(replace(basket, barriers=[barrier], recoveries=rate, nth=1), discount)
        for barrier, rate in zip(basket.barriers, basket.recoveries[:, None], strict=True)
    ]
    return {
        "independent_spread_bp": structural.independent_spread(basket, discount) / BASIS_POINT,
        "widest_spread_bp": max(singles) / BASIS_POINT,
        "summed_spread_bp": sum(singles) / BASIS_POINT,
    }


def _adjusted(listing: ListedBasket, legs: SimulatedLegs) -> dict[str, Any]:
    if listing.counterparty is None:
        return {}
    if isinstance(listing.counterparty, str):
        return {"counterparty_status": f"counterparty_{listing.counterparty}"}
    return {
        "counterparty_status": "ok",
        "adjusted_spread_bp": legs.adjusted_spread.value / BASIS_POINT,
        "adjusted_standard_error_bp": legs.adjusted_spread.standard_error / BASIS_POINT,
    }


def _amounts(terms: dict[str, Any], legs: SimulatedLegs, adjusted: bool) -> dict[str, float]:
    if "side" not in terms or "notional" not in terms:
        return {}
    coupon_bp = terms.get("coupon_bp", legs.spread.value / BASIS_POINT)
    estimates = {"value": legs.value(coupon_bp * BASIS_POINT)}
    if adjusted:
        estimates["value_lost"] = legs.value_lost(coupon_bp * BASIS_POINT)
    amounts = {"coupon_bp": coupon_bp}
    for column, estimate in estimates.items():
        amounts[column] = (1 if terms["side"] == "buy" else -1) * terms["notional"] * estimate.value
        amounts[f"{column}_standard_error"] = terms["notional"] * estimate.standard_error
    return amounts
