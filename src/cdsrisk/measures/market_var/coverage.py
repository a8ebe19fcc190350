"""Which positions and days each row of a risk table rests on, and how it is flagged."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array

from cdsrisk.arrays import Bools, Floats, Ints, distinct_rows, repeated
from cdsrisk.book.holdings import Book
from cdsrisk.book.scopes import Scopes, build_scopes
from cdsrisk.measures.market_var.window import Window
from cdsrisk.pricing.portfolio import surrounding_tenors

Value = TypeVar("Value", bound=np.generic)


@dataclass(frozen=True, eq=False)
class Coverage:
    scopes: Scopes
    included: Bools
    """By position."""
    days: Bools
    """Shaped (row, day): the row has a scenario for the day."""
    borrowed: Bools
    """Likewise: one of its curves borrows on the day."""
    one_curve: Bools
    names: Ints
    """By position: a number for its entity."""
    name_count: Ints
    flagged: dict[str, Bools]
    """By flag, the rows that it applies to."""
    shares: dict[str, Floats]
    """By flag of the window, the share of each position's risk that it concerns."""
    borrows_anywhere: Bools
    """A row of several curves, one of which borrows on some day, though perhaps not one of the row's."""
    jumped: Floats
    """By position: 1 where one move makes most of the variance of a quote that it rests on."""


def build_coverage(book: Book, window: Window, held_still: Bools, detail: bool) -> Coverage:
    """Without `detail`, for books and totals only."""
    included = by_position(book, window.covered)
    scopes = scopes_of(book, included, detail)
    priced = np.flatnonzero(book.positions.priced)
    on_curve = (np.ones(len(priced)), (priced, book.positions.curve[priced]))
    curves = scopes.weights @ csr_array(on_curve, shape=(len(included), len(book.curves)))
    days, borrowed = (_in_any(curves, mask) for mask in (window.usable, window.borrowed))
    names = pd.factorize(book.positions.entity, sort=True)[0]
    shares = {
        "stale": _at_maturity(book, window.quiet),
        "filled_tenor": _at_maturity(book, window.filled_tenor),
        "roll": _at_maturity(book, window.rolled),
        "held_still": held_still.astype(np.float64),
    }
    flagged = scopes.raised(shares)
    flagged["proxied"] |= (borrowed & days).any(axis=1)
    one_curve = np.diff(curves.indptr) <= 1
    anywhere = borrowed.any(axis=1) & ~one_curve
    name_count, jumped = np.diff(_by_number(scopes.weights, names).indptr), _at_maturity(book, window.jumped)
    return Coverage(
        scopes, included, days, borrowed, one_curve, names, name_count, flagged, shares, anywhere, jumped
    )


def scopes_of(book: Book, included: Bools, detail: bool) -> Scopes:
    status = repeated("ok", len(included))
    status[~included] = "insufficient_history"
    scopes = build_scopes(book, status)
    return scopes if detail else scopes.select(is_portfolio(scopes))


def is_portfolio(scopes: Scopes) -> Bools:
    """The rows of books, further groups and totals."""
    rows: Bools = (scopes.scope != "position") & (scopes.scope != "entity")
    return rows


def by_position(book: Book, by_curve: NDArray[Value]) -> NDArray[Value]:
    """Zero or false for a position that is not priced."""
    nothing = np.zeros((1, *by_curve.shape[1:]), dtype=by_curve.dtype)
    return np.concatenate([by_curve, nothing])[book.positions.curve]


def _at_maturity(book: Book, by_quote: Bools | Floats) -> Floats:
    """By position: the larger of the values of the quotes next to its maturity."""
    priced = book.positions.priced
    curve, found = book.positions.curve[priced], np.zeros(len(priced))
    if by_quote.any():
        lower, upper = surrounding_tenors(
            book.nodes, ~np.isnan(book.spreads[curve]), book.positions.years[priced]
        )
        found[priced] = np.maximum(by_quote[curve, lower], by_quote[curve, upper])
    return found


def _in_any(curves: csr_array, mask: Bools) -> Bools:
    """Shaped (row, day): `mask[curve, day]` holds for one of the row's curves. Most curves are alike."""
    patterns, pattern = distinct_rows(mask)
    found: Bools = _by_number(curves, pattern) @ patterns
    return found


def _by_number(members: csr_array, numbers: Ints) -> csr_array:
    """Shaped (row, number): one of the row's members has the number."""
    marks = np.ones(len(numbers), dtype=bool), numbers, np.arange(len(numbers) + 1)
    return members.astype(bool) @ csr_array(marks, shape=(len(numbers), numbers.max(initial=-1) + 1))
