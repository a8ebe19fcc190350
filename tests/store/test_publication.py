import datetime as dt

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from cdsrisk.errors import StoreError
from cdsrisk.schemas.inputs import QUOTES, RATINGS
from cdsrisk.store.parts import Replacement
from cdsrisk.store.runs import published
from cdsrisk.store.workspace import open_workspace, writer_lock
from tests.markets import random_quotes, tidy
from tests.processes import background, wait_for
from tests.workspaces import put, result_files, table

QUOTED = tidy("quotes", random_quotes(days=50))


def test_pandas_and_duckdb_read_real_dates_and_plain_text(tmp_path):
    put(tmp_path, Replacement(QUOTES, QUOTED.astype({"entity": "category"})))
    files = sorted((tmp_path / "outputs/quotes").iterdir())
    assert [file.name for file in files] == ["2024-04.parquet", "2024-05.parquet", "2024-06.parquet"]
    assert pq.read_schema(files[0]).field("date").type == pa.date32()
    assert pq.read_schema(files[0]).field("entity").type == pa.string()
    assert table(tmp_path, "quotes")["spread_bp"].sum() == pytest.approx(QUOTED["spread_bp"].sum())
    query = f"select count(*), max(date) from '{tmp_path}/outputs/quotes/*.parquet'"
    assert duckdb.sql(query).fetchall() == [(300, dt.date(2024, 6, 28))]


def test_the_same_rows_in_another_order_rewrite_nothing(tmp_path):
    put(tmp_path, Replacement(QUOTES, QUOTED))
    inodes = {path: path.stat().st_ino for path in (tmp_path / "outputs/quotes").iterdir()}
    shuffled = QUOTED.sample(frac=1, random_state=1).astype({"tenor": "category"})
    assert put(tmp_path, Replacement(QUOTES, shuffled)) == set()
    assert {path: path.stat().st_ino for path in inodes} == inodes


def test_swapping_two_values_is_a_change(tmp_path):
    put(tmp_path, Replacement(QUOTES, QUOTED))
    swapped = QUOTED.copy()
    swapped.loc[[0, 1], "spread_bp"] = QUOTED.loc[[1, 0], "spread_bp"].to_numpy()
    assert put(tmp_path, Replacement(QUOTES, swapped)) == {"quotes"}


def test_replaced_rows_are_kept_and_a_file_that_only_grew_is_not(tmp_path):
    put(tmp_path, Replacement(QUOTES, QUOTED[QUOTED["date"] < "2024-06-20"]))
    put(tmp_path, Replacement(QUOTES, QUOTED))
    assert not (tmp_path / "superseded").exists()
    april = (tmp_path / "outputs/quotes/2024-04.parquet").read_bytes()
    put(tmp_path, Replacement(QUOTES, QUOTED[QUOTED["date"] >= "2024-05-01"]))
    [kept] = (tmp_path / "superseded").glob("*/quotes/*")
    assert kept.read_bytes() == april
    assert kept.parts[-3] == table(tmp_path, "runs")["run_id"].max()
    assert table(tmp_path, "quotes")["date"].min() == dt.date(2024, 5, 1)


def test_a_table_without_rows_can_still_be_queried(tmp_path):
    rated = tidy("ratings", [{"date": "2024-01-02", "entity": "Acme", "rating": "A"}])
    for rows, files in [(RATINGS.empty(), ["empty"]), (rated, ["2024"]), (RATINGS.empty(), ["empty"])]:
        put(tmp_path, Replacement(RATINGS, rows))
        assert [path.stem for path in (tmp_path / "outputs/ratings").iterdir()] == files
        assert duckdb.sql(f"select count(grade) from '{tmp_path}/outputs/ratings/*.parquet'").fetchall() == [
            (len(rows),)
        ]


def test_a_failed_run_does_not_unpublish_its_date_and_a_withdrawal_does(tmp_path):
    tables = open_workspace(tmp_path).tables
    put(tmp_path)
    put(tmp_path, status="failed")
    put(tmp_path, status="failed", day="2024-07-01")
    assert list(published(tables, "daily")) == [np.datetime64("2024-06-28")]
    put(tmp_path, status="withdrawn")
    assert published(tables, "daily") == {}


def test_a_newer_format_is_refused_and_left_as_it_is(tmp_path):
    put(tmp_path, Replacement(QUOTES, QUOTED))
    path = tmp_path / "outputs/quotes/2024-05.parquet"
    pq.write_table(pq.read_table(path).replace_schema_metadata({"cdsrisk.format_version": "99"}), path)
    before = result_files(tmp_path)
    with pytest.raises(StoreError, match=r"2024-05\.parquet has format version 99.*Upgrade"):
        put(tmp_path, Replacement(QUOTES, QUOTED.assign(spread_bp=1.0)))
    assert result_files(tmp_path) == before
    assert not list(tmp_path.glob("superseded/*"))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:100]), "cannot be read"),
        (lambda path: pd.DataFrame({"a": [1]}).to_parquet(path), "not written by cdsrisk"),
    ],
)
def test_a_damaged_or_foreign_file_is_named(tmp_path, spoil, message):
    put(tmp_path, Replacement(QUOTES, QUOTED))
    spoil(tmp_path / "outputs/quotes/2024-05.parquet")
    with pytest.raises(StoreError, match=rf"2024-05\.parquet .*{message}"):
        open_workspace(tmp_path).tables.read(QUOTES)


def test_a_second_writer_is_refused_and_a_dead_one_does_not_block(tmp_path):
    (tmp_path / "cdsrisk.toml").write_text("[storage]\nlock_wait_seconds = 0.1")
    holder = (
        "import sys, time; from cdsrisk.store.workspace import *\n"
        "with writer_lock(open_workspace(sys.argv[1])): print('held', flush=True); time.sleep(600)"
    )
    workspace = open_workspace(tmp_path)
    with background(["python", "-c", holder, tmp_path], tmp_path / "log"):
        wait_for(lambda: "held" in (tmp_path / "log").read_text(), "the first writer")
        with pytest.raises(StoreError, match="Another run is writing"), writer_lock(workspace):
            pass
    with writer_lock(workspace):
        assert put(tmp_path, Replacement(QUOTES, QUOTED)) == {"quotes"}
