import shutil
import sys
import zipfile
from pathlib import Path

import duckdb
import pandas as pd
import pytest

from cdsrisk.schemas.catalog import OUTPUT_TABLES
from tests.processes import ROOT, processes_in, uv
from tests.workspaces import table


def test_the_demo_runs_from_a_wheel_outside_the_checkout(installation):
    assert (installation / "stderr").read_text() == ""
    printed = (installation / "stdout").read_text()
    total = table(installation / "demo", "var").query("scope == 'total' and method == 'filtered'")
    assert all(f"{var:,.0f}" in printed for var in total["var"])
    assert Path(printed.rpartition("Report: ")[2].strip()).is_file()
    assert processes_in(installation) == []


@pytest.mark.skipif(not (shutil.which("git") and (ROOT / ".git").exists()), reason="needs a git checkout")
def test_a_git_url_installs_the_files_of_the_wheel(tmp_path, installation):
    uv(
        "pip",
        "install",
        "--python",
        sys.executable,
        "--no-deps",
        "--target",
        tmp_path,
        f"git+{ROOT.as_uri()}",
    )
    [wheel] = installation.glob("*.whl")
    packed = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info" not in name}
    assert "cdsrisk/bundled/prefect.yaml" in packed
    assert {
        str(path.relative_to(tmp_path)) for path in tmp_path.glob("cdsrisk/**/*") if path.is_file()
    } == packed


@pytest.mark.parametrize("declared", OUTPUT_TABLES, ids=lambda declared: declared.name)
def test_pandas_and_duckdb_read_each_table_of_the_demo(demo_workspace, declared):
    folder = demo_workspace / "outputs" / declared.name
    rows = pd.read_parquet(folder)
    assert list(rows.columns) == declared.names
    assert duckdb.sql(f"select count(*) from '{folder}/*.parquet'").fetchall() == [(len(rows),)]
    assert not (declared.key and rows.duplicated(list(declared.key)).any())
