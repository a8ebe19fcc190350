"""Each position's sensitivity to each of the rules' risk factors, in its own currency."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, hstack

from cdsrisk.arrays import Bools, Floats, Ints, Labels
from cdsrisk.book.holdings import Book
from cdsrisk.book.kinds import INSTRUMENTS
from cdsrisk.book.look_through import look_through
from cdsrisk.book.rate_risk import ir01_by_tenor
from cdsrisk.capital import rules
from cdsrisk.capital.rules import BASEL, CREDIT, DEFAULT_RISK, PERCENT
from cdsrisk.capital.sensitivities import numbered
from cdsrisk.market.discounting import RATE_YEARS
from cdsrisk.market.history import BASIS_POINT, History
from cdsrisk.measures.capital.issuers import Issuers, find_issuers
from cdsrisk.measures.credit_var.pools import Pool, find_pools
from cdsrisk.settings import Settings
from cdsrisk.settings.capital import Capital

FACTOR = ("component", "bucket", "risk_factor", "label")
WHOLE = "all"

_NON_SENIOR = ("senior_non_preferred", "subordinated", "junior", "preferred")
_NOISE = 1e-6
"""Of a currency: a change in value below this is the pricer's rounding."""


@dataclass(frozen=True, eq=False)
class Sensitivities:
    factors: pd.DataFrame
    """The columns of `FACTOR`, and `risk_weight`."""
    amounts: csr_array
    """Shaped (position, factor)."""
    status: Labels
    """By position, as are the next two."""
    left_out: Floats
    """The notional of its members that have no curve."""
    flagged: dict[str, Bools]
    unknown: Labels
    """The issuers without a known sector."""


@dataclass(frozen=True, eq=False)
class _Rows:
    """Some sensitivities. All but the component are broadcast together."""

    component: str
    position: ArrayLike
    bucket: ArrayLike
    risk_factor: ArrayLike
    label: ArrayLike
    risk_weight: ArrayLike
    amount: ArrayLike

    def netted(self, positions: int) -> tuple[pd.DataFrame, csr_array]:
        columns = np.broadcast_arrays(
            self.amount, self.position, self.risk_weight, self.bucket, self.risk_factor, self.label
        )
        amount, position, weight, *keys = (column[columns[0] != 0] for column in columns)
        factor, distinct = numbered(*keys)
        frame = pd.DataFrame(
            {name: column.astype(str) for name, column in zip(FACTOR[1:], distinct, strict=True)}
        )
        weights = np.zeros(len(frame))
        weights[factor] = weight
        amounts = csr_array((amount, (position, factor)), (positions, len(frame)))
        return frame.assign(component=self.component, risk_weight=weights), amounts


def sensitivities(history: History, book: Book, settings: Settings, options: Capital) -> Sensitivities:
    held, legs = book.positions, look_through(history, book, settings)
    parent, size = (legs.through.parent, legs.through.pool_size) if legs.through else (book.rows, 1)
    tranche = np.array([kind.name == "tranche" for kind in INSTRUMENTS])[held.kind]
    counted = legs.positions.priced & ~tranche[parent]
    status = held.status.copy()
    status[parent] = legs.positions.status
    status[parent[counted]], status[tranche & held.priced] = "ok", "not_modelled"
    included, pooled = status == "ok", counted & (size > 1)
    option = included & ~held.is_linear

    issuers = find_issuers(history, legs, np.unique(legs.positions.curve[pooled]), options)
    delta, pools = _credit_delta(legs), find_pools(history, book, legs, settings) if option.any() else []
    parts = [
        *_by_issuer(legs, parent, np.flatnonzero(counted), issuers, delta, pools),
        *_by_currency(book, np.flatnonzero(included), options),
    ]
    if options.curvature == "all":
        parts.append(_curvature(legs, parent, np.flatnonzero(counted & ~option[parent]), issuers, delta))
    if option.any():
        indices = book.take(np.unique(held.curve[option]))
        parts += _options(
            indices, option, pools, find_issuers(history, indices, np.arange(len(indices.curves)), options)
        )
    weight, tranches = PERCENT * BASEL["residual"]["weight"], np.flatnonzero(tranche)
    parts.append(
        _Rows(
            "rrao", tranches, "tranches", held.entity[tranches], WHOLE, weight, abs(held.notional[tranches])
        )
    )

    frames, amounts = zip(*(part.netted(len(held)) for part in parts), strict=True)
    factors = pd.concat(frames, ignore_index=True)
    number, _ = numbered(*(factors[name].to_numpy(object) for name in FACTOR))
    merging = csr_array(
        (np.ones(len(number)), (np.arange(len(number)), number)), (len(number), number.max(initial=-1) + 1)
    )
    unknown = counted & pd.Series(legs.positions.entity, dtype=object).isin(issuers.unknown).to_numpy()
    return Sensitivities(
        factors=factors.iloc[np.unique(number, return_index=True)[1]].reset_index(drop=True),
        amounts=hstack(amounts, format="csr") @ merging,
        status=status,
        left_out=np.bincount(parent, np.abs(legs.positions.notional) * ~counted, len(held)).astype(float),
        flagged={
            flag: np.bincount(parent, counted * share, len(held)) > 0
            for flag, share in {**legs.flagged, "unknown_sector": unknown, "uniform_pool": pooled}.items()
        },
        unknown=legs.positions.entity[unknown],
    )


