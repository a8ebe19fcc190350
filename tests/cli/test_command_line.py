import datetime as dt
import json
import signal

import pytest
from typer.testing import CliRunner

from cdsrisk.cli import app
from cdsrisk.cli.status import assess
from cdsrisk.settings import Settings, load_settings
from cdsrisk.store.workspace import open_workspace
from tests.processes import (
    ROOT,
    ask_prefect,
    background,
    cdsrisk_command,
    processes_in,
    run_command,
    wait_for,
)
from tests.workspaces import make_workspace, put, result_files, table


def invoke(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def test_help_imports_nothing_heavy():
    imported = run_command("python", "-X", "importtime", "-m", "cdsrisk", "--help").stderr
    assert "typer" in imported
    assert not [name for name in ("numpy", "pandas", "prefect", "pydantic") if name in imported]


@pytest.mark.parametrize(
    "arguments",
    [
        ["run", "--date", "28/06/2024"],
        ["run", "--only", "monthly"],
        ["backfill", "--start", "2024-01-01"],
        ["backtest", "--start", "2024-02-01", "--end", "2024-01-01"],
    ],
)
def test_wrong_usage_exits_2(arguments):
    assert invoke(*arguments).exit_code == 2


def test_init_makes_a_workspace_and_overwrites_nothing(tmp_path):
    assert invoke("init", tmp_path).exit_code == 0
    assert load_settings(tmp_path) == Settings()
    assert (tmp_path / "inputs/rating_spreads").is_dir()
    (tmp_path / "cdsrisk.toml").write_text("# mine")
    assert invoke("init", tmp_path).exit_code == 0
    refusal = invoke("demo", tmp_path)
    assert (refusal.exit_code, "is not part of the sample" in refusal.stderr) == (1, True)
    assert (tmp_path / "cdsrisk.toml").read_text() == "# mine"


def test_a_folder_that_is_no_workspace_is_refused_and_left_alone(tmp_path):
    refusal = invoke("--workspace", tmp_path, "run")
    assert (refusal.exit_code, "cdsrisk init" in refusal.stderr) == (1, True)
    assert list(tmp_path.iterdir()) == []


def test_status_serves_a_probe(tmp_path):
    assert invoke("status", "--workspace", tmp_path).exit_code == 1
    put(tmp_path)
    assert invoke("--workspace", tmp_path, "status").exit_code == 0
    next_week = dt.datetime.now(dt.UTC) + dt.timedelta(days=7)
    assert "Check its schedule" in assess(open_workspace(tmp_path), next_week, None)["problems"][0]
    put(tmp_path, status="failed")
    probe = invoke("status", "--json", "--workspace", tmp_path)
    found = json.loads(probe.stdout)
    assert (probe.exit_code, found["healthy"], found["runs"][0]["status"]) == (1, False, "failed")


def test_status_knows_the_age_of_the_quotes(demo_workspace):
    workspace = open_workspace(demo_workspace)
    tuesday = dt.datetime(2025, 7, 1, 12, tzinfo=dt.UTC)
    assert [assess(workspace, tuesday, most)["healthy"] for most in (1, 2)] == [False, True]


def test_bad_input_gives_one_message_and_exit_1(tmp_path):
    make_workspace(tmp_path)
    (tmp_path / "inputs/quotes/quotes.csv").write_text("date,entity,tenor,spread_bp\n")
    done = cdsrisk_command("run", cwd=tmp_path)
    assert done.returncode == 1
    assert done.stderr.startswith("Error: ") and "quotes" in done.stderr and "Traceback" not in done.stderr
    assert result_files(tmp_path) == {}
    assert processes_in(tmp_path) == []


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_run_cleanly(tmp_path, stop):
    make_workspace(tmp_path)
    with background(["cdsrisk", "run"], tmp_path / "log", cwd=tmp_path) as process:
        wait_for((tmp_path / ".cdsrisk/cache").exists, "the run to start")
        process.send_signal(stop)
        assert process.wait(60) == 1
    assert (tmp_path / "log").read_text() == "Interrupted. What was published is intact.\n"
    assert processes_in(tmp_path) == []
    assert table(tmp_path, "runs")["status"].tolist() == ["failed"]


def test_a_killed_run_leaves_no_server_behind(tmp_path):
    make_workspace(tmp_path)
    with background(["cdsrisk", "run"], tmp_path / "log", cwd=tmp_path) as process:
        wait_for(lambda: len(processes_in(tmp_path)) > 1, "the server to be started")
        process.kill()
        wait_for(lambda: not processes_in(tmp_path), "the server to end")
    assert (tmp_path / "log").read_text() == ""


def test_the_run_after_a_kill_in_mid_publication_gives_the_clean_result(tmp_path, prefect_api):
    from cdsrisk.flows.daily import daily

    clean, struck = make_workspace(tmp_path / "clean"), make_workspace(tmp_path / "struck")
    doomed = "from tests.faults import *; from cdsrisk.cli import main; die_at_step(Path.cwd(), 25); main()"
    killed = run_command("python", "-c", doomed, "run", cwd=struck, env={"PYTHONPATH": str(ROOT)})
    assert killed.returncode == -signal.SIGKILL
    assert "A run was killed" in invoke("status", "--workspace", struck).stdout
    daily(str(clean))
    daily(str(struck))
    assert result_files(struck) == result_files(clean)
    dead, alive = table(struck, "runs").sort_values("run_id").itertuples()
    assert (dead.status, alive.status) == ("failed", "ok")
    assert ask_prefect(prefect_api, f"/flow_runs/{dead.prefect_run_id}")["state_type"] == "CRASHED"


def test_redirected_rows_are_utf8_in_any_locale(tmp_path):
    path = tmp_path / "quotes.csv"
    path.write_text("date,entity,tenor,spread_bp\n2024-06-28,Société Générale,5Y,61.5\n", encoding="utf-8")
    done = cdsrisk_command("check", path, "--csv", env={"PYTHONIOENCODING": "ascii"}, encoding="utf-8")
    assert done.stdout.splitlines()[1].startswith("2024-06-28,Société Générale,5Y,")
