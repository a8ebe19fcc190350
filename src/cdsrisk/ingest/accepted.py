"""The screened quotes, kept by period. A run screens the periods that changed, and loads what it uses."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from cdsrisk.ingest.audit import Audit
from cdsrisk.ingest.cache import Cache, Contents, Entry
from cdsrisk.ingest.embedded import rating_changes
from cdsrisk.ingest.frames import first_days, from_arrow, relabel, sums_at, to_arrow, weekday_numbers
from cdsrisk.ingest.periods import Period
from cdsrisk.ingest.quarantine import set_aside
from cdsrisk.ingest.record import Tally, tally
from cdsrisk.ingest.screening import Screened, screen_quotes
from cdsrisk.parallel import ALL_CORES
from cdsrisk.quality.deliveries import Arrival
from cdsrisk.schemas.inputs import QUOTES, RATINGS
from cdsrisk.schemas.table import Table
from cdsrisk.settings.quality import Quality
from cdsrisk.store.hashing import digest, row_hashes

_COMPARED = [*QUOTES.key, "spread_bp", "doc_clause", "vendor", "quote_type"]
_CONTENT = [name for name in QUOTES.names if name not in ("source_file", "source_row")]


class Part(NamedTuple):
    """One file's worth of a published table."""

    table: Table
    name: str
    digest: str
    load: Callable[[], pd.DataFrame]


class ScreenedPeriod(NamedTuple):
    period: Period
    key: object
    entry: Entry
    facts: dict[str, Any]


@dataclass(frozen=True, eq=False)
class AcceptedQuotes:
    periods: Sequence[ScreenedPeriod]

    @cached_property
    def days(self) -> pd.DataFrame:
        """For each quoted `day`: its `period`, the counts of `rows` and `entities`, and sums of hashes.

        `hash` leaves out where the rows stand in their files, and `stored_hash` does not.
        """
        tables = [each.entry["days"] for each in self.periods]
        period = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
        return pa.concat_tables(tables).to_pandas().assign(period=period)

    @cached_property
    def first_days(self) -> pd.Series:
        """By entity."""
        firsts = pa.concat_tables(each.entry["first"] for each in self.periods)
        return firsts.to_pandas().groupby("entity")["day"].min()

    def whole(self) -> pd.DataFrame:
        rows = _as_quotes([each.entry["quotes"] for each in self.periods])
        return rows.assign(**{name: relabel(rows[name]) for name in QUOTES.key[1:]})

    def ratings(self) -> pd.DataFrame:
        """Those that stand beside the quotes, in order of entity and date within each period."""
        found = [each.entry["ratings"] for each in self.periods if each.facts["has_ratings"]]
        return from_arrow(found, RATINGS.columns)

    def tally(self) -> Tally:
        total = Tally(QUOTES.name)
        for each in self.periods:
            total.add_json(each.facts["tally"])
        return total

    def parts(self) -> Iterator[Part]:
        """By month."""
        if self.days.empty:
            return
        day, period, hashes = (self.days[name].to_numpy() for name in ("day", "period", "stored_hash"))
        months, starts = np.unique(day.astype("datetime64[D]").astype("datetime64[M]"), return_index=True)
        rows = np.append(0, self.days["rows"].cumsum())
        load = lru_cache(maxsize=2)(lambda number: self.periods[number].entry["quotes"])

        def month_of(start: int, stop: int) -> pd.DataFrame:
            offset = rows[period.searchsorted(period[start])]
            return _as_quotes([load(period[start])[rows[start] - offset : rows[stop] - offset]])

        for month, start, stop in zip(months, starts, [*starts[1:], len(day)], strict=True):
            yield Part(QUOTES, str(month), digest(hashes[start:stop]), partial(month_of, start, stop))

    def arrival(self, day: int, options: Quality) -> Arrival:
        """On a weekend, that of the Friday before. A weekend's quotes count on the Monday after."""
        weekdays = weekday_numbers(self.days["day"].to_numpy())
        weekday = max(int(weekday_numbers(np.array(day + 1))) - 1, int(weekdays[0]))
        counts = self.days["rows"].groupby(weekdays).sum()
        earlier = counts[counts.index < weekday]
        before = self._entities(weekdays == earlier.index[-1]) if len(earlier) else frozenset()
        today = self._entities(weekdays == weekday)
        return Arrival(int(counts.get(weekday, 0)), earlier.tolist(), today, before, options)

    def _entities(self, chosen: np.ndarray) -> frozenset[str]:
        names: set[str] = set()
        for day, period in self.days.loc[chosen, ["day", "period"]].to_numpy():
            quoted = self.periods[period].entry["quoted"]
            names.update(
                quoted["entity"].filter(quoted["day"].to_numpy() == day).cast(pa.string()).to_pylist()
            )
        return frozenset(names)


