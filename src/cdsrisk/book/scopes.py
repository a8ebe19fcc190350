"""The rows that a risk table has for a book: each position, entity, book and further group, and the total."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from cdsrisk.arrays import Bools, Floats, Ints, Labels, repeated
from cdsrisk.book.groups import UNASSIGNED
from cdsrisk.book.holdings import Book
from cdsrisk.schemas.common import TOTAL
from cdsrisk.schemas.flags import join_flags

MATERIAL_SHARE = 0.1
"""A flag is material where it concerns at least this share of a figure's risk."""
_SLIGHT = ("default_rate", "old_rate")
"""These concern whole currencies, but move the risk of a CDS by a few per cent at most."""

Shares = Mapping[str, Floats | Bools]
"""By flag, the share of each position's risk that it concerns."""


@dataclass(frozen=True, eq=False)
class Scopes:
    """Positions in the book's order, then entities, books, groups and totals, sorted by name and currency.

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
    members: csr_array
    """The same for every position that belongs to the row, included or not."""
    flagged: Shares

    def __len__(self) -> int:
        return len(self.scope)

    def add(self, amounts: Floats) -> Floats:
        """Each row's sum of `amounts[position]` or `amounts[position, scenario]`; 0 if it includes none."""
        sums: Floats = self.weights @ amounts
        return sums

    def any(self, mask: Bools | Floats) -> Bools:
        """Whether each row includes a position of the mask."""
        return self.add(mask.astype(np.float64)) > 0

    def raised(self, flagged: Shares | None = None) -> dict[str, Bools]:
        """The rows that have each flag: for what they omit, and for the book's flags and these."""
        has_figure = self.status == "ok"
        raised = {
            "incomplete": (self.excluded_notional > 0) & has_figure,
            "quarantined_positions": self.may_be_short & has_figure,
        }
        for flag, shares in self._merged(flagged).items():
            raised[flag] = self.any(shares) & self._concerns(flag) if shares.any() else has_figure & False
        return raised

    def flags(self, flagged: Shares | None = None) -> Labels:
        return join_flags(self.raised(flagged), len(self))

    def materiality(self, risk: Floats, flagged: Shares | None = None) -> tuple[Floats, dict[str, Bools]]:
        """The share of each row's risk that is flagged or left out, and where each flag is material.

        `risk` is each position's own, in its currency. What is left out counts by its notional.
        """
        has_figure, risk = self.status == "ok", np.nan_to_num(np.abs(risk))
        gross = np.maximum(self.add(risk), np.finfo(float).tiny)
        left_out = self.excluded_notional / np.maximum(self.notional + self.excluded_notional, 1e-300)
        material = {"incomplete": left_out >= MATERIAL_SHARE, "quarantined_positions": self.may_be_short}
        shares = {f: s for f, s in self._merged(flagged).items() if f not in _SLIGHT and s.any()}
        for flag, share in shares.items():
            material[flag] = (self.add(risk * share) / gross >= MATERIAL_SHARE) & self._concerns(flag)
        own = [share for flag, share in shares.items() if flag != "old_fx"]
        alone, in_sums = (np.max([0 * risk, *some], axis=0) for some in (own, shares.values()))
        within = np.where(self.scope == "position", self.add(risk * alone), self.add(risk * in_sums)) / gross
        share = np.where(has_figure, np.minimum(left_out + (1 - left_out) * within, 1), np.nan)
        return share, {flag: rows & has_figure for flag, rows in material.items()}

    def select(self, rows: Ints | Bools) -> Self:
        by_row = (field.name for field in fields(self) if field.name != "flagged")
        return replace(self, **{name: getattr(self, name)[rows] for name in by_row})

    def columns(self) -> dict[str, Labels]:
        return {"scope": self.scope, "name": self.name, "currency": self.currency}

    def _merged(self, flagged: Shares | None) -> dict[str, Floats]:
        merged: dict[str, Floats] = {}
        for flag, shares in [*self.flagged.items(), *(flagged or {}).items()]:
            merged[flag] = np.maximum(merged.get(flag, 0.0), shares)
        return merged

    def _concerns(self, flag: str) -> Bools | bool:
        """A position's own row is in its own currency."""
        return flag != "old_fx" or self.scope != "position"


