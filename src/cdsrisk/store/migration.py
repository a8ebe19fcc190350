"""Bringing a store that an earlier version wrote to the current format.

The declarations drive it: a file is rewritten if its format is older, or if it lacks a declared column. No
row changes, and a new column holds nulls.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from cdsrisk.errors import StoreError
from cdsrisk.schemas.catalog import OUTPUT_TABLES
from cdsrisk.schemas.table import Table
from cdsrisk.store import parquet
from cdsrisk.store.folder import Folder
from cdsrisk.store.publication import recover, transaction
from cdsrisk.store.tables import Tables, file_name


def prepare(tables: Tables, superseded: Folder) -> list[str]:
    """Make the store fit to write to, and say what that took. A later version's store is refused."""
    outdated = _is_outdated(tables)
    done = []
    if recovery := recover(tables, superseded):
        done.append(recovery)
        # The interrupted writer may have been of either version.
        outdated = _is_outdated(tables)
    if outdated:
        done.append(
            f"Migrated {_migrate(tables, superseded):,} files to format version {parquet.FORMAT_VERSION}. "
            "No figure changed."
        )
    return done


def _is_outdated(tables: Tables) -> bool:
    """A migration is all or nothing, so each table's first and last file speak for the rest."""
    current = [
        tables.footer(table, part).is_current(table)
        for table in OUTPUT_TABLES
        for parts in [tables.parts(table)]
        for part in {*parts[:1], *parts[-1:]}
    ]
    return not all(current)


def _migrate(tables: Tables, superseded: Folder) -> int:
    with transaction(tables, superseded, "migration") as journal:
        for name, content in _upgraded_files(tables, OUTPUT_TABLES):
            tables.folder.stage(name, content)
            journal.written.append(name)
        # Before the commit, so that after a kill the next run comes back for the rest.
        _migrate_superseded(superseded)
    return len(journal.written)


def _migrate_superseded(superseded: Folder) -> None:
    """Each copy stands alone, and is replaced in one step. Nothing reads a damaged one, so it stays."""
    for run_id in superseded.names():
        copies = Tables(Folder(superseded.filesystem, superseded.path(run_id)))
        for table in OUTPUT_TABLES:
            with suppress(StoreError, NotADirectoryError):
                for name, content in _upgraded_files(copies, [table]):
                    copies.folder.write(name, content)


def _upgraded_files(tables: Tables, declared: Sequence[Table]) -> Iterator[tuple[str, bytes]]:
    for table in declared:
        for part in tables.parts(table):
            if not tables.footer(table, part).is_current(table):
                name = file_name(table, part)
                yield name, parquet.upgraded(tables.folder.read(name), tables.folder.path(name), table)
