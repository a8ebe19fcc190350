"""What a date's figures were computed from, so that a run can tell which dates are out of date."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from cdsrisk import __version__
from cdsrisk.arrays import Dates
from cdsrisk.market.history import History
from cdsrisk.settings import Settings
from cdsrisk.store.hashing import Hashes, digest, row_hashes

# Where a row stands in its file changes no figure, and the end of a snapshot's row is news of a later day.
_NO_BEARING = ("source_file", "source_row", "aliases", "until")
_DATING = ("date", "event_date", "trade_date", "as_of")
"""A row counts from the latest of these that it has."""
_BOOK = ("positions", "baskets")
_SEQUELS = {
    "positions": ("close_date", ("close_date",), ("position_id", "as_of", "until")),
    "credit_events": ("auction_date", ("auction_date", "final_price"), ("entity", "seniority")),
}
"""What a row says of a later day: that day's column, the columns that count from it, and whose they are."""
_DESCRIBED = {"entities": "entity", "indices": "index"}
"""Undated rows about a name count from its first quote."""
_SERIES = {"rates": ["currency", "tenor", "maturity"], "fx": ["currency"]}
"""A row stands until the next of its series."""
_ALL_HISTORY = 26_000
_MARGIN_DAYS = 60
"""Weekdays that figures read beyond their window: the horizon, the day before, and runs of holidays."""


class Fingerprint(NamedTuple):
    data_digest: str
    book_digest: str
    model_digest: str
    version: str
    recent_digest: str

    def restates(self, earlier: "Fingerprint") -> bool:
        """Dated rows were corrected, and the book that the earlier figures were for is still known."""
        return self.data_digest != earlier.data_digest and self.book_digest == earlier.book_digest

    def repeats(self, earlier: "Fingerprint | None") -> bool:
        """The inputs and settings are the same, if perhaps not the version."""
        return earlier is not None and self[:3] == earlier[:3]

    def is_near(self, earlier: "Fingerprint") -> bool:
        """Nothing differs, unless in rows too old for the date's windows."""
        return self[1:] == earlier[1:]


class Totals(NamedTuple):
    """Running sums of hashes."""

    days: Dates
    sums: Hashes
    """Zero, then the sum up to each day."""

    @classmethod
    def of(cls, by_day: Sequence[pd.Series]) -> Self:
        each = pd.concat([pd.Series(index=pd.DatetimeIndex([]), dtype=np.uint64), *by_day])
        merged = each.groupby(level=0).sum()
        sums = np.cumsum(np.append(np.uint64(0), merged.to_numpy(np.uint64)))
        return cls(merged.index.to_numpy().astype("datetime64[D]"), sums)

    def through(self, date: np.datetime64) -> Hashes:
        return self.sums[np.searchsorted(self.days, [date], side="right")]


class Quoted(NamedTuple):
    """As much as fingerprints need of the quotes, which may be too many to hold."""

    hashes: pd.Series
    """By date, the sum over its rows."""
    first: pd.Series
    """By entity, the date of its first quote."""

    @classmethod
    def of(cls, quotes: pd.DataFrame) -> Self:
        first = quotes.groupby("entity", observed=True)["date"].min()
        return cls(sums_by_day(_hashes(quotes), quotes["date"]), first.set_axis(first.index.astype("str")))


@dataclass(frozen=True, eq=False)
class Fingerprints:
    begun: Totals
    """Of every dated row, by the day from which it counts."""
    ended: Totals
    """Of quotes and rates, by the last day on which they are current."""
    replaced: Totals
    """Of the rows of snapshots, by the day of the first snapshot without them."""
    standing: Totals
    """Of what the quotes before each month leave behind."""
    first_snapshot: np.datetime64
    book_digest: str
    model_digest: str

    def on(self, date: np.datetime64, reach: int = 0, since: np.datetime64 | None = None) -> Fingerprint:
        """For figures that run from `since` to the date, and read `reach` weekdays further back."""
        opening = np.busday_offset(date, -1, roll="forward") if since is None else since
        month = np.busday_offset(opening, -reach, roll="backward").astype("datetime64[M]")
        horizon = month.astype("datetime64[D]")
        known = self.begun.through(date)
        past = self.ended.through(horizon - 1) + self.replaced.through(opening - 7)
        recent = known - past + self.standing.through(horizon)
        # A snapshot that is gone was not corrected: that date's book is no longer known.
        held = [day >= self.first_snapshot for day in (opening, date)]
        book = _short_hash(f"{self.book_digest} {sum(held)}") if any(held) else self.book_digest
        return Fingerprint(digest(known), book, self.model_digest, __version__, digest(recent))


