"""The rows that a risk table has for a book: each position, entity and book, and the total."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from cdsrisk.arrays import Bools, Floats, Ints, Labels
from cdsrisk.book.holdings import Book
from cdsrisk.schemas.common import TOTAL
from cdsrisk.schemas.flags import join_flags

NO_BOOK = "unassigned"
"""The book of a position that names none, where others do."""


@dataclass(frozen=True, eq=False)
class Scopes:
    """Positions in the book's order, then entities, books and totals, each sorted by name and currency.

    A position's row is in its own currency. The others are in the reporting currency, with a further row for
    each currency that has no exchange rate.
    """

    scope: Labels
    name: Labels
    currency: Labels
    status: Labels
    """`ok` if the row includes any position; else the reason of the largest that it leaves out."""
    notional: Floats
    """Gross, of the positions included."""
    excluded_notional: Floats
    may_be_short: Bools
    """The row is a sum, and some position was set aside before it could be counted in `excluded_notional`."""
    weights: csr_array
    """Shaped (row, position): the exchange rate of each position that the row includes."""
    flagged: Mapping[str, Bools]
    """By position."""

    def __len__(self) -> int:
        return len(self.scope)

    def add(self, amounts: Floats) -> Floats:
        """Each row's sum of `amounts[position]` or `amounts[position, scenario]`; 0 if it includes none."""
        sums: Floats = self.weights @ amounts
        return sums

    def any(self, mask: Bools) -> Bools:
        """Whether each row includes a position of the mask."""
        return self.add(mask.astype(np.float64)) > 0

    def raised(self, flagged: Mapping[str, Bools] | None = None) -> dict[str, Bools]:
        """The rows that have each flag: for what they omit, and for the book's flags and these."""
        has_figure = self.status == "ok"
        raised = {
            "incomplete": (self.excluded_notional > 0) & has_figure,
            "quarantined_positions": self.may_be_short & has_figure,
        }
        for flag, by_position in [*self.flagged.items(), *(flagged or {}).items()]:
            raised[flag] = self.any(by_position) | raised.get(flag, False)
        return raised

    def flags(self, flagged: Mapping[str, Bools] | None = None) -> Labels:
        return join_flags(self.raised(flagged), len(self))

    def select(self, rows: Ints | Bools) -> Self:
        by_row = (field.name for field in fields(self) if field.name != "flagged")
        return replace(self, **{name: getattr(self, name)[rows] for name in by_row})

    def columns(self) -> dict[str, Labels]:
        return {"scope": self.scope, "name": self.name, "currency": self.currency}


def build_scopes(book: Book, status: Labels | None = None) -> Scopes:
    """`status` gives a measure's own reasons, by position, to leave out some that the book has priced."""
    held = book.positions
    reasons = held.status if status is None else np.where(held.priced, status, held.status)
    included = reasons == "ok"
    converted = ~np.isnan(held.fx)
    shared_currency, fx = np.where(converted, book.currency, held.currency), np.where(converted, held.fx, 1.0)

    labels = [("position", name, currency) for name, currency in zip(held.id, held.currency, strict=True)]
    rows, rates = [np.arange(len(held))], [np.ones(len(held))]
    names = {"entity": held.entity, "book": np.where(held.book == "", NO_BOOK, held.book)}
    if (held.book == "").all():
        del names["book"]
    for scope, name in {**names, TOTAL: np.full(len(held), TOTAL, dtype=object)}.items():
        keys = list(zip(name, shared_currency, strict=True))
        number = {key: len(labels) + offset for offset, key in enumerate(sorted(set(keys)))}
        labels += [(scope, *key) for key in number]
        rows.append(np.array([number[key] for key in keys], dtype=np.int64))
        rates.append(fx)

    row, rate, count = np.concatenate(rows), np.concatenate(rates), len(labels)
    position = np.tile(np.arange(len(held)), len(rows))
    gross, kept = np.abs(held.notional)[position] * rate, included[position]
    row_status = np.full(count, "ok", dtype=object)
    # The last reason written to a row stays: `ok`, or else that of its largest position.
    order = np.lexsort((gross, kept))
    row_status[row[order]] = reasons[position[order]]
    scope_of, name_of, currency_of = np.array(labels, dtype=object).reshape(count, 3).T
    return Scopes(
        scope=scope_of,
        name=name_of,
        currency=currency_of,
        status=row_status,
        notional=np.bincount(row, gross * kept, count).astype(np.float64),
        excluded_notional=np.bincount(row, gross * ~kept, count).astype(np.float64),
        may_be_short=(scope_of != "position") & book.lacks_positions,
        weights=csr_array((rate[kept], (row[kept], position[kept])), shape=(count, len(held))),
        flagged=held.flagged,
    )
