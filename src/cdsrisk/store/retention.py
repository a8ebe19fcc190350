"""Removing old reports and superseded files, where the settings ask for it."""

import datetime as dt
import re

import numpy as np

from cdsrisk.store.workspace import Workspace

_REPORT = re.compile(r"(?:backtest-)?(\d{4}-\d\d-\d\d)\.html")
_RUN = re.compile(r"(\d{8})T\d{12}-[0-9a-f]{4}")


def expire(workspace: Workspace, newest: np.datetime64, asked_for: np.datetime64, today: dt.date) -> int:
    """Returns how many went. A report ages by the newest published date, and a copy by the calendar."""
    storage, reports, runs = workspace.settings.storage, [], []
    if storage.keep_reports_days is not None:
        oldest = str(newest - storage.keep_reports_days)
        found = filter(None, map(_REPORT.fullmatch, workspace.reports.names()))
        reports = [match[0] for match in found if match[1] < oldest and match[1] != str(asked_for)]
    if storage.keep_superseded_days is not None:
        oldest = f"{today - dt.timedelta(days=storage.keep_superseded_days):%Y%m%d}"
        found = filter(None, map(_RUN.fullmatch, workspace.superseded.names()))
        runs = [match[0] for match in found if match[1] < oldest]
    for name in reports:
        workspace.reports.remove(name)
    for name in runs:
        workspace.superseded.remove_tree(name)
    return len(reports) + len(runs)
