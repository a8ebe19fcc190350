"""The last look at a run's tables before they are published."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from cdsrisk.arrays import Ints
from cdsrisk.errors import ResultError
from cdsrisk.quality.checks import Check, declared_trials
from cdsrisk.quality.user_suites import user_suites
from cdsrisk.schemas.quality import QUALITY_CHECKS
from cdsrisk.schemas.table import Table

_FAULTS_SHOWN = 5


def check_results(
    tables: Mapping[Table, pd.DataFrame], as_of: np.datetime64, suites: Path | None = None
) -> pd.DataFrame:
    """Hold each table that has rows to its declaration, and to the user's suite in the folder `suites`.

    Gives the rows of `quality_checks`, or raises.
    """
    own, outcomes, faults = user_suites(suites), [], []
    for table, frame in tables.items():
        if frame.empty:
            continue
        rows = _conformed(table, frame)
        failing = {trial.check: trial.failing for trial in declared_trials(table, rows)}
        if suite := own.get(table.name):
            failing |= zip(suite.checks, suite.failing(rows, f"The table {table.name}"), strict=True)
        for check, found in failing.items():
            outcomes.append((table.name, check.name, check.severity, len(found), len(rows), check.fault))
            if len(found) and check.severity == "critical":
                faults.append(_describe(table, rows, check, found))
    if faults:
        raise ResultError(
            f"The results for {as_of} failed validation, so nothing was published.\n"
            + "\n".join(faults[:_FAULTS_SHOWN])
            + "\nLook for an extreme input behind that row. If there is none, report a bug in cdsrisk."
        )
    checks = pd.DataFrame(
        outcomes, columns=["table", "check", "severity", "failing_rows", "checked_rows", "description"]
    )
    failed = checks["failing_rows"]
    return QUALITY_CHECKS.conform(
        checks.assign(as_of=as_of, stage="result", passed=failed == 0, failing_on_date=failed)
    )


def _conformed(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    try:
        return table.conform(frame)
    except (TypeError, ValueError) as error:
        raise ResultError(
            f"The table {table.name} does not have its declared form, so nothing was published: {error}. "
            "Report this as a bug in cdsrisk."
        ) from error


def _describe(table: Table, frame: pd.DataFrame, check: Check, rows: Ints) -> str:
    first = frame.iloc[rows[0]].dropna()
    cells = ", ".join(f"{name}={str(value).removesuffix(' 00:00:00')}" for name, value in first.items())
    return f"  {table.name}: {check.fault} in {len(rows):,} of {len(frame):,} rows, such as: {cells}"
