"""Great Expectations as the judge of which rows fail.

An expectation costs about 15 ms before it sees a row, and a date's tables have several hundred checks. So
checks with the same rule and severity share one expectation, over their values laid end to end. A failing
value costs far more than a passing one, so a column that is not of floats shows each distinct value once.
A long column of floats shows the extremes of each block of rows, and then the rows of the blocks that fail.
"""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import great_expectations as gx
import numpy as np
import pandas as pd
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)
from great_expectations.expectations.core.expect_column_values_to_be_between import (
    ExpectColumnValuesToBeBetween,
)
from great_expectations.expectations.core.expect_column_values_to_be_in_set import ExpectColumnValuesToBeInSet
from great_expectations.expectations.core.expect_column_values_to_be_unique import (
    ExpectColumnValuesToBeUnique,
)
from great_expectations.expectations.core.expect_column_values_to_not_be_null import (
    ExpectColumnValuesToNotBeNull,
)
from great_expectations.expectations.expectation import Expectation
from great_expectations.validator.v1_validator import Validator
from numpy.typing import NDArray

from cdsrisk.arrays import Ints
from cdsrisk.quality.checks import Among, Present, Rule, Severity, Trial, Unique, Within

# Great Expectations keeps the current context in a global, and threads that share one get wrong counts.
_LOCK = threading.Lock()
_LONGEST_SHARED = 100_000
_BLOCK = 256
_NARROW = 20_000
_EVERY_FAILING_ROW = {
    "result_format": "COMPLETE",
    "partial_unexpected_count": 0,
    "return_unexpected_index_query": False,
}


@dataclass
class _Pool:
    """The values of all trials that share an expectation."""

    rule: Rule
    severity: Severity
    trials: list[int] = field(default_factory=list)
    samples: list[NDArray[Any]] = field(default_factory=list)

    def __len__(self) -> int:
        return sum(map(len, self.samples))


def judge_by_expectations(trials: Sequence[Trial]) -> list[Ints]:
    long = [index for index, trial in enumerate(trials) if _is_judged_by_blocks(trial)]
    verdicts = _judge([_extremes(trial) if index in long else trial for index, trial in enumerate(trials)])
    suspects = {index: _rows_of_blocks(verdicts[index], len(trials[index].values)) for index in long}
    narrowed = [
        Trial(trials[index].check, trials[index].values.iloc[rows]) for index, rows in suspects.items()
    ]
    for (index, rows), failing in zip(suspects.items(), _judge(narrowed), strict=True):
        verdicts[index] = rows[failing]
    return verdicts


def _is_judged_by_blocks(trial: Trial) -> bool:
    return trial.values.dtype.kind == "f" and len(trial.values) > _LONGEST_SHARED and not _is_vacuous(trial)


def _is_vacuous(trial: Trial) -> bool:
    """A range says nothing of nulls, and most optional columns hold nothing else."""
    return isinstance(trial.check.rule, Within) and trial.values.iloc[:1].hasnans and not trial.values.count()


def _extremes(trial: Trial) -> Trial:
    """The least and the greatest value of each block. If they pass, so does all between them."""
    values = trial.values.to_numpy()
    starts = np.arange(0, len(values), _BLOCK)
    # One null makes `minimum` null, while `fmin` and `fmax` pass over it.
    reductions = (np.minimum, np.fmax) if isinstance(trial.check.rule, Present) else (np.fmin, np.fmax)
    extremes = np.column_stack([reduction.reduceat(values, starts) for reduction in reductions])
    return Trial(trial.check, pd.Series(extremes.ravel()))


