"""The steps that take files, as they were read, to accepted rows. Quotes come last, as they need the rest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from cdsrisk.arrays import Ints
from cdsrisk.ingest.audit import Audit, open_audit
from cdsrisk.ingest.book import Book, batches_of, mentions_of, screen_book
from cdsrisk.ingest.cache import Cache
from cdsrisk.ingest.defaults import assumed_currencies, fill_defaults, reporting_currency
from cdsrisk.ingest.deliveries import Delivery
from cdsrisk.ingest.desks import Sheet
from cdsrisk.ingest.embedded import merged_entities
from cdsrisk.ingest.frames import as_declared, day_number, day_numbers
from cdsrisk.ingest.names import Spelling, join_names
from cdsrisk.ingest.notices import DatedNotice
from cdsrisk.ingest.periods import Period, Survey
from cdsrisk.ingest.positions import Screening, screen_positions
from cdsrisk.ingest.quotes import reconcile_quotes
from cdsrisk.ingest.rivals import settle_rivals
from cdsrisk.ingest.validity import check_validity
from cdsrisk.quality.user_suites import UserSuite
from cdsrisk.schemas.inputs import ENTITIES, FX, INDICES, INPUT_TABLES, POSITIONS, QUOTED, QUOTES, RATES
from cdsrisk.schemas.table import Table
from cdsrisk.settings import Settings
from cdsrisk.store.hashing import digest, row_hashes

_INDEX_TERMS = ["index", "coupon_bp", "maturity"]


@dataclass(frozen=True, eq=False)
class Screened:
    """Every kind of input but quotes, and with it all that the screening of quotes rests on."""

    audits: Mapping[str, Audit]
    """Of the kinds that are screened whole: all but quotes and positions."""
    frames: Mapping[str, pd.DataFrame]
    notices: Sequence[DatedNotice]
    survey: Survey
    spelling: Spelling
    currency: str
    settings: Settings
    today: np.datetime64
    suites: Mapping[str, UserSuite]
    held_names: Sequence[str]

    def bearing_on(self, period: Period) -> tuple[object, ...]:
        """All that `screen_quotes` reads beside the rows."""
        last, upfront, conversion = period.reach.last, self.survey.first_upfront, None
        if upfront is not None and upfront <= last:
            rates, entities, indices = (self.frames[table.name] for table in (RATES, ENTITIES, INDICES))
            known = (
                rates[day_numbers(rates["date"]) <= last].drop(columns=["source_file", "source_row"]),
                entities[["entity", "recovery"]].dropna(),
                indices[_INDEX_TERMS].drop_duplicates(),
            )
            conversion = list(map(_digest, known)), self.settings.market.model_dump_json(exclude_unset=True)
        return (
            [(name, *join) for name, join in self.spelling.joined.items() if join[0] <= last],
            self.currency,
            self.settings.quality.model_dump_json(exclude={"max_bad_share", "min_delivery_share", "stop_on"}),
            min(day_number(self.today), last),
            QUOTES.name in self.suites and self.suites[QUOTES.name].checks,
            conversion,
        )


def screen_others(
    deliveries: Sequence[Delivery],
    survey: Survey,
    suites: Mapping[str, UserSuite],
    settings: Settings,
    today: np.datetime64,
    cache: Cache,
) -> Screened:
    audits = {
        table.name: open_audit(table, of_kind(deliveries, table))
        for table in INPUT_TABLES
        if table not in (QUOTES, POSITIONS)
    }
    held = mentions_of(batches_of(of_kind(deliveries, POSITIONS)), cache)
    spelling, joined = join_names(audits, survey, held.first_days)
    currency, chosen = reporting_currency(
        audits[FX.name].rows, held.currencies, survey, settings.market.currency
    )
    notices = [joined, *chosen, *assumed_currencies(audits[RATES.name], survey, currency)]
    frames = {kind: audit.table.empty() for kind, audit in audits.items()}
    for kind, audit in audits.items():
        if audit.deliveries:
            fill_defaults(audit, currency)
            check_validity(audit, today, suites.get(kind))
            settle_rivals(audit, settings.quality)
            frames[kind] = as_declared(audit.table, audit.accepted())
    frames[ENTITIES.name] = merged_entities(frames[ENTITIES.name], survey.described, spelling)
    names = held.first_days.index.tolist()
    return Screened(audits, frames, notices, survey, spelling, currency, settings, today, suites, names)


def screen_held(audit: Audit, standing: Sequence[Sheet], others: Screened) -> Screening:
    others.spelling.apply(audit.rows)
    suite, indices = others.suites.get(POSITIONS.name), others.frames[INDICES.name]
    return screen_positions(audit, standing, indices, others.today, suite, others.settings.quality)


def accept_book(deliveries: Sequence[Delivery], others: Screened, cache: Cache) -> Book:
    respelled = [(name, own) for name in sorted(others.held_names) if (own := others.spelling(name)) != name]
    bearing = respelled, _digest(others.frames[INDICES.name][_INDEX_TERMS].drop_duplicates())
    return screen_book(batches_of(deliveries), partial(screen_held, others=others), bearing, cache)


def of_kind(deliveries: Sequence[Delivery], table: Table) -> list[Delivery]:
    return [each for each in deliveries if each.file.kind == table.name]


def screen_quotes(period: Period, earlier: pa.Table | None, others: Screened) -> tuple[Audit, Ints]:
    """`earlier` has each series' last accepted quotes. Gives the audit, and the same for the next one."""
    audit = open_audit(QUOTES, period.deliveries, period.reach, earlier)
    audit.own &= (period.span.first <= audit.days) & (audit.days <= period.span.last)
    named_since = others.spelling.first_days(audit.rows["entity"])
    others.spelling.apply(audit.rows)
    fill_defaults(audit, others.currency)
    _convert_upfronts(audit.rows, others.frames, others.settings)
    check_validity(audit, others.today, others.suites.get(QUOTES.name))
    return audit, reconcile_quotes(audit, named_since, others.settings.quality)


def _digest(rows: pd.DataFrame) -> str:
    return digest(row_hashes(rows, rows.columns))


def _convert_upfronts(quotes: pd.DataFrame, frames: Mapping[str, pd.DataFrame], settings: Settings) -> None:
    """A row that cannot be converted keeps its null spread, and so fails validation."""
    upfront_only = quotes["spread_bp"].isna() & quotes["upfront_points"].notna()
    if not upfront_only.any():
        return
    # The pricer imports numba, which files of spreads should not have to wait for.
    from cdsrisk.market.upfronts import spreads_from_upfronts

    usable = upfront_only & quotes[["date", "entity", "tenor"]].notna().all(axis=1)
    spreads = quotes["spread_bp"].to_numpy(copy=True)
    rows = QUOTES.conform(quotes.loc[usable, QUOTES.names].reset_index(drop=True))
    spreads[usable] = spreads_from_upfronts(
        rows, frames["rates"], frames["entities"], settings, frames["indices"]
    )
    quotes["spread_bp"] = spreads
    quotes["quote_type"] = quotes["quote_type"].astype("str").mask(upfront_only, QUOTED).astype("category")
