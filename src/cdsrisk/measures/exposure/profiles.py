"""Each position's exposure profile, from a rating tree that meets its entity's own survival curve."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Floats, Ints, Labels
from cdsrisk.book.holdings import Book, Positions
from cdsrisk.credit_risk.rating_tree import calibrate_tree, exposure_profile, tree_legs
from cdsrisk.credit_risk.structural.swaps import whole_steps
from cdsrisk.market.curves import market_curves
from cdsrisk.market.history import BASIS_POINT, History
from cdsrisk.measures.credit_var.matrix import scaled_matrix
from cdsrisk.measures.credit_var.rating_spreads import (
    RatingSpreads,
    rating_spreads,
    spreads_at,
)
from cdsrisk.measures.credit_var.starting_ratings import UNRATED, starting_ratings
from cdsrisk.measures.results import Results, combine
from cdsrisk.measures.structural.terms import DISTRESSED_SPREAD, LONGEST_YEARS, PREMIUMS_A_YEAR, day_count
from cdsrisk.parallel import ALL_CORES, Mapper
from cdsrisk.pricing.curve_arrays import survival_to
from cdsrisk.pricing.dates import years_between
from cdsrisk.pricing.discount import DiscountCurve
from cdsrisk.schemas.exposure import EXPOSURE_PROFILES, EXPOSURE_SUMMARY
from cdsrisk.schemas.flags import join_flags
from cdsrisk.schemas.notice import Notice, status_notices
from cdsrisk.settings import Settings
from cdsrisk.settings.exposure import Exposure

_CHUNK = 1000


@dataclass(frozen=True, eq=False)
class _Model:
    as_of: np.datetime64
    quarter: Floats
    """The transition matrix."""
    by_rating: RatingSpreads
    nodes: Floats
    discounts: Mapping[str, DiscountCurve]
    day_count: float
    options: Exposure


@dataclass(frozen=True, eq=False)
class _Chunk:
    """Positions of like maturities, with each one's starting state and curve."""

    rows: Ints
    positions: Positions
    state: Ints
    hazards: Floats
    recovery: Floats


def exposure_profiles(
    history: History, book: Book, settings: Settings, mapper: Mapper = ALL_CORES
) -> Results:
    held, topic = book.positions, EXPOSURE_PROFILES.name
    if not len(held):
        empty = {table: table.empty() for table in (EXPOSURE_PROFILES, EXPOSURE_SUMMARY)}
        return Results(empty, (Notice(topic, "No position is held, so there are no exposure profiles."),))
    matrix = scaled_matrix(history, book.as_of, settings)
    by_rating = rating_spreads(history, book.as_of, matrix.states)
    imply = settings.credit.unrated == "implied"
    # The tree meets the name's own curve, so a rating that the market disputes does no harm.
    ratings = starting_ratings(
        book.notch, book.tenor_years, book.spreads, matrix.states, by_rating, imply=imply, dispute=False
    )
    state = np.append(ratings.state, UNRATED)[held.curve]
    status = held.status.copy()
    status[held.priced & (state < 0)] = "unrated"
    status[held.priced & (held.years > LONGEST_YEARS)] = "too_long"
    status[held.priced & ~held.is_swap] = "not_modelled"
    done = status == "ok"

    market = market_curves(history, book.as_of, book.curves, settings)
    quarter, nodes = matrix.over(1 / PREMIUMS_A_YEAR), np.maximum(market.quotes.nodes, 0)
    model = _Model(
        book.as_of, quarter, by_rating, nodes, book.discounts, day_count(settings), settings.exposure
    )
    parts = list(mapper(partial(_profile, model), _chunks(book, done, state, market.hazards)))
    missing = _blank(np.flatnonzero(~done), settings.exposure)
    profiles = _in_order([*(part[0] for part in parts), missing.assign(years=0.0)])
    summary = _in_order([*(part[1] for part in parts), missing])

    common = {"position_id": held.id, "currency": held.currency, "status": status}
    raised = {
        "implied_rating": np.append(ratings.implied, False)[held.curve],
        "distressed": np.append((book.spreads > DISTRESSED_SPREAD).any(axis=1), False)[held.curve],
    }
    terms = {
        "entity": held.entity,
        "counterparty": np.where(held.counterparty == "", np.nan, held.counterparty),
        "side": np.where(held.notional > 0, "buy", "sell"),
        "notional": np.abs(held.notional),
        "rating": np.where(done, np.array(matrix.states, dtype=object)[state], np.nan),
        "rating_spreads": np.where(done, np.array(by_rating.source, dtype=object), np.nan),
        "flags": np.where(
            done, join_flags({f: share > 0 for f, share in book.flagged.items()} | raised, len(held)), ""
        ),
    }
    notices = list(
        status_notices(
            topic, "No exposure profile", held.id[held.priced], status[held.priced], held.entity[held.priced]
        )
    )
    if done.any():
        notices.append(by_rating.notice)
    tables = {
        EXPOSURE_PROFILES: _labelled(profiles, common, book.as_of),
        EXPOSURE_SUMMARY: _labelled(summary, common | terms, book.as_of),
    }
    return combine([Results(tables, tuple(notices))])


