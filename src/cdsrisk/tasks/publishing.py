"""Checking a date's results, and publishing them."""

import json
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from cdsrisk.ingest import suites_folder
from cdsrisk.measures.premiums import weekly_premiums
from cdsrisk.measures.results import Results, combine
from cdsrisk.quality import check_results
from cdsrisk.schemas.catalog import DATED_TABLES
from cdsrisk.schemas.inputs import QUOTES
from cdsrisk.schemas.notice import Notice, one_for_each_cause
from cdsrisk.schemas.operations import INPUT_FILES, NOTICES, UPGRADES
from cdsrisk.schemas.premiums import WEEKLY_PREMIUMS
from cdsrisk.schemas.quality import QUALITY_CHECKS, QUARANTINE
from cdsrisk.store.history import OTHER_INPUTS, input_facts
from cdsrisk.store.parts import (
    INPUT_CHECKS,
    Change,
    LazyPart,
    Part,
    Replacement,
    dated_part,
    left_as_it_is,
    whole_table,
)
from cdsrisk.store.publication import publish
from cdsrisk.store.runs import published, run_row
from cdsrisk.store.workspace import Workspace
from cdsrisk.tasks.alerts import Finding, findings, new_findings, raise_alerts
from cdsrisk.tasks.market import Market
from cdsrisk.tasks.planning import Plan, span
from cdsrisk.tasks.reporting import changing_reports, remove_reports
from cdsrisk.tasks.run import Run
from cdsrisk.tasks.step import logger, step, storage_step


def input_tables(market: Market) -> list[Change]:
    """Every validated input, so that any figure can be computed again from the store alone."""
    ingested = market.ingested
    return [
        *whole_table(QUOTES, ingested.parts),
        *whole_table(QUARANTINE, ingested.parts),
        *(Replacement(table, table.conform(getattr(ingested.others, table.name))) for table in OTHER_INPUTS),
        left_as_it_is(UPGRADES),
    ]


def premium_tables(workspace: Workspace, market: Market, through: np.datetime64) -> list[Change]:
    return whole_table(WEEKLY_PREMIUMS, _premium_years(workspace, market, through))


def _premium_years(workspace: Workspace, market: Market, through: np.datetime64) -> Iterator[Part]:
    """A year's digest is that of its inputs, so that only a year in which they changed is computed."""

    def average(first: np.datetime64, last: np.datetime64) -> pd.DataFrame:
        premiums = weekly_premiums(market.history, last, first)
        _check(workspace, Results({WEEKLY_PREMIUMS: premiums}), last)
        return premiums

    days = market.quoted[market.quoted <= through]
    years = np.busday_offset(days, 0, roll="forward", weekmask="Fri").astype("datetime64[Y]")
    for year in np.unique(years):
        first, last = days[years == year][[0, -1]]
        inputs = market.fingerprints.on(last, since=first)
        digest = f"{inputs.recent_digest} {inputs.model_digest} {last}"
        yield LazyPart(WEEKLY_PREMIUMS, str(year), digest, partial(average, first, last))


def publish_date(
    run: Run,
    market: Market,
    plan: Plan,
    as_of: np.datetime64,
    results: Results,
    undated: Sequence[Change],
    also: Sequence[Finding] = (),
) -> None:
    """Check and publish one date, with the `undated` changes, and then raise its alerts."""
    workspace, results = run.workspace, combine([results])
    prepare = amend_results if as_of in plan.amended else validate_results
    dated = prepare(workspace, market, plan.flow, as_of, results)
    found = findings(as_of, results.tables)
    revised = as_of in plan.revised
    new = new_findings(as_of, found, workspace.tables, dated_part(as_of, plan.flow)) if revised else []
    news = " ".join(each.text for each in (*new, *also) if each.restated and len(each.rows))
    publish_tables(run, market, plan.flow, as_of, [*undated, *dated], news or None)
    if alerts := [each for each in (*(found if as_of in plan.alerted else new), *also) if len(each.rows)]:
        raise_alerts(workspace, alerts)


@step
def validate_results(
    workspace: Workspace, market: Market, flow: str, as_of: np.datetime64, results: Results
) -> list[Replacement]:
    """The date's part of every dated table, with the record of its checks, notices and files."""
    checks = _check(workspace, results, as_of)
    # Both flows write to some tables, so the check's name says whose rows it saw.
    checks["check"] = f"{flow}: " + checks["check"].astype("str")
    tables = {
        **{table: table.empty() for table in DATED_TABLES},
        **results.tables,
        QUALITY_CHECKS: QUALITY_CHECKS.conform(checks.assign(flow=flow)),
    }
    return _with_records(market, flow, as_of, Results(tables, results.notices))


