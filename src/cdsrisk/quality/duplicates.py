"""Which of several rows with one key counts.

The steps run in order, each on the rows that the step before left. Only the choice among equal rows depends
on where a row stands in its file.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from cdsrisk.arrays import Bools, Floats, Ints
from cdsrisk.quality.checks import Check, Trial, declared

CONFLICT = declared("conflict")
OTHER_COUPON, OTHER_CLAUSE, SUPERSEDED, REPEAT = (
    declared(name, severity="info") for name in ("other_coupon", "other_clause", "superseded", "repeat")
)

NO_CLAUSE = -1

# Each market's standard contract comes first, and the 2014 definitions before those of 2003.
_NORTH_AMERICA = ("XR14", "XR", "MR14", "MR", "CR14", "CR", "MM14", "MM")
_EUROPE = ("MM14", "MM", "CR14", "CR", "MR14", "MR", "XR14", "XR")
_ELSEWHERE = ("CR14", "CR", "MR14", "MR", "MM14", "MM", "XR14", "XR")
_CONVENTIONS = {"USD": _NORTH_AMERICA, "CAD": _NORTH_AMERICA, "EUR": _EUROPE, "GBP": _EUROPE, "CHF": _EUROPE}


def clause_ranks(currency: pd.Series, clause: pd.Series, preferred: Sequence[str]) -> Ints:
    """Lower is preferred. Clauses that no list names follow in alphabetical order."""
    currency_code, currencies = pd.factorize(currency)
    clause_code, clauses = pd.factorize(clause)
    # A null has the code -1, which picks the last column.
    ranks = np.full((len(currencies), len(clauses) + 1), NO_CLAUSE)
    for row, name in enumerate(currencies):
        order = [*preferred, *_CONVENTIONS.get(name, _ELSEWHERE), *sorted(clauses)]
        ranks[row, :-1] = [order.index(label) for label in clauses]
    by_row: Ints = ranks[currency_code, clause_code]
    return by_row


def far_coupons(contract: Ints, coupon: Floats, spread: Floats) -> Trial:
    """For quotes whose `contract` is equal where key, file and clause are.

    The coupon nearest the spread has the smallest upfront, which depends least on the recovery. Of two as
    near, the lower counts.
    """
    quotes = pd.DataFrame({"contract": contract, "coupon": coupon, "distance": np.abs(coupon - spread)})
    nearest = quotes.sort_values(["distance", "coupon"]).groupby("contract")["coupon"].transform("first")
    return _trial(OTHER_COUPON, (coupon != nearest.sort_index().to_numpy()) & ~np.isnan(coupon))


def duplicate_trials(rivals: pd.DataFrame) -> Iterator[Trial]:
    """For rows in the order of files and rows, with whole numbers in these columns:

    `key`; `file`, which rises with the file's place in the order; `value`, equal where the contents are;
    `scope`, within which different values are a conflict; `clause`, a rank; and `prevails`, which is 1 for a
    row that wins a conflict.
    """
    key, file, value, clause = (rivals[name].to_numpy() for name in ("key", "file", "value", "clause"))
    scope, prevails = rivals["scope"].to_numpy(), rivals["prevails"].to_numpy()
    everyone = np.ones(len(rivals), dtype=bool)

    conflict = _largest(value, scope, everyone) != -_largest(-value, scope, everyone)
    conflict &= prevails == 0
    yield _trial(CONFLICT, conflict)

    named = ~conflict & (clause != NO_CLAUSE)
    key_and_file = pd.factorize(key * (file.max(initial=0) + 1) + file)[0]
    # A row without a clause may correct one from another file, but yields to one in its own.
    outranked = np.where(
        named, clause > -_largest(-clause, key, named), _largest(clause, key_and_file, named) >= 0
    )
    yield _trial(OTHER_CLAUSE, outranked & ~conflict)

    left = ~conflict & ~outranked
    latest = left & (file == _largest(file, key, left))
    superseded = left & (value != _largest(value, key, latest))
    yield _trial(SUPERSEDED, superseded)

    # The first of equal rows is kept, so that a file that repeats history rewrites nothing.
    left &= ~superseded
    earliness = -np.arange(len(rivals))
    yield _trial(REPEAT, left & (earliness != _largest(earliness, key, left)))


def _largest(values: Ints, group: Ints, among: Bools) -> Ints:
    """For each row, the largest value that its group has among the chosen rows."""
    largest = np.full(group.max(initial=0) + 1, -np.iinfo(np.int64).max)
    np.maximum.at(largest, group[among], values[among].astype(np.int64))
    return largest[group]


def _trial(check: Check, rivals_ahead: Bools) -> Trial:
    return Trial(check, pd.Series(rivals_ahead.astype(np.int8)))
