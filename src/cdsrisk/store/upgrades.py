"""Carrying fingerprints over from an earlier version, so that an upgrade by itself restates nothing.

A later version may read a file differently, flag other quotes and have other settings, and then its
fingerprints differ although the user changed nothing. So at its first run the files and the stored rows
decide what was corrected. For everything else, `upgrades` records that the old fingerprint means the new one.
"""

import datetime as dt
import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cdsrisk import __version__
from cdsrisk.schemas.inputs import QUOTES, RATINGS
from cdsrisk.schemas.operations import BACKTEST_PERIODS, RUNS, UPGRADES
from cdsrisk.schemas.table import Table
from cdsrisk.store.fingerprints import Fingerprints, Quoted, fingerprints, sums_by_day
from cdsrisk.store.hashing import row_hashes
from cdsrisk.store.history import stored_parts
from cdsrisk.store.parts import Part
from cdsrisk.store.publication import stage_new, transaction
from cdsrisk.store.runs import new_run_id, run_log, stored_fingerprints
from cdsrisk.store.workspace import Workspace

Equivalent = tuple[str, Any, str, str]
_NEVER = pd.Timestamp.max


def carry_over(
    workspace: Workspace,
    months: Sequence[Part],
    others: Mapping[str, pd.DataFrame],
    files: Mapping[str, str],
    chosen: Mapping[str, Any],
    now: Fingerprints,
) -> str | None:
    """Returns the earlier version, if this is the first run after it.

    `files` has each input file's hash, and `chosen` the user's own settings that bear on figures.
    """
    tables = workspace.tables
    versions = run_log(tables).query("status == 'ok'")["version"]
    if versions.empty or (earlier := str(versions.iloc[-1])) == __version__:
        return None
    recorded = tables.read(UPGRADES).query("field == 'version'").sort_values("upgraded_at")
    if len(recorded) and recorded["later"].iloc[-1] == __version__:
        return None
    runs = tables.read(RUNS).query("status == 'ok'").sort_values("run_id")
    changes = {
        ("version", None, earlier, __version__),
        *_same_data(workspace, runs, months, others, files, now),
        *_same_book_and_model(workspace, runs, files, chosen, now),
    }
    moment = dt.datetime.now(dt.UTC)
    rows = pd.DataFrame([each for each in changes if each[2] != each[3]], columns=UPGRADES.names[1:])
    with transaction(tables, workspace.superseded, new_run_id(moment)) as journal:
        stage_new(
            tables, UPGRADES, journal.run_id, UPGRADES.conform(rows.assign(upgraded_at=moment)), journal
        )
    return earlier


def _same_data(
    workspace: Workspace,
    runs: pd.DataFrame,
    months: Sequence[Part],
    others: Mapping[str, pd.DataFrame],
    files: Mapping[str, str],
    now: Fingerprints,
) -> Iterator[Equivalent]:
    tables = workspace.tables
    changed = _changed_files(runs["input_hashes"].iloc[-1], files)
    ratings = tables.read(RATINGS)
    corrected = _first_difference(RATINGS, ratings, others[RATINGS.name], changed)
    before, after = (
        {part.name: part.load for part in each} for each in (stored_parts(tables, QUOTES), months)
    )
    summaries = []
    for name in sorted(before.keys() | after.keys()):
        quotes = before.get(name, QUOTES.empty)()
        summaries.append(Quoted.of(quotes))
        if QUOTES.name in _kinds(changed):
            corrected = min(
                corrected, _first_difference(QUOTES, quotes, after.get(name, QUOTES.empty)(), changed)
            )
    hashes, first = map(pd.concat, zip(*summaries, strict=True))
    then = fingerprints(Quoted(hashes, first.groupby(level=0).min()), {**others, RATINGS.name: ratings}, "")

    periods = tables.read(BACKTEST_PERIODS)
    days = [*periods["end_date"], *runs["as_of"]]
    prints = [*stored_fingerprints(tables, periods, "end_date"), *stored_fingerprints(tables, runs, "as_of")]
    matches = [
        then.on(np.datetime64(day, "D")).data_digest == was.data_digest
        for day, was in zip(days, prints, strict=True)
    ]
    # The other inputs are not stored. If their files are as the last run saw them, and its fingerprint still
    # differs, then it is this version that reads them differently.
    read_differently = not matches[-1] and _kinds(changed) <= {QUOTES.name, RATINGS.name}
    for day, was, match in zip(days, prints, matches, strict=True):
        if day < corrected and (match or read_differently):
            yield "data_digest", day, was.data_digest, now.on(np.datetime64(day, "D")).data_digest


def _same_book_and_model(
    workspace: Workspace,
    runs: pd.DataFrame,
    files: Mapping[str, str],
    chosen: Mapping[str, Any],
    now: Fingerprints,
) -> Iterator[Equivalent]:
    for run, was in zip(runs.itertuples(), stored_fingerprints(workspace.tables, runs, "as_of"), strict=True):
        kinds = _kinds(_changed_files(run.input_hashes, files))
        if not kinds & {"positions", "baskets"}:
            yield "book_digest", None, was.book_digest, now.book_digest
        if "matrices" not in kinds and _is_within(chosen, json.loads(run.settings)):
            yield "model_digest", None, was.model_digest, now.model_digest


def _changed_files(recorded: str, files: Mapping[str, str]) -> set[str]:
    return {label for label, _ in json.loads(recorded).items() ^ files.items()}


def _kinds(labels: set[str]) -> set[str]:
    return {label.partition("/")[0] for label in labels}


def _first_difference(table: Table, then: pd.DataFrame, now: pd.DataFrame, files: set[str]) -> pd.Timestamp:
    """The first date on which the files give other rows than they did, in the columns that are the user's."""
    columns = [name for name in table.names[: table.names.index("source_file")] if name != "flags"]
    before, after = (
        set(sums_by_day(row_hashes(rows, columns), rows["date"]).items())
        for rows in (frame[frame["source_file"].isin(files)] for frame in (then, now))
    )
    return min((day for day, _ in before ^ after), default=_NEVER)


def _is_within(chosen: Any, settings: Any) -> bool:
    if isinstance(chosen, dict) and isinstance(settings, dict):
        return all(key in settings and _is_within(value, settings[key]) for key, value in chosen.items())
    if isinstance(chosen, list) and isinstance(settings, list):
        return len(chosen) == len(settings) and all(map(_is_within, chosen, settings))
    return bool(chosen == settings)
