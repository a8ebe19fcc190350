"""Ingest, from the folder to the tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from cdsrisk.ingest.accepted import AcceptedQuotes, Part, accept_quotes
from cdsrisk.ingest.audit import Audit
from cdsrisk.ingest.book import Book
from cdsrisk.ingest.cache import Cache
from cdsrisk.ingest.deliveries import Delivery, receive
from cdsrisk.ingest.embedded import merged_ratings
from cdsrisk.ingest.files import find_files
from cdsrisk.ingest.frames import UNDATED, day_number
from cdsrisk.ingest.notices import DatedNotice, notice_from, readers_notices
from cdsrisk.ingest.periods import periods_of, survey
from cdsrisk.ingest.quarantine_parts import quarantine_parts
from cdsrisk.ingest.record import OUTCOME_COLUMNS, Tally, tally
from cdsrisk.ingest.refusals import enforce_limits, enforce_warnings, require_rows
from cdsrisk.ingest.screening import Screened, accept_book, of_kind, screen_others
from cdsrisk.ingest.snapshots import Snapshots
from cdsrisk.ingest.suggestions import Unquoted, unquoted_names, unquoted_notices
from cdsrisk.market.inputs import Inputs
from cdsrisk.quality.user_suites import user_suites
from cdsrisk.schemas.inputs import CREDIT_EVENTS, POSITIONS, QUOTES, RATINGS
from cdsrisk.schemas.notice import Notice
from cdsrisk.schemas.quality import QUALITY_CHECKS, QUARANTINE
from cdsrisk.settings import Settings
from cdsrisk.settings.quality import Quality


class InputFile(NamedTuple):
    label: str
    kind: str
    sha256: str
    accepted: int
    quarantined: int


@dataclass(frozen=True, eq=False)
class Ingested:
    """Quotes and quarantined rows may be millions, so they are loaded only on request."""

    others: Inputs
    """Every input but the quotes."""
    parts: Sequence[Part]
    """Of the tables `quotes` and `quarantine`."""
    files: tuple[InputFile, ...]
    _quotes: AcceptedQuotes
    _tallies: Mapping[str, Tally]
    _snapshots: Snapshots
    _notices: Sequence[DatedNotice]
    _unquoted: Sequence[Unquoted]
    _options: Quality

    @cached_property
    def inputs(self) -> Inputs:
        return replace(self.others, quotes=self._quotes.whole())

    @cached_property
    def quarantine(self) -> pd.DataFrame:
        pieces = [part.load() for part in self.parts if part.table is QUARANTINE]
        return pd.concat(pieces, ignore_index=True) if pieces else QUARANTINE.empty()

    @cached_property
    def days(self) -> pd.DataFrame:
        """Each quoted `date`, with its counts of `rows` and `entities`, and the sum of its rows' `hash`es."""
        days = self._quotes.days
        return days.assign(date=_dates(days["day"]))[["date", "rows", "entities", "hash"]]

    @cached_property
    def first_quoted(self) -> pd.Series:
        """Each entity's first date."""
        return _dates(self._quotes.first_days)

    def missing(self, as_of: np.datetime64) -> list[str]:
        """The entities of the delivery before that have no quote on the date."""
        return sorted(self._quotes.arrival(day_number(as_of), self._options).absent)

    def checks(self, as_of: np.datetime64) -> pd.DataFrame:
        """The rows of `quality_checks`, counting the input rows that are undated or dated up to `as_of`."""
        day = day_number(as_of)
        outcomes = [row for kind in self._tallies.values() for row in kind.outcomes(day)]
        arrival = self._quotes.arrival(day, self._options)
        outcomes += [
            (QUOTES.name, check.name, check.severity, check.fault, missing, missing, arrival.quotes)
            for check, missing in arrival.missing().items()
        ]
        checks = pd.DataFrame(outcomes, columns=OUTCOME_COLUMNS)
        return QUALITY_CHECKS.conform(
            checks.assign(as_of=as_of, stage="input", passed=checks["failing_rows"] == 0)
        )

    def notices(self, as_of: np.datetime64) -> tuple[Notice, ...]:
        """What a user should know of those same rows, warnings first."""
        day = day_number(as_of)
        notices = [
            *(notice.on(day) for notice in self._notices),
            *unquoted_notices(self._unquoted, day),
            *self._snapshots.notices(day),
            self._quotes.arrival(day, self._options).notice(),
        ]
        for kind, counted in self._tallies.items():
            notices += counted.notices(
                day, self._snapshots.standing_since(day) if kind == POSITIONS.name else UNDATED
            )
        return tuple(
            sorted(set(filter(None, notices)), key=lambda n: (n.severity != "warning", n.topic, n.message))
        )


