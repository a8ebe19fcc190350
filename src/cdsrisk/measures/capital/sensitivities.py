"""Each position's sensitivity to each of the rules' risk factors, in its own currency."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from cdsrisk.arrays import Bools, Floats, Ints, Labels, repeated
from cdsrisk.book.holdings import Book
from cdsrisk.book.kinds import INSTRUMENTS
from cdsrisk.book.look_through import look_through
from cdsrisk.book.rate_risk import ir01_by_tenor
from cdsrisk.capital import rules
from cdsrisk.capital.rules import BASEL, CREDIT, DEFAULT_RISK, PERCENT
from cdsrisk.market.discounting import RATE_YEARS
from cdsrisk.market.history import BASIS_POINT, History
from cdsrisk.measures.capital.factors import WHOLE, Block, Subjects, tabulate
from cdsrisk.measures.capital.issuers import Issuers, find_issuers
from cdsrisk.measures.credit_var.pools import Pool, find_pools
from cdsrisk.settings import Settings
from cdsrisk.settings.capital import Capital

_VERTICES, _TIERS = CREDIT["vertices"], ("senior", "subordinated")
_NON_SENIOR = ("senior_non_preferred", "subordinated", "junior", "preferred")
_NOISE = 1e-6
"""Of a currency: a change in value below this is the pricer's rounding."""


@dataclass(frozen=True, eq=False)
class Sensitivities:
    factors: pd.DataFrame
    """Each risk factor, and its weight."""
    amounts: csr_array
    """Shaped (position, factor)."""
    status: Labels
    """By position, as is the next."""
    flagged: dict[str, Bools]
    unknown: Labels
    """The issuers without a known sector."""


def sensitivities(history: History, book: Book, settings: Settings, options: Capital) -> Sensitivities:
    held, legs = book.positions, look_through(history, book, settings)
    parent, size = (legs.through.parent, legs.through.pool_size) if legs.through else (book.rows, 1)
    tranche = np.array([kind.name == "tranche" for kind in INSTRUMENTS])[held.kind]
    status = np.where(tranche & held.priced, "not_modelled", held.status)
    status[parent[~legs.positions.priced]] = legs.positions.status[~legs.positions.priced]
    included = status == "ok"
    option, rows = included & ~held.is_linear, np.flatnonzero(included[parent])
    curve, pooled = legs.positions.curve[rows], included[parent] & (size > 1)

    issuers = find_issuers(history, legs, np.unique(legs.positions.curve[pooled]), options)
    names = Subjects(parent[rows], issuers.bucket[curve], legs.positions.entity[rows])
    delta, pools = _credit_delta(legs), find_pools(history, book, legs, settings) if option.any() else []
    by_vertex = delta[rows] @ rules.vertex_shares(legs.tenor_years, _VERTICES)
    blocks = [
        Block("csr_delta", names, _VERTICES, by_vertex, issuers.weight[curve, None]),
        _default_risk(legs, rows, names, issuers, pools),
        *_by_currency(book, np.flatnonzero(included), options),
        _residual(book, np.flatnonzero(tranche)),
    ]
    if options.curvature == "all":
        swaps = ~option[names.position]
        blocks.append(_curvature(legs, rows[swaps], names.take(np.flatnonzero(swaps)), issuers, delta))
    if option.any():
        blocks += _options(history, book.take(np.unique(held.curve[option])), option, pools, options)

    unknown = included[parent] & np.append(issuers.unknown, False)[legs.positions.curve]
    by_leg = {**legs.flagged, "unknown_sector": unknown, "uniform_pool": pooled}
    flagged = {flag: np.bincount(parent, share, len(held)) > 0 for flag, share in by_leg.items()}
    return Sensitivities(*tabulate(blocks, len(held)), status, flagged, legs.positions.entity[unknown])


def _credit_delta(book: Book) -> Floats:
    """Shaped (position, tenor): CS01, for a unit of spread."""
    delta = np.zeros(book.depends.shape)
    place = np.zeros(book.rows.max(initial=0) + 1, dtype=np.int64)
    place[book.rows] = np.arange(len(book.rows))
    for part in book.chunks(len(book.tenors)):
        bumped, _ = part.values(part.spreads[:, :, None] + BASIS_POINT * np.eye(len(book.tenors)))
        delta[place[part.rows]] = (bumped - part.positions.value[:, None]) / BASIS_POINT
    return delta


