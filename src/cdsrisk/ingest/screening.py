"""The steps that take files, as they were read, to accepted rows. Quotes come last, as they need the rest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from cdsrisk.arrays import Ints
from cdsrisk.ingest.audit import Audit, open_audit
from cdsrisk.ingest.defaults import assumed_currencies, fill_defaults, reporting_currency
from cdsrisk.ingest.deliveries import Delivery
from cdsrisk.ingest.embedded import merged_entities
from cdsrisk.ingest.frames import as_declared, day_number, day_numbers, relabel
from cdsrisk.ingest.names import Spelling, join_names
from cdsrisk.ingest.notices import DatedNotice
from cdsrisk.ingest.periods import Period, Survey
from cdsrisk.ingest.positions import screen_positions
from cdsrisk.ingest.quotes import reconcile_quotes
from cdsrisk.ingest.rivals import settle_rivals
from cdsrisk.ingest.snapshots import Snapshots
from cdsrisk.ingest.validity import check_validity
from cdsrisk.quality.user_suites import UserSuite
from cdsrisk.schemas.inputs import ENTITIES, INDICES, INPUT_TABLES, POSITIONS, QUOTED, QUOTES, RATES
from cdsrisk.settings import Settings
from cdsrisk.store.hashing import digest, row_hashes


@dataclass(frozen=True, eq=False)
class Screened:
    """Every kind of input but quotes, and with it all that the screening of quotes rests on."""

    audits: Mapping[str, Audit]
    frames: Mapping[str, pd.DataFrame]
    snapshots: Snapshots
    notices: Sequence[DatedNotice]
    survey: Survey
    spelling: Spelling
    currency: str
    settings: Settings
    today: np.datetime64
    suite: UserSuite | None
    """The user's own, for quotes."""

    def bearing_on(self, period: Period) -> tuple[object, ...]:
        """All that `screen_quotes` reads beside the rows."""
        last, upfront, conversion = period.reach.last, self.survey.first_upfront, None
        if upfront is not None and upfront <= last:
            rates, entities, indices = (self.frames[table.name] for table in (RATES, ENTITIES, INDICES))
            known = (
                rates[day_numbers(rates["date"]) <= last].drop(columns=["source_file", "source_row"]),
                entities[["entity", "recovery"]].dropna(),
                indices[["index", "coupon_bp", "maturity"]].drop_duplicates(),
            )
            hashes = [digest(row_hashes(rows, rows.columns)) for rows in known]
            conversion = hashes, self.settings.market.model_dump_json(exclude_unset=True)
        return (
            [(name, *join) for name, join in self.spelling.joined.items() if join[0] <= last],
            self.currency,
            self.settings.quality.model_dump_json(exclude={"max_bad_share", "min_delivery_share", "stop_on"}),
            min(day_number(self.today), last),
            self.suite and self.suite.checks,
            conversion,
        )


def screen_others(
    deliveries: Sequence[Delivery],
    survey: Survey,
    suites: Mapping[str, UserSuite],
    settings: Settings,
    today: np.datetime64,
) -> Screened:
    audits = {
        table.name: open_audit(table, [each for each in deliveries if each.file.kind == table.name])
        for table in INPUT_TABLES
        if table is not QUOTES
    }
    spelling, joined = join_names(audits, survey)
    currency, chosen = reporting_currency(audits, survey, settings.market.currency)
    notices = [joined, *chosen, *assumed_currencies(audits[RATES.name], survey, currency)]
    frames, snapshots = {kind: audit.table.empty() for kind, audit in audits.items()}, Snapshots()
    for kind, audit in audits.items():
        if audit.deliveries and kind != POSITIONS.name:
            fill_defaults(audit, currency)
            check_validity(audit, today, suites.get(kind))
            settle_rivals(audit, settings.quality)
            frames[kind] = as_declared(audit.table, audit.accepted())
    if (positions := audits[POSITIONS.name]).deliveries:
        frames[POSITIONS.name], snapshots = screen_positions(
            positions, frames[INDICES.name], today, suites.get(POSITIONS.name), settings.quality
        )
    frames[ENTITIES.name] = merged_entities(frames[ENTITIES.name], survey.described, spelling)
    suite = suites.get(QUOTES.name)
    return Screened(audits, frames, snapshots, notices, survey, spelling, currency, settings, today, suite)


def screen_quotes(period: Period, earlier: pa.Table | None, others: Screened) -> tuple[Audit, Ints]:
    """`earlier` has each series' last accepted quotes. Gives the audit, and the same for the next one."""
    audit = open_audit(QUOTES, period.deliveries, period.reach, earlier)
    audit.own &= (period.span.first <= audit.days) & (audit.days <= period.span.last)
    named_since = others.spelling.first_days(audit.rows["entity"])
    audit.rows["entity"] = relabel(audit.rows["entity"], others.spelling)
    fill_defaults(audit, others.currency)
    _convert_upfronts(audit.rows, others.frames, others.settings)
    check_validity(audit, others.today, others.suite)
    return audit, reconcile_quotes(audit, named_since, others.settings.quality)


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