def ingest(
    inputs_dir: Path,
    cache_dir: Path,
    settings: Settings,
    today: np.datetime64,
    suites_dir: Path | None = None,
) -> Ingested:
    """Read, validate and reconcile the inputs. Raises `InputError` if a run must not use them."""
    files, strays = find_files(inputs_dir, settings)
    cache, suites = Cache(cache_dir), user_suites(suites_dir)
    deliveries, note_as_validated = receive(files, suites, cache)
    quote_files = of_kind(deliveries, QUOTES)
    position_files = of_kind(deliveries, POSITIONS)
    periods = periods_of(quote_files)
    others = screen_others(deliveries, survey(periods, cache), suites, settings, today, cache)
    book = accept_book(position_files, others, cache)
    quotes = accept_quotes(periods, others, cache)
    quarantine = quarantine_parts(quotes.periods, others.audits.values(), book.quarantine, cache)
    note_as_validated()
    cache.prune()

    tallies = {QUOTES.name: quotes.tally().count_rejected(quote_files, {})}
    for kind, audit in others.audits.items():
        if audit.deliveries:
            tallies[kind] = tally(audit).count_rejected(audit.deliveries, {})
    if position_files:
        tallies[POSITIONS.name] = book.tally
    inputs = _other_inputs(others, book, quotes, tallies)
    ingested = Ingested(
        inputs,
        [*quotes.parts(), *quarantine],
        tuple(_account(each, tallies[each.file.kind]) for each in deliveries),
        quotes,
        tallies,
        book.snapshots,
        [
            *(notice_from(UNDATED, notice) for notice in strays),
            *others.notices,
            *readers_notices((each, each.first_day) for each in quote_files),
            *readers_notices(
                (d, book.snapshots.file_days.get(d.file.label, UNDATED)) for d in position_files
            ),
            *readers_notices(pair for audit in others.audits.values() for pair in _first_days(audit)),
        ],
        unquoted_names(inputs, quotes.first_days),
        settings.quality,
    )
    enforce_limits(deliveries, tallies, book.snapshots, lambda: ingested.quarantine, settings.quality)
    needed = {QUOTES.name: quotes.days, POSITIONS.name: inputs.positions}
    require_rows(
        {kind: rows for kind, rows in needed.items() if kind in tallies}, lambda: ingested.quarantine
    )
    if settings.quality.stop_on:
        last = ingested.days["date"].to_numpy("datetime64[D]")[-1]
        enforce_warnings(
            ingested.checks(np.busday_offset(last, 0, roll="forward")), tallies, settings.quality
        )
    return ingested


def last_delivered(
    inputs_dir: Path, cache_dir: Path, settings: Settings, today: np.datetime64, suites_dir: Path | None
) -> np.datetime64:
    """The last weekday to today that the files have quotes for. No other input can stop this."""
    files = [file for file in find_files(inputs_dir, settings)[0] if file.kind == QUOTES.name]
    deliveries, _ = receive(files, user_suites(suites_dir), Cache(cache_dir))
    dates = np.concatenate([each.days.day for each in deliveries]).astype("datetime64[D]")
    return max(dates[(dates <= today) & np.is_busday(dates)], default=today)


def _other_inputs(
    others: Screened, book: Book, quotes: AcceptedQuotes, tallies: Mapping[str, Tally]
) -> Inputs:
    frames = {**others.frames, RATINGS.name: merged_ratings(others.frames[RATINGS.name], quotes.ratings())}
    return Inputs(
        QUOTES.empty(),
        **frames,
        positions=book.rows,
        currency=others.currency,
        lacks_positions=any(label not in book.snapshots.file_days for label in book.tally.faulty),
        short_snapshots=book.snapshots.short_dates(),
        has_credit_events=CREDIT_EVENTS.name in tallies,
    )


def _first_days(audit: Audit) -> Iterator[tuple[Delivery, int]]:
    starts = audit.file.searchsorted(np.arange(len(audit.deliveries) + 1))
    for delivery, start, stop in zip(audit.deliveries, starts, starts[1:], strict=False):
        yield delivery, int(audit.days[start:stop].min()) if stop > start else UNDATED


def _account(delivery: Delivery, counted: Tally) -> InputFile:
    file, set_aside = delivery.file, counted.set_aside[delivery.file.label]
    return InputFile(file.label, file.kind, delivery.sha256, delivery.size - set_aside, set_aside)


def _dates(days: pd.Series) -> pd.Series:
    return pd.Series(days.to_numpy().astype("datetime64[D]").astype("datetime64[s]"), days.index)