def _default_risk(legs: Book, rows: Ints, names: Subjects, issuers: Issuers, pools: list[Pool]) -> Block:
    """Each leg's loss on default at the rules' own loss rates, scaled for maturity."""
    held, curve = legs.positions, legs.positions.curve[rows]
    junior = pd.Series(held.seniority[rows], dtype=object).isin(_NON_SENIOR).to_numpy(np.int64)
    loss = np.zeros(len(legs.curves))
    loss[curve] = PERCENT * np.array([DEFAULT_RISK["loss_given_default"][tier] for tier in _TIERS])[junior]
    jump = -legs.default_pnl(1 - loss)
    jump = np.where(held.notional < 0, np.maximum(jump, 0), np.minimum(jump, 0))
    jump *= rules.maturity_scale(held.years)
    for pool in pools:
        own, count = held.curve[pool.legs], legs.through.pool_size[pool.legs] if legs.through else 1
        lost = pool.loss.loss / count * loss[own] / (1 - legs.recovery[own])
        pnl = count * np.interp(lost, pool.loss.grid, pool.loss.pnl)
        jump[pool.legs] = -pnl * rules.maturity_scale(pool.years)
    obligors = replace(names, bucket=issuers.default_bucket[curve])
    amounts = jump[rows, None] * np.eye(len(_TIERS))[junior]
    return Block("drc", obligors, _TIERS, amounts, issuers.default_weight[curve, None])


def _by_currency(book: Book, rows: Ints, options: Capital) -> Iterator[Block]:
    ir01, held = ir01_by_tenor(book), book.positions
    ir01[np.abs(ir01) < _NOISE] = 0
    everyone, terms = (
        Subjects(book.rows, held.currency, held.currency),
        (book.currency, options.reduced_weights),
    )
    for currency in book.discounts:
        own = rows[held.currency[rows] == currency]
        weights = np.array([rules.rate_weight(currency, vertex, *terms) for vertex in RATE_YEARS])
        yield Block("girr_delta", everyone.take(own), RATE_YEARS.tolist(), ir01[own] / BASIS_POINT, weights)
        # A currency without an exchange rate has rows of its own, in which it is not foreign.
        own, weight = (
            own[~np.isnan(held.fx[own]) & (currency != book.currency)],
            rules.fx_weight(currency, *terms),
        )
        yield Block("fx_delta", everyone.take(own), [WHOLE], held.value[own, None], weight)


def _residual(book: Book, rows: Ints) -> Block:
    tranches = Subjects(rows, repeated("tranches", len(rows)), book.positions.entity[rows])
    gross = np.abs(book.positions.notional[rows, None])
    return Block("rrao", tranches, [WHOLE], gross, PERCENT * BASEL["residual"]["weight"])


def _curvature(book: Book, rows: Ints, names: Subjects, issuers: Issuers, delta: Floats) -> Block:
    """Each position's loss beyond delta when its own curve moves by its weight, but not below 0."""
    held, up = book.positions, np.broadcast_to(issuers.weight[:, None], book.spreads.shape)
    shifts = np.stack([-np.fmin(up, book.spreads), up], axis=2)
    values, _ = book.values(book.spreads[:, :, None] + shifts)
    linear = np.einsum("pt,pts->ps", delta[rows], shifts[held.curve[rows]])
    return Block("csr_curvature", names, ["down", "up"], held.value[rows, None] - values[rows] + linear, 1.0)


def _options(history: History, book: Book, option: Bools, pools: list[Pool], options: Capital) -> list[Block]:
    """Curvature and vega, from the part of a book that is on the indices of its options."""
    held, rows = book.positions, np.flatnonzero(option[book.rows])
    issuers = find_issuers(history, book, np.arange(len(book.curves)), options)
    indices = Subjects(book.rows, issuers.bucket[held.curve], held.entity).take(rows)
    vega, years = np.zeros(len(held)), {pool.loss.row: pool.years for pool in pools}
    for instrument in book.instruments:
        if instrument.name == "option":
            figures = instrument.figures()
            vega[instrument.rows] = figures["vega"] / PERCENT * figures["volatility"]
    by_expiry = vega[rows, None] * rules.vertex_shares(
        [years.get(row, 0) for row in indices.position], _VERTICES
    )
    return [
        _curvature(book, rows, indices, issuers, _credit_delta(book)),
        Block("csr_vega", indices, _VERTICES, by_expiry, PERCENT * BASEL["vega"]["weight"]),
    ]
