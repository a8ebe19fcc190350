"""The history of quotes, cut into periods so that a new or corrected row costs only its own period's work.

A period is as many whole months as it takes to hold a million quotes, so a small history is one period.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from cdsrisk.arrays import Ints
from cdsrisk.ingest.bases import LOOK_BACK_DAYS
from cdsrisk.ingest.cache import Cache, Contents
from cdsrisk.ingest.deliveries import Delivery, Span
from cdsrisk.ingest.frames import as_declared, day_numbers, day_of_week, first_days, from_arrow, to_arrow
from cdsrisk.schemas.inputs import ENTITIES, QUOTES
from cdsrisk.store.hashing import digest

LEAST_ROWS = 1_000_000

_SURVEYED = [c for c in QUOTES.columns if c.name in ("date", "entity", "currency", "upfront_points")]
_DESCRIPTION = ["entity", "aliases", "sector", "region"]
_FRIDAY = 4


@dataclass(frozen=True, eq=False)
class Period:
    span: Span
    reach: Span
    """With the days around it that decide whether a weekend quote counts, or show a change of basis."""
    deliveries: Sequence[Delivery]
    """The files that have rows within reach."""
    opening: Sequence[Delivery]
    """The files that start in the period. It answers for what they hold that has no date."""
    digest: str
    """Of every row within reach."""


@dataclass(frozen=True, eq=False)
class Survey:
    """What must be known of all quotes before any can be screened. Names are as the files spell them."""

    first_days: pd.Series
    last_days: pd.Series
    described: pd.DataFrame
    """The tickers, sectors and regions beside the quotes, as `entities`. Earlier files come first."""
    opening_currencies: list[str | None]
    """Each entity's on the first quoted day."""
    first_without_currency: int | None
    first_upfront: int | None


def periods_of(deliveries: Sequence[Delivery]) -> list[Period]:
    dated = [each for each in deliveries if len(each.days.day)]
    if not dated:
        return [Period(Span(0, 0), Span(0, 0), [], deliveries, "")]
    day, rows, hashes = map(np.concatenate, zip(*(each.days for each in dated), strict=True))
    file = np.repeat(np.arange(len(dated)), [len(each.days.day) for each in dated])
    order = np.argsort(day, kind="stable")
    day, rows, hashes, file = day[order], rows[order], hashes[order], file[order]
    starts = np.array([each.first_day for each in deliveries]).clip(min=day[0])
    periods = []
    for span in _spans(day, rows):
        weekday = int(day_of_week(np.array(span.last)))
        reach = Span(span.first - LOOK_BACK_DAYS, span.last + (7 - weekday if weekday > _FRIDAY else 0))
        near = slice(*day.searchsorted([reach.first, reach.last + 1]))
        opening = [
            deliveries[n] for n in np.flatnonzero((span.first <= starts) & (starts <= span.last)).tolist()
        ]
        files = [dated[n] for n in np.unique(file[near])]
        periods.append(Period(span, reach, files, opening, digest(hashes[near])))
    return periods


def _spans(day: Ints, rows: Ints) -> Iterator[Span]:
    month = day.astype("datetime64[D]").astype("datetime64[M]")
    ends = np.flatnonzero(np.append(month[1:] != month[:-1], True)).tolist()
    totals, start, before = rows.cumsum(), 0, 0
    for end in ends:
        if totals[end] - before >= LEAST_ROWS or end == ends[-1]:
            yield Span(int(day[start]), int(day[end]))
            start, before = end + 1, totals[end]


def survey(periods: Sequence[Period], cache: Cache) -> Survey:
    entries = [
        cache.entry("survey", (p.span, p.digest, [each.sha256 for each in p.opening]), partial(_surveyed, p))
        for p in periods
    ]
    names = pa.concat_tables(entry["names"] for entry in entries).to_pandas().groupby("name")
    described = from_arrow([entry["described"] for entry in entries], ENTITIES.columns)
    facts = [entry["facts"] for entry in entries]
    without_currency, upfront = (
        next((each[name] for each in facts if each[name] is not None), None)
        for name in ("without_currency", "upfront")
    )
    described = as_declared(ENTITIES, described.drop_duplicates(_DESCRIPTION))
    return Survey(
        names["first"].min(),
        names["last"].max(),
        described,
        facts[0]["currencies"],
        without_currency,
        upfront,
    )


def _surveyed(period: Period) -> Contents:
    rows = from_arrow([each.rows(period.span)[0] for each in period.deliveries], _SURVEYED)
    days = day_numbers(rows["date"])
    first, last = first_days(rows["entity"], days), -first_days(rows["entity"], -days.astype(np.int64))
    opening = rows.loc[days == period.span.first, ["entity", "currency"]].drop_duplicates()["currency"]
    # Files whose quotes start earlier come first, so that a later delivery changes no earlier date.
    holders = sorted(period.opening, key=lambda delivery: delivery.first_day)
    described = from_arrow([found for d in holders if (found := d.table(ENTITIES.name))], ENTITIES.columns)
    described = described.dropna(subset="entity").drop_duplicates(_DESCRIPTION)

    def first_day(chosen: pd.Series) -> int | None:
        return int(days[chosen].min()) if chosen.any() else None

    names = {"name": pa.array(first.index, pa.string()), "first": first.to_numpy(), "last": last.to_numpy()}
    return {
        "names": pa.table(names),
        "described": to_arrow(described.drop(columns="recovery")),
        "facts": {
            "currencies": [code if isinstance(code, str) else None for code in opening],
            "without_currency": first_day(rows["currency"].isna()),
            "upfront": first_day(rows["upfront_points"].notna()),
        },
    }
