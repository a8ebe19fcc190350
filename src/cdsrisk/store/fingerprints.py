"""What a date's figures were computed from, so that a run can tell which dates are out of date."""

import hashlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from cdsrisk.arrays import Dates
from cdsrisk.store.hashing import Hashes, digest, row_hashes

# Where a row stands in its file changes no figure.
_NO_BEARING = ("source_file", "source_row", "aliases")


class Fingerprint(NamedTuple):
    data_digest: str
    book_digest: str
    model_digest: str

    def restates(self, earlier: "Fingerprint") -> bool:
        """Dated rows were corrected, and the book that the earlier figures were for is still known."""
        return self.data_digest != earlier.data_digest and self.book_digest == earlier.book_digest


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
        return Fingerprint(digest(self.totals[known : known + 1]), self.book_digest, self.model_digest)


def fingerprints(inputs: dict[str, pd.DataFrame], model: str) -> Fingerprints:
    """From each kind of input, and a text that stands for the settings and the version."""
    positions, spreads = inputs["positions"], inputs["rating_spreads"]
    traded = positions["trade_date"].notna()
    opened = positions.drop(columns="close_date")
    closed = positions.loc[positions["close_date"].notna(), ["position_id", "close_date"]]
    dated = [
        *((inputs[kind], "date") for kind in ("quotes", "ratings", "rates", "fx", "bonds")),
        (spreads[spreads["date"].notna()], "date"),
        (_dated_by_first_quote(inputs["entities"], inputs["quotes"]), "date"),
        (opened[traded], "trade_date"),
        (closed, "close_date"),
    ]
    by_day = pd.concat([_sums_by_day(frame, column) for frame, column in dated]).groupby(level=0).sum()
    book = np.concatenate([_hashes(opened[~traded]), _hashes(inputs["baskets"])])
    fixed = np.concatenate([_hashes(inputs["matrices"]), _hashes(spreads[spreads["date"].isna()])])
    return Fingerprints(
        days=by_day.index.to_numpy().astype("datetime64[D]"),
        totals=np.cumsum(np.append(np.uint64(0), by_day.to_numpy(np.uint64))),
        book_digest=_short_hash(f"{digest(book)} {positions.empty}"),
        model_digest=_short_hash(f"{digest(fixed)} {model}"),
    )


def _hashes(frame: pd.DataFrame) -> Hashes:
    return row_hashes(frame, [name for name in frame.columns if name not in _NO_BEARING])


def _sums_by_day(frame: pd.DataFrame, column: str) -> pd.Series:
    day, days = pd.factorize(frame[column])
    sums = np.zeros(len(days), dtype=np.uint64)
    np.add.at(sums, day, _hashes(frame))
    return pd.Series(sums, index=days)


def _dated_by_first_quote(entities: pd.DataFrame, quotes: pd.DataFrame) -> pd.DataFrame:
    if entities.empty:
        return entities.assign(date=quotes["date"].iloc[:0])
    first = quotes.groupby("entity", observed=True)["date"].min().reset_index().astype({"entity": "str"})
    return entities.astype({"entity": "str"}).merge(first, on="entity")


def _short_hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
