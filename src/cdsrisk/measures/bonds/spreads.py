"""Default probabilities and CDS spreads implied by bonds, and their basis to the quotes."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, get_args

import numpy as np
import pandas as pd

from cdsrisk.book.holdings import Book
from cdsrisk.credit_risk import structural
from cdsrisk.credit_risk.structural import Bond, Density, ImpliedDefaults
from cdsrisk.credit_risk.structural.bonds import FACE, Timing
from cdsrisk.credit_risk.structural.densities import Claim
from cdsrisk.market.history import BASIS_POINT, History
from cdsrisk.measures.bonds.terms import Issuer, ListedBond, list_issuers
from cdsrisk.measures.results import Results, combine
from cdsrisk.measures.structural.terms import standard_swap, tenor_lives
from cdsrisk.parallel import ALL_CORES, Mapper
from cdsrisk.schemas.exposure import BOND_DEFAULT_PROBABILITIES, BOND_SPREADS
from cdsrisk.schemas.flags import flag_text
from cdsrisk.schemas.inputs import SENIOR
from cdsrisk.schemas.notice import Notice, status_notices
from cdsrisk.settings import Settings

_TOPIC = BOND_SPREADS.name
_CHUNK = 200
_EXTRAPOLATED_YEARS = 1.0
"""How far past the longest bond its density is carried."""
_NAMED_BREACHES = 20
_BREACHES = ("yield_below_bound", "yield_above_bound")
_NO_DEFAULT = Density(np.ones(1), np.zeros(1))

_Rows = list[dict[str, Any]]


def bond_spreads(history: History, book: Book, settings: Settings, mapper: Mapper = ALL_CORES) -> Results:
    issuers = list_issuers(history, book.as_of, settings)
    if not issuers:
        message = f"inputs/bonds has no bond that is alive on {book.as_of}, so there are no bond spreads."
        return Results(
            {t: t.empty() for t in (BOND_DEFAULT_PROBABILITIES, BOND_SPREADS)}, (Notice(_TOPIC, message),)
        )
    chunks = (issuers[start : start + _CHUNK] for start in range(0, len(issuers), _CHUNK))
    parts = list(mapper(partial(_imply, book.as_of, settings), chunks))
    bonds = pd.DataFrame([row for part in parts for row in part[0]]).assign(as_of=book.as_of)
    spreads = pd.DataFrame([row for part in parts for row in part[1]]).assign(as_of=book.as_of)
    tables = {BOND_DEFAULT_PROBABILITIES: bonds.drop(columns="source"), BOND_SPREADS: spreads}
    return combine([Results(tables, _notices(bonds))])


def _imply(as_of: np.datetime64, settings: Settings, issuers: list[Issuer]) -> tuple[_Rows, _Rows]:
    bond_rows: _Rows = []
    spread_rows: _Rows = []
    for issuer in issuers:
        # Nearest par first, which settles which of two bonds with one maturity is used.
        priced = {
            listing: listing.bond
            for listing in sorted(issuer.bonds, key=lambda listing: abs(listing.terms.get("price", 0) - FACE))
            if listing.bond is not None
        }
        prices = [listing.terms["price"] for listing in priced]
        for claim in get_args(Claim):
            key = {
                "entity": issuer.entity,
                "currency": issuer.currency,
                "claim": claim,
                "recovery": issuer.recovery,
            }
            for timing in get_args(Timing):
                implied = structural.implied_defaults(
                    list(priced.values()), prices, issuer.discount, issuer.recovery, claim, timing
                )
                bond_rows += [key | row for row in _bond_rows(issuer, priced, implied, timing)]
                if timing == "density":
                    used = [listing for listing, ok in zip(priced, implied.used, strict=True) if ok]
                    spread_rows += [
                        key | r for r in _spread_rows(issuer, used, implied, claim, as_of, settings)
                    ]
    return bond_rows, spread_rows


def _bond_rows(
    issuer: Issuer, priced: dict[ListedBond, Bond], implied: ImpliedDefaults, timing: Timing
) -> _Rows:
    figures = {
        listing: _figures(bond, implied, j, timing) for j, (listing, bond) in enumerate(priced.items())
    }
    return [
        {
            **listing.terms,
            "timing": timing,
            "source": listing.source,
            "status": listing.status,
            "flags": "stale" if listing.stale else "",
            **figures.get(listing, {}),
        }
        for listing in sorted(issuer.bonds, key=lambda listing: listing.terms.get("years", 0))
    ]


def _figures(bond: Bond, implied: ImpliedDefaults, j: int, timing: Timing) -> dict[str, Any]:
    bounds = np.array([implied.highest_price[j], implied.lowest_price[j]])
    figures = {"status": implied.status[j], "highest_price": bounds[0], "lowest_price": bounds[1]}
    figures["lowest_yield"], figures["highest_yield"] = bond.yields(bounds)
    if implied.status[j] == "ok":
        shorter, probability = implied.used & (implied.years < bond.years), implied.probability[j]
        figures["default_probability"] = probability
        figures["cumulative_default_probability"] = min(implied.probability[shorter].sum() + probability, 1)
        if timing == "density":
            figures["default_density"] = probability / (bond.years - implied.years[shorter].max(initial=0))
    return figures


def _spread_rows(
    issuer: Issuer,
    used: list[ListedBond],
    implied: ImpliedDefaults,
    claim: Claim,
    as_of: np.datetime64,
    settings: Settings,
) -> Iterator[dict[str, Any]]:
    density = implied.density if used else None
    lives = tenor_lives(as_of, list(issuer.quotes), settings).tolist()
    for years, (tenor, (quoted, quote_flags)) in zip(lives, issuer.quotes.items(), strict=True):
        row = {"seniority": SENIOR, "tenor": tenor, "years": years, "bonds": len(used), "flags": ""}
        row["quoted_spread_bp"] = quoted / BASIS_POINT
        if density is None:
            yield row | {"status": "no_usable_bond"}
        elif years > density.times[-1] + _EXTRAPOLATED_YEARS:
            yield row | {"status": "beyond_longest_bond"}
        else:
            spreads = _spreads(issuer, density, years, claim, settings)
            raised = {
                "no_quote": math.isnan(quoted),
                "extrapolated": years > density.times[-1],
                "stale": any(listing.stale for listing in used),
                "bond_out_of_bounds": any(status in _BREACHES for status in implied.status),
            }
            basis = quoted / BASIS_POINT - spreads["bond_spread_bp"]
            yield row | spreads | {"basis_bp": basis, "status": "ok", "flags": flag_text(quote_flags, raised)}


def _spreads(
    issuer: Issuer, density: Density, years: float, claim: Claim, settings: Settings
) -> dict[str, float]:
    swap = standard_swap(years, settings, settings.bonds.reference_coupon)
    discount, recovery = issuer.discount, issuer.recovery
    par = structural.par_yield(density, swap, discount, recovery, claim)
    risk_free = structural.par_yield(_NO_DEFAULT, swap, discount, recovery)
    return {
        "bond_spread_bp": max(structural.vanilla_spread(density, swap, discount, recovery), 0) / BASIS_POINT,
        "binary_spread_bp": structural.binary_spread(density, swap, discount) / BASIS_POINT,
        "approximate_spread_bp": structural.approximate_spread(par, risk_free, swap, recovery) / BASIS_POINT,
        "par_yield": par,
    }


def _notices(bonds: pd.DataFrame) -> tuple[Notice, ...]:
    """A bond is named once, under the first claim and timing that leave it out."""
    faults = bonds[bonds["status"] != "ok"].drop_duplicates(["entity", "currency", "bond_id"])
    faults = faults.assign(label=faults["entity"] + "'s bond " + faults["bond_id"])
    breaches = faults[faults["status"].isin(_BREACHES)].head(_NAMED_BREACHES)
    others = faults.drop(breaches.index)
    notices = status_notices(_TOPIC, "No default probability", others["label"], others["status"])
    return (*(Notice(_TOPIC, _breach(bond), "warning") for bond in breaches.to_dict("records")), *notices)


def _breach(bond: dict[str, Any]) -> str:
    highest = "no limit" if math.isnan(bond["highest_yield"]) else f"{bond['highest_yield']:.3%}"
    return (
        f"{bond['label']} ({bond['source']}) yields {bond['yield']:.3%}, outside the no-arbitrage bounds "
        f"of {bond['lowest_yield']:.3%} to {highest} (claim `{bond['claim']}`, timing `{bond['timing']}`), "
        "so it is left out. Check its price, those of the shorter bonds, the interest rates and the recovery "
        f"of {bond['recovery']:.0%}."
    )