@dataclass(frozen=True, eq=False)
class _Layout:
    """What the scopes of one book have in common, whichever positions a measure leaves out."""

    labels: tuple[Labels, Labels, Labels]
    row: Ints
    """With the next two, an entry for each position in each of its rows."""
    position: Ints
    rate: Floats
    members: csr_array
    baskets: Floats
    """By row, their notional."""


_LAYOUTS: WeakKeyDictionary[Book, _Layout] = WeakKeyDictionary()


def build_scopes(book: Book, status: Labels | None = None) -> Scopes:
    """`status` gives a measure's own reasons, by position, to leave out some that the book has priced."""
    held = book.positions
    reasons = held.status if status is None else np.where(held.priced, status, held.status)
    layout = _LAYOUTS.get(book) or _LAYOUTS.setdefault(book, _layout(book))
    row, position, rate, count = layout.row, layout.position, layout.rate, len(layout.baskets)
    gross, kept = np.abs(held.notional)[position] * rate, (reasons == "ok")[position]
    row_status = repeated("ok", count)
    # The last reason written to a row stays: `ok`, or else that of its largest position.
    order = np.flatnonzero(~kept)[np.argsort(gross[~kept], kind="stable")]
    row_status[row[order]] = reasons[position[order]]
    row_status[row[kept]] = "ok"
    scope, name, currency = layout.labels
    return Scopes(
        scope=scope,
        name=name,
        currency=currency,
        status=row_status,
        notional=np.bincount(row, gross * kept, count).astype(np.float64),
        excluded_notional=np.bincount(row, gross * ~kept, count) + layout.baskets,
        may_be_short=(scope != "position") & book.lacks_positions,
        weights=layout.members
        if kept.all()
        else csr_array((rate[kept], (row[kept], position[kept])), shape=(count, len(held))),
        members=layout.members,
        flagged=book.flagged | {"old_fx": held.old_fx},
    )


def _layout(book: Book) -> _Layout:
    held = book.positions
    converted = ~np.isnan(held.fx)
    shared, fx = np.where(converted, book.currency, held.currency), np.where(converted, held.fx, 1.0)
    currency, currencies = pd.factorize(shared, sort=True)
    # The legs of one position stand together.
    first = np.append(True, held.id[1:] != held.id[:-1])[: len(held)]
    labels = [(repeated("position", first.sum()), held.id[first], held.currency[first])]
    rows, rates = [np.cumsum(first) - 1], [np.ones(len(held))]
    names = {"entity": held.entity, "book": np.where(held.book == "", UNASSIGNED, held.book)}
    if (held.book == "").all():
        del names["book"]
    names |= {group: values[book.rows] for group, values in book.groups.items()}
    for scope, name in {**names, TOTAL: repeated(TOTAL, len(held))}.items():
        code, distinct = pd.factorize(name, sort=True)
        keys, row = np.unique(code * len(currencies) + currency, return_inverse=True)
        rows.append(row + sum(len(part[0]) for part in labels))
        rates.append(fx)
        which, whose = np.divmod(keys, len(currencies) or 1)
        labels.append((np.full(len(keys), scope, dtype=object), distinct[which], currencies[whose]))

    scope_of, name_of, currency_of = (
        np.concatenate(part, dtype=object) for part in zip(*labels, strict=True)
    )
    baskets = np.zeros(len(scope_of))
    for code, notional in book.baskets.items():
        baskets[(scope_of == TOTAL) & (currency_of == code)] += notional
    row, rate, position = (
        np.concatenate(rows),
        np.concatenate(rates),
        np.tile(np.arange(len(held)), len(rows)),
    )
    members = csr_array((rate, (row, position)), shape=(len(scope_of), len(held)))
    return _Layout((scope_of, name_of, currency_of), row, position, rate, members, baskets)
