"""Which dates a run computes, given what is published."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cdsrisk.arrays import Dates
from cdsrisk.market.calendar import as_date, business_calendar, quoted_date, quoted_range, week_ends
from cdsrisk.store.fingerprints import Fingerprint
from cdsrisk.store.runs import published, withdrawn
from cdsrisk.tasks.market import Market
from cdsrisk.tasks.run import Run
from cdsrisk.tasks.step import logger, storage_step

Published = Mapping[np.datetime64, Fingerprint]


@dataclass(frozen=True)
class Plan:
    flow: str
    as_of: np.datetime64
    """The date that the run is about, and reports on."""
    latest: np.datetime64
    """The flow's last date, once the plan is carried out."""
    dates: list[np.datetime64]
    """Those to compute: first the ones asked for, then the ones whose inputs were corrected."""
    amended: list[np.datetime64] = field(default_factory=list)
    """Their inputs were corrected too far back for any figure but those that read all of history."""
    alerted: list[np.datetime64] = field(default_factory=list)
    """Those that are news. A backfilled date pages nobody."""
    revised: frozenset[np.datetime64] = frozenset()
    """Published before from other inputs. Of these, only what was not so before is news."""

    @property
    def date(self) -> dt.date:
        return as_date(self.as_of)


@storage_step
def plan_run(run: Run, market: Market, wanted: np.datetime64 | None, scheduled: bool) -> Plan:
    """A scheduled run adds the dates that were missed, and does not repeat its own, as after a holiday."""
    flow = run.attempt.flow
    as_of = quoted_date(market.quoted, wanted)
    run.set_date(as_of)
    done = published(run.workspace.tables, flow)
    now, was = market.fingerprint(flow, as_of), done.get(as_of)
    if scheduled:
        due = [*([] if now.repeats(was) else [as_of]), *_missed(run, market, done, as_of)]
    elif wanted is None and was and now.repeats(was) and now.version != was.version:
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
    due = [day for day in dates if day not in done or not market.fingerprint(flow, day).is_near(done[day])]
    logger().info("%d of %d %s dates to compute.", len(due), len(dates), flow)
    return _plan(run, market, flow, done, dates[-1], due)


@storage_step
def plan_backtest(run: Run, market: Market, start: dt.date | None, end: dt.date | None) -> Plan:
    quoted = market.quoted
    as_of = quoted_range(quoted, np.datetime64(start or quoted[0]), np.datetime64(end or quoted[-1]))[-1]
    run.set_date(as_of)
    return Plan("backtest", as_of, as_of, [as_of])


def _plan(
    run: Run, market: Market, flow: str, done: Published, as_of: np.datetime64, due: list[np.datetime64]
) -> Plan:
    gone = withdrawn(run.workspace.tables, flow)
    was = {**done, **gone}
    now = {
        day: market.fingerprint(flow, day) for day in sorted(was.keys() & set(market.quoted), reverse=True)
    }
    revised = frozenset(day for day in now if day in gone or now[day].data_digest != was[day].data_digest)
    corrected = [day for day in now if day in revised and day not in due]
    known = [day for day in corrected if now[day].book_digest == was[day].book_digest]
    back = [day for day in known if day in gone]
    amended = [day for day in known if day not in gone and now[day].is_near(was[day])]
    restated = sorted(set(known) - {*back, *amended}, reverse=True)
    # Where each day's snapshot overwrites the last, it is no surprise that earlier books are not known.
    held = [day for day in set(corrected) - set(known) if not day <= market.fingerprints.first_snapshot]
    superseded = run.workspace.settings.storage.superseded
    for dates, message in (
        (back, "The quotes of {1} are back, so the withdrawn {0} figures are computed again."),
        (restated, "Restating the {0} figures of {1}, whose inputs changed. Earlier results move to `{2}`."),
        (
            held,
            "The inputs of {1} were corrected, but the undated positions have changed too, so those {0} "
            "figures were not restated. `cdsrisk backfill` computes them with today's positions.",
        ),
    ):
        if dates:
            logger().warning(message.format(flow, span(dates), superseded))
    if amended:
        logger().info("Old inputs changed, beyond the windows of the %s figures of %s.", flow, span(amended))
    latest = max([as_of, *back, *(day for day in now if day in done)])
    return Plan(flow, as_of, latest, [*due, *back, *restated], amended, revised=revised)


def _missed(run: Run, market: Market, done: Published, as_of: np.datetime64) -> list[np.datetime64]:
    """The dates that the schedule skipped since the flow first ran, latest first."""
    schedule = run.workspace.settings.schedule
    calendar = business_calendar(schedule, as_of)
    earliest = np.busday_offset(as_of, -schedule.catch_up_days, roll="backward", busdaycal=calendar)
    slots = market.quoted[market.quoted <= as_of]
    slots = week_ends(slots) if run.attempt.flow == "weekly" else slots
    first = min(done, default=as_of)
    return [day for day in slots[-2::-1] if day >= earliest and day > first and day not in done]


def span(dates: Sequence[np.datetime64]) -> str:
    return str(dates[0]) if len(dates) == 1 else f"{len(dates)} dates from {min(dates)} to {max(dates)}"