@storage_step
def amend_results(
    workspace: Workspace, market: Market, flow: str, as_of: np.datetime64, results: Results
) -> list[Replacement]:
    """The date's part of the results' own tables. Its other figures stay, and so do the notices on them."""
    _check(workspace, results, as_of)
    topics = [table.name for table in results.tables]
    checks = workspace.tables.read(QUALITY_CHECKS, [dated_part(as_of, INPUT_CHECKS)])["check"]
    stored = workspace.tables.read(NOTICES, [dated_part(as_of, flow)])
    kept = stored[~stored["topic"].isin(topics) & ~stored["cause"].isin(checks)]
    return _with_records(market, flow, as_of, results, kept[NOTICES.names[2:]])


def _with_records(
    market: Market, flow: str, as_of: np.datetime64, results: Results, told: pd.DataFrame | None = None
) -> list[Replacement]:
    ingested = market.ingested
    notices = _notice_rows(one_for_each_cause([*ingested.notices(as_of), *results.notices]))
    notices = pd.concat([notices, told], ignore_index=True).drop_duplicates(list(NOTICES.key[2:]))
    files = pd.DataFrame(list(ingested.files), columns=INPUT_FILES.names[2:])
    tables = {
        **results.tables,
        NOTICES: NOTICES.conform(notices.assign(as_of=as_of, flow=flow)),
        INPUT_FILES: INPUT_FILES.conform(files.assign(as_of=as_of, flow=flow)),
    }
    return [
        *(Replacement(table, rows, dated_part(as_of, flow)) for table, rows in tables.items()),
        Replacement(QUALITY_CHECKS, ingested.checks(as_of), dated_part(as_of, INPUT_CHECKS)),
    ]


def _check(workspace: Workspace, results: Results, as_of: np.datetime64) -> pd.DataFrame:
    return check_results(results.tables, as_of, suites_folder(workspace))


def _notice_rows(notices: Sequence[Notice]) -> pd.DataFrame:
    rows = [
        {
            **vars(notice),
            "cause": notice.cause or None,
            "entities": json.dumps(sorted(notice.entities), ensure_ascii=False) if notice.entities else None,
        }
        for notice in notices
    ]
    return pd.DataFrame(rows, columns=NOTICES.names[2:])


@storage_step
def publish_tables(
    run: Run, market: Market, flow: str, as_of: np.datetime64, changes: Sequence[Change], news: str | None
) -> None:
    workspace = run.workspace
    row = run_row(
        run.attempt.of(flow),
        workspace.settings,
        as_of,
        "ok",
        input_hashes={file.label: file.sha256 for file in market.ingested.files},
        input_facts=input_facts(market.ingested.others),
        fingerprint=market.fingerprint(flow, as_of),
        news=news,
    )
    with changing_reports(workspace, flow, as_of) as changed:
        changed |= publish(workspace.tables, workspace.superseded, changes, row)
    logger().info(
        "Published the %s figures of %s; tables changed: %s.",
        flow,
        as_of,
        ", ".join(sorted(changed)) or "none",
    )


@storage_step
def withdraw_dates(run: Run, market: Market) -> None:
    """Take out every flow's figures of dates that have no quotes any more."""
    workspace, withdrawn = run.workspace, set()
    for flow in ("daily", "weekly", "backtest"):
        for as_of in sorted(published(workspace.tables, flow).keys() - set(market.quoted)):
            changes = [Replacement(table, table.empty(), dated_part(as_of, flow)) for table in DATED_TABLES]
            changes.append(
                Replacement(QUALITY_CHECKS, QUALITY_CHECKS.empty(), dated_part(as_of, INPUT_CHECKS))
            )
            news = None if run.accept_loss else f"{as_of} lost its quotes, and its figures were withdrawn."
            row = run_row(run.attempt.of(flow), workspace.settings, as_of, "withdrawn", news=news)
            remove_reports(workspace, as_of)
            publish(workspace.tables, workspace.superseded, changes, row)
            withdrawn.add(as_of)
    if withdrawn:
        logger().warning("The figures of %s were withdrawn, for want of quotes.", span(sorted(withdrawn)))