class _Checked(NamedTuple):
    audit: Audit
    ratings: pd.DataFrame
    latest: pa.Table
    latest_digest: str


def accept_quotes(periods: Sequence[Period], others: Screened, cache: Cache) -> AcceptedQuotes:
    """A period depends on those before it only through each series' last few quotes.

    So while one is checked, other threads can hash and save the one before.
    """
    keys: list[object] = []
    entries: list[Entry] = []

    def missing() -> Iterator[tuple[Entry, _Checked]]:
        latest, latest_digest = None, ""
        for period in periods:
            before = entries[-1] if entries else None
            keys.append((period.span, period.digest, latest_digest, others.bearing_on(period)))
            entries.append(
                entry := cache.entry("period", keys[-1], partial(_screened, period, before, others))
            )
            if entry.is_made:
                latest, latest_digest = None, entry["facts"]["latest"]
            else:
                checked = _checked(period, before["latest"] if before and latest is None else latest, others)
                latest, latest_digest = checked.latest, checked.latest_digest
                yield entry, checked

    def save(pair: tuple[Entry, _Checked]) -> None:
        pair[0].store(_contents(pair[1]))

    list(ALL_CORES(save, missing()))
    return AcceptedQuotes(
        list(map(ScreenedPeriod, periods, keys, entries, (each["facts"] for each in entries)))
    )


def _screened(period: Period, before: Entry | None, others: Screened) -> Contents:
    return _contents(_checked(period, before["latest"] if before else None, others))


def _checked(period: Period, earlier: pa.Table | None, others: Screened) -> _Checked:
    ratings = rating_changes(period, others.spelling)
    audit, latest_rows = screen_quotes(period, earlier, others)
    latest = audit.rows[_COMPARED].take(latest_rows)
    return _Checked(audit, ratings, to_arrow(latest), digest(row_hashes(latest, _COMPARED)))


def _contents(checked: _Checked) -> Contents:
    audit, ratings, latest, latest_digest = checked
    quotes, day = audit.accepted(), audit.days[audit.kept]
    place, days = pd.factorize(day, sort=True)
    entity = quotes["entity"].array
    is_quoted = np.zeros((len(days), len(entity.categories)), dtype=bool)
    is_quoted[place, entity.codes] = True
    quoted_day, quoted_name = np.nonzero(is_quoted)
    first = first_days(quotes["entity"], day)
    table = to_arrow(quotes)
    return {
        "facts": {
            "latest": latest_digest,
            "tally": tally(audit).as_json(),
            "has_ratings": not ratings.empty,
        },
        "days": pa.table(
            {
                "day": days,
                "rows": np.bincount(place),
                "entities": is_quoted.sum(axis=1),
                "hash": sums_at(place, row_hashes(quotes, _CONTENT)),
                "stored_hash": sums_at(place, row_hashes(quotes, QUOTES.names)),
            }
        ),
        "first": pa.table({"entity": pa.array(first.index, pa.string()), "day": first.to_numpy()}),
        "quoted": pa.table(
            {"day": days[quoted_day], "entity": pd.Categorical.from_codes(quoted_name, entity.categories)}
        ),
        "quotes": table.take(np.argsort(day, kind="stable")) if (day[1:] < day[:-1]).any() else table,
        "latest": latest,
        "ratings": to_arrow(ratings),
        "set_aside": to_arrow(set_aside(audit)),
    }


def _as_quotes(tables: Sequence[pa.Table]) -> pd.DataFrame:
    return QUOTES.conform(from_arrow(tables, QUOTES.columns))
