"""What a date's figures were computed from, so that a run can tell which dates are out of date."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from cdsrisk import __version__
from cdsrisk.arrays import Dates
from cdsrisk.store.hashing import Hashes, digest, row_hashes

# Where a row stands in its file changes no figure.
_NO_BEARING = ("source_file", "source_row", "aliases")
_DATING = ("date", "event_date", "trade_date", "as_of")
"""A row counts from the latest of these that it has."""
_BOOK = ("positions", "baskets")
_SEQUELS = {
    "positions": ("close_date", ("close_date",), ("position_id", "as_of")),
    "credit_events": ("auction_date", ("auction_date", "final_price"), ("entity", "seniority")),
}
"""What a row says of a later day: that day's column, the columns that count from it, and whose they are."""
_DESCRIBED = {"entities": "entity", "indices": "index"}
"""Undated rows about a name count from its first quote."""


class Fingerprint(NamedTuple):
    data_digest: str
    book_digest: str
    model_digest: str
    version: str

    def restates(self, earlier: "Fingerprint") -> bool:
        """Dated rows were corrected, and the book that the earlier figures were for is still known."""
        return self.data_digest != earlier.data_digest and self.book_digest == earlier.book_digest

    def repeats(self, earlier: "Fingerprint | None") -> bool:
        """The inputs and settings are the same, if perhaps not the version."""
        return earlier is not None and self == earlier._replace(version=self.version)


@dataclass(frozen=True, eq=False)
class Fingerprints:
    days: Dates
    """Each day on which some row is dated, in order."""
    totals: Hashes
    """Zero, then the sum of the hashes of the rows dated up to each day."""
    book_digest: str
    model_digest: str

    def on(self, date: np.datetime64) -> Fingerprint:
        known = np.searchsorted(self.days, date, side="right")
        data = digest(self.totals[known : known + 1])
        return Fingerprint(data, self.book_digest, self.model_digest, __version__)


def fingerprints(inputs: Mapping[str, pd.DataFrame], model: str) -> Fingerprints:
    """From each kind of input, and a text that stands for the settings.

    An empty column or an empty kind of input adds nothing, so a version that adds one changes no fingerprint.
    """
    first_quoted = inputs["quotes"].groupby("entity", observed=True)["date"].min()
    dated, book, fixed = [], [], []
    for kind, frame in inputs.items():
        for rows, days in _pieces(kind, frame, first_quoted):
            hashes, known = _hashes(rows), days.notna().to_numpy()
            dated.append(sums_by_day(hashes[known], days[known]))
            if kind in _BOOK:
                book.append(hashes[~known])
            elif kind != "entities":
                fixed.append(hashes[~known])
    by_day = pd.concat(dated).groupby(level=0).sum()
    return Fingerprints(
        days=by_day.index.to_numpy().astype("datetime64[D]"),
        totals=np.cumsum(np.append(np.uint64(0), by_day.to_numpy(np.uint64))),
        book_digest=_short_hash(f"{digest(np.concatenate(book))} {inputs['positions'].empty}"),
        model_digest=_short_hash(f"{digest(np.concatenate(fixed))} {model}"),
    )


def sums_by_day(hashes: Hashes, dates: pd.Series) -> pd.Series:
    day, days = pd.factorize(dates)
    sums = np.zeros(len(days), dtype=np.uint64)
    np.add.at(sums, day, hashes)
    return pd.Series(sums, index=days)


def _pieces(
    kind: str, rows: pd.DataFrame, first_quoted: pd.Series
) -> Iterator[tuple[pd.DataFrame, pd.Series]]:
    """Rows, or parts of rows, each with the day from which it counts; null if that is always."""
    if kind in _DESCRIBED:
        days = first_quoted.set_axis(first_quoted.index.astype("str")).reindex(rows[_DESCRIBED[kind]])
        rows = rows.assign(date=days.to_numpy("datetime64[s]"))
    if kind in _SEQUELS:
        day, facts, owner = _SEQUELS[kind]
        later = rows[day].notna()
        sequel = rows.loc[later, [name for name in (*owner, *facts) if name in rows]]
        yield sequel, _latest(sequel, (day, *_DATING))
        rows = rows.assign(**{name: rows[name].mask(later) for name in facts})
    yield rows, _latest(rows, _DATING)


def _latest(rows: pd.DataFrame, names: tuple[str, ...]) -> pd.Series:
    days = np.full(len(rows), np.datetime64("NaT", "s"))
    for name in names:
        if name in rows:
            days = np.fmax(days, rows[name].to_numpy("datetime64[s]"))
    return pd.Series(days)


def _hashes(frame: pd.DataFrame) -> Hashes:
    return row_hashes(frame, [name for name in frame.columns if name not in _NO_BEARING])


def _short_hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
