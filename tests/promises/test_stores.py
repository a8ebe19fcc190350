"""What a release stored opens, whole, in every later version."""

import datetime as dt
import itertools
import json
import shutil
from functools import partial

import duckdb
import pandas as pd
import pyarrow.parquet as pq
import pytest

from cdsrisk import __version__
from cdsrisk.cli.status import assess
from cdsrisk.errors import StoreError
from cdsrisk.flows.backfill import backfill
from cdsrisk.flows.daily import daily
from cdsrisk.flows.weekly import weekly
from cdsrisk.schemas.catalog import BY_NAME
from cdsrisk.store.migration import prepare
from cdsrisk.store.parquet import FORMAT_VERSION
from cdsrisk.store.workspace import open_workspace
from tests.faults import assert_readable, die_at_step, survives
from tests.workspaces import result_files, table

# A run writes these again from the input files. They hold no figure of an earlier date.
REWRITTEN = ("quotes", "ratings", "quarantine", "weekly_premiums")


def migrate(folder):
    workspace = open_workspace(folder)
    return prepare(workspace.tables, workspace.superseded)


def stored(folder):
    files = [*folder.glob("outputs/*/*.parquet"), *folder.glob("superseded/*/*/*.parquet")]
    return {path.relative_to(folder): pq.read_table(path) for path in files}


def rows_of(data, names):
    return {tuple(map(repr, row.values())) for row in data.select(names).to_pylist()}


def assert_only_the_format_changed(before, folder):
    after = stored(folder)
    assert after.keys() == before.keys()
    for name, old in before.items():
        assert after[name].schema.equals(BY_NAME[name.parent.name].arrow_schema), name
        assert after[name].select(old.column_names).equals(old), name
        assert pq.read_metadata(folder / name).metadata[b"cdsrisk.format_version"] == b"%d" % FORMAT_VERSION


def assert_every_reader_sees(before, folder, but=()):
    """Every old row and every declared column."""
    with duckdb.connect() as connection:
        for name in {path.parent.name for path in before}:
            path, old = folder / "outputs" / name, [t for p, t in before.items() if p.parts[1] == name]
            arrow, frame = pq.read_table(path), pd.read_parquet(path)
            duck = connection.sql(f"from '{path}/*.parquet'")
            assert arrow.column_names == list(frame.columns) == duck.columns == BY_NAME[name].names
            assert arrow.num_rows == len(frame) == duck.shape[0] >= sum(map(len, old))
            if name not in but:
                names = old[0].column_names
                assert set().union(*(rows_of(each, names) for each in old)) <= rows_of(arrow, names), name


def append(folder, kind, *lines):
    with (folder / f"inputs/{kind}/{kind}.csv").open("a") as file:
        file.writelines(f"{line}\n" for line in lines)


def deliver_friday(folder):
    spreads = {"Acme,3Y": 61, "Acme,5Y": 82, "Borealis,3Y": 255, "Borealis,5Y": 306}
    append(folder, "quotes", *(f"2024-06-28,{contract},{spread}" for contract, spread in spreads.items()))
    append(folder, "rates", "2024-06-28,USD,1Y,0.051", "2024-06-28,USD,10Y,0.041")
    append(folder, "positions", "P4,Acme,buy,2000000,100,2029-06-20,2024-06-28")


def new_runs(folder):
    runs = table(folder, "runs").sort_values("run_id").query(f"version == '{__version__}'")
    return [f"{run.flow} {run.as_of} {run.status}" for run in runs.itertuples()]


def test_it_can_be_read_before_it_is_migrated(released_workspace):
    before = result_files(released_workspace)
    workspace = open_workspace(released_workspace)
    finished = table(released_workspace, "runs")["finished_at"].max()
    found = assess(workspace, finished.to_pydatetime(), None)
    assert (found["healthy"], found["last_quote_date"]) == (True, "2024-06-27")
    for name in {path.name for path in (released_workspace / "outputs").iterdir()}:
        rows = workspace.tables.read(BY_NAME[name], categorical=True)
        assert (list(rows.columns), len(rows)) == (BY_NAME[name].names, len(table(released_workspace, name)))
    assert result_files(released_workspace) == before