def reach_of(flow: str, settings: Settings) -> int:
    """The weekdays of quotes behind a date's figures, other than its stress tests and backtest summary."""
    if (
        flow == "daily"
        and settings.stress.replays
        and "stress_loss" in {limit.measure for limit in settings.limits}
    ):
        return _ALL_HISTORY
    daily, weekly = settings.var.window_days, 5 * settings.var.window_weeks
    window = {"daily": daily, "weekly": weekly}.get(flow, max(daily, weekly))
    return window + _MARGIN_DAYS + 2 * settings.market.max_quote_age_days


def fingerprints(
    quoted: Quoted, others: Mapping[str, pd.DataFrame], model: str, history: History | None = None
) -> Fingerprints:
    """From the quotes, each other kind of input, and a text that stands for the settings.

    An empty column or an empty kind of input adds nothing, so a version that adds one changes no fingerprint.
    """
    begun, ended, replaced = [quoted.hashes], [quoted.hashes], []
    book, fixed = [np.zeros(0, dtype=np.uint64)], [np.zeros(0, dtype=np.uint64)]
    for kind, frame in others.items():
        for rows, days in _pieces(kind, frame, quoted.first) if len(frame) else ():
            hashes = _hashes(rows)
            begun.append(sums_by_day(hashes, days))
            if kind in _SERIES:
                ended.append(sums_by_day(hashes, _next_dates(rows, _SERIES[kind])))
            if kind == "positions":
                ends = pd.Series(np.maximum(rows["until"].to_numpy("datetime64[s]"), days.to_numpy()))
                begun.append(sums_by_day(hashes * np.uint64(2), ends))
                replaced.append(sums_by_day(hashes * np.uint64(3), ends))
            if kind != "entities":
                (book if kind in _BOOK else fixed).append(hashes[days.isna().to_numpy()])
    return Fingerprints(
        begun=Totals.of(begun),
        ended=Totals.of(ended),
        replaced=Totals.of(replaced),
        standing=Totals.of([]) if history is None else _standing(history),
        first_snapshot=np.fmin.reduce(
            others["positions"]["as_of"].to_numpy("datetime64[D]"), initial=np.datetime64("NaT", "D")
        ),
        book_digest=_short_hash(f"{digest(np.concatenate(book))} {others['positions'].empty}"),
        model_digest=_short_hash(f"{digest(np.concatenate(fixed))} {model}"),
    )


def sums_by_day(hashes: Hashes, dates: pd.Series) -> pd.Series:
    """Rows without a date are left out."""
    day, days = pd.factorize(dates)
    # A null has the code -1, which picks the last entry.
    sums = np.zeros(len(days) + 1, dtype=np.uint64)
    np.add.at(sums, day, hashes)
    return pd.Series(sums[:-1], index=days)


def _standing(history: History) -> Totals:
    """Each series' last quote and its curve's recovery as a month begins. They count at any age."""
    months, starts = np.unique(history.dates.astype("datetime64[M]"), return_index=True)
    curves, tenors = history.spreads.shape[1:]
    curve, tenor = np.indices((curves, tenors)).reshape(2, -1)
    labels = pd.DataFrame({name: getattr(history, name) for name in ("entity", "currency", "seniority")})
    series = (
        row_hashes(labels, labels)[curve]
        + row_hashes(pd.DataFrame({"tenor": history.tenors}), ["tenor"])[tenor]
    )
    spread, day = np.full(len(series), np.nan), np.zeros(len(series), dtype=np.int64)
    sums = np.zeros(len(months) + 1, dtype=np.uint64)
    for place, (start, stop) in enumerate(pairwise(starts)):
        wanted = np.arange(len(series))
        for row in range(stop - 1, start - 1, -1):
            quotes = history.spreads[row].ravel()[wanted]
            found = ~np.isnan(quotes)
            spread[wanted[found]], day[wanted[found]] = quotes[found], history.dates[row].astype(np.int64)
            wanted = wanted[~found]
        last = pd.DataFrame({"spread": spread, "day": day, "recovery": history.recovery[stop - 1, curve]})
        sums[place + 2] = (row_hashes(last, last) * (series | np.uint64(1)))[~np.isnan(spread)].sum()
    return Totals(months.astype("datetime64[D]"), sums)


def _next_dates(rows: pd.DataFrame, series: list[str]) -> pd.Series:
    ordered = rows.reset_index(drop=True).sort_values("date")
    return ordered.groupby(series, dropna=False, observed=True)["date"].shift(-1).sort_index()


def _pieces(
    kind: str, rows: pd.DataFrame, first_quoted: pd.Series
) -> Iterator[tuple[pd.DataFrame, pd.Series]]:
    """Rows, or parts of rows, each with the day from which it counts; null if that is always."""
    if kind in _DESCRIBED:
        days = first_quoted.reindex(rows[_DESCRIBED[kind]].astype("str"))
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
