"""The positions input as arrays, and which of its rows count on a date."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from cdsrisk.arrays import Dates, Floats, Ints, Labels
from cdsrisk.book.kinds import INSTRUMENTS
from cdsrisk.market.curves import find_curves
from cdsrisk.market.history import BASIS_POINT, History
from cdsrisk.market.per_history import per_history
from cdsrisk.market.quotes import quoted_so_far
from cdsrisk.schemas.inputs import STILL_STANDING

_TEXT = ("position_id", "entity", "side", "book", "currency", "seniority", "counterparty")
_REFERENCE = ("entity", "currency", "seniority")
_DATES = ("maturity", "trade_date", "close_date", "effective_date", "as_of", "until")


@dataclass(frozen=True, eq=False)
class Trades:
    """Sorted by id, and then by the date of the snapshot."""

    rows: pd.DataFrame
    """The input, in the same order."""
    number: Ints
    """The same for the rows of one id."""
    kind: Ints
    text: dict[str, Labels]
    dates: dict[str, Dates]
    since: Dates
    """The trade date, else that of the first snapshot with the position; NaT if it has neither."""
    until: Dates
    """The date of the snapshot that replaces the row's own; NaT if there is none."""
    notional: Floats
    coupon: Floats
    upfront: Floats
    references: list[tuple[str, str, str]]
    """Each distinct entity, currency and seniority."""
    reference: Ints
    _curves: dict[int, Ints] = field(default_factory=dict)

    def curves(self, history: History, as_of: np.datetime64) -> Ints:
        """For each of the references, as `find_curves` gives them. They change only when a curve starts."""
        started = int(np.count_nonzero(quoted_so_far(history, as_of).any(axis=1)))
        if started not in self._curves:
            self._curves[started] = find_curves(history, as_of, self.references)
        return self._curves[started]

    def on(self, date: np.datetime64) -> tuple[Ints, Dates]:
        """The last row known of each position traded by the date, and the day on which it is closed, or NaT.

        A position that a snapshot lacks is closed on that snapshot's date.
        """
        rows = np.flatnonzero(~(self.dates["trade_date"] > date) & ~(self.dates["as_of"] > date))
        if not np.isnat(self.dates["as_of"]).all():
            rows = rows[np.diff(self.number[rows], append=-1) != 0]
        return rows, np.fmin(self.dates["close_date"][rows], self.until[rows])


@per_history
def trades_of(history: History) -> Trades:
    return read_trades(history, history.inputs.positions)


def read_trades(history: History, positions: pd.DataFrame) -> Trades:
    number, _ = pd.factorize(positions["position_id"].to_numpy(object), sort=True)
    order = np.lexsort((positions["as_of"].to_numpy().astype(np.int64), number))
    frame, number = positions.take(order), number[order]
    text = {name: frame[name].to_numpy(object, na_value="") for name in _TEXT}
    dates = {name: frame[name].to_numpy().astype("datetime64[D]") for name in _DATES}
    codes, labels = zip(*(pd.factorize(text[name]) for name in _REFERENCE), strict=True)
    keys = np.ravel_multi_index(codes, [len(each) + 1 for each in labels])
    _, examples, reference = np.unique(keys, return_index=True, return_inverse=True)
    kind = np.zeros(len(frame), dtype=np.int64)
    for place, instrument in enumerate(INSTRUMENTS):
        kind[instrument.claims(history, frame)] = place
    first_seen = dates["as_of"][np.searchsorted(number, number)]
    return Trades(
        rows=frame,
        number=number,
        kind=kind,
        text=text,
        dates=dates,
        since=np.where(np.isnat(dates["trade_date"]), first_seen, dates["trade_date"]),
        until=_replaced_on(dates["as_of"], dates["until"]),
        notional=np.where(text["side"] == "buy", 1, -1) * frame["notional"].to_numpy(),
        coupon=frame["coupon_bp"].to_numpy() * BASIS_POINT,
        upfront=frame["upfront_points"].to_numpy() / 100,
        references=list(zip(*(text[name][examples] for name in _REFERENCE), strict=True)),
        reference=reference,
    )


def _replaced_on(as_of: Dates, stated: Dates) -> Dates:
    """A row that stands for a run of unchanged snapshots states its end. Any other ends with the next."""
    snapshots, never = np.unique(as_of[~np.isnat(as_of)]), np.datetime64("NaT", "D")
    following = np.append(snapshots, never)[snapshots.searchsorted(as_of, "right")]
    return np.where(np.isnat(stated), following, np.where(stated == STILL_STANDING, never, stated))