def test_it_takes_a_new_day_and_no_published_figure_changes(released_workspace, prefect_api):
    before = stored(released_workspace)
    daily(str(released_workspace))
    assert new_runs(released_workspace) == []
    deliver_friday(released_workspace)
    daily(str(released_workspace))
    weekly(str(released_workspace))
    assert new_runs(released_workspace) == ["daily 2024-06-28 ok", "weekly 2024-06-28 ok"]
    assert_every_reader_sees(before, released_workspace, but=REWRITTEN)
    causes = table(released_workspace, "notices").dropna(subset="cause")
    assert set(causes["as_of"]) == {dt.date(2024, 6, 28)}

    backfill(dt.date(2024, 6, 27), dt.date(2024, 6, 28), str(released_workspace))
    assert new_runs(released_workspace)[2:] == ["daily 2024-06-27 ok"]


def test_a_correction_that_comes_with_the_upgrade_restates_its_dates_alone(released_workspace, prefect_api):
    deliver_friday(released_workspace)
    correction = "date,entity,tenor,spread_bp\n2024-06-27,Acme,5Y,81\n"
    (released_workspace / "inputs/quotes/quotes-corrected.csv").write_text(correction)
    daily(str(released_workspace))
    assert new_runs(released_workspace) == ["daily 2024-06-28 ok", "daily 2024-06-27 ok"]


def test_a_migration_changes_no_row_and_happens_once(released_workspace):
    before = stored(released_workspace)
    assert any(name.parts[0] == "superseded" for name in before)
    assert "Migrated" in migrate(released_workspace)[0]
    assert_only_the_format_changed(before, released_workspace)
    assert migrate(released_workspace) == []


def test_a_kill_at_any_step_of_a_migration_loses_nothing(released_workspace, tmp_path):
    """On two tables. `make faults` takes the whole store."""
    for folder in [*released_workspace.glob("outputs/*"), *released_workspace.glob("superseded/*/*")]:
        if folder.name not in ("notices", "limits"):
            shutil.rmtree(folder)
    assert kill_migrations(released_workspace, tmp_path / "struck") > 2 * len(stored(released_workspace))


def kill_migrations(start, folder, stride=1):
    before = stored(start)
    for step in itertools.count(0, stride):
        shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree(start, folder)
        if survives(partial(die_at_step, folder, step), partial(migrate, folder)):
            break
        for name, data in stored(folder).items():
            assert data.select(before[name].column_names).equals(before[name])
        migrate(folder)
        assert_only_the_format_changed(before, folder)
        assert_every_reader_sees(before, folder)
        assert not list(folder.rglob("*.tmp"))
    return step // stride


@pytest.mark.parametrize("committed", [False, True])
def test_a_publication_that_the_release_left_unfinished_is_settled_first(released_workspace, committed):
    outputs, before = released_workspace / "outputs", stored(released_workspace)
    last = max(outputs.glob("runs/*"))
    staged = [outputs / "notices/2024-06-27.weekly.parquet", last]
    for path in staged:
        path.rename(path.with_name(f".{path.name}.tmp"))
        if not committed:
            del before[path.relative_to(released_workspace)]
    written = [str(path.relative_to(outputs)) for path in staged]
    journal = {"run_id": "unfinished", "committed": committed, "written": written, "removed": []}
    (outputs / ".publication.json").write_text(json.dumps(journal))
    migrate(released_workspace)
    assert_only_the_format_changed(before, released_workspace)
    assert_readable(released_workspace)


def test_a_damaged_file_stops_the_migration_before_it_changes_anything(released_workspace):
    (released_workspace / "outputs/var/2024-06-26.weekly.parquet").write_bytes(b"PAR1")
    before = result_files(released_workspace)
    with pytest.raises(StoreError, match=r"var/2024-06-26\.weekly\.parquet cannot be read"):
        migrate(released_workspace)
    assert result_files(released_workspace) == before
