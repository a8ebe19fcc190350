"""`cdsrisk status`: what an engineer or a probe needs to know, from the published tables alone."""

import datetime as dt
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cdsrisk.cli.terminal import print_table, say
from cdsrisk.market.calendar import business_calendar, local_day
from cdsrisk.market.closes import is_holiday
from cdsrisk.schemas.inputs import QUOTES
from cdsrisk.schemas.notice import listed
from cdsrisk.store.history import QUOTE_DATES
from cdsrisk.store.publication import JOURNAL
from cdsrisk.store.runs import published, run_log, withdrawn
from cdsrisk.store.snapshot import day_reader
from cdsrisk.store.workspace import WRITER, Workspace, is_being_written, open_workspace

# Business days after which a flow that has run before is overdue.
_PATIENCE = {"daily": 1, "weekly": 6}
_NEWS_DAYS = 5
"""Business days for which a restatement or a withdrawal is shown."""


def status(path: Path, as_json: bool, max_age: int | None) -> bool:
    """Print the status, and return whether it is healthy."""
    found = assess(open_workspace(path), dt.datetime.now(dt.UTC), max_age)
    if as_json:
        print(json.dumps(found, indent=2))
    else:
        print_table(
            "Last runs", pd.DataFrame(found["runs"], columns=["flow", "as_of", "status", "finished_at"])
        )
        if found["last_quote_date"]:
            say(f"Last quotes: {found['last_quote_date']}, {found['quote_age_days']} business days old.")
        for kind in ("warning", "problem"):
            for text in found[f"{kind}s"]:
                say(f"{kind.capitalize()}: {text}")
        say("Healthy." if found["healthy"] else "Not healthy.")
    return bool(found["healthy"])


def assess(workspace: Workspace, now: dt.datetime, max_age: int | None) -> dict[str, Any]:
    tables = workspace.tables
    runs = run_log(tables)
    running = is_being_written(workspace)
    problems = _run_problems(workspace, runs, now)
    if not running and (tables.folder.exists(JOURNAL) or (workspace.state / WRITER).exists()):
        problems.append("A run was killed. The next run puts the workspace right.")
    quoted = tables.read(QUOTE_DATES, tables.parts(QUOTES)[-1:])["date"]
    last = np.datetime64(quoted.max(), "D") if len(quoted) else None
    age = None if last is None else _business_days(workspace, last, now)
    if max_age is not None and age is not None and age > max_age:
        problems.append(f"The last quotes are {age} business days old, and --max-age is {max_age}.")
    holes = _holes(workspace)
    recent = _recent_news(workspace, runs, now)
    lost = recent[(recent["status"] == "withdrawn") & recent["as_of"].isin(_withdrawn_days(workspace))]
    problems += [
        f"{text} Restore them, or name the day in `schedule.holidays`." for text in lost["news"].unique()
    ]
    warnings = [*recent.loc[recent["status"] == "ok", "news"].unique(), *_warnings(workspace)]
    if holes:
        remedy = "`cdsrisk backfill` computes those that have quotes; name holidays in `schedule.calendar`."
        warnings.insert(0, f"Business days without figures: {listed(holes)}. {remedy}")
    return {
        "healthy": not problems,
        "running": running,
        "last_quote_date": None if last is None else str(last),
        "quote_age_days": age,
        "runs": [_describe(run) for _, run in _latest(runs).iterrows()],
        "problems": problems,
        "warnings": warnings,
        "holes": holes,
    }


def _latest(runs: pd.DataFrame) -> pd.DataFrame:
    """Each flow's last run. Of the dates that one run published, the newest."""
    runs = runs[runs["status"] != "withdrawn"]
    order = runs.assign(failed=runs["status"] == "failed").sort_values(["started_at", "failed", "as_of"])
    return order.drop_duplicates("flow", keep="last").sort_values("flow")


