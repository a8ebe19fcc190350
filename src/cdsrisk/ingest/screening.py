"""The steps that take files, as they were read, to accepted rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdsrisk.ingest.audit import Audit, hear, open_audit
from cdsrisk.ingest.cache import Delivery
from cdsrisk.ingest.defaults import fill_defaults, reporting_currency
from cdsrisk.ingest.embedded import embedded_entities, merged_entities, merged_ratings
from cdsrisk.ingest.frames import as_declared, relabel
from cdsrisk.ingest.names import join_names
from cdsrisk.ingest.notices import DatedNotice
from cdsrisk.ingest.quotes import reconcile_quotes
from cdsrisk.ingest.rivals import rival_hearings
from cdsrisk.ingest.validity import validity_hearings
from cdsrisk.market.inputs import Inputs
from cdsrisk.quality.checks import Judge
from cdsrisk.schemas.inputs import INPUT_TABLES, QUOTED, QUOTES
from cdsrisk.settings import Settings


@dataclass(frozen=True, eq=False)
class Screened:
    inputs: Inputs
    audits: Mapping[str, Audit]
    notices: Sequence[DatedNotice]


def screen(
    deliveries: Sequence[Delivery], settings: Settings, today: np.datetime64, judge: Judge
) -> Screened:
    audits = {table.name: open_audit(table, deliveries) for table in INPUT_TABLES}
    quotes = audits[QUOTES.name]
    described = embedded_entities(quotes)
    spelling, joined = join_names(audits, described)
    currency, chosen = reporting_currency(audits, settings.market.currency)
    assumed = fill_defaults(audits, currency)

    # Quotes come last, because an upfront needs rates and recoveries to become a spread.
    others = [audit for audit in audits.values() if audit is not quotes and audit.deliveries]
    hear((hearing for audit in others for hearing in validity_hearings(audit, today)), judge)
    hear((hearing for audit in others for hearing in rival_hearings(audit, settings.quality)), judge)
    frames = {kind: as_declared(a.table, a.accepted()) for kind, a in audits.items() if a is not quotes}
    frames["entities"] = merged_entities(frames["entities"], described, spelling)
    frames["ratings"] = merged_ratings(frames["ratings"], quotes, spelling)

    _convert_upfronts(quotes.rows, frames, settings)
    hear(validity_hearings(quotes, today), judge)
    reconcile_quotes(quotes, settings.quality, judge)
    quotes.rows["tenor"] = relabel(quotes.rows["tenor"])
    inputs = Inputs(
        QUOTES.conform(quotes.accepted()),
        **frames,
        currency=currency,
        has_credit_events=bool(audits["credit_events"].deliveries),
    )
    return Screened(inputs, audits, [joined, *chosen, *assumed])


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
    spreads[usable] = spreads_from_upfronts(rows, frames["rates"], frames["entities"], settings)
    quotes["spread_bp"] = spreads
    quotes["quote_type"] = quotes["quote_type"].astype("str").mask(upfront_only, QUOTED).astype("category")