def _chunks(book: Book, done: Bools, state: Ints, hazards: Floats) -> Iterator[_Chunk]:
    order = np.flatnonzero(done)[np.argsort(book.positions.years[done], kind="stable")]
    for start in range(0, len(order), _CHUNK):
        rows = order[start : start + _CHUNK]
        positions = book.positions.take(rows)
        yield _Chunk(rows, positions, state[rows], hazards[positions.curve], book.recovery[positions.curve])


def _profile(model: _Model, chunk: _Chunk) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The figures of both tables, with each position's place in the book as `row`."""
    held, options = chunk.positions, model.options
    quarters = np.arange(whole_steps(held.years.max() * PREMIUMS_A_YEAR) + 1) / PREMIUMS_A_YEAR
    times = np.minimum(quarters, held.years[:, None])
    hazards, survival, discount = _curves_at(times, model, chunk)
    tree = calibrate_tree(model.quarter, chunk.state, hazards, survival)
    start = np.where(held.effective > model.as_of + 1, years_between(model.as_of, held.effective - 1), 0)
    covered = ((times[:, 1:] - start[:, None]) / np.maximum(np.diff(times), 1e-12)).clip(0, 1)
    legs = tree_legs(tree, times, discount, chunk.recovery, accrual=True, covered=covered)
    values = legs.protection - (held.coupon * model.day_count)[:, None, None] * legs.annuity
    values *= held.notional[:, None, None]
    payout = held.notional * (1 - chunk.recovery) * options.default_payout

    levels = _levels(options)
    scale = (discount if options.discounted else np.ones(discount.shape))[..., None]
    figures = {}
    for side, sign in (("", 1), ("counterparty_", -1)):
        profile = exposure_profile(
            tree,
            sign * values,
            levels,
            payout=sign * payout,
            covered=covered,
            interpolate=options.quantile == "interpolated",
        )
        figures[f"{side}expected_exposure"] = np.repeat(
            scale * profile.expected[..., None], len(levels), axis=2
        )
        figures[f"{side}pfe"] = scale * profile.pfe
    position, node = np.nonzero(np.diff(times, prepend=-1) > 0)
    profiles = _blank(chunk.rows[position], options).assign(
        years=np.repeat(times[position, node], len(levels)),
        **{name: figure[position, node].ravel() for name, figure in figures.items()},
    )

    today = np.arange(len(held)), 0, chunk.state
    par_spread = legs.protection[today] / legs.annuity[today] / model.day_count
    summary = _blank(chunk.rows, options).assign(
        tree_value=np.repeat(values[today], len(levels)),
        par_spread_bp=np.repeat(par_spread / BASIS_POINT, len(levels)),
        **_peaks(times, figures["expected_exposure"], figures["pfe"]),
    )
    return profiles, summary


def _curves_at(times: Floats, model: _Model, chunk: _Chunk) -> tuple[Floats, Floats, Floats]:
    """Each state's hazard in each step, and the survival and the discount factor at each node."""
    distinct, place = np.unique(times, return_inverse=True)
    # S/(1 - R) for the length of the step, but for a factor that the calibration absorbs.
    by_state = spreads_at(distinct, model.by_rating.years, model.by_rating.spreads).T
    survival = np.take_along_axis(survival_to(model.nodes, chunk.hazards, distinct), place, axis=1)
    discount = np.empty(times.shape)
    for currency, curve in model.discounts.items():
        rows = chunk.positions.currency == currency
        discount[rows] = curve.discount(distinct)[place[rows]]
    return by_state[place[:, 1:]], survival, discount


def _peaks(times: Floats, expected: Floats, pfe: Floats) -> dict[str, Floats]:
    average = np.trapezoid(expected, times[..., None], axis=1) / times[:, -1:]
    return {
        "average_expected_exposure": np.ravel(average),
        "peak_expected_exposure": expected.max(axis=1).ravel(),
        "peak_pfe": pfe.max(axis=1).ravel(),
        "peak_pfe_years": np.take_along_axis(times, pfe.argmax(axis=1), axis=1).ravel(),
    }


def _levels(options: Exposure) -> list[float]:
    return sorted(set(options.confidence))


def _blank(rows: Ints, options: Exposure) -> pd.DataFrame:
    levels = _levels(options)
    return pd.DataFrame({"row": np.repeat(rows, len(levels)), "confidence": np.tile(levels, len(rows))})


def _in_order(parts: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(parts).sort_values("row", kind="stable", ignore_index=True)


def _labelled(figures: pd.DataFrame, terms: Mapping[str, Labels], as_of: np.datetime64) -> pd.DataFrame:
    described = pd.DataFrame(terms).take(figures["row"]).reset_index(drop=True)
    return pd.concat([described, figures.drop(columns="row")], axis=1).assign(as_of=as_of)
