"""Which dates a run computes, given what is published."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cdsrisk.arrays import Dates
from cdsrisk.market.calendar import as_date, business_calendar, quoted_date, quoted_range, week_ends
from cdsrisk.store.fingerprints import Fingerprint
from cdsrisk.store.runs import published
from cdsrisk.tasks.market import Market
from cdsrisk.tasks.run import Run
from cdsrisk.tasks.step import logger, storage_step

Published = Mapping[np.datetime64, Fingerprint]


@dataclass(frozen=True)
class Plan:
    as_of: np.datetime64
    """The date that the run is about, and reports on."""
    dates: list[np.datetime64]
    """Those to compute: first the ones asked for, then the ones whose inputs were corrected."""
    alerted: list[np.datetime64]
    """Those that are news. Backfilled and restated dates page nobody."""
    withdrawn: list[np.datetime64]
    """Published before, and no longer quoted."""
    latest: np.datetime64
    """The flow's last date, once the plan is carried out."""

    @property
    def date(self) -> dt.date:
        return as_date(self.as_of)


@storage_step
def plan_run(run: Run, market: Market, date: dt.date | None, slot: np.datetime64 | None) -> Plan:
    """A scheduled run adds the dates that were missed, and does not repeat its own, as after a holiday."""
    flow = run.attempt.flow
    as_of = quoted_date(market.quoted, np.datetime64(date) if date else slot)
    run.set_date(as_of)
    done = published(run.workspace.tables, flow)
    now, was = market.fingerprints.on(as_of), done.get(as_of)
    if slot is not None:
        due = [*([] if now.repeats(was) else [as_of]), *_missed(run, market, done, as_of)]
    elif date is None and now.repeats(was) and now != was:
        logger().warning(
            "An earlier version published the %s figures of %s from the same inputs, so they stay. "
            "`cdsrisk run --date %s` computes them with this one.",
            *(flow, as_of, as_of),
        )
        due = []
    else:
        due = [as_of]
    return replace(_plan(run, market, flow, done, as_of, due), alerted=due)


@storage_step
def plan_backfill(run: Run, market: Market, flow: str, dates: Dates) -> Plan:
    done = published(run.workspace.tables, flow)
    due = [day for day in dates if done.get(day) != market.fingerprints.on(day)]
    logger().info("%d of %d %s dates to compute.", len(due), len(dates), flow)
    return _plan(run, market, flow, done, dates[-1], due)


@storage_step
def plan_backtest(run: Run, market: Market, start: dt.date | None, end: dt.date | None) -> Plan:
    quoted = market.quoted
    as_of = quoted_range(quoted, np.datetime64(start or quoted[0]), np.datetime64(end or quoted[-1]))[-1]
    run.set_date(as_of)
    withdrawn = [day for day in published(run.workspace.tables, "backtest") if day not in quoted]
    return Plan(as_of, [as_of], [], withdrawn, as_of)


def _plan(
    run: Run, market: Market, flow: str, done: Published, as_of: np.datetime64, due: list[np.datetime64]
) -> Plan:
    quoted = set(market.quoted)
    now = {day: market.fingerprints.on(day) for day in sorted(done.keys() & quoted - set(due), reverse=True)}
    corrected = [day for day in now if now[day].data_digest != done[day].data_digest]
    restated = [day for day in corrected if now[day].restates(done[day])]
    if restated:
        logger().warning(
            "Restating the %s figures of %s, whose inputs changed. Earlier results move to `%s`.",
            flow,
            _span(restated),
            run.workspace.settings.storage.superseded,
        )
    if held := sorted(set(corrected) - set(restated)):
        logger().warning(
            "The inputs of %s were corrected, but the undated positions have changed too, so those %s "
            "figures were not restated. `cdsrisk backfill` computes them with today's positions.",
            _span(held),
            flow,
        )
    return Plan(as_of, [*due, *restated], [], sorted(done.keys() - quoted), max([as_of, *now]))


def _missed(run: Run, market: Market, done: Published, as_of: np.datetime64) -> list[np.datetime64]:
    """The dates that the schedule skipped since the flow first ran, latest first."""
    schedule = run.workspace.settings.schedule
    calendar = business_calendar(schedule, as_of)
    earliest = np.busday_offset(as_of, -schedule.catch_up_days, roll="backward", busdaycal=calendar)
    slots = market.quoted[market.quoted <= as_of]
    slots = week_ends(slots) if run.attempt.flow == "weekly" else slots
    first = min(done, default=as_of)
    return [day for day in slots[-2::-1] if day >= earliest and day > first and day not in done]


def _span(dates: Sequence[np.datetime64]) -> str:
    return str(dates[0]) if len(dates) == 1 else f"{len(dates)} dates from {min(dates)} to {max(dates)}"
