import shutil
import subprocess
import sys
import zipfile

import duckdb
import pandas as pd
import pytest

from cdsrisk.schemas.catalog import OUTPUT_TABLES
from tests.processes import ROOT, processes_in, run_command
from tests.workspaces import result_files


def uv(*arguments):
    done = run_command("uv", "--quiet", *arguments)
    assert done.returncode == 0, done.stderr


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    uv("build", "--python", sys.executable, "--out-dir", folder, ROOT)
    return next(folder.glob("*.whl"))


def test_the_demo_runs_from_a_wheel_outside_the_checkout(tmp_path, wheel, demo_workspace):
    uv("venv", "--python", sys.executable, tmp_path / "venv")
    uv("pip", "install", "--python", tmp_path / "venv/bin/python", "-c", ROOT / "constraints.txt", wheel)
    done = subprocess.run(
        [tmp_path / "venv/bin/cdsrisk", "demo"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert "VaR on" in done.stdout
    assert str(tmp_path / "demo/reports") in done.stdout
    assert processes_in(tmp_path) == []
    assert result_files(tmp_path / "demo") == result_files(demo_workspace)


@pytest.mark.skipif(not (shutil.which("git") and (ROOT / ".git").exists()), reason="needs a git checkout")
def test_a_git_url_installs_the_files_of_the_wheel(tmp_path, wheel):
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
    packed = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info" not in name}
    assert "cdsrisk/bundled/prefect.yaml" in packed
    assert {
        str(path.relative_to(tmp_path)) for path in tmp_path.glob("cdsrisk/**/*") if path.is_file()
    } == packed


@pytest.mark.parametrize("table", OUTPUT_TABLES, ids=lambda table: table.name)
def test_pandas_and_duckdb_read_each_table_of_the_demo(demo_workspace, table):
    folder = demo_workspace / "outputs" / table.name
    rows = pd.read_parquet(folder)
    assert list(rows.columns) == table.names
    assert duckdb.sql(f"select count(*) from '{folder}/*.parquet'").fetchall() == [(len(rows),)]
    assert not (table.key and rows.duplicated(list(table.key)).any())