def _credit_delta(book: Book) -> Floats:
    """Shaped (position, tenor): CS01, for a unit of spread."""
    delta = np.zeros(book.depends.shape)
    for part in book.chunks(len(book.tenors)):
        bumped, _ = part.values(part.spreads[:, :, None] + BASIS_POINT * np.eye(len(book.tenors)))
        delta[part.rows] = (bumped - part.positions.value[:, None]) / BASIS_POINT
    return delta


def _by_issuer(
    legs: Book, parent: Ints, rows: Ints, issuers: Issuers, delta: Floats, pools: list[Pool]
) -> Iterator[_Rows]:
    held = legs.positions
    curve, entity = held.curve[rows], held.entity[rows]
    by_vertex = delta[rows] @ rules.vertex_shares(legs.tenor_years, CREDIT["vertices"])
    own = (column[:, None] for column in (parent[rows], issuers.bucket[curve], entity))
    yield _Rows("csr_delta", *own, _labels(CREDIT["vertices"]), issuers.weight[curve, None], by_vertex)

    tier = np.where(pd.Series(held.seniority[rows], dtype=object).isin(_NON_SENIOR), "subordinated", "senior")
    loss = np.zeros(len(legs.curves))
    for name, percent in DEFAULT_RISK["loss_given_default"].items():
        loss[curve[tier == name]] = PERCENT * percent
    jump = _jumps(legs, loss, pools)[rows]
    yield _Rows(
        "drc", parent[rows], issuers.default_bucket[curve], entity, tier, issuers.default_weight[curve], jump
    )


def _jumps(legs: Book, loss: Floats, pools: list[Pool]) -> Floats:
    """Each leg's loss if its entity defaults and loses `loss[curve]`, scaled for maturity."""
    held, jump = legs.positions, -legs.default_pnl(1 - loss)
    jump = np.where(held.notional < 0, np.maximum(jump, 0), np.minimum(jump, 0)) * rules.maturity_scale(
        held.years
    )
    for pool in pools:
        curve, names = held.curve[pool.legs], legs.through.pool_size[pool.legs] if legs.through else 1
        lost = pool.loss.loss / names * loss[curve] / (1 - legs.recovery[curve])
        jump[pool.legs] = (
            -names * np.interp(lost, pool.loss.grid, pool.loss.pnl) * rules.maturity_scale(pool.years)
        )
    return jump


def _by_currency(book: Book, rows: Ints, options: Capital) -> Iterator[_Rows]:
    ir01, held = ir01_by_tenor(book), book.positions
    ir01[np.abs(ir01) < _NOISE] = 0
    for currency in book.discounts:
        own, terms = rows[held.currency[rows] == currency], (book.currency, options.reduced_weights)
        weights = [rules.rate_weight(currency, vertex, *terms) for vertex in RATE_YEARS]
        yield _Rows(
            "girr_delta",
            own[:, None],
            currency,
            currency,
            _labels(RATE_YEARS),
            weights,
            ir01[own] / BASIS_POINT,
        )
        # A currency without an exchange rate has rows of its own, in which it is not foreign.
        foreign = own[~np.isnan(held.fx[own]) & (currency != book.currency)]
        yield _Rows(
            "fx_delta",
            foreign,
            currency,
            currency,
            WHOLE,
            rules.fx_weight(currency, *terms),
            held.value[foreign],
        )


def _curvature(book: Book, parent: Ints, rows: Ints, issuers: Issuers, delta: Floats) -> _Rows:
    """Each position's loss beyond delta when its own curve moves by its weight, but not below 0."""
    held, up = book.positions, np.broadcast_to(issuers.weight[:, None], book.spreads.shape)
    shifts = np.stack([-np.fmin(up, book.spreads), up], axis=2)
    values, _ = book.values(book.spreads[:, :, None] + shifts)
    curve = held.curve[rows]
    loss = held.value[rows, None] - values[rows] + np.einsum("pt,pts->ps", delta[rows], shifts[curve])
    own = (column[:, None] for column in (parent[rows], issuers.bucket[curve], held.entity[rows]))
    return _Rows("csr_curvature", *own, np.array(["down", "up"]), 1.0, loss)


def _options(book: Book, option: Bools, pools: list[Pool], indices: Issuers) -> Iterator[_Rows]:
    """Of the part of a book that is on the indices of its options."""
    rows = np.flatnonzero(option[book.rows])
    yield _curvature(book, book.rows, rows, indices, _credit_delta(book))
    vega, years = np.zeros(len(book.positions)), {pool.loss.row: pool.years for pool in pools}
    for instrument in book.instruments:
        if instrument.name == "option":
            figures = instrument.figures()
            vega[instrument.rows] = figures["vega"] / PERCENT * figures["volatility"]
    shares = rules.vertex_shares([years.get(row, 0) for row in book.rows[rows]], CREDIT["vertices"])
    own = (c[rows, None] for c in (book.rows, indices.bucket[book.positions.curve], book.positions.entity))
    weight = PERCENT * BASEL["vega"]["weight"]
    yield _Rows("csr_vega", *own, _labels(CREDIT["vertices"]), weight, vega[rows, None] * shares)


def _labels(years: ArrayLike) -> Labels:
    return np.array([f"{term:g}" for term in np.asarray(years)], dtype=object)
