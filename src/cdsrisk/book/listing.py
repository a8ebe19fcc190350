"""The terms of some positions, as arrays."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from cdsrisk.arrays import Bools, Dates, Floats, Ints, Labels


@dataclass(frozen=True, eq=False)
class Listing:
    """An array for each term of the positions, sorted by id. Text that is not given is empty."""

    id: Labels
    kind: Ints
    """Its place among the `INSTRUMENTS`."""
    entity: Labels
    book: Labels
    currency: Labels
    seniority: Labels
    counterparty: Labels
    notional: Floats
    """Positive for bought protection."""
    coupon: Floats
    maturity: Dates
    years: Floats
    """The life left."""
    trade_date: Dates
    upfront: Floats
    """What the buyer paid, as a fraction of notional; NaN if it is not given."""
    effective: Dates
    """The first day of protection of a forward contract; else NaT."""
    tenor: Labels
    """Of a reference contract; empty for a trade."""
    terms: Labels
    """What its instrument knows besides, as `Terms` that like positions share; else None."""
    history_curve: Ints
    """The position's curve in the history; -1 if it has none."""
    status: Labels
    """`ok`, or why the position cannot be priced."""
    event_date: Dates
    """Of the credit event that triggered it; else NaT."""
    payout: Floats
    """What that event pays the holder: at the assumed recovery, and after the auction at its price."""

    def __len__(self) -> int:
        return len(self.id)

    @property
    def priced(self) -> Bools:
        priced: Bools = self.status == "ok"
        return priced

    @property
    def ended(self) -> Bools:
        ended = ~self.priced
        ended[ended] = np.isin(self.status[ended], ("closed", "matured", "settled"))
        return ended

    def take(self, rows: Ints | Bools) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def still_open(self) -> Self:
        ended = self.ended
        return self.take(~ended) if ended.any() else self

    def put(self, rows: Ints | Bools, part: "Listing") -> None:
        """Overwrite some rows."""
        for field in fields(part):
            getattr(self, field.name)[rows] = getattr(part, field.name)

    def groups(self) -> dict[object, Ints]:
        """The rows that share each of the `terms`."""
        rows: dict[object, list[int]] = {}
        for row, terms in enumerate(self.terms.tolist()):
            rows.setdefault(terms, []).append(row)
        return {terms: np.array(those, dtype=np.int64) for terms, those in rows.items()}
