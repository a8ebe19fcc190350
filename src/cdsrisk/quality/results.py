"""The last look at a run's tables before they are published."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cdsrisk.arrays import Ints
from cdsrisk.errors import ResultError
from cdsrisk.quality.checks import Trial, declared_trials, key_trial
from cdsrisk.schemas.quality import QUALITY_CHECKS
from cdsrisk.schemas.table import Table

_FAULTS_SHOWN = 5


def check_results(tables: Mapping[Table, pd.DataFrame], as_of: np.datetime64) -> pd.DataFrame:
    """Hold each table that has rows to its declaration. Gives the rows of `quality_checks`, or raises."""
    # Importing Great Expectations takes seconds, which only a run should pay.
    from cdsrisk.quality.expectations import judge_by_expectations

    frames = {table: _conformed(table, frame) for table, frame in tables.items() if len(frame)}
    trials = [(table, trial) for table, frame in frames.items() for trial in _trials(table, frame)]
    verdicts = judge_by_expectations([trial for _, trial in trials])
    faults = [
        _describe(table, frames[table], trial, rows)
        for (table, trial), rows in zip(trials, verdicts, strict=True)
        if len(rows)
    ]
    if faults:
        raise ResultError(
            f"The results for {as_of} failed validation, so nothing was published.\n"
            + "\n".join(faults[:_FAULTS_SHOWN])
            + "\nLook for an extreme input behind that row. If there is none, report a bug in cdsrisk."
        )
    outcomes = pd.DataFrame(
        [
            (table.name, check.name, check.severity, len(values), check.fault)
            for table, (check, values) in trials
        ],
        columns=["table", "check", "severity", "checked_rows", "description"],
    )
    return QUALITY_CHECKS.conform(
        outcomes.assign(as_of=as_of, stage="result", passed=True, failing_rows=0, failing_on_date=0)
    )


def _conformed(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    try:
        return table.conform(frame)
    except (TypeError, ValueError) as error:
        raise ResultError(
            f"The table {table.name} does not have its declared form, so nothing was published: {error}. "
            "Report this as a bug in cdsrisk."
        ) from error


def _trials(table: Table, frame: pd.DataFrame) -> list[Trial]:
    return [*declared_trials(table, frame), *([key_trial(table, frame)] if table.key else [])]


def _describe(table: Table, frame: pd.DataFrame, trial: Trial, rows: Ints) -> str:
    first = frame.iloc[rows[0]].dropna()
    cells = ", ".join(f"{name}={str(value).removesuffix(' 00:00:00')}" for name, value in first.items())
    return f"  {table.name}: {trial.check.fault} in {len(rows):,} of {len(frame):,} rows, such as: {cells}"
