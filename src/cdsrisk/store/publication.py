"""Publishing a run's tables together, and recovering from a publication that was cut short.

1. A journal names the run.
2. Each changed file is staged beside its target, and the rows that it replaces are copied to `superseded`.
3. The journal gains the list of changes. This is the commit.
4. The staged files take their names, the `runs` row last, and the journal is removed.

Whoever next finds a journal undoes step 2 or repeats step 4. Folders are synced between the steps, so that a
power cut cannot change their order.
"""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from cdsrisk.parallel import ALL_CORES
from cdsrisk.schemas.operations import RUNS
from cdsrisk.schemas.table import Table
from cdsrisk.store import parquet
from cdsrisk.store.folder import Folder, staged_name
from cdsrisk.store.hashing import Hashes, digest, row_hashes
from cdsrisk.store.parts import PLACEHOLDER, Change, Part, Replacement, split
from cdsrisk.store.tables import Tables, file_name

JOURNAL = ".publication.json"


@dataclass
class Journal:
    run_id: str
    committed: bool = False
    written: list[str] = field(default_factory=list)
    removed: list[str] = field(default_factory=list)


def publish(tables: Tables, superseded: Folder, changes: Iterable[Change], run: pd.DataFrame) -> set[str]:
    """Apply all changes and add the `runs` row, or do nothing. Returns the tables that changed."""
    with transaction(tables, superseded, run["run_id"].iloc[0]) as journal:
        by_table: dict[Table, list[Change]] = {}
        for change in changes:
            by_table.setdefault(change.table, []).append(change)
        for table, its_changes in by_table.items():
            _stage_table(tables, superseded, table, its_changes, journal)
        changed = {name.partition("/")[0] for name in journal.written + journal.removed}
        stage_new(tables, RUNS, journal.run_id, run, journal)
    return changed


@contextmanager
def transaction(tables: Tables, superseded: Folder, run_id: str) -> Iterator[Journal]:
    """The files that the block stages and enters in the journal all take effect, or none does."""
    # An earlier try may have failed again while it was recovering.
    recover(tables, superseded)
    journal = Journal(run_id)
    try:
        _record(tables.folder, journal)
        yield journal
        tables.folder.sync(journal.written)
        journal.committed = True
        _record(tables.folder, journal)
        _finish(tables.folder, journal)
    except BaseException:
        recover(tables, superseded)
        raise


def recover(tables: Tables, superseded: Folder) -> str | None:
    """Finish or undo an interrupted publication, and say which it was."""
    folder = tables.folder
    folder.remove(staged_name(JOURNAL))
    if not folder.exists(JOURNAL):
        return None
    journal = Journal(**json.loads(folder.read(JOURNAL)))
    if journal.committed:
        _finish(folder, journal)
        return f"Finished the interrupted publication {journal.run_id}."
    _undo(folder, superseded, journal)
    return f"Undid the interrupted publication {journal.run_id}."


def _stage_table(
    tables: Tables, superseded: Folder, table: Table, changes: list[Change], journal: Journal
) -> None:
    existing = set(tables.parts(table))
    replaced = [change.part for change in changes if isinstance(change, Replacement)]
    gone = set(existing) if None in replaced else existing.intersection(replaced)
    parts = (part for change in changes for part in split(change))
    staged = dict(ALL_CORES(partial(_stage_changed, tables, superseded, existing, journal.run_id), parts))
    journal.written += [file_name(table, part) for part, changed in staged.items() if changed]
    kept = set(staged)

    # A table with no rows keeps one empty file, so that a query on it still runs.
    if kept or existing - gone - {PLACEHOLDER}:
        gone |= existing & {PLACEHOLDER}
    elif PLACEHOLDER in existing:
        kept.add(PLACEHOLDER)
    else:
        tables.folder.stage(file_name(table, PLACEHOLDER), parquet.without_rows(table))
        journal.written.append(file_name(table, PLACEHOLDER))
    for part in sorted(gone - kept):
        _keep_superseded(tables, superseded, table, part, np.empty(0, dtype=np.uint64), journal.run_id)
        journal.removed.append(file_name(table, part))


def _stage_changed(
    tables: Tables, superseded: Folder, existing: set[str], run_id: str, part: Part
) -> tuple[str, bool]:
    table, name = part.table, part.name
    if name in existing:
        footer = tables.footer(table, name)
        if footer.digest == part.digest and footer.is_current(table):
            return name, False
    rows = part.load()
    if name in existing:
        _keep_superseded(tables, superseded, table, name, row_hashes(rows, table.names), run_id)
    tables.folder.stage(file_name(table, name), parquet.encode(table, rows, part.digest))
    return name, True


def stage_new(tables: Tables, table: Table, part: str, rows: pd.DataFrame, journal: Journal) -> None:
    content = parquet.encode(table, rows, digest(row_hashes(rows, table.names)))
    tables.folder.stage(file_name(table, part), content)
    journal.written.append(file_name(table, part))


def _keep_superseded(
    tables: Tables, superseded: Folder, table: Table, part: str, new: Hashes, run_id: str
) -> None:
    """Copy a file away, unless every one of its rows lives on."""
    old = row_hashes(tables.read(table, [part], categorical=True), table.names)
    if not pd.Index(old).isin(new).all():
        name = file_name(table, part)
        superseded.write(f"{run_id}/{name}", tables.folder.read(name))


def _record(folder: Folder, journal: Journal) -> None:
    folder.write(JOURNAL, json.dumps(asdict(journal)).encode())


def _finish(folder: Folder, journal: Journal) -> None:
    *results, run = journal.written
    for name in results:
        _reveal_once(folder, name)
    for name in journal.removed:
        folder.remove(name)
    folder.sync([*results, *journal.removed])
    _reveal_once(folder, run)
    folder.sync([run])
    folder.remove(JOURNAL)


def _reveal_once(folder: Folder, name: str) -> None:
    if folder.exists(staged_name(name)):
        folder.reveal(name)


def _undo(folder: Folder, superseded: Folder, journal: Journal) -> None:
    for table in folder.names():
        names = folder.names(table) if "." not in table else []
        staged = [name for name in names if name.startswith(".") and name.endswith(".parquet.tmp")]
        for name in staged:
            folder.remove(f"{table}/{name}")
        if staged and staged == names:
            folder.remove_tree(table)
    superseded.remove_tree(journal.run_id)
    folder.remove(JOURNAL)