def _rows_of_blocks(failing_extremes: Ints, length: int) -> Ints:
    rows: Ints = (np.unique(failing_extremes // 2)[:, None] * _BLOCK + np.arange(_BLOCK)).ravel()
    return rows[rows < length]


def _judge(trials: Sequence[Trial]) -> list[Ints]:
    shown = [_shown(trial) for trial in trials]
    verdicts = [np.empty(0, dtype=np.int64) for _ in trials]
    for batch in _batches(_pools(trials, shown)):
        for pool, failing in zip(batch, _validate(batch), strict=True):
            starts = np.cumsum([0, *map(len, pool.samples)])
            pieces = np.split(failing, np.searchsorted(failing, starts[1:-1]))
            for index, start, piece in zip(pool.trials, starts, pieces, strict=False):
                if len(piece):
                    verdicts[index] = _rows_of(trials[index], shown[index], piece - start)
    return verdicts


def _is_shown_whole(trial: Trial) -> bool:
    return isinstance(trial.check.rule, Unique) or trial.values.dtype.kind == "f"


def _shown(trial: Trial) -> pd.Series:
    values = trial.values
    if _is_shown_whole(trial):
        return values.iloc[:0] if _is_vacuous(trial) else values
    if isinstance(values.dtype, np.dtype) and values.dtype.kind == "i" and len(values) > _LONGEST_SHARED:
        # Listing a narrow range is quicker than finding out which of its numbers occur.
        low, high = int(values.min()), int(values.max())
        if high - low < _NARROW:
            return pd.Series(np.arange(low, high + 1, dtype=values.dtype))
    return pd.Series(values.unique())


def _rows_of(trial: Trial, shown: pd.Series, failing: Ints) -> Ints:
    if _is_shown_whole(trial):
        return failing
    values, faulty = trial.values, shown.iloc[failing]
    return np.flatnonzero(values.isna() if faulty.hasnans else values.isin(faulty))


def _pools(trials: Sequence[Trial], shown: Sequence[pd.Series]) -> list[_Pool]:
    pools: dict[tuple[object, Severity], _Pool] = {}
    for index, ((check, _), values) in enumerate(zip(trials, shown, strict=True)):
        if values.empty:
            continue
        rule = check.rule
        kind = Among if isinstance(rule, Among) else rule
        pool = pools.setdefault(
            (kind, check.severity), _Pool(Among(()) if kind is Among else rule, check.severity)
        )
        if isinstance(rule, Among) and isinstance(pool.rule, Among):
            # The prefix keeps each trial to its own part of the shared set.
            pool.rule = Among((*pool.rule.allowed, *(f"{index}:{value}" for value in rule.allowed)))
            sample = np.array([f"{index}:{v}" if pd.notna(v) else None for v in values], dtype=object)
        elif isinstance(rule, Unique):
            sample = values.to_numpy(np.float64) + len(pool.trials) * 2.0**33
        else:
            sample = _numbers(values)
        pool.trials.append(index)
        pool.samples.append(sample)
    return list(pools.values())


def _numbers(values: pd.Series) -> NDArray[np.float64]:
    """Plain floats, which alone get the vectorised comparisons. Text and dates stand as their position."""
    if values.dtype.kind in "biuf":
        return np.asarray(values.to_numpy(np.float64, na_value=np.nan))
    return np.where(values.isna(), np.nan, np.arange(len(values)))


def _batches(pools: list[_Pool]) -> list[list[_Pool]]:
    """Short pools are padded to share one batch. A long one stands alone, or the others would be as long."""
    short = [pool for pool in pools if len(pool) <= _LONGEST_SHARED]
    return [*([short] if short else []), *([pool] for pool in pools if len(pool) > _LONGEST_SHARED)]


def _validate(pools: list[_Pool]) -> list[Ints]:
    length = max(map(len, pools))
    frame = pd.DataFrame({f"pool_{n}": _column(pool, length) for n, pool in enumerate(pools)}, copy=False)
    with _LOCK:
        # By default even an ephemeral context makes a folder for Data Docs.
        stores = InMemoryStoreBackendDefaults(init_temp_docs_sites=False)
        config = DataContextConfig(
            store_backend_defaults=stores, progress_bars=ProgressBarsConfig(globally=False)
        )
        context = gx.get_context(project_config=config, mode="ephemeral")
        asset = context.data_sources.add_pandas("cdsrisk").add_dataframe_asset("checks")
        suite = gx.ExpectationSuite(
            "checks", [_expectation(*pair) for pair in zip(frame, pools, strict=True)]
        )
        # `Batch.validate` wraps this validator, but loads and hashes the frame twice.
        validator = Validator(
            asset.add_batch_definition_whole_dataframe("all"), _EVERY_FAILING_ROW, {"dataframe": frame}
        )
        results: list[Any] = validator.validate_expectation_suite(suite).results
    failing = {result.expectation.column: _failing_positions(result) for result in results}
    return [failing[name] for name in frame]


def _column(pool: _Pool, length: int) -> pd.Series:
    filler = 0.0 if isinstance(pool.rule, Present) else np.nan
    padding = [np.full(length - len(pool), filler)] if length > len(pool) else []
    pieces = [*pool.samples, *padding]
    values = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
    return pd.Series(values, dtype=values.dtype, copy=False)


def _expectation(column: str, pool: _Pool) -> Expectation:
    common: dict[str, Any] = {"column": column, "severity": pool.severity}
    match pool.rule:
        case Present():
            return ExpectColumnValuesToNotBeNull(**common)
        case Among(allowed):
            return ExpectColumnValuesToBeInSet(value_set=list(allowed), **common)
        case Unique():
            return ExpectColumnValuesToBeUnique(**common)
        case Within(low, high, strictly_above):
            return ExpectColumnValuesToBeBetween(
                min_value=low, max_value=high, strict_min=strictly_above, **common
            )


def _failing_positions(result: Any) -> Ints:
    """An expectation that breaks raises nothing and lists no rows, which must not pass for a clean table."""
    positions = np.sort(np.array(result.result.get("unexpected_index_list") or [], dtype=np.int64))
    if result.result.get("unexpected_count") != len(positions) or result.success != (len(positions) == 0):
        raise RuntimeError(f"Great Expectations gave no verdict on a check: {result.exception_info}")
    return positions
