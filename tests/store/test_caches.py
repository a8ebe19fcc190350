import numpy as np

from cdsrisk.store.runs import published, run_log
from cdsrisk.store.workspace import open_workspace
from tests.workspaces import put


def test_the_log_of_runs_is_the_same_from_its_cache_or_a_damaged_one(tmp_path):
    days = np.arange("2024-06-01", "2024-06-23", dtype="datetime64[D]")
    for day in days[:-1]:
        put(tmp_path, day=day)
    tables = open_workspace(tmp_path).tables
    first = run_log(tables)
    [entry] = tables.cache.iterdir()
    assert run_log(tables).equals(first)
    put(tmp_path, day=days[-1])
    min(tmp_path.glob("outputs/runs/*")).unlink()
    assert list(published(tables, "daily")) == list(days[1:])
    entry.write_bytes(entry.read_bytes()[:-50])
    assert list(published(tables, "daily")) == list(days[1:])
