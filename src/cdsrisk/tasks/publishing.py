"""Checking a date's results, and publishing them."""

import json
from collections.abc import Sequence

import numpy as np
import pandas as pd

from cdsrisk.measures.premiums import weekly_premiums
from cdsrisk.measures.results import Results, combine
from cdsrisk.quality import check_results
from cdsrisk.schemas.catalog import DATED_TABLES
from cdsrisk.schemas.inputs import QUOTES, RATINGS
from cdsrisk.schemas.notice import Notice, one_for_each_cause
from cdsrisk.schemas.operations import INPUT_FILES, NOTICES
from cdsrisk.schemas.premiums import WEEKLY_PREMIUMS
from cdsrisk.schemas.quality import QUALITY_CHECKS, QUARANTINE
from cdsrisk.store.parts import INPUT_CHECKS, Replacement, dated_part
from cdsrisk.store.publication import publish
from cdsrisk.store.runs import published, run_row
from cdsrisk.tasks.market import Market
from cdsrisk.tasks.run import Run
from cdsrisk.tasks.step import logger, step, storage_step


def input_tables(market: Market) -> list[Replacement]:
    ingested = market.ingested
    return [
        Replacement(QUOTES, ingested.inputs.quotes),
        Replacement(RATINGS, ingested.inputs.ratings),
        Replacement(QUARANTINE, ingested.quarantine),
    ]


@step
def average_weeks(market: Market, through: np.datetime64) -> Replacement:
    premiums = weekly_premiums(market.history, through)
    check_results({WEEKLY_PREMIUMS: premiums}, through)
    logger().info("Rows computed: weekly_premiums %d.", len(premiums))
    return Replacement(WEEKLY_PREMIUMS, premiums)


@step
def validate_results(market: Market, flow: str, as_of: np.datetime64, results: Results) -> list[Replacement]:
    """The date's part of every dated table, with the record of its checks, notices and files."""
    results = combine([results])
    checks = check_results(results.tables, as_of)
    # Both flows write to some tables, so the check's name says whose rows it saw.
    checks["check"] = f"{flow}: " + checks["check"].astype("str")
    ingested = market.ingested
    notices = _notice_rows(one_for_each_cause([*ingested.notices(as_of), *results.notices]))
    files = pd.DataFrame(list(ingested.files), columns=INPUT_FILES.names[2:])
    tables = {
        **results.tables,
        QUALITY_CHECKS: QUALITY_CHECKS.conform(checks.assign(flow=flow)),
        NOTICES: NOTICES.conform(notices.assign(as_of=as_of, flow=flow)),
        INPUT_FILES: INPUT_FILES.conform(files.assign(as_of=as_of, flow=flow)),
    }
    return [
        *(
            Replacement(table, tables.get(table, table.empty()), dated_part(as_of, flow))
            for table in DATED_TABLES
        ),
        Replacement(QUALITY_CHECKS, ingested.checks(as_of), dated_part(as_of, INPUT_CHECKS)),
    ]


def _notice_rows(notices: Sequence[Notice]) -> pd.DataFrame:
    rows = [
        {
            **vars(notice),
            "cause": notice.cause or None,
            "entities": json.dumps(sorted(notice.entities), ensure_ascii=False) if notice.entities else None,
        }
        for notice in notices
    ]
    return pd.DataFrame(rows, columns=NOTICES.names[2:]).drop_duplicates(list(NOTICES.key[2:]))


@storage_step
def publish_tables(
    run: Run, market: Market, flow: str, as_of: np.datetime64, changes: Sequence[Replacement]
) -> None:
    workspace = run.workspace
    hashes = {file.label: file.sha256 for file in market.ingested.files}
    fingerprint = market.fingerprints.on(as_of)
    row = run_row(
        run.attempt.of(flow), workspace.settings, as_of, "ok", input_hashes=hashes, fingerprint=fingerprint
    )
    changed = publish(workspace.tables, workspace.superseded, changes, row)
    logger().info(
        "Published the %s figures of %s; tables changed: %s.",
        flow,
        as_of,
        ", ".join(sorted(changed)) or "none",
    )


@storage_step
def withdraw_dates(run: Run, flow: str, dates: Sequence[np.datetime64]) -> None:
    """Take out the figures of dates that have no quotes any more."""
    workspace = run.workspace
    # A second try skips what the first one did.
    for as_of in sorted(published(workspace.tables, flow).keys() & set(dates)):
        changes = [Replacement(table, table.empty(), dated_part(as_of, flow)) for table in DATED_TABLES]
        changes.append(Replacement(QUALITY_CHECKS, QUALITY_CHECKS.empty(), dated_part(as_of, INPUT_CHECKS)))
        row = run_row(run.attempt.of(flow), workspace.settings, as_of, "withdrawn")
        publish(workspace.tables, workspace.superseded, changes, row)
        workspace.reports.remove(f"{as_of}.html")
        logger().warning("%s has no quotes any more, so its %s figures were withdrawn.", as_of, flow)
