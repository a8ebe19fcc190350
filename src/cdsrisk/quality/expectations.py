"""Each table's declaration as a Great Expectations suite, and the running of a suite on a frame."""

import datetime as dt
import json
import threading
from collections.abc import Iterable
from typing import Any, NamedTuple

import great_expectations as gx
import numpy as np
import pandas as pd
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)

from cdsrisk.arrays import Ints
from cdsrisk.errors import SettingsError
from cdsrisk.quality.checks import Among, Check, Present, Within, column_checks
from cdsrisk.schemas.table import Table

# The library does not declare these public names to type checkers.
gxe: Any = gx.expectations

# Great Expectations keeps the current context in a global, and threads that share one get wrong counts.
LOCK = threading.Lock()
_EVERY_FAILING_ROW: Any = {
    "result_format": "COMPLETE",
    "partial_unexpected_count": 0,
    "return_unexpected_index_query": False,
}


class Verdict(NamedTuple):
    rows: Ints | None
    """The positions of the failing rows; None if the table fails as a whole."""
    observed: object
    error: str
    """An expectation that breaks raises nothing and lists no rows, which must not pass for a clean table."""


def suite_of(table: Table) -> Any:
    """All that the declaration says of accepted rows."""
    suite = column_suite(table.name, column_checks(table))
    if len(table.key) > 1:
        suite.expectations.append(gxe.ExpectCompoundColumnsToBeUnique(column_list=list(table.key)))
    elif table.key:
        suite.expectations.append(gxe.ExpectColumnValuesToBeUnique(column=table.key[0]))
    return suite


def column_suite(name: str, checks: Iterable[tuple[str, Check]]) -> Any:
    return gx.ExpectationSuite(f"cdsrisk.{name}", [_expectation(column, check) for column, check in checks])


def parsed_suite(text: str, label: str) -> Any:
    try:
        fields = json.loads(text)
        suite = gx.ExpectationSuite(fields.get("name") or label, fields["expectations"])
        suite.suite_parameters = fields.get("suite_parameters") or {}
    # The library reports a faulty suite by errors of its own, of pydantic's and of Python's.
    except Exception as error:
        cause = " ".join(str(error).split())[:200]
        raise SettingsError(f"{label} is refused by Great Expectations ({cause}). Correct it.") from None
    for expectation in suite.expectations:
        for bound in ("min_value", "max_value"):
            # pandas compares its dates with datetimes only.
            if type(day := getattr(expectation, bound, None)) is dt.date:
                setattr(expectation, bound, dt.datetime.combine(day, dt.time()))
    return suite


def validate(suite: Any, frame: pd.DataFrame) -> list[Verdict]:
    """A verdict for each of the suite's expectations, in order."""
    for place, expectation in enumerate(suite.expectations):
        expectation.meta = {**(expectation.meta or {}), "place": place}
    with LOCK:
        # By default even an ephemeral context makes a folder for Data Docs.
        stores = InMemoryStoreBackendDefaults(init_temp_docs_sites=False)
        config = DataContextConfig(
            store_backend_defaults=stores, progress_bars=ProgressBarsConfig(globally=False)
        )
        context = gx.get_context(project_config=config, mode="ephemeral")
        asset = context.data_sources.add_pandas("cdsrisk").add_dataframe_asset(suite.name)
        rows = {"dataframe": frame.reset_index(drop=True)}
        batch = asset.add_batch_definition_whole_dataframe("delivery").get_batch(rows)
        results = batch.validate(
            suite, result_format=_EVERY_FAILING_ROW, expectation_parameters=suite.suite_parameters
        ).results
    verdicts = {result.expectation_config.meta["place"]: _verdict(result) for result in results}
    return [verdicts[place] for place in range(len(suite.expectations))]


def _expectation(column: str, check: Check) -> Any:
    common: dict[str, Any] = {"column": column, "severity": check.severity, "meta": {"check": check.name}}
    match check.rule:
        case Present():
            return gxe.ExpectColumnValuesToNotBeNull(**common)
        case Among(allowed):
            return gxe.ExpectColumnValuesToBeInSet(value_set=list(allowed), **common)
        case Within(low, high, strictly_above):
            return gxe.ExpectColumnValuesToBeBetween(
                min_value=low, max_value=high, strict_min=strictly_above, **common
            )


def _verdict(result: Any) -> Verdict:
    reports = [result.exception_info, *(result.exception_info or {}).values()]
    errors = [
        each["exception_message"] for each in reports if hasattr(each, "get") and each.get("raised_exception")
    ]
    failing = [] if result.success else result.result.get("unexpected_index_list") or None
    rows = None if failing is None else np.sort(np.array(failing, dtype=np.int64))
    return Verdict(rows, result.result.get("observed_value"), " ".join(errors[:1]))