def _run_problems(workspace: Workspace, runs: pd.DataFrame, now: dt.datetime) -> list[str]:
    good = runs[runs["status"] == "ok"]
    problems = [] if len(good) else ["Nothing is published yet. Run `cdsrisk run`."]
    for _, run in _latest(runs).iterrows():
        # A backfill publishes in the name of other flows, so any later success ends its failure.
        made_good = run["flow"] == "backfill" and (good["run_id"] > run["run_id"]).any()
        if run["status"] == "failed" and not made_good:
            problems.append(f"The last {run['flow']} run failed: {run['error']}")
    for flow, finished in good.groupby("flow")["finished_at"].max().items():
        day = local_day(finished, workspace.settings.schedule)
        if flow in _PATIENCE and _business_days(workspace, day, now) > _PATIENCE[flow]:
            problems.append(f"The {flow} flow last published on {day}. Check its schedule.")
    return problems


def _recent_news(workspace: Workspace, runs: pd.DataFrame, now: dt.datetime) -> pd.DataFrame:
    schedule = workspace.settings.schedule
    today = local_day(now, schedule)
    first = np.busday_offset(
        today, -_NEWS_DAYS, roll="backward", busdaycal=business_calendar(schedule, today)
    )
    return runs[runs["news"].notna() & (runs["finished_at"] >= pd.Timestamp(first, tz=schedule.timezone))]


def _withdrawn_days(workspace: Workspace) -> list[np.datetime64]:
    days = withdrawn(workspace.tables, "daily")
    return [
        day
        for day in days
        if np.is_busday(day, busdaycal=business_calendar(workspace.settings.schedule, day))
    ]


def _holes(workspace: Workspace) -> list[str]:
    """Business days of the last year, since the first published date, that have no daily figures."""
    done = list(published(workspace.tables, "daily"))
    if not done:
        return []
    days = np.arange(max(done[0], done[-1] - 365), done[-1])
    days = days[np.is_busday(days, busdaycal=business_calendar(workspace.settings.schedule, done[-1]))]
    days = np.setdiff1d(days, np.array(done))
    if len(days):
        # Without a calendar, a day on which some market closes and nothing was quoted is taken for a holiday.
        months = [str(month) for month in np.unique(days.astype("datetime64[M]"))]
        quoted = workspace.tables.read(QUOTE_DATES, months)["date"].unique().to_numpy("datetime64[D]")
        strict = workspace.settings.schedule.calendar is not None
        days = days[np.isin(days, quoted) | strict | ~is_holiday(days, workspace.settings)]
    return sorted({str(day) for day in (*days, *_withdrawn_days(workspace)) if day >= done[0]})


def _warnings(workspace: Workspace) -> list[str]:
    dates = [*published(workspace.tables, "daily"), *published(workspace.tables, "weekly")]
    if not dates:
        return []
    read = day_reader(workspace.tables, max(dates))
    summary, values = read("backtest_summary"), read("valuations")
    counts = {
        "Limits breached": read("limits")["breached"].sum(),
        "Backtests of the total in the red zone": (
            (summary["scope"] == "total") & (summary["traffic_light"] == "red")
        ).sum(),
        "Positions without a value": values["mtm"].isna().sum(),
        "Data checks not passed": (~read("quality_checks")["passed"]).sum(),
        "Rows in quarantine": len(read("quarantine")),
    }
    return [f"{what}: {count}." for what, count in counts.items() if count]


def _business_days(workspace: Workspace, since: np.datetime64, now: dt.datetime) -> int:
    """After one day, up to and with today."""
    schedule = workspace.settings.schedule
    today = local_day(now, schedule)
    return int(np.busday_count(since + 1, today + 1, busdaycal=business_calendar(schedule, today)))


def _describe(run: pd.Series) -> dict[str, str | None]:
    return {
        "flow": run["flow"],
        "as_of": None if pd.isna(run["as_of"]) else f"{run['as_of']:%Y-%m-%d}",
        "status": run["status"],
        "finished_at": run["finished_at"].isoformat(timespec="seconds"),
        "run_id": run["run_id"],
        "error": None if pd.isna(run["error"]) else run["error"],
    }
